#include "wire/gre.h"

enum {
    ERSPAN_TRUNCATED = 0x0400,
    ERSPAN_SESSION = 0x03ff,
    ERSPAN_CARRIES_IP = 2,
    LARGEST_PACKET = 65535,
};

void gre_read(struct cursor *cursor, struct gre_header *header)
{
    header->flags = read_u16(cursor);
    uint16_t type = read_u16(cursor);
    header->type = header->flags & GRE_ROUTING_AND_VERSION ? 0 : type;
    unsigned optional_words = header->flags & (GRE_HAS_CHECKSUM | GRE_HAS_KEY | GRE_HAS_SEQUENCE);
    cursor_take(cursor, 4 * (size_t)__builtin_popcount(optional_words));
}

bool gre_is_mirror(const struct gre_header *header)
{
    return header->type == GRE_ETHERNET || header->type == GRE_ERSPAN ||
           header->type == GRE_ERSPAN_III;
}

bool gre_has_erspan_header(const struct gre_header *header)
{
    return header->type == GRE_ERSPAN_III ||
           (header->type == GRE_ERSPAN && header->flags & GRE_HAS_SEQUENCE);
}

void erspan_read(struct cursor *cursor, uint16_t gre_type, struct erspan_header *header)
{
    uint32_t first = read_u32(cursor);
    read_u32(cursor);
    *header = (struct erspan_header){.session = first & ERSPAN_SESSION};
    if (gre_type == GRE_ERSPAN_III) {
        uint32_t last = read_u32(cursor);
        header->carries_ip = (last >> 10 & 0x1f) == ERSPAN_CARRIES_IP;
        cursor_take(cursor, last & 1 ? 8 : 0); /* a subheader for the platform */
    }
    if (first & ERSPAN_TRUNCATED) {
        cursor->captured = min_size(cursor->captured, cursor->end);
        cursor->end += LARGEST_PACKET;
    }
}
