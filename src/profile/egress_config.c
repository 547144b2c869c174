#include "profile/egress_config.h"

#include "base/duration.h"
#include "base/memory.h"
#include "base/prefix_table.h"
#include "profile/section.h"

const char *const place_names[] = {"pe1",  "pe2", "pe3", "spe1", "spe2", "plr",
                                   "plr2", "ce1", "ce2", "ce3",  "ce4",  NULL};
const char *const egress_encap_words[] = {"vxlan", "mpls", "srv6", NULL};

#define PE_KEYS "protected", "protector", "ingress", "stitching", "stitching-peer"
static const char *const pe_keys[PE_PLACES] = {PE_KEYS};

static const enum place link_ends[EGRESS_LINKS][2] = {
    {PLACE_PLR, PLACE_PE1},   {PLACE_PLR, PLACE_PE2},  {PLACE_PLR, PLACE_PE3},
    {PLACE_PLR, PLACE_SPE1},  {PLACE_PLR, PLACE_SPE2}, {PLACE_PLR2, PLACE_SPE1},
    {PLACE_PLR2, PLACE_SPE2}, {PLACE_PLR2, PLACE_PE3}, {PLACE_CE1, PLACE_PE1},
    {PLACE_CE2, PLACE_PE1},   {PLACE_CE2, PLACE_PE2},  {PLACE_CE3, PLACE_PE2},
    {PLACE_CE4, PLACE_PE3},
};

bool egress_has_bypass_route(const struct egress_pe_config *pe)
{
    return !ip_equal(egress_bypass_end(pe), &pe->source) &&
           !prefix_contains(&pe->locator, &pe->bypass_sid);
}

bool egress_has_place(const struct egress_config *config, enum place place)
{
    return config->is_stitched || (!place_stitches(place) && place != PLACE_PLR2);
}

const struct egress_link *egress_link_between(const struct egress_config *config, enum place a,
                                              enum place b)
{
    for (const struct egress_link *link = config->links; link < config->links + EGRESS_LINKS;
         link++)
        if (link->exists && ((link->ends[0] == a && link->ends[1] == b) ||
                             (link->ends[0] == b && link->ends[1] == a)))
            return link;
    return NULL;
}

enum place egress_owner_of(const struct egress_config *config, const struct ip_addr *ip)
{
    for (enum place place = 0; place < PLACE_PLR && egress_has_place(config, place); place++)
        if (prefix_contains(&config->pes[place].locator, ip) ||
            ip_equal(&config->pes[place].source, ip) ||
            ip_equal(egress_bypass_end(&config->pes[place]), ip))
            return place;
    return PLACES;
}

uint32_t egress_label_to(const struct egress_config *config, const struct ip_addr *ip)
{
    enum place owner = egress_owner_of(config, ip);
    if (owner == PLACES)
        return 0;
    const struct egress_pe_config *pe = &config->pes[owner];
    return prefix_contains(&pe->locator, ip) ? pe->lsp_label : pe->bypass_label;
}

enum place egress_plr_towards(const struct egress_config *config, enum place pe,
                              const struct ip_addr *ip)
{
    bool far_side =
        pe == PLACE_PE3 || (place_stitches(pe) && egress_owner_of(config, ip) == PLACE_PE3);
    return config->is_stitched && far_side ? PLACE_PLR2 : PLACE_PLR;
}

static void read_prefix(const struct section *section, const char *key, struct ip_prefix *prefix)
{
    const char *string = section_string(section, key);
    uint8_t family = prefix->address.family;
    if (string && (!prefix_parse(string, prefix) || prefix->address.family != family))
        section_fail(section, key, "expected an IPv%u prefix, got %s", family,
                     text_quoted(string).s);
    else
        *prefix = prefix_network(*prefix);
}

static void read_host(const struct section *section, const char *key, struct ip_addr *ip)
{
    uint8_t family = ip->family;
    section_ip(section, key, ip);
    if (ip->family != family || !ip_is_host(ip))
        section_fail(section, key, "expected a host's IPv%u address, got %s", family,
                     ip_text(ip).s);
}

static void read_locator(const struct section *item, struct egress_pe_config *pe)
{
    pe->locator = prefix_network((struct ip_prefix){pe->address, 48});
    read_prefix(item, "locator", &pe->locator);
    if (pe->locator.length < 40 || pe->locator.length > 80 || pe->locator.length % 8)
        section_fail(item, "locator", "expected a length from 40 to 80, in steps of 8");
    pe->address = ip_add(pe->locator.address, 1);
    read_host(item, "address", &pe->address);
    if (!prefix_contains(&pe->locator, &pe->address))
        section_fail(item, "address", "expected an address in the PE's locator");
}

static void read_bypass_sid(const struct section *item, const struct egress_config *config,
                            enum place place, struct egress_pe_config *pe)
{
    if (config->encap != EVPN_SRV6)
        section_forbid(item, WORDS("bypass-sid"), "needs 'encap: srv6'");
    if (!place_is_in_group(place))
        section_forbid(item, WORDS("bypass-sid"), "is for 'protected' and 'protector'");
    if (!section_has(item, "bypass-sid"))
        return;
    pe->bypass_sid.family = IPV6;
    read_host(item, "bypass-sid", &pe->bypass_sid);
    if (config->approach == APPROACH_OWN_SERVICE && prefix_contains(&pe->locator, &pe->bypass_sid))
        section_fail(item, "bypass-sid",
                     "with 'approach: 1' it must lie outside the locator, which the PLR protects");
}

#define LABEL_KEYS "label", "bum-label", "esi-label", "context-label", "lsp-label", "bypass-label"

static void read_pe(const struct section *section, uint8_t family, enum place place,
                    struct egress_config *config)
{
    static const char *const keys[] = {
        "address", "locator", "update-source", "bypass-sid", "router-id", LABEL_KEYS, NULL};
    struct section item = section_child(section, pe_keys[place], keys);
    struct egress_pe_config *pe = &config->pes[place];
    unsigned number = place + 1;
    if (config->encap != EVPN_MPLS)
        section_forbid(&item, WORDS(LABEL_KEYS), "needs 'encap: mpls'");
    pe->address = ip_literal(family == IPV4 ? text_format("198.51.100.%u", number).s
                                            : text_format("2001:db8:%u::1", number).s);
    if (config->encap == EVPN_SRV6) {
        read_locator(&item, pe);
    } else {
        section_forbid(&item, WORDS("locator"), "needs 'encap: srv6'");
        read_host(&item, "address", &pe->address);
        pe->locator = prefix_of_host(&pe->address);
    }
    pe->source =
        place == PLACE_PE3
            ? pe->address
            : ip_add(ip_literal(family == IPV4 ? "198.51.100.10" : "2001:db8:ff::"), number);
    read_host(&item, "update-source", &pe->source);
    read_bypass_sid(&item, config, place, pe);
    pe->router_id = family == IPV4 ? pe->source : ip_add(ip_literal("198.51.100.10"), number);
    read_host(&item, "router-id", &pe->router_id);
    pe->label = section_number(&item, "label", label_range, 3000 + number);
    pe->bum_label = section_number(&item, "bum-label", label_range, 4000 + number);
    pe->esi_label = section_number(&item, "esi-label", label_range, 5000 + number);
    pe->context_label = section_number(&item, "context-label", label_range, 1000 + number);
    pe->lsp_label = section_number(&item, "lsp-label", label_range, 16000 + number);
    pe->bypass_label = section_number(&item, "bypass-label", label_range, 16010 + number);
    if (place != PLACE_SPE2)
        return;
    section_forbid(&item, WORDS("address", "lsp-label"),
                   "the pair shares the one under 'stitching'");
    pe->address = config->pes[PLACE_SPE1].address;
    pe->locator = config->pes[PLACE_SPE1].locator;
    pe->lsp_label = config->pes[PLACE_SPE1].lsp_label;
}

/* A label that a PE may find on top of a stack must have one meaning there. */
static uint32_t shared_label(const struct egress_pe_config *a, const struct egress_pe_config *b)
{
    const uint32_t wide[] = {a->context_label, a->lsp_label, a->bypass_label};
    const uint32_t all[] = {b->context_label, b->lsp_label, b->bypass_label,
                            b->label,         b->bum_label, b->esi_label};
    for (size_t i = 0; i < COUNT_OF(wide); i++)
        for (size_t j = 0; j < COUNT_OF(all); j++)
            if (wide[i] == all[j] && (a != b || i != j))
                return wide[i];
    return a->label == a->bum_label ? a->label : 0;
}

static void check_apart(const struct section *section, const struct egress_config *config,
                        enum place a, enum place b)
{
    const struct egress_pe_config *one = &config->pes[a], *other = &config->pes[b];
    bool anycast = a != b && place_stitches(a) && place_stitches(b);
    if (prefix_contains(&one->locator, &other->source) && (a != PLACE_PE3 || b != PLACE_PE3))
        section_fail(section, pe_keys[b],
                     "the update source %s must lie outside the address or locator of %s, or a "
                     "bypass could not reach it",
                     ip_text(&other->source).s, place_names[a]);
    if (a != b &&
        (ip_equal(&one->source, &other->source) || ip_equal(&one->router_id, &other->router_id) ||
         (!anycast && prefix_contains(&one->locator, &other->address))))
        section_fail(section, pe_keys[b],
                     "%s and %s need addresses, locators and router ids of their own",
                     place_names[a], place_names[b]);
    if (a != b && other->bypass_sid.family &&
        (prefix_contains(&one->locator, &other->bypass_sid) ||
         ip_equal(&one->source, &other->bypass_sid) ||
         ip_equal(&one->bypass_sid, &other->bypass_sid)))
        section_fail(section, pe_keys[b], "the bypass SID %s is an address of %s",
                     ip_text(&other->bypass_sid).s, place_names[a]);
    if (config->encap == EVPN_MPLS && !anycast && shared_label(one, other))
        section_fail(section, pe_keys[b], "label %u has two meanings", shared_label(one, other));
}

static void read_pes(const struct section *section, uint8_t family, struct egress_config *config)
{
    for (enum place a = 0; a < PLACE_PLR && egress_has_place(config, a); a++)
        read_pe(section, family, a, config);
    for (enum place a = 0; a < PLACE_PLR && egress_has_place(config, a); a++)
        for (enum place b = 0; b < PLACE_PLR && egress_has_place(config, b); b++)
            check_apart(section, config, a, b);
}

static void read_subnet(const struct section *subnets, uint8_t family, unsigned number,
                        struct egress_link *link)
{
    struct ip_prefix subnet = {ip_add(ip_literal("192.0.2.0"), UINT64_C(4) * number), 30};
    if (family == IPV6)
        subnet = (struct ip_prefix){ip_literal(text_format("2001:db8:f:%u::", number + 1).s), 64};
    read_prefix(subnets, link->name, &subnet);
    size_t host_bits = 8 * ip_size(&subnet.address) - subnet.length;
    if (!host_bits)
        section_fail(subnets, link->name, "expected a prefix with room for both ends");
    for (unsigned end = 0; end < 2; end++) {
        struct ip_addr address = ip_add(subnet.address, end + (host_bits > 1));
        link->addresses[end] = (struct ip_prefix){address, subnet.length};
        if (!ip_is_host(&address))
            section_fail(subnets, link->name,
                         "expected a prefix of hosts' addresses, but it has %s",
                         ip_text(&address).s);
    }
}

static void read_interfaces(const struct section *section, const char *const *names,
                            struct egress_config *config)
{
    struct section interfaces = section_child(section, "interfaces", names);
    for (struct egress_link *link = config->links; link < config->links + EGRESS_LINKS; link++) {
        if (!interfaces.node || !link->exists ||
            (link->ends[0] != config->dut && link->ends[1] != config->dut))
            continue;
        section_require(&interfaces, link->name,
                        "the interface that is cabled to this link of the device");
        section_name(&interfaces, link->name, link->interface);
        for (const struct egress_link *other = config->links; other < link; other++)
            if (strcmp(other->interface, link->interface) == 0)
                section_fail(
                    &interfaces, link->name,
                    "%s has this interface too; each link fails alone, and so needs its own",
                    other->name);
    }
}

static void read_links(const struct section *section, uint8_t family, struct egress_config *config)
{
    const char *of_device[EGRESS_LINKS + 1] = {NULL}, *of_core[EGRESS_LINKS + 1] = {NULL};
    for (size_t i = 0, device = 0, core = 0; i < EGRESS_LINKS; i++) {
        struct egress_link *link = &config->links[i];
        const enum place *ends = memcpy(link->ends, link_ends[i], sizeof link->ends);
        link->exists = egress_has_place(config, ends[0]) && egress_has_place(config, ends[1]) &&
                       !(config->is_stitched && ends[0] == PLACE_PLR && ends[1] == PLACE_PE3);
        snprintf(link->name, sizeof link->name, "%s-%s", place_names[ends[0]],
                 place_names[ends[1]]);
        if (link->exists && (ends[0] == config->dut || ends[1] == config->dut))
            of_device[device++] = link->name;
        if (link->exists && !place_is_ce(ends[0]))
            of_core[core++] = link->name;
    }
    read_interfaces(section, of_device, config);
    struct section subnets = section_child(section, "subnets", of_core);
    for (unsigned i = 0; i < EGRESS_LINKS; i++)
        if (config->links[i].exists && !place_is_ce(config->links[i].ends[0]))
            read_subnet(&subnets, family, i, &config->links[i]);
}

static void read_segment(const struct section *section, struct egress_config *config)
{
    static const char *const keys[] = {"esi",         "mode",     "algorithm", "wait",
                                       "lacp-system", "lacp-key", NULL};
    struct section segment = section_child(section, "segment", keys);
    const char *esi = section_string(&segment, "esi");
    if (!esi_parse(esi ? esi : "00:11:22:33:44:55:66:77:88:99", &config->esi) ||
        esi_is_reserved(&config->esi))
        section_fail(&segment, "esi", "expected ten bytes, neither all 00 nor all ff");
    config->mode = section_word(&segment, "mode", WORDS("all-active", "single-active"), 0)
                       ? SEGMENT_SINGLE_ACTIVE
                       : SEGMENT_ALL_ACTIVE;
    config->algorithm = (enum df_algorithm)section_word(&segment, "algorithm", df_algorithm_words,
                                                        DF_HIGHEST_PREFERENCE);
    config->df_wait_ns = section_duration(&segment, "wait", 0, 600 * SECOND, DF_DEFAULT_WAIT);
    section_mac(&segment, "lacp-system", &config->lacp_system);
    config->lacp_key =
        (uint16_t)section_number(&segment, "lacp-key", (struct range){1, UINT16_MAX, "a key"}, 1);
    if (mac_is_group(&config->lacp_system))
        section_fail(&segment, "lacp-system", "expected a unicast MAC address");
    if (config->mode == SEGMENT_SINGLE_ACTIVE)
        section_forbid(&segment, WORDS("lacp-system", "lacp-key"),
                       "the CE of a single-active segment has no bond");
}

static void read_service(const struct section *section, struct egress_config *config)
{
    static const uint16_t codes[] = {SRV6_END_DT2U, SRV6_END_DX2, SRV6_END_DX2V};
    config->as = section_as(section, "as", 65000);
    int64_t hold_ns =
        section_duration(section, "hold-time", 3 * SECOND, UINT16_MAX * SECOND, 90 * SECOND);
    if (hold_ns % SECOND)
        section_fail(section, "hold-time", "expected whole seconds");
    config->hold_time_s = (uint16_t)(hold_ns / SECOND);
    config->vlan = (uint16_t)section_number(section, "vlan", vlan_range, 0);
    config->vni = section_number(section, "vni", vni_range, 100);
    config->behavior = codes[section_word(section, "behavior", WORDS("dt2u", "dx2", "dx2v"), 0)];
    config->target = community_route_target(config->as, config->vni);
    section_route_target(section, "route-target", "one such as 65000:100", &config->target);
    if (config->encap != EVPN_VXLAN)
        section_forbid(section, WORDS("vni"), "needs 'encap: vxlan'");
    if (config->encap != EVPN_SRV6)
        section_forbid(section, WORDS("behavior"), "needs 'encap: srv6'");
    if (config->behavior == SRV6_END_DX2V && !config->vlan)
        section_fail(section, "behavior", "End.DX2V looks up a VLAN, and so needs 'vlan'");
    if (config->encap != EVPN_MPLS)
        section_forbid(section, WORDS("control-word"), "needs 'encap: mpls'");
    if (config->encap == EVPN_VXLAN)
        section_forbid(section, WORDS("keep-vlan-tag"), "needs 'encap: mpls' or 'srv6'");
    config->framing = framing_read(section, config->vlan);
}

static void read_protection(const struct section *section, struct egress_config *config)
{
    struct section plr = section_child(section, "plr", WORDS("restore", "bfd"));
    struct section bfd = section_child(&plr, "bfd", WORDS("interval", "multiplier"));
    config->restore_ns = section_duration(&plr, "restore", 0, 600 * SECOND, 5 * SECOND);
    config->bfd_interval_ns =
        bfd.node ? section_duration(&bfd, "interval", MILLISECOND, 60 * SECOND, 10 * MILLISECOND)
                 : 0;
    config->bfd_multiplier =
        section_number(&bfd, "multiplier", (struct range){1, UINT8_MAX, "a multiplier"}, 3);
    config->ndf_bias = section_flag(section, "ndf-bias");
    config->ndf_bias_is_given = section_has(section, "ndf-bias");
    config->approach_is_given = section_has(section, "approach");
    config->withdraw_ns = section_duration(section, "withdraw-after", 0, 3600 * SECOND, SECOND);
    config->approach = (enum link_approach)section_number(
        section, "approach", (struct range){1, 2, "an approach of RFC 8679 section 6"},
        config->encap == EVPN_MPLS ? APPROACH_OWN_SERVICE : APPROACH_PEER_SERVICE);
    if (config->encap == EVPN_VXLAN)
        section_forbid(section, WORDS("approach"),
                       "with VXLAN both PEs have the same VNI, so the approaches do not differ");
}

#define SCENARIO_KEYS                                                                              \
    "encap", "dut", "side", "family", "interfaces", "subnets", "as", "hold-time", "vlan", "vni",   \
        "route-target", "behavior", "segment", "ndf-bias", "approach", "withdraw-after", "plr",    \
        FRAMING_KEYS, PE_KEYS

void egress_config_read(const struct section *root, struct profile *profile)
{
    static const char *const roles[] = {"protected", "protector", "ingress",
                                        "stitching", "plr",       NULL};
    static const enum place places[] = {PLACE_PE1, PLACE_PE2, PLACE_PE3, PLACE_SPE1, PLACE_PLR};
    struct section section = section_child(root, "egress", WORDS(SCENARIO_KEYS));
    struct egress_config *config = profile->egress = allocate(1, sizeof *config);
    section_require(&section, "encap", words_text(egress_encap_words).s);
    section_require(&section, "dut", text_format("the device's role: %s", words_text(roles).s).s);
    config->encap =
        (enum evpn_encap)section_word(&section, "encap", egress_encap_words, EVPN_VXLAN);
    config->dut = places[section_word(&section, "dut", roles, 0)];
    config->plays_device = section_word(&section, "side", WORDS("tester", "device"), 0);
    config->is_stitched = config->dut == PLACE_SPE1 || section_has(&section, "stitching") ||
                          section_has(&section, "stitching-peer");
    if (config->is_stitched && config->encap != EVPN_MPLS)
        section_fail(&section, "encap", "stitching PEs swap labels, and so need 'encap: mpls'");
    uint8_t family =
        section_word(&section, "family", WORDS("ipv4", "ipv6"), config->encap == EVPN_SRV6) ? IPV6
                                                                                            : IPV4;
    if (config->encap == EVPN_SRV6 && family != IPV6)
        section_fail(&section, "family", "SRv6 needs ipv6");
    read_service(&section, config);
    read_segment(&section, config);
    read_protection(&section, config);
    read_pes(&section, family, config);
    read_links(&section, family, config);
    if (!root->reader->failed)
        egress_nodes_add(config, config->plays_device, profile);
}
