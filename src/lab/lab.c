#include "lab/lab.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "lab/cabling.h"
#include "lab/loops.h"
#include "node/flows/account.h"

#define LONGEST_SHUTDOWN (3 * SECOND)
#define LAST_PACKET_WAIT (100 * MILLISECOND)
#define SHUTDOWN_CHECK (20 * MILLISECOND)

static bool start_nodes(struct lab *lab, struct lab_side *side, const struct node_options *options,
                        uint64_t seed, struct error *error)
{
    const struct profile *profile = side->profile;
    side->nodes = allocate(profile->node_count, sizeof *side->nodes);
    struct node_options own = *options;
    if (side == &lab->ours)
        own.ledger.ledger = lab->ledger = flow_ledger_create(lab->loop, side->nodes);
    for (size_t n = 0; n < profile->node_count; n++) {
        struct node *node = &side->nodes[n];
        *node = (struct node){.config = &profile->nodes[n],
                              .codepoints = &profile->codepoints,
                              .loop = lab->loop,
                              .host = stream_host_create(lab->streams, side == &lab->ours),
                              .seed = mix_bits(seed + n),
                              .siblings = side->nodes,
                              .sibling_count = profile->node_count,
                              .bfd_senders = &side->bfd_senders};
        cabling_attach(side, node);
        if (!node_start(node, &own, error))
            return false;
    }
    return true;
}

struct lab *lab_open(const struct profile *profile, const struct lab_options *options,
                     struct error *error)
{
    struct lab *lab = allocate(1, sizeof *lab);
    lab->loop = loop_create(options->simulated);
    lab->streams = stream_net_create(lab->loop);
    lab->ours.profile = profile;
    lab->device = profile_for_device(profile);
    lab->reference.profile = options->simulated ? lab->device : NULL;
    if (!cabling_open(lab, options->seed, error)) {
        lab_close(lab);
        return NULL;
    }
    if (!options->simulated) {
        profile_free(lab->device);
        lab->device = NULL;
    }
    lab->loop->now_ns = loop_clock(lab->loop); /* opening a port takes a while */
    struct random seeds = {options->seed};
    if (!start_nodes(lab, &lab->ours, &options->ours, random_next(&seeds), error) ||
        (lab->reference.profile &&
         !start_nodes(lab, &lab->reference, &options->reference, random_next(&seeds), error))) {
        lab_close(lab);
        return NULL;
    }
    lab_list_sessions(lab);
    lab->loops = lab_loops_create(lab);
    for (size_t i = 0; i < profile->flow_count; i++)
        flow_ledger_add(lab->ledger, &profile->flows[i]);
    if (profile_has_l3vpn(profile) || profile->egress)
        lab->accounting = flow_accounts_create(lab->ledger, profile->node_count);
    if (!options->simulated)
        link_health_start(&lab->links, lab->loop, lab->ours.cables);
    return lab;
}

static void clear_side(struct lab_side *side)
{
    if (!side->profile)
        return;
    for (size_t i = 0; side->nodes && i < side->profile->node_count && side->nodes[i].config; i++)
        node_clear(&side->nodes[i]);
    free(side->nodes);
    table_clear(&side->bfd_senders);
    cables_restore(side->cables);
    while (side->cables) {
        struct cable *cable = side->cables;
        side->cables = cable->next;
        cable_destroy(cable);
    }
}

void lab_close(struct lab *lab)
{
    if (!lab)
        return;
    link_health_stop(&lab->links);
    flow_accounts_destroy(lab->accounting);
    flow_ledger_destroy(lab->ledger);
    clear_side(&lab->ours);
    clear_side(&lab->reference);
    stream_net_destroy(lab->streams);
    lab_loops_destroy(lab->loops);
    loop_destroy(lab->loop);
    profile_free(lab->device);
    lab_forget_sessions(lab);
    free(lab);
}

struct diagnosis lab_icmp_error(const struct lab *lab, int64_t since_ns)
{
    const struct icmp_record *latest = NULL;
    for (const struct cable *cable = lab->ours.cables; cable; cable = cable->next) {
        for (size_t i = 0; i < cable->end_count; i++) {
            const struct icmp_record *record = cable->ends[i]->returns.latest_icmp;
            if (record && record->time_ns >= (latest ? latest->time_ns : since_ns))
                latest = record;
        }
    }
    return latest ? icmp_error_text(&latest->error) : (struct diagnosis){""};
}

const char *lab_unseen_pull(const struct lab *lab, int64_t since_ns)
{
    for (const struct cable *cable = lab->ours.cables; cable; cable = cable->next)
        if (*cable->card_warning.s && (cable->is_set_down || cable->set_up_ns > since_ns))
            return cable->card_warning.s;
    return NULL;
}

struct node *lab_find_node(const struct lab *lab, const char *name)
{
    for (size_t n = 0; n < lab->ours.profile->node_count; n++)
        if (strcmp(lab->ours.nodes[n].config->name, name) == 0)
            return &lab->ours.nodes[n];
    return NULL;
}

void lab_start_flows(struct lab *lab)
{
    for (size_t i = 0; i < lab->ours.profile->flow_count; i++) {
        struct flow *flow = lab->ledger->flows[i];
        flow_start(flow, flow->config.start_ns, flow->config.length_ns);
    }
}

void lab_finish_flows(struct lab *lab)
{
    struct flow_ledger *ledger = lab->ledger;
    int64_t wait_ns = 0;
    for (size_t i = 0; i < ledger->flow_count; i++) {
        if (!ledger->flows[i])
            continue;
        flow_stop(ledger->flows[i]);
        wait_ns = max_i64(wait_ns, LAST_PACKET_WAIT +
                                       flow_meter_report(ledger->flows[i]->meter)->max_delay_ns);
    }
    for (int64_t end_ns = lab->loop->now_ns + wait_ns; lab->loop->now_ns < end_ns;)
        loop_step(lab->loop, end_ns);
    for (size_t i = 0; i < ledger->flow_count; i++)
        if (ledger->flows[i])
            flow_settle(ledger->flows[i], NEVER);
}

static bool any_peer_is_up(const struct lab *lab)
{
    for (size_t n = 0; n < lab->ours.profile->node_count; n++)
        if (node_is_shutting_down(&lab->ours.nodes[n]))
            return true;
    return stream_net_is_closing(lab->streams);
}

void lab_shut_down(struct lab *lab)
{
    struct loop *loop = lab->loop;
    int interrupts = loop_interrupts(loop);
    nodes_shut_down(lab->ours.nodes, lab->ours.profile->node_count);
    loop_step(loop, loop->now_ns);
    int64_t deadline_ns = loop->now_ns + LONGEST_SHUTDOWN;
    while (any_peer_is_up(lab) && loop->now_ns < deadline_ns && loop_interrupts(loop) == interrupts)
        for (int64_t check_ns = loop->now_ns + SHUTDOWN_CHECK; loop->now_ns < check_ns;)
            loop_step(loop, check_ns);
}
