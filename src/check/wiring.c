#include "check/wiring.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/prefix_table.h"
#include "lab/lab.h"
#include "profile/egress_config.h"
#include "profile/l3vpn_config.h"
#include "profile/route.h"

bool wiring_is_external(const struct wiring *wiring, const struct port_config *port)
{
    for (size_t i = 0; i < wiring->port_count; i++)
        if (wiring->ports[i].port == port)
            return true;
    return false;
}

static int cable_order(const struct external_port *a, const struct external_port *b)
{
    return strverscmp(port_config_cable(a->port), port_config_cable(b->port));
}

static void find_external_ports(struct wiring *wiring, const struct node_config *node)
{
    for (size_t i = 0; i < node->port_count; i++) {
        struct external_port external = {node, &node->ports[i],
                                         &node->circuits[circuit_config_of_port(node, i)], true};
        if (lab_port_stays_inside(wiring->profile, wiring->device->config, node, external.port,
                                  false))
            continue;
        wiring->ports = grow_array(wiring->ports, wiring->port_count, sizeof external);
        struct external_port *place = &wiring->ports[wiring->port_count++];
        for (; place > wiring->ports && cable_order(&place[-1], &external) > 0; place--)
            *place = place[-1];
        external.is_first = place == wiring->ports || cable_order(&place[-1], &external) != 0;
        *place = external;
    }
}

static void add_neighbor(struct wiring *wiring, const struct device_part *part)
{
    const struct port_config *port = part->link;
    const struct ip_addr *ip = &part->route.link_ip;
    const struct ip_prefix *ours = port_address_near(port, ip);
    if (!ours || !wiring_is_external(wiring, port) || profile_port_of(wiring->profile, ip, NULL))
        return;
    bool is_device =
        ip_equal(ip, &part->route.src) || address_list_has(&wiring->profile->dut.addresses, ip);
    for (struct link_neighbor *neighbor = wiring->neighbors;
         neighbor < wiring->neighbors + wiring->neighbor_count; neighbor++) {
        if (ip_equal(&neighbor->address.address, ip) &&
            port_config_same_link(neighbor->port, port)) {
            neighbor->is_device |= is_device;
            return;
        }
    }
    wiring->neighbors =
        grow_array(wiring->neighbors, wiring->neighbor_count, sizeof *wiring->neighbors);
    wiring->neighbors[wiring->neighbor_count++] =
        (struct link_neighbor){port, {*ip, ours->length}, ours->address, is_device};
}

/* An address, or with `via` a route. */
static void add_need(struct wiring *wiring, struct ip_prefix prefix, const struct port_config *port,
                     const struct ip_addr *via)
{
    for (size_t i = 0; i < wiring->need_count; i++)
        if (ip_equal(&wiring->needs[i].prefix.address, &prefix.address))
            return;
    struct host_need need = {
        .prefix = prefix, .port = port, .via = via ? *via : (struct ip_addr){0}};
    snprintf(need.command, sizeof need.command, "sudo ip %s add %.49s%s%.45s dev %.64s",
             via ? "route" : "address", cidr_text(&prefix).s, via ? " via " : "",
             via ? ip_text(via).s : "", host_need_interface(&need).s);
    wiring->needs = grow_array(wiring->needs, wiring->need_count, sizeof need);
    wiring->needs[wiring->need_count++] = need;
}

static void need_address(struct wiring *wiring, const struct ip_addr *ip)
{
    const struct port_config *port = profile_port_of(wiring->profile, ip, NULL);
    if (port && wiring_is_external(wiring, port))
        add_need(wiring, (struct ip_prefix){*ip, port_address_near(port, ip)->length}, port, NULL);
    else if (!ip_is_loopback(ip))
        add_need(wiring, prefix_of_host(ip), NULL, NULL);
}

/* BGP uses the host's TCP, so the host needs its own route to the device. */
static void need_route(struct wiring *wiring, const struct node_config *node,
                       const struct ip_addr *device)
{
    struct route route;
    if (wiring->profile->egress) {
        /* The emulated PLR forwards no TCP, so the host takes its place on the device's links. */
        for (size_t i = 0; i < wiring->neighbor_count; i++) {
            const struct link_neighbor *neighbor = &wiring->neighbors[i];
            need_address(wiring, &neighbor->ours);
            add_need(wiring, prefix_of_host(device), neighbor->port, &neighbor->address.address);
        }
    } else if (route_towards(node, device, ROUTE_IP, &route) &&
               wiring_is_external(wiring, &node->ports[route.port])) {
        need_address(wiring, &route.link_ip);
        if (!ip_equal(&route.next_hop, device))
            add_need(wiring, prefix_of_host(device), &node->ports[route.port], &route.next_hop);
    }
}

struct wiring wiring_of(const struct profile *profile)
{
    struct wiring wiring = {.profile = profile, .device = device_create(profile)};
    const struct node_config *end = profile->nodes + profile->node_count;
    for (const struct node_config *node = profile->nodes; node < end; node++)
        find_external_ports(&wiring, node);
    for (size_t i = 0; i < wiring.device->part_count; i++)
        if (wiring.device->parts[i].link)
            add_neighbor(&wiring, &wiring.device->parts[i]);
    for (const struct node_config *node = profile->nodes; node < end; node++) {
        for (size_t i = 0; node->bgp && i < node->bgp->neighbor_count; i++) {
            const struct bgp_neighbor_config *neighbor = &node->bgp->neighbors[i];
            need_address(&wiring, &neighbor->peering.local);
            if (!neighbor->is_emulated)
                need_route(&wiring, node, &neighbor->peering.remote);
        }
    }
    return wiring;
}

void wiring_clear(struct wiring *wiring)
{
    device_free(wiring->device);
    free(wiring->ports);
    free(wiring->neighbors);
    free(wiring->needs);
}

const struct segment_config *wiring_segment_at(const struct wiring *wiring,
                                               const struct external_port *external,
                                               const struct node_config **pe)
{
    const struct profile *profile = wiring->profile;
    for (*pe = profile->nodes; *pe < profile->nodes + profile->node_count; ++*pe) {
        for (size_t i = 0; (*pe)->evpn && i < (*pe)->evpn->segment_count; i++) {
            const struct segment_config *segment = &(*pe)->evpn->segments[i];
            struct segment_site site = segment_site_of(profile, *pe, segment);
            if (site.ce && &site.ce->circuits[site.circuit] == external->circuit &&
                segment_has_device(profile, *pe, segment))
                return segment;
        }
    }
    return NULL;
}
