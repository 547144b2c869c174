/* BGP in the protocol table, and the device's end of its sessions and routes. */

#include "base/memory.h"
#include "base/prefix_table.h"
#include "profile/bfd_entry.h"
#include "profile/bgp_config.h"
#include "profile/device.h"
#include "profile/protocol.h"
#include "profile/route.h"

/* Sets the device's MACs, ESIs and labels apart from ours. */
enum { HOST_OFFSET = 0x80, LABEL_OFFSET = 500 };

static struct ip_addr device_address(const struct profile *profile, uint8_t family,
                                     struct ip_addr fallback)
{
    const struct ip_prefix *found = address_list_first(&profile->dut.addresses, family);
    return found ? found->address : fallback;
}

static struct bgp_config *create_speaker(const struct profile *tester,
                                         const struct bgp_config *peer,
                                         const struct bgp_neighbor_config *peers)
{
    const struct ip_addr *address = &peers->peering.remote;
    struct bgp_config *config = allocate(1, sizeof *config);
    config->as = peers->as;
    config->next_hop = device_address(tester, peer->next_hop.family, *address);
    config->router_id = address->family == IPV4
                            ? *address
                            : device_address(tester, IPV4, ip_add(peer->router_id, HOST_OFFSET));
    return config;
}

static void add_part(struct device *device, const struct node_config *peer,
                     const struct bgp_neighbor_config *peers, size_t index)
{
    struct device_part part = {
        .kind = "neighbors", .peer = peer, .peer_config = peers, .index = index};
    struct route route;
    if (route_towards(peer, &peers->peering.remote, ROUTE_IP, &route)) {
        route.src = peers->peering.local;
        part.link = &peer->ports[route.port];
        part.route = route_reverse(&route, part.link);
    }
    device_add_part(device, part);
}

static void add_neighbor(struct device *device, const struct node_config *peer,
                         const struct bgp_neighbor_config *peers)
{
    static const enum bgp_role opposite[] = {[BGP_ROLE_ACTIVE] = BGP_ROLE_PASSIVE,
                                             [BGP_ROLE_PASSIVE] = BGP_ROLE_ACTIVE,
                                             [BGP_ROLE_BOTH] = BGP_ROLE_BOTH};
    if (!device->node->bgp)
        device->node->bgp = create_speaker(device->tester, peer->bgp, peers);
    struct bgp_config *config = device->node->bgp;
    add_part(device, peer, peers, config->neighbor_count);
    struct bgp_neighbor_config *neighbor = bgp_config_add_neighbor(config, peers);
    neighbor->peering.local = peers->peering.remote;
    neighbor->peering.remote = peers->peering.local;
    neighbor->as = peer->bgp->as;
    neighbor->role = opposite[peers->role];
    neighbor->reflects = false;
    neighbor->max_routes = DEFAULT_MAX_RECEIVED;
    config->reflector |= peers->reflects;
}

static uint64_t bfd_key_of(const struct bgp_route_config *config)
{
    return route_bfd_key(&config->first, config->is_vni, &config->communities[0]);
}

/* Routes that share a session share a label, so an earlier one's is kept. */
static uint32_t choose_label(const struct bgp_route_config *config, const struct bgp_config *device)
{
    for (const struct bgp_route_config *other = device->routes; other < config; other++)
        if (bfd_key_of(other) == bfd_key_of(config))
            return other->first.label_field | other->plain.pmsi.label_field;
    uint32_t field = config->first.label_field | config->plain.pmsi.label_field;
    bool has_room = bgp_label_value(field, false) + config->count + LABEL_OFFSET <= MAX_LABEL;
    return config->is_vni || config->bfd.is_multipoint || !has_room
               ? field
               : field + bgp_label_field(LABEL_OFFSET, false);
}

/* A route of the device that asks for the same BFD session as the peer's. */
static void add_bfd_route(const struct bgp_route_config *peers, size_t first_tree,
                          struct bgp_config *config)
{
    config->routes = grow_array(config->routes, config->route_count, sizeof *peers);
    struct bgp_route_config *own = &config->routes[config->route_count++];
    struct bgp_route *route = &own->first;
    *own = *peers;
    own->count = bgp_route_config_steps_evi(peers) ? peers->count : 1;
    own->next_hop = config->next_hop;
    own->raw_size = 0;
    uint32_t label_field = choose_label(own, config);
    route->rd =
        rd_of_address(&config->router_id, (uint16_t)bgp_label_value(label_field, peers->is_vni));
    route->mac = mac_add(route->mac, HOST_OFFSET + peers->count);
    route->esi = route->type == EVPN_AD ? esi_add(route->esi, HOST_OFFSET) : (struct esi){{0}};
    route->ip = route->type == EVPN_IMET ? config->next_hop : (struct ip_addr){0};
    route->has_label2 = false;
    *(route->type == EVPN_IMET ? &own->plain.pmsi.label_field : &route->label_field) = label_field;
    own->plain.pmsi.endpoint = config->next_hop;

    struct route_bfd_config *bfd = &own->bfd;
    bfd->entry.timers = bfd_timers_reverse(bfd->entry.timers);
    bfd->transport.transport_count = 0;
    bfd->discriminator = 0;
    bfd->tree += first_tree;
}

/* The device's ports have no subnets, so it gets a static route to each peer's next hop. */
static void add_route_to(struct device *device, const struct node_config *peer)
{
    const struct ip_addr *own = &device->node->bgp->next_hop;
    struct route route;
    if (own->family != peer->bgp->next_hop.family ||
        !route_towards(peer, own, ROUTE_LABELS, &route))
        return;
    const struct port_config *link = &peer->ports[route.port];
    route.src = peer->bgp->next_hop;
    route = route_reverse(&route, link);
    struct static_hop hop = {device_port_facing(device, link), route.next_hop, route.link_ip};
    if (!static_route_to(device->node, &route.dst))
        static_route_add(device->node,
                         (struct static_route_config){.prefix = prefix_of_host(&route.dst),
                                                      .primary = hop,
                                                      .resolves_on_use = true});
}

static void add_to_device(struct device *device, const struct node_config *peer)
{
    struct node_config *node = device->node;
    for (size_t i = 0; peer->bgp && i < peer->bgp->neighbor_count; i++)
        if (!peer->bgp->neighbors[i].is_emulated)
            add_neighbor(device, peer, &peer->bgp->neighbors[i]);
    if (!peer->bgp || !node->bgp)
        return;
    device_port_facing(device, &peer->ports[0]);
    add_route_to(device, peer);
    for (size_t i = 0; i < peer->bgp->route_count; i++) {
        const struct bgp_route_config *peers = &peer->bgp->routes[i];
        if (bgp_config_peers_with_device(peer))
            device_add_part(
                device, (struct device_part){.kind = "routes", .peer = peer, .peer_config = peers});
        /* The peer's trees are the last that the device got. */
        if (peers->has_bfd)
            add_bfd_route(peers, node->tree_count - peer->tree_count, node->bgp);
    }
}

void bgp_device_match(struct device *device, const struct node_config *peer)
{
    const struct bgp_config *config = device->node->bgp;
    for (size_t i = 0; config && peer->bgp && i < peer->bgp->neighbor_count; i++) {
        const struct bgp_neighbor_config *peers = &peer->bgp->neighbors[i];
        for (size_t own = 0; own < config->neighbor_count; own++)
            if (ip_equal(&config->neighbors[own].peering.local, &peers->peering.remote) &&
                ip_equal(&config->neighbors[own].peering.remote, &peers->peering.local))
                add_part(device, peer, peers, own);
    }
}

/* BGP itself runs on the host's TCP. */
static bool needs_frames(const struct profile *profile)
{
    return profile_route_bfd_count(profile) > 0;
}

const struct profile_protocol bgp_profile_protocol = {
    .node_keys = WORDS("bgp"),
    .read_node = bgp_config_read,
    .check = bgp_configs_check,
    .needs_frames = needs_frames,
    .add_to_device = add_to_device,
};
