#include "node/core/forwarder.h"

#include <errno.h>

#include "node/core/node.h"

enum { DEEPEST_RECIRCULATION = 4 };

bool neighbor_is_usable(const struct neighbor *neighbor)
{
    return neighbor && neighbor->resolved && interface_is_up(neighbor->interface);
}

static void write_link(struct writer *writer, const struct neighbor *neighbor, uint16_t type)
{
    struct ethernet_header link = interface_link_to(neighbor->interface, &neighbor->mac);
    link.type = type;
    ethernet_write(writer, &link);
}

bool neighbor_send_tunnel(const struct neighbor *neighbor, const struct tunnel_header *tunnel,
                          const uint8_t *payload, size_t size)
{
    uint8_t bytes[LARGEST_FORWARDED_FRAME];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    write_link(&writer, neighbor, tunnel_ethertype(tunnel, 0));
    tunnel_write(&writer, tunnel, payload, size);
    if (writer.overflow)
        return false;
    if (tunnel->kind == TUNNEL_VXLAN || tunnel->kind == TUNNEL_SRV6)
        interface_send_routed(neighbor->interface, bytes, writer.size,
                              tunnel->kind == TUNNEL_VXLAN);
    else
        interface_send(neighbor->interface, bytes, writer.size);
    return true;
}

bool neighbor_send_ip(const struct neighbor *neighbor, const struct ip_packet *packet, uint8_t ttl)
{
    uint8_t bytes[LARGEST_FORWARDED_FRAME];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    write_link(&writer, neighbor, ethernet_type_for(&packet->header.dst));
    ip_packet_write(&writer, packet, ttl);
    if (writer.overflow)
        port_note_unsent(neighbor->interface->port, packet->size, EMSGSIZE);
    else
        interface_send_routed(neighbor->interface, bytes, writer.size, false);
    return !writer.overflow;
}

/* A label may name the space of the next one (RFC 5331 section 3). */
static const struct fib_entry *look_up_labels(const struct fib *fib, struct reception *reception)
{
    const struct mpls_stack *stack = &reception_network(reception)->labels;
    if (mpls_find_roles(stack).gal_count)
        return NULL;
    for (size_t at = reception_next_label(reception, 0), next = 0; at < stack->count; at = next) {
        uint32_t label = stack->entries[at].label;
        next = reception_next_label(reception, at + 1);
        const struct fib_entry *entry =
            next < stack->count ? fib_find(fib, fib_label_key(label, stack->entries[next].label))
                                : NULL;
        reception->label = entry ? next : at;
        if (!entry && !(entry = fib_find(fib, fib_label_key(0, label))) &&
            !(entry = fib_find(fib, fib_label_key(0, FIB_ANY_LABEL))))
            return NULL;
        reception->marks |= entry->marks;
        if (entry->listener.take || fib_path_is_set(&entry->primary))
            return entry;
    }
    return NULL;
}

static const struct fib_entry *look_up_vni(const struct node *node, const struct layer *ip)
{
    const struct layer *vxlan = layer_vxlan(ip);
    if (!vxlan || vxlan[-1].udp.dst_port != node->codepoints->vxlan_port ||
        !(vxlan->vxlan.flags & VXLAN_VALID_VNI))
        return NULL;
    return fib_find(node->fib, fib_vni_key(&ip->ip.dst, vxlan->vxlan.vni));
}

static bool stays_on_link(const struct ip_addr *ip)
{
    return !ip_is_host(ip) ||
           (ip->family == IPV6 && ip->bytes[0] == 0xfe && (ip->bytes[1] & 0xc0) == 0x80);
}

static const struct fib_entry *look_up_address(const struct fib *fib, struct reception *reception)
{
    const struct layer *ip = reception_network(reception);
    const struct ip_addr *dst = &ip->ip.dst;
    const struct fib_entry *end =
        ip[1].kind == LAYER_SRH && ip[1].srh.segments_left && ip[1].srh.segment_count
            ? fib_match(fib, FIB_END_SIDS, dst)
            : NULL;
    if (end && !ip_equal(dst, &ip[1].srh.segments[0])) {
        reception->marks |= end->marks;
        dst = &ip[1].srh.segments[0];
    }
    const struct fib_entry *entry = fib_match(fib, FIB_ROUTES, dst);
    struct ip_packet whole;
    if (!entry || mac_is_group(&reception_link(reception)->dst) || !ip_packet_of(ip, &whole) ||
        stays_on_link(dst))
        return NULL;
    bool is_ours = end || interface_owns(reception->interface, dst);
    return entry->listener.take || !is_ours ? entry : NULL;
}

const struct fib_entry *forwarder_look_up(struct reception *reception)
{
    const struct node *node = reception->interface->node;
    const struct layer *network = reception_network(reception);
    reception->marks = 0;
    if (reception_link(reception)->type == ETHERNET_MPLS && network->kind == LAYER_MPLS)
        return reception->is_bfd ? NULL : look_up_labels(node->fib, reception);
    if (!layer_is_ip(network))
        return NULL;
    const struct fib_entry *entry = reception->is_bfd ? NULL : look_up_vni(node, network);
    if (!entry)
        entry = look_up_address(node->fib, reception);
    reception->marks |= entry ? entry->marks : 0;
    return entry;
}

/* Sets the neighbor and the outgoing label, unless the outcome is a drop. */
static enum forwarding choose_hop(const struct node *node, const struct fib_entry *entry,
                                  const struct ip_addr *dst, const struct neighbor **neighbor,
                                  uint32_t *label)
{
    struct fib_path hop;
    const struct fib_path *chosen = fib_follow(node->fib, entry, dst, &hop);
    if (!chosen)
        return DROPPED_NO_ROUTE;
    *neighbor = fib_neighbor(&hop);
    *label = hop.label;
    if (!neighbor_is_usable(*neighbor))
        return DROPPED_NEXT_HOP_DOWN;
    return chosen == &entry->primary ? FORWARDED_PRIMARY : FORWARDED_BACKUP;
}

static bool swap_label(const struct reception *reception, const struct neighbor *neighbor,
                       uint32_t label)
{
    const struct layer *mpls = reception_network(reception);
    struct tunnel_header tunnel = {.kind = TUNNEL_MPLS, .labels = mpls->labels};
    for (size_t popped = 0; popped < reception->label; popped++)
        mpls_remove(&tunnel.labels, 0);
    tunnel.labels.entries[0].label = label;
    tunnel.labels.entries[0].ttl--;
    struct cursor cursor = mpls->payload;
    size_t size = cursor_left(&cursor);
    const uint8_t *payload = cursor_take(&cursor, size);
    return payload && neighbor_send_tunnel(neighbor, &tunnel, payload, size);
}

enum forwarding forwarder_pass_on(struct reception *reception, const struct fib_entry *entry)
{
    struct node *node = reception->interface->node;
    const struct layer *network = reception_network(reception);
    struct ip_packet packet = {0};
    bool is_ip = ip_packet_of(network, &packet);
    uint8_t ttl = is_ip ? packet.header.ttl : network->labels.entries[reception->label].ttl;
    const struct neighbor *neighbor = NULL;
    uint32_t label = 0;
    enum forwarding outcome = ttl <= 1
                                  ? DROPPED_HOP_LIMIT
                                  : choose_hop(node, entry, &packet.header.dst, &neighbor, &label);
    if (outcome < DROPPED_NO_ROUTE && is_ip)
        neighbor_send_ip(neighbor, &packet, ttl - 1);
    else if (outcome < DROPPED_NO_ROUTE && !swap_label(reception, neighbor, label))
        outcome = DROPPED_NEXT_HOP_DOWN;
    node->forwarder.counts[outcome]++;
    return outcome;
}

bool forwarder_receive(struct reception *reception)
{
    const struct fib_entry *entry = forwarder_look_up(reception);
    if (entry && entry->listener.take)
        return entry->listener.take(entry->listener.context, reception);
    if (entry)
        forwarder_pass_on(reception, entry);
    return entry;
}

/* The listener gets the packet as if it had been received, but on no interface. */
static enum forwarding recirculate(struct node *node, const struct fib_entry *entry,
                                   const struct tunnel_header *tunnel, const uint8_t *payload,
                                   size_t size)
{
    uint8_t bytes[LARGEST_FORWARDED_FRAME];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    ethernet_write(&writer, &(struct ethernet_header){.type = tunnel_ethertype(tunnel, 0)});
    tunnel_write(&writer, tunnel, payload, size);
    if (writer.overflow || node->forwarder.depth >= DEEPEST_RECIRCULATION)
        return DROPPED_HOP_LIMIT;
    struct timed_frame raw = {bytes, writer.size, writer.size, node->loop->now_ns};
    struct reception reception;
    reception_decode(&reception, &raw, node->codepoints);
    reception.interface = NULL;
    reception.marks = entry->marks;
    node->forwarder.depth++;
    entry->listener.take(entry->listener.context, &reception);
    node->forwarder.depth--;
    return FORWARDED_LOCALLY;
}

enum forwarding forwarder_send(struct node *node, const struct tunnel_header *tunnel,
                               const uint8_t *payload, size_t size)
{
    const struct ip_addr *dst = &tunnel->srv6.ip.dst;
    const struct fib_entry *entry = fib_match(node->fib, FIB_ROUTES, dst);
    const struct neighbor *neighbor = NULL;
    uint32_t unused = 0;
    enum forwarding outcome = DROPPED_NO_ROUTE;
    if (entry && entry->listener.take)
        outcome = recirculate(node, entry, tunnel, payload, size);
    else if (entry)
        outcome = choose_hop(node, entry, dst, &neighbor, &unused);
    if (outcome < FORWARDED_LOCALLY && !neighbor_send_tunnel(neighbor, tunnel, payload, size))
        port_note_unsent(neighbor->interface->port, size, EMSGSIZE);
    node->forwarder.counts[outcome]++;
    return outcome;
}
