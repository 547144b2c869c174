/* BGP routes, and the BFD that they offer. */
#include "base/memory.h"
#include "control/protocol.h"
#include "node/bfd/change.h"
#include "node/routes/route_bfd_parts.h"

enum { ROUTES_PER_BREATH = 256 };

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
                community_text(&attributes.communities.items[i], is_vni, node->bfd->codepoints).s));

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
            change->obstacle = "a route is tied to a tree";
}

static bool has_same_keys(const struct bgp_config *config, const struct bgp_route_config *item)
{
    for (const struct bgp_route_config *other = config->routes;
         other < config->routes + config->route_count; other++)
        if (other->count == item->count && bgp_route_same_key(&other->first, &item->first))
            return true;
    return false;
}

/* Collects the routes of the items that `other` does not have as well. */
static void collect(const struct host *host, const struct bgp_config *config,
                    const struct bgp_config *other, struct bgp_rib *rib)
{
    for (const struct bgp_route_config *item = config->routes;
         item < config->routes + config->route_count; item++) {
        size_t count = has_same_keys(other, item) ? 0 : item->count;
        for (size_t step = 0; step < count; step++) {
            struct static_route at;
            bgp_route_config_at(item, step, &at);
            bgp_rib_put(rib, &at.route, NULL);
            if (rib->count % ROUTES_PER_BREATH == 0)
                host_breathe(host);
        }
    }
}

/* Empties `rib`, and counts the routes that are not in `other`. With a speaker, it withdraws them.
 */
static size_t drain(const struct host *host, struct bgp_rib *rib, struct bgp_rib *other,
                    struct bgp_speaker *speaker)
{
    size_t count = 0;
    while (rib->first) {
        struct bgp_entry *twin = bgp_rib_find(other, &rib->first->route);
        if (twin)
            bgp_rib_remove(other, twin);
        else if (speaker)
            bgp_withdraw(speaker, &rib->first->route);
        count += !twin;
        bgp_rib_remove(rib, rib->first);
        if (rib->count % ROUTES_PER_BREATH == 0)
            host_breathe(host);
    }
    bgp_rib_clear(rib);
    return count;
}

static bool still_offers(const struct bgp_route_config *item, size_t step,
                         const struct bfd_offer *offer)
{
    const struct route_bfd_config *was = offer->config;
    const struct route_bfd_config *is = &item->bfd;
    struct static_route at;
    bgp_route_config_at(item, step, &at);
    uint32_t field = at.attributes.has_pmsi ? at.attributes.pmsi.label_field : at.route.label_field;
    return bgp_label_value(field, item->is_vni) == offer->service &&
           bfd_entries_agree(&was->entry, &is->entry) && was->discriminator == is->discriminator &&
           was->transport.transport_count == is->transport.transport_count &&
           memcmp(was->transport.transport_labels, is->transport.transport_labels,
                  sizeof is->transport.transport_labels) == 0;
}

static bool is_from(const struct bgp_config *config, const struct bfd_offer *offer)
{
    return (uintptr_t)offer->config - (uintptr_t)config->routes <
           config->route_count * sizeof *config->routes;
}

/* Hands the running offers that an item still makes over to it. */
static void renew_offers(struct route_bfd *self, const struct bgp_config *running,
                         const struct bgp_route_config *item)
{
    for (size_t step = 0; step < (bgp_route_config_steps_evi(item) ? item->count : 1); step++) {
        struct static_route at;
        bgp_route_config_at(item, step, &at);
        for (size_t i = 0; i < item->community_count; i++) {
            struct bfd_offer *offer =
                table_find(&self->offers_by_target,
                           route_bfd_key(&at.route, item->is_vni, &at.communities[i]));
            if (offer && is_from(running, offer) && still_offers(item, step, offer))
                offer->config = &item->bfd;
        }
    }
}

/* Their sessions end when the received routes are looked at again, and find no offer. */
static void retract_offers(struct host *host, struct route_bfd *self,
                           const struct bgp_config *running)
{
    struct table kept = {0};
    for (size_t i = 0; i < self->offers_by_target.capacity; i++) {
        const struct table_slot *slot = &self->offers_by_target.slots[i];
        if (slot->value && !is_from(running, slot->value))
            table_insert(&kept, slot->key, slot->value);
    }
    table_clear(&self->offers_by_target);
    self->offers_by_target = kept;
    for (struct bfd_offer *offer = self->offers; offer; offer = offer->next)
        if (is_from(running, offer))
            offer->config = host_keep(host, memcpy(allocate(1, sizeof *offer->config),
                                                   offer->config, sizeof *offer->config));
    route_bfd_enable(self, !self->disabled);
}

/* Returns how many sessions got new timers. */
static size_t change_offers(struct host *host, struct route_bfd *self,
                            const struct bgp_config *running, const struct bgp_config *wanted)
{
    size_t retimed = 0;
    for (size_t i = 0; i < wanted->route_count; i++)
        if (wanted->routes[i].has_bfd)
            renew_offers(self, running, &wanted->routes[i]);
    retract_offers(host, self, running);
    for (struct learnt_session *session = self->sessions; session; session = session->next) {
        const struct bfd_entry *entry = &session->offer->config->entry;
        if (session->endpoint.session &&
            !bfd_timers_equal(&entry->timers, &session->config.entry->timers)) {
            bfd_endpoint_retime(&session->endpoint, &entry->timers);
            retimed++;
        }
        session->config.entry = entry;
    }
    return retimed;
}

static void change_node(struct change *change, struct node *node, struct bgp_config *running,
                        struct bgp_config *wanted)
{
    struct host *host = change->host;
    struct bgp_rib gone = {.store = &node->bgp->paths};
    struct bgp_rib come = {.store = &node->bgp->paths};
    struct static_routes *loader = &node->static_routes;
    timer_cancel(&loader->timer);
    collect(host, running, wanted, &gone);
    collect(host, wanted, running, &come);
    change_note(change, node, drain(host, &gone, &come, node->bgp), "route", "withdrawn");
    change_note(change, node, drain(host, &come, &gone, NULL), "route", "advertised");
    change_note(change, node, change_offers(host, node->route_bfd, running, wanted), "BFD session",
                "given new timers");
    exchange(&running->routes, &wanted->routes, sizeof(struct bgp_route_config *));
    exchange(&running->route_count, &wanted->route_count, sizeof(size_t));

    /* A route that is advertised again as it was sends nothing. */
    loader->only_bfd_routes = false;
    loader->item = loader->step = 0;
    loader->timer.fire(loader);
}

static void apply(struct change *change)
{
    for (size_t n = 0; n < change->running->node_count; n++)
        if (change->running->nodes[n].bgp)
            change_node(change, &change->side->nodes[n], change->running->nodes[n].bgp,
                        change->wanted->nodes[n].bgp);
}

static const struct view views[] = {
    {"routes", "BGP routes, our own and the received", "node from", NULL, "",
     "node from next_hop route labels", route_rows, false},
    {0},
};

const struct protocol routes_protocol = {views, (const char *const[]){"bgp.routes", NULL}, check,
                                         apply, NULL};
