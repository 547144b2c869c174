#include "wire/bgp_overlay_index.h"

const char *overlay_index_flaw(const struct bgp_route *route,
                               const struct bgp_attributes *attributes)
{
    if (!bgp_route_is(route, EVPN_PREFIX))
        return NULL;
    bool has_esi = !esi_equal(&route->esi, &(struct esi){{0}});
    bool has_gateway = !ip_equal(&route->gateway, &(struct ip_addr){.family = route->ip.family});
    if (has_esi || has_gateway)
        return has_esi && has_gateway ? "it has both an ESI and a gateway address" : NULL;
    const struct bgp_community *routers_mac =
        communities_find(attributes->communities, COMMUNITY_ROUTERS_MAC);
    struct mac_addr mac = routers_mac ? community_mac(routers_mac) : (struct mac_addr){{0}};
    if (mac_is_group(&mac))
        return "its Router's MAC is a group address";
    /* The whole field counts, since it may be a VNI. With SRv6 it is only a part of the SID. */
    if (route->label_field || attributes->prefix_sid.size || mac_is_set(&mac))
        return NULL;
    return "it has no label, ESI, gateway address or Router's MAC";
}
