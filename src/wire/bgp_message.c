#include "wire/bgp_message.h"

enum { SHORTEST_NOTIFICATION = 21, MOST_SUBCODES = 12 };

bool bgp_tlv_next(struct cursor *cursor, size_t type_size, size_t length_size, struct bgp_tlv *tlv)
{
    if (!cursor_ok(cursor) || cursor_left(cursor) == 0)
        return false;
    tlv->type = type_size == 1 ? read_u8(cursor) : read_u16(cursor);
    tlv->value = bgp_take(cursor, length_size == 1 ? read_u8(cursor) : read_u16(cursor));
    return cursor_ok(cursor);
}

struct ip_addr bgp_address_read(struct cursor *cursor, size_t size)
{
    struct ip_addr address = {0};
    const uint8_t *bytes = cursor_take(cursor, size);
    if (bytes && (size == 4 || size == 16)) {
        address.family = size == 4 ? IPV4 : IPV6;
        memcpy(address.bytes, bytes, size);
    }
    return address;
}

struct text bgp_bytes_text(struct bgp_bytes bytes)
{
    enum { MOST_SHOWN = 40 };
    struct text text = {""};
    for (size_t i = 0; i < min_size(bytes.size, MOST_SHOWN); i++)
        text_append(text.s, sizeof text.s, "%02x", bytes.data[i]);
    if (bytes.size > MOST_SHOWN)
        text_append(text.s, sizeof text.s, "...");
    return text;
}

const char *const bgp_family_names[] = {"evpn", "vpnv4", "vpnv6", "ipv4", "ipv6", NULL};

static const struct afi_safi family_codes[BGP_OTHER_FAMILY + 1] = {
    [BGP_EVPN] = {25, 70}, [BGP_VPNV4] = {1, 128}, [BGP_VPNV6] = {2, 128},
    [BGP_IPV4] = {1, 1},   [BGP_IPV6] = {2, 1},
};

enum bgp_family bgp_family_of(struct afi_safi code)
{
    for (enum bgp_family family = 0; family < BGP_OTHER_FAMILY; family++)
        if (family_codes[family].afi == code.afi && family_codes[family].safi == code.safi)
            return family;
    return BGP_OTHER_FAMILY;
}

struct afi_safi bgp_family_code(enum bgp_family family)
{
    return family_codes[family];
}

struct text afi_safi_text(struct afi_safi code)
{
    const char *name = bgp_family_names[bgp_family_of(code)];
    return name ? text_format("%s", name) : text_format("AFI %u SAFI %u", code.afi, code.safi);
}

/* Each type's name and bounds of length. Row 0 stands for any unknown type. */
static const struct message_type {
    const char *name;
    size_t shortest, longest;
} message_types[] = {
    {"unknown", BGP_HEADER_SIZE, BGP_MAX_EXTENDED_MESSAGE},
    [BGP_OPEN] = {"OPEN", 29, BGP_MAX_MESSAGE},
    [BGP_UPDATE] = {"UPDATE", 23, BGP_MAX_EXTENDED_MESSAGE},
    [BGP_NOTIFICATION] = {"NOTIFICATION", SHORTEST_NOTIFICATION, BGP_MAX_EXTENDED_MESSAGE},
    [BGP_KEEPALIVE] = {"KEEPALIVE", BGP_HEADER_SIZE, BGP_HEADER_SIZE},
    [BGP_ROUTE_REFRESH] = {"ROUTE-REFRESH", 23, BGP_MAX_EXTENDED_MESSAGE},
};

static const struct message_type *message_type(uint8_t type)
{
    return &message_types[type < COUNT_OF(message_types) ? type : 0];
}

static enum bgp_framing refuse(struct bgp_message *message, uint8_t subcode, const uint8_t *data,
                               size_t size)
{
    message->error = (struct bgp_notification){BGP_HEADER_ERROR, subcode, {data, size}};
    return BGP_FRAME_BAD;
}

enum bgp_framing bgp_message_read(struct bgp_bytes stream, size_t longest,
                                  struct bgp_message *message)
{
    struct cursor cursor = bgp_cursor(stream);
    const uint8_t *marker = cursor_take(&cursor, BGP_MARKER_SIZE);
    *message = (struct bgp_message){0};
    if (!marker || stream.size < BGP_HEADER_SIZE)
        return BGP_FRAME_PARTIAL;
    message->length = read_u16(&cursor);
    message->type = read_u8(&cursor);
    for (size_t i = 0; i < BGP_MARKER_SIZE; i++)
        if (marker[i] != UINT8_MAX)
            return refuse(message, BGP_NOT_SYNCHRONIZED, NULL, 0);
    const struct message_type *type = message_type(message->type);
    if (message->length < type->shortest || message->length > min_size(longest, type->longest))
        return refuse(message, BGP_BAD_MESSAGE_LENGTH, marker + BGP_MARKER_SIZE, 2);
    if (message->type < BGP_OPEN || message->type > BGP_ROUTE_REFRESH)
        return refuse(message, BGP_BAD_MESSAGE_TYPE, marker + BGP_MARKER_SIZE + 2, 1);
    message->body = bgp_take(&cursor, (size_t)message->length - BGP_HEADER_SIZE);
    return cursor_ok(&cursor) ? BGP_FRAME_WHOLE : BGP_FRAME_PARTIAL;
}

size_t bgp_message_begin(struct writer *writer, uint8_t type)
{
    size_t start = writer->size;
    for (size_t i = 0; i < BGP_MARKER_SIZE; i++)
        write_u8(writer, UINT8_MAX);
    write_u16(writer, 0);
    write_u8(writer, type);
    return start;
}

void bgp_message_finish(struct writer *writer, size_t start)
{
    writer->overflow |= writer->size - start > BGP_MAX_EXTENDED_MESSAGE;
    patch_u16(writer, start + BGP_MARKER_SIZE, writer->size - start);
}

const char *bgp_type_name(uint8_t type)
{
    return message_type(type)->name;
}

void bgp_keepalive_write(struct writer *writer)
{
    bgp_message_finish(writer, bgp_message_begin(writer, BGP_KEEPALIVE));
}

void bgp_notification_read(struct bgp_bytes body, struct bgp_notification *notification)
{
    struct cursor cursor = bgp_cursor(body);
    notification->code = read_u8(&cursor);
    notification->subcode = read_u8(&cursor);
    notification->data = bgp_take(&cursor, cursor_left(&cursor));
}

void bgp_notification_write(struct writer *writer, const struct bgp_notification *notification)
{
    size_t start = bgp_message_begin(writer, BGP_NOTIFICATION);
    write_u8(writer, notification->code);
    write_u8(writer, notification->subcode);
    /* The data may quote an attribute that filled a whole message. */
    size_t size = min_size(notification->data.size, BGP_MAX_MESSAGE - SHORTEST_NOTIFICATION);
    bgp_put(writer, (struct bgp_bytes){notification->data.data, size});
    bgp_message_finish(writer, start);
}

/* The code's name, then its subcodes' names. */
static const char *const error_names[][MOST_SUBCODES] = {
    {"Unknown Error"},
    {"Message Header Error", "Connection Not Synchronized", "Bad Message Length",
     "Bad Message Type"},
    {"OPEN Message Error", "Unsupported Version Number", "Bad Peer AS", "Bad BGP Identifier",
     "Unsupported Optional Parameter", NULL, "Unacceptable Hold Time",
     "Unsupported Capability", [11] = "Role Mismatch"},
    {"UPDATE Message Error", "Malformed Attribute List", "Unrecognized Well-known Attribute",
     "Missing Well-known Attribute", "Attribute Flags Error", "Attribute Length Error",
     "Invalid ORIGIN Attribute", NULL, "Invalid NEXT_HOP Attribute", "Optional Attribute Error",
     "Invalid Network Field", "Malformed AS_PATH"},
    {"Hold Timer Expired"},
    {"Finite State Machine Error", "Unexpected Message in OpenSent",
     "Unexpected Message in OpenConfirm", "Unexpected Message in Established"},
    {"Cease", "Maximum Number of Prefixes Reached", "Administrative Shutdown", "Peer De-configured",
     "Administrative Reset", "Connection Rejected", "Other Configuration Change",
     "Connection Collision Resolution", "Out of Resources", "Hard Reset", "BFD Down"},
    {"ROUTE-REFRESH Message Error", "Invalid Message Length"},
    {"Send Hold Timer Expired"},
};

/* RFC 9003 section 2 */
static struct text shutdown_message(const struct bgp_notification *notification)
{
    struct text message = {""};
    bool may_have_one =
        notification->code == BGP_CEASE && (notification->subcode == BGP_ADMINISTRATIVE_SHUTDOWN ||
                                            notification->subcode == BGP_ADMINISTRATIVE_RESET);
    struct cursor cursor = bgp_cursor(notification->data);
    struct bgp_bytes words = bgp_take(&cursor, read_u8(&cursor));
    for (size_t i = 0; may_have_one && i < min_size(words.size, sizeof message.s - 1); i++)
        message.s[i] = (char)(words.data[i] >= ' ' && words.data[i] <= '~' ? words.data[i] : '?');
    return message;
}

struct text bgp_notification_text(const struct bgp_notification *notification)
{
    unsigned code = notification->code, subcode = notification->subcode;
    const char *const *names = error_names[code < COUNT_OF(error_names) ? code : 0];
    const char *detail = subcode && subcode < MOST_SUBCODES ? names[subcode] : NULL;
    struct text text = text_format("%s%s%s (%u/%u)", names[0], detail ? ", " : "",
                                   detail ? detail : "", code, subcode);
    struct text message = shutdown_message(notification);
    if (message.s[0])
        text_append(text.s, sizeof text.s, ": \"%s\"", message.s);
    return text;
}

void bgp_route_refresh_read(struct bgp_bytes body, struct bgp_route_refresh *refresh)
{
    struct cursor cursor = bgp_cursor(body);
    refresh->family.afi = read_u16(&cursor);
    refresh->subtype = read_u8(&cursor);
    refresh->family.safi = read_u8(&cursor);
}

void bgp_route_refresh_write(struct writer *writer, const struct bgp_route_refresh *refresh)
{
    size_t start = bgp_message_begin(writer, BGP_ROUTE_REFRESH);
    write_u16(writer, refresh->family.afi);
    write_u8(writer, refresh->subtype);
    write_u8(writer, refresh->family.safi);
    bgp_message_finish(writer, start);
}
