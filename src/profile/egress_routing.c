/* The static routes, LSPs and protection settings that each place of a scenario has. They stand for
 * what an IGP and the operator would give it. */
#include "base/prefix_table.h"
#include "profile/egress_config.h"
#include "profile/route.h"

enum { FIRST_FUNCTION = 0xe001 };

/* Unset if no link of the core leads there. */
static struct static_hop hop_to(const struct node_config *node, enum place place)
{
    const struct egress_link *link =
        egress_link_between(node->egress, (enum place)node->place, place);
    if (!link)
        return (struct static_hop){0};
    return (struct static_hop){.port = port_config_find(node, link->name),
                               .via = link->addresses[link->ends[1] == place].address};
}

/* A route to the PE's locator, and those to its update source and its bypass SID, which have no
 * backup (UA-SID2). */
static void add_routes_to(struct node_config *node, enum place place,
                          struct static_route_config route)
{
    const struct egress_pe_config *pe = &node->egress->pes[place];
    route.prefix = pe->locator;
    route.label = pe->lsp_label;
    /* The anycast pair shares one locator. */
    if (place != PLACE_SPE2)
        static_route_add(node, route);
    route.prefix = prefix_of_host(&pe->source);
    route.label = pe->bypass_label;
    route.backup = (struct static_hop){0};
    if (!prefix_contains(&pe->locator, &pe->source))
        static_route_add(node, route);
    if (!egress_has_bypass_route(pe))
        return;
    route.prefix = prefix_of_host(&pe->bypass_sid);
    static_route_add(node, route);
}

static void add_plr_routes(struct node_config *node)
{
    for (enum place place = 0; place < PLACE_PLR; place++) {
        struct static_route_config route = {.primary = hop_to(node, place),
                                            .carries_transit = true};
        if (place != PLACE_PE3)
            route.backup = hop_to(node, place_peer(place));
        if (route.primary.via.family)
            add_routes_to(node, place, route);
    }
}

static struct static_hop hop_towards(const struct node_config *node, const struct ip_addr *ip)
{
    return hop_to(node, egress_plr_towards(node->egress, (enum place)node->place, ip));
}

static void add_pe_routes(struct node_config *node)
{
    const struct egress_config *config = node->egress;
    struct static_hop plr = hop_towards(node, &config->pes[PLACE_PE1].address);
    static_route_add(node, (struct static_route_config){.prefix.address.family = plr.via.family,
                                                        .primary = plr});
    for (enum place place = 0; place < PLACE_PLR; place++)
        if (config->encap == EVPN_MPLS && egress_has_place(config, place))
            add_routes_to(node, place,
                          (struct static_route_config){
                              .primary = hop_towards(node, &config->pes[place].source)});
}

static void add_addresses(struct address_list *list, const struct egress_pe_config *pe)
{
    list->items[list->count++] = pe->locator;
    list->items[list->count++] = prefix_of_host(&pe->source);
}

static void add_protection(struct node_config *node)
{
    const struct egress_config *config = node->egress;
    enum place place = (enum place)node->place;
    const struct egress_pe_config *own = &config->pes[place],
                                  *peer = &config->pes[place_peer(place)];
    struct protection_config *protection = &node->evpn->protection;
    *protection =
        (struct protection_config){.enabled = true,
                                   .ndf_bias = config->ndf_bias,
                                   .keeps_own_service = config->approach == APPROACH_OWN_SERVICE};
    if (place_is_in_group(place) || config->is_stitched) /* M1 */
        protection->context_label = own->context_label;
    if (config->is_stitched) {
        add_addresses(&protection->stitching_pes, &config->pes[PLACE_SPE1]);
        add_addresses(&protection->stitching_pes, &config->pes[PLACE_SPE2]);
    }
    if (!place_is_in_group(place)) /* C1 */
        return;
    protection->update_source = own->source; /* C3 */
    protection->peer_address = peer->address;
    protection->peer_bypass_sid = peer->bypass_sid;
    protection->peer_locator = peer->locator;
    add_addresses(&protection->group, own);
    add_addresses(&protection->group, peer);
}

static void use_srv6(struct node_config *node)
{
    struct instance_config *instance = node->evpn->instances;
    node->evpn->locator = node->egress->pes[node->place].locator;
    instance->first_function = FIRST_FUNCTION;
    if (node->egress->behavior != SRV6_END_DT2U)
        instance->per_evi_service = node->egress->behavior == SRV6_END_DX2
                                        ? SERVICE_CROSS_CONNECT
                                        : SERVICE_VLAN_CROSS_CONNECT;
}

void egress_routing_add(struct node_config *node)
{
    if (place_is_ce((enum place)node->place))
        return;
    if (node->place >= PLACE_PLR)
        add_plr_routes(node);
    else
        add_pe_routes(node);
    if (node->evpn)
        add_protection(node);
    if (node->evpn && node->egress->encap == EVPN_SRV6)
        use_srv6(node);
}
