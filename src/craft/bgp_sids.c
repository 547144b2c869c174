/* The Prefix-SID attribute of an announcement. */
#include "craft/bgp_recipe.h"

#include "wire/bgp_prefix_sid.h"

enum { FR2_BITS = 16, STRUCTURE_PARTS = 6, PARTS_WITHOUT_TRANSPOSITION = 4 };

static bool parse_structure(char *string, struct sid_structure *structure)
{
    uint8_t parts[STRUCTURE_PARTS] = {0};
    size_t count = 0;
    for (char *item; (item = strsep(&string, "/")); count++) {
        uint64_t number = 0;
        if (count == STRUCTURE_PARTS || !parse_number(item, &number) || number > UINT8_MAX)
            return false;
        parts[count] = (uint8_t)number;
    }
    *structure = (struct sid_structure){parts[0], parts[1], parts[2], parts[3], parts[4], parts[5]};
    return count == STRUCTURE_PARTS || count == PARTS_WITHOUT_TRANSPOSITION;
}

static bool parse_sid(const char *string, const struct codepoints *codepoints,
                      struct service_sid *sid)
{
    struct text copy = text_format("%s", string);
    char *rest = copy.s;
    const char *address = strsep(&rest, ",");
    const char *behavior = strsep(&rest, ",");
    *sid = (struct service_sid){.has_structure = rest != NULL};
    return behavior && ip_parse(address, &sid->sid) && sid->sid.family == IPV6 &&
           srv6_behavior_parse(behavior, codepoints, &sid->behavior) &&
           (!rest || parse_structure(rest, &sid->structure));
}

static bool is_layer_2(uint16_t behavior)
{
    return behavior >= SRV6_END_DX2 && behavior <= SRV6_END_DT2M;
}

static bool add_fr2(const struct bgp_builder *builder, struct srv6_service *service)
{
    const struct service_sid *base = service->sids;
    if (service->count != 1 || !base->has_structure ||
        !srv6_reroute_of(base->behavior, builder->codepoints))
        return bad_input(
            builder->error,
            "--fr2 needs one --sid with a structure, and a behavior that has a Reroute variant");
    service->sids[service->count++] = service_sid_with_fr2(
        base, FR2_BITS, setting_number(builder->settings, SET_FR2, 0), builder->codepoints);
    return true;
}

/* Transposed bits replace the label (RFC 9252 section 6). */
static void transpose(struct bgp_builder *builder, struct srv6_service *service, bool layer_2)
{
    struct bgp_route *route = &builder->route;
    for (size_t i = service->count; i-- > 0;) {
        if (!service->sids[i].structure.transposition_length || bgp_route_is_per_es(route))
            continue;
        uint32_t field = service_sid_transpose(&service->sids[i]);
        if (bgp_route_is(route, EVPN_MAC_IP) && !layer_2) {
            route->has_label2 = true;
            route->label2_field = field;
        } else {
            route->label_field = builder->label_field = field;
        }
    }
}

bool bgp_builder_sids(struct bgp_builder *builder, struct writer *writer)
{
    struct srv6_service services[2] = {0};
    struct setting_value value;
    for (size_t i = 0; setting_nth(builder->settings, SET_SID, i, &value); i++) {
        struct service_sid sid;
        if (i == MOST_SERVICE_SIDS)
            return bad_input(builder->error, "--sid: at most %d", MOST_SERVICE_SIDS);
        if (!parse_sid(value.text, builder->codepoints, &sid))
            return bgp_builder_refuse(builder, SET_SID,
                                      "the form 2001:db8:0:1:100::,End.DT4,48/16/16/0", value.text);
        struct srv6_service *service = &services[is_layer_2(sid.behavior)];
        service->sids[service->count++] = sid;
    }
    if (setting_given(builder->settings, SET_FR2) && !add_fr2(builder, &services[0]))
        return false;
    for (size_t layer_2 = 0; layer_2 < 2; layer_2++) {
        transpose(builder, &services[layer_2], layer_2);
        if (services[layer_2].count)
            prefix_sid_write(writer, layer_2 ? SRV6_L2_SERVICE : SRV6_L3_SERVICE,
                             &services[layer_2]);
    }
    return true;
}
