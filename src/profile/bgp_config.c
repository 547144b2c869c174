#include "profile/bgp_config.h"

#include "base/duration.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/table.h"
#include "profile/section.h"

enum { MOST_NEIGHBORS = 1024, DEFAULT_HOLD_TIME_S = 90, LEAST_HOLD_TIME_S = 3 };

const struct bgp_neighbor_config bgp_neighbor_defaults = {
    .peering.port = BGP_PORT,
    .hold_time_s = DEFAULT_HOLD_TIME_S,
    .retry_ns = 2 * SECOND,
    .max_routes = DEFAULT_MAX_RECEIVED,
    .families = BGP_FAMILY_BIT(BGP_EVPN),
};

struct bgp_neighbor_config *bgp_config_add_neighbor(struct bgp_config *config,
                                                    const struct bgp_neighbor_config *neighbor)
{
    config->neighbors = grow_array(config->neighbors, config->neighbor_count, sizeof *neighbor);
    config->neighbors[config->neighbor_count] = *neighbor;
    return &config->neighbors[config->neighbor_count++];
}

/* A loopback, or else an address of a port. */
static const struct ip_addr *node_address(const struct node_config *node, uint8_t family)
{
    const struct ip_prefix *found = address_list_first(&node->loopbacks, family);
    for (size_t i = 0; !found && i < node->port_count; i++)
        found = address_list_first(&node->ports[i].addresses, family);
    return found ? &found->address : NULL;
}

static const struct ip_addr *source_towards(const struct node_config *node,
                                            const struct ip_addr *ip)
{
    const struct ip_prefix *found = NULL;
    for (size_t i = 0; !found && i < node->port_count; i++)
        found = address_list_on_subnet(&node->ports[i].addresses, ip);
    return found ? &found->address : node_address(node, ip->family);
}

static void read_addresses(const struct section *item, const struct profile *profile,
                           const struct node_config *node, struct stream_peering *peering)
{
    section_ip(item, "src", &peering->local);
    section_ip(item, "ip", &peering->remote);
    const struct address_list *device = &profile->dut.addresses;
    for (size_t i = 0; !peering->remote.family && i < device->count; i++) {
        uint8_t family = device->items[i].address.family;
        if (peering->local.family ? family == peering->local.family : !!node_address(node, family))
            peering->remote = device->items[i].address;
    }
    if (!peering->remote.family) {
        section_fail(item, "ip",
                     "missing, and dut.ip has no address in this node's family to use instead");
        return;
    }
    const struct ip_addr *source = source_towards(node, &peering->remote);
    if (!peering->local.family && source)
        peering->local = *source;
    if (!ip_is_host(&peering->remote) && !ip_is_loopback(&peering->remote))
        section_fail(item, "ip", "expected a host's address, got %s", ip_text(&peering->remote).s);
    else if (peering->local.family != peering->remote.family)
        section_fail(item, "src", "expected an IPv%u address of this node, to reach %s",
                     peering->remote.family, ip_text(&peering->remote).s);
    else if (!ip_is_host(&peering->local) && !ip_is_loopback(&peering->local))
        section_fail(item, "src", "expected a host's address, got %s", ip_text(&peering->local).s);
    else if (ip_equal(&peering->local, &peering->remote))
        section_fail(item, "ip", "%s would be both our address and the neighbor's",
                     ip_text(&peering->local).s);
}

/* No error message may show the key. */
static void read_auth(const struct section *item, struct stream_peering *peering)
{
    struct section auth = section_child(item, "auth", WORDS("key", "type"));
    if (!auth.node)
        return;
    section_word(&auth, "type", WORDS("md5"), 0);
    section_require(&auth, "key", "the TCP MD5 password");
    const char *key = section_string(&auth, "key");
    if (key && strlen(key) >= STREAM_PASSWORD_SIZE)
        section_fail(&auth, "key", "TCP MD5 takes at most %d bytes, got %zu",
                     STREAM_PASSWORD_SIZE - 1, strlen(key));
    else if (key)
        snprintf(peering->password, sizeof peering->password, "%s", key);
}

static unsigned read_families(const struct section *section, unsigned fallback)
{
    static const char *const words[] = {"evpn", "vpnv4", "vpnv6", NULL};
    unsigned families = 0;
    for (size_t i = 0; i < section_count(section, "families"); i++) {
        const char *word = section_string_at(section, "families", i);
        if (word && word_index(words, word) < 0)
            section_reject(section, "families", word, words_text(words).s);
        else if (word)
            families |= BGP_FAMILY_BIT(word_index(bgp_family_names, word));
    }
    if (!families && section_has(section, "families"))
        section_fail(section, "families", "expected at least one of %s", words_text(words).s);
    return families ? families : fallback;
}

/* The keys that may stand under `bgp` for all neighbors, and under one for itself. */
static void read_settings(const struct section *section, struct bgp_neighbor_config *neighbor)
{
    neighbor->role = (enum bgp_role)section_word(
        section, "role", WORDS("active", "passive", "both"), (int)neighbor->role);
    neighbor->peering.port = (uint16_t)section_number(
        section, "tcp-port", (struct range){1, UINT16_MAX, "a TCP port"}, neighbor->peering.port);
    neighbor->families = read_families(section, neighbor->families);
    neighbor->retry_ns = section_duration(section, "connect-retry", 100 * MILLISECOND,
                                          3600 * SECOND, neighbor->retry_ns);
    int64_t hold_ns = section_duration(section, "hold-time", 0, UINT16_MAX * SECOND,
                                       neighbor->hold_time_s * SECOND);
    if (hold_ns % SECOND || (hold_ns && hold_ns < LEAST_HOLD_TIME_S * SECOND))
        section_fail(section, "hold-time", "expected 0s, or whole seconds from 3s up");
    neighbor->hold_time_s = (uint16_t)(hold_ns / SECOND);
    neighbor->max_routes =
        section_number(section, "max-routes", (struct range){1, UINT32_MAX, "a number of routes"},
                       neighbor->max_routes);
    read_auth(section, &neighbor->peering);
    neighbor->reflects = section_flag_or(section, "reflects", neighbor->reflects);
    neighbor->two_octet_as = !section_flag_or(section, "four-octet-as", !neighbor->two_octet_as);
}

#define SETTING_KEYS                                                                               \
    "role", "tcp-port", "families", "connect-retry", "hold-time", "auth", "reflects",              \
        "four-octet-as", "max-routes"

static void read_neighbors(const struct section *section, const struct profile *profile,
                           struct node_config *node)
{
    struct bgp_config *config = node->bgp;
    struct bgp_neighbor_config common = bgp_neighbor_defaults;
    read_settings(section, &common);
    size_t count = section_has(section, "neighbors") ? section_count(section, "neighbors") : 1;
    if (count == 0 || count > MOST_NEIGHBORS)
        section_fail(section, "neighbors", "expected a list of 1 to %d neighbors", MOST_NEIGHBORS);
    for (size_t i = 0; i < count && !section->reader->failed; i++) {
        struct section item =
            section_item(section, "neighbors", i, WORDS("ip", "as", "src", "name", SETTING_KEYS));
        struct bgp_neighbor_config *neighbor = bgp_config_add_neighbor(config, &common);
        neighbor->line = section_line(item.node ? &item : section, NULL);
        snprintf(neighbor->name, sizeof neighbor->name, "%s", node->name);
        section_name(&item, "name", neighbor->name);
        neighbor->as = section_as(&item, "as", config->as);
        read_settings(&item, neighbor);
        read_addresses(&item, profile, node, &neighbor->peering);
        if (neighbor->two_octet_as && (config->as > UINT16_MAX || neighbor->as > UINT16_MAX))
            section_fail(section, "as", "an AS above 65535 needs 'four-octet-as: true'");
    }
}

static void read_identity(const struct section *section, const struct node_config *node,
                          struct bgp_config *config)
{
    const struct ip_addr *source = &config->neighbors[0].peering.local;
    config->next_hop = node->loopbacks.count ? node->loopbacks.items[0].address : *source;
    section_ip(section, "next-hop", &config->next_hop);
    const struct ip_addr *ipv4 =
        config->next_hop.family == IPV4 ? &config->next_hop : node_address(node, IPV4);
    if (ipv4)
        config->router_id = *ipv4;
    section_ip(section, "router-id", &config->router_id);
    if (config->router_id.family != IPV4 ||
        ip_equal(&config->router_id, &(struct ip_addr){IPV4, {0}}))
        section_fail(section, "router-id", "expected an IPv4 address other than 0.0.0.0%s",
                     ipv4 ? "" : ", since this node has none to use instead");
}

void bgp_config_read(const struct section *owner, struct profile *profile, struct node_config *node)
{
    static const char *const keys[] = {"as",        "router-id", "next-hop",   "reflector",
                                       "neighbors", "routes",    SETTING_KEYS, NULL};
    struct section section = section_child(owner, "bgp", keys);
    if (!section.node)
        return;
    struct bgp_config *config = node->bgp = allocate(1, sizeof *config);
    section_require(&section, "as", "our AS number");
    config->profile = profile;
    config->as = section_as(&section, "as", 0);
    config->reflector = section_flag(&section, "reflector");
    read_neighbors(&section, profile, node);
    if (section.reader->failed)
        return;
    read_identity(&section, node, config);
    bgp_routes_read(&section, node);
}

struct bgp_open bgp_config_open(const struct bgp_config *config,
                                const struct bgp_neighbor_config *neighbor)
{
    unsigned ipv4_families = BGP_FAMILY_BIT(BGP_VPNV4) | BGP_FAMILY_BIT(BGP_IPV4);
    return (struct bgp_open){.version = BGP_VERSION,
                             .as = config->as,
                             .hold_time_s = neighbor->hold_time_s,
                             .identifier = config->router_id,
                             .four_octet_as = !neighbor->two_octet_as,
                             .route_refresh = true,
                             .families = neighbor->families,
                             .extended_next_hop = neighbor->families & ipv4_families};
}

static uint64_t pair_key(const struct ip_addr *from, const struct ip_addr *to)
{
    return ip_hash(to, mix_bits(ip_hash(from, 0)));
}

static bool check_pair(const struct profile *profile, const struct table *pairs,
                       struct bgp_neighbor_config *neighbor, struct error *error)
{
    const struct stream_peering *peering = &neighbor->peering;
    const struct bgp_neighbor_config *first =
        table_find(pairs, pair_key(&peering->local, &peering->remote));
    const struct bgp_neighbor_config *far_end =
        table_find(pairs, pair_key(&peering->remote, &peering->local));
    neighbor->is_emulated = far_end;
    if (first != neighbor)
        return profile_fail(profile, neighbor->line, error,
                            "bgp: the session from %s to %s is already made on line %zu",
                            ip_text(&peering->local).s, ip_text(&peering->remote).s, first->line);
    if (far_end && far_end->role == neighbor->role && neighbor->role != BGP_ROLE_BOTH)
        return profile_fail(profile, neighbor->line, error,
                            "bgp: this neighbor and the one on line %zu are both %s, so they "
                            "would never meet; give one another 'role'",
                            far_end->line,
                            neighbor->role == BGP_ROLE_ACTIVE ? "active" : "passive");
    return true;
}

bool bgp_configs_check(struct profile *profile, struct error *error)
{
    struct table pairs = {0};
    bool good = true;
    for (int pass = 0; pass < 2; pass++) {
        for (const struct node_config *node = profile->nodes;
             node < profile->nodes + profile->node_count; node++) {
            for (size_t i = 0; good && node->bgp && i < node->bgp->neighbor_count; i++) {
                struct bgp_neighbor_config *neighbor = &node->bgp->neighbors[i];
                uint64_t key = pair_key(&neighbor->peering.local, &neighbor->peering.remote);
                if (pass == 1)
                    good = check_pair(profile, &pairs, neighbor, error);
                else if (!table_find(&pairs, key))
                    table_insert(&pairs, key, neighbor);
            }
        }
    }
    table_clear(&pairs);
    return good;
}

bool bgp_config_is_sibling(const struct bgp_config *config, const struct ip_addr *pe)
{
    for (size_t n = 0; config->profile && n < config->profile->node_count; n++)
        if (config->profile->nodes[n].bgp && ip_equal(&config->profile->nodes[n].bgp->next_hop, pe))
            return true;
    return false;
}

bool bgp_config_peers_with_device(const struct node_config *node)
{
    for (size_t i = 0; node->bgp && i < node->bgp->neighbor_count; i++)
        if (!node->bgp->neighbors[i].is_emulated)
            return true;
    return false;
}

bool profile_has_bgp(const struct profile *profile)
{
    for (size_t n = 0; n < profile->node_count; n++)
        if (profile->nodes[n].bgp)
            return true;
    return false;
}

size_t profile_route_bfd_count(const struct profile *profile)
{
    size_t count = 0;
    for (size_t n = 0; n < profile->node_count; n++)
        for (size_t i = 0; profile->nodes[n].bgp && i < profile->nodes[n].bgp->route_count; i++) {
            const struct bgp_route_config *route = &profile->nodes[n].bgp->routes[i];
            if (route->has_bfd && !route->bfd.is_multipoint)
                count += bgp_route_config_steps_evi(route) ? route->count : 1;
        }
    return count;
}
