#include "node/core/forwarder.h"

#include <errno.h>
#include <stdlib.h>

#include "base/memory.h"

enum { DEEPEST_RECIRCULATION = 4 };

void forwarder_clear(struct forwarder *forwarder)
{
    prefix_table_clear(&forwarder->routes, free);
    while (forwarder->adjacencies) {
        struct adjacency *hop = forwarder->adjacencies;
        forwarder->adjacencies = hop->next;
        free(hop);
    }
}

/* Our address to ask from: on the neighbor's subnet, or else any of its family. */
static struct ip_addr asker_for(const struct interface *interface, const struct ip_addr *address)
{
    const struct address_list *own = &interface->config->addresses;
    struct ip_addr asker = {.family = address->family};
    for (const struct ip_prefix *item = own->items; item < own->items + own->count; item++) {
        if (prefix_contains(item, address))
            return item->address;
        if (item->address.family == address->family)
            asker = item->address;
    }
    return asker;
}

struct adjacency *forwarder_adjacency(struct forwarder *forwarder, struct interface *interface,
                                      const struct ip_addr *address)
{
    for (struct adjacency *hop = forwarder->adjacencies; hop; hop = hop->next)
        if (hop->interface == interface && ip_equal(&hop->neighbor->ip, address))
            return hop;
    struct ip_addr asker = asker_for(interface, address);
    struct adjacency *hop = allocate(1, sizeof *hop);
    *hop = (struct adjacency){.interface = interface,
                              .neighbor = interface_resolve(interface, address, &asker, NULL),
                              .next = forwarder->adjacencies};
    forwarder->adjacencies = hop;
    return hop;
}

static void add_route(struct forwarder *forwarder, struct underlay_route route)
{
    struct underlay_route *kept = allocate(1, sizeof *kept);
    *kept = route;
    free(prefix_table_set(&forwarder->routes, &route.prefix, kept));
}

void forwarder_route(struct forwarder *forwarder, const struct ip_prefix *prefix,
                     struct adjacency *primary, struct adjacency *backup)
{
    add_route(forwarder,
              (struct underlay_route){.prefix = *prefix, .primary = primary, .backup = backup});
}

void forwarder_own(struct forwarder *forwarder, const struct ip_prefix *prefix,
                   struct local_handler handler)
{
    add_route(forwarder, (struct underlay_route){.prefix = *prefix, .local = handler});
}

void forwarder_remove(struct forwarder *forwarder, const struct ip_prefix *prefix)
{
    free(prefix_table_set(&forwarder->routes, prefix, NULL));
}

bool adjacency_is_usable(const struct adjacency *hop)
{
    return hop && !hop->down && interface_is_up(hop->interface) && hop->neighbor->resolved;
}

void adjacency_send(const struct adjacency *hop, const struct ip_packet *packet, uint8_t ttl)
{
    uint8_t bytes[LARGEST_FORWARDED_FRAME];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    struct ethernet_header link = interface_link_to(hop->interface, &hop->neighbor->mac);
    link.type = ethernet_type_for(&packet->header.dst);
    ethernet_write(&writer, &link);
    ip_packet_write(&writer, packet, ttl);
    if (writer.overflow)
        port_note_unsent(hop->interface->port, packet->size, EMSGSIZE);
    else
        interface_send(hop->interface, bytes, writer.size);
}

static enum forwarding deliver_locally(struct forwarder *forwarder, struct local_handler handler,
                                       struct interface *from, const struct ip_packet *packet)
{
    if (forwarder->depth >= DEEPEST_RECIRCULATION)
        return DROPPED_HOP_LIMIT;
    forwarder->depth++;
    handler.take(handler.context, from, packet);
    forwarder->depth--;
    return FORWARDED_LOCALLY;
}

static enum forwarding follow(struct forwarder *forwarder, const struct underlay_route *route,
                              struct interface *from, const struct ip_packet *packet)
{
    if (!route)
        return DROPPED_NO_ROUTE;
    if (route->local.take)
        return deliver_locally(forwarder, route->local, from, packet);
    if (from && packet->header.ttl <= 1)
        return DROPPED_HOP_LIMIT;
    const struct adjacency *hop =
        adjacency_is_usable(route->primary) ? route->primary : route->backup;
    if (!adjacency_is_usable(hop))
        return DROPPED_NEXT_HOP_DOWN;
    adjacency_send(hop, packet, (uint8_t)(packet->header.ttl - (from != NULL)));
    return hop == route->primary ? FORWARDED_PRIMARY : FORWARDED_BACKUP;
}

static bool stays_on_link(const struct ip_addr *ip)
{
    return !ip_is_host(ip) ||
           (ip->family == IPV6 && ip->bytes[0] == 0xfe && (ip->bytes[1] & 0xc0) == 0x80);
}

bool forwarder_hear(struct forwarder *forwarder, struct interface *interface,
                    const struct timed_frame *frame)
{
    struct cursor cursor = cursor_over(frame->data, frame->size, frame->wire_size);
    struct ethernet_header link;
    struct ip_packet packet;
    if (!forwarder->routes.entries.count)
        return false;
    ethernet_read(&cursor, &link);
    if (mac_is_group(&link.dst) || !ip_packet_read_frame(cursor, link.type, &packet) ||
        stays_on_link(&packet.header.dst))
        return false;
    const struct underlay_route *route = prefix_table_match(&forwarder->routes, &packet.header.dst);
    if (!route || (!route->local.take && interface_owns(interface, &packet.header.dst)))
        return false;
    enum forwarding outcome = follow(forwarder, route, interface, &packet);
    forwarder->counts[outcome]++;
    if (outcome != FORWARDED_LOCALLY && forwarder->watcher.saw)
        forwarder->watcher.saw(forwarder->watcher.context, &packet, outcome);
    return true;
}

enum forwarding forwarder_send(struct forwarder *forwarder, const uint8_t *bytes, size_t size)
{
    struct cursor cursor = cursor_over(bytes, size, 0);
    struct ip_packet packet;
    const struct underlay_route *route = NULL;
    if (ip_packet_read(cursor, peek_u8(&cursor) >> 4 == IPV6 ? IPV6 : IPV4, &packet))
        route = prefix_table_match(&forwarder->routes, &packet.header.dst);
    enum forwarding outcome = follow(forwarder, route, NULL, &packet);
    forwarder->counts[outcome]++;
    return outcome;
}
