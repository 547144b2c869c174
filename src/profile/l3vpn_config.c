#include "profile/l3vpn_config.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/prefix_table.h"
#include "profile/route.h"

enum {
    MOST_VRFS = 1024,
    MOST_SITES = 4000,
    ADDRESS_BITS = 128,
    USUAL_PREFERENCE = 100,
    USUAL_AS = 65000
};

bool behavior_takes(uint16_t behavior, uint8_t family)
{
    if (family == IPV4)
        return behavior == SRV6_END_DT46 || behavior == SRV6_END_DT4 || behavior == SRV6_END_DX4;
    return family == IPV6 &&
           (behavior == SRV6_END_DT46 || behavior == SRV6_END_DT6 || behavior == SRV6_END_DX6);
}

/* The function is as long as the SID's last set bit needs. */
struct sid_structure site_structure(const struct l3vpn_config *config,
                                    const struct site_config *site)
{
    unsigned start = config->locator.length, end = start + FUNCTION_BITS;
    for (; end < ADDRESS_BITS; end += FUNCTION_BITS) {
        struct ip_prefix kept = prefix_network((struct ip_prefix){site->sids.sid, (uint8_t)end});
        if (ip_equal(&kept.address, &site->sids.sid))
            break;
    }
    return (struct sid_structure){.block = (uint8_t)(start - FUNCTION_BITS),
                                  .node = FUNCTION_BITS,
                                  .function = (uint8_t)(min_size(end, ADDRESS_BITS) - start)};
}

static struct ip_addr sid_numbered(const struct ip_prefix *locator, size_t function)
{
    return sid_with_argument(
        locator->address,
        &(struct sid_structure){.block = locator->length, .argument = FUNCTION_BITS}, function);
}

static bool could_share_sid(const struct site_config *a, const struct site_config *b)
{
    bool cross_connects = a->behavior == SRV6_END_DX4 || a->behavior == SRV6_END_DX6;
    return a->vrf == b->vrf && a->behavior == b->behavior &&
           (!cross_connects || (a->port == b->port && ip_equal(&a->ce, &b->ce)));
}

static void read_sid(const struct section *item, const char *key, const struct l3vpn_config *config,
                     struct ip_addr *sid)
{
    section_ip(item, key, sid);
    if (!prefix_contains(&config->locator, sid))
        section_fail(item, key, "expected an address in the locator %s/%u",
                     ip_text(&config->locator.address).s, config->locator.length);
}

/* By default the nth site has the functions n1 and n2, as in the draft's section 3. */
static void read_sids(const struct section *item, const struct l3vpn_config *config,
                      struct site_config *site)
{
    const struct site_config *first = config->sites;
    while (!could_share_sid(first, site))
        first++;
    size_t function = (size_t)(first - config->sites + 1) << 4;
    site->sids.sid = sid_numbered(&config->locator, function + 1);
    site->sids_given = section_has(item, "sid") &&
                       (site->form != REROUTE_BY_FUNCTION || section_has(item, "reroute-sid"));
    read_sid(item, "sid", config, &site->sids.sid);
    struct sid_structure structure = site_structure(config, site);
    if (site->form == REROUTE_BY_FUNCTION) {
        site->sids.reroute_sid = sid_numbered(&config->locator, function + 2);
        read_sid(item, "reroute-sid", config, &site->sids.reroute_sid);
        return;
    }
    section_forbid(item, WORDS("reroute-sid"), "needs 'reroute: function'");
    if (site->form == REROUTE_NOT_OFFERED)
        return;
    structure.argument = FR2_BITS;
    site->sids.reroute_sid = sid_with_argument(site->sids.sid, &structure, FR2_VALUE);
    if (config->locator.length + structure.function + FR2_BITS > ADDRESS_BITS)
        section_fail(item, "sid", "%s leaves no room for the %d bits of Arg.FR2",
                     ip_text(&site->sids.sid).s, FR2_BITS);
}

static void read_behavior(const struct section *item, struct site_config *site)
{
    static const char *const words[] = {"End.DT4", "End.DT6", "End.DT46",
                                        "End.DX4", "End.DX6", NULL};
    uint8_t family = site->prefix.address.family;
    int kind = section_word(item, "behavior", words, REROUTE_DT46);
    site->behavior = srv6_reroute_base((enum reroute_kind)kind);
    if (!behavior_takes(site->behavior, family))
        section_fail(item, "behavior", "%s cannot serve an IPv%u prefix", words[kind], family);
}

static void read_ce(const struct section *item, const struct node_config *node,
                    struct site_config *site)
{
    site->port = NO_PORT;
    if (!node)
        section_require(item, "ce", "the address of the emulated CE on the device's link");
    section_ip(item, "ce", &site->ce);
    if (site->ce.family && site->ce.family != site->prefix.address.family)
        section_fail(item, "ce", "expected an IPv%u address, like the prefix",
                     site->prefix.address.family);
    if (!node || !site->ce.family) {
        section_forbid(item, WORDS("port"), "is for the 'ce' of an emulated PE");
        return;
    }
    const char *wanted = section_string(item, "port");
    for (size_t i = node->port_count; i-- > 0;)
        if ((!wanted || strcmp(wanted, node->ports[i].name) == 0) &&
            address_list_covers(&node->ports[i].addresses, &site->ce))
            site->port = i;
    if (site->port == NO_PORT)
        section_fail(item, "ce", "%s is not on the subnet of %s", ip_text(&site->ce).s,
                     wanted ? text_format("a port named %s", text_quoted(wanted).s).s
                            : "any port of this node");
}

/* The keys that may stand under `l3vpn` for all sites, and under one for itself. */
static void read_style(const struct section *section, struct site_config *site)
{
    site->form = (enum reroute_form)section_word(
        section, "reroute", WORDS("function", "argument", "none"), (int)site->form);
    site->transposed = section_flag_or(section, "transpose", site->transposed);
    site->has_backup = section_flag_or(section, "backup", site->has_backup);
}
#define STYLE_KEYS "reroute", "transpose", "backup"

static void check_against(const struct section *item, const struct site_config *site,
                          const struct site_config *other)
{
    const struct sid_pair *ours = &site->sids, *theirs = &other->sids;
    bool shares = ip_equal(&ours->sid, &theirs->sid) ||
                  (ours->reroute_sid.family && ip_equal(&ours->reroute_sid, &theirs->reroute_sid));
    if (ip_equal(&ours->sid, &theirs->reroute_sid) || ip_equal(&ours->reroute_sid, &theirs->sid))
        section_fail(item, "sid",
                     "one address cannot be both a base SID and a Reroute SID (line %zu)",
                     other->line);
    if (other == site)
        return;
    if (shares && !could_share_sid(site, other))
        section_fail(item, "sid", "line %zu has the same SID with another behavior, VRF or CE",
                     other->line);
    if (site->vrf == other->vrf && memcmp(&site->prefix, &other->prefix, sizeof site->prefix) == 0)
        section_fail(item, "prefix", "line %zu has the same prefix", other->line);
    if (site->vrf != other->vrf && site->port != NO_PORT && site->port == other->port)
        section_fail(item, "ce", "line %zu puts this port in another VRF", other->line);
}

static void read_site(const struct section *item, const struct node_config *node,
                      struct l3vpn_config *config, const struct site_config *usual)
{
    config->sites = grow_array(config->sites, config->site_count, sizeof *usual);
    struct site_config *site = &config->sites[config->site_count++];
    *site = *usual;
    site->line = section_line(item, NULL);
    site->vrf = config->vrf_count - 1;
    section_network(item, "prefix", 0, "203.0.113.0/24", &site->prefix);
    read_style(item, site);
    read_behavior(item, site);
    read_ce(item, node, site);
    if (config->is_legacy && site->form != REROUTE_NOT_OFFERED)
        section_fail(item, "reroute", "a legacy PE has no Reroute SIDs");
    if (config->site_count > MOST_SITES)
        section_fail(item, NULL, "a PE may have at most %d sites", MOST_SITES);
    read_sids(item, config, site);
    for (const struct site_config *other = config->sites; other <= site; other++)
        check_against(item, site, other);
}

static void read_vrf(const struct section *item, const struct node_config *node,
                     struct l3vpn_config *config, const struct site_config *usual)
{
    static const char *const keys[] = {"prefix", "ce",          "port",     "behavior",
                                       "sid",    "reroute-sid", STYLE_KEYS, NULL};
    config->vrfs = grow_array(config->vrfs, config->vrf_count, sizeof *config->vrfs);
    struct vrf_config *vrf = &config->vrfs[config->vrf_count++];
    snprintf(vrf->name, sizeof vrf->name, "vrf%zu", config->vrf_count);
    section_name(item, "name", vrf->name);
    vrf->target = community_route_target(USUAL_AS, (uint32_t)config->vrf_count);
    const char *rd = section_string(item, "rd"), *target = section_string(item, "route-target");
    if (rd && !rd_parse(rd, &vrf->rd))
        section_reject(item, "rd", rd, "one such as 192.0.2.1:1");
    if (target && !route_target_parse(target, &vrf->target))
        section_reject(item, "route-target", target, "one such as 65000:1");
    for (size_t i = 0; i < section_count(item, "sites") && !item->reader->failed; i++) {
        struct section site = section_item(item, "sites", i, keys);
        read_site(&site, node, config, usual);
    }
}

static void read_settings(const struct section *section, struct l3vpn_config *config)
{
    enum { SHORTEST_LOCATOR = 32, LONGEST_LOCATOR = 96 };
    config->line = section_line(section, NULL);
    section_network(section, "locator", 0, "2001:db8:2::/48", &config->locator);
    if (config->locator.address.family != IPV6 || config->locator.length < SHORTEST_LOCATOR ||
        config->locator.length > LONGEST_LOCATOR)
        section_fail(section, "locator", "expected an IPv6 prefix of %d to %d bits",
                     SHORTEST_LOCATOR, LONGEST_LOCATOR);
    config->source = ip_add(config->locator.address, 1);
    section_ip(section, "source", &config->source);
    if (config->source.family != IPV6 || !ip_is_host(&config->source))
        section_fail(section, "source", "expected a host's IPv6 address");
    config->encaps = (enum srv6_encaps)section_word(section, "encaps", WORDS("full", "reduced"),
                                                    SRV6_ENCAPS_RED);
    config->is_legacy = section_flag(section, "legacy");
    config->preference = section_number(
        section, "preference", (struct range){0, UINT32_MAX, "a LOCAL_PREF"}, USUAL_PREFERENCE);
    config->repair_ns = section_duration(section, "repair-time", 0, 60 * SECOND, 0);
    config->withdraw_ns = section_duration(section, "withdraw-after", 0, 3600 * SECOND, NEVER);
}

struct l3vpn_config *l3vpn_config_read(const struct section *owner, const struct node_config *node)
{
    static const char *const keys[] = {"locator",    "source",      "encaps",         "legacy",
                                       "preference", "repair-time", "withdraw-after", "vrfs",
                                       STYLE_KEYS,   NULL};
    struct section section = section_child(owner, "l3vpn", keys);
    if (!section.node)
        return NULL;
    struct l3vpn_config *config = allocate(1, sizeof *config);
    read_settings(&section, config);
    struct site_config usual = {
        .form = config->is_legacy ? REROUTE_NOT_OFFERED : REROUTE_BY_FUNCTION, .has_backup = true};
    read_style(&section, &usual);
    size_t count = section_count(&section, "vrfs");
    if (count == 0 || count > MOST_VRFS)
        section_fail(&section, "vrfs", "expected a list of 1 to %d VRFs", MOST_VRFS);
    for (size_t i = 0; i < count && !section.reader->failed; i++) {
        struct section item =
            section_item(&section, "vrfs", i, WORDS("name", "rd", "route-target", "sites"));
        read_vrf(&item, node, config, &usual);
    }
    return config;
}

void l3vpn_config_free(struct l3vpn_config *config)
{
    if (!config)
        return;
    free(config->vrfs);
    free(config->sites);
    free(config->peers);
    free(config);
}
