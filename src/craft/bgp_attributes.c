/* The attributes of an announcement. */
#include "craft/bgp_recipe.h"

#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "wire/bgp_ope.h"

enum { DEFAULT_LOCAL_PREF = 100, PART_SIZE = 8192 };

/* What the attributes point into. */
enum { AS_PATH, CLUSTERS, COMMUNITIES, PMSI_ID, OPE, SIDS, EXTRA, PARTS };

static const char *const omit_parts[] = {"origin",    "as-path",   "local-pref", "pmsi", "rt",
                                         "es-import", "esi-label", "bfd-source", NULL};

bool bgp_builder_omits(const struct bgp_builder *builder, const char *part)
{
    struct setting_value value;
    for (size_t i = 0; setting_nth(builder->settings, SET_OMIT, i, &value); i++)
        if (strcasecmp(value.text, part) == 0)
            return true;
    return false;
}

static bool check_omissions(const struct bgp_builder *builder)
{
    struct setting_value value;
    for (size_t i = 0; setting_nth(builder->settings, SET_OMIT, i, &value); i++)
        if (word_index(omit_parts, value.text) < 0)
            return bgp_builder_refuse(builder, SET_OMIT, words_text(omit_parts).s, value.text);
    return true;
}

static bool write_as_path(const struct bgp_builder *builder, struct writer *writer)
{
    struct setting_value value;
    if (!setting_nth(builder->settings, SET_AS_PATH, 0, &value) || !*value.text)
        return true;
    char *copy = copy_string(value.text), *rest = copy;
    size_t count = 0;
    bool good = true;
    write_u16(writer, 0);
    for (char *item; good && (item = strsep(&rest, " "));) {
        uint32_t as = 0;
        good = as_number_parse(item, &as) && ++count <= UINT8_MAX;
        write_u32(writer, as);
    }
    patch_u16(writer, 0, (size_t)AS_SEQUENCE << 8 | count);
    free(copy);
    return good || bgp_builder_refuse(builder, SET_AS_PATH,
                                      "up to 255 AS numbers with a space between them", value.text);
}

static bool write_clusters(const struct bgp_builder *builder, struct writer *writer)
{
    struct setting_value value;
    for (size_t i = 0; setting_nth(builder->settings, SET_CLUSTER, i, &value); i++) {
        if (value.field.ip.family != IPV4)
            return bgp_builder_refuse(builder, SET_CLUSTER, "an IPv4 address", value.text);
        write_bytes(writer, value.field.ip.bytes, 4);
    }
    return true;
}

static bool write_extra(const struct bgp_builder *builder, struct writer *writer)
{
    struct setting_value value;
    for (size_t i = 0; setting_nth(builder->settings, SET_ATTRIBUTE, i, &value); i++) {
        uint8_t header[2], bytes[PART_SIZE];
        struct writer content = {.data = bytes, .capacity = sizeof bytes};
        if (!bgp_builder_hex(builder, SET_ATTRIBUTE, value.text, 2, header, &content))
            return false;
        bgp_attribute_write(writer, header[0], header[1], bgp_written(&content));
    }
    return true;
}

static bool fill_pmsi(const struct bgp_builder *builder, struct writer *identifier,
                      struct bgp_attributes *attributes)
{
    struct setting_value value;
    attributes->has_pmsi = (bgp_route_is(&builder->route, EVPN_IMET) ||
                            setting_given(builder->settings, SET_PMSI_TYPE)) &&
                           !bgp_builder_omits(builder, "pmsi");
    if (!attributes->has_pmsi)
        return true;
    struct pmsi_tunnel *pmsi = &attributes->pmsi;
    pmsi->type =
        (uint8_t)setting_number(builder->settings, SET_PMSI_TYPE, PMSI_INGRESS_REPLICATION);
    pmsi->label_field = builder->label_field;
    if (!setting_nth(builder->settings, SET_PMSI_ID, 0, &value)) {
        pmsi->endpoint = pmsi->type == PMSI_NO_TUNNEL ? (struct ip_addr){0} : builder->next_hop;
        return true;
    }
    bool good = bgp_builder_hex(builder, SET_PMSI_ID, value.text, 0, NULL, identifier);
    pmsi->identifier = bgp_written(identifier);
    return good;
}

static bool fill_bfd(const struct bgp_builder *builder, struct bgp_attributes *attributes)
{
    const struct settings *settings = builder->settings;
    attributes->has_bfd = setting_given(settings, SET_BFD_DISC);
    if (!attributes->has_bfd)
        return true;
    struct setting_value value = {.text = "p2p"};
    uint64_t mode = builder->codepoints->bfd_mode_p2p;
    setting_nth(settings, SET_BFD_MODE, 0, &value);
    if (strcasecmp(value.text, "p2mp") == 0)
        mode = BFD_MODE_P2MP;
    else if (strcasecmp(value.text, "p2p") != 0 &&
             (!parse_number(value.text, &mode) || mode > UINT8_MAX))
        return bgp_builder_refuse(builder, SET_BFD_MODE, "p2p, p2mp or a number up to 255",
                                  value.text);
    attributes->bfd.mode = (uint8_t)mode;
    attributes->bfd.discriminator = (uint32_t)setting_number(settings, SET_BFD_DISC, 0);
    if (!bgp_builder_omits(builder, "bfd-source"))
        attributes->bfd.source = setting_ip(settings, SET_BFD_SOURCE, builder->next_hop);
    return true;
}

static bool fill(struct bgp_builder *builder, struct writer parts[PARTS],
                 struct bgp_attributes *attributes)
{
    const struct settings *settings = builder->settings;
    struct ip_addr ope = setting_ip(settings, SET_OPE, (struct ip_addr){0});
    if (ope.family)
        ope_write(&parts[OPE], &ope, builder->codepoints);
    builder->label_field = bgp_route_is(&builder->route, EVPN_IMET) ? bgp_builder_label(builder)
                                                                    : builder->route.label_field;
    if (!check_omissions(builder) || !write_as_path(builder, &parts[AS_PATH]) ||
        !write_clusters(builder, &parts[CLUSTERS]) || !write_extra(builder, &parts[EXTRA]) ||
        !bgp_builder_sids(builder, &parts[SIDS]) ||
        !bgp_builder_communities(builder, &parts[COMMUNITIES]))
        return false;
    *attributes = (struct bgp_attributes){
        .origin = (uint8_t)setting_number(settings, SET_ORIGIN, BGP_ORIGIN_IGP),
        .as_path.segments = bgp_written(&parts[AS_PATH]),
        .has_med = setting_given(settings, SET_MED),
        .med = (uint32_t)setting_number(settings, SET_MED, 0),
        .has_local_pref = !bgp_builder_omits(builder, "local-pref"),
        .local_pref = (uint32_t)setting_number(settings, SET_LOCAL_PREF, DEFAULT_LOCAL_PREF),
        .originator_id = setting_ip(settings, SET_ORIGINATOR_ID, (struct ip_addr){0}),
        .cluster_list = bgp_written(&parts[CLUSTERS]),
        .communities = {(const struct bgp_community *)parts[COMMUNITIES].data,
                        parts[COMMUNITIES].size / sizeof(struct bgp_community)},
        .tunnel_encapsulation = bgp_written(&parts[OPE]),
        .prefix_sid = bgp_written(&parts[SIDS]),
        .extra = bgp_written(&parts[EXTRA]),
    };
    if (attributes->originator_id.family == IPV6)
        return bgp_builder_refuse(builder, SET_ORIGINATOR_ID, "an IPv4 address",
                                  ip_text(&attributes->originator_id).s);
    return fill_pmsi(builder, &parts[PMSI_ID], attributes) && fill_bfd(builder, attributes);
}

bool bgp_builder_attributes(struct bgp_builder *builder, struct writer *writer)
{
    uint8_t bytes[PARTS + 1][PART_SIZE];
    struct writer parts[PARTS], all = {.data = bytes[PARTS], .capacity = PART_SIZE};
    for (size_t i = 0; i < PARTS; i++)
        parts[i] = (struct writer){.data = bytes[i], .capacity = PART_SIZE};
    struct bgp_attributes attributes;
    if (!fill(builder, parts, &attributes))
        return false;
    bgp_attributes_write(&all, &attributes, setting_given(builder->settings, SET_TWO_OCTET_AS));
    for (size_t i = 0; i < PARTS; i++)
        writer->overflow |= parts[i].overflow || all.overflow;

    struct bgp_attribute attribute;
    for (struct cursor cursor = bgp_cursor(bgp_written(&all));
         bgp_attribute_next(&cursor, &attribute);)
        if (!(attribute.type == BGP_ATTRIBUTE_ORIGIN && bgp_builder_omits(builder, "origin")) &&
            !(attribute.type == BGP_ATTRIBUTE_AS_PATH && bgp_builder_omits(builder, "as-path")))
            bgp_put(writer, attribute.whole);
    return true;
}
