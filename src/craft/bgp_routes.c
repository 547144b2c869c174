/* The UPDATE and its routes. */
#include "craft/bgp_recipe.h"

enum { PER_ES, PER_EVI, MAC_IP, IMET, ES, PREFIX, VPNV4, VPNV6, UNICAST_IPV4, UNICAST_IPV6 };
enum { DEFAULT_LABEL = 1000, DEFAULT_RD_NUMBER = 100, ATTRIBUTES_SIZE = 8192 };

static const struct esi default_esi = {
    {0x00, 0x11, 0x22, 0x33, 0x44, 0x55, 0x66, 0x77, 0x88, 0x99}};

static uint32_t label_or(const struct bgp_builder *builder, uint32_t otherwise)
{
    if (setting_given(builder->settings, SET_VNI))
        return (uint32_t)setting_number(builder->settings, SET_VNI, 0);
    return bgp_label_field((uint32_t)setting_number(builder->settings, SET_LABEL, otherwise),
                           false);
}

uint32_t bgp_builder_label(const struct bgp_builder *builder)
{
    return label_or(builder, DEFAULT_LABEL);
}

static bool fill_prefix(const struct bgp_builder *builder, bool ipv6, struct bgp_route *route)
{
    route->ip =
        setting_ip(builder->settings, SET_IP, ip_literal(ipv6 ? "2001:db8:100::" : "198.51.100.0"));
    route->prefix_length = (uint8_t)setting_number(builder->settings, SET_PREFIX_LENGTH,
                                                   route->ip.family == IPV6 ? 64 : 24);
    if (route->family == BGP_EVPN)
        route->gateway = setting_ip(builder->settings, SET_GATEWAY, (struct ip_addr){0});
    if (route->gateway.family && route->gateway.family != route->ip.family)
        return bad_input(builder->error, "--gateway and --ip must be of one family");
    return route->family == BGP_EVPN || (route->ip.family == IPV6) == ipv6 ||
           bgp_builder_refuse(builder, SET_IP, ipv6 ? "an IPv6 address" : "an IPv4 address",
                              ip_text(&route->ip).s);
}

static bool fill_mac_ip(const struct bgp_builder *builder, struct bgp_route *route)
{
    const struct settings *settings = builder->settings;
    route->mac =
        setting_mac(settings, SET_MAC, (struct mac_addr){{0x00, 0x00, 0x5e, 0x00, 0x53, 0x10}});
    route->ip = setting_ip(settings, SET_IP, (struct ip_addr){0});
    route->has_label2 = setting_given(settings, SET_LABEL2);
    route->label2_field = bgp_label_field((uint32_t)setting_number(settings, SET_LABEL2, 0),
                                          setting_given(settings, SET_VNI));
    return route->label2_field >> 24 == 0 ||
           bad_input(builder->error, "--label2: without --vni it is a label, of 20 bits");
}

static bool fill_evpn(const struct bgp_builder *builder, uint64_t kind, struct bgp_route *route)
{
    const struct settings *settings = builder->settings;
    route->type = (uint8_t)(kind == PER_ES ? EVPN_AD : kind);
    struct setting_value esi = {.esi = kind <= PER_EVI || kind == ES ? default_esi : route->esi};
    if (kind != IMET)
        setting_nth(settings, SET_ESI, 0, &esi);
    route->esi = esi.esi;
    if (kind != ES)
        route->tag = (uint32_t)setting_number(settings, SET_TAG, kind == PER_ES ? EVPN_MAX_TAG : 0);
    if (kind == IMET || kind == ES) {
        route->ip = setting_ip(settings, SET_IP, builder->src);
        return true;
    }
    route->label_field = label_or(builder, kind == PER_ES ? 0 : DEFAULT_LABEL);
    if (kind == MAC_IP)
        return fill_mac_ip(builder, route);
    return kind != PREFIX || fill_prefix(builder, false, route);
}

/* `opaque` holds the bytes of a route given by --nlri. */
static bool make_route(const struct bgp_builder *builder, struct writer opaque,
                       struct bgp_route *route)
{
    const struct settings *settings = builder->settings;
    struct setting_value nlri;
    *route = (struct bgp_route){.path_id = (uint32_t)setting_number(settings, SET_PATH_ID, 0)};
    if (setting_nth(settings, SET_NLRI, 0, &nlri)) {
        bool good = bgp_builder_hex(builder, SET_NLRI, nlri.text, 1, &route->type, &opaque);
        route->opaque = bgp_written(&opaque);
        route->malformed = true;
        return good;
    }
    uint64_t kind = setting_number(settings, SET_ROUTE, MAC_IP);
    if (kind > UNICAST_IPV6)
        return bad_input(builder->error, "--route: expected %s; --nlri takes any type",
                         words_text(bgp_options[SET_ROUTE].words).s);
    if (kind < UNICAST_IPV4) {
        struct setting_value rd = {
            .rd = rd_of_address(&builder->identifier, kind == ES ? 0 : DEFAULT_RD_NUMBER)};
        setting_nth(settings, SET_RD, 0, &rd);
        route->rd = rd.rd;
    }
    if (kind < VPNV4)
        return fill_evpn(builder, kind, route);
    route->family = (uint8_t)(BGP_VPNV4 + kind - VPNV4);
    if (kind < UNICAST_IPV4)
        route->label_field = bgp_builder_label(builder);
    return fill_prefix(builder, kind == VPNV6 || kind == UNICAST_IPV6, route);
}

/* The routes after the first. The last UPDATE of a range stops where the range does. */
static bool add_more_routes(struct bgp_builder *builder, struct bgp_update_packer *packer)
{
    struct settings *settings = builder->settings;
    uint64_t first = settings->index, length = settings_length(settings);
    uint64_t end = first + setting_number(settings, SET_PACK, 1);
    if (length > 1 && first < length && length < end)
        end = length;
    bool good = true;
    while (good && ++settings->index < end) {
        uint8_t opaque[UINT8_MAX];
        struct bgp_route route;
        good =
            make_route(builder, (struct writer){.data = opaque, .capacity = sizeof opaque}, &route);
        if (good && (route.family != builder->route.family || !bgp_update_add(packer, &route)))
            good = bad_input(builder->error, "--pack: only %llu of these routes fit in one UPDATE",
                             (unsigned long long)(settings->index - first));
    }
    settings->index = first;
    return good;
}

bool bgp_builder_update(struct bgp_builder *builder, struct writer *writer)
{
    uint8_t opaque[UINT8_MAX], bytes[ATTRIBUTES_SIZE];
    struct writer attributes = {.data = bytes, .capacity = sizeof bytes};
    if (!make_route(builder, (struct writer){.data = opaque, .capacity = sizeof opaque},
                    &builder->route))
        return false;
    enum bgp_family family = builder->route.family;
    bool withdraws = setting_given(builder->settings, SET_WITHDRAW);
    struct bgp_dialect dialect = {
        .add_path = setting_given(builder->settings, SET_PATH_ID) ? BGP_FAMILY_BIT(family) : 0};
    *builder->name = text_format("this %s route's %s", bgp_route_kind(&builder->route),
                                 withdraws ? "withdrawal" : "announcement");

    struct bgp_update_packer packer;
    if (withdraws) {
        bgp_update_begin_withdraw(&packer, writer, &dialect, family);
    } else {
        builder->next_hop = setting_ip(builder->settings, SET_NEXT_HOP, builder->src);
        if (!bgp_builder_attributes(builder, &attributes))
            return false;
        bgp_update_begin_announce(&packer, writer, &dialect, family, &builder->next_hop,
                                  bgp_written(&attributes));
    }
    /* Oversized attributes are let through, because a test may want just that. */
    packer.longest += attributes.size > BGP_MAX_MESSAGE / 2 ? BGP_MAX_MESSAGE : 0;
    writer->overflow |= attributes.overflow || !bgp_update_add(&packer, &builder->route);
    bool good = add_more_routes(builder, &packer);
    bgp_update_finish(&packer);
    builder->route.opaque = (struct bgp_bytes){0};
    return good;
}
