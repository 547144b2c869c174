#include "wire/tcp.h"

enum { CHECKSUM_AT = 16 };

bool tcp_read(struct cursor *cursor, struct tcp_header *header)
{
    *header = (struct tcp_header){.src_port = read_u16(cursor)};
    header->dst_port = read_u16(cursor);
    header->sequence = read_u32(cursor);
    header->acknowledgment = read_u32(cursor);
    size_t size = (size_t)(read_u8(cursor) >> 4) * 4;
    header->flags = read_u8(cursor);
    header->window = read_u16(cursor);
    header->checksum = read_u16(cursor);
    read_u16(cursor);
    return size >= TCP_HEADER_SIZE && cursor_take(cursor, size - TCP_HEADER_SIZE);
}

size_t tcp_begin(struct writer *writer, const struct tcp_header *header)
{
    size_t start = writer->size;
    write_u16(writer, header->src_port);
    write_u16(writer, header->dst_port);
    write_u32(writer, header->sequence);
    write_u32(writer, header->acknowledgment);
    write_u8(writer, TCP_HEADER_SIZE / 4 << 4);
    write_u8(writer, header->flags);
    write_u16(writer, header->window);
    write_u16(writer, header->checksum_pinned ? header->checksum : 0);
    write_u16(writer, 0);
    return start;
}

void tcp_finish(struct writer *writer, const struct ip_header *ip, const struct tcp_header *header,
                size_t start)
{
    size_t size = writer->size - start;
    if (!header->checksum_pinned)
        checksum_fill(writer, start + CHECKSUM_AT, checksum_pseudo_header(ip, PROTOCOL_TCP, size),
                      start, size);
}
