/* Reads the extended communities of an item under `routes`. */
#include "profile/bgp_config.h"
#include "profile/section.h"
#include "proto/df_election.h"

static void add(const struct section *item, struct bgp_route_config *config,
                struct bgp_community community)
{
    if (config->community_count == MOST_COMMUNITIES)
        section_fail(item, NULL, "expected at most %d communities", MOST_COMMUNITIES);
    else
        config->communities[config->community_count++] = community;
}

static void read_targets(const struct section *item, struct bgp_community usual,
                         struct bgp_route_config *config)
{
    size_t count = section_count(item, "route-target");
    for (size_t i = 0; i < count; i++) {
        const char *string = section_string_at(item, "route-target", i);
        struct bgp_community target = usual;
        if (string && !route_target_parse(string, &target))
            section_reject(item, "route-target", string, "a route target such as 65000:100");
        add(item, config, target);
    }
    if (!count && config->first.type != EVPN_SEGMENT)
        add(item, config, usual);
}

static void read_encapsulation(const struct section *item, struct bgp_route_config *config)
{
    int encap = section_word(item, "encap", WORDS("vxlan", "mpls"), -1);
    if ((encap == 0 && section_has(item, "label")) || (encap == 1 && config->is_vni))
        section_fail(item, "encap", "vxlan goes with 'vni', and mpls with 'label'");
    config->is_vni |= encap == 0;
    if (config->is_vni || encap == 1)
        add(item, config,
            community_encapsulation(config->is_vni ? BGP_TUNNEL_VXLAN : BGP_TUNNEL_MPLS));
}

static void read_host(const struct section *item, struct bgp_route_config *config)
{
    struct mac_addr mac = {{0}};
    section_mac(item, "router-mac", &mac);
    if (mac_is_set(&mac))
        add(item, config, community_routers_mac(&mac));
    struct bgp_mac_mobility mobility = {
        section_flag(item, "sticky"),
        section_number(item, "mac-mobility", (struct range){0, UINT32_MAX, "a sequence number"},
                       0)};
    if (mobility.sticky || section_has(item, "mac-mobility"))
        add(item, config, community_mac_mobility(mobility));
}

/* RFC 7432 sections 8.1.1 and 8.2.1 require ES-Import and ESI Label, so each has a default. */
static void read_segment(const struct section *item, struct bgp_route_config *config)
{
    struct mac_addr import = {{0}};
    section_mac(item, "es-import", &import);
    if (mac_is_set(&import))
        add(item, config, community_es_import(&import));
    else if (config->first.type == EVPN_SEGMENT)
        add(item, config, community_es_import_for(&config->first.esi));

    uint32_t label =
        section_number(item, "esi-label", (struct range){0, MAX_LABEL, "a 20-bit label"}, 0);
    uint8_t flags = section_flag(item, "single-active") ? BGP_ESI_SINGLE_ACTIVE : 0;
    if (label || flags || bgp_route_is_per_es(&config->first))
        add(item, config,
            community_esi_label((struct bgp_esi_label){flags, bgp_label_field(label, false)}));
}

static unsigned bit_if(const struct section *section, const char *key, unsigned bit)
{
    return section_flag(section, key) ? bit : 0;
}

static void read_df_election(const struct section *item, struct bgp_route_config *config)
{
    static const char *const keys[] = {"algorithm", "preference", "port-mode", "dont-preempt",
                                       "ac-df",     "time-sync",  NULL};
    struct section section = section_child(item, "df-election", keys);
    if (!section.node)
        return;
    struct bgp_df_election election = {
        .algorithm = (uint8_t)section_word(&section, "algorithm", df_algorithm_words, DF_MODULO),
        .bitmap = (uint16_t)(bit_if(&section, "port-mode", BGP_DF_PORT_MODE) |
                             bit_if(&section, "dont-preempt", BGP_DF_DONT_PREEMPT) |
                             bit_if(&section, "ac-df", BGP_DF_AC_DF) |
                             bit_if(&section, "time-sync", BGP_DF_TIME_SYNC)),
    };
    election.preference = (uint16_t)section_number(
        &section, "preference", (struct range){0, UINT16_MAX, "a preference"},
        df_uses_preference(election.algorithm) ? DF_DEFAULT_PREFERENCE : 0);
    add(item, config, community_df_election(election));
}

static void read_l2_attributes(const struct section *item, struct bgp_route_config *config)
{
    struct section section =
        section_child(item, "l2-attr", WORDS("primary", "backup", "control-word", "mtu"));
    struct bgp_l2_attributes value = {
        .flags = (uint16_t)(bit_if(&section, "primary", BGP_L2_PRIMARY) |
                            bit_if(&section, "backup", BGP_L2_BACKUP) |
                            bit_if(&section, "control-word", BGP_L2_CONTROL_WORD)),
        .mtu =
            (uint16_t)section_number(&section, "mtu", (struct range){0, UINT16_MAX, "an MTU"}, 0),
    };
    if (section.node)
        add(item, config, community_l2_attributes(value));
}

static void read_raw(const struct section *item, struct bgp_route_config *config)
{
    for (size_t i = 0; i < section_count(item, "community"); i++) {
        const char *hex = section_string_at(item, "community", i);
        struct bgp_community community = {{0}};
        size_t size = 0;
        if (hex && !(parse_hex_bytes(hex, community.bytes, sizeof community.bytes, &size) &&
                     size == sizeof community.bytes))
            section_reject(item, "community", hex,
                           "eight bytes in hexadecimal, such as 0606010400000000");
        add(item, config, community);
    }
}

void bgp_communities_read(const struct section *item, struct bgp_community usual_target,
                          struct bgp_route_config *config)
{
    read_targets(item, usual_target, config);
    read_encapsulation(item, config);
    read_host(item, config);
    read_segment(item, config);
    read_df_election(item, config);
    read_l2_attributes(item, config);
    read_raw(item, config);
}
