#include "wire/data_packet.h"

#include "wire/vxlan.h"

enum { DEEPEST_TUNNEL = 4, CONTROL_WORD_SIZE = 4 };

/* Stands for an Ethernet frame where the type of what comes next is expected (RFC 1701). */
enum { TYPE_BRIDGED = 0x6558 };

static bool is_ip(uint16_t type)
{
    return type == ETHERNET_IPV4 || type == ETHERNET_IPV6;
}

static bool read_ip(struct cursor *cursor, uint16_t type, struct ip_header *ip)
{
    return ip_read(cursor, type == ETHERNET_IPV6 ? IPV6 : IPV4, ip);
}

static bool is_sound_ip(struct cursor cursor, uint16_t type)
{
    struct ip_header ip;
    return is_ip(type) && read_ip(&cursor, type, &ip) && !ip.length_wrong &&
           ip.checksum_state != CHECKSUM_BAD;
}

static bool is_sound_frame(struct cursor cursor)
{
    struct ethernet_header link;
    ethernet_read(&cursor, &link);
    return cursor_ok(&cursor) && (link.type == ETHERNET_ARP || is_sound_ip(cursor, link.type));
}

/* A label stack does not say what it carries, so a reading counts only if its headers are sound. */
static uint16_t guess_behind_labels(struct cursor *cursor)
{
    if (is_sound_frame(*cursor))
        return TYPE_BRIDGED;
    if (is_sound_ip(*cursor, ETHERNET_IPV4))
        return ETHERNET_IPV4;
    if (is_sound_ip(*cursor, ETHERNET_IPV6))
        return ETHERNET_IPV6;
    bool may_be_control_word = peek_u8(cursor) >> 4 == 0;
    cursor_take(cursor, CONTROL_WORD_SIZE);
    return may_be_control_word && is_sound_frame(*cursor) ? TYPE_BRIDGED : 0;
}

static void enter(struct data_packet *packet, enum tunnel_kind carrier, size_t offset, uint8_t ttl)
{
    *packet = (struct data_packet){.carrier = carrier,
                                   .carrier_offset = offset,
                                   .outer_ttl = packet->carrier ? packet->outer_ttl : ttl};
}

static uint16_t open_labels(struct cursor *cursor, struct data_packet *packet)
{
    size_t offset = cursor->offset;
    struct mpls_stack labels;
    if (!mpls_read(cursor, &labels) || !cursor_ok(cursor))
        return 0;
    enter(packet, TUNNEL_MPLS, offset, labels.entries[0].ttl);
    packet->labels = labels;
    return guess_behind_labels(cursor);
}

static uint16_t type_of_upper_layer(uint8_t upper_layer)
{
    if (upper_layer == SRV6_CARRIES_ETHERNET)
        return TYPE_BRIDGED;
    return upper_layer == SRV6_CARRIES_IPV4   ? ETHERNET_IPV4
           : upper_layer == SRV6_CARRIES_IPV6 ? ETHERNET_IPV6
                                              : 0;
}

/* Returns the type of what the tunnel carries. Without a tunnel it returns 0, and changes nothing.
 */
static uint16_t open_ip_tunnel(struct cursor *cursor, uint16_t type, uint16_t vxlan_port,
                               struct data_packet *packet)
{
    struct cursor inside = *cursor;
    struct srv6_header outer = {0};
    struct vxlan_header vxlan = {0};
    bool whole =
        type == ETHERNET_IPV6 ? srv6_read(&inside, &outer) : read_ip(&inside, type, &outer.ip);
    if (!whole || ip_is_fragment(&outer.ip))
        return 0;
    enum tunnel_kind carrier = TUNNEL_SRV6;
    uint16_t carried = type_of_upper_layer(outer.upper_layer);
    if (outer.ip.protocol == PROTOCOL_UDP) {
        uint16_t port = (uint16_t)read_u32(&inside);
        read_u32(&inside);
        vxlan_read(&inside, &vxlan);
        bool is_vxlan = port == vxlan_port || port == VXLAN_PORT || port == VXLAN_LINUX_PORT;
        carrier = TUNNEL_VXLAN;
        carried = is_vxlan && vxlan.flags & VXLAN_VALID_VNI ? TYPE_BRIDGED : 0;
    }
    if (!carried)
        return 0;
    enter(packet, carrier, cursor->offset, outer.ip.ttl);
    packet->outer = outer;
    packet->vni = vxlan.vni;
    *cursor = inside;
    return carried;
}

static void read_test_payload(struct data_packet *packet)
{
    struct cursor cursor = packet->body;
    if (packet->ip.protocol != PROTOCOL_UDP || packet->ip.fragment_offset)
        return;
    cursor_take(&cursor, UDP_HEADER_SIZE);
    packet->test_offset = cursor.offset;
    packet->is_test = test_payload_read(&cursor, &packet->test);
}

bool data_packet_read(struct cursor cursor, uint16_t type, uint16_t vxlan_port,
                      struct data_packet *packet)
{
    *packet = (struct data_packet){0};
    for (int depth = 0; depth < DEEPEST_TUNNEL; depth++) {
        if (type == ETHERNET_MPLS || type == ETHERNET_MPLS_UPSTREAM) {
            type = open_labels(&cursor, packet);
            continue;
        }
        uint16_t carried = is_ip(type) ? open_ip_tunnel(&cursor, type, vxlan_port, packet) : 0;
        if (!carried)
            break;
        type = carried;
    }
    packet->bridged = packet->carrier && type == TYPE_BRIDGED;
    if (packet->bridged) {
        ethernet_read(&cursor, &packet->inner_link);
        type = packet->inner_link.type;
    }
    if (is_ip(type) ? !read_ip(&cursor, type, &packet->ip) : !packet->bridged)
        return false;
    packet->body = cursor;
    read_test_payload(packet);
    return cursor_ok(&cursor);
}

const struct ip_addr *data_packet_target(const struct data_packet *packet)
{
    return srv6_last_segment(&packet->outer);
}

bool data_packet_floods(const struct data_packet *packet)
{
    return mac_is_group(&packet->inner_link.dst) ||
           (packet->ip.dst.family && ip_is_group(&packet->ip.dst));
}
