#include "wire/bgp_bfd_attribute.h"

#include "wire/bgp_message.h"

enum { SHORTEST_ATTRIBUTE = 11 };

bool bfd_attribute_next_tlv(struct cursor *cursor, struct bfd_attribute_tlv *tlv)
{
    if (cursor_left(cursor) == 0)
        return false;
    *tlv = (struct bfd_attribute_tlv){.offset = cursor->offset};
    tlv->type = read_u8(cursor);
    tlv->length = read_u8(cursor);
    struct ip_addr address = bgp_address_read(cursor, tlv->length);
    if (tlv->type == BFD_TLV_SOURCE)
        tlv->source = address;
    return cursor_ok(cursor);
}

void bfd_attribute_read(struct cursor cursor, struct bfd_attribute *attribute)
{
    size_t size = cursor_left(&cursor);
    *attribute = (struct bfd_attribute){.mode = read_u8(&cursor)};
    attribute->discriminator = read_u32(&cursor);
    attribute->has_discriminator = cursor_ok(&cursor);

    struct text *reason = &attribute->discard_reason;
    for (struct bfd_attribute_tlv tlv; bfd_attribute_next_tlv(&cursor, &tlv);) {
        if (tlv.type == BFD_TLV_SOURCE && !tlv.source.family)
            *reason =
                text_format("Source IP Address TLV: expected length 4 or 16, got %u", tlv.length);
        if (!attribute->source.family)
            attribute->source = tlv.source;
    }
    if (size < SHORTEST_ATTRIBUTE)
        *reason = text_format("length: expected at least 11 octets, got %zu", size);
    else if (cursor.overrun)
        *reason = text_format("a TLV runs past the end of the attribute");
    else if (!reason->s[0] && !cursor.cut && attribute->mode == BFD_MODE_P2MP &&
             !attribute->source.family)
        *reason = text_format("a P2MP session needs a Source IP Address TLV");
}

void bfd_attribute_write(struct writer *writer, const struct bfd_attribute *attribute)
{
    write_u8(writer, attribute->mode);
    write_u32(writer, attribute->discriminator);
    if (!attribute->source.family)
        return;
    write_u8(writer, BFD_TLV_SOURCE);
    write_u8(writer, (unsigned)ip_size(&attribute->source));
    write_bytes(writer, attribute->source.bytes, ip_size(&attribute->source));
}
