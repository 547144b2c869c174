#include "wire/srv6.h"

enum { EXTENSION_UNIT = 8 };

struct srv6_header srv6_encapsulation(const struct ip_addr *src, const struct ip_addr *path,
                                      size_t count, enum srv6_encaps encaps, uint8_t upper_layer)
{
    count = min_size(count, MOST_SEGMENTS);
    size_t listed = encaps == SRV6_ENCAPS_RED ? count - 1 : count;
    struct srv6_header header = {
        .ip = ip_header_for(src, &path[0], listed ? PROTOCOL_ROUTING : upper_layer),
        .has_srh = listed > 0,
        .srh = {.segments_left = (uint8_t)(count - 1),
                .last_entry = (uint8_t)(listed ? listed - 1 : 0),
                .segment_count = listed},
        .upper_layer = upper_layer,
    };
    header.ip.ttl = SRV6_HOP_LIMIT;
    header.ip.dscp = 0;
    for (size_t i = 0; i < listed; i++)
        header.srh.segments[i] = path[count - 1 - i];
    return header;
}

size_t srv6_begin(struct writer *writer, const struct srv6_header *header)
{
    const struct srh *srh = &header->srh;
    struct ip_header ip = header->ip;
    ip.protocol = header->has_srh ? PROTOCOL_ROUTING : header->upper_layer;
    size_t start = ip_begin(writer, &ip);
    if (!header->has_srh)
        return start;
    write_u8(writer, header->upper_layer);
    write_u8(writer, (unsigned)(srh->segment_count * SRH_SEGMENT_SIZE / EXTENSION_UNIT));
    write_u8(writer, ROUTING_TYPE_SRH);
    write_u8(writer, srh->segments_left);
    write_u8(writer, srh->last_entry);
    write_u8(writer, srh->flags);
    write_u16(writer, srh->tag);
    for (size_t i = 0; i < srh->segment_count; i++)
        write_bytes(writer, srh->segments[i].bytes, SRH_SEGMENT_SIZE);
    return start;
}

void srv6_finish(struct writer *writer, const struct srv6_header *header, size_t start)
{
    ip_finish(writer, &header->ip, start);
}

void srv6_write(struct writer *writer, const struct srv6_header *header, const uint8_t *payload,
                size_t size)
{
    size_t start = srv6_begin(writer, header);
    write_bytes(writer, payload, size);
    srv6_finish(writer, header, start);
}

bool srh_is_next(struct cursor cursor)
{
    read_u16(&cursor);
    uint8_t type = read_u8(&cursor);
    return type == ROUTING_TYPE_SRH || !cursor_ok(&cursor);
}

uint8_t srh_read(struct cursor *cursor, struct srh *srh)
{
    *srh = (struct srh){0};
    uint8_t next_header = read_u8(cursor);
    size_t size = (size_t)read_u8(cursor) * EXTENSION_UNIT;
    read_u8(cursor);
    srh->segments_left = read_u8(cursor);
    srh->last_entry = read_u8(cursor);
    srh->flags = read_u8(cursor);
    srh->tag = read_u16(cursor);
    size_t listed = (size_t)srh->last_entry + 1, room = size / SRH_SEGMENT_SIZE;
    srh->inconsistent = listed > room || srh->segments_left > listed;
    srh->listed_count = min_size(listed, room);
    srh->segment_count = min_size(srh->listed_count, MOST_SEGMENTS);
    for (size_t i = 0; i < srh->segment_count; i++) {
        srh->segments[i].family = IPV6;
        read_bytes(cursor, srh->segments[i].bytes, SRH_SEGMENT_SIZE);
    }
    cursor_take(cursor, size - srh->segment_count * SRH_SEGMENT_SIZE);
    while (cursor_ok(cursor) && next_header == PROTOCOL_DESTINATION_OPTIONS) {
        next_header = read_u8(cursor);
        cursor_take(cursor, (size_t)read_u8(cursor) * EXTENSION_UNIT + EXTENSION_UNIT - 2);
    }
    return next_header;
}

bool srv6_read(struct cursor *cursor, struct srv6_header *header)
{
    *header = (struct srv6_header){0};
    if (!ip_read(cursor, IPV6, &header->ip))
        return false;
    header->has_srh = header->ip.protocol == PROTOCOL_ROUTING && srh_is_next(*cursor);
    header->upper_layer = header->has_srh ? srh_read(cursor, &header->srh) : header->ip.protocol;
    return cursor_ok(cursor);
}

bool srv6_advance(struct srv6_header *header)
{
    struct srh *srh = &header->srh;
    if (!header->has_srh || srh->inconsistent || srh->segments_left == 0 ||
        srh->segments_left > srh->segment_count)
        return false;
    header->ip.dst = srh->segments[--srh->segments_left];
    return true;
}

const struct ip_addr *srv6_last_segment(const struct srv6_header *header)
{
    return header->has_srh && header->srh.segment_count ? &header->srh.segments[0]
                                                        : &header->ip.dst;
}
