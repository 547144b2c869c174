#include "node/evpn/offer.h"

#include "base/prefix_table.h"
#include "wire/bgp_ope.h"

static uint32_t label_field_of(const struct bgp_route *route,
                               const struct bgp_attributes *attributes)
{
    if (route->type == EVPN_IMET)
        return attributes->pmsi.label_field;
    const struct bgp_community *found =
        communities_find(attributes->communities, COMMUNITY_ESI_LABEL);
    return bgp_route_is_per_es(route) && found ? community_read_esi_label(found).label_field
                                               : route->label_field;
}

/* RFC 9252 section 3.2.1 */
static bool may_have_argument(uint16_t behavior)
{
    return behavior == SRV6_END_DT2M || srv6_is_compressed(behavior);
}

/* RFC 9819 section 3.3: only the locator and the function come from the IMET route. */
static struct ip_addr without_argument(const struct ip_addr *sid, const struct sid_structure *parts)
{
    uint8_t length = (uint8_t)sid_argument_offset(parts);
    return length ? prefix_network((struct ip_prefix){*sid, length}).address : *sid;
}

/* RFC 9252 section 6 */
static void read_sid(const struct bgp_route *route, const struct service_sid *sid,
                     uint32_t label_field, struct evpn_offer *offer)
{
    offer->encap = EVPN_SRV6;
    offer->service = 0;
    if (service_sid_flaw(sid, EVPN_LABEL_BITS) ||
        (sid->structure.argument && !may_have_argument(sid->behavior)))
        return;
    offer->sid = service_sid_address(sid, label_field);
    offer->behavior = sid->behavior;
    offer->structure = sid->structure;
    if (route->type == EVPN_IMET)
        offer->sid = without_argument(&offer->sid, &sid->structure);
    if (bgp_route_is_per_es(route) && srv6_plain_behavior(sid->behavior) == SRV6_END_DT2M)
        offer->service = (uint32_t)sid_argument(&offer->sid, &sid->structure);
}

struct evpn_offer evpn_offer_read(const struct bgp_route *route, const struct ip_addr *next_hop,
                                  const struct bgp_attributes *attributes,
                                  const struct codepoints *codepoints)
{
    bool is_vni = communities_mean_vni(attributes->communities);
    uint32_t label_field = label_field_of(route, attributes);
    struct evpn_offer offer = {.encap = is_vni ? EVPN_VXLAN : EVPN_MPLS,
                               .next_hop =
                                   route->type == EVPN_IMET && attributes->pmsi.endpoint.family
                                       ? attributes->pmsi.endpoint
                                       : *next_hop,
                               .service = bgp_label_value(label_field, is_vni)};
    if (!ope_read(attributes->tunnel_encapsulation, codepoints, &offer.originator))
        offer.originator = (struct ip_addr){0};
    struct bgp_context_label context;
    for (size_t i = 0; !offer.context_label && i < attributes->communities.count; i++) {
        if (community_read_context_label(&attributes->communities.items[i], codepoints, &context) &&
            context.id_type == 0) {
            offer.context_label = context.label;
            offer.from_originator = context.from_originator;
        }
    }
    struct srv6_service service;
    if (prefix_sid_read(attributes->prefix_sid, SRV6_L2_SERVICE, &service))
        read_sid(route, &service.sids[0], label_field, &offer);
    return offer;
}

bool evpn_offer_is_usable(const struct evpn_offer *offer)
{
    if (offer->encap != EVPN_MPLS)
        return offer->encap == EVPN_VXLAN || offer->sid.family;
    return offer->service >= FIRST_ORDINARY_LABEL &&
           (!offer->context_label || offer->context_label >= FIRST_ORDINARY_LABEL);
}

struct ip_prefix evpn_offer_sid_prefix(const struct evpn_offer *offer)
{
    const struct sid_structure *parts = &offer->structure;
    return (struct ip_prefix){offer->sid,
                              parts->argument ? (uint8_t)sid_argument_offset(parts) : 128};
}

bool evpn_offer_arguments_clash(const struct evpn_offer *imet, const struct evpn_offer *per_es)
{
    return srv6_plain_behavior(per_es->behavior) == SRV6_END_DT2M && imet->structure.argument &&
           per_es->structure.argument && imet->structure.argument != per_es->structure.argument;
}

struct fib_key evpn_offer_key(const struct evpn_offer *offer)
{
    if (offer->encap == EVPN_SRV6)
        return (struct fib_key){.table = FIB_ROUTES, .prefix = evpn_offer_sid_prefix(offer)};
    return offer->encap == EVPN_VXLAN ? fib_vni_key(&offer->next_hop, offer->service)
                                      : fib_label_key(offer->context_label, offer->service);
}

enum service_kind evpn_service_kind(const struct bgp_route *route, uint16_t behavior)
{
    if (route->type == EVPN_IMET || bgp_route_is_per_es(route))
        return SERVICE_FLOOD;
    if (behavior == SRV6_END_DX2)
        return SERVICE_CROSS_CONNECT;
    return behavior == SRV6_END_DX2V ? SERVICE_VLAN_CROSS_CONNECT : SERVICE_UNICAST;
}
