/* The control plane of a PE: the draft's section 4. */
#include <stdlib.h>

#include "base/memory.h"
#include "node/core/node.h"
#include "node/egress/egress.h"
#include "wire/bgp_ope.h"

enum { FIRST_FUNCTION = 0xe001, BLOCK_BITS = 32, IMPLICIT_NULL_FIELD = 0x30 };

struct egress_offer egress_own_offer(const struct egress *egress, enum service_kind kind)
{
    static const uint16_t behaviors[] = {SRV6_END_DT2U, SRV6_END_DT2M, SRV6_END_DX2, SRV6_END_DX2V};
    const struct egress_config *config = egress->config;
    const struct egress_pe_config *own = &config->pes[egress->place];
    struct egress_offer offer = {
        .encap = config->encap, .next_hop = own->address, .service = config->vni};
    if (place_is_in_group(egress->place)) /* C3, and not C1 */
        offer.originator = own->source;
    if (config->encap == EVPN_MPLS) {
        offer.service = kind == SERVICE_FLOOD ? own->bum_label : own->label;
        offer.from_originator = true;
        if (place_is_in_group(egress->place) || config->is_stitched) /* M1 */
            offer.context_label = own->context_label;
    } else if (config->encap == EVPN_SRV6) {
        struct sid_structure function = {.block = own->locator.length,
                                         .argument = EGRESS_FUNCTION_BITS};
        offer.sid = sid_with_argument(own->locator.address, &function, FIRST_FUNCTION + kind);
        offer.behavior = behaviors[kind];
        offer.structure =
            (struct sid_structure){.block = BLOCK_BITS,
                                   .node = (uint8_t)(own->locator.length - BLOCK_BITS),
                                   .function = EGRESS_FUNCTION_BITS,
                                   .argument = kind == SERVICE_FLOOD ? EGRESS_FE2_BITS : 0};
    }
    return offer;
}

static enum service_kind kind_of(const struct bgp_route *route, uint16_t behavior)
{
    if (route->type == EVPN_IMET || bgp_route_is_per_es(route))
        return SERVICE_FLOOD;
    if (behavior == SRV6_END_DX2)
        return SERVICE_CROSS_CONNECT;
    return behavior == SRV6_END_DX2V ? SERVICE_VLAN_CROSS_CONNECT : SERVICE_UNICAST;
}

/* Nothing is transposed, so every label field is Implicit NULL (RFC 9252 section 6). */
static void add_sid(struct egress *egress, const struct egress_offer *offer,
                    struct evpn_advert *advert)
{
    struct writer writer = {.data = egress->sid_bytes, .capacity = sizeof egress->sid_bytes};
    struct service_sid sid = {.sid = offer->sid,
                              .behavior = offer->behavior,
                              .has_structure = true,
                              .structure = offer->structure};
    if (bgp_route_is_per_es(&advert->route))
        sid.sid = sid_with_argument((struct ip_addr){.family = IPV6}, &offer->structure,
                                    advert->segment->config->esi_label);
    else if (advert->route.type == EVPN_IMET)
        advert->attributes.pmsi.label_field = IMPLICIT_NULL_FIELD;
    else
        advert->route.label_field = IMPLICIT_NULL_FIELD;
    for (struct bgp_community *item = advert->communities;
         item < advert->communities + advert->community_count; item++)
        if (community_kind(item) == COMMUNITY_ESI_LABEL)
            *item = community_esi_label(
                (struct bgp_esi_label){community_read_esi_label(item).flags, IMPLICIT_NULL_FIELD});
    prefix_sid_write(&writer, SRV6_L2_SERVICE, &(struct srv6_service){{sid}, 1});
    advert->attributes.prefix_sid = (struct bgp_bytes){writer.data, writer.size};
}

bool egress_describe(void *egress, struct evpn_advert *advert)
{
    struct egress *self = egress;
    const struct bgp_route *route = &advert->route;
    if (route->type == EVPN_SEGMENT)
        return true;
    struct egress_offer offer =
        egress_own_offer(self, kind_of(route, route->type == EVPN_AD ? self->config->behavior : 0));
    if (self->seams.on_offer && !self->seams.on_offer(self, route, &offer))
        return false;
    if (offer.originator.family) {
        struct writer writer = {.data = self->ope_bytes, .capacity = sizeof self->ope_bytes};
        ope_write(&writer, &offer.originator, self->codepoints);
        advert->attributes.tunnel_encapsulation = (struct bgp_bytes){writer.data, writer.size};
    }
    if (offer.context_label && !bgp_route_is_per_es(route))
        advert->communities[advert->community_count++] = community_context_label(
            (struct bgp_context_label){.from_originator = offer.from_originator,
                                       .label = offer.context_label},
            self->codepoints);
    if (offer.sid.family)
        add_sid(self, &offer, advert);
    return true;
}

bool egress_is_from_peer(const struct egress *egress, const struct egress_offer *offer)
{
    return place_is_in_group(egress->place) &&
           prefix_contains(&egress->config->pes[place_peer(egress->place)].locator,
                           &offer->next_hop);
}

bool egress_read_path(void *egress, const struct ip_addr *next_hop,
                      const struct bgp_attributes *attributes, struct evpn_path *path)
{
    const struct egress *self = egress;
    struct egress_offer *offer = &path->tunnel.offer;
    *offer = egress_offer_read(&path->route, next_hop, attributes, self->codepoints);
    if ((self->seams.on_learn && !self->seams.on_learn(self, &path->route, offer)) ||
        (offer->encap == EVPN_SRV6 && !offer->sid.family))
        return false;
    path->tunnel.encap = offer->encap;
    path->tunnel.pe = offer->next_hop;
    if (offer->encap == EVPN_SRV6 && bgp_route_is_per_es(&path->route))
        path->esi_label = offer->service;
    /* C5 ignores the OPE TLV. Behind stitching PEs, nothing else tells two PEs' routes apart. */
    if (!offer->originator.family || !place_stitches(egress_owner_of(self->config, next_hop)))
        return true;
    path->tunnel.pe = offer->originator;
    return !place_is_in_group(self->place) ||
           !place_is_in_group(egress_owner_of(self->config, &offer->originator));
}

struct ip_prefix egress_label_key(uint32_t context_label, uint32_t label)
{
    return (struct ip_prefix){
        ip_add((struct ip_addr){.family = IPV6}, (uint64_t)context_label << 32 | label), 128};
}

/* 6B and M2. With VXLAN the VNI is the same, and the protector address is all it takes. */
static void mirror_service(struct egress *egress, const struct evpn_path *path, bool present)
{
    const struct egress_offer *offer = &path->tunnel.offer;
    enum service_kind kind = kind_of(&path->route, offer->behavior);
    bool mirrors = offer->encap == EVPN_SRV6 ? kind != SERVICE_FLOOD || egress->config->ndf_bias
                                             : offer->context_label != 0;
    if (!(egress->seams.on_mirror ? egress->seams.on_mirror(offer, mirrors) : mirrors) ||
        offer->encap == EVPN_VXLAN)
        return;
    /* A cross-connect is of use only to a segment that we are on. */
    if (kind >= SERVICE_CROSS_CONNECT && !evpn_find_segment(egress->node->evpn, &path->route.esi))
        return;
    struct ip_prefix key = offer->encap == EVPN_SRV6
                               ? egress_offer_sid_prefix(offer)
                               : egress_label_key(offer->context_label, offer->service);
    struct mirror *mirror = prefix_table_get(&egress->mirrors, &key);
    if (!mirror) {
        mirror = allocate(1, sizeof *mirror);
        *mirror = (struct mirror){.offer = *offer, .kind = kind};
        prefix_table_set(&egress->mirrors, &key, mirror);
    }
    /* A label that serves both is told apart by the frame's destination. */
    if (present && mirror->kind == SERVICE_FLOOD)
        mirror->kind = kind;
    if (present)
        mirror->routes++;
    else if (--mirror->routes == 0)
        free(prefix_table_set(&egress->mirrors, &key, NULL));
}

/* V1: each stands for two tunnels, to our own address and to the one that we protect. */
static void count_remote(struct egress *egress, const struct ip_addr *ip, bool present)
{
    struct ip_prefix key = {*ip, (uint8_t)(8 * ip_size(ip))};
    size_t *routes = prefix_table_get(&egress->remotes, &key);
    if (!routes) {
        routes = allocate(1, sizeof *routes);
        prefix_table_set(&egress->remotes, &key, routes);
    }
    if (present)
        ++*routes;
    else if (--*routes == 0)
        free(prefix_table_set(&egress->remotes, &key, NULL));
}

void egress_path_changed(void *egress, const struct evpn_path *path, bool present)
{
    struct egress *self = egress;
    const struct egress_offer *offer = &path->tunnel.offer;
    if (!path->instance)
        return;
    if (!egress_is_from_peer(self, offer)) {
        count_remote(self, &offer->next_hop, present);
        return;
    }
    mirror_service(self, path, present);
    if (!offer->originator.family)
        return;
    /* C4 */
    if (present) {
        self->peer_routes++;
        self->bypass_to = offer->originator;
    } else if (--self->peer_routes == 0) {
        self->bypass_to = (struct ip_addr){0};
    }
}
