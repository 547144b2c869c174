/* The routes that one item stands for. */
#include "base/random.h"
#include "profile/bgp_config.h"

bool bgp_route_config_steps_evi(const struct bgp_route_config *config)
{
    const struct bgp_route *route = &config->first;
    return bgp_route_is(route, EVPN_IMET) ||
           (bgp_route_is(route, EVPN_AD) && !bgp_route_is_per_es(route));
}

static void step_prefix(struct bgp_route *route, uint64_t step)
{
    size_t host_bits = ip_size(&route->ip) * 8 - route->prefix_length;
    uint64_t carry = step << host_bits % 8;
    for (size_t byte = ip_size(&route->ip) - host_bits / 8; byte-- > 0; carry >>= 8) {
        carry += route->ip.bytes[byte];
        route->ip.bytes[byte] = (uint8_t)carry;
    }
}

static void step_evi(const struct bgp_route_config *config, uint32_t step,
                     struct configured_route *at)
{
    *(at->attributes.has_pmsi ? &at->attributes.pmsi.label_field : &at->route.label_field) +=
        bgp_label_field(step, config->is_vni);
    at->route.rd = rd_add(at->route.rd, step);
    for (size_t i = 0; i < config->community_count; i++)
        if (community_kind(&at->communities[i]) == COMMUNITY_ROUTE_TARGET)
            at->communities[i] = route_target_add(at->communities[i], step);
}

void bgp_route_config_at(const struct bgp_route_config *config, size_t step,
                         struct configured_route *at)
{
    struct bgp_route *route = &at->route;
    *route = config->first;
    memcpy(at->communities, config->communities, config->community_count * sizeof *at->communities);
    at->attributes = config->plain;
    at->attributes.communities = (struct bgp_communities){at->communities, config->community_count};
    at->attributes.extra = (struct bgp_bytes){config->raw, config->raw_size};
    if (bgp_route_config_steps_evi(config)) {
        step_evi(config, (uint32_t)step, at);
    } else if (bgp_route_is(route, EVPN_MAC_IP)) {
        route->mac = mac_add(route->mac, step);
        route->ip = route->ip.family ? ip_add(route->ip, step) : route->ip;
    } else if (bgp_route_is(route, EVPN_AD) || bgp_route_is(route, EVPN_SEGMENT)) {
        route->esi = esi_add(route->esi, step);
    } else {
        step_prefix(route, step);
    }
}

uint64_t route_bfd_key(const struct bgp_route *route, bool is_vni,
                       const struct bgp_community *target)
{
    uint64_t bits = 0;
    memcpy(&bits, target->bytes, sizeof bits);
    return mix_bits(mix_bits(bits) + ((unsigned)is_vni << 1 | (route->type == EVPN_IMET)));
}
