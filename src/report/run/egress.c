/* What `run` shows of the routers of an egress protection scenario. */
#include "report/run/run_log.h"

void egress_log_router(struct record record, const struct egress *egress)
{
    uint64_t repairs = 0;
    for (size_t i = 0; i < egress->route_count; i++)
        repairs += egress->routes[i].repairs;
    RECORD(record, "{node} egress protection[ (bypass tunnel to {bypass_to})]",
           fact_text("node", egress->node->config->name), fact_ip("bypass_to", &egress->bypass_to),
           fact_count("mirrors", egress->mirrors.entries.count), fact_count("repairs", repairs));
    struct record packets = record_object(record, "packets");
    bool any = false;
    for (enum evpn_action action = 0; action < EVPN_ACTIONS; action++) {
        record_counter(packets, any ? "[, {count} {name}]" : "[: {count} {name}]",
                       egress_actions[action].name, egress->counts[action]);
        any |= egress->counts[action] > 0;
    }
    record_say(record, "%s\n", any ? "" : ": no packets");
}

static void summarize(struct record summary, const struct lab *lab)
{
    struct record_list routers =
        record_list(summary, lab->ours.profile->egress ? "egress" : NULL, NO_LIMIT);
    for (size_t n = 0; n < lab->ours.profile->node_count; n++)
        if (lab->ours.nodes[n].egress)
            egress_log_router(record_item(&routers), lab->ours.nodes[n].egress);
}

const struct protocol_log egress_log = {.summarize = summarize};
