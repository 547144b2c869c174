#include <stdlib.h>

#include "base/memory.h"
#include "node/routes/internal.h"

enum { REVIEW_SLICE = 256 };

static uint32_t service_of(const struct bgp_route *route, const struct bgp_attributes *attributes)
{
    return bgp_label_value(route->type == EVPN_IMET ? attributes->pmsi.label_field
                                                    : route->label_field,
                           communities_mean_vni(attributes->communities));
}

static const struct bfd_offer *find_offer(const struct route_bfd *self,
                                          const struct bgp_route *route,
                                          const struct bgp_attributes *attributes)
{
    struct bgp_communities list = attributes->communities;
    bool is_vni = communities_mean_vni(list);
    const struct bfd_offer *offer = NULL;
    for (size_t i = 0; !offer && i < list.count; i++)
        if (community_kind(&list.items[i]) == COMMUNITY_ROUTE_TARGET)
            offer =
                table_find(&self->offers_by_target, route_bfd_key(route, is_vni, &list.items[i]));
    return offer;
}

/* Sections 5 and 6.1. */
static struct learnt_route read_route(const struct route_bfd *self, const struct bgp_change *change)
{
    const struct bgp_attributes *attributes = change->attributes;
    const struct bgp_route *route = &change->entry->route;
    bool has_session = table_find(&self->routes_by_entry, (uintptr_t)change->entry);
    if (!attributes)
        return (struct learnt_route){.has_session = has_session};
    bool replicated = bgp_route_is(route, EVPN_IMET) && attributes->has_pmsi &&
                      attributes->pmsi.type == PMSI_INGRESS_REPLICATION;
    bool unicast = bgp_route_is(route, EVPN_MAC_IP) ||
                   (bgp_route_is(route, EVPN_AD) && !bgp_route_is_per_es(route));
    /* RFC 3032 section 2.1 */
    bool has_service = communities_mean_vni(attributes->communities) ||
                       service_of(route, attributes) >= FIRST_ORDINARY_LABEL;
    return (struct learnt_route){
        .usable = (unicast || replicated) && has_service && attributes->has_bfd &&
                  attributes->bfd.discriminator &&
                  attributes->bfd.mode == self->node->codepoints->bfd_mode_p2p,
        .is_enabled = !self->disabled,
        .has_session = has_session,
        .pe = replicated && attributes->pmsi.endpoint.family ? attributes->pmsi.endpoint
                                                             : change->entry->path->next_hop,
        .discriminator = attributes->bfd.discriminator,
        .service = service_of(route, attributes),
    };
}

static void forget_route(struct route_bfd *self, const struct bgp_entry *entry,
                         struct session_route *route)
{
    LIST_REMOVE(route, link);
    table_remove(&self->routes_by_entry, (uintptr_t)entry, route);
    free(route);
}

/* Makes the route one of this session's, or of none for NULL. */
static void assign_route(struct route_bfd *self, const struct bgp_entry *entry,
                         const struct learnt_route *learnt, struct learnt_session *session)
{
    struct session_route *route = table_find(&self->routes_by_entry, (uintptr_t)entry);
    if (route && route->session != session) {
        struct learnt_session *earlier = route->session;
        forget_route(self, entry, route);
        learnt_session_update(earlier);
        route = NULL;
    }
    if (!session)
        return;
    if (!route) {
        route = allocate(1, sizeof *route);
        route->session = session;
        /* Behind the first, so that a further route changes nothing. */
        if (LIST_EMPTY(&session->routes))
            LIST_INSERT_HEAD(&session->routes, route, link);
        else
            LIST_INSERT_AFTER(LIST_FIRST(&session->routes), route, link);
        table_insert(&self->routes_by_entry, (uintptr_t)entry, route);
    }
    route->learnt = *learnt;
    learnt_session_update(session);
}

static void on_route_changed(void *context, const struct bgp_change *change)
{
    struct route_bfd *self = context;
    if (!self->offers)
        return;
    struct learnt_route learnt = read_route(self, change);
    if (self->seams.on_learn && !self->seams.on_learn(change, &learnt)) {
        if (learnt.has_session && !change->attributes) /* the entry goes all the same */
            forget_route(self, change->entry,
                         table_find(&self->routes_by_entry, (uintptr_t)change->entry));
        return;
    }
    const struct bfd_offer *offer =
        learnt.usable && learnt.is_enabled
            ? find_offer(self, &change->entry->route, change->attributes)
            : NULL;
    assign_route(self, change->entry, &learnt,
                 offer ? learnt_session_get(self, offer, &learnt.pe) : NULL);
}

/* Looks again at the routes that came before an offer did. */
static void review(void *context)
{
    struct route_bfd *self = context;
    size_t budget = REVIEW_SLICE;
    for (size_t i = 0; i < self->mark_count; i++) {
        for (const struct bgp_entry *entry; budget && (entry = self->unreviewed[i].at); budget--) {
            struct bgp_attributes attributes;
            self->unreviewed[i].at = entry->next;
            bgp_path_read(entry->path, &attributes);
            if (entry->epoch == entry->from->epoch)
                on_route_changed(
                    self, &(struct bgp_change){entry->from, entry, &attributes, entry->frame});
        }
    }
    if (!budget)
        timer_set(self->loop->timers, &self->review_timer, self->loop->now_ns + 1);
}

static void start_review(struct route_bfd *self)
{
    struct bgp_speaker *speaker = self->node->bgp;
    for (size_t i = 0; i < speaker->neighbor_count; i++) {
        if (i == self->mark_count)
            bgp_rib_add_mark(&speaker->neighbors[i].in, &self->unreviewed[self->mark_count++]);
        self->unreviewed[i].at = speaker->neighbors[i].in.first;
    }
    timer_set(self->loop->timers, &self->review_timer, self->loop->now_ns + 1);
}

static const struct bfd_offer *add_offer(struct route_bfd *self,
                                         const struct route_bfd_config *config, uint32_t step,
                                         const struct bgp_route *route,
                                         const struct bgp_attributes *attributes)
{
    struct bgp_communities list = attributes->communities;
    struct node *node = self->node;
    bool is_vni = communities_mean_vni(list);
    struct bfd_offer *offer = allocate(1, sizeof *offer);
    *offer = (struct bfd_offer){
        .config = config,
        .encap = is_vni ? ENCAP_VXLAN : ENCAP_MPLS,
        .traffic = route->type == EVPN_IMET ? TRAFFIC_INGRESS_REPLICATION : TRAFFIC_UNICAST,
        .service = service_of(route, attributes),
        .discriminator = config->discriminator ? config->discriminator + step
                                               : bfd_service_unused_disc(node->bfd),
        .next = self->offers,
    };
    self->offers = offer;
    for (size_t i = 0; i < list.count; i++)
        if (community_kind(&list.items[i]) == COMMUNITY_ROUTE_TARGET)
            table_insert(&self->offers_by_target, route_bfd_key(route, is_vni, &list.items[i]),
                         offer);
    /* The peer may begin before we have its route. */
    for (size_t i = 0; i < node->config->port_count; i++)
        interface_own(&node->interfaces[i], &node->bgp->config->next_hop);
    start_review(self);
    return offer;
}

void route_bfd_offer(struct route_bfd *self, const struct route_bfd_config *config, uint32_t step,
                     const struct bgp_route *route, struct bgp_attributes *attributes)
{
    const struct bfd_offer *offer = find_offer(self, route, attributes);
    if (!offer)
        offer = add_offer(self, config, step, route, attributes);
    /* With its Source IP Address TLV, or it would be too short (RFC 9026 section 3.1.6). */
    attributes->has_bfd = true;
    attributes->bfd = (struct bfd_attribute){.has_discriminator = true,
                                             .mode = self->node->codepoints->bfd_mode_p2p,
                                             .discriminator = offer->discriminator,
                                             .source = self->node->bgp->config->next_hop};
}

static bool still_offers(const struct bgp_route_config *item, size_t step,
                         const struct bfd_offer *offer)
{
    const struct route_bfd_config *was = offer->config;
    const struct route_bfd_config *is = &item->bfd;
    struct configured_route at;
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
        struct configured_route at;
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
static void retract_offers(struct route_bfd *self, const struct bgp_config *running)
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
            offer->config = offer->retracted = copy_memory(offer->config, sizeof *offer->config);
    start_review(self);
}

size_t route_bfd_replace_offers(struct route_bfd *self, const struct bgp_config *running,
                                const struct bgp_config *wanted)
{
    for (size_t i = 0; i < wanted->route_count; i++)
        if (wanted->routes[i].has_bfd)
            renew_offers(self, running, &wanted->routes[i]);
    retract_offers(self, running);
    return learnt_sessions_retime(self);
}

void route_bfd_enable(struct route_bfd *self, bool enabled)
{
    self->disabled = !enabled;
    start_review(self);
}

static bool start(struct node *node, const void *seams, UNUSED struct error *error)
{
    if (!node->bgp)
        return true;
    struct route_bfd *self = allocate(1, sizeof *self);
    *self = (struct route_bfd){
        .node = node,
        .loop = node->loop,
        .seams = *(const struct route_bfd_seams *)seams,
        .bgp_watcher = {.route_changed = on_route_changed, .context = self},
        .unreviewed = allocate(node->bgp->neighbor_capacity, sizeof *self->unreviewed),
        .review_timer = {.fire = review, .context = self},
    };
    bgp_speaker_watch(node->bgp, &self->bgp_watcher);
    node->route_bfd = self;
    return true;
}

static void stop(struct node *node)
{
    struct route_bfd *self = node->route_bfd;
    learnt_sessions_clear(self);
    while (self->offers) {
        struct bfd_offer *offer = self->offers;
        self->offers = offer->next;
        free(offer->retracted);
        free(offer);
    }
    timer_cancel(&self->review_timer);
    table_clear(&self->offers_by_target);
    table_clear(&self->routes_by_entry);
    free(self->unreviewed);
    free(self);
}

static bool is_shutting_down(const struct node *node)
{
    return node->route_bfd->counts.up || learnt_sessions_are_leaving(node->route_bfd);
}

const struct node_protocol route_bfd_node_protocol = {
    .start = start, .stop = stop, .is_shutting_down = is_shutting_down};
