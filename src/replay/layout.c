#include "replay/layout.h"

#include "wire/bfd_frame.h"
#include "wire/envelope.h"
#include "wire/neighbor.h"
#include "wire/tcp.h"

enum {
    PROTOCOL_IPV4 = 4,
    PROTOCOL_IPV6 = 41,
    PROTOCOL_ETHERNET = 143,
    SEGMENT_ROUTING = 4,
    GRE_OPTIONAL_WORDS = 0xb000,
    MAC_SIZE = 6,
    MOST_HEADERS = 16,
};

/* What comes next is named by its EtherType, or by one of these, which are too small to be one. */
enum { NEXT_NOTHING, NEXT_ETHERNET, NEXT_BFD };

struct walk {
    struct layout *layout;
    const struct codepoints *codepoints;
    struct cursor cursor;
    bool quoted;                    /* inside an ICMP error */
    bool fragmented;                /* inside a first fragment */
    struct checksum_spot transport; /* the pseudo-header of the latest IP header */
};

static size_t captured_end(const struct walk *walk)
{
    return min_size(walk->cursor.captured, walk->cursor.end);
}

static void note(struct walk *walk, enum spot_kind kind, size_t offset, size_t size, bool is_source)
{
    struct layout *layout = walk->layout;
    if (layout->spot_count < MOST_SPOTS && offset + size <= captured_end(walk))
        layout->spots[layout->spot_count++] =
            (struct spot){kind, offset, size, is_source && !walk->quoted};
}

static void note_checksum(struct walk *walk, struct checksum_spot checksum)
{
    struct layout *layout = walk->layout;
    if (layout->checksum_count < MOST_CHECKSUMS && checksum.offset + 2 <= checksum.end)
        layout->checksums[layout->checksum_count++] = checksum;
}

/* A checksum over all that is left of the packet, from `start` on. */
static void note_payload_checksum(struct walk *walk, uint8_t protocol, size_t start, size_t field)
{
    struct checksum_spot checksum = walk->transport;
    checksum.protocol = protocol;
    checksum.offset = start + field;
    checksum.start = start;
    checksum.end = captured_end(walk);
    checksum.whole = !walk->quoted && !walk->fragmented && checksum.end == walk->cursor.end;
    if (protocol == PROTOCOL_ICMP || protocol == PROTOCOL_GRE)
        checksum.address_size = 0;
    note_checksum(walk, checksum);
}

static uint16_t walk_ethernet(struct walk *walk)
{
    size_t start = walk->cursor.offset;
    struct ethernet_header link;
    ethernet_read(&walk->cursor, &link);
    note(walk, SPOT_MAC, start, MAC_SIZE, false);
    note(walk, SPOT_MAC, start + MAC_SIZE, MAC_SIZE, true);
    for (size_t i = 0; i < link.vlans.count; i++)
        note(walk, SPOT_VLAN, start + 14 + 4 * i, 2, false);
    return link.type > NEXT_BFD ? link.type : NEXT_NOTHING;
}

static uint16_t walk_arp(struct walk *walk)
{
    size_t start = walk->cursor.offset;
    struct neighbor_message message;
    if (neighbor_read(&walk->cursor, &(struct ethernet_header){.type = ETHERNET_ARP}, &message)) {
        note(walk, SPOT_MAC, start + 8, MAC_SIZE, false);
        note(walk, SPOT_IP, start + 14, 4, true);
        note(walk, SPOT_MAC, start + 18, MAC_SIZE, false);
        note(walk, SPOT_IP, start + 24, 4, false);
    }
    return NEXT_NOTHING;
}

static uint16_t walk_bfd(struct walk *walk)
{
    size_t start = walk->cursor.offset;
    if (start + BFD_HEADER_SIZE > captured_end(walk))
        return NEXT_NOTHING;
    note(walk, SPOT_DISC, start + 4, 4, false);
    note(walk, SPOT_DISC, start + 8, 4, false);
    if (!walk->quoted) {
        walk->layout->bfd_offset = start;
        walk->layout->bfd_size = captured_end(walk) - start;
    }
    return NEXT_NOTHING;
}

static uint16_t ip_type_at(struct cursor cursor)
{
    uint8_t version = peek_u8(&cursor) >> 4;
    struct ip_header ip;
    if ((version != IPV4 && version != IPV6) || !ip_read(&cursor, version, &ip) || ip.length_wrong)
        return NEXT_NOTHING;
    return ethernet_type_for(&ip.src);
}

static bool looks_like_ethernet(struct cursor cursor)
{
    struct ethernet_header link;
    ethernet_read(&cursor, &link);
    if (link.type == ETHERNET_IPV4 || link.type == ETHERNET_IPV6)
        return ip_type_at(cursor) == link.type;
    return link.type == ETHERNET_ARP || link.type == ETHERNET_MPLS || link.vlans.count;
}

/* Nothing names what follows the labels, so each reading is tried until one fits. */
static uint16_t guess_mpls_payload(struct cursor *cursor, bool after_gal)
{
    if (!after_gal && ip_type_at(*cursor))
        return ip_type_at(*cursor);
    if (!after_gal && looks_like_ethernet(*cursor))
        return NEXT_ETHERNET;
    struct ach_header word; /* or a control word, whose first nibble is 0 */
    ach_read(cursor, &word);
    if (word.nibble == ACH_NIBBLE && (word.type == ACH_IPV4 || word.type == ACH_IPV6))
        return ip_type_at(*cursor);
    return word.nibble <= ACH_NIBBLE && looks_like_ethernet(*cursor) ? NEXT_ETHERNET : NEXT_NOTHING;
}

static uint16_t walk_mpls(struct walk *walk)
{
    struct cursor *cursor = &walk->cursor;
    size_t start = cursor->offset;
    struct bfd_frame frame;
    bfd_frame_decode_behind(&frame, &(struct ethernet_header){.type = ETHERNET_MPLS}, *cursor,
                            walk->codepoints);
    struct mpls_stack labels;
    bool has_bottom = mpls_read(cursor, &labels);
    for (size_t i = 0; i < labels.count; i++)
        if (i == 0 || labels.entries[i - 1].label != LABEL_ENTROPY_INDICATOR)
            note(walk, SPOT_LABEL, start + 4 * i, 3, false);
    if (!has_bottom)
        return NEXT_NOTHING;
    if (!frame.bfd_offset)
        return guess_mpls_payload(cursor, labels.entries[labels.count - 1].label == LABEL_GAL);
    if (frame.has_inner) {
        cursor_take(cursor, frame.inner_offset - cursor->offset);
        return NEXT_ETHERNET;
    }
    cursor_take(cursor, frame.has_ach ? 4 : 0);
    if (frame.has_source_tlv)
        note(walk, SPOT_IP, frame.bfd_offset + frame.bfd.length + 8, ip_size(&frame.ip.src), true);
    return frame.has_ip ? ethernet_type_for(&frame.ip.src) : NEXT_BFD;
}

static uint16_t walk_udp(struct walk *walk, const struct ip_header *ip)
{
    size_t start = walk->cursor.offset;
    struct udp_header udp;
    udp_read(&walk->cursor, ip, &udp);
    note_payload_checksum(walk, PROTOCOL_UDP, start, 6);
    uint16_t port = udp.dst_port;
    if (port == BFD_SINGLE_HOP_PORT || port == BFD_MULTIHOP_PORT || port == BFD_MICRO_PORT ||
        port == BFD_SEAMLESS_PORT)
        return NEXT_BFD;
    if (port == walk->codepoints->vxlan_port || port == VXLAN_PORT || port == VXLAN_LINUX_PORT) {
        struct vxlan_header vxlan;
        note(walk, SPOT_VNI, walk->cursor.offset + 4, 3, false);
        vxlan_read(&walk->cursor, &vxlan);
        return NEXT_ETHERNET;
    }
    if (port == MPLS_IN_UDP_PORT)
        return ETHERNET_MPLS;
    return udp.src_port == BFD_SEAMLESS_PORT ? NEXT_BFD : NEXT_NOTHING;
}

/* `packet` stands at the IP header, where the reader of mirrors starts. */
static uint16_t walk_gre(struct walk *walk, struct cursor packet, uint16_t ip_type)
{
    size_t start = walk->cursor.offset;
    uint16_t flags = read_u16(&walk->cursor);
    uint16_t type = read_u16(&walk->cursor);
    if (flags & GRE_HAS_CHECKSUM)
        note_payload_checksum(walk, PROTOCOL_GRE, start, 4);
    struct envelope mirror = {.link.type = ip_type};
    if (envelope_unwrap_mirror(&packet, &mirror)) {
        size_t payload = mirror.has_ethernet ? mirror.ethernet_offset : packet.offset;
        walk->cursor = packet;
        walk->cursor.offset = payload;
        return mirror.has_ethernet ? NEXT_ETHERNET : mirror.link.type;
    }
    cursor_take(&walk->cursor, 4 * (size_t)__builtin_popcount(flags & GRE_OPTIONAL_WORDS));
    return flags & GRE_ROUTING_AND_VERSION || type <= NEXT_BFD ? NEXT_NOTHING : type;
}

/* RFC 4861 section 4. The cursor stands behind the first eight bytes. */
static void walk_neighbor_discovery(struct walk *walk, uint8_t type)
{
    enum { ROUTER_SOLICITATION = 133, ROUTER_ADVERTISEMENT = 134, REDIRECT = 137 };
    struct cursor *cursor = &walk->cursor;
    if (type < ROUTER_SOLICITATION || type > REDIRECT)
        return;
    cursor_take(cursor, type == ROUTER_ADVERTISEMENT ? 8 : 0);
    for (int i = 0; i < (type > ROUTER_ADVERTISEMENT) + (type == REDIRECT); i++) {
        note(walk, SPOT_IP, cursor->offset, 16, false);
        cursor_take(cursor, 16);
    }
    for (;;) {
        uint8_t option = read_u8(cursor);
        size_t size = (size_t)read_u8(cursor) * 8;
        if (size == 0)
            return;
        if (size == 8 && (option == 1 || option == 2))
            note(walk, SPOT_MAC, cursor->offset, MAC_SIZE, false);
        cursor_take(cursor, size - 2);
    }
}

static uint16_t walk_icmp(struct walk *walk, uint8_t protocol)
{
    enum { UNREACHABLE = 3, REDIRECT = 5, EXPIRED = 11, BAD_PARAMETER = 12, FIRST_V6_QUERY = 128 };
    note_payload_checksum(walk, protocol, walk->cursor.offset, 2);
    uint8_t type = read_u8(&walk->cursor);
    cursor_take(&walk->cursor, 7);
    if (protocol == PROTOCOL_ICMPV6 && type >= FIRST_V6_QUERY) {
        walk_neighbor_discovery(walk, type);
        return NEXT_NOTHING;
    }
    walk->quoted = true;
    if (protocol == PROTOCOL_ICMPV6)
        return ETHERNET_IPV6;
    bool quotes =
        type == UNREACHABLE || type == REDIRECT || type == EXPIRED || type == BAD_PARAMETER;
    return quotes ? ETHERNET_IPV4 : NEXT_NOTHING;
}

/* The extension headers that ip_read stops at. False in a fragment other than the first. */
static bool walk_ipv6_extensions(struct walk *walk, uint8_t *protocol)
{
    struct cursor *cursor = &walk->cursor;
    while (*protocol == PROTOCOL_ROUTING || *protocol == PROTOCOL_FRAGMENT ||
           *protocol == PROTOCOL_DESTINATION_OPTIONS) {
        uint8_t header = *protocol;
        *protocol = read_u8(cursor);
        size_t size = (size_t)read_u8(cursor) * 8;
        uint16_t detail = read_u16(cursor);
        size_t segments = (read_u32(cursor) >> 24) + 1;
        size_t body = cursor->offset;
        if (!cursor_take(cursor, header == PROTOCOL_FRAGMENT ? 0 : size) ||
            (header == PROTOCOL_FRAGMENT && detail >> 3))
            return false;
        walk->fragmented |= header == PROTOCOL_FRAGMENT && detail & 1;
        if (header != PROTOCOL_ROUTING || size < 16)
            continue;
        bool is_segment_list = detail >> 8 == SEGMENT_ROUTING;
        for (size_t i = 0; is_segment_list && i < min_size(segments, size / 16); i++)
            note(walk, SPOT_IP, body + 16 * i, 16, false);
        /* RFC 8200 section 8.1: the pseudo-header holds the final destination. */
        if (detail & 0xff)
            walk->transport.dst_offset = is_segment_list ? body : body + size - 16;
    }
    return true;
}

static uint16_t walk_ip(struct walk *walk, uint16_t type)
{
    struct cursor packet = walk->cursor;
    struct ip_header ip;
    bool is_ipv6 = type == ETHERNET_IPV6;
    if (!ip_read(&walk->cursor, is_ipv6 ? IPV6 : IPV4, &ip))
        return NEXT_NOTHING;
    size_t size = ip_size(&ip.src);
    size_t src = packet.offset + (is_ipv6 ? 8 : 12);
    note(walk, SPOT_IP, src, size, true);
    note(walk, SPOT_IP, src + size, size, false);
    if (!is_ipv6)
        note_checksum(walk, (struct checksum_spot){.offset = packet.offset + 10,
                                                   .start = packet.offset,
                                                   .end = walk->cursor.offset});
    walk->transport =
        (struct checksum_spot){.address_size = size, .src_offset = src, .dst_offset = src + size};
    walk->fragmented |= ip_is_fragment(&ip);
    if (ip.fragment_offset || (is_ipv6 && !walk_ipv6_extensions(walk, &ip.protocol)))
        return NEXT_NOTHING;
    switch (ip.protocol) {
    case PROTOCOL_UDP:
        return walk_udp(walk, &ip);
    case PROTOCOL_TCP:
        note_payload_checksum(walk, PROTOCOL_TCP, walk->cursor.offset, 16);
        return NEXT_NOTHING;
    case PROTOCOL_ICMP:
    case PROTOCOL_ICMPV6:
        return walk_icmp(walk, ip.protocol);
    case PROTOCOL_GRE:
        return walk_gre(walk, packet, type);
    case PROTOCOL_IPV4:
        return ETHERNET_IPV4;
    case PROTOCOL_IPV6:
        return ETHERNET_IPV6;
    case PROTOCOL_MPLS:
        return ETHERNET_MPLS;
    case PROTOCOL_ETHERNET:
        return NEXT_ETHERNET;
    default:
        return NEXT_NOTHING;
    }
}

static uint16_t walk_header(struct walk *walk, uint16_t type)
{
    switch (type) {
    case NEXT_ETHERNET:
        return walk_ethernet(walk);
    case NEXT_BFD:
        return walk_bfd(walk);
    case ETHERNET_ARP:
        return walk_arp(walk);
    case ETHERNET_IPV4:
    case ETHERNET_IPV6:
        return walk_ip(walk, type);
    case ETHERNET_MPLS:
    case ETHERNET_MPLS_UPSTREAM:
        return walk_mpls(walk);
    default:
        return NEXT_NOTHING;
    }
}

void layout_find(struct layout *layout, const struct timed_frame *frame,
                 const struct codepoints *codepoints)
{
    layout->spot_count = 0;
    layout->checksum_count = 0;
    layout->bfd_offset = 0;
    struct walk walk = {.layout = layout,
                        .codepoints = codepoints,
                        .cursor = cursor_over(frame->data, frame->size, frame->wire_size)};
    uint16_t next = NEXT_ETHERNET;
    for (int i = 0; i < MOST_HEADERS && next != NEXT_NOTHING && cursor_ok(&walk.cursor); i++)
        next = walk_header(&walk, next);
}
