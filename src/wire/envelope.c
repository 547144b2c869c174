#include "wire/envelope.h"

enum { DEEPEST_NESTING = 8 };

static uint16_t type_by_ip_version(const struct cursor *cursor)
{
    unsigned version = peek_u8(cursor) >> 4U;
    return version == IPV6 ? ETHERNET_IPV6 : version == IPV4 ? ETHERNET_IPV4 : 0;
}

static void read_cooked_address(struct cursor *cursor, size_t size, struct mac_addr *mac)
{
    const uint8_t *address = cursor_take(cursor, 8);
    if (address && size == sizeof *mac)
        memcpy(mac, address, size);
}

static void read_cooked(struct cursor *cursor, struct envelope *envelope)
{
    envelope->place = read_u16(cursor); /* the direction */
    read_u16(cursor);
    read_cooked_address(cursor, read_u16(cursor), &envelope->link.src);
    envelope->link.type = read_u16(cursor);
    ethernet_read_tags(cursor, &envelope->link);
}

static void read_cooked_v2(struct cursor *cursor, struct envelope *envelope)
{
    envelope->link.type = read_u16(cursor);
    read_u16(cursor);
    envelope->place = read_u32(cursor) << 8; /* the interface */
    read_u16(cursor);
    envelope->place |= read_u8(cursor);
    read_cooked_address(cursor, read_u8(cursor), &envelope->link.src);
    ethernet_read_tags(cursor, &envelope->link);
}

/* False for an unknown type. */
static bool read_link(struct envelope *envelope, struct cursor frame, uint32_t type)
{
    struct cursor *cursor = &envelope->payload;
    *cursor = frame;
    envelope->link = (struct ethernet_header){0};
    envelope->has_ethernet = type == LINK_ETHERNET;
    envelope->ethernet_offset = frame.offset;
    envelope->mirrored = envelope->too_deep = false;
    envelope->place = 0;
    switch (type) {
    case LINK_ETHERNET:
        ethernet_read(cursor, &envelope->link);
        break;
    case LINK_COOKED:
        read_cooked(cursor, envelope);
        break;
    case LINK_COOKED_V2:
        read_cooked_v2(cursor, envelope);
        break;
    case LINK_CISCO_HDLC:
        read_u16(cursor);
        envelope->link.type = read_u16(cursor);
        break;
    case LINK_NULL:
    case LINK_LOOPBACK:
        read_u32(cursor); /* an address family, whose number and byte order vary by system */
        /* fall through */
    case LINK_RAW_IP:
    case LINK_IPV4:
    case LINK_IPV6:
        envelope->link.type = type_by_ip_version(cursor);
        break;
    default:
        return false;
    }
    return true;
}

bool link_type_is_known(uint32_t type)
{
    struct envelope unused;
    return read_link(&unused, cursor_over(NULL, 0, 0), type);
}

bool envelope_open_link(struct envelope *envelope, struct cursor frame, uint32_t link_type,
                        const struct codepoints *codepoints)
{
    if (!read_link(envelope, frame, link_type) || !cursor_ok(&envelope->payload))
        return false;
    packet_decode_from(&envelope->packet, envelope->payload,
                       layer_kind_of_ethertype(envelope->link.type), codepoints);
    envelope->inner = envelope->packet.layers;
    return true;
}

static bool is_mirror(const struct layer *ip)
{
    return layer_is_ip(ip) && layer_expected_kind(&ip[1]) == LAYER_GRE && gre_is_mirror(&ip[1].gre);
}

/* The EtherType of what GRE or UDP carries for a transport network, or 0. */
static uint16_t transported_type(const struct layer *ip)
{
    if (!layer_is_ip(ip))
        return 0;
    if (layer_expected_kind(&ip[1]) == LAYER_GRE)
        return layer_kind_of_ethertype(ip[1].gre.type) == LAYER_END ? 0 : ip[1].gre.type;
    return ip[1].kind == LAYER_UDP && layer_expected_kind(&ip[2]) == LAYER_MPLS ? ETHERNET_MPLS : 0;
}

/* Moves behind the next header, or stays on it if it is broken. Returns that header. */
static const struct layer *take_header(struct envelope *envelope)
{
    const struct layer *layer = envelope->inner;
    envelope->payload = layer->payload;
    envelope->inner += layer->kind != LAYER_END;
    return layer;
}

/* Takes off the IP header and the GRE or UDP header, which leaves a link without addresses. */
static void take_tunnel(struct envelope *envelope, uint16_t type)
{
    envelope->place += (uint32_t)ip_hash(&take_header(envelope)->ip.src, 0);
    take_header(envelope);
    envelope->link = (struct ethernet_header){.type = type};
    envelope->has_ethernet = false;
}

bool envelope_unwrap_mirror(struct envelope *envelope)
{
    if (!is_mirror(envelope->inner))
        return false;
    take_tunnel(envelope, 0);
    envelope->mirrored = true;
    if (layer_expected_kind(envelope->inner) == LAYER_ERSPAN) {
        const struct erspan_header *erspan = &take_header(envelope)->erspan;
        envelope->place += erspan->session;
        if (erspan->carries_ip) {
            envelope->link.type = type_by_ip_version(&envelope->payload);
            return true;
        }
    }
    envelope->has_ethernet = true;
    envelope->ethernet_offset = envelope->payload.offset;
    if (layer_expected_kind(envelope->inner) == LAYER_ETHERNET)
        envelope->link = take_header(envelope)->ethernet;
    return true;
}

bool envelope_open(struct envelope *envelope, struct cursor frame, uint32_t link_type,
                   const struct codepoints *codepoints)
{
    if (!envelope_open_link(envelope, frame, link_type, codepoints))
        return false;
    for (int depth = 0;; depth++) {
        uint16_t type = transported_type(envelope->inner);
        if (!type && !is_mirror(envelope->inner))
            break;
        envelope->too_deep = depth == DEEPEST_NESTING;
        if (envelope->too_deep)
            break;
        if (type)
            take_tunnel(envelope, type);
        else
            envelope_unwrap_mirror(envelope);
    }
    return cursor_ok(&envelope->payload);
}
