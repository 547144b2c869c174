#include "wire/srv6.h"

enum { EXTENSION_UNIT = 8 };

void srh_write(struct writer *writer, const struct srh *srh, uint8_t upper_layer)
{
    write_u8(writer, upper_layer);
    write_u8(writer, (unsigned)(srh->segment_count * SRH_SEGMENT_SIZE / EXTENSION_UNIT));
    write_u8(writer, ROUTING_TYPE_SRH);
    write_u8(writer, srh->segments_left);
    write_u8(writer, srh->last_entry);
    write_u8(writer, srh->flags);
    write_u16(writer, srh->tag);
    for (size_t i = 0; i < srh->segment_count; i++)
        write_bytes(writer, srh->segments[i].bytes, SRH_SEGMENT_SIZE);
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

const struct ip_addr *srv6_last_segment(const struct srv6_header *header)
{
    return header->has_srh && header->srh.segment_count ? &header->srh.segments[0]
                                                        : &header->ip.dst;
}
