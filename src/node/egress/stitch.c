/* An anycast stitching PE (the draft's section 2.5 and M3). It passes each route on with its label
 * and context label unchanged, so that either PE of the pair can take the packets. */
#include <stdlib.h>

#include "base/memory.h"
#include "node/core/node.h"
#include "node/egress/egress.h"

/* A PE that has the route from its originator too must prefer that. */
enum { STITCHED_LOCAL_PREF = 50, MOST_STITCHED_COMMUNITIES = 512 };

/* The context of a label's entry in the forwarding table. */
struct swap {
    struct egress *egress;
    struct evpn_offer offer;
    size_t routes;
};

struct stitched_route {
    struct bgp_route route;
    struct swap *swap;
};

static bool take_packet(void *context, struct reception *reception)
{
    const struct swap *swap = context;
    struct egress *egress = swap->egress;
    struct evpn_packet packet;
    if (!egress_read_packet(egress, reception, &packet))
        return false;
    size_t below = reception_next_label(reception, reception->label + 1);
    struct evpn_packet onward = evpn_packet_for(
        &swap->offer, (struct evpn_way){.src = egress->config->pes[egress->place].address,
                                        .split_horizon = below < packet.labels.count
                                                             ? packet.labels.entries[below].label
                                                             : 0});
    onward.frame = packet.frame;
    onward.frame_size = packet.frame_size;
    const struct neighbor *neighbor = evpn_packet_route(egress->node, &onward);
    bool sent = (!egress->seams.on_transit || egress->seams.on_transit(egress, &onward)) &&
                evpn_packet_send(neighbor, &onward, egress->node->codepoints);
    egress_count(egress,
                 &(struct evpn_step){sent ? EVPN_STITCHED : EVPN_DROP_NO_NEXT_HOP, packet.frame,
                                     packet.frame_size, .came = &packet, .sent = &onward});
    return true;
}

static void release(void *stitched)
{
    struct swap *swap = ((struct stitched_route *)stitched)->swap;
    if (--swap->routes == 0) {
        fib_remove(swap->egress->node->fib, evpn_offer_key(&swap->offer));
        free(swap);
    }
    free(stitched);
}

static void forget(struct egress *egress, const struct bgp_route *route)
{
    struct stitched_route *stitched = NULL;
    for (size_t position = 0;
         (stitched = table_next(&egress->stitched, bgp_route_hash(route), &position));)
        if (bgp_route_same_key(&stitched->route, route))
            break;
    if (!stitched)
        return;
    table_remove(&egress->stitched, bgp_route_hash(route), stitched);
    release(stitched);
}

static void remember(struct egress *egress, const struct bgp_route *route,
                     const struct evpn_offer *offer)
{
    const struct fib_entry *entry = fib_find(egress->node->fib, evpn_offer_key(offer));
    struct swap *swap =
        entry && entry->listener.take ? entry->listener.context : allocate(1, sizeof *swap);
    *swap = (struct swap){egress, *offer, swap->routes + 1};
    fib_add(egress->node->fib,
            &(struct fib_entry){.key = evpn_offer_key(offer), .listener = {take_packet, swap}});
    struct stitched_route *stitched = allocate(1, sizeof *stitched);
    *stitched = (struct stitched_route){*route, swap};
    table_insert(&egress->stitched, bgp_route_hash(route), stitched);
}

static void pass_on(struct egress *egress, const struct bgp_entry *entry,
                    const struct bgp_attributes *received, const struct evpn_offer *offer)
{
    struct bgp_community communities[MOST_STITCHED_COMMUNITIES];
    struct bgp_attributes attributes = {
        .has_local_pref = true,
        .local_pref = STITCHED_LOCAL_PREF,
        .communities = {communities,
                        min_size(received->communities.count, MOST_STITCHED_COMMUNITIES)},
        .has_pmsi = received->has_pmsi,
        .pmsi = received->pmsi,
        .tunnel_encapsulation = received->tunnel_encapsulation};
    struct bgp_context_label context;
    for (size_t i = 0; i < attributes.communities.count; i++) {
        communities[i] = received->communities.items[i];
        if (community_read_context_label(&communities[i], egress->node->codepoints, &context))
            communities[i] = community_context_label(
                (struct bgp_context_label){.from_originator = offer->from_originator,
                                           .label = offer->context_label},
                egress->node->codepoints);
    }
    attributes.pmsi.endpoint = offer->next_hop;
    /* The originator ignores its own route by this. */
    attributes.originator_id =
        egress->config->pes[egress_owner_of(egress->config, &entry->from->config->peering.remote)]
            .router_id;
    bgp_advertise(egress->node->bgp, &entry->route, &offer->next_hop, &attributes);
}

static bool stitch(struct egress *egress, const struct bgp_entry *entry,
                   const struct bgp_attributes *attributes)
{
    struct evpn_offer offer = evpn_offer_read(&entry->route, &entry->path->next_hop, attributes,
                                              egress->node->codepoints);
    bool per_es = bgp_route_is_per_es(&entry->route);
    if (offer.encap != EVPN_MPLS ||
        (!per_es && (!offer.from_originator || !evpn_offer_is_usable(&offer))))
        return false;
    if (!per_es && offer.context_label)
        remember(egress, &entry->route, &offer);
    offer.next_hop = egress->config->pes[egress->place].address;
    offer.from_originator = false;
    if (egress->seams.on_stitch && !egress->seams.on_stitch(egress->node, &entry->route, &offer))
        return false;
    pass_on(egress, entry, attributes, &offer);
    return true;
}

static void on_route_changed(void *context, const struct bgp_change *change)
{
    struct egress *egress = context;
    const struct bgp_route *route = &change->entry->route;
    if (route->family != BGP_EVPN || route->type > EVPN_IMET)
        return;
    forget(egress, route);
    if (!change->attributes || !stitch(egress, change->entry, change->attributes))
        bgp_withdraw(egress->node->bgp, route);
}

void egress_stitch_start(struct egress *egress)
{
    egress->bgp_watcher =
        (struct bgp_watcher){.route_changed = on_route_changed, .context = egress};
    bgp_speaker_watch(egress->node->bgp, &egress->bgp_watcher);
    egress_pop_label(egress, egress->config->pes[egress->place].lsp_label, 0);
}

void egress_stitch_stop(struct egress *egress)
{
    if (egress->bgp_watcher.context)
        bgp_speaker_unwatch(egress->node->bgp, &egress->bgp_watcher);
    table_free(&egress->stitched, release);
}
