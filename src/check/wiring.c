#include "check/wiring.h"

#include <stdlib.h>

#include "base/memory.h"
#include "lab/lab.h"
#include "profile/egress_config.h"
#include "profile/l3vpn_config.h"
#include "profile/p2mp_entry.h"
#include "profile/route.h"

bool wiring_leads_out(const struct wiring *wiring, const struct port_config *port)
{
    for (size_t i = 0; i < wiring->outlet_count; i++)
        if (wiring->outlets[i].port == port)
            return true;
    return false;
}

static int cable_order(const struct outlet *a, const struct outlet *b)
{
    return strverscmp(port_config_cable(a->port), port_config_cable(b->port));
}

static void find_outlets(struct wiring *wiring, const struct profile *mirror,
                         const struct node_config *node)
{
    for (size_t i = 0; i < node->port_count; i++) {
        struct outlet outlet = {node, &node->ports[i],
                                &node->circuits[circuit_config_of_port(node, i)], true};
        if (lab_port_stays_inside(wiring->profile, mirror, node, outlet.port, false))
            continue;
        wiring->outlets = grow_array(wiring->outlets, wiring->outlet_count, sizeof outlet);
        struct outlet *place = &wiring->outlets[wiring->outlet_count++];
        for (; place > wiring->outlets && cable_order(&place[-1], &outlet) > 0; place--)
            *place = place[-1];
        outlet.is_first = place == wiring->outlets || cable_order(&place[-1], &outlet) != 0;
        *place = outlet;
    }
}

static struct ip_prefix alone(const struct ip_addr *ip)
{
    return (struct ip_prefix){*ip, (uint8_t)(8 * ip_size(ip))};
}

/* Our address on the subnet of `ip`, or else the first of its family, or NULL. */
static const struct ip_prefix *address_near(const struct port_config *port,
                                            const struct ip_addr *ip)
{
    const struct ip_prefix *found = NULL;
    for (size_t i = 0; i < port->addresses.count; i++) {
        const struct ip_prefix *own = &port->addresses.items[i];
        if (prefix_contains(own, ip))
            return own;
        if (!found && own->address.family == ip->family)
            found = own;
    }
    return found;
}

static void add_hop(struct wiring *wiring, const struct port_config *port, const struct ip_addr *ip,
                    bool is_device)
{
    const struct ip_prefix *ours = address_near(port, ip);
    if (!ours || !wiring_leads_out(wiring, port) || profile_port_of(wiring->profile, ip, NULL))
        return;
    for (size_t i = 0; i < wiring->profile->dut.addresses.count; i++)
        is_device |= ip_equal(&wiring->profile->dut.addresses.items[i].address, ip);
    for (struct far_end *hop = wiring->hops; hop < wiring->hops + wiring->hop_count; hop++) {
        if (ip_equal(&hop->address.address, ip) && vlan_same(&hop->port->vlans, &port->vlans) &&
            strcmp(port_config_cable(hop->port), port_config_cable(port)) == 0) {
            hop->is_device |= is_device;
            return;
        }
    }
    wiring->hops = grow_array(wiring->hops, wiring->hop_count, sizeof *wiring->hops);
    wiring->hops[wiring->hop_count++] =
        (struct far_end){port, {*ip, ours->length}, ours->address, is_device};
}

static void add_route(struct wiring *wiring, const struct node_config *node,
                      const struct route *route)
{
    add_hop(wiring, &node->ports[route->port], &route->next_hop,
            ip_equal(&route->next_hop, &route->dst));
}

static void find_egress_hops(struct wiring *wiring, const struct egress_config *egress)
{
    for (const struct egress_link *link = egress->links; link < egress->links + EGRESS_LINKS;
         link++) {
        for (int end = 0; end < 2 && link->exists && link->addresses[0].address.family; end++) {
            const struct port_config *port =
                profile_port_of(wiring->profile, &link->addresses[end].address, NULL);
            if (port)
                add_hop(wiring, port, &link->addresses[!end].address, true);
        }
    }
}

static void find_hops(struct wiring *wiring, const struct node_config *node)
{
    const struct profile *profile = wiring->profile;
    for (size_t i = 0; i < node->session_count; i++) {
        const struct bfd_config *session = &node->sessions[i];
        if (i == 0 || session->entry != session[-1].entry)
            add_hop(wiring, &node->ports[session->entry->port], &session->next_hop,
                    ip_equal(&session->next_hop, &session->path.remote.ip));
    }
    for (size_t i = 0; i < node->tree_count; i++)
        add_route(wiring, node, &node->trees[i].route);
    for (size_t i = 0; node->bgp && i < node->bgp->neighbor_count; i++) {
        const struct bgp_neighbor_config *neighbor = &node->bgp->neighbors[i];
        struct route way;
        if (!neighbor->is_emulated &&
            route_towards(node, &neighbor->peering.remote, ROUTE_IP, &way))
            add_route(wiring, node, &way);
    }
    const struct l3vpn_peer *peer = l3vpn_device_peer(profile, node->l3vpn);
    if (peer)
        add_hop(wiring, &node->ports[peer->port], &peer->next_hop, false);
    for (const struct port_config *port = node->ports; port < node->ports + node->port_count;
         port++)
        for (size_t i = 0; i < port->gateways.count; i++)
            add_hop(wiring, port, &port->gateways.items[i].address, false);
}

/* The gateway of a site's CE is the device itself. */
static void find_site_hops(struct wiring *wiring, const struct l3vpn_config *device)
{
    for (size_t i = 0; i < device->site_count; i++) {
        const struct ip_addr *ce = &device->sites[i].ce;
        const struct port_config *port = profile_port_of(wiring->profile, ce, NULL);
        add_hop(wiring, port, port_gateway(port, ce->family), true);
    }
}

static void add_need(struct wiring *wiring, struct host_need need)
{
    for (size_t i = 0; i < wiring->need_count; i++)
        if (ip_equal(&wiring->needs[i].prefix.address, &need.prefix.address))
            return;
    wiring->needs = grow_array(wiring->needs, wiring->need_count, sizeof need);
    wiring->needs[wiring->need_count++] = need;
}

static void need_address(struct wiring *wiring, const struct ip_addr *ip)
{
    const struct port_config *port = profile_port_of(wiring->profile, ip, NULL);
    if (port && wiring_leads_out(wiring, port))
        add_need(wiring, (struct host_need){{*ip, address_near(port, ip)->length}, port, {0}});
    else if (!ip_is_loopback(ip))
        add_need(wiring, (struct host_need){.prefix = alone(ip)});
}

/* The host's TCP must find the device by itself. */
static void need_way(struct wiring *wiring, const struct node_config *node,
                     const struct ip_addr *device)
{
    struct route way;
    if (wiring->profile->egress) {
        /* The emulated PLR forwards no TCP, so the host takes its place on the device's links. */
        for (size_t i = 0; i < wiring->hop_count; i++) {
            const struct far_end *hop = &wiring->hops[i];
            need_address(wiring, &hop->ours);
            add_need(wiring, (struct host_need){alone(device), hop->port, hop->address.address});
        }
    } else if (route_towards(node, device, ROUTE_IP, &way) &&
               wiring_leads_out(wiring, &node->ports[way.port])) {
        need_address(wiring, &way.link_ip);
        if (!ip_equal(&way.next_hop, device))
            add_need(wiring,
                     (struct host_need){alone(device), &node->ports[way.port], way.next_hop});
    }
}

struct wiring wiring_of(const struct profile *profile)
{
    struct wiring wiring = {.profile = profile};
    const struct node_config *end = profile->nodes + profile->node_count;
    struct profile *mirror = profile_mirror(profile);
    for (const struct node_config *node = profile->nodes; node < end; node++)
        find_outlets(&wiring, mirror, node);
    profile_free(mirror);
    if (profile->egress)
        find_egress_hops(&wiring, profile->egress);
    for (const struct node_config *node = profile->nodes; node < end; node++)
        find_hops(&wiring, node);
    if (profile->dut.l3vpn)
        find_site_hops(&wiring, profile->dut.l3vpn);
    for (const struct node_config *node = profile->nodes; node < end; node++) {
        for (size_t i = 0; node->bgp && i < node->bgp->neighbor_count; i++) {
            const struct bgp_neighbor_config *neighbor = &node->bgp->neighbors[i];
            need_address(&wiring, &neighbor->peering.local);
            if (!neighbor->is_emulated)
                need_way(&wiring, node, &neighbor->peering.remote);
        }
    }
    return wiring;
}

void wiring_clear(struct wiring *wiring)
{
    free(wiring->outlets);
    free(wiring->hops);
    free(wiring->needs);
}

const struct segment_config *wiring_segment_at(const struct wiring *wiring,
                                               const struct outlet *outlet,
                                               const struct node_config **pe)
{
    const struct profile *profile = wiring->profile;
    for (*pe = profile->nodes; *pe < profile->nodes + profile->node_count; ++*pe) {
        for (size_t i = 0; (*pe)->evpn && i < (*pe)->evpn->segment_count; i++) {
            const struct segment_config *segment = &(*pe)->evpn->segments[i];
            struct segment_site site = segment_site_of(profile, *pe, segment);
            if (site.ce && &site.ce->circuits[site.circuit] == outlet->circuit &&
                segment_has_device(profile, *pe, segment))
                return segment;
        }
    }
    return NULL;
}
