/* What `run --json` shows of SRv6 L3VPN PEs. */
#include "node/l3vpn/l3vpn.h"
#include "report/run/run_log.h"

static void write_pe(struct record record, const struct l3vpn_pe *pe)
{
    RECORD(record, "", fact_text("node", pe->name), fact_count("paths", pe->paths.count),
           fact_count("routes_ineligible", pe->routes_ineligible));
    struct record packets = record_object(record, "packets");
    for (enum l3vpn_action action = 0; action < L3VPN_ACTION_COUNT; action++)
        record_counter(packets, "", l3vpn_action_name(action), pe->counts[action]);
}

static void summarize(struct record summary, const struct lab *lab)
{
    struct record_list pes = record_list(summary, "l3vpn", 0);
    for (size_t n = 0; n < lab->ours.profile->node_count; n++)
        if (lab->ours.nodes[n].l3vpn)
            write_pe(record_item(&pes), lab->ours.nodes[n].l3vpn);
    if (!pes.count)
        json_object_del(summary.json, "l3vpn");
}

const struct protocol_log l3vpn_log = {.summarize = summarize};
