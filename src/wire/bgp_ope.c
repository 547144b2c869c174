#include "wire/bgp_ope.h"

enum {
    SUB_TLV_ENDPOINT = 6,
    FIRST_LONG_SUB_TLV = 128,
    ENDPOINT_FIXED_SIZE = 6,
    AFI_IPV4 = 1,
    AFI_IPV6 = 2
};

/* The type decides how wide the length is (RFC 9012 section 2). */
static bool next_sub_tlv(struct cursor *cursor, struct bgp_tlv *tlv)
{
    return bgp_tlv_next(cursor, 1, peek_u8(cursor) < FIRST_LONG_SUB_TLV ? 1 : 2, tlv);
}

const char *tunnel_encapsulation_flaw(struct bgp_bytes value)
{
    struct cursor cursor = bgp_cursor(value);
    for (struct bgp_tlv tlv, sub_tlv; bgp_tlv_next(&cursor, 2, 2, &tlv);) {
        struct cursor inside = bgp_cursor(tlv.value);
        while (next_sub_tlv(&inside, &sub_tlv))
            continue;
        if (!cursor_ok(&inside))
            return "a sub-TLV runs past the end of its TLV";
    }
    if (!cursor_ok(&cursor))
        return "a TLV runs past the end of the attribute";
    return value.size ? NULL : "it has no TLV";
}

/* RFC 9012 section 3.1 */
static struct ip_addr read_endpoint(struct cursor value)
{
    read_u32(&value);
    uint16_t afi = read_u16(&value);
    size_t size = cursor_left(&value);
    bool agrees = (afi == AFI_IPV4 && size == 4) || (afi == AFI_IPV6 && size == 16);
    return bgp_address_read(&value, agrees ? size : 0);
}

static struct ip_addr only_endpoint(struct cursor sub_tlvs)
{
    struct ip_addr endpoint = {0};
    size_t count = 0;
    for (struct bgp_tlv tlv; next_sub_tlv(&sub_tlvs, &tlv);) {
        if (tlv.type == SUB_TLV_ENDPOINT && count++ == 0)
            endpoint = read_endpoint(bgp_cursor(tlv.value));
    }
    return count == 1 && cursor_ok(&sub_tlvs) ? endpoint : (struct ip_addr){0};
}

bool ope_read(struct bgp_bytes value, const struct codepoints *codepoints,
              struct ip_addr *originator)
{
    struct cursor cursor = bgp_cursor(value);
    *originator = (struct ip_addr){0};
    for (struct bgp_tlv tlv; !originator->family && bgp_tlv_next(&cursor, 2, 2, &tlv);)
        if (tlv.type == codepoints->ope_tunnel_type)
            *originator = only_endpoint(bgp_cursor(tlv.value));
    return originator->family;
}

void ope_write(struct writer *writer, const struct ip_addr *originator,
               const struct codepoints *codepoints)
{
    unsigned size = ENDPOINT_FIXED_SIZE + (unsigned)ip_size(originator);
    write_u16(writer, codepoints->ope_tunnel_type);
    write_u16(writer, 2 + size);
    write_u8(writer, SUB_TLV_ENDPOINT);
    write_u8(writer, size);
    write_u32(writer, 0);
    write_u16(writer, originator->family == IPV6 ? AFI_IPV6 : AFI_IPV4);
    write_bytes(writer, originator->bytes, ip_size(originator));
}
