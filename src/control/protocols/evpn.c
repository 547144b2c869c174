/* Ethernet Segments, links and bonds. */
#include <stdlib.h>

#include "base/memory.h"
#include "control/protocol.h"
#include "report/election_report.h"

/* As `evpnprobe df` tells it; in an election per tag, for the tag of one instance. */
static json_t *working_json(const struct evpn_segment *segment)
{
    struct election_report report = {.ballot = segment->machine.in_force,
                                     .has_tag = !segment->per_port && segment->attachments};
    if (!report.ballot.count)
        return json_null();
    char *text = NULL;
    FILE *out = memory_stream_open(&text);
    if (report.has_tag)
        report.ballot.tag = segment->attachments->instance->config->df_tag;
    evpn_segment_mark_ac_down(segment, &report.ballot);
    election_report_write(record_of_text(out), &report);
    fclose(out);
    json_t *working = json_text(text);
    free(text);
    return working;
}

static void segment_rows(struct record_list *rows, const struct node *node)
{
    for (size_t i = 0; node->evpn && i < node->evpn->config->segment_count; i++) {
        const struct evpn_segment *segment = &node->evpn->segments[i];
        struct record row = record_item(rows);
        evpn_log_segment(row, segment);
        RECORD(row, "", fact_text("reason", segment->down_reason));
        json_object_set_new(row.json, "working", working_json(segment));
    }
}

static void write_links(struct record_list *rows, const struct node *node, bool only_lacp)
{
    for (const struct interface *link = node->interfaces;
         link < node->interfaces + node->config->port_count; link++) {
        if (only_lacp && !link->circuit->lacp)
            continue;
        struct record row = record_item(rows);
        evpn_log_link(row, link->circuit, link->link);
        RECORD(row, "",
               fact_text("link", text_format("%s/%s", node->config->name, link->config->name).s));
        if (!only_lacp)
            json_object_del(row.json, "lacp");
    }
}

static void link_rows(struct record_list *rows, const struct node *node)
{
    write_links(rows, node, false);
}

static void lacp_rows(struct record_list *rows, const struct node *node)
{
    write_links(rows, node, true);
}

static void count(const struct node *node, struct record_list *rows)
{
    if (!node->evpn || !node->evpn->config->instance_count)
        return;
    const struct evpn_counters *counters = &node->evpn->counters;
    counter_add_packets(rows, node, "evpn", "from-access", counters->from_access);
    counter_add_packets(rows, node, "evpn", "to-access", counters->to_access);
    counter_add_packets(rows, node, "evpn", "from-core", counters->from_core);
    counter_add_packets(rows, node, "evpn", "to-core", counters->to_core);
    for (size_t i = 0; i < EVPN_DROPS; i++)
        counter_add_drops(rows, node, "evpn", evpn_drop_words[i], counters->drops[i]);
}

static size_t segment_count(const struct node_config *node)
{
    return node->evpn ? node->evpn->segment_count : 0;
}

static void check(struct change *change)
{
    for (size_t n = 0; n < change->running->node_count; n++)
        if (segment_count(&change->running->nodes[n]) != segment_count(&change->wanted->nodes[n]))
            change->restart_reason = "the reference PE joins or leaves a segment";
}

static bool same_offer(const struct df_offer *a, const struct df_offer *b)
{
    return a->present == b->present && a->algorithm == b->algorithm &&
           a->capabilities == b->capabilities && a->preference == b->preference;
}

static void apply(struct change *change)
{
    for (size_t n = 0; n < change->running->node_count; n++) {
        struct node *node = &change->side->nodes[n];
        size_t changed = 0;
        for (size_t i = 0; i < segment_count(node->config); i++) {
            struct df_offer *running = &change->running->nodes[n].evpn->segments[i].offer;
            const struct df_offer *wanted = &change->wanted->nodes[n].evpn->segments[i].offer;
            if (same_offer(running, wanted))
                continue;
            *running = *wanted;
            evpn_segment_offer(&node->evpn->segments[i], running);
            changed++;
        }
        change_note(change, node, changed, "segment", "advertised anew");
    }
}

static const struct view views[] = {
    {"segments", "Ethernet Segments; 'detail' gives the election's working", "node esi", "role",
     "df backup non-df", "node esi role algorithm port_mode df bdf", .node_rows = segment_rows},
    {"links", "The nodes' ports", "link node bond", "status", "in-use link-down",
     "link bond status", .node_rows = link_rows},
    {"lacp", "The links that run LACP", "link node bond", "status",
     "in-use link-down standby no-partner partner-out-of-sync",
     "link bond status lacp.state lacp.partner_system", .node_rows = lacp_rows},
    {0},
};

static const char *const live_keys[] = {"segments.algorithm",      "segments.preference",
                                        "segments.dont-preempt",   "segments.legacy",
                                        "segments.dut-preference", NULL};

const struct protocol evpn_protocol = {views, live_keys, check, apply, count};
