#include "replay/layout.h"

#include "wire/bfd.h"
#include "wire/neighbor.h"
#include "wire/packet.h"

enum { MAC_SIZE = 6, MOST_DECODES = 8 };

struct walk {
    struct layout *layout;
    struct cursor cursor;             /* behind the header that is being noted */
    bool quoted;                      /* inside an ICMP error */
    bool fragmented;                  /* inside a first fragment */
    struct layout_checksum transport; /* the pseudo-header of the latest IP header */
};

static size_t captured_end(const struct walk *walk)
{
    return min_size(walk->cursor.captured, walk->cursor.end);
}

static void note(struct walk *walk, enum layout_kind kind, size_t offset, size_t size,
                 bool is_source)
{
    struct layout *layout = walk->layout;
    if (layout->field_count < MOST_LAYOUT_FIELDS && offset + size <= captured_end(walk))
        layout->fields[layout->field_count++] =
            (struct layout_field){kind, offset, size, is_source && !walk->quoted};
}

static void note_checksum(struct walk *walk, struct layout_checksum checksum)
{
    struct layout *layout = walk->layout;
    if (layout->checksum_count < MOST_CHECKSUMS && checksum.offset + 2 <= checksum.end)
        layout->checksums[layout->checksum_count++] = checksum;
}

/* A checksum over all that is left of the packet, from `start` on. */
static void note_payload_checksum(struct walk *walk, uint8_t protocol, size_t start, size_t field)
{
    struct layout_checksum checksum = walk->transport;
    checksum.protocol = protocol;
    checksum.offset = start + field;
    checksum.start = start;
    checksum.end = captured_end(walk);
    checksum.whole = !walk->quoted && !walk->fragmented && checksum.end == walk->cursor.end;
    if (protocol == PROTOCOL_ICMP || protocol == PROTOCOL_GRE)
        checksum.address_size = 0;
    note_checksum(walk, checksum);
}

static void note_ethernet(struct walk *walk, const struct layer *layer)
{
    note(walk, LAYOUT_MAC, layer->offset, MAC_SIZE, false);
    note(walk, LAYOUT_MAC, layer->offset + MAC_SIZE, MAC_SIZE, true);
    for (size_t i = 0; i < layer->ethernet.vlans.count; i++)
        note(walk, LAYOUT_VLAN, layer->offset + ETHERNET_UNTAGGED_SIZE + 4 * i, 2, false);
}

static void note_labels(struct walk *walk, const struct layer *layer)
{
    for (size_t i = 0; i < layer->labels.count; i++)
        if (i == 0 || layer->labels.entries[i - 1].label != LABEL_ENTROPY_INDICATOR)
            note(walk, LAYOUT_LABEL, layer->offset + 4 * i, 3, false);
}

static void note_ip(struct walk *walk, const struct layer *layer)
{
    size_t size = ip_size(&layer->ip.src);
    size_t src = layer->offset + (layer->kind == LAYER_IPV6 ? 8 : 12);
    note(walk, LAYOUT_IP, src, size, true);
    note(walk, LAYOUT_IP, src + size, size, false);
    if (layer->kind == LAYER_IPV4)
        note_checksum(walk, (struct layout_checksum){.offset = layer->offset + 10,
                                                     .start = layer->offset,
                                                     .end = walk->cursor.offset});
    walk->transport =
        (struct layout_checksum){.address_size = size, .src_offset = src, .dst_offset = src + size};
    walk->fragmented |= ip_is_fragment(&layer->ip);
}

static void note_segments(struct walk *walk, const struct layer *layer)
{
    size_t first = layer->offset + SRH_SEGMENTS_OFFSET;
    for (size_t i = 0; i < layer->srh.listed_count; i++)
        note(walk, LAYOUT_IP, first + SRH_SEGMENT_SIZE * i, SRH_SEGMENT_SIZE, false);
    /* RFC 8200 section 8.1: the pseudo-header holds the final destination. */
    if (layer->srh.listed_count && layer->srh.segments_left)
        walk->transport.dst_offset = first;
}

static void note_header(struct walk *walk, const struct layer *layer)
{
    enum layer_kind kind = layer_expected_kind(layer);
    walk->cursor = layer->payload;
    if (kind == LAYER_ETHERNET)
        note_ethernet(walk, layer);
    else if (kind == LAYER_MPLS)
        note_labels(walk, layer);
    else if (layer_is_ip(layer))
        note_ip(walk, layer);
    else if (layer->kind == LAYER_SRH)
        note_segments(walk, layer);
    else if (kind == LAYER_UDP)
        note_payload_checksum(walk, PROTOCOL_UDP, layer->offset, 6);
    else if (kind == LAYER_VXLAN)
        note(walk, LAYOUT_VNI, layer->offset + 4, 3, false);
    else if (kind == LAYER_GRE && layer->gre.flags & GRE_HAS_CHECKSUM)
        note_payload_checksum(walk, PROTOCOL_GRE, layer->offset, 4);
}

static void note_arp(struct walk *walk)
{
    size_t start = walk->cursor.offset;
    struct neighbor_message message;
    if (!neighbor_read(&walk->cursor, &(struct ethernet_header){.type = ETHERNET_ARP}, &message))
        return;
    note(walk, LAYOUT_MAC, start + 8, MAC_SIZE, false);
    note(walk, LAYOUT_IP, start + 14, 4, true);
    note(walk, LAYOUT_MAC, start + 18, MAC_SIZE, false);
    note(walk, LAYOUT_IP, start + 24, 4, false);
}

static void note_bfd(struct walk *walk, const struct layer *carrier)
{
    struct cursor tlv = walk->cursor;
    struct ip_addr head;
    if (carrier->kind == LAYER_ACH && carrier->carries == ACH_MULTIPOINT_BFD &&
        bfd_read_source_tlv(&tlv, &head))
        note(walk, LAYOUT_IP, tlv.offset - ip_size(&head), ip_size(&head), true);
    size_t start = walk->cursor.offset;
    if (start + BFD_HEADER_SIZE > captured_end(walk))
        return;
    note(walk, LAYOUT_DISC, start + 4, 4, false);
    note(walk, LAYOUT_DISC, start + 8, 4, false);
    if (!walk->quoted) {
        walk->layout->bfd_offset = start;
        walk->layout->bfd_size = captured_end(walk) - start;
    }
}

/* RFC 4861 section 4. The cursor stands behind the first eight bytes. */
static void note_neighbor_discovery(struct walk *walk, uint8_t type)
{
    enum { ROUTER_SOLICITATION = 133, ROUTER_ADVERTISEMENT = 134, REDIRECT = 137 };
    struct cursor *cursor = &walk->cursor;
    if (type < ROUTER_SOLICITATION || type > REDIRECT)
        return;
    cursor_take(cursor, type == ROUTER_ADVERTISEMENT ? 8 : 0);
    for (int i = 0; i < (type > ROUTER_ADVERTISEMENT) + (type == REDIRECT); i++) {
        note(walk, LAYOUT_IP, cursor->offset, 16, false);
        cursor_take(cursor, 16);
    }
    for (;;) {
        uint8_t option = read_u8(cursor);
        size_t size = (size_t)read_u8(cursor) * 8;
        if (size == 0)
            return;
        if (size == 8 && (option == 1 || option == 2))
            note(walk, LAYOUT_MAC, cursor->offset, MAC_SIZE, false);
        cursor_take(cursor, size - 2);
    }
}

/* Returns the kind of packet that the message quotes, or LAYER_END. */
static enum layer_kind note_icmp(struct walk *walk, uint8_t protocol)
{
    enum { UNREACHABLE = 3, REDIRECT = 5, EXPIRED = 11, BAD_PARAMETER = 12, FIRST_V6_QUERY = 128 };
    note_payload_checksum(walk, protocol, walk->cursor.offset, 2);
    uint8_t type = read_u8(&walk->cursor);
    cursor_take(&walk->cursor, 7);
    if (protocol == PROTOCOL_ICMPV6 && type >= FIRST_V6_QUERY) {
        note_neighbor_discovery(walk, type);
        return LAYER_END;
    }
    walk->quoted = true;
    if (protocol == PROTOCOL_ICMPV6)
        return LAYER_IPV6;
    bool quotes =
        type == UNREACHABLE || type == REDIRECT || type == EXPIRED || type == BAD_PARAMETER;
    return quotes ? LAYER_IPV4 : LAYER_END;
}

/* Passes over an extension header that is no SRH. False in a fragment other than the first. */
static bool skip_extension(struct walk *walk, uint8_t *protocol)
{
    struct cursor *cursor = &walk->cursor;
    uint8_t header = *protocol;
    *protocol = read_u8(cursor);
    size_t size = (size_t)read_u8(cursor) * 8;
    uint16_t detail = read_u16(cursor);
    read_u32(cursor);
    if (header == PROTOCOL_FRAGMENT) {
        walk->fragmented |= detail & 1;
        return cursor_ok(cursor) && detail >> 3 == 0;
    }
    if (!cursor_take(cursor, size))
        return false;
    /* While segments are left, the last address is the final destination. */
    if (header == PROTOCOL_ROUTING && size >= 16 && detail & 0xff)
        walk->transport.dst_offset = cursor->offset - 16;
    return true;
}

/* For the payload of an IP header at which the decoder stopped. Returns where to decode on. */
static enum layer_kind note_ip_payload(struct walk *walk, uint8_t protocol)
{
    bool is_ipv6 = walk->transport.address_size == 16;
    while (is_ipv6 && (protocol == PROTOCOL_ROUTING || protocol == PROTOCOL_FRAGMENT ||
                       protocol == PROTOCOL_DESTINATION_OPTIONS)) {
        if (protocol == PROTOCOL_ROUTING && srh_is_next(walk->cursor))
            return LAYER_SRH;
        if (!skip_extension(walk, &protocol))
            return LAYER_END;
    }
    if (protocol == PROTOCOL_ICMP || protocol == PROTOCOL_ICMPV6)
        return note_icmp(walk, protocol);
    if (protocol == PROTOCOL_TCP)
        note_payload_checksum(walk, PROTOCOL_TCP, walk->cursor.offset, 16);
    return layer_kind_of_protocol(protocol);
}

/* The decoder only guesses what follows a label stack, and an edit by a wrong guess would damage
 * the payload. So it must have an IP header that fits, or a type that is common on pseudowires. */
static bool is_doubtful_guess(const struct layer *previous, const struct layer *layer)
{
    bool guessed = previous->kind == LAYER_MPLS || previous->kind == LAYER_CONTROL_WORD ||
                   previous->kind == LAYER_ACH;
    if (!guessed || layer->kind == LAYER_CONTROL_WORD || layer->kind == LAYER_ACH)
        return false;
    bool bridged = layer->kind == LAYER_ETHERNET;
    const struct layer *ip = bridged ? &layer[1] : layer;
    if (layer_is_ip(ip))
        return ip->ip.length_wrong && !layer_carries_bfd(&ip[1]);
    if (!bridged || layer->carries == ETHERNET_IPV4 || layer->carries == ETHERNET_IPV6)
        return true;
    return layer->carries != ETHERNET_ARP && layer->carries != ETHERNET_MPLS &&
           !layer->ethernet.vlans.count;
}

/* Returns the kind of header at the cursor if a fragment or a quotation goes on there. */
static enum layer_kind note_packet(struct walk *walk, const struct packet *packet)
{
    const struct layer *last = NULL;
    for (const struct layer *layer = packet->layers; layer_expected_kind(layer); last = layer++) {
        if (last && is_doubtful_guess(last, layer))
            return LAYER_END;
        note_header(walk, layer);
        if (layer->broken)
            return LAYER_END;
    }
    if (!last)
        return LAYER_END;
    if (layer_carries_bfd(last))
        note_bfd(walk, last);
    else if ((last->kind == LAYER_ETHERNET || last->kind == LAYER_GRE) &&
             last->carries == ETHERNET_ARP)
        note_arp(walk);
    else if (last->kind == LAYER_SRH || (layer_is_ip(last) && !last->ip.fragment_offset))
        return note_ip_payload(walk, (uint8_t)last->carries);
    return LAYER_END;
}

void layout_find(struct layout *layout, const struct timed_frame *frame,
                 const struct codepoints *codepoints)
{
    layout->field_count = 0;
    layout->checksum_count = 0;
    layout->bfd_offset = 0;
    struct walk walk = {.layout = layout,
                        .cursor = cursor_over(frame->data, frame->size, frame->wire_size)};
    enum layer_kind next = LAYER_ETHERNET;
    for (int i = 0; i < MOST_DECODES && next != LAYER_END && cursor_ok(&walk.cursor); i++) {
        struct packet packet;
        packet_decode_from(&packet, walk.cursor, next, codepoints);
        next = note_packet(&walk, &packet);
    }
}
