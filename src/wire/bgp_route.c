#include "wire/bgp_route.h"

#include "base/random.h"

enum {
    MAC_BITS = 48,
    LABEL_SIZE = 3,
    BOTTOM_OF_STACK = 1,
    VPN_PREAMBLE_BITS = 88,
    WITHDRAWN_LABEL = 0x800000, /* RFC 8277 section 2.4 */
    LONGEST_KEY = 280
};

uint32_t bgp_label_field_read(struct cursor *cursor)
{
    uint32_t high = read_u8(cursor);
    return high << 16 | read_u16(cursor);
}

void bgp_label_field_write(struct writer *writer, uint32_t field)
{
    write_u8(writer, field >> 16);
    write_u16(writer, field);
}

static bool is_known_type(uint8_t type)
{
    return type >= EVPN_AD && type <= EVPN_PREFIX;
}

static bool is_vpn(unsigned family)
{
    return family == BGP_VPNV4 || family == BGP_VPNV6;
}

bool bgp_route_is_known(const struct bgp_route *route)
{
    return !route->malformed && (route->family != BGP_EVPN || is_known_type(route->type));
}

/* An address behind its length in bits. False for a length that is neither 0, 32 nor 128. */
static bool read_sized_address(struct cursor *cursor, struct ip_addr *address)
{
    uint8_t bits = read_u8(cursor);
    *address = bgp_address_read(cursor, bits / 8);
    return bits == 0 || bits == 32 || bits == 128;
}

static bool read_mac_ip(struct cursor *cursor, struct bgp_route *route)
{
    bool sound = read_u8(cursor) == MAC_BITS;
    read_bytes(cursor, route->mac.bytes, sizeof route->mac);
    sound &= read_sized_address(cursor, &route->ip);
    route->label_field = bgp_label_field_read(cursor);
    route->has_label2 = cursor_left(cursor) == LABEL_SIZE;
    if (route->has_label2)
        route->label2_field = bgp_label_field_read(cursor);
    return sound;
}

/* Only the route's length tells the address family (RFC 9136 section 3.1). */
static bool read_ip_prefix(struct cursor *cursor, struct bgp_route *route)
{
    route->prefix_length = read_u8(cursor);
    size_t size = cursor_left(cursor) == 2 * 16 + LABEL_SIZE ? 16 : 4;
    route->ip = bgp_address_read(cursor, size);
    route->gateway = bgp_address_read(cursor, size);
    route->label_field = bgp_label_field_read(cursor);
    return route->prefix_length <= size * 8;
}

static bool read_evpn_fields(struct cursor cursor, struct bgp_route *route)
{
    bool sound = true;
    read_bytes(&cursor, route->rd.bytes, sizeof route->rd);
    if (route->type != EVPN_IMET)
        read_bytes(&cursor, route->esi.bytes, ESI_SIZE);
    if (route->type != EVPN_SEGMENT)
        route->tag = read_u32(&cursor);
    if (route->type == EVPN_AD)
        route->label_field = bgp_label_field_read(&cursor);
    else if (route->type == EVPN_MAC_IP)
        sound = read_mac_ip(&cursor, route);
    else if (route->type == EVPN_PREFIX)
        sound = read_ip_prefix(&cursor, route);
    else
        sound = read_sized_address(&cursor, &route->ip) && route->ip.family;
    return sound && cursor_ok(&cursor) && cursor_left(&cursor) == 0;
}

static void read_evpn(struct cursor *cursor, struct bgp_route *route)
{
    route->type = read_u8(cursor);
    struct bgp_bytes value = bgp_take(cursor, read_u8(cursor));
    route->malformed = is_known_type(route->type) && !read_evpn_fields(bgp_cursor(value), route);
    if (!bgp_route_is_known(route))
        route->opaque = value;
}

static void read_prefix(struct cursor *outer, struct bgp_route *route)
{
    int bits = read_u8(outer);
    struct cursor cursor = bgp_cursor(bgp_take(outer, ((size_t)bits + 7) / 8));
    route->ip.family = route->family == BGP_VPNV6 || route->family == BGP_IPV6 ? IPV6 : IPV4;
    int longest = (int)ip_size(&route->ip) * 8;
    if (is_vpn(route->family)) {
        route->label_field = bgp_label_field_read(&cursor);
        bits -= VPN_PREAMBLE_BITS;
        /* RFC 8277 section 2.2 has one label, whatever its S bit says, unless that cannot be. */
        route->has_label2 = bits > longest && !(route->label_field & BOTTOM_OF_STACK);
        if (route->has_label2) {
            route->label2_field = bgp_label_field_read(&cursor);
            bits -= LABEL_SIZE * 8;
        }
        read_bytes(&cursor, route->rd.bytes, sizeof route->rd);
    }
    route->malformed = bits < 0 || bits > longest;
    route->prefix_length = (uint8_t)max_i64(bits, 0);
    if (route->malformed)
        return;
    read_bytes(&cursor, route->ip.bytes, cursor_left(&cursor));
    if (bits % 8)
        route->ip.bytes[bits / 8] &= (uint8_t)(0xff00 >> bits % 8);
}

bool bgp_route_read(struct cursor *cursor, enum bgp_family family, bool add_path,
                    struct bgp_route *route)
{
    *route = (struct bgp_route){.family = (uint8_t)family};
    if (cursor_left(cursor) == 0 || family == BGP_OTHER_FAMILY)
        return false;
    route->path_id = add_path ? read_u32(cursor) : 0;
    if (family == BGP_EVPN)
        read_evpn(cursor, route);
    else
        read_prefix(cursor, route);
    return cursor_ok(cursor);
}

static void write_sized_address(struct writer *writer, const struct ip_addr *address)
{
    size_t size = address->family ? ip_size(address) : 0;
    write_u8(writer, (unsigned)size * 8);
    write_bytes(writer, address->bytes, size);
}

/* With `key_only`, leaves out what RFC 7432 section 7 and RFC 9136 section 3.1 call attributes. */
static void write_evpn_fields(struct writer *writer, const struct bgp_route *route, bool key_only)
{
    uint8_t type = route->type;
    write_bytes(writer, route->rd.bytes, sizeof route->rd);
    if (type == EVPN_AD || type == EVPN_SEGMENT || (type != EVPN_IMET && !key_only))
        write_bytes(writer, route->esi.bytes, ESI_SIZE);
    if (type != EVPN_SEGMENT)
        write_u32(writer, route->tag);
    if (type == EVPN_MAC_IP) {
        write_u8(writer, MAC_BITS);
        write_bytes(writer, route->mac.bytes, sizeof route->mac);
    }
    if (type == EVPN_PREFIX) {
        write_u8(writer, route->prefix_length);
        write_bytes(writer, route->ip.bytes, ip_size(&route->ip));
    } else if (type != EVPN_AD) {
        write_sized_address(writer, &route->ip);
    }
    if (key_only || type == EVPN_IMET || type == EVPN_SEGMENT)
        return;
    if (type == EVPN_PREFIX)
        write_bytes(writer, route->gateway.bytes, ip_size(&route->ip));
    bgp_label_field_write(writer, route->label_field);
    if (type == EVPN_MAC_IP && route->has_label2)
        bgp_label_field_write(writer, route->label2_field);
}

static void write_evpn(struct writer *writer, const struct bgp_route *route, bool key_only)
{
    size_t start = writer->size;
    write_u16(writer, 0);
    if (bgp_route_is_known(route))
        write_evpn_fields(writer, route, key_only);
    else
        bgp_put(writer, route->opaque);
    size_t size = writer->size - start - 2;
    writer->overflow |= size > UINT8_MAX;
    patch_u16(writer, start, (size_t)route->type << 8 | size);
}

static void write_vpn_labels(struct writer *writer, const struct bgp_route *route)
{
    uint32_t last = route->has_label2 ? route->label2_field : route->label_field;
    if (route->has_label2)
        bgp_label_field_write(writer, route->label_field);
    bgp_label_field_write(writer, last == BGP_NO_LABEL ? WITHDRAWN_LABEL : last | BOTTOM_OF_STACK);
}

static void write_prefix(struct writer *writer, const struct bgp_route *route, bool key_only)
{
    unsigned bits = route->prefix_length;
    bool labelled = is_vpn(route->family) && !key_only;
    write_u8(writer, bits + (labelled ? VPN_PREAMBLE_BITS + route->has_label2 * 24U : 0));
    if (labelled)
        write_vpn_labels(writer, route);
    if (is_vpn(route->family))
        write_bytes(writer, route->rd.bytes, sizeof route->rd);
    for (unsigned i = 0; i * 8 < bits; i++) {
        unsigned byte = i < sizeof route->ip.bytes ? route->ip.bytes[i] : 0;
        write_u8(writer, byte & 0xff00U >> min_size(bits - i * 8, 8));
    }
}

static void write_route(struct writer *writer, const struct bgp_route *route, bool key_only)
{
    if (route->family == BGP_EVPN)
        write_evpn(writer, route, key_only);
    else
        write_prefix(writer, route, key_only);
}

void bgp_route_write(struct writer *writer, const struct bgp_route *route, bool add_path)
{
    if (add_path)
        write_u32(writer, route->path_id);
    write_route(writer, route, false);
}

struct key {
    uint8_t bytes[LONGEST_KEY];
    size_t size;
};

static void make_key(const struct bgp_route *route, struct key *key)
{
    struct writer writer = {.data = key->bytes, .capacity = sizeof key->bytes};
    write_u8(&writer, route->family);
    write_u32(&writer, route->path_id);
    write_route(&writer, route, true);
    key->size = writer.size;
}

uint64_t bgp_route_hash(const struct bgp_route *route)
{
    struct key key;
    make_key(route, &key);
    uint64_t hash = key.size;
    for (size_t i = 0; i < key.size; i += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, key.bytes + i, min_size(sizeof word, key.size - i));
        hash = mix_bits(hash ^ word);
    }
    return hash;
}

bool bgp_route_same_key(const struct bgp_route *a, const struct bgp_route *b)
{
    struct key first, second;
    make_key(a, &first);
    make_key(b, &second);
    return first.size == second.size && memcmp(first.bytes, second.bytes, first.size) == 0;
}
