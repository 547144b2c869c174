/* Writing an UPDATE. */
#include "wire/bgp_update.h"

enum {
    ATTRIBUTES_LENGTH_AT = BGP_HEADER_SIZE + 2,
    MULTIPROTOCOL_LENGTH_AT = ATTRIBUTES_LENGTH_AT + 4,
    RD_SIZE = 8,
};

static void begin(struct bgp_update_packer *packer, const struct bgp_dialect *dialect,
                  enum bgp_family family)
{
    struct writer *writer = packer->writer;
    packer->longest = dialect->extended_message ? BGP_MAX_EXTENDED_MESSAGE : BGP_MAX_MESSAGE;
    packer->add_path = dialect->add_path & BGP_FAMILY_BIT(family);
    packer->start = bgp_message_begin(writer, BGP_UPDATE);
    write_u32(writer, 0);
    write_u8(writer, BGP_FLAG_OPTIONAL | BGP_FLAG_EXTENDED_LENGTH);
    write_u8(writer, packer->withdraws ? BGP_ATTRIBUTE_MP_UNREACH : BGP_ATTRIBUTE_MP_REACH);
    write_u16(writer, 0);
    write_u16(writer, bgp_family_code(family).afi);
    write_u8(writer, bgp_family_code(family).safi);
}

static void write_next_hop(struct writer *writer, enum bgp_family family,
                           const struct ip_addr *next_hop)
{
    size_t rd = family == BGP_VPNV4 || family == BGP_VPNV6 ? RD_SIZE : 0;
    /* IPv6 routes take an IPv4 next hop in its mapped form (RFC 4659 section 3.2.1.2). */
    static const uint8_t mapping[12] = {[10] = 0xff, [11] = 0xff};
    bool mapped = (family == BGP_VPNV6 || family == BGP_IPV6) && next_hop->family != IPV6;
    write_u8(writer, (unsigned)(rd + (mapped ? 16 : ip_size(next_hop))));
    write_zeros(writer, rd);
    write_bytes(writer, mapping, mapped ? sizeof mapping : 0);
    write_bytes(writer, next_hop->bytes, ip_size(next_hop));
}

void bgp_update_begin_announce(struct bgp_update_packer *packer, struct writer *writer,
                               const struct bgp_dialect *dialect, enum bgp_family family,
                               const struct ip_addr *next_hop, struct bgp_bytes attributes)
{
    *packer = (struct bgp_update_packer){.writer = writer, .attributes = attributes};
    begin(packer, dialect, family);
    write_next_hop(writer, family, next_hop);
    write_u8(writer, 0);
}

void bgp_update_begin_withdraw(struct bgp_update_packer *packer, struct writer *writer,
                               const struct bgp_dialect *dialect, enum bgp_family family)
{
    *packer = (struct bgp_update_packer){.writer = writer, .withdraws = true};
    begin(packer, dialect, family);
}

bool bgp_update_add(struct bgp_update_packer *packer, const struct bgp_route *route)
{
    struct bgp_route written = *route;
    if (packer->withdraws && route->family != BGP_EVPN) {
        written.label_field = BGP_NO_LABEL;
        written.has_label2 = false;
    }
    struct writer attempt = *packer->writer;
    bgp_route_write(&attempt, &written, packer->add_path);
    size_t end = attempt.size + packer->attributes.size;
    if (attempt.overflow || end > attempt.capacity || end - packer->start > packer->longest)
        return false;
    *packer->writer = attempt;
    return true;
}

void bgp_update_finish(struct bgp_update_packer *packer)
{
    struct writer *writer = packer->writer;
    size_t at = packer->start + MULTIPROTOCOL_LENGTH_AT;
    patch_u16(writer, at, writer->size - at - 2);
    bgp_put(writer, packer->attributes);
    at = packer->start + ATTRIBUTES_LENGTH_AT;
    patch_u16(writer, at, writer->size - at - 2);
    bgp_message_finish(writer, packer->start);
}

void bgp_end_of_rib_write(struct writer *writer, enum bgp_family family)
{
    struct bgp_update_packer packer;
    if (family == BGP_IPV4) {
        size_t start = bgp_message_begin(writer, BGP_UPDATE);
        write_u32(writer, 0);
        bgp_message_finish(writer, start);
        return;
    }
    bgp_update_begin_withdraw(&packer, writer, &(struct bgp_dialect){0}, family);
    bgp_update_finish(&packer);
}
