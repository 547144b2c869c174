/* Reads the items under `routes`. */
#include "base/memory.h"
#include "base/random.h"
#include "base/table.h"
#include "profile/bfd_entry.h"
#include "profile/bgp_config.h"
#include "profile/p2mp_entry.h"

#define KIND(name) (1U << KIND_##name)

enum kind {
    KIND_PER_ES,
    KIND_PER_EVI,
    KIND_MAC_IP,
    KIND_IMET,
    KIND_SEGMENT,
    KIND_PREFIX,
    KIND_VPNV4,
    KIND_VPNV6
};

static const char *const kind_words[] = {"per-es-ad", "per-evi-ad", "mac-ip", "imet", "es",
                                         "ip-prefix", "vpnv4",      "vpnv6",  NULL};

#define ROUTE_KEYS                                                                                 \
    "type", "rd", "esi", "tag", "mac", "ip", "prefix", "gateway", "vni", "label", "l3-vni",        \
        "l3-label", "count", "next-hop", "local-pref", "med", "attribute", "bfd",                  \
        BGP_COMMUNITY_KEYS
#define UNICAST_BFD_KEYS BFD_TIMER_KEYS, "discriminator", "auth", "lsp-label", "name"

enum {
    PREFIXES = KIND(PREFIX) | KIND(VPNV4) | KIND(VPNV6),
    WITH_VNI = KIND(PER_EVI) | KIND(MAC_IP) | KIND(IMET) | KIND(PREFIX),
    NEED_ESI = KIND(PER_ES) | KIND(PER_EVI) | KIND(SEGMENT),
};

/* The keys that only some types have. */
static const struct {
    const char *key;
    unsigned allowed;
    unsigned required;
    const char *example;
} typed_keys[] = {
    {"esi", NEED_ESI | KIND(MAC_IP) | KIND(PREFIX), NEED_ESI,
     "an ESI such as 00:11:22:33:44:55:66:77:88:99"},
    {"tag", WITH_VNI, 0, NULL},
    {"mac", KIND(MAC_IP), KIND(MAC_IP), "a MAC address"},
    {"ip", KIND(MAC_IP) | KIND(IMET) | KIND(SEGMENT), 0, NULL},
    {"prefix", PREFIXES, PREFIXES, "a prefix such as 198.51.100.0/24"},
    {"gateway", KIND(PREFIX), 0, NULL},
    {"vni", WITH_VNI, 0, NULL},
    {"label", WITH_VNI | PREFIXES, KIND(VPNV4) | KIND(VPNV6), "the VPN label"},
    {"l3-vni", KIND(MAC_IP), 0, NULL},
    {"l3-label", KIND(MAC_IP), 0, NULL},
    {"route-target", ~0U, KIND(PER_ES), "the route targets of the segment's EVIs"},
    {"bfd", KIND(PER_EVI) | KIND(MAC_IP) | KIND(IMET), 0, NULL},
};

static const struct range any_u32 = {0, UINT32_MAX, "a number"};

static enum kind read_kind(const struct section *item, struct bgp_route *route)
{
    static const uint8_t types[] = {EVPN_AD,      EVPN_AD,     EVPN_MAC_IP, EVPN_IMET,
                                    EVPN_SEGMENT, EVPN_PREFIX, 0,           0};
    section_require(item, "type", words_text(kind_words).s);
    enum kind kind = (enum kind)section_word(item, "type", kind_words, 0);
    route->family =
        kind < KIND_VPNV4 ? BGP_EVPN : (uint8_t)word_index(bgp_family_names, kind_words[kind]);
    route->type = types[kind];
    for (size_t i = 0; i < COUNT_OF(typed_keys); i++) {
        if (section_has(item, typed_keys[i].key) && !(typed_keys[i].allowed >> kind & 1))
            section_fail(item, typed_keys[i].key, "a route of type %s has none", kind_words[kind]);
        if (typed_keys[i].required >> kind & 1)
            section_require(item, typed_keys[i].key, typed_keys[i].example);
    }
    if (WITH_VNI >> kind & 1 && section_has(item, "vni") == section_has(item, "label"))
        section_fail(item, "vni", "expected either 'vni' for VXLAN or 'label' for MPLS");
    return kind;
}

static void read_prefix(const struct section *item, size_t count, struct bgp_route *route)
{
    uint8_t family = route->family == BGP_VPNV4 ? IPV4 : route->family == BGP_VPNV6 ? IPV6 : 0;
    struct ip_prefix prefix = {0};
    section_network(item, "prefix", family, family == IPV6 ? "2001:db8::/48" : "198.51.100.0/24",
                    &prefix);
    route->ip = prefix.address;
    route->prefix_length = prefix.length;
    section_ip(item, "gateway", &route->gateway);
    if (route->gateway.family && route->gateway.family != route->ip.family)
        section_fail(item, "gateway", "expected an IPv%u address, as the prefix is",
                     route->ip.family);
    if (prefix.length < 32 && count > UINT64_C(1) << prefix.length)
        section_fail(item, "count", "there are not %zu prefixes of length %u", count,
                     prefix.length);
}

/* Returns the label or VNI. */
static uint32_t read_labels(const struct section *item, struct bgp_route_config *config)
{
    struct bgp_route *route = &config->first;
    bool is_vni = config->is_vni = section_has(item, "vni");
    struct range range = is_vni ? vni_range : label_range;
    const char *second = is_vni ? "l3-vni" : "l3-label";
    section_forbid(item, WORDS(is_vni ? "l3-label" : "l3-vni"),
                   "'l3-vni' goes with 'vni', and 'l3-label' with 'label'");
    uint32_t service = section_number(item, is_vni ? "vni" : "label", range, 0);
    route->has_label2 = section_has(item, second);
    route->label2_field = bgp_label_field(section_number(item, second, range, 0), is_vni);
    if (route->type == EVPN_IMET) {
        config->plain.has_pmsi = true;
        config->plain.pmsi = (struct pmsi_tunnel){.type = PMSI_INGRESS_REPLICATION,
                                                  .label_field = bgp_label_field(service, is_vni),
                                                  .endpoint = config->next_hop};
    } else {
        route->label_field = bgp_label_field(service, is_vni);
    }
    if (bgp_route_config_steps_evi(config))
        section_step(item, "count", service, config->count - 1, range);
    return service;
}

static void read_key_fields(const struct section *item, struct bgp_route_config *config)
{
    struct bgp_route *route = &config->first;
    const char *rd = section_string(item, "rd");
    const char *esi = section_string(item, "esi");
    if (rd && !rd_parse(rd, &route->rd))
        section_reject(item, "rd", rd, "a route distinguisher such as 192.0.2.1:100 or 65000:100");
    if (esi && !esi_parse(esi, &route->esi))
        section_reject(item, "esi", esi, "ten bytes such as 00:11:22:33:44:55:66:77:88:99");
    section_mac(item, "mac", &route->mac);
    if (route->type == EVPN_IMET || route->type == EVPN_SEGMENT)
        route->ip = config->next_hop;
    section_ip(item, "ip", &route->ip);
    if (section_has(item, "prefix"))
        read_prefix(item, config->count, route);
    if (bgp_route_config_steps_evi(config) && rd_type(&route->rd) != RD_TWO_OCTET_AS &&
        config->count > UINT16_MAX + 1)
        section_fail(item, "count", "more than 65536 EVIs need an 'rd' such as 65000:1");
}

static void read_attributes(const struct section *item, struct bgp_route_config *config)
{
    struct bgp_attributes *plain = &config->plain;
    plain->has_local_pref = section_has(item, "local-pref");
    plain->local_pref = section_number(item, "local-pref", any_u32, 0);
    plain->has_med = section_has(item, "med");
    plain->med = section_number(item, "med", any_u32, 0);
    for (size_t i = 0; i < section_count(item, "attribute"); i++) {
        const char *hex = section_string_at(item, "attribute", i);
        uint8_t *bytes = config->raw + config->raw_size;
        size_t size = 0;
        bool parsed =
            hex && parse_hex_bytes(hex, bytes, sizeof config->raw - config->raw_size, &size);
        struct cursor cursor = cursor_over(bytes, size, size);
        struct bgp_attribute attribute;
        if (parsed && bgp_attribute_next(&cursor, &attribute) && !cursor_left(&cursor))
            config->raw_size += size;
        else
            section_fail(item, "attribute",
                         "expected flags, type, length and that many bytes in hexadecimal, such as "
                         "c063020102, and at most %d bytes in all",
                         MOST_RAW_ATTRIBUTE_BYTES);
    }
}

static void read_tree(const struct section *section, const struct node_config *node,
                      struct bgp_route_config *config)
{
    const char *name = section_string(section, "p2mp");
    struct route_bfd_config *bfd = &config->bfd;
    if (!name)
        return;
    bfd->is_multipoint = true;
    while (bfd->tree < node->tree_count && strcmp(node->trees[bfd->tree].name, name) != 0)
        bfd->tree++;
    if (config->first.type != EVPN_IMET || config->count > 1)
        section_fail(section, "p2mp", "needs a single route of type imet");
    else if (bfd->tree == node->tree_count)
        section_fail(section, "p2mp", "this node has no item named %s under 'p2mp'",
                     text_quoted(name).s);
    else if ((node->trees[bfd->tree].path.encap == ENCAP_VXLAN) != config->is_vni ||
             node->trees[bfd->tree].path.remote.service !=
                 bgp_label_value(config->plain.pmsi.label_field, config->is_vni))
        section_fail(section, "p2mp", "the route needs the VNI or EVPN label of %s",
                     p2mp_config_text(&node->trees[bfd->tree]).s);
}

static void read_bfd(const struct section *item, const struct node_config *node,
                     struct bgp_route_config *config)
{
    struct section section = section_child(item, "bfd", WORDS(UNICAST_BFD_KEYS, "p2mp"));
    struct route_bfd_config *bfd = &config->bfd;
    config->has_bfd = section.node;
    if (!config->has_bfd)
        return;
    bfd_entry_read_settings(&section, &bfd->entry, &bfd->transport);
    bfd->discriminator =
        section_number(&section, "discriminator",
                       (struct range){1, UINT32_MAX - config->count + 1, "a discriminator"}, 0);
    if (config->is_vni)
        section_forbid(&section, WORDS("lsp-label"), "needs 'label' in place of 'vni'");
    read_tree(&section, node, config);
    if (bfd->is_multipoint)
        section_forbid(&section, WORDS(UNICAST_BFD_KEYS),
                       "with 'p2mp', the multipoint entry has the settings");
}

static void read_route(const struct section *item, const struct node_config *node, bool has_vnis,
                       struct bgp_route_config *config)
{
    const struct bgp_config *speaker = node->bgp;
    config->line = section_line(item, NULL);
    config->count =
        section_number(item, "count", (struct range){1, MAX_ROUTES, "a number of routes"}, 1);
    config->next_hop = speaker->next_hop;
    section_ip(item, "next-hop", &config->next_hop);
    enum kind kind = read_kind(item, &config->first);
    struct range tags = {0, EVPN_MAX_TAG - 1, "an Ethernet tag"};
    config->first.tag = section_number(item, "tag", tags, kind == KIND_PER_ES ? EVPN_MAX_TAG : 0);
    uint32_t service = read_labels(item, config);
    config->first.rd = rd_of_address(&speaker->router_id, (uint16_t)service);
    read_key_fields(item, config);
    read_attributes(item, config);
    /* RFC 8365 section 5.1.3: a segment's routes have no VNI, but name the encapsulation too. */
    if ((kind == KIND_PER_ES || kind == KIND_SEGMENT) && !section_has(item, "encap"))
        config->is_vni = has_vnis;
    bgp_communities_read(item, community_route_target(speaker->as, service), config);
    read_bfd(item, node, config);
    if (config->has_bfd && !ip_equal(&config->next_hop, &speaker->next_hop))
        section_fail(item, "next-hop",
                     "a route with 'bfd' has the node's next hop, which BFD runs from");
}

/* Routes that share a session share its label, since the peer may pick any of them. */
static void check_bfd(const struct section *item, const struct bgp_route_config *config,
                      struct table *services)
{
    size_t steps = bgp_route_config_steps_evi(config) ? config->count : 1;
    for (size_t step = 0; config->has_bfd && !config->bfd.is_multipoint && step < steps; step++) {
        struct configured_route at;
        bgp_route_config_at(config, step, &at);
        uint32_t field = at.route.label_field | at.attributes.pmsi.label_field;
        uint64_t key =
            route_bfd_key(&at.route, config->is_vni,
                          communities_find(at.attributes.communities, COMMUNITY_ROUTE_TARGET));
        if (table_find(services, key) && !table_find(services, mix_bits(key) + field))
            section_fail(
                item, "bfd",
                "an earlier route with 'bfd' has this route target and another label or VNI");
        table_insert(services, key, services);
        table_insert(services, mix_bits(key) + field, services);
    }
}

void bgp_routes_read(const struct section *section, const struct node_config *node)
{
    struct bgp_config *config = node->bgp;
    unsigned families = 0;
    size_t total = 0;
    struct table services = {0};
    for (size_t i = 0; i < config->neighbor_count; i++)
        families |= config->neighbors[i].families;
    bool has_vnis = false;
    for (size_t i = 0; !has_vnis && i < section_count(section, "routes"); i++) {
        struct section item = section_item(section, "routes", i, WORDS(ROUTE_KEYS));
        has_vnis = section_has(&item, "vni");
    }
    for (size_t i = 0; i < section_count(section, "routes"); i++) {
        struct section item = section_item(section, "routes", i, WORDS(ROUTE_KEYS));
        config->routes = grow_array(config->routes, config->route_count, sizeof *config->routes);
        struct bgp_route_config *route = &config->routes[config->route_count++];
        read_route(&item, node, has_vnis, route);
        total += route->count;
        if (total > MAX_ROUTES)
            section_fail(&item, "count", "the node would have more than %d routes", MAX_ROUTES);
        if (!(families & BGP_FAMILY_BIT(route->first.family)))
            section_fail(&item, "type", "no neighbor has %s among its 'families'",
                         bgp_family_names[route->first.family]);
        if (!item.reader->failed)
            check_bfd(&item, route, &services);
    }
    table_clear(&services);
}
