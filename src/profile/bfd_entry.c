#include "profile/bfd_entry.h"

#include "base/duration.h"
#include "base/memory.h"
#include "profile/route.h"

#define DEFAULT_INTERVAL (300 * MILLISECOND)
#define LONGEST_INTERVAL (3600 * SECOND)

enum { DEFAULT_MULTIPLIER = 3, MOST_PATHS = 1024 };

#define SESSION_KEYS                                                                               \
    "encap", "name", "traffic", "dialect", "multihop", "role", "dut-role", BFD_TIMER_KEYS,         \
        "count", "paths", "port", "family", "src", "dst", "source-port", "discriminator",          \
        "remote-discriminator", "auth"
#define VXLAN_KEYS "vni", "local-vni", "outer-source-port", "unknown-vni", "swapped-vni"
#define MPLS_KEYS                                                                                  \
    "lsp-label", "local-lsp-label", "entropy-label", "evpn-label", "local-evpn-label",             \
        "esi-label", "local-esi-label", "unknown-label", "swapped-label"
#define INNER_KEYS "inner-src", "inner-dst", "inner-src-mac", "inner-dst-mac"

static const struct range any_label = {0, MAX_LABEL, "a 20-bit label"};
static const struct range nonzero_vni = {1, MAX_VNI, "a 24-bit VNI"};
static const struct range udp_port = {1, UINT16_MAX, "a UDP port"};
const struct range bfd_discriminator_range = {1, UINT32_MAX, "a discriminator"};

uint32_t bfd_interval_read(const struct section *item, const char *key, int64_t fallback_ns)
{
    return (uint32_t)(section_duration(item, key, MILLISECOND, LONGEST_INTERVAL, fallback_ns) /
                      MICROSECOND);
}

struct bfd_timers bfd_timers_read(const struct section *item)
{
    struct bfd_timers timers;
    int64_t interval_ns = from_us(bfd_interval_read(item, "interval", DEFAULT_INTERVAL));
    timers.desired_tx_us = bfd_interval_read(item, "tx-interval", interval_ns);
    timers.required_rx_us = bfd_interval_read(item, "rx-interval", interval_ns);
    timers.detect_mult = (uint8_t)section_number(
        item, "multiplier", (struct range){1, UINT8_MAX, "a multiplier"}, DEFAULT_MULTIPLIER);
    return timers;
}

struct bfd_timers bfd_timers_reverse(struct bfd_timers timers)
{
    return (struct bfd_timers){.desired_tx_us = timers.required_rx_us,
                               .required_rx_us = timers.desired_tx_us,
                               .detect_mult = timers.detect_mult};
}

static void read_timers_and_roles(const struct section *item, struct bfd_entry *entry)
{
    static const char *const roles[] = {"active", "passive", NULL};
    entry->timers = bfd_timers_read(item);
    entry->passive = section_word(item, "role", roles, 0) == 1;
    entry->dut_passive = section_word(item, "dut-role", roles, 0) == 1;
    if (entry->passive && entry->dut_passive)
        section_fail(item, "dut-role", "both ends are passive, so neither would begin");
}

/* No error message may show the key. */
static void read_key(const struct section *section, struct bfd_keys *keys)
{
    struct bfd_key *key = &keys->keys[keys->count++];
    size_t longest = bfd_auth_longest_key(keys->type);
    size_t size = 0;
    key->id =
        (uint8_t)section_number(section, "key-id", (struct range){0, UINT8_MAX, "a key id"}, 1);
    const char *plain = section_string(section, "key");
    const char *hex = section_string(section, "key-hex");
    if (!plain == !hex)
        section_fail(section, "key", "expected either 'key' or 'key-hex'");
    else if (hex && !parse_hex_bytes(hex, key->secret, longest, &size))
        section_fail(section, "key-hex", "expected 1 to %zu bytes in hexadecimal", longest);
    else if (plain && strlen(plain) > longest)
        section_fail(section, "key", "%s takes at most %zu bytes, got %zu",
                     bfd_auth_words[keys->type], longest, strlen(plain));
    else if (plain)
        memcpy(key->secret, plain, size = strlen(plain));
    key->size = (uint8_t)size;
    for (const struct bfd_key *other = keys->keys; other < key; other++)
        if (other->id == key->id)
            section_fail(section, "key-id", "key id %u is used twice", key->id);
}

static void read_auth(const struct section *item, struct bfd_keys *keys)
{
    struct section auth =
        section_child(item, "auth", WORDS("type", "key-id", "key", "key-hex", "also-accept"));
    if (!auth.node)
        return;
    section_require(&auth, "type", words_text(bfd_auth_words).s);
    keys->type = (enum bfd_auth_type)section_word(&auth, "type", bfd_auth_words, BFD_AUTH_NONE);
    if (keys->type == BFD_AUTH_NONE)
        return;
    read_key(&auth, keys);
    section_limit(&auth, "also-accept", BFD_MAX_KEYS - 1, "more keys");
    for (size_t i = 0; i < section_count(&auth, "also-accept"); i++) {
        struct section other =
            section_item(&auth, "also-accept", i, WORDS("key-id", "key", "key-hex"));
        read_key(&other, keys);
    }
}

static void read_vxlan(const struct section *item, struct bfd_entry *entry, struct bfd_path *path)
{
    path->dialect = (enum dialect)section_word(item, "dialect", dialect_words, DIALECT_DRAFT);
    if (path->dialect != DIALECT_RFC8971)
        section_require(item, "vni", "the VNI that the device receives on");
    if (path->dialect != DIALECT_DRAFT && path->traffic != TRAFFIC_UNICAST)
        section_fail(item, "traffic", "dialect %s has unicast sessions only",
                     dialect_words[path->dialect]);
    path->remote.service = section_number(item, "vni", vni_range, DEFAULT_MANAGEMENT_VNI);
    path->local.service = section_number(item, "local-vni", vni_range, path->remote.service);
    entry->unknown_service = section_number(item, "unknown-vni", nonzero_vni, 0);
    entry->swapped_service = section_number(item, "swapped-vni", nonzero_vni, 0);
}

static void read_transport_labels(const struct section *item, const char *key, struct bfd_end *end)
{
    enum { IMPLICIT_NULL = 3 };
    section_limit(item, key, MAX_TRANSPORT_LABELS, "labels");
    for (size_t i = 0; i < section_count(item, key); i++) {
        uint32_t label = section_number_at(item, key, i, any_label);
        if (label != IMPLICIT_NULL)
            end->transport_labels[end->transport_count++] = label;
    }
}

static void read_mpls(const struct section *item, struct bfd_entry *entry, struct bfd_path *path)
{
    section_require(item, "evpn-label", "the EVPN or BUM label that the device advertises");
    if (path->traffic == TRAFFIC_UNICAST)
        section_forbid(item, WORDS("esi-label", "local-esi-label"),
                       "a split-horizon label needs 'traffic: ingress-replication'");
    read_transport_labels(item, "lsp-label", &path->remote);
    read_transport_labels(item, "local-lsp-label", &path->local);
    path->remote.service = section_number(item, "evpn-label", label_range, 0);
    path->local.service =
        section_number(item, "local-evpn-label", label_range, path->remote.service);
    path->remote.esi_label = section_number(item, "esi-label", label_range, 0);
    path->local.esi_label = section_number(item, "local-esi-label", label_range, 0);
    entry->unknown_service = section_number(item, "unknown-label", label_range, 0);
    entry->swapped_service = section_number(item, "swapped-label", label_range, 0);
}

static void read_encapsulation(const struct section *item, struct bfd_entry *entry,
                               struct bfd_path *path)
{
    section_require(item, "encap", words_text(encap_words).s);
    entry->encap = path->encap = (enum encap)section_word(item, "encap", encap_words, ENCAP_UDP);
    if (path->encap != ENCAP_VXLAN)
        section_forbid(item, WORDS("dialect", VXLAN_KEYS), "needs 'encap: vxlan'");
    if (path->encap != ENCAP_MPLS)
        section_forbid(item, WORDS(MPLS_KEYS), "needs 'encap: mpls'");
    if (path->encap == ENCAP_UDP)
        section_forbid(item, WORDS("traffic", "paths", INNER_KEYS),
                       "needs 'encap: vxlan' or 'encap: mpls'");
    path->multihop = section_flag(item, "multihop");
    if (path->multihop && path->encap != ENCAP_UDP)
        section_fail(item, "multihop", "needs 'encap: udp'; a tunnel counts as one hop");
    path->traffic = (enum traffic)section_word(
        item, "traffic", WORDS("unicast", "ingress-replication"), TRAFFIC_UNICAST);
    if (path->encap == ENCAP_VXLAN)
        read_vxlan(item, entry, path);
    else if (path->encap == ENCAP_MPLS)
        read_mpls(item, entry, path);
}

static void read_route(const struct section *item, const struct profile *profile,
                       const struct node_config *node, struct bfd_entry *entry,
                       struct bfd_config *config)
{
    struct bfd_path *path = &config->path;
    bool one_hop = path->encap == ENCAP_UDP && !path->multihop;
    enum route_kind kind = path->encap == ENCAP_MPLS ? ROUTE_LABELS : ROUTE_IP;
    struct route route = {0};
    route_read(item, profile, node, one_hop ? ROUTE_ONE_HOP : kind, &route);
    if (one_hop && !ip_equal(&route.next_hop, &route.dst))
        section_fail(item, "multihop",
                     "%s is behind a gateway, so plain BFD needs 'multihop: true'",
                     ip_text(&route.dst).s);
    entry->port = route.port;
    path->local.ip = route.src;
    path->remote.ip = route.dst;
    config->next_hop = route.next_hop;
    config->link_ip = route.link_ip;
}

static void read_inner_addresses(const struct section *item, struct bfd_path *path)
{
    section_ip(item, "inner-src", &path->local.inner_src);
    section_ip(item, "inner-dst", &path->remote.inner_dst);
    section_mac(item, "inner-src-mac", &path->local.inner_mac);
    section_mac(item, "inner-dst-mac", &path->remote.inner_mac);
    bfd_path_complete(path);
    if (path->local.inner_src.family != path->remote.inner_dst.family)
        section_fail(
            item, section_has(item, "inner-dst") ? "inner-dst" : "inner-src",
            "the inner addresses %s and %s differ in family; set both inner-src and inner-dst",
            ip_text(&path->local.inner_src).s, ip_text(&path->remote.inner_dst).s);
    /* The device's inner source matters only to the reference PE and to `check`. */
    if (path->remote.inner_src.family != path->local.inner_dst.family)
        path->remote.inner_src = ip_add(path->local.inner_src, 1);
}

static const char *entropy_key(const struct bfd_path *path)
{
    return path->encap == ENCAP_MPLS ? "entropy-label" : "outer-source-port";
}

static size_t count_paths(const struct section *item, const struct bfd_path *path)
{
    size_t listed = section_count(item, entropy_key(path));
    size_t paths = section_number(item, "paths", (struct range){1, MOST_PATHS, "a number of paths"},
                                  listed ? (uint32_t)listed : 1);
    if (listed > 1 && paths != listed)
        section_fail(item, "paths", "is %zu, but %s lists %zu", paths, entropy_key(path), listed);
    if (paths > 1 && !listed && path->encap == ENCAP_MPLS)
        section_fail(item, "paths", "needs 'entropy-label', the first label to use");
    return paths;
}

static void choose_entropy(const struct section *item, struct bfd_config *config, size_t index)
{
    struct bfd_path *path = &config->path;
    config->path_id = (uint32_t)index;
    const char *key = entropy_key(path);
    struct range range = path->encap == ENCAP_MPLS ? label_range : udp_port;
    size_t listed = section_count(item, key);
    if (!listed)
        return;
    uint32_t value =
        listed > 1 ? section_number_at(item, key, index, range)
                   : section_step(item, key, section_number_at(item, key, 0, range), index, range);
    config->path_id = value;
    if (path->encap == ENCAP_MPLS)
        path->entropy_label = value;
    else
        path->outer_src_port = (uint16_t)value;
}

static void step_service(const struct section *item, const struct port_config *port,
                         struct bfd_config *config, size_t step)
{
    struct bfd_path *path = &config->path;
    if (path->encap != ENCAP_UDP) {
        struct range range = path->encap == ENCAP_MPLS ? label_range : vni_range;
        path->remote.service = section_step(item, "count", path->remote.service, step, range);
        path->local.service = section_step(item, "count", path->local.service, step, range);
        return;
    }
    /* Plain BFD has only addresses to tell sessions apart. */
    path->local.ip = ip_add(path->local.ip, step);
    if (step && !path->multihop && !address_list_covers(&port->addresses, &path->local.ip))
        section_fail(item, "count",
                     "stepping the source address reaches %s, which is outside the local subnet",
                     ip_text(&path->local.ip).s);
}

static void check_source(const struct section *item, const struct bfd_config *config)
{
    const struct ip_addr *source = &config->path.local.ip;
    if (ip_equal(source, &config->path.remote.ip) || ip_equal(source, &config->next_hop))
        section_fail(item, section_has(item, "count") ? "count" : "src",
                     "%s would be both our address and the device's or gateway's",
                     ip_text(source).s);
}

/* RFC 5881 section 4: each session has its own, until the range runs out. */
uint16_t bfd_source_port(size_t number)
{
    return (uint16_t)(FIRST_DYNAMIC_PORT + number % DYNAMIC_PORTS);
}

struct bfd_entry *bfd_entry_add(struct profile *profile, struct bfd_entry entry)
{
    entry.next = profile->entries;
    profile->entries = copy_memory(&entry, sizeof entry);
    return profile->entries;
}

static void expand(const struct section *item, const struct profile *profile,
                   struct node_config *node, const struct bfd_config *first)
{
    size_t count =
        section_number(item, "count", (struct range){1, MAX_SESSIONS, "a number of sessions"}, 1);
    size_t paths = count_paths(item, &first->path);
    size_t earlier = profile_session_count(profile);
    if (earlier + count * paths > MAX_SESSIONS)
        section_fail(item, "count", "the profile would have more than %d sessions", MAX_SESSIONS);
    for (size_t i = 0; i < count * paths && !item->reader->failed; i++) {
        node->sessions = grow_array(node->sessions, node->session_count, sizeof *node->sessions);
        struct bfd_config *config = &node->sessions[node->session_count++];
        *config = *first;
        uint16_t free_port = bfd_source_port(earlier + i);
        config->path.src_port =
            first->path.src_port
                ? (uint16_t)section_step(item, "source-port", first->path.src_port, i, udp_port)
                : free_port;
        config->path.outer_src_port = first->path.encap == ENCAP_VXLAN ? free_port : 0;
        if (first->local_disc)
            config->local_disc =
                section_step(item, "discriminator", first->local_disc, i, bfd_discriminator_range);
        if (first->remote_disc)
            config->remote_disc = section_step(item, "remote-discriminator", first->remote_disc, i,
                                               bfd_discriminator_range);
        choose_entropy(item, config, i % paths);
        step_service(item, &node->ports[first->entry->port], config, i / paths);
        check_source(item, config);
    }
}

void bfd_entry_read_settings(const struct section *item, struct bfd_entry *entry,
                             struct bfd_end *remote)
{
    entry->line = section_item_name(item, entry->name);
    read_timers_and_roles(item, entry);
    read_auth(item, &entry->keys);
    read_transport_labels(item, "lsp-label", remote);
}

void bfd_entries_read(const struct section *owner, struct profile *profile,
                      struct node_config *node)
{
    for (size_t i = 0; i < section_count(owner, "bfd"); i++) {
        struct section item =
            section_item(owner, "bfd", i, WORDS(SESSION_KEYS, VXLAN_KEYS, MPLS_KEYS, INNER_KEYS));
        struct bfd_entry *entry = bfd_entry_add(profile, (struct bfd_entry){0});
        entry->line = section_item_name(&item, entry->name);

        struct bfd_config first = {.entry = entry};
        read_encapsulation(&item, entry, &first.path);
        read_timers_and_roles(&item, entry);
        read_auth(&item, &entry->keys);
        read_route(&item, profile, node, entry, &first);
        read_inner_addresses(&item, &first.path);
        first.path.src_port = (uint16_t)section_number(&item, "source-port", udp_port, 0);
        first.local_disc = section_number(&item, "discriminator", bfd_discriminator_range, 0);
        first.remote_disc =
            section_number(&item, "remote-discriminator", bfd_discriminator_range, 0);
        expand(&item, profile, node, &first);
    }
}
