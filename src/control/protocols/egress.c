/* The routers of an egress protection scenario. */
#include "control/protocol.h"

static void router_rows(struct record_list *rows, const struct node *node)
{
    if (node->egress)
        egress_log_router(record_item(rows), node->egress);
}

static void write_mirror(struct record row, const struct node *node, const struct mirror *mirror)
{
    const struct evpn_offer *offer = &mirror->offer;
    bool is_sid = offer->sid.family;
    struct text label =
        text_format("%s %u", offer->encap == EVPN_VXLAN ? "VNI" : "label", offer->service);
    RECORD(row, "", fact_text("node", node->config->name),
           fact_text("peer", ip_text(&offer->next_hop).s),
           fact_text("service", is_sid ? ip_text(&offer->sid).s : label.s),
           fact_text("behavior",
                     is_sid ? srv6_behavior_text(offer->behavior, node->egress->node->codepoints).s
                            : NULL),
           fact_or_null(fact_count("context_label", offer->context_label)),
           fact_count("routes", mirror->routes));
}

static void mirror_rows(struct record_list *rows, const struct node *node)
{
    size_t position = 0;
    for (const struct mirror *mirror;
         node->egress && (mirror = prefix_table_next(&node->egress->mirrors, &position));)
        write_mirror(record_item(rows), node, mirror);
}

static void count(const struct node *node, struct record_list *rows)
{
    for (enum evpn_action action = 0; node->egress && action < EVPN_ACTIONS; action++)
        if (node->egress->counts[action])
            (action < EVPN_DROP_BYPASS_BUM ? counter_add_packets : counter_add_drops)(
                rows, node, "egress", egress_actions[action].name, node->egress->counts[action]);
}

static const struct view views[] = {
    {"egress", "The routers of an egress protection scenario", "node", NULL, "",
     "node bypass_to mirrors repairs packets.protected packets.bypassed packets.rerouted",
     .node_rows = router_rows},
    {"mirrors", "The SIDs and labels that a protector answers for", "node peer", NULL, "",
     "node peer service behavior context_label routes", .node_rows = mirror_rows},
    {0},
};

const struct protocol egress_protocol = {.views = views, .count = count};
