/* The extended communities of an announcement. Naming any field of a community adds it. */
#include "craft/bgp_recipe.h"

#include "base/duration.h"
#include "proto/df_election.h"

enum { DEFAULT_AS = 65000, DEFAULT_TARGET = 100, DEFAULT_ESI_LABEL = 2000 };

static void add(struct writer *writer, struct bgp_community community)
{
    write_bytes(writer, community.bytes, sizeof community.bytes);
}

/* The options of one community stand together in the table. */
static bool any_given(const struct settings *settings, int first, int last)
{
    size_t count = 0;
    for (int id = first; id <= last; id++)
        count += setting_given(settings, id);
    return count > 0;
}

static unsigned bit_if(const struct settings *settings, int id, unsigned bit)
{
    return setting_given(settings, id) ? bit : 0;
}

static void add_targets(const struct bgp_builder *builder, struct writer *writer)
{
    const struct bgp_route *route = &builder->route;
    struct setting_value value;
    struct bgp_community target;
    size_t count = 0;
    for (; setting_nth(builder->settings, SET_RT, count, &value); count++)
        if (route_target_parse(rd_text(&value.rd).s, &target))
            add(writer, target);
    bool needs_one = !bgp_route_is(route, EVPN_SEGMENT) && route->family != BGP_IPV4 &&
                     route->family != BGP_IPV6;
    if (!count && needs_one && !bgp_builder_omits(builder, "rt"))
        add(writer, community_route_target(DEFAULT_AS, DEFAULT_TARGET));
}

static void add_df_election(const struct settings *settings, struct writer *writer)
{
    uint8_t algorithm = (uint8_t)setting_number(
        settings, SET_DF_ALG,
        setting_given(settings, SET_DF_PREF) ? BGP_DF_HIGHEST_PREFERENCE : BGP_DF_MODULO);
    add(writer,
        community_df_election((struct bgp_df_election){
            .algorithm = algorithm,
            .bitmap = (uint16_t)(setting_number(settings, SET_DF_BITMAP, 0) |
                                 bit_if(settings, SET_PORT_MODE, BGP_DF_PORT_MODE) |
                                 bit_if(settings, SET_DONT_PREEMPT, BGP_DF_DONT_PREEMPT) |
                                 bit_if(settings, SET_AC_DF, BGP_DF_AC_DF) |
                                 bit_if(settings, SET_TIME_SYNC, BGP_DF_TIME_SYNC)),
            .preference = (uint16_t)setting_number(
                settings, SET_DF_PREF, df_uses_preference(algorithm) ? DF_DEFAULT_PREFERENCE : 0),
        }));
}

static void add_segment_communities(const struct bgp_builder *builder, struct writer *writer)
{
    const struct settings *settings = builder->settings;
    struct bgp_community derived = community_es_import_for(&builder->route.esi);
    struct mac_addr import = setting_mac(settings, SET_ES_IMPORT, community_mac(&derived));
    if ((bgp_route_is(&builder->route, EVPN_SEGMENT) || setting_given(settings, SET_ES_IMPORT)) &&
        !bgp_builder_omits(builder, "es-import"))
        add(writer, community_es_import(&import));
    if ((any_given(settings, SET_ESI_LABEL, SET_SINGLE_ACTIVE) ||
         bgp_route_is_per_es(&builder->route)) &&
        !bgp_builder_omits(builder, "esi-label"))
        add(writer, community_esi_label((struct bgp_esi_label){
                        (uint8_t)bit_if(settings, SET_SINGLE_ACTIVE, BGP_ESI_SINGLE_ACTIVE),
                        bgp_label_field(
                            (uint32_t)setting_number(settings, SET_ESI_LABEL, DEFAULT_ESI_LABEL),
                            setting_given(settings, SET_VNI))}));
    if (any_given(settings, SET_DF_ALG, SET_TIME_SYNC))
        add_df_election(settings, writer);
    if (setting_given(settings, SET_CARVING_TIME))
        add(writer, community_carving_time((int64_t)setting_number(settings, SET_CARVING_TIME, 0) *
                                           MILLISECOND));
    if (any_given(settings, SET_PRIMARY, SET_L2_MTU))
        add(writer, community_l2_attributes((struct bgp_l2_attributes){
                        .flags = (uint16_t)(setting_number(settings, SET_L2_FLAGS, 0) |
                                            bit_if(settings, SET_PRIMARY, BGP_L2_PRIMARY) |
                                            bit_if(settings, SET_BACKUP, BGP_L2_BACKUP)),
                        .mtu = (uint16_t)setting_number(settings, SET_L2_MTU, 0)}));
}

static void add_service_communities(const struct bgp_builder *builder, struct writer *writer)
{
    const struct settings *settings = builder->settings;
    struct mac_addr router = setting_mac(settings, SET_ROUTER_MAC, (struct mac_addr){{0}});

    if (setting_given(settings, SET_VNI) || setting_given(settings, SET_ENCAPSULATION))
        add(writer, community_encapsulation(
                        (uint16_t)setting_number(settings, SET_ENCAPSULATION, BGP_TUNNEL_VXLAN)));
    if (any_given(settings, SET_MOBILITY, SET_STICKY))
        add(writer, community_mac_mobility((struct bgp_mac_mobility){
                        setting_given(settings, SET_STICKY),
                        (uint32_t)setting_number(settings, SET_MOBILITY, 0)}));
    if (setting_given(settings, SET_ROUTER_MAC))
        add(writer, community_routers_mac(&router));
    if (setting_given(settings, SET_CLS_LABEL))
        add(writer,
            community_context_label(
                (struct bgp_context_label){!setting_given(settings, SET_CLS_STITCHED), 0,
                                           (uint32_t)setting_number(settings, SET_CLS_LABEL, 0)},
                builder->codepoints));
}

bool bgp_builder_communities(struct bgp_builder *builder, struct writer *writer)
{
    add_targets(builder, writer);
    add_segment_communities(builder, writer);
    add_service_communities(builder, writer);
    struct setting_value value;
    for (size_t i = 0; setting_nth(builder->settings, SET_COMMUNITY, i, &value); i++) {
        struct bgp_community community;
        size_t size = 0;
        if (!parse_hex_bytes(value.text, community.bytes, sizeof community, &size) ||
            size != sizeof community)
            return bgp_builder_refuse(builder, SET_COMMUNITY, "8 bytes in hexadecimal", value.text);
        add(writer, community);
    }
    return true;
}
