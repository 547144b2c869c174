#include "wire/bgp_prefix_sid.h"

enum { SID_INFORMATION = 1, SID_STRUCTURE = 1, TLV_HEADER_SIZE = 3 };

/* All three levels of TLV have this form. */
static bool next_tlv(struct cursor *cursor, struct bgp_tlv *tlv)
{
    return bgp_tlv_next(cursor, 1, 2, tlv);
}

/* These return NULL, or what is malformed. */
static const char *read_sid(struct cursor value, struct service_sid *sid)
{
    read_u8(&value);
    *sid = (struct service_sid){.sid = bgp_address_read(&value, 16)};
    sid->flags = read_u8(&value);
    sid->behavior = read_u16(&value);
    read_u8(&value);
    if (!cursor_ok(&value))
        return "a SID Information sub-TLV is shorter than 21 octets";
    for (struct bgp_tlv tlv; next_tlv(&value, &tlv);) {
        if (tlv.type != SID_STRUCTURE || sid->has_structure ||
            tlv.value.size < sizeof sid->structure)
            continue;
        sid->has_structure = true;
        memcpy(&sid->structure, tlv.value.data, sizeof sid->structure);
    }
    return cursor_ok(&value) ? NULL : "a sub-sub-TLV runs past the end of its sub-TLV";
}

static const char *read_service(struct cursor value, struct srv6_service *service)
{
    service->count = 0;
    if (!cursor_take(&value, 1))
        return "an SRv6 Service TLV is empty";
    for (struct bgp_tlv tlv; next_tlv(&value, &tlv);) {
        if (tlv.type != SID_INFORMATION)
            continue;
        struct service_sid sid;
        const char *flaw = read_sid(bgp_cursor(tlv.value), &sid);
        if (flaw)
            return flaw;
        if (service->count < MOST_SERVICE_SIDS)
            service->sids[service->count++] = sid;
    }
    return cursor_ok(&value) ? NULL : "a sub-TLV runs past the end of its SRv6 Service TLV";
}

static bool is_service(uint16_t type)
{
    return type == SRV6_L3_SERVICE || type == SRV6_L2_SERVICE;
}

const char *prefix_sid_flaw(struct bgp_bytes value, bool *withdraws)
{
    struct cursor cursor = bgp_cursor(value);
    struct bgp_tlv tlv = {0};
    struct srv6_service service;
    const char *flaw = value.size ? NULL : "it has no TLV";
    while (!flaw && next_tlv(&cursor, &tlv))
        flaw = is_service(tlv.type) ? read_service(bgp_cursor(tlv.value), &service) : NULL;
    *withdraws = is_service(tlv.type);
    return cursor_ok(&cursor) ? flaw : "a TLV runs past the end of the attribute";
}

bool prefix_sid_read(struct bgp_bytes value, enum service_layer layer, struct srv6_service *service)
{
    struct cursor cursor = bgp_cursor(value);
    service->count = 0;
    for (struct bgp_tlv tlv; next_tlv(&cursor, &tlv);) {
        if (tlv.type == layer) {
            read_service(bgp_cursor(tlv.value), service);
            break;
        }
    }
    return service->count > 0;
}

static size_t begin_tlv(struct writer *writer, unsigned type)
{
    size_t start = writer->size;
    write_u8(writer, type);
    write_u16(writer, 0);
    return start;
}

static void finish_tlv(struct writer *writer, size_t start)
{
    patch_u16(writer, start + 1, writer->size - start - TLV_HEADER_SIZE);
}

static void write_sid(struct writer *writer, const struct service_sid *sid)
{
    size_t start = begin_tlv(writer, SID_INFORMATION);
    write_u8(writer, 0);
    write_bytes(writer, sid->sid.bytes, sizeof sid->sid.bytes);
    write_u8(writer, sid->flags);
    write_u16(writer, sid->behavior);
    write_u8(writer, 0);
    if (sid->has_structure) {
        size_t structure = begin_tlv(writer, SID_STRUCTURE);
        write_bytes(writer, &sid->structure, sizeof sid->structure);
        finish_tlv(writer, structure);
    }
    finish_tlv(writer, start);
}

void prefix_sid_write(struct writer *writer, enum service_layer layer,
                      const struct srv6_service *service)
{
    size_t start = begin_tlv(writer, layer);
    write_u8(writer, 0);
    for (size_t i = 0; i < service->count; i++)
        write_sid(writer, &service->sids[i]);
    finish_tlv(writer, start);
}
