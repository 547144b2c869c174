/* BGP routes, and the BFD that they offer. */
#include "control/protocol.h"
#include "node/routes/configured_routes.h"

static void write_route(struct record row, const struct node *node, const struct bgp_entry *entry)
{
    struct bgp_attributes attributes;
    bgp_path_read(entry->path, &attributes);
    bool is_vni = communities_mean_vni(attributes.communities);
    struct text labels = attributes.has_pmsi
                             ? text_format("%s %u", is_vni ? "VNI" : "label",
                                           bgp_label_value(attributes.pmsi.label_field, is_vni))
                             : bgp_route_labels_text(&entry->route, is_vni);
    RECORD(
        row, "", fact_text("node", node->config->name),
        fact_text("from", entry->from ? ip_text(&entry->from->config->peering.remote).s : "local"),
        fact_text("next_hop", ip_text(&entry->path->next_hop).s),
        fact_text("route", bgp_route_text(&entry->route).s),
        fact_or_null(fact_text("labels", labels.s)),
        fact_if(attributes.has_local_pref, fact_count("local_pref", attributes.local_pref)),
        fact_if(attributes.has_bfd, fact_count("bfd_disc", attributes.bfd.discriminator)));
    struct record_list communities = record_list(row, "communities", 0);
    for (size_t i = 0; i < attributes.communities.count; i++) {
        struct text words =
            community_text(&attributes.communities.items[i], is_vni, node->codepoints);
        RECORD(record_value(&communities), "", fact_text("community", words.s));
    }
}

static void route_rows(struct record_list *rows, const struct node *node)
{
    if (!node->bgp)
        return;
    for (const struct bgp_entry *entry = node->bgp->selected.first; entry; entry = entry->next)
        if (!entry->from)
            write_route(record_item(rows), node, entry);
    for (const struct bgp_entry *entry = NULL; (entry = bgp_next_received(node->bgp, entry));)
        write_route(record_item(rows), node, entry);
}

static bool binds_a_tree(const struct bgp_config *config)
{
    for (size_t i = 0; config && i < config->route_count; i++)
        if (config->routes[i].bfd.is_multipoint)
            return true;
    return false;
}

static void check(struct change *change)
{
    for (size_t n = 0; n < change->running->node_count; n++)
        if (binds_a_tree(change->running->nodes[n].bgp) ||
            binds_a_tree(change->wanted->nodes[n].bgp))
            change->restart_reason = "a route is tied to a tree";
}

static void apply(struct change *change)
{
    for (size_t n = 0; n < change->running->node_count; n++) {
        struct node *node = &change->side->nodes[n];
        if (!node->bgp)
            continue;
        struct route_change_counts counts = configured_routes_replace(
            node->configured_routes, change->running->nodes[n].bgp, change->wanted->nodes[n].bgp);
        change_note(change, node, counts.withdrawn, "route", "withdrawn");
        change_note(change, node, counts.advertised, "route", "advertised");
        change_note(change, node, counts.sessions_retimed, "BFD session", "given new timers");
    }
}

static const struct view views[] = {
    {"routes", "BGP routes, our own and the received", "node from", NULL, "",
     "node from next_hop route labels", .node_rows = route_rows},
    {0},
};

const struct protocol routes_protocol = {views, (const char *const[]){"bgp.routes", NULL}, check,
                                         apply, NULL};
