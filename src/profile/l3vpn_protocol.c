/* L3VPN in the protocol table: how the PEs of a profile reach one another, and the device. */

#include "base/memory.h"
#include "profile/bgp_config.h"
#include "profile/device.h"
#include "profile/l3vpn_config.h"
#include "profile/protocol.h"
#include "profile/route.h"

bool profile_has_l3vpn(const struct profile *profile)
{
    for (size_t n = 0; n < profile->node_count; n++)
        if (profile->nodes[n].l3vpn)
            return true;
    return false;
}

const struct ip_addr *port_gateway(const struct port_config *port, uint8_t family)
{
    return address_list_ip(&port->gateways, family);
}

const struct port_config *profile_port_of(const struct profile *profile, const struct ip_addr *ce,
                                          size_t *node)
{
    for (size_t n = 0; n < profile->node_count; n++) {
        for (size_t i = 0; i < profile->nodes[n].port_count; i++) {
            if (!address_list_has(&profile->nodes[n].ports[i].addresses, ce))
                continue;
            if (node)
                *node = n;
            return &profile->nodes[n].ports[i];
        }
    }
    return NULL;
}

const struct l3vpn_peer *l3vpn_device_peer(const struct profile *profile,
                                           const struct l3vpn_config *config)
{
    for (size_t i = 0; config && i < config->peer_count; i++)
        if (config->peers[i].pe == profile->dut.l3vpn && config->peers[i].port != NO_PORT)
            return &config->peers[i];
    return NULL;
}

static bool faces_core(const struct node_config *node, size_t port)
{
    for (size_t i = 0; i < node->l3vpn->site_count; i++)
        if (node->l3vpn->sites[i].port == port)
            return false;
    return true;
}

/* To one of the addresses on a subnet of ours. A NULL cable is any. */
static void find_neighbor(const struct node_config *node, const struct address_list *theirs,
                          const char *cable, struct l3vpn_peer *peer)
{
    for (size_t port = 0; port < node->port_count && peer->port == NO_PORT; port++) {
        if (!faces_core(node, port) ||
            (cable && strcmp(cable, port_config_cable(&node->ports[port])) != 0))
            continue;
        for (size_t i = theirs->count; i-- > 0;) {
            const struct ip_addr *address = &theirs->items[i].address;
            if (address->family == IPV6 &&
                address_list_covers(&node->ports[port].addresses, address)) {
                peer->port = port;
                peer->next_hop = *address;
            }
        }
    }
}

static void find_gateway(const struct node_config *node, struct l3vpn_peer *peer)
{
    for (size_t port = 0; port < node->port_count && peer->port == NO_PORT; port++) {
        const struct ip_addr *gateway = port_gateway(&node->ports[port], IPV6);
        if (gateway && faces_core(node, port)) {
            peer->port = port;
            peer->next_hop = *gateway;
        }
    }
}

static struct l3vpn_peer *add_peer(struct l3vpn_config *config, const struct l3vpn_config *other,
                                   bool by_bgp)
{
    config->peers = grow_array(config->peers, config->peer_count, sizeof *config->peers);
    config->peers[config->peer_count] =
        (struct l3vpn_peer){.pe = other, .port = NO_PORT, .by_bgp = by_bgp};
    return &config->peers[config->peer_count++];
}

static bool device_has_bgp(const struct profile *profile)
{
    for (size_t n = 0; n < profile->node_count; n++)
        if (bgp_config_peers_with_device(&profile->nodes[n]))
            return true;
    return false;
}

static bool check_apart(const struct profile *profile, const struct l3vpn_config *a,
                        const struct l3vpn_config *b, struct error *error)
{
    return (!prefix_contains(&a->locator, &b->locator.address) &&
            !prefix_contains(&b->locator, &a->locator.address)) ||
           profile_fail(profile, a->line, error,
                        "l3vpn: the locator overlaps that of the PE on line %zu", b->line);
}

static bool check_families(const struct profile *profile, const struct node_config *node,
                           struct error *error)
{
    unsigned families = 0;
    for (size_t i = 0; node->bgp && i < node->bgp->neighbor_count; i++)
        families |= node->bgp->neighbors[i].families;
    return !node->bgp || families & (BGP_FAMILY_BIT(BGP_VPNV4) | BGP_FAMILY_BIT(BGP_VPNV6)) ||
           profile_fail(profile, node->l3vpn->line, error,
                        "l3vpn: no BGP session of this node carries VPN routes; set "
                        "'families: [vpnv4, vpnv6]' under 'bgp'");
}

static bool link_node(const struct profile *profile, const struct node_config *node,
                      struct error *error)
{
    for (const struct node_config *other = profile->nodes;
         other < profile->nodes + profile->node_count; other++) {
        if (other == node || !other->l3vpn)
            continue;
        if (!check_apart(profile, node->l3vpn, other->l3vpn, error))
            return false;
        struct l3vpn_peer *peer = add_peer(node->l3vpn, other->l3vpn, node->bgp && other->bgp);
        for (size_t i = 0; i < other->port_count; i++)
            find_neighbor(node, &other->ports[i].addresses, port_config_cable(&other->ports[i]),
                          peer);
        find_gateway(node, peer);
    }
    if (!profile->dut.l3vpn)
        return true;
    struct l3vpn_peer *peer =
        add_peer(node->l3vpn, profile->dut.l3vpn, node->bgp && device_has_bgp(profile));
    find_neighbor(node, &profile->dut.addresses, NULL, peer);
    find_gateway(node, peer);
    return check_apart(profile, node->l3vpn, profile->dut.l3vpn, error);
}

static bool check_device(const struct profile *profile, struct error *error)
{
    const struct l3vpn_config *device = profile->dut.l3vpn;
    bool reached = false, has_bgp = device_has_bgp(profile);
    for (size_t n = 0; n < profile->node_count; n++)
        reached |= l3vpn_device_peer(profile, profile->nodes[n].l3vpn) != NULL;
    if (!reached)
        return profile_fail(profile, device->line, error,
                            "dut.l3vpn: needs a node with 'l3vpn' and a port that has an IPv6 "
                            "address of dut.ip on its subnet, or an IPv6 gateway");
    for (const struct site_config *site = device->sites; site < device->sites + device->site_count;
         site++) {
        const struct port_config *port = profile_port_of(profile, &site->ce, NULL);
        if (!port || !port_gateway(port, site->ce.family))
            return profile_fail(profile, site->line, error,
                                "dut.l3vpn: no node has a port with the CE's address %s, and "
                                "the device's as its 'gateway'",
                                ip_text(&site->ce).s);
        if (!site->sids_given && !has_bgp)
            return profile_fail(profile, site->line, error,
                                "dut.l3vpn: without BGP, a site needs its 'sid', and "
                                "'reroute-sid' unless 'reroute' is argument or none");
    }
    return true;
}

/* Finds the routes between the PEs. */
static bool link_pes(struct profile *profile, struct error *error)
{
    for (size_t n = 0; n < profile->node_count; n++)
        if (profile->nodes[n].l3vpn && (!check_families(profile, &profile->nodes[n], error) ||
                                        !link_node(profile, &profile->nodes[n], error)))
            return false;
    return !profile->dut.l3vpn || check_device(profile, error);
}

/* The device's port that faces ours, with this address on our subnet. */
static size_t add_port(struct device *device, const struct port_config *port,
                       const struct ip_addr *address)
{
    size_t index = device_port_facing(device, port);
    struct address_list *own = &device->node->ports[index].addresses;
    const struct ip_prefix *subnet = address_list_first(&port->addresses, address->family);
    if (subnet && !address_list_has(own, address) && own->count < MAX_ADDRESSES)
        own->items[own->count++] = (struct ip_prefix){*address, subnet->length};
    return index;
}

static void *copy_of(const void *items, size_t count, size_t size)
{
    void *copy = allocate(count, size);
    return count ? memcpy(copy, items, count * size) : copy;
}

static void add_site(struct device *device, size_t index)
{
    struct site_config *site = &device->node->l3vpn->sites[index];
    const struct port_config *link = profile_port_of(device->tester, &site->ce, NULL);
    /* The CE's gateway is the device itself. */
    const struct ip_addr *own = port_gateway(link, site->ce.family);
    site->port = add_port(device, link, own);
    device_add_part(device, (struct device_part){.kind = "sites",
                                                 .index = index,
                                                 .link = link,
                                                 .route = {.src = *own, .link_ip = *own}});
}

static void add_device_peer(struct device *device, const struct node_config *node)
{
    const struct l3vpn_peer *peers = l3vpn_device_peer(device->tester, node->l3vpn);
    if (!peers)
        return;
    const struct port_config *link = &node->ports[peers->port];
    const struct ip_prefix *address = address_list_first(&link->addresses, IPV6);
    struct device_part *part =
        device_add_part(device, (struct device_part){.kind = "l3vpn",
                                                     .peer = node,
                                                     .peer_config = peers,
                                                     .link = link,
                                                     .route.link_ip = peers->next_hop});
    if (!address)
        return;
    struct l3vpn_peer *peer = add_peer(device->node->l3vpn, node->l3vpn, peers->by_bgp);
    peer->port = add_port(device, link, &peers->next_hop);
    peer->next_hop = part->route.next_hop = address->address;
}

/* The device is the PE that `dut.l3vpn` describes. */
static void complete_device(struct device *device)
{
    const struct l3vpn_config *described = device->tester->dut.l3vpn;
    if (!described)
        return;
    struct l3vpn_config *config = device->node->l3vpn = copy_of(described, 1, sizeof *config);
    config->vrfs = copy_of(described->vrfs, config->vrf_count, sizeof *config->vrfs);
    config->sites = copy_of(described->sites, config->site_count, sizeof *config->sites);
    for (size_t i = 0; i < config->site_count; i++)
        add_site(device, i);
    for (size_t n = 0; n < device->tester->node_count; n++)
        add_device_peer(device, &device->tester->nodes[n]);
}

static void read_node(const struct section *owner, UNUSED struct profile *profile,
                      struct node_config *node)
{
    node->l3vpn = l3vpn_config_read(owner, node);
}

const struct profile_protocol l3vpn_profile_protocol = {
    .node_keys = WORDS("l3vpn"),
    .read_node = read_node,
    .check = link_pes,
    .needs_frames = profile_has_l3vpn,
    .complete_device = complete_device,
    .joins_device_last = true,
};
