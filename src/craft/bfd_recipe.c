#include "craft/bfd_recipe.h"

#include <stdlib.h>

#include "base/memory.h"

#define AT(member) offsetof(struct bfd_shape, member), sizeof(((struct bfd_shape *)0)->member), 0

enum { DEFAULT_VNI = 100, DEFAULT_EVPN_LABEL = 1000, DEFAULT_MULTIPLIER = 3 };

const struct shape_field bfd_shape_fields[] = {
    {{"src", PART_IP, FIELD_IP, 0, AT(path.local.ip)}, "the sending PE's address"},
    {{"dst", PART_IP, FIELD_IP, 0, AT(path.remote.ip)},
     "the receiving PE's address, or the group; not in an MPLS frame"},
    {{"inner-src", PART_INNER, FIELD_IP, 0, AT(path.local.inner_src)},
     "the source address inside the tunnel"},
    {{"inner-dst", PART_INNER, FIELD_IP, 0, AT(path.remote.inner_dst)},
     "the destination address inside the tunnel"},
    {{"vlan", PART_VLAN, FIELD_NUMBER, 12, AT(vlan_ids[0])}, "add a VLAN tag"},
    {{"second-vlan", PART_SECOND_VLAN, FIELD_NUMBER, 12, AT(vlan_ids[1])},
     "add an inner tag (QinQ)"},
    {{"lsp-label", PART_LSP_LABEL, FIELD_NUMBER, 20, AT(path.remote.transport_labels[0])},
     "add a transport label; repeat for more, top first"},
    {{"interval", PART_BFD, FIELD_INTERVAL, 32, AT(interval_us)},
     "both intervals; TX is at least 1s unless the state is up"},
};
const size_t bfd_shape_field_count = COUNT_OF(bfd_shape_fields);

const char *const omit_words[] = {"gal", "ach", "inner-ethernet", "ip", NULL};

struct bfd_recipe bfd_recipe_default(void)
{
    return (struct bfd_recipe){
        .codepoints = codepoints_default(),
        .src_mac = {{0x00, 0x00, 0x5e, 0x00, 0x53, 0x01}},
        .dst_mac = {{0x00, 0x00, 0x5e, 0x00, 0x53, 0x02}},
        .key.id = 1,
    };
}

void bfd_recipe_clear(struct bfd_recipe *recipe)
{
    for (size_t i = 0; i < recipe->setting_count; i++)
        free(recipe->settings[i].series.values);
    free(recipe->settings);
}

static size_t times_set(const struct bfd_recipe *recipe, const char *name)
{
    size_t count = 0;
    for (size_t i = 0; i < recipe->setting_count; i++)
        count += strcmp(recipe->settings[i].series.field->name, name) == 0;
    return count;
}

bool bfd_recipe_has(const struct bfd_recipe *recipe, const char *name)
{
    return times_set(recipe, name) > 0;
}

bool bfd_recipe_set(struct bfd_recipe *recipe, const char *name, const char *value,
                    struct error *error)
{
    const struct frame_field *field = frame_field_find(name);
    bool shapes = !field;
    for (size_t i = 0; !field && i < bfd_shape_field_count; i++)
        if (strcmp(bfd_shape_fields[i].field.name, name) == 0)
            field = &bfd_shape_fields[i].field;
    if (!field)
        return bad_input(error, "no such field");
    size_t repeat = times_set(recipe, name);
    bool stacks = shapes && field->part == PART_LSP_LABEL;
    if (repeat >= (stacks ? MAX_TRANSPORT_LABELS : 1))
        return stacks ? bad_input(error, "at most %d transport labels", MAX_TRANSPORT_LABELS)
                      : bad_input(error, "given twice; for several values write A,B or A..B");
    recipe->settings =
        grow_array(recipe->settings, recipe->setting_count, sizeof *recipe->settings);
    struct bfd_setting *setting = &recipe->settings[recipe->setting_count++];
    setting->shapes = shapes;
    setting->repeat = repeat;
    return series_parse(&setting->series, field, value, error);
}

uint64_t bfd_recipe_length(const struct bfd_recipe *recipe)
{
    uint64_t longest = 1;
    for (size_t i = 0; i < recipe->setting_count; i++)
        if (recipe->settings[i].series.length > longest)
            longest = recipe->settings[i].series.length;
    return longest;
}

static bool lacks_layer(const struct frame_field *field, struct error *error)
{
    return bad_input(error, "--%s needs %s", field->name, frame_part_description(field->part));
}

static bool apply_shaping(const struct bfd_setting *setting, uint64_t index,
                          struct bfd_shape *shape, size_t *tags, struct error *error)
{
    const struct frame_field *field = setting->series.field;
    struct bfd_path *path = &shape->path;
    /* Naming one of the two optional labels adds it; its value is set with the other fields. */
    if (field->part == PART_ENTROPY_LABEL && strcmp(field->name, "entropy-label") == 0)
        path->entropy_label = FIRST_ORDINARY_LABEL;
    else if (field->part == PART_ESI_LABEL && strcmp(field->name, "esi-label") == 0)
        path->remote.esi_label = FIRST_ORDINARY_LABEL;
    if (!setting->shapes)
        return true;
    if ((field->part == PART_INNER && path->encap == ENCAP_UDP) ||
        (field->part == PART_LSP_LABEL && path->encap != ENCAP_MPLS))
        return lacks_layer(field, error);
    struct field_value value = series_at(&setting->series, index);
    frame_field_store(field, (char *)shape + setting->repeat * field->size, &value);
    if (field->part == PART_LSP_LABEL)
        path->remote.transport_count++;
    if (field->part == PART_VLAN || field->part == PART_SECOND_VLAN)
        *tags |= field->part == PART_VLAN ? 1U : 2U;
    return true;
}

static bool complete_addresses(struct bfd_path *path, struct error *error)
{
    static const struct ip_addr sources[] = {{IPV4, {192, 0, 2, 1}},
                                             {IPV6, {0x20, 0x01, 0x0d, 0xb8, [15] = 1}}};
    static const struct ip_addr groups[] = {{IPV4, {233, 252, 0, 1}},
                                            {IPV6, {0xff, 0x0e, [12] = 0x0d, 0xb8, 0, 1}}};
    struct bfd_end *local = &path->local;
    struct bfd_end *remote = &path->remote;
    bool ipv6 = (local->ip.family ? local->ip.family : remote->ip.family) == IPV6;
    if (!local->ip.family)
        local->ip = sources[ipv6];
    if (!remote->ip.family)
        remote->ip = path->traffic == TRAFFIC_P2MP ? groups[ipv6] : ip_add(sources[ipv6], 1);
    if (local->ip.family != remote->ip.family)
        return bad_input(error, "--src and --dst must both be IPv4 or both IPv6");
    if (path->encap == ENCAP_MPLS && !remote->inner_dst.family && ip_is_loopback(&remote->ip))
        remote->inner_dst = remote->ip;
    if (!local->inner_src.family && remote->inner_dst.family &&
        remote->inner_dst.family != local->ip.family)
        local->inner_src = sources[!ipv6];
    if (!remote->inner_src.family && local->inner_src.family &&
        local->inner_src.family != local->ip.family)
        remote->inner_src = ip_add(sources[!ipv6], 1);
    bfd_path_complete(path);
    return local->inner_src.family == remote->inner_dst.family ||
           bad_input(error, "--inner-src and --inner-dst must both be IPv4 or both IPv6");
}

bool bfd_recipe_shape(const struct bfd_recipe *recipe, uint64_t index, struct bfd_shape *shape,
                      struct vlan_stack *vlans, struct error *error)
{
    uint32_t vni = recipe->dialect == DIALECT_RFC8971 ? DEFAULT_MANAGEMENT_VNI : DEFAULT_VNI;
    *shape = (struct bfd_shape){
        .path = {.encap = recipe->encap,
                 .traffic = recipe->traffic,
                 .dialect = recipe->dialect,
                 .form = recipe->form,
                 .multihop = recipe->multihop,
                 .src_port = FIRST_DYNAMIC_PORT,
                 .outer_src_port = FIRST_DYNAMIC_PORT},
        .interval_us = BFD_SLOW_INTERVAL_US,
    };
    shape->path.remote.service = recipe->encap == ENCAP_MPLS ? DEFAULT_EVPN_LABEL : vni;
    size_t tags = 0;
    for (size_t i = 0; i < recipe->setting_count; i++)
        if (!apply_shaping(&recipe->settings[i], index, shape, &tags, error))
            return false;
    if (recipe->form != FORM_EVPN &&
        (!shape->path.remote.transport_count || shape->path.remote.esi_label))
        return bad_input(error, "--form %s needs --lsp-label, and has no split-horizon label",
                         mpls_form_words[recipe->form]);
    if (tags == 2)
        return bad_input(error, "--second-vlan needs --vlan");
    *vlans = (struct vlan_stack){0};
    for (size_t i = 0; tags >> i; i++)
        vlan_push(vlans, shape->vlan_ids[i]);
    return complete_addresses(&shape->path, error);
}

static uint8_t state_at(const struct bfd_recipe *recipe, uint64_t index)
{
    for (size_t i = 0; i < recipe->setting_count; i++)
        if (recipe->settings[i].series.field->kind == FIELD_STATE)
            return (uint8_t)series_at(&recipe->settings[i].series, index).number;
    return recipe->traffic == TRAFFIC_P2MP ? BFD_UP : BFD_DOWN;
}

/* A multipoint head's packet is as RFC 8562 section 5.13.3 has it. */
static struct bfd_control conforming_packet(uint8_t state, bool head, uint32_t interval_us)
{
    return (struct bfd_control){
        .version = BFD_VERSION,
        .diag = state == BFD_ADMIN_DOWN ? BFD_DIAG_ADMIN_DOWN : BFD_DIAG_NONE,
        .state = state,
        .demand = head,
        .multipoint = head,
        .detect_mult = DEFAULT_MULTIPLIER,
        .length = BFD_HEADER_SIZE,
        .my_disc = 1,
        .your_disc = state >= BFD_INIT && !head ? 2 : 0,
        .desired_tx_us =
            state == BFD_UP ? interval_us : (uint32_t)max_i64(interval_us, BFD_SLOW_INTERVAL_US),
        .required_rx_us = head ? 0 : interval_us,
    };
}

static void finish_frame(const struct bfd_recipe *recipe, struct bfd_frame *frame)
{
    if (recipe->omitted & OMIT_GAL)
        mpls_remove(&frame->labels, frame->labels.count - 1);
    frame->has_ach &= !(recipe->omitted & OMIT_ACH);
    frame->has_inner &= !(recipe->omitted & OMIT_INNER_ETHERNET);
    frame->has_ip &= !(recipe->omitted & OMIT_IP);
    if (frame->bfd.auth.present)
        bfd_auth_sign(&frame->bfd, &recipe->key);
    if (recipe->digest_size) {
        memset(frame->bfd.auth.data, 0, sizeof frame->bfd.auth.data);
        memcpy(frame->bfd.auth.data, recipe->digest, recipe->digest_size);
    }
}

size_t bfd_recipe_build(const struct bfd_recipe *recipe, uint64_t index,
                        uint8_t bytes[MAX_FRAME_SIZE], struct error *error)
{
    struct bfd_shape shape;
    struct ethernet_header link = {.dst = recipe->dst_mac, .src = recipe->src_mac};
    if (!bfd_recipe_shape(recipe, index, &shape, &link.vlans, error))
        return 0;
    if (recipe->encap != ENCAP_MPLS && ip_is_group(&shape.path.remote.ip))
        link.dst = mac_of_group(&shape.path.remote.ip);
    struct bfd_frame frame;
    bfd_path_frame(&shape.path, &link, &recipe->codepoints, &frame);
    frame.bfd = conforming_packet(state_at(recipe, index), recipe->traffic == TRAFFIC_P2MP,
                                  shape.interval_us);
    if (recipe->auth != BFD_AUTH_NONE)
        bfd_auth_attach(&frame.bfd, recipe->auth, &recipe->key, (uint32_t)index + 1);

    for (const struct bfd_setting *setting = recipe->settings;
         setting < recipe->settings + recipe->setting_count; setting++) {
        struct field_value value = series_at(&setting->series, index);
        if (!setting->shapes &&
            !frame_field_set(setting->series.field, &shape.path, &frame, &value))
            return lacks_layer(setting->series.field, error);
    }
    if (mac_equal(&frame.inner.src, &recipe->src_mac) && !bfd_recipe_has(recipe, "inner-src-mac"))
        frame.inner.src = frame.link.src;
    finish_frame(recipe, &frame);
    size_t size = bfd_frame_encode(&frame, bytes, MAX_FRAME_SIZE);
    if (size == 0)
        bad_input(error, "the frame would be longer than %d bytes", MAX_FRAME_SIZE);
    return recipe->truncate ? min_size(size, recipe->truncate) : size;
}
