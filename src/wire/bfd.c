#include "wire/bfd.h"

/* RFC 7212 section 4.1 */
enum { SOURCE_ADDRESS_TLV = 0, FAMILY_IPV4 = 1, FAMILY_IPV6 = 2 };

const char *const bfd_state_words[] = {"admin-down", "down", "init", "up", NULL};
const char *const bfd_auth_words[] = {
    "none", "simple", "keyed-md5", "meticulous-md5", "keyed-sha1", "meticulous-sha1", NULL};

enum bfd_flavor bfd_flavor_of_ports(uint16_t src_port, uint16_t dst_port)
{
    switch (dst_port) {
    case BFD_SINGLE_HOP_PORT:
    case BFD_MULTIHOP_PORT:
        return BFD_CLASSIC;
    case BFD_MICRO_PORT:
        return BFD_MICRO;
    case BFD_ECHO_PORT:
        return BFD_ECHO;
    case BFD_SEAMLESS_PORT:
        return BFD_SEAMLESS;
    default:
        return src_port == BFD_SEAMLESS_PORT ? BFD_SEAMLESS : BFD_NO_FLAVOR;
    }
}

static void read_auth(struct cursor *cursor, struct bfd_auth_section *auth)
{
    size_t start = cursor->offset;
    auth->present = true;
    auth->type = read_u8(cursor);
    auth->length = read_u8(cursor);
    auth->key_id = read_u8(cursor);
    auth->sequenced = auth->type >= BFD_AUTH_KEYED_MD5 && auth->type <= BFD_AUTH_METICULOUS_SHA1;
    if (auth->sequenced) {
        auth->reserved = read_u8(cursor);
        auth->sequence = read_u32(cursor);
    }
    size_t used = cursor->offset - start;
    size_t claimed = auth->length > used ? auth->length - used : 0;
    auth->data_size = (uint8_t)min_size(min_size(claimed, cursor_left(cursor)), sizeof auth->data);
    read_bytes(cursor, auth->data, auth->data_size);
}

__attribute__((always_inline)) static inline void
read_mandatory_section(struct cursor *cursor, struct bfd_control *control)
{
    uint8_t first = read_u8(cursor);
    uint8_t flags = read_u8(cursor);
    *control = (struct bfd_control){
        .version = first >> 5,
        .diag = first & 0x1f,
        .state = flags >> 6,
        .poll = flags & 0x20,
        .final = flags & 0x10,
        .independent = flags & 0x08,
        .authenticated = flags & 0x04,
        .demand = flags & 0x02,
        .multipoint = flags & 0x01,
    };
    control->detect_mult = read_u8(cursor);
    control->length = read_u8(cursor);
    control->my_disc = read_u32(cursor);
    control->your_disc = read_u32(cursor);
    control->desired_tx_us = read_u32(cursor);
    control->required_rx_us = read_u32(cursor);
    control->required_echo_us = read_u32(cursor);
}

void bfd_read(struct cursor *cursor, struct bfd_control *control)
{
    /* A packet that is too short is read field by field, so that what it has can be judged. */
    if (cursor->offset + BFD_HEADER_SIZE > min_size(cursor->captured, cursor->end)) {
        read_mandatory_section(cursor, control);
        return;
    }
    struct cursor fixed = cursor_take_fixed(cursor, BFD_HEADER_SIZE);
    read_mandatory_section(&fixed, control);
    if (control->authenticated && cursor_ok(cursor) && cursor_left(cursor) > 0)
        read_auth(cursor, &control->auth);
}

static void write_auth(struct writer *writer, const struct bfd_auth_section *auth)
{
    write_u8(writer, auth->type);
    write_u8(writer, auth->length);
    write_u8(writer, auth->key_id);
    if (auth->sequenced) {
        write_u8(writer, auth->reserved);
        write_u32(writer, auth->sequence);
    }
    write_bytes(writer, auth->data, auth->data_size);
}

void bfd_write(struct writer *writer, const struct bfd_control *control)
{
    write_u8(writer, (unsigned)(control->version << 5 | control->diag));
    write_u8(writer, (unsigned)(control->state << 6 | control->poll << 5 | control->final << 4 |
                                control->independent << 3 | control->authenticated << 2 |
                                control->demand << 1 | control->multipoint));
    write_u8(writer, control->detect_mult);
    write_u8(writer, control->length);
    write_u32(writer, control->my_disc);
    write_u32(writer, control->your_disc);
    write_u32(writer, control->desired_tx_us);
    write_u32(writer, control->required_rx_us);
    write_u32(writer, control->required_echo_us);
    if (control->auth.present)
        write_auth(writer, &control->auth);
}

bool bfd_read_source_tlv(struct cursor *cursor, struct ip_addr *source)
{
    struct cursor packet = *cursor;
    cursor_take(cursor, read_u32(&packet) & 0xff); /* by its Length field */
    uint32_t header = read_u32(cursor);
    uint32_t family = read_u32(cursor) & 0xffff;
    struct ip_addr address = {.family = family == FAMILY_IPV6 ? IPV6 : IPV4};
    read_bytes(cursor, address.bytes, ip_size(&address));
    if (!cursor_ok(cursor) || header >> 24 != SOURCE_ADDRESS_TLV ||
        (family != FAMILY_IPV4 && family != FAMILY_IPV6) ||
        (header & 0xffff) != 4 + ip_size(&address))
        return false;
    *source = address;
    return true;
}

void bfd_write_source_tlv(struct writer *writer, const struct ip_addr *source)
{
    write_u32(writer, SOURCE_ADDRESS_TLV << 24 | (uint32_t)(4 + ip_size(source)));
    write_u32(writer, source->family == IPV6 ? FAMILY_IPV6 : FAMILY_IPV4);
    write_bytes(writer, source->bytes, ip_size(source));
}

const char *bfd_state_name(unsigned state)
{
    static const char *const names[] = {"AdminDown", "Down", "Init", "Up"};
    return names[state % COUNT_OF(names)];
}

const char *bfd_diag_name(unsigned diag)
{
    static const char *const names[] = {
        "no diagnostic",           "detection time expired", "echo failed",
        "neighbor signaled down",  "forwarding plane reset", "path down",
        "concatenated path down",  "administratively down",  "reverse concatenated path down",
        "mis-connectivity defect",
    };
    return diag < COUNT_OF(names) ? names[diag] : "unassigned diagnostic";
}

struct text bfd_auth_name(unsigned type)
{
    if (type > BFD_AUTH_METICULOUS_SHA1)
        return text_format("type %u", type);
    return text_format("%s", bfd_auth_words[type]);
}
