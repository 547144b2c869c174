#include "profile/route.h"

#include <stdlib.h>

#include "base/memory.h"

bool address_list_covers(const struct address_list *list, const struct ip_addr *ip)
{
    return address_list_on_subnet(list, ip) != NULL;
}

const struct ip_addr *address_list_ip(const struct address_list *list, uint8_t family)
{
    const struct ip_prefix *first = address_list_first(list, family);
    return first ? &first->address : NULL;
}

const struct ip_prefix *port_address_near(const struct port_config *port, const struct ip_addr *ip)
{
    const struct ip_prefix *found = address_list_on_subnet(&port->addresses, ip);
    return found ? found : address_list_first(&port->addresses, ip->family);
}

struct route_list {
    struct port_route *items;
    size_t count;
};

static void add_route(struct route_list *list, struct port_route route)
{
    list->items = grow_array(list->items, list->count, sizeof route);
    list->items[list->count++] = route;
}

/* An address without a prefix length reaches its whole family, unless the port has a gateway. */
static void add_subnets(struct route_list *list, const struct port_config *port, size_t index)
{
    const struct address_list *own = &port->addresses;
    for (const struct ip_prefix *item = own->items; item < own->items + own->count; item++)
        add_route(list,
                  (struct port_route){.prefix = *item, .port = index, .link_ip = item->address});
    for (const struct ip_prefix *item = own->items; item < own->items + own->count; item++) {
        uint8_t family = item->address.family;
        if (item == address_list_first(own, family) &&
            item->length == ip_size(&item->address) * 8 &&
            !address_list_first(&port->gateways, family))
            add_route(list, (struct port_route){.prefix.address.family = family,
                                                .port = index,
                                                .link_ip = item->address});
    }
}

static void add_gateway(struct route_list *list, const struct port_config *port, size_t index,
                        uint8_t family)
{
    const struct ip_addr *via = address_list_ip(&port->gateways, family);
    if (!via)
        via = address_list_ip(&port->gateways, 0);
    const struct ip_prefix *own = via ? port_address_near(port, via) : NULL;
    if (own)
        add_route(
            list,
            (struct port_route){
                {.address.family = family}, index, *via, own->address, via->family != family});
}

size_t port_routes_of(const struct node_config *node, struct port_route **routes)
{
    struct route_list list = {0};
    for (size_t i = 0; i < node->port_count; i++)
        add_subnets(&list, &node->ports[i], i);
    for (size_t i = 0; i < node->port_count; i++) {
        add_gateway(&list, &node->ports[i], i, IPV4);
        add_gateway(&list, &node->ports[i], i, IPV6);
    }
    *routes = list.items;
    return list.count;
}

static void choose_destination(const struct section *item, const struct profile *profile,
                               struct route *route)
{
    static const uint8_t families[] = {0, IPV4, IPV6};
    uint8_t family = families[section_word(item, "family", WORDS("ipv4", "ipv6"), -1) + 1];
    uint8_t preferred = route->dst.family;
    *route = (struct route){0};
    section_ip(item, "src", &route->src);
    section_ip(item, "dst", &route->dst);
    if (!family)
        family = route->src.family ? route->src.family : route->dst.family;
    if (family)
        preferred = family;
    const struct ip_addr *device = address_list_ip(&profile->dut.addresses, preferred);
    if (!route->dst.family && device)
        route->dst = *device;
    if (!route->dst.family)
        section_fail(item, "dst", "missing, and dut.ip has no %saddress to use instead",
                     preferred ? text_format("IPv%u ", preferred).s : "");
    else if (!ip_is_host(&route->dst))
        section_fail(item, "dst", "expected a host's address, got %s", ip_text(&route->dst).s);
    else if (route->src.family && !ip_is_host(&route->src))
        section_fail(item, "src", "expected a host's address, got %s", ip_text(&route->src).s);
    else if ((family && family != route->dst.family) ||
             (route->src.family && family != route->src.family))
        section_fail(item, "dst", "src, dst and family must agree on IPv4 or IPv6");
}

static void choose_port(const struct section *item, const struct node_config *node,
                        enum route_kind kind, struct route *route)
{
    const char *wanted = section_string(item, "port");
    struct port_route *routes = NULL;
    size_t count = port_routes_of(node, &routes);
    bool found = false;
    for (const struct port_route *way = routes; !found && way < routes + count; way++) {
        found = prefix_contains(&way->prefix, &route->dst) &&
                (!way->is_for_labels || kind == ROUTE_LABELS) &&
                (!wanted || strcmp(wanted, node->ports[way->port].name) == 0);
        route->port = way->port;
        route->next_hop = way->via.family ? way->via : route->dst;
        route->link_ip = way->link_ip;
    }
    free(routes);
    if (found)
        return;
    if (wanted && port_config_find(node, wanted) == node->port_count)
        section_fail(item, "port", "this node has no port named %s", text_quoted(wanted).s);
    section_fail(item, "dst",
                 "%s is on no local subnet, and no gateway leads to it; correct the addresses, or "
                 "set 'gateway' beside the local ip",
                 ip_text(&route->dst).s);
}

void route_read(const struct section *item, const struct profile *profile,
                const struct node_config *node, enum route_kind kind, struct route *route)
{
    choose_destination(item, profile, route);
    choose_port(item, node, kind, route);
    if (item->reader->failed)
        return;
    const struct ip_prefix *loopback =
        kind == ROUTE_ONE_HOP ? NULL : address_list_first(&node->loopbacks, route->dst.family);
    if (!route->src.family)
        route->src = loopback ? loopback->address : route->link_ip;
    if (route->src.family != route->dst.family)
        section_fail(item, "src", "missing, and this node has no IPv%u address to use instead",
                     route->dst.family);
}

struct route route_reverse(const struct route *route, const struct port_config *port)
{
    bool on_link = route->src.family == route->link_ip.family &&
                   address_list_covers(&port->addresses, &route->src);
    return (struct route){.src = route->dst,
                          .dst = route->src,
                          .next_hop = on_link ? route->src : route->link_ip,
                          .link_ip = route->next_hop};
}

bool route_towards(const struct node_config *node, const struct ip_addr *peer, enum route_kind kind,
                   struct route *route)
{
    struct error unwanted;
    struct reader reader = {.source = "", .error = &unwanted};
    struct profile towards = {.dut.addresses = {{{*peer, 0}}, 1}};
    *route = (struct route){0};
    route_read(&(struct section){.reader = &reader}, &towards, node, kind, route);
    return !reader.failed;
}

void static_route_add(struct node_config *node, struct static_route_config route)
{
    node->static_routes = grow_array(node->static_routes, node->static_route_count, sizeof route);
    node->static_routes[node->static_route_count++] = route;
}

bool static_route_to(const struct node_config *node, const struct ip_addr *host)
{
    for (size_t i = 0; i < node->static_route_count; i++)
        if (node->static_routes[i].prefix.length == 8 * ip_size(host) &&
            ip_equal(&node->static_routes[i].prefix.address, host))
            return true;
    return false;
}
