#include "node/l3vpn/bgp.h"

#include "node/core/node.h"

enum { IMPLICIT_NULL = 3, LARGEST_PREFIX_SID = 1024 };

uint32_t l3vpn_transpose(struct service_sid *sid)
{
    struct sid_structure *structure = &sid->structure;
    structure->transposition_length = FUNCTION_BITS;
    structure->transposition_offset = (uint8_t)(sid_argument_offset(structure) - FUNCTION_BITS);
    return service_sid_transpose(sid);
}

struct sid_offer l3vpn_offer(const struct l3vpn_pe *pe, const struct site_config *site)
{
    struct sid_offer offer = {.service.count = site->form == REROUTE_NOT_OFFERED ? 1 : 2,
                              .label_field = bgp_label_field(IMPLICIT_NULL, false)};
    struct service_sid *base = &offer.service.sids[0], *reroute = &offer.service.sids[1];
    *base = (struct service_sid){.sid = site->sids.sid,
                                 .behavior = site->behavior,
                                 .has_structure = true,
                                 .structure = site_structure(pe->config, site)};
    if (site->form == REROUTE_BY_ARGUMENT)
        *reroute = service_sid_with_fr2(base, FR2_BITS, FR2_VALUE, pe->codepoints);
    if (site->form == REROUTE_BY_FUNCTION)
        *reroute = (struct service_sid){
            .sid = site->sids.reroute_sid,
            .behavior = srv6_reroute_of(site->behavior, pe->codepoints),
            .has_structure = true,
            .structure = site_structure(pe->config,
                                        &(struct site_config){.sids.sid = site->sids.reroute_sid})};
    if (site->transposed)
        offer.label_field = l3vpn_transpose(base);
    /* A route has one label, so a Reroute SID with a function of its own stays whole. */
    if (site->transposed && site->form == REROUTE_BY_ARGUMENT)
        l3vpn_transpose(reroute);
    return offer;
}

static enum service_layer layer_of(const struct bgp_route *route)
{
    return route->family == BGP_EVPN ? SRV6_L2_SERVICE : SRV6_L3_SERVICE;
}

bool sid_offer_read(const struct bgp_route *route, const struct bgp_attributes *attributes,
                    struct sid_offer *offer)
{
    *offer = (struct sid_offer){.label_field = route->label_field};
    return prefix_sid_read(attributes->prefix_sid, layer_of(route), &offer->service);
}

/* RFC 9252 sections 3.1, 3.2.1 and 7. Of the behaviors that fit a VPN route, only the Reroute
 * and the compressed ones take an argument. */
struct sid_pair sid_offer_choose(const struct sid_offer *offer, bool is_legacy,
                                 const struct codepoints *codepoints)
{
    struct sid_pair pair = {0};
    for (size_t i = 0; i < offer->service.count; i++) {
        const struct service_sid *sid = &offer->service.sids[i];
        bool is_reroute = !is_legacy && srv6_base_of(sid->behavior, codepoints);
        struct ip_addr *place = is_reroute ? &pair.reroute_sid : &pair.sid;
        if (!place->family && !service_sid_flaw(sid, VPN_LABEL_BITS) &&
            (is_reroute || srv6_is_compressed(sid->behavior) || !sid->structure.argument))
            *place = service_sid_address(sid, offer->label_field);
    }
    if (!pair.sid.family)
        pair.sid = pair.reroute_sid;
    return pair;
}

struct bgp_route l3vpn_route_of(const struct l3vpn_pe *pe, const struct site_config *site)
{
    struct rd rd = pe->config->vrfs[site->vrf].rd;
    if (memcmp(&rd, &(struct rd){{0}}, sizeof rd) == 0)
        rd = rd_of_address(&pe->bgp->config->router_id, (uint16_t)(site->vrf + 1));
    return (struct bgp_route){.family = site->prefix.address.family == IPV6 ? BGP_VPNV6 : BGP_VPNV4,
                              .rd = rd,
                              .ip = site->prefix.address,
                              .prefix_length = site->prefix.length};
}

/* It is an IPv6 address (RFC 9252 section 5). */
const struct ip_addr *l3vpn_next_hop(const struct l3vpn_pe *pe)
{
    const struct ip_addr *usual = &pe->bgp->config->next_hop;
    return usual->family == IPV6 ? usual : &pe->config->source;
}

void l3vpn_advertise_as(struct l3vpn_pe *pe, const struct site_config *site, struct bgp_route route,
                        const struct sid_offer *offer)
{
    uint8_t bytes[LARGEST_PREFIX_SID];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    prefix_sid_write(&writer, layer_of(&route), &offer->service);
    route.label_field = offer->label_field;
    struct bgp_attributes attributes = {.has_local_pref = true,
                                        .local_pref = pe->config->preference,
                                        .communities = {&pe->config->vrfs[site->vrf].target, 1},
                                        .prefix_sid = bgp_written(&writer)};
    bgp_advertise(pe->bgp, &route, l3vpn_next_hop(pe), &attributes);
}

void l3vpn_advertise(struct l3vpn_pe *pe, const struct site *site)
{
    if (!pe->bgp)
        return;
    struct bgp_route route = l3vpn_route_of(pe, site->config);
    struct sid_offer offer = l3vpn_offer(pe, site->config);
    if (pe->seams.on_advertise)
        pe->seams.on_advertise(pe, &offer);
    if (pe->seams.on_route)
        pe->seams.on_route(pe, site, &offer);
    if (site->ce_link->withdrawn)
        bgp_withdraw(pe->bgp, &route);
    else
        l3vpn_advertise_as(pe, site->config, route, &offer);
}

/* RFC 9252 section 5 */
static bool is_resolvable(const struct l3vpn_pe *pe, const struct ip_addr *sid)
{
    const struct fib_entry *route = sid->family ? fib_match(pe->node->fib, FIB_ROUTES, sid) : NULL;
    return route && !route->listener.take;
}

static struct sid_pair choose(const struct l3vpn_pe *pe, const struct bgp_change *change)
{
    const struct vpn_path *before = table_find(&pe->paths, (uintptr_t)change->entry);
    struct sid_offer offer;
    sid_offer_read(&change->entry->route, change->attributes, &offer);
    if (pe->seams.on_import)
        pe->seams.on_import(pe, &offer, before ? &before->sids : &(struct sid_pair){0});
    struct sid_pair sids = sid_offer_choose(&offer, pe->config->is_legacy, pe->codepoints);
    if (!is_resolvable(pe, &sids.reroute_sid))
        sids.reroute_sid = (struct ip_addr){0};
    return sids;
}

void l3vpn_import(void *pe, const struct bgp_change *change)
{
    struct l3vpn_pe *self = pe;
    const struct bgp_route *route = &change->entry->route;
    const struct bgp_attributes *attributes = change->attributes;
    if (route->family != BGP_VPNV4 && route->family != BGP_VPNV6)
        return;
    struct vpn_path path = {.origin = change->entry};
    struct bgp_communities targets = {0};
    if (attributes) {
        path.sids = choose(self, change);
        path.preference =
            attributes->has_local_pref ? attributes->local_pref : BGP_USUAL_LOCAL_PREF;
        if (is_resolvable(self, &path.sids.sid))
            targets = attributes->communities;
        else
            self->routes_ineligible++;
    }
    l3vpn_set_paths(self, &path, &(struct ip_prefix){route->ip, route->prefix_length}, targets);
}

void l3vpn_import_again(void *pe)
{
    const struct l3vpn_pe *self = pe;
    for (const struct bgp_entry *entry = NULL;
         self->bgp && (entry = bgp_next_received(self->bgp, entry));) {
        struct bgp_attributes attributes;
        bgp_path_read(entry->path, &attributes);
        l3vpn_import(pe, &(struct bgp_change){.entry = entry, .attributes = &attributes});
    }
}
