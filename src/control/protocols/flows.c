/* Test flows. */
#include <stdlib.h>

#include "base/memory.h"
#include "control/protocol.h"
#include "node/flows/account.h"

static void flow_rows(struct record_list *rows, struct host *host)
{
    const struct flow_ledger *ledger = host->lab->ledger;
    for (size_t i = 0; i < ledger->flow_count; i++) {
        struct record row = record_item(rows);
        flow_log_flow(row, ledger->flows[i]);
        RECORD(row, "", fact_text("state", ledger->flows[i]->running ? "running" : "stopped"));
    }
}

static void protection_rows(struct record_list *rows, struct host *host)
{
    const struct flow_ledger *ledger = host->lab->ledger;
    rows->record.origin_ns = host->log.start_ns;
    for (size_t i = 0; i < ledger->flow_count; i++) {
        const struct flow *flow = ledger->flows[i];
        if (!flow || !flow->account)
            continue;
        const struct fate_report *report = packet_tracker_report(flow->account->tracker);
        for (size_t e = 0; e < report->episode_count; e++) {
            struct record row = record_item(rows);
            RECORD(row, "", fact_text("flow", flow->config.name));
            protection_log_episode(row, &report->episodes[e],
                                   host->lab->ours.profile->test.budget_ns);
        }
    }
}

static void check(struct change *change)
{
    if (change->host->lab->accounting)
        change->restart_reason = "the accounts of protected flows are opened at the start";
}

static bool same_end(const struct flow_end *a, const struct flow_end *b)
{
    return a->node == b->node && a->circuit == b->circuit;
}

static bool same_flow(const struct flow_config *a, const struct flow_config *b)
{
    const struct test_frame *x = &a->frame;
    const struct test_frame *y = &b->frame;
    return strcmp(a->name, b->name) == 0 && same_end(&a->from, &b->from) &&
           same_end(&a->to, &b->to) && a->kind == b->kind && a->rate == b->rate &&
           a->routed == b->routed && ip_equal(&a->gateway, &b->gateway) &&
           a->start_ns == b->start_ns && a->length_ns == b->length_ns &&
           mac_equal(&x->src_mac, &y->src_mac) && mac_equal(&x->dst_mac, &y->dst_mac) &&
           vlan_same(&x->vlans, &y->vlans) && ip_equal(&x->src, &y->src) &&
           ip_equal(&x->dst, &y->dst) && x->size == y->size && x->dscp == y->dscp &&
           x->ttl == y->ttl;
}

/* Looks from `*place` on, since the flows that stay keep their order. */
static struct flow *find_running(const struct flow_ledger *ledger, size_t count, size_t *place,
                                 const struct flow_config *config)
{
    for (size_t i = *place; i < count; i++) {
        if (same_flow(&ledger->flows[i]->config, config)) {
            *place = i + 1;
            return ledger->flows[i];
        }
    }
    return NULL;
}

static void apply(struct change *change)
{
    struct flow_ledger *ledger = change->host->lab->ledger;
    struct profile *wanted = change->wanted;
    if (change->side->nodes != ledger->nodes)
        return;
    size_t before = ledger->flow_count;
    size_t place = 0;
    struct flow **flows = NULL;
    struct table kept = {0};
    for (size_t i = 0; i < wanted->flow_count; i++) {
        struct flow *flow = find_running(ledger, before, &place, &wanted->flows[i]);
        if (flow) {
            table_insert(&kept, flow->id, flow);
        } else {
            flow = flow_ledger_add(ledger, &wanted->flows[i]);
            flow_start(flow, flow->config.start_ns, flow->config.length_ns);
        }
        flows = grow_array(flows, i, sizeof(struct flow *));
        flows[i] = flow;
    }
    for (size_t i = before; i-- > 0;)
        if (!table_find(&kept, ledger->flows[i]->id))
            flow_ledger_remove(ledger->flows[i]);
    change_note(change, NULL, before - kept.count, "flow", "ended");
    change_note(change, NULL, wanted->flow_count - kept.count, "flow", "started");
    table_clear(&kept);

    free(ledger->flows);
    ledger->flows = flows;
    ledger->flow_count = wanted->flow_count;
    SWAP(change->running->flows, wanted->flows);
    SWAP(change->running->flow_count, wanted->flow_count);
}

static const struct view views[] = {
    {"flows", "Test flows, with their losses and outages", "name from to", "state",
     "running stopped",
     "name from to state sent delivered lost duplicates outages.count outages.longest_us",
     .lab_rows = flow_rows},
    {"protection", "What each failure and recovery did to a protected flow", "flow kind", NULL, "",
     "flow kind at_us cause outage_us repair verdict", .lab_rows = protection_rows},
    {0},
};

const struct protocol flows_protocol = {views, (const char *const[]){"flows", NULL}, check, apply,
                                        NULL};
