/* BGP routes, and the BFD that they offer. */
#include "control/protocol.h"
#include "node/routes/configured_routes.h"

static json_t *route_row(const struct node *node, const struct bgp_entry *entry)
{
    struct bgp_attributes attributes;
    bgp_path_read(entry->path, &attributes);
    bool is_vni = communities_mean_vni(attributes.communities);
    struct text labels = attributes.has_pmsi
                             ? text_format("%s %u", is_vni ? "VNI" : "label",
                                           bgp_label_value(attributes.pmsi.label_field, is_vni))
                             : bgp_route_labels_text(&entry->route, is_vni);
    json_t *communities = json_array();
    for (size_t i = 0; i < attributes.communities.count; i++)
        json_array_append_new(
            communities,
            json_text(
                community_text(&attributes.communities.items[i], is_vni, node->codepoints).s));

    json_t *row = json_object();
    row_set(row, "node", node->config->name);
    row_set(row, "from", entry->from ? ip_text(&entry->from->config->peering.remote).s : "local");
    row_set(row, "next_hop", ip_text(&entry->path->next_hop).s);
    row_set(row, "route", bgp_route_text(&entry->route).s);
    row_set(row, "labels", labels.s);
    json_object_update_new(
        row,
        json_pack("{s:o, s:o, s:o}", "local_pref",
                  attributes.has_local_pref ? json_integer(attributes.local_pref) : json_null(),
                  "bfd_disc",
                  attributes.has_bfd ? json_integer(attributes.bfd.discriminator) : json_null(),
                  "communities", communities));
    return row;
}

static json_t *route_rows(struct host *host)
{
    json_t *rows = json_array();
    for (const struct node *node = host->lab->ours.nodes; node < side_end(&host->lab->ours);
         node++) {
        if (!node->bgp)
            continue;
        for (const struct bgp_entry *entry = node->bgp->selected.first; entry; entry = entry->next)
            if (!entry->from)
                json_array_append_new(rows, route_row(node, entry));
        for (const struct bgp_entry *entry = NULL; (entry = bgp_next_received(node->bgp, entry));)
            json_array_append_new(rows, route_row(node, entry));
    }
    return rows;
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
     "node from next_hop route labels", route_rows, false},
    {0},
};

const struct protocol routes_protocol = {views, (const char *const[]){"bgp.routes", NULL}, check,
                                         apply, NULL};
