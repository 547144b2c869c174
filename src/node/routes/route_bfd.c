#include <stdlib.h>

#include "base/memory.h"
#include "node/routes/route_bfd_parts.h"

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
    if (!attributes)
        return (struct learnt_route){.has_session = route_bfd_session_of(self, change->entry)};
    bool replicated = bgp_route_is(route, EVPN_IMET) && attributes->has_pmsi &&
                      attributes->pmsi.type == PMSI_INGRESS_REPLICATION;
    bool unicast = bgp_route_is(route, EVPN_MAC_IP) ||
                   (bgp_route_is(route, EVPN_AD) && !bgp_route_is_per_es(route));
    return (struct learnt_route){
        .usable = (unicast || replicated) && attributes->has_bfd && attributes->bfd.discriminator &&
                  attributes->bfd.mode == self->node->bfd->codepoints->bfd_mode_p2p,
        .is_enabled = !self->disabled,
        .has_session = route_bfd_session_of(self, change->entry),
        .pe = replicated && attributes->pmsi.endpoint.family ? attributes->pmsi.endpoint
                                                             : change->entry->path->next_hop,
        .discriminator = attributes->bfd.discriminator,
        .service = service_of(route, attributes),
    };
}

/* Returns the session that it backed. */
static struct learnt_session *drop_backing(struct route_bfd *self, const struct bgp_entry *entry,
                                           struct backing *backing)
{
    struct learnt_session *session = backing->session;
    *(backing->previous ? &backing->previous->next : &backing->session->routes) = backing->next;
    if (backing->next)
        backing->next->previous = backing->previous;
    table_remove(&self->backings, (uintptr_t)entry, backing);
    free(backing);
    return session;
}

/* Behind the first, so that a further route changes nothing. */
static void link_backing(struct backing *backing, struct learnt_session *session)
{
    struct backing **link = session->routes ? &session->routes->next : &session->routes;
    backing->session = session;
    backing->previous = session->routes;
    backing->next = *link;
    if (backing->next)
        backing->next->previous = backing;
    *link = backing;
}

static void back(struct route_bfd *self, const struct bgp_entry *entry,
                 const struct learnt_route *learnt, struct learnt_session *session)
{
    struct backing *backing = table_find(&self->backings, (uintptr_t)entry);
    if (backing && backing->session != session) {
        learnt_session_settle(drop_backing(self, entry, backing));
        backing = NULL;
    }
    if (!session)
        return;
    if (!backing) {
        backing = allocate(1, sizeof *backing);
        link_backing(backing, session);
        table_insert(&self->backings, (uintptr_t)entry, backing);
    }
    backing->learnt = *learnt;
    learnt_session_settle(session);
}

static void on_route_changed(void *context, const struct bgp_change *change)
{
    struct route_bfd *self = context;
    if (!self->offers)
        return;
    struct learnt_route learnt = read_route(self, change);
    if (self->seams.on_learn && !self->seams.on_learn(change, &learnt)) {
        if (learnt.has_session && !change->attributes) /* the entry goes all the same */
            drop_backing(self, change->entry,
                         table_find(&self->backings, (uintptr_t)change->entry));
        return;
    }
    const struct bfd_offer *offer =
        learnt.usable && learnt.is_enabled
            ? find_offer(self, &change->entry->route, change->attributes)
            : NULL;
    back(self, change->entry, &learnt, offer ? learnt_session_get(self, offer, &learnt.pe) : NULL);
}

/* Looks again at the routes that came before an offer did. */
static void review(void *context)
{
    struct route_bfd *self = context;
    struct bgp_speaker *speaker = self->node->bgp;
    size_t budget = REVIEW_SLICE;
    for (size_t i = 0; i < speaker->neighbor_count; i++) {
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
    for (size_t i = 0; i < self->node->bgp->neighbor_count; i++)
        self->unreviewed[i].at = self->node->bgp->neighbors[i].in.first;
    timer_set(self->loop->timers, &self->review_timer, self->loop->now_ns + 1);
}

struct route_bfd *route_bfd_create(struct node *node, const struct route_bfd_seams *seams)
{
    struct route_bfd *self = allocate(1, sizeof *self);
    *self = (struct route_bfd){
        .node = node,
        .loop = node->bgp->loop,
        .seams = *seams,
        .bgp_watcher = {.route_changed = on_route_changed, .context = self},
        .unreviewed = allocate(node->bgp->neighbor_capacity, sizeof *self->unreviewed),
        .review_timer = {.fire = review, .context = self},
    };
    for (size_t i = 0; i < node->bgp->neighbor_count; i++)
        bgp_rib_add_mark(&node->bgp->neighbors[i].in, &self->unreviewed[i]);
    learnt_sessions_init(self);
    bgp_speaker_watch(node->bgp, &self->bgp_watcher);
    return self;
}

void route_bfd_destroy(struct route_bfd *self)
{
    if (!self)
        return;
    learnt_sessions_clear(self);
    while (self->offers) {
        struct bfd_offer *offer = self->offers;
        self->offers = offer->next;
        free(offer);
    }
    timer_cancel(&self->review_timer);
    table_clear(&self->offers_by_target);
    table_clear(&self->backings);
    free(self->unreviewed);
    free(self);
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
                                             .mode = self->node->bfd->codepoints->bfd_mode_p2p,
                                             .discriminator = offer->discriminator,
                                             .source = self->node->bgp->config->next_hop};
}

void route_bfd_enable(struct route_bfd *self, bool enabled)
{
    self->disabled = !enabled;
    start_review(self);
}

const struct bfd_endpoint *route_bfd_session_of(const struct route_bfd *self,
                                                const struct bgp_entry *entry)
{
    const struct backing *backing = table_find(&self->backings, (uintptr_t)entry);
    return backing ? &backing->session->endpoint : NULL;
}
