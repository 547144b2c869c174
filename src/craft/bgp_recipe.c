/* The frame, the header, and the messages other than UPDATE. */
#include "craft/bgp_recipe.h"

#include "base/memory.h"
#include "proto/df_election.h"
#include "wire/tcp.h"

enum { MAKE_UPDATE, MAKE_OPEN, MAKE_NOTIFICATION, MAKE_KEEPALIVE, MAKE_REFRESH, MAKE_END_OF_RIB };
enum { DEFAULT_AS = 65000, DEFAULT_HOLD_TIME_S = 90, LONGEST_MESSAGE = 9000 };

static const char *const bgp_type_words[] = {
    "update", "open", "notification", "keepalive", "route-refresh", "end-of-rib", NULL};
static const char *const bgp_route_words[] = {"per-es", "per-evi", "mac-ip", "imet", "es", "prefix",
                                              "vpnv4",  "vpnv6",   "ipv4",   "ipv6", NULL};
static const char *const bgp_origin_words[] = {"igp", "egp", "incomplete", NULL};

const struct setting_spec bgp_options[BGP_OPTION_COUNT] = {
#define OPTION(name, ...) {__VA_ARGS__},
#include "craft/bgp_options.def"
#undef OPTION
};

bool bgp_builder_refuse(const struct bgp_builder *builder, int id, const char *expected,
                        const char *got)
{
    return setting_refuse(builder->settings, id, expected, got, builder->error);
}

bool bgp_builder_hex(const struct bgp_builder *builder, int id, const char *text, size_t count,
                     uint8_t *numbers, struct writer *writer)
{
    const char *rest = text;
    bool good = true;
    for (size_t i = 0; good && i < count; i++) {
        size_t size = strcspn(rest, ":");
        uint64_t number = 0;
        good = parse_number(text_format("%.*s", (int)size, rest).s, &number) && number <= UINT8_MAX;
        numbers[i] = (uint8_t)number;
        rest += size + (rest[size] == ':');
    }
    size_t size = 0;
    good = good && (!*rest || parse_hex_bytes(rest, writer->data + writer->size,
                                              writer->capacity - writer->size, &size));
    writer->size += size;
    return good ||
           bgp_builder_refuse(
               builder, id,
               text_format("%s, with at most %zu bytes", bgp_options[id].value, writer->capacity).s,
               text);
}

/* Writes nothing if the option was not given. */
static bool write_hex_of(const struct bgp_builder *builder, int id, struct writer *writer)
{
    struct setting_value value;
    return !setting_nth(builder->settings, id, 0, &value) ||
           bgp_builder_hex(builder, id, value.text, 0, NULL, writer);
}

static bool read_families(const struct bgp_builder *builder, unsigned *families)
{
    struct setting_value value;
    *families = setting_given(builder->settings, SET_FAMILY) ? 0 : BGP_FAMILY_BIT(BGP_EVPN);
    for (size_t i = 0; setting_nth(builder->settings, SET_FAMILY, i, &value); i++) {
        int family = word_index(bgp_family_names, value.text);
        if (family < 0)
            return bgp_builder_refuse(builder, SET_FAMILY, words_text(bgp_family_names).s,
                                      value.text);
        *families |= BGP_FAMILY_BIT(family);
    }
    return true;
}

static bool write_open(const struct bgp_builder *builder, struct writer *writer)
{
    const struct settings *settings = builder->settings;
    struct bgp_open open = {
        .version = (uint8_t)setting_number(settings, SET_VERSION, BGP_VERSION),
        .as = (uint32_t)setting_number(settings, SET_AS, DEFAULT_AS),
        .hold_time_s = (uint16_t)setting_number(settings, SET_HOLD_TIME, DEFAULT_HOLD_TIME_S),
        .identifier = setting_ip(settings, SET_ROUTER_ID, builder->identifier),
        .four_octet_as = !setting_given(settings, SET_TWO_OCTET_AS),
        .route_refresh = true,
        .extended_parameters = setting_given(settings, SET_EXTENDED_PARAMETERS),
    };
    if (open.identifier.family != IPV4)
        return bgp_builder_refuse(builder, SET_ROUTER_ID, "an IPv4 address",
                                  ip_text(&open.identifier).s);
    if (!read_families(builder, &open.families))
        return false;
    if (setting_given(settings, SET_ADD_PATH))
        open.add_path_send = open.add_path_receive = open.families;
    if (setting_given(settings, SET_EXTENDED_NEXT_HOP))
        open.extended_next_hop =
            open.families & (BGP_FAMILY_BIT(BGP_VPNV4) | BGP_FAMILY_BIT(BGP_IPV4));
    if (setting_given(settings, SET_EXTENDED_NEXT_HOP) && !open.extended_next_hop)
        return bad_input(builder->error,
                         "--extended-next-hop needs --family vpnv4 or --family ipv4");
    if (setting_given(settings, SET_CAPABILITY) > BGP_MOST_OTHER_CAPABILITIES)
        return bad_input(builder->error, "--capability: at most %d", BGP_MOST_OTHER_CAPABILITIES);
    uint8_t values[BGP_MOST_OTHER_CAPABILITIES][UINT8_MAX];
    for (struct setting_value value;
         setting_nth(settings, SET_CAPABILITY, open.other_count, &value); open.other_count++) {
        struct bgp_capability *capability = &open.others[open.other_count];
        struct writer bytes = {.data = values[open.other_count], .capacity = UINT8_MAX};
        if (!bgp_builder_hex(builder, SET_CAPABILITY, value.text, 1, &capability->code, &bytes))
            return false;
        capability->value = bgp_written(&bytes);
    }
    bgp_open_write(writer, &open);
    return true;
}

static bool write_notification(const struct bgp_builder *builder, struct writer *writer)
{
    uint8_t bytes[BGP_MAX_MESSAGE - BGP_HEADER_SIZE - 2];
    struct writer data = {.data = bytes, .capacity = sizeof bytes};
    if (!write_hex_of(builder, SET_DATA, &data))
        return false;
    uint8_t code = (uint8_t)setting_number(builder->settings, SET_CODE, BGP_CEASE);
    uint8_t subcode = (uint8_t)setting_number(builder->settings, SET_SUBCODE,
                                              code == BGP_CEASE ? BGP_ADMINISTRATIVE_SHUTDOWN : 0);
    bgp_notification_write(writer, &(struct bgp_notification){code, subcode, bgp_written(&data)});
    return true;
}

/* One message for each family. */
static bool write_for_families(const struct bgp_builder *builder, bool refresh,
                               struct writer *writer)
{
    unsigned families = 0;
    if (!read_families(builder, &families))
        return false;
    for (enum bgp_family family = 0; family < BGP_OTHER_FAMILY; family++) {
        if (!(families & BGP_FAMILY_BIT(family)))
            continue;
        if (refresh)
            bgp_route_refresh_write(
                writer, &(struct bgp_route_refresh){
                            bgp_family_code(family),
                            (uint8_t)setting_number(builder->settings, SET_SUBCODE, 0)});
        else
            bgp_end_of_rib_write(writer, family);
    }
    return true;
}

static bool write_given_body(const struct bgp_builder *builder, uint64_t type,
                             struct writer *writer)
{
    static const uint8_t codes[] = {BGP_UPDATE,    BGP_OPEN,          BGP_NOTIFICATION,
                                    BGP_KEEPALIVE, BGP_ROUTE_REFRESH, BGP_UPDATE};
    size_t start = bgp_message_begin(writer, codes[type]);
    bool good = write_hex_of(builder, SET_BODY, writer);
    bgp_message_finish(writer, start);
    return good;
}

static bool write_message(struct bgp_builder *builder, struct writer *writer)
{
    uint64_t type = setting_number(builder->settings, SET_TYPE, MAKE_UPDATE);
    if (type > MAKE_END_OF_RIB)
        return bad_input(builder->error, "--type: expected %s; --type-code sets any number",
                         words_text(bgp_type_words).s);
    bool given = setting_given(builder->settings, SET_BODY);
    *builder->name = text_format("a message %s%s", given ? "with --body" : "of --type ",
                                 given ? "" : bgp_type_words[type]);
    if (given)
        return write_given_body(builder, type, writer);
    switch (type) {
    case MAKE_UPDATE:
        return bgp_builder_update(builder, writer);
    case MAKE_OPEN:
        return write_open(builder, writer);
    case MAKE_NOTIFICATION:
        return write_notification(builder, writer);
    case MAKE_KEEPALIVE:
        bgp_keepalive_write(writer);
        return true;
    default:
        return write_for_families(builder, type == MAKE_REFRESH, writer);
    }
}

static bool spoil_header(const struct bgp_builder *builder, struct writer *message)
{
    if (setting_given(builder->settings, SET_LENGTH))
        patch_u16(message, BGP_MARKER_SIZE, setting_number(builder->settings, SET_LENGTH, 0));
    uint8_t *type = &message->data[BGP_HEADER_SIZE - 1];
    *type = (uint8_t)setting_number(builder->settings, SET_TYPE_CODE, *type);
    return write_hex_of(builder, SET_MARKER,
                        &(struct writer){.data = message->data, .capacity = BGP_MARKER_SIZE});
}

bool bgp_recipe_addresses(const struct recipe *recipe, struct ip_header *ip,
                          struct vlan_stack *vlans, struct error *error)
{
    const struct settings *settings = &recipe->settings;
    struct ip_addr src = setting_ip(settings, SET_SRC, (struct ip_addr){0});
    struct ip_addr dst =
        setting_ip(settings, SET_DST, ip_literal(src.family == IPV6 ? "2001:db8::2" : "192.0.2.2"));
    if (!src.family)
        src = ip_literal(dst.family == IPV6 ? "2001:db8::1" : "192.0.2.1");
    *ip = ip_header_for(&src, &dst, PROTOCOL_TCP);
    *vlans = setting_vlans(settings, SET_VLAN);
    return src.family == dst.family || bad_input(error, "--src and --dst must be of one family");
}

/* Returns how many bytes the stream had carried before. */
static uint32_t advance_stream(struct recipe *recipe, const struct ip_header *ip,
                               const struct tcp_header *tcp, size_t size)
{
    uint64_t key =
        ip_hash(&ip->src, ip_hash(&ip->dst, (uint64_t)tcp->src_port << 16 | tcp->dst_port));
    uint32_t *sent = table_find(&recipe->streams, key);
    if (!sent) {
        sent = allocate(1, sizeof *sent);
        table_insert(&recipe->streams, key, sent);
    }
    *sent += (uint32_t)size;
    return *sent - (uint32_t)size;
}

static void write_frame(struct recipe *recipe, struct ip_header *ip, const struct vlan_stack *vlans,
                        struct bgp_bytes message, struct writer *writer)
{
    const struct settings *settings = &recipe->settings;
    struct ethernet_header link = {setting_mac(settings, SET_DST_MAC, recipe->dst_mac),
                                   setting_mac(settings, SET_SRC_MAC, recipe->src_mac), *vlans,
                                   ethernet_type_for(&ip->src)};
    struct tcp_header tcp = {
        .src_port = (uint16_t)setting_number(settings, SET_SRC_PORT, FIRST_DYNAMIC_PORT),
        .dst_port = (uint16_t)setting_number(settings, SET_DST_PORT, BGP_PORT),
        .acknowledgment = (uint32_t)setting_number(settings, SET_ACK, 1),
        .flags = (uint8_t)setting_number(settings, SET_TCP_FLAGS, TCP_FLAG_PSH | TCP_FLAG_ACK),
        .window = UINT16_MAX,
        .checksum = (uint16_t)setting_number(settings, SET_TCP_CHECKSUM, 0),
        .checksum_pinned = setting_given(settings, SET_TCP_CHECKSUM),
    };
    tcp.sequence = (uint32_t)setting_number(settings, SET_SEQ, 1) +
                   advance_stream(recipe, ip, &tcp, message.size);
    ip->ttl = (uint8_t)setting_number(settings, SET_TTL, ip->ttl);
    ethernet_write(writer, &link);
    size_t ip_start = ip_begin(writer, ip);
    size_t tcp_start = tcp_begin(writer, &tcp);
    bgp_put(writer, message);
    tcp_finish(writer, ip, &tcp, tcp_start);
    ip_finish(writer, ip, ip_start);
}

static uint64_t routes_in_each(struct recipe *recipe)
{
    recipe->settings.index = 0;
    uint64_t routes = setting_number(&recipe->settings, SET_PACK, 1);
    return routes ? routes : 1;
}

uint64_t bgp_recipe_length(struct recipe *recipe)
{
    return (settings_length(&recipe->settings) - 1) / routes_in_each(recipe) + 1;
}

size_t bgp_recipe_build(struct recipe *recipe, uint64_t index, uint8_t bytes[MAX_FRAME_SIZE],
                        struct error *error)
{
    if (index == 0)
        recipe_restart(recipe);
    uint64_t first_route = index * routes_in_each(recipe);
    recipe->settings.index = first_route;
    struct ip_header ip;
    struct vlan_stack vlans;
    if (!bgp_recipe_addresses(recipe, &ip, &vlans, error))
        return 0;
    struct bgp_builder builder = {.settings = &recipe->settings,
                                  .codepoints = &recipe->codepoints,
                                  .src = ip.src,
                                  .identifier = {IPV4, {192, 0, 2, ip.src.bytes[15]}},
                                  .name = &recipe->last_built,
                                  .error = error};
    if (ip.src.family == IPV4)
        builder.identifier = ip.src;

    uint8_t buffer[LONGEST_MESSAGE] = {0};
    struct writer message = {.data = buffer, .capacity = sizeof buffer};
    struct writer frame = {.data = bytes, .capacity = MAX_FRAME_SIZE};
    if (!write_message(&builder, &message) || !spoil_header(&builder, &message))
        return 0;
    if (message.overflow)
        return bad_input(error, "the message does not fit in %d bytes", LONGEST_MESSAGE);
    if (setting_given(&recipe->settings, SET_BARE))
        bgp_put(&frame, bgp_written(&message));
    else
        write_frame(recipe, &ip, &vlans, bgp_written(&message), &frame);
    return frame.size;
}

bool bgp_recipe_check(struct recipe *recipe, struct error *error)
{
    /* With a list of types or routes, a later frame may use a setting that the first does not. */
    enum { FRAMES_TRIED = 256 };
    uint8_t bytes[MAX_FRAME_SIZE];
    for (uint64_t index = 0; index < FRAMES_TRIED && index < bgp_recipe_length(recipe); index++)
        if (!bgp_recipe_build(recipe, index, bytes, error))
            return false;
    recipe->settings.index = 0;
    return settings_all_used(&recipe->settings, recipe->last_built.s, error);
}
