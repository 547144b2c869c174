#include "wire/bgp_open.h"

enum {
    PARAMETER_CAPABILITIES = 2,
    PARAMETER_EXTENDED = 255,
    AFI_IPV6 = 2,
    ADD_PATH_RECEIVE = 1,
    ADD_PATH_SEND = 2
};

static unsigned family_bit(uint16_t afi, unsigned safi)
{
    enum bgp_family family = bgp_family_of((struct afi_safi){afi, (uint8_t)safi});
    return family == BGP_OTHER_FAMILY || safi > UINT8_MAX ? 0 : BGP_FAMILY_BIT(family);
}

static bool read_multiprotocol(struct cursor value, struct bgp_open *open)
{
    if (cursor_left(&value) != 4)
        return false;
    uint16_t afi = read_u16(&value);
    unsigned bit = family_bit(afi, read_u16(&value) & UINT8_MAX);
    open->families |= bit;
    return bit != 0;
}

static bool read_extended_next_hop(struct cursor value, struct bgp_open *open)
{
    if (cursor_left(&value) % 6)
        return false;
    while (cursor_left(&value)) {
        uint16_t afi = read_u16(&value);
        unsigned bit = family_bit(afi, read_u16(&value));
        open->extended_next_hop |= read_u16(&value) == AFI_IPV6 ? bit : 0;
    }
    return true;
}

static bool read_add_path(struct cursor value, struct bgp_open *open)
{
    if (cursor_left(&value) % 4)
        return false;
    while (cursor_left(&value)) {
        uint16_t afi = read_u16(&value);
        unsigned bit = family_bit(afi, read_u8(&value));
        uint8_t directions = read_u8(&value);
        open->add_path_receive |= directions & ADD_PATH_RECEIVE ? bit : 0;
        open->add_path_send |= directions & ADD_PATH_SEND ? bit : 0;
    }
    return true;
}

/* False for a capability that no member of the OPEN expresses. */
static bool understand(struct bgp_capability capability, struct bgp_open *open)
{
    struct cursor value = bgp_cursor(capability.value);
    switch (capability.code) {
    case BGP_CAPABILITY_MULTIPROTOCOL:
        return read_multiprotocol(value, open);
    case BGP_CAPABILITY_EXTENDED_NEXT_HOP:
        return read_extended_next_hop(value, open);
    case BGP_CAPABILITY_ADD_PATH:
        return read_add_path(value, open);
    case BGP_CAPABILITY_ROUTE_REFRESH:
        open->route_refresh = true;
        return true;
    case BGP_CAPABILITY_EXTENDED_MESSAGE:
        open->extended_message = true;
        return true;
    case BGP_CAPABILITY_FOUR_OCTET_AS:
        if (capability.value.size != 4)
            return false;
        open->four_octet_as = true;
        open->as = read_u32(&value);
        return true;
    default:
        return false;
    }
}

static bool read_capabilities(struct cursor cursor, struct bgp_open *open)
{
    for (struct bgp_tlv tlv; bgp_tlv_next(&cursor, 1, 1, &tlv);) {
        struct bgp_capability capability = {(uint8_t)tlv.type, tlv.value};
        if (!understand(capability, open) && open->other_count < COUNT_OF(open->others))
            open->others[open->other_count++] = capability;
    }
    return cursor_ok(&cursor);
}

bool bgp_open_read(struct bgp_bytes body, struct bgp_open *open)
{
    struct cursor cursor = bgp_cursor(body);
    *open = (struct bgp_open){.version = read_u8(&cursor)};
    open->as = read_u16(&cursor);
    open->hold_time_s = read_u16(&cursor);
    open->identifier = bgp_address_read(&cursor, 4);
    size_t size = read_u8(&cursor);
    open->extended_parameters = size && peek_u8(&cursor) == PARAMETER_EXTENDED;
    if (open->extended_parameters) {
        read_u8(&cursor);
        size = read_u16(&cursor);
    }
    bool adds_up = size == cursor_left(&cursor);
    while (cursor_ok(&cursor) && cursor_left(&cursor)) {
        uint8_t type = read_u8(&cursor);
        struct bgp_bytes value =
            bgp_take(&cursor, open->extended_parameters ? read_u16(&cursor) : read_u8(&cursor));
        if (type == PARAMETER_CAPABILITIES)
            adds_up &= read_capabilities(bgp_cursor(value), open);
        else
            open->unknown_parameter = true;
    }
    return adds_up && cursor_ok(&cursor);
}

static void write_capability_header(struct writer *writer, unsigned code, size_t size)
{
    writer->overflow |= size > UINT8_MAX;
    write_u8(writer, code);
    write_u8(writer, (unsigned)size);
}

static void write_family_capabilities(struct writer *writer, const struct bgp_open *open)
{
    uint8_t next_hop_bytes[6 * BGP_OTHER_FAMILY], add_path_bytes[4 * BGP_OTHER_FAMILY];
    struct writer next_hop = {.data = next_hop_bytes, .capacity = sizeof next_hop_bytes};
    struct writer add_path = {.data = add_path_bytes, .capacity = sizeof add_path_bytes};
    for (enum bgp_family family = 0; family < BGP_OTHER_FAMILY; family++) {
        struct afi_safi code = bgp_family_code(family);
        unsigned bit = BGP_FAMILY_BIT(family);
        if (open->families & bit) {
            write_capability_header(writer, BGP_CAPABILITY_MULTIPROTOCOL, 4);
            write_u16(writer, code.afi);
            write_u16(writer, code.safi);
        }
        if (open->extended_next_hop & bit) {
            write_u16(&next_hop, code.afi);
            write_u16(&next_hop, code.safi);
            write_u16(&next_hop, AFI_IPV6);
        }
        if ((open->add_path_send | open->add_path_receive) & bit) {
            write_u16(&add_path, code.afi);
            write_u8(&add_path, code.safi);
            write_u8(&add_path, (open->add_path_send & bit ? ADD_PATH_SEND : 0U) |
                                    (open->add_path_receive & bit ? ADD_PATH_RECEIVE : 0U));
        }
    }
    if (next_hop.size)
        write_capability_header(writer, BGP_CAPABILITY_EXTENDED_NEXT_HOP, next_hop.size);
    bgp_put(writer, bgp_written(&next_hop));
    if (add_path.size)
        write_capability_header(writer, BGP_CAPABILITY_ADD_PATH, add_path.size);
    bgp_put(writer, bgp_written(&add_path));
}

static void write_capabilities(struct writer *writer, const struct bgp_open *open)
{
    write_family_capabilities(writer, open);
    if (open->route_refresh)
        write_capability_header(writer, BGP_CAPABILITY_ROUTE_REFRESH, 0);
    if (open->extended_message)
        write_capability_header(writer, BGP_CAPABILITY_EXTENDED_MESSAGE, 0);
    if (open->four_octet_as) {
        write_capability_header(writer, BGP_CAPABILITY_FOUR_OCTET_AS, 4);
        write_u32(writer, open->as);
    }
    for (size_t i = 0; i < open->other_count; i++) {
        write_capability_header(writer, open->others[i].code, open->others[i].value.size);
        bgp_put(writer, open->others[i].value);
    }
}

static void write_parameters(struct writer *writer, struct bgp_bytes capabilities, bool extended)
{
    unsigned size = (unsigned)capabilities.size;
    if (extended || size + 2 > UINT8_MAX) {
        write_u8(writer, UINT8_MAX);
        write_u8(writer, PARAMETER_EXTENDED);
        write_u16(writer, size + 3);
        write_u8(writer, PARAMETER_CAPABILITIES);
        write_u16(writer, size);
    } else if (size) {
        write_u8(writer, size + 2);
        write_u8(writer, PARAMETER_CAPABILITIES);
        write_u8(writer, size);
    } else {
        write_u8(writer, 0);
    }
    bgp_put(writer, capabilities);
}

void bgp_open_write(struct writer *writer, const struct bgp_open *open)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer capabilities = {.data = bytes, .capacity = sizeof bytes};
    write_capabilities(&capabilities, open);
    writer->overflow |= capabilities.overflow;

    size_t start = bgp_message_begin(writer, BGP_OPEN);
    write_u8(writer, open->version);
    write_u16(writer, open->as > UINT16_MAX ? BGP_AS_TRANS : open->as);
    write_u16(writer, open->hold_time_s);
    write_bytes(writer, open->identifier.bytes, 4);
    write_parameters(writer, bgp_written(&capabilities), open->extended_parameters);
    bgp_message_finish(writer, start);
}

static void list_if(struct text *list, bool wanted, const char *item)
{
    if (wanted)
        text_append(list->s, sizeof list->s, "%s%s", list->s[0] ? ", " : "", item);
}

struct text bgp_capabilities_text(const struct bgp_open *open)
{
    struct text list = {""};
    for (enum bgp_family family = 0; family < BGP_OTHER_FAMILY; family++)
        list_if(&list, open->families & BGP_FAMILY_BIT(family), bgp_family_names[family]);
    list_if(&list, open->four_octet_as, "four-octet-as");
    list_if(&list, open->route_refresh, "route-refresh");
    list_if(&list, open->extended_next_hop, "extended-next-hop");
    list_if(&list, open->extended_message, "extended-message");
    list_if(&list, open->add_path_send | open->add_path_receive, "add-path");
    list_if(&list, open->other_count, open->other_count == 1 ? "capability" : "capabilities");
    for (size_t i = 0; i < open->other_count; i++)
        text_append(list.s, sizeof list.s, " %u", open->others[i].code);
    list_if(&list, !list.s[0], "no capabilities");
    return list;
}

struct bgp_dialect bgp_dialect_of(const struct bgp_open *sender, const struct bgp_open *receiver)
{
    return (struct bgp_dialect){
        .two_octet_as = !sender->four_octet_as || !receiver->four_octet_as,
        .external = sender->as != receiver->as,
        .extended_message = receiver->extended_message, /* RFC 8654 section 4 */
        .add_path = sender->add_path_send & receiver->add_path_receive,
    };
}
