/* SRv6 L3VPN PEs. */
#include "control/protocol.h"

static void write_sid(struct record row, const struct l3vpn_pe *pe, const struct local_sid *sid)
{
    const struct site *site = sid->site;
    uint16_t behavior =
        sid->is_reroute ? srv6_reroute_of(sid->behavior, pe->codepoints) : sid->behavior;
    RECORD(row, "", fact_text("node", pe->name), fact_ip("sid", &sid->address),
           fact_text("behavior", srv6_behavior_text(behavior, pe->codepoints).s),
           fact_text("vrf", pe->config->vrfs[site->config->vrf].name),
           fact_text("ce_link", site->ce_link->link_down ? "down" : "up"),
           fact_count("packets", sid->packets));
}

static void sid_rows(struct record_list *rows, const struct node *node)
{
    size_t position = 0;
    for (const struct local_sid *sid;
         node->l3vpn && (sid = prefix_table_next(&node->l3vpn->sids, &position));)
        write_sid(record_item(rows), node->l3vpn, sid);
}

static void count(const struct node *node, struct record_list *rows)
{
    for (enum l3vpn_action action = 0; node->l3vpn && action < L3VPN_ACTION_COUNT; action++)
        (action < L3VPN_DROP_REROUTED ? counter_add_packets : counter_add_drops)(
            rows, node, "l3vpn", l3vpn_action_name(action), node->l3vpn->counts[action]);
    counter_add_drops(rows, node, "underlay", "no-route", node->forwarder.counts[DROPPED_NO_ROUTE]);
    counter_add_drops(rows, node, "underlay", "next-hop-down",
                      node->forwarder.counts[DROPPED_NEXT_HOP_DOWN]);
    counter_add_drops(rows, node, "underlay", "hop-limit",
                      node->forwarder.counts[DROPPED_HOP_LIMIT]);
}

static const struct view views[] = {
    {"sids", "The SRv6 SIDs of our PEs", "node sid vrf", "ce_link", "up down",
     "node sid behavior vrf ce_link packets", .node_rows = sid_rows},
    {0},
};

const struct protocol l3vpn_protocol = {.views = views, .count = count};
