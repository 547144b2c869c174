#include "wire/ip.h"

uint16_t checksum_add(uint32_t sum, const uint8_t *bytes, size_t size)
{
    uint64_t total = sum;
    /* Wider words give the same sum (RFC 1071 section 2). */
    for (; size >= 4; bytes += 4, size -= 4)
        total += (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 |
                 bytes[3];
    if (size >= 2)
        total += (unsigned)(bytes[0] << 8 | bytes[1]);
    if (size % 2)
        total += (unsigned)(bytes[size - 1] << 8);
    while (total >> 16)
        total = (total & 0xffff) + (total >> 16);
    return (uint16_t)total;
}

uint16_t checksum_pseudo_header(const struct ip_header *ip, uint8_t protocol, size_t size)
{
    uint16_t sum = checksum_add(protocol + (uint32_t)size, ip->src.bytes, ip_size(&ip->src));
    return checksum_add(sum, ip->dst.bytes, ip_size(&ip->src));
}

void checksum_fill(struct writer *writer, size_t field, uint16_t sum, size_t start, size_t size)
{
    if (!writer->overflow)
        patch_u16(writer, field, 0xffffU ^ checksum_add(sum, writer->data + start, size));
}

struct ip_header ip_header_for(const struct ip_addr *src, const struct ip_addr *dst,
                               uint8_t protocol)
{
    return (struct ip_header){
        .src = *src,
        .dst = *dst,
        .version = src->family,
        .header_words = IPV4_HEADER_SIZE / 4,
        .dscp = DSCP_NETWORK_CONTROL,
        .ttl = 255,
        .protocol = protocol,
        .flags = src->family == IPV4 ? IPV4_DONT_FRAGMENT : 0,
    };
}

static void read_traffic_class(struct ip_header *header, uint32_t octet)
{
    header->dscp = octet >> 2 & 0x3f;
    header->ecn = octet & 3;
}

static bool read_ipv4(struct cursor *restrict cursor, struct ip_header *restrict header)
{
    size_t start = cursor->offset;
    struct cursor fixed = cursor_take_fixed(cursor, IPV4_HEADER_SIZE);
    header->header_words = read_u8(&fixed) & 0xf;
    read_traffic_class(header, read_u8(&fixed));
    header->length = read_u16(&fixed);
    header->id = read_u16(&fixed);
    uint16_t fragment = read_u16(&fixed);
    header->flags = (uint8_t)(fragment >> 13);
    header->fragment_offset = fragment & 0x1fff;
    header->ttl = read_u8(&fixed);
    header->protocol = read_u8(&fixed);
    header->checksum = read_u16(&fixed);
    read_bytes(&fixed, header->src.bytes, 4);
    read_bytes(&fixed, header->dst.bytes, 4);
    size_t size = (size_t)header->header_words * 4;
    if (size < IPV4_HEADER_SIZE || !cursor_take(cursor, size - IPV4_HEADER_SIZE))
        return false;
    bool good = checksum_add(0, cursor->data + start, size) == 0xffff;
    header->checksum_state = good ? CHECKSUM_GOOD : CHECKSUM_BAD;
    header->length_wrong = header->length < size || !cursor_limit(cursor, header->length - size);
    return true;
}

static bool read_ipv6(struct cursor *cursor, struct ip_header *header)
{
    struct cursor fixed = cursor_take_fixed(cursor, IPV6_HEADER_SIZE);
    uint32_t first = read_u32(&fixed);
    read_traffic_class(header, first >> 20);
    header->flow_label = first & 0xfffff;
    header->length = read_u16(&fixed);
    header->protocol = read_u8(&fixed);
    header->ttl = read_u8(&fixed);
    read_bytes(&fixed, header->src.bytes, 16);
    read_bytes(&fixed, header->dst.bytes, 16);
    header->checksum_state = CHECKSUM_ABSENT;
    header->length_wrong = !cursor_limit(cursor, header->length);
    while (cursor_ok(cursor) && (header->protocol == PROTOCOL_HOP_BY_HOP ||
                                 header->protocol == PROTOCOL_DESTINATION_OPTIONS)) {
        header->protocol = read_u8(cursor);
        cursor_take(cursor, (size_t)read_u8(cursor) * 8 + 6);
    }
    return cursor_ok(cursor);
}

bool ip_read(struct cursor *cursor, uint8_t family, struct ip_header *header)
{
    *header = (struct ip_header){
        .src.family = family, .dst.family = family, .version = peek_u8(cursor) >> 4};
    bool whole = family == IPV6 ? read_ipv6(cursor, header) : read_ipv4(cursor, header);
    return whole && header->version == family;
}

size_t ip_begin(struct writer *writer, const struct ip_header *header)
{
    size_t start = writer->size;
    uint32_t traffic_class = (uint32_t)(header->dscp << 2 | header->ecn);
    if (header->src.family == IPV6) {
        write_u32(writer,
                  (uint32_t)header->version << 28 | traffic_class << 20 | header->flow_label);
        write_u16(writer, header->length);
        write_u8(writer, header->protocol);
        write_u8(writer, header->ttl);
    } else {
        write_u8(writer, (unsigned)(header->version << 4 | header->header_words));
        write_u8(writer, traffic_class);
        write_u16(writer, header->length);
        write_u16(writer, header->id);
        write_u16(writer, (unsigned)(header->flags << 13 | header->fragment_offset));
        write_u8(writer, header->ttl);
        write_u8(writer, header->protocol);
        write_u16(writer, header->checksum_pinned ? header->checksum : 0);
    }
    write_bytes(writer, header->src.bytes, ip_size(&header->src));
    write_bytes(writer, header->dst.bytes, ip_size(&header->src));
    return start;
}

void ip_finish(struct writer *writer, const struct ip_header *header, size_t start)
{
    size_t size = writer->size - start;
    if (writer->overflow)
        return;
    if (header->src.family == IPV6) {
        if (!header->length_pinned)
            patch_u16(writer, start + 4, size - IPV6_HEADER_SIZE);
        return;
    }
    if (!header->length_pinned)
        patch_u16(writer, start + 2, size);
    if (!header->checksum_pinned)
        checksum_fill(writer, start + 10, 0, start, IPV4_HEADER_SIZE);
}

void udp_read(struct cursor *restrict cursor, struct udp_header *restrict header)
{
    *header = (struct udp_header){0};
    struct cursor fixed = cursor_take_fixed(cursor, UDP_HEADER_SIZE);
    header->src_port = read_u16(&fixed);
    header->dst_port = read_u16(&fixed);
    header->length = read_u16(&fixed);
    header->checksum = read_u16(&fixed);
    header->length_wrong = header->length < UDP_HEADER_SIZE ||
                           !cursor_limit(cursor, (size_t)header->length - UDP_HEADER_SIZE);
}

size_t udp_begin(struct writer *writer, const struct udp_header *header)
{
    size_t start = writer->size;
    write_u16(writer, header->src_port);
    write_u16(writer, header->dst_port);
    write_u16(writer, header->length);
    write_u16(writer, header->checksum_pinned ? header->checksum : 0);
    return start;
}

void udp_finish(struct writer *writer, const struct ip_header *ip, const struct udp_header *header,
                size_t start)
{
    size_t size = writer->size - start;
    if (!header->length_pinned)
        patch_u16(writer, start + 4, size);
    if (header->checksum_pinned || writer->overflow)
        return;
    uint16_t sum =
        checksum_add(checksum_pseudo_header(ip, PROTOCOL_UDP, size), writer->data + start, size);
    /* Zero would mean "no checksum". */
    patch_u16(writer, start + 6, sum == 0xffff ? 0xffffU : 0xffffU ^ sum);
}
