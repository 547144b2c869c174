#include "craft/bypass_recipe.h"

#include "base/duration.h"
#include "wire/test_payload.h"
#include "wire/tunnel.h"

enum form {
    FORM_PROTECTOR,
    FORM_TUNNEL,
    FORM_MIRRORED_SID,
    FORM_HIDDEN_SID,
    FORM_CONTEXT_LABEL,
    FORM_REROUTE,
    FORM_COUNT
};
/* The Reroute behaviors come first, as in enum reroute_kind. */
enum { DT2U = REROUTE_KINDS, DT2M, DX2, DX2V, BEHAVIOR_COUNT };
enum { SRH_NONE, SRH_FULL, SRH_REDUCED };
enum {
    DEFAULT_SERVICE = 100,
    DEFAULT_CONTEXT = 1000,
    ARGUMENT_OFFSET = 80,
    ARGUMENT_BITS = 16,
    SID_BITS = 128,
    FRAMES_CHECKED = 1000
};

static const char *const form_words[] = {
    "protector", "tunnel", "mirrored-sid", "hidden-sid", "context-label", "reroute", NULL};
static const char *const behavior_words[] = {
    "End.DT4.Reroute", "End.DT6.Reroute", "End.DT46.Reroute", "End.DX4.Reroute", "End.DX6.Reroute",
    "End.DT2U",        "End.DT2M",        "End.DX2",          "End.DX2V",        NULL};
static const char *const srh_words[] = {"none", "full", "reduced", NULL};

const struct setting_spec bypass_options[BYPASS_OPTION_COUNT] = {
#define OPTION(name, ...) {__VA_ARGS__},
#include "craft/bypass_options.def"
#undef OPTION
};

/* One frame in the making. */
struct builder {
    const struct recipe *recipe;
    const struct settings *settings;
    enum form form;
    struct writer writer;
    struct test_frame inner;
    struct error *error;
};

static uint32_t number(const struct builder *builder, int id, uint32_t otherwise)
{
    return (uint32_t)setting_number(builder->settings, id, otherwise);
}

static bool given(const struct builder *builder, int id)
{
    return setting_given(builder->settings, id);
}

/* An address that is not given is of the other's family, or else of `family`. The defaults are the
 * source and destination for IPv4, then for IPv6. */
static bool read_addresses(const struct builder *builder, int src_id, uint8_t family,
                           const char *const defaults[4], struct ip_addr *src, struct ip_addr *dst)
{
    *src = setting_ip(builder->settings, src_id, (struct ip_addr){0});
    *dst = setting_ip(builder->settings, src_id + 1, (struct ip_addr){0});
    if (src->family || dst->family)
        family = src->family ? src->family : dst->family;
    const char *const *pair = family == IPV6 ? defaults + 2 : defaults;
    *src = src->family ? *src : ip_literal(pair[0]);
    *dst = dst->family ? *dst : ip_literal(pair[1]);
    return src->family == dst->family ||
           bad_input(builder->error, "--%s and --%s must be of one family",
                     bypass_options[src_id].name, bypass_options[src_id + 1].name);
}

static bool read_test_packet(struct builder *builder, uint8_t family)
{
    static const char *const hosts[] = {"203.0.113.1", "203.0.113.129", "2001:db8:c1::1",
                                        "2001:db8:c2::1"};
    static const int never_zero[] = {BYPASS_INNER_TTL, BYPASS_INNER_SRC_PORT,
                                     BYPASS_INNER_DST_PORT};
    for (size_t i = 0; i < COUNT_OF(never_zero); i++)
        if (!number(builder, never_zero[i], 1))
            return setting_refuse(builder->settings, never_zero[i], "1 or more", "0",
                                  builder->error);
    struct test_frame *inner = &builder->inner;
    inner->ttl = (uint8_t)number(builder, BYPASS_INNER_TTL, 0);
    inner->dscp = (uint8_t)number(builder, BYPASS_INNER_DSCP, 0);
    inner->src_port = (uint16_t)number(builder, BYPASS_INNER_SRC_PORT, 0);
    inner->dst_port = (uint16_t)number(builder, BYPASS_INNER_DST_PORT, 0);
    inner->size = number(builder, BYPASS_SIZE, 0);
    return read_addresses(builder, BYPASS_INNER_SRC, family, hosts, &inner->src, &inner->dst);
}

static bool read_test_frame(struct builder *builder, bool floods, bool tagged)
{
    static const struct mac_addr sender = {{0x00, 0x00, 0x5e, 0x00, 0x53, 0xc1}},
                                 receiver = {{0x00, 0x00, 0x5e, 0x00, 0x53, 0xc2}},
                                 everyone = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
    struct test_frame *inner = &builder->inner;
    inner->src_mac = setting_mac(builder->settings, BYPASS_INNER_SRC_MAC, sender);
    inner->dst_mac = setting_mac(builder->settings, BYPASS_INNER_DST_MAC,
                                 given(builder, BYPASS_BUM) || floods ? everyone : receiver);
    if (given(builder, BYPASS_INNER_VLAN) || tagged)
        vlan_push(&inner->vlans, (uint16_t)number(builder, BYPASS_INNER_VLAN, DEFAULT_SERVICE));
    return read_test_packet(builder, IPV4);
}

static void write_inner(struct builder *builder)
{
    struct test_payload payload = {
        .flow = number(builder, BYPASS_FLOW, 1),
        .sequence = number(builder, BYPASS_SEQUENCE, (uint32_t)builder->settings->index)};
    payload.sent_ns = given(builder, BYPASS_SENT_US)
                          ? from_us(number(builder, BYPASS_SENT_US, 0))
                          : (int64_t)(payload.sequence * (uint64_t)builder->recipe->gap_ns);
    if (builder->form == FORM_REROUTE)
        test_packet_write(&builder->writer, &builder->inner, &payload);
    else
        test_frame_write(&builder->writer, &builder->inner, &payload);
}

struct vlan_stack bypass_recipe_vlans(const struct recipe *recipe)
{
    return setting_vlans(&recipe->settings, BYPASS_VLAN);
}

static void write_frame(struct builder *builder, const struct tunnel_header *tunnel)
{
    ethernet_write(
        &builder->writer,
        &(struct ethernet_header){
            .dst = setting_mac(builder->settings, BYPASS_DST_MAC, builder->recipe->dst_mac),
            .src = setting_mac(builder->settings, BYPASS_SRC_MAC, builder->recipe->src_mac),
            .vlans = bypass_recipe_vlans(builder->recipe),
            .type = tunnel_ethertype(tunnel, 0)});
    size_t start = tunnel_begin(&builder->writer, tunnel);
    write_inner(builder);
    tunnel_finish(&builder->writer, tunnel, start);
}

static void set_outer(const struct builder *builder, struct ip_header *ip)
{
    ip->ttl = (uint8_t)number(builder, BYPASS_TTL, TUNNEL_DEFAULT_TTL);
    ip->dscp = (uint8_t)number(builder, BYPASS_DSCP, 0);
    ip->length = (uint16_t)number(builder, BYPASS_IP_LENGTH, 0);
    ip->length_pinned = given(builder, BYPASS_IP_LENGTH);
    if (ip->src.family == IPV6)
        ip->flow_label = number(builder, BYPASS_FLOW_LABEL, 0);
}

/* From PE3 to the address that PE1 and its protector share, or between their update sources. */
static bool write_vxlan(struct builder *builder)
{
    static const char *const protector[] = {"192.0.2.3", "192.0.2.1", "2001:db8:0:3::1",
                                            "2001:db8:0:1::1"};
    static const char *const tunnel[] = {"198.51.100.1", "198.51.100.2", "2001:db8::1",
                                         "2001:db8::2"};
    struct ip_addr src, dst;
    if (!read_addresses(builder, BYPASS_SRC, IPV4,
                        builder->form == FORM_TUNNEL ? tunnel : protector, &src, &dst) ||
        !read_test_frame(builder, false, false))
        return false;
    struct tunnel_header header = tunnel_vxlan(
        &src, &dst,
        (uint16_t)number(builder, BYPASS_DST_PORT, builder->recipe->codepoints.vxlan_port),
        number(builder, BYPASS_VNI, DEFAULT_SERVICE), 0);
    set_outer(builder, &header.ip);
    header.udp.src_port = (uint16_t)number(builder, BYPASS_SRC_PORT, header.udp.src_port);
    header.udp.checksum = (uint16_t)number(builder, BYPASS_UDP_CHECKSUM, 0);
    header.udp.checksum_pinned |= given(builder, BYPASS_UDP_CHECKSUM);
    header.vxlan.flags = (uint8_t)number(builder, BYPASS_VXLAN_FLAGS, header.vxlan.flags);
    write_frame(builder, &header);
    return true;
}

/* The egress draft's step M3: the context label stands just above the EVPN label. */
static bool write_mpls(struct builder *builder)
{
    if (!read_test_frame(builder, given(builder, BYPASS_ESI_LABEL), false))
        return false;
    struct tunnel_header header = tunnel_mpls(NULL, 0, given(builder, BYPASS_CONTROL_WORD));
    struct mpls_stack *stack = &header.labels;
    uint8_t ttl = (uint8_t)number(builder, BYPASS_TTL, TUNNEL_DEFAULT_TTL);
    if (given(builder, BYPASS_LSP_LABEL))
        mpls_append(stack, number(builder, BYPASS_LSP_LABEL, 0), ttl);
    mpls_append(stack, number(builder, BYPASS_CONTEXT_LABEL, DEFAULT_CONTEXT), ttl);
    mpls_append(stack, number(builder, BYPASS_EVPN_LABEL, DEFAULT_SERVICE), ttl);
    if (given(builder, BYPASS_ESI_LABEL))
        mpls_append(stack, number(builder, BYPASS_ESI_LABEL, 0), ttl);
    for (size_t i = 0; i < stack->count; i++)
        stack->entries[i].traffic_class = (uint8_t)number(builder, BYPASS_TRAFFIC_CLASS, 0);
    write_frame(builder, &header);
    return true;
}

static bool read_behavior(struct builder *builder, uint32_t *behavior)
{
    bool routed = builder->form == FORM_REROUTE;
    *behavior = number(builder, BYPASS_BEHAVIOR,
                       routed                       ? REROUTE_DT46
                       : given(builder, BYPASS_FE2) ? DT2M
                                                    : DT2U);
    if (*behavior >= BEHAVIOR_COUNT || routed != (*behavior < REROUTE_KINDS))
        return bad_input(builder->error, "--behavior: --form %s takes %s",
                         form_words[builder->form],
                         routed ? "End.DT4.Reroute, or the same with DT6, DT46, DX4 or DX6"
                                : words_text(behavior_words + DT2U).s);
    if (!routed)
        return read_test_frame(builder, *behavior == DT2M, *behavior == DX2V);
    return read_test_packet(builder,
                            *behavior == REROUTE_DT6 || *behavior == REROUTE_DX6 ? IPV6 : IPV4);
}

static bool read_sid(const struct builder *builder, struct ip_addr *sid)
{
    int id = builder->form == FORM_REROUTE ? BYPASS_FR2 : BYPASS_FE2;
    *sid = setting_ip(builder->settings, BYPASS_SID,
                      ip_literal(id == BYPASS_FR2 && !given(builder, id) ? "2001:db8:0:1:101::"
                                                                         : "2001:db8:0:1:100::"));
    if (!given(builder, id))
        return true;
    struct sid_structure structure = {
        .block = (uint8_t)number(builder, BYPASS_ARGUMENT_OFFSET, ARGUMENT_OFFSET),
        .argument = (uint8_t)number(builder, BYPASS_ARGUMENT_BITS, ARGUMENT_BITS)};
    uint64_t argument = number(builder, id, 0);
    if (structure.block + structure.argument > SID_BITS)
        return bad_input(builder->error,
                         "--argument-offset and --argument-bits add up to more than 128");
    if (argument >> structure.argument)
        return bad_input(builder->error, "--%s: %llu does not fit in %u bits; see --argument-bits",
                         bypass_options[id].name, (unsigned long long)argument, structure.argument);
    *sid = sid_with_argument(*sid, &structure, argument);
    return true;
}

/* Gives the segments in the order of their visit. Returns how many, or 0 with an error. */
static size_t read_path(const struct builder *builder, struct ip_addr path[MOST_SEGMENTS])
{
    size_t count = 0;
    if (given(builder, BYPASS_DST) || builder->form == FORM_HIDDEN_SID)
        path[count++] = setting_ip(builder->settings, BYPASS_DST, ip_literal("2001:db8::2"));
    if (count + setting_given(builder->settings, BYPASS_SEGMENT) >= MOST_SEGMENTS)
        return bad_input(builder->error,
                         "--segment: a path has at most %d segments, with --dst and the SID",
                         MOST_SEGMENTS);
    struct setting_value value;
    for (size_t i = 0; setting_nth(builder->settings, BYPASS_SEGMENT, i, &value); i++)
        path[count++] = value.field.ip;
    return read_sid(builder, &path[count]) ? count + 1 : 0;
}

static void set_srh(const struct builder *builder, struct srv6_header *header)
{
    struct srh *srh = &header->srh;
    srh->segments_left = (uint8_t)number(builder, BYPASS_SEGMENTS_LEFT, srh->segments_left);
    srh->last_entry = (uint8_t)number(builder, BYPASS_LAST_ENTRY, srh->last_entry);
    srh->flags = (uint8_t)number(builder, BYPASS_SRH_FLAGS, 0);
    srh->tag = (uint16_t)number(builder, BYPASS_SRH_TAG, 0);
    if (srh->segments_left < srh->segment_count)
        header->ip.dst = srh->segments[srh->segments_left];
}

static bool write_srv6(struct builder *builder)
{
    uint32_t behavior = 0;
    struct ip_addr path[MOST_SEGMENTS] = {0};
    size_t count = read_behavior(builder, &behavior) ? read_path(builder, path) : 0;
    if (!count)
        return false;
    struct ip_addr src = setting_ip(
        builder->settings, BYPASS_SRC,
        ip_literal(builder->form == FORM_HIDDEN_SID ? "2001:db8::1" : "2001:db8:0:3::1"));
    for (size_t i = 0; i < count; i++)
        if (src.family != IPV6 || path[i].family != IPV6)
            return bad_input(builder->error, "SRv6 needs IPv6 addresses, got %s",
                             ip_text(src.family == IPV6 ? &path[i] : &src).s);
    uint32_t srh = number(builder, BYPASS_SRH, count > 1 ? SRH_FULL : SRH_NONE);
    if (srh > SRH_REDUCED || (srh == SRH_NONE && count > 1))
        return bad_input(builder->error, "--srh: a path of %zu segment%s takes %s", count,
                         plural(count), words_text(srh_words + (count > 1)).s);
    uint8_t carried = builder->form == FORM_REROUTE
                          ? srv6_upper_layer_for(builder->inner.src.family)
                          : SRV6_CARRIES_ETHERNET;
    struct tunnel_header header =
        tunnel_srv6(&src, path, count, srh == SRH_FULL ? SRV6_ENCAPS : SRV6_ENCAPS_RED,
                    (uint8_t)number(builder, BYPASS_UPPER_LAYER, carried));
    set_outer(builder, &header.srv6.ip);
    if (header.srv6.has_srh)
        set_srh(builder, &header.srv6);
    write_frame(builder, &header);
    return true;
}

size_t bypass_recipe_build(struct recipe *recipe, uint64_t index, uint8_t bytes[MAX_FRAME_SIZE],
                           struct error *error)
{
    recipe->settings.index = index;
    struct builder builder = {.recipe = recipe,
                              .settings = &recipe->settings,
                              .writer = {.data = bytes, .capacity = MAX_FRAME_SIZE},
                              .error = error};
    uint32_t form = number(&builder, BYPASS_FORM, FORM_PROTECTOR);
    if (form >= FORM_COUNT)
        return bad_input(error, "--form: expected %s, got %u", words_text(form_words).s, form);
    builder.form = (enum form)form;
    bool good = form <= FORM_TUNNEL          ? write_vxlan(&builder)
                : form == FORM_CONTEXT_LABEL ? write_mpls(&builder)
                                             : write_srv6(&builder);
    if (good && builder.writer.overflow)
        return bad_input(error, "--size: the frame would be longer than %d bytes", MAX_FRAME_SIZE);
    return good ? builder.writer.size : 0;
}

bool bypass_recipe_check(struct recipe *recipe, struct error *error)
{
    uint8_t bytes[MAX_FRAME_SIZE];
    uint64_t length = settings_length(&recipe->settings);
    for (uint64_t index = 0; index < length && index < FRAMES_CHECKED; index++)
        if (!bypass_recipe_build(recipe, index, bytes, error))
            return false;
    recipe->settings.index = 0;
    const char *form = form_words[setting_number(&recipe->settings, BYPASS_FORM, FORM_PROTECTOR)];
    return settings_all_used(&recipe->settings, text_format("this packet of --form %s", form).s,
                             error);
}
