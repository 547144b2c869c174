/* An anycast stitching PE (the draft's section 2.5 and M3). It passes each route on with its label
 * and context label unchanged, so that either PE of the pair can take the packets. */
#include <stdlib.h>

#include "base/memory.h"
#include "node/core/node.h"
#include "node/egress/egress.h"

/* A PE that has the route from its originator too must prefer that. */
enum { STITCHED_LOCAL_PREF = 50, MOST_STITCHED_COMMUNITIES = 512 };

struct swap {
    struct egress_offer offer;
    size_t routes;
};

struct stitched_route {
    struct bgp_route route;
    struct swap *swap;
};

static uint64_t swap_key(uint32_t context_label, uint32_t label)
{
    return (uint64_t)context_label << 32 | label;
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
    struct swap *swap = stitched->swap;
    if (--swap->routes == 0) {
        table_remove(&egress->swaps, swap_key(swap->offer.context_label, swap->offer.service),
                     swap);
        free(swap);
    }
    table_remove(&egress->stitched, bgp_route_hash(route), stitched);
    free(stitched);
}

static void remember(struct egress *egress, const struct bgp_route *route,
                     const struct egress_offer *offer)
{
    uint64_t key = swap_key(offer->context_label, offer->service);
    struct stitched_route *stitched = allocate(1, sizeof *stitched);
    *stitched = (struct stitched_route){*route, table_find(&egress->swaps, key)};
    if (!stitched->swap) {
        stitched->swap = allocate(1, sizeof *stitched->swap);
        table_insert(&egress->swaps, key, stitched->swap);
    }
    stitched->swap->offer = *offer;
    stitched->swap->routes++;
    table_insert(&egress->stitched, bgp_route_hash(route), stitched);
}

static void pass_on(struct egress *egress, const struct bgp_entry *entry,
                    const struct bgp_attributes *received, const struct egress_offer *offer)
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
        if (community_read_context_label(&communities[i], egress->codepoints, &context))
            communities[i] = community_context_label(
                (struct bgp_context_label){.from_originator = offer->from_originator,
                                           .label = offer->context_label},
                egress->codepoints);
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
    struct egress_offer offer =
        egress_offer_read(&entry->route, &entry->path->next_hop, attributes, egress->codepoints);
    bool per_es = bgp_route_is_per_es(&entry->route);
    if (offer.encap != EVPN_MPLS || (!per_es && !offer.from_originator))
        return false;
    if (!per_es)
        remember(egress, &entry->route, &offer);
    offer.next_hop = egress->config->pes[egress->place].address;
    offer.from_originator = false;
    if (egress->seams.on_offer && !egress->seams.on_offer(egress, &entry->route, &offer))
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
}

void egress_stitch_stop(struct egress *egress)
{
    struct table *tables[] = {&egress->stitched, &egress->swaps};
    if (egress->bgp_watcher.context)
        bgp_speaker_unwatch(egress->node->bgp, &egress->bgp_watcher);
    for (size_t t = 0; t < COUNT_OF(tables); t++) {
        for (size_t i = 0; i < tables[t]->capacity; i++)
            free(tables[t]->slots[i].value);
        table_clear(tables[t]);
    }
}

void egress_stitch_hear(struct egress *egress, const struct egress_packet *packet)
{
    const struct mpls_stack *stack = &packet->labels;
    size_t top =
        stack->count && stack->entries[0].label == egress->config->pes[egress->place].lsp_label;
    const struct swap *swap =
        top + 2 > stack->count
            ? NULL
            : table_find(&egress->swaps,
                         swap_key(stack->entries[top].label, stack->entries[top + 1].label));
    if (!swap) {
        egress_note(egress, packet->frame, packet->frame_size,
                    (struct egress_step){.action = EGRESS_DROP_UNKNOWN, .came = packet});
        return;
    }
    struct egress_way way = {.from = egress->place,
                             .split_horizon =
                                 top + 2 < stack->count ? stack->entries[top + 2].label : 0};
    struct egress_packet onward = egress_packet_for(egress->config, &swap->offer, way);
    onward.frame = packet->frame;
    onward.frame_size = packet->frame_size;
    egress_send(egress, ERRAND_REMOTE, onward,
                (struct egress_step){.action = EGRESS_STITCHED, .came = packet});
}
