#include <stdio.h>

#include "cli/craft.h"

enum {
    CRAFT_ENCAP,
    CRAFT_TRAFFIC,
    CRAFT_FORM,
    CRAFT_DIALECT,
    CRAFT_MULTIHOP,
    CRAFT_AUTH,
    CRAFT_KEY,
    CRAFT_KEY_HEX,
    CRAFT_DIGEST,
    CRAFT_OMIT,
    FIXED_OPTIONS
};

static const struct option_spec fixed_specs[FIXED_OPTIONS] = {
    {"encap", "udp|vxlan|mpls", "the encapsulation (default udp)", 0},
    {"traffic", "KIND", "unicast, ingress-replication or p2mp", 0},
    {"form", "evpn|ip|non-ip", "what follows the labels of a P2MP LSP", 0},
    {"dialect", "NAME", "for VXLAN: draft, rfc8971 or ovs", 0},
    {"multihop", NULL, "plain BFD on port 4784", 0},
    {"auth", "TYPE", "simple, keyed-md5, meticulous-md5, keyed-sha1 or meticulous-sha1", 0},
    {"key", "TEXT", "the key or password", 0},
    {"key-hex", "HEX", "the same in hexadecimal", 0},
    {"digest", "HEX", "send this instead of the right digest", 0},
    {"omit", "LAYER", "leave out gal, ach, inner-ethernet or ip; may be repeated", 0},
};

static struct option_spec field_spec(const struct frame_field *field, const char *help)
{
    static const char *const values[] = {[FIELD_NUMBER] = "N",
                                         [FIELD_STATE] = "STATE",
                                         [FIELD_INTERVAL] = "TIME",
                                         [FIELD_MAC] = "MAC",
                                         [FIELD_IP] = "ADDRESS"};
    return (struct option_spec){field->name, field->bits == 1 ? "[0|1]" : values[field->kind], help,
                                0};
}

static void add_options(struct craft_job *job)
{
    for (size_t i = 0; i < FIXED_OPTIONS; i++)
        craft_add_option(job, fixed_specs[i]);
    for (size_t i = 0; i < bfd_shape_field_count; i++)
        craft_add_option(job, field_spec(&bfd_shape_fields[i].field, bfd_shape_fields[i].help));
    for (size_t i = 0; i < frame_field_count; i++)
        craft_add_option(job, field_spec(&frame_fields[i], ""));
}

static void print_options(const struct option_spec *options, size_t count)
{
    enum { WIDTH = 96 };
    size_t own = count - frame_field_count;
    options_print(options, own);
    int column = 0;
    for (size_t i = 0; i < frame_field_count; i++) {
        const struct option_spec *spec = &options[own + i];
        if (i == 0 || frame_fields[i].part != frame_fields[i - 1].part) {
            printf("\nFields of %s:", frame_part_description(frame_fields[i].part));
            column = WIDTH;
        }
        struct text usage = text_format("  --%s %s", spec->name, spec->value);
        bool wraps = column + (int)strlen(usage.s) > WIDTH;
        column = (wraps ? 0 : column) + printf("%s%s", wraps ? "\n" : "", usage.s);
    }
}

static bool take_choice(struct bfd_recipe *recipe, int option, const char *value,
                        struct error *error)
{
    static const char *const *const choices[FIXED_OPTIONS] = {
        [CRAFT_ENCAP] = encap_words,    [CRAFT_TRAFFIC] = traffic_words,
        [CRAFT_FORM] = mpls_form_words, [CRAFT_DIALECT] = dialect_words,
        [CRAFT_AUTH] = bfd_auth_words,  [CRAFT_OMIT] = omit_words,
    };
    int index = 0;
    if (!option_word(fixed_specs[option].name, value, choices[option], &index, error))
        return false;
    if (option == CRAFT_ENCAP)
        recipe->encap = (enum encap)index;
    else if (option == CRAFT_TRAFFIC)
        recipe->traffic = (enum traffic)index;
    else if (option == CRAFT_FORM)
        recipe->form = (enum mpls_form)index;
    else if (option == CRAFT_DIALECT)
        recipe->dialect = (enum dialect)index;
    else if (option == CRAFT_AUTH)
        recipe->auth = (enum bfd_auth_type)index;
    else
        recipe->omitted |= 1U << index;
    return true;
}

static bool take(struct craft_job *job, int option, const char *value, struct error *error)
{
    const struct option_spec *spec = &job->specs[COMMON_OPTIONS + option];
    struct bfd_recipe *recipe = &job->bfd;
    if (option >= FIXED_OPTIONS)
        return bfd_recipe_set(recipe, spec->name, *value || spec->value[0] != '[' ? value : "1",
                              error) ||
               option_blame(spec->name, error);
    switch (option) {
    case CRAFT_MULTIHOP:
        recipe->multihop = true;
        return true;
    case CRAFT_KEY:
    case CRAFT_KEY_HEX:
        return option_key(value, option == CRAFT_KEY_HEX, &recipe->key, error);
    case CRAFT_DIGEST:
        return parse_hex_bytes(value, recipe->digest, sizeof recipe->digest,
                               &recipe->digest_size) ||
               bad_input(error, "--digest: expected 1 to 20 bytes in hexadecimal");
    default:
        return take_choice(recipe, option, value, error);
    }
}

static bool check_recipe(const struct bfd_recipe *recipe, struct error *error)
{
    if (recipe->encap == ENCAP_UDP && recipe->traffic != TRAFFIC_UNICAST)
        return bad_input(error, "--traffic %s needs --encap vxlan or --encap mpls",
                         traffic_words[recipe->traffic]);
    if (recipe->form != FORM_EVPN &&
        (recipe->encap != ENCAP_MPLS || recipe->traffic != TRAFFIC_P2MP))
        return bad_input(error, "--form %s needs --encap mpls and --traffic p2mp",
                         mpls_form_words[recipe->form]);
    if (recipe->encap != ENCAP_VXLAN && recipe->dialect != DIALECT_DRAFT)
        return bad_input(error, "--dialect needs --encap vxlan");
    if (recipe->encap != ENCAP_MPLS && recipe->omitted & (OMIT_GAL | OMIT_ACH))
        return bad_input(error, "--omit gal and --omit ach need --encap mpls");
    if (recipe->auth == BFD_AUTH_NONE)
        return !(recipe->key.size || recipe->digest_size) ||
               bad_input(error, "--key and --digest need --auth");
    if (recipe->key.size == 0 || recipe->key.size > bfd_auth_longest_key(recipe->auth))
        return bad_input(error, "--auth %s needs a --key or --key-hex of 1 to %zu bytes",
                         bfd_auth_words[recipe->auth], bfd_auth_longest_key(recipe->auth));
    return true;
}

static bool check(struct craft_job *job, uint64_t *length, struct error *error)
{
    struct bfd_recipe *recipe = &job->bfd;
    recipe->codepoints = job->codepoints;
    recipe->truncate = job->truncate;
    *length = bfd_recipe_length(recipe);
    return check_recipe(recipe, error) &&
           (!job->values[CRAFT_INTERFACE] || bfd_recipe_has(recipe, "dst") ||
            bfd_recipe_has(recipe, "dst-mac") || craft_lacks_target(error));
}

static bool aim(struct craft_job *job, struct port *port, struct error *error)
{
    struct bfd_recipe *recipe = &job->bfd;
    struct bfd_shape shape;
    struct vlan_stack vlans;
    recipe->src_mac = port->mac;
    if (!bfd_recipe_shape(recipe, 0, &shape, &vlans, error))
        return false;
    if (bfd_recipe_has(recipe, "dst-mac") ||
        (recipe->encap != ENCAP_MPLS && ip_is_group(&shape.path.remote.ip)))
        return true;
    return craft_find_mac(port, &vlans, &shape.path.local.ip, &shape.path.remote.ip,
                          &recipe->dst_mac, error);
}

const struct craft_kind craft_bfd = {
    .name = "bfd",
    .summary = "BFD Control packets: plain, over VXLAN or over MPLS",
    .introduction = "Builds BFD frames. What is not given gets a conforming value, and lengths, "
                    "checksums and\ndigests are computed unless given.",
    .epilogue =
        "\n\nExamples:\n"
        "  evpnprobe craft bfd --encap mpls --lsp-label 16002 --evpn-label 3000 --state up --hex\n"
        "  evpnprobe craft bfd --encap vxlan --vni 100..199 --my-disc 1+1 -w sweep.pcap\n"
        "  evpnprobe craft bfd --src 192.0.2.1 --dst 192.0.2.2 --ttl 254 -i eth1",
    .check = check,
    .aim = aim,
    .add_options = add_options,
    .print_options = print_options,
    .take = take,
};
