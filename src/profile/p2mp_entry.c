#include "profile/p2mp_entry.h"

#include "base/memory.h"
#include "profile/bfd_entry.h"
#include "profile/device.h"
#include "profile/protocol.h"
#include "profile/route.h"

enum {
    MOST_TREES = 1024,
    MOST_TAILS = 100000,
    MOST_HEADS = 1000,
    DEFAULT_HEADS = 8,
    DEFAULT_TAILS = 10000,
    DEFAULT_RATE = 1000
};

const char *const p2mp_role_words[] = {"head", "tail", NULL};

#define VXLAN_KEYS "group", "vni"
#define LABEL_KEYS                                                                                 \
    "lsp-label", "tail-lsp-label", "entropy-label", "evpn-label", "esi-label", "return-label"
#define ENTRY_KEYS                                                                                 \
    "role", "encap", "name", "mode", "form", VXLAN_KEYS, LABEL_KEYS, "interval", "rx-interval",    \
        "multiplier", "poll-interval", "change", "head-discriminator", "tail-discriminator",       \
        "your-discriminator", "count", "silent", "max-heads", "max-tails", "rate-limit", "port",   \
        "family", "src", "dst"

static void read_vxlan(const struct section *item, struct p2mp_config *config)
{
    struct bfd_end *tree = &config->path.remote;
    section_forbid(item, WORDS("form", LABEL_KEYS), "needs 'encap: mpls'");
    section_require(item, "vni", "the tree's VNI");
    section_require(item, "group", "the underlay group, such as 233.252.0.1");
    tree->service = section_number(item, "vni", vni_range, 0);
    section_ip(item, "group", &tree->ip);
    if (!ip_is_group(&tree->ip))
        section_fail(item, "group", "expected a multicast address, got %s", ip_text(&tree->ip).s);
}

static void read_mpls(const struct section *item, struct p2mp_config *config)
{
    struct bfd_path *path = &config->path;
    section_forbid(item, WORDS(VXLAN_KEYS), "needs 'encap: vxlan'");
    section_require(item, "lsp-label", "the label of the P2MP LSP");
    path->form = (enum mpls_form)section_word(item, "form", mpls_form_words, FORM_EVPN);
    if (path->form == FORM_EVPN)
        section_require(item, "evpn-label", "the BUM label that the head assigns");
    else
        section_forbid(item, WORDS("evpn-label", "esi-label"), "needs 'form: evpn'");
    if (path->form != FORM_NON_IP)
        section_forbid(item, WORDS("return-label"), "needs 'form: non-ip'");
    path->remote.transport_count = 1;
    path->remote.transport_labels[0] = section_number(item, "lsp-label", label_range, 0);
    config->tail_lsp_label =
        section_number(item, "tail-lsp-label", label_range, path->remote.transport_labels[0]);
    path->entropy_label = section_number(item, "entropy-label", label_range, 0);
    path->remote.service = section_number(item, "evpn-label", label_range, 0);
    path->remote.esi_label = section_number(item, "esi-label", label_range, 0);
    config->return_label = section_number(item, "return-label", label_range, 0);
}

static void read_timers(const struct section *item, struct p2mp_config *config)
{
    config->timers = bfd_timers_read(item);
    if (config->mode < P2MP_MULTIPOINT_POLL)
        section_forbid(item, WORDS("poll-interval"), "needs a mode that polls");
    int64_t interval_ns = from_us(config->timers.desired_tx_us);
    config->poll_interval_ns = section_duration(item, "poll-interval", interval_ns, 3600 * SECOND,
                                                max_i64(SECOND, interval_ns));
    struct section change = section_child(item, "change", WORDS("after", "interval"));
    if (change.node) {
        section_require(&change, "after", "when the head changes its interval");
        section_require(&change, "interval", "the new interval");
    }
    config->change_after_ns =
        section_duration(&change, "after", MILLISECOND, 86400 * SECOND, NEVER);
    config->changed_tx_us = bfd_interval_read(&change, "interval", interval_ns);
}

static void read_members(const struct section *item, struct p2mp_config *config)
{
    struct range tails = {1, MOST_TAILS, "a number of tails"};
    config->tail_count = section_number(item, "count", tails, 1);
    config->max_tails = section_number(
        item, "max-tails", tails, (uint32_t)max_i64(DEFAULT_TAILS, (int64_t)config->tail_count));
    if (config->max_tails < config->tail_count)
        section_fail(item, "max-tails", "is less than count, %zu", config->tail_count);
    config->max_heads = section_number(
        item, "max-heads", (struct range){1, MOST_HEADS, "a number of heads"}, DEFAULT_HEADS);
    if (config->max_heads * config->tail_count > MAX_SESSIONS)
        section_fail(item, "max-heads", "times count would allow more than %d sessions",
                     MAX_SESSIONS);
    config->rate_limit = section_number(
        item, "rate-limit", (struct range){1, 1000000, "notifications a second"}, DEFAULT_RATE);
    config->silent = section_flag(item, "silent") || config->mode == P2MP_NONE;
    config->names_itself =
        section_word(item, "your-discriminator", WORDS("zero", "advertised"), 0) == 1;
    config->head_disc = section_number(item, "head-discriminator", bfd_discriminator_range, 0);
    config->tail_disc = section_number(item, "tail-discriminator", bfd_discriminator_range, 0);
    section_step(item, "tail-discriminator", config->tail_disc, config->tail_count - 1,
                 bfd_discriminator_range);
    section_step(item, "return-label", config->return_label, config->tail_count - 1, label_range);
}

static bool is_a_tail(const struct p2mp_config *config, const struct ip_addr *ip)
{
    struct ip_addr first = p2mp_tail_address(config, 0);
    struct ip_addr last = p2mp_tail_address(config, config->tail_count - 1);
    return memcmp(&first, ip, sizeof *ip) <= 0 && memcmp(ip, &last, sizeof *ip) <= 0;
}

static void read_addresses(const struct section *item, const struct profile *profile,
                           const struct node_config *node, struct p2mp_config *config)
{
    struct bfd_path *path = &config->path;
    struct route *route = &config->route;
    route->dst.family = path->remote.ip.family;
    route_read(item, profile, node, ROUTE_IP, route);
    if (item->reader->failed)
        return;
    if (path->encap == ENCAP_VXLAN && route->src.family != path->remote.ip.family)
        section_fail(item, "group", "differs in family from %s", ip_text(&route->src).s);
    path->local.ip = config->role == P2MP_HEAD ? route->src : route->dst;
    path->src_port = path->outer_src_port =
        (uint16_t)(FIRST_DYNAMIC_PORT + DYNAMIC_PORTS - node->tree_count);
    bfd_path_complete(path);

    const char *key = section_has(item, "count") ? "count" : "src";
    const struct ip_addr *other = config->role == P2MP_TAIL ? &route->next_hop : &route->link_ip;
    if (is_a_tail(config, &path->local.ip) || is_a_tail(config, other))
        section_fail(item, key,
                     "the tails' addresses would include the head's or the gateway's, %s",
                     ip_text(is_a_tail(config, other) ? other : &path->local.ip).s);
    const struct address_list *subnets = &node->ports[route->port].addresses;
    struct ip_addr first = p2mp_tail_address(config, 0);
    struct ip_addr last = p2mp_tail_address(config, config->tail_count - 1);
    if (address_list_covers(subnets, &first) && !address_list_covers(subnets, &last))
        section_fail(item, key,
                     "stepping the tails' addresses reaches %s, which is outside the local subnet",
                     ip_text(&last).s);
}

static bool discs_overlap(const struct p2mp_config *config, uint32_t first, size_t count)
{
    bool head = config->role == P2MP_HEAD;
    uint64_t own = head ? config->head_disc : config->tail_disc;
    return own && first && own < first + count && first < own + (head ? 1 : config->tail_count);
}

static void check_against_others(const struct section *item, const struct node_config *node,
                                 const struct p2mp_config *config)
{
    const char *disc_key = config->role == P2MP_HEAD ? "head-discriminator" : "tail-discriminator";
    for (size_t i = 0; i < node->session_count; i++)
        if (discs_overlap(config, node->sessions[i].local_disc, 1))
            section_fail(item, disc_key, "duplicate discriminator; %s has it too",
                         node->sessions[i].entry->name);
    for (const struct p2mp_config *other = node->trees; other < config; other++) {
        bool head = other->role == P2MP_HEAD;
        if (discs_overlap(config, head ? other->head_disc : other->tail_disc,
                          head ? 1 : other->tail_count))
            section_fail(item, disc_key, "duplicate discriminator; %s on line %zu has it too",
                         other->name, other->line);
        if (other->role == config->role && other->route.port == config->route.port &&
            other->tail_lsp_label == config->tail_lsp_label &&
            other->path.remote.service == config->path.remote.service &&
            ip_equal(&other->path.remote.ip, &config->path.remote.ip))
            section_fail(item, NULL, "the tree is already made by %s on line %zu", other->name,
                         other->line);
    }
}

static void read_trees(const struct section *owner, struct profile *profile,
                       struct node_config *node)
{
    static const char *const tunnel_words[] = {"vxlan", "mpls", NULL};
    section_limit(owner, "p2mp", MOST_TREES, "trees");
    size_t tails = profile_tail_count(profile);
    for (size_t i = 0; i < section_count(owner, "p2mp"); i++) {
        struct section item = section_item(owner, "p2mp", i, WORDS(ENTRY_KEYS));
        node->trees = grow_array(node->trees, node->tree_count, sizeof *node->trees);
        struct p2mp_config *config = &node->trees[node->tree_count++];
        config->line = section_item_name(&item, config->name);
        section_require(&item, "role", "head or tail: the part that evpnprobe plays");
        section_require(&item, "encap", words_text(tunnel_words).s);
        config->role = (enum p2mp_role)section_word(&item, "role", p2mp_role_words, P2MP_HEAD);
        config->mode = (enum p2mp_mode)section_word(&item, "mode", p2mp_mode_words, P2MP_NOTIFY);
        config->path.traffic = TRAFFIC_P2MP;
        config->path.encap =
            section_word(&item, "encap", tunnel_words, 0) ? ENCAP_MPLS : ENCAP_VXLAN;
        (config->path.encap == ENCAP_MPLS ? read_mpls : read_vxlan)(&item, config);
        read_timers(&item, config);
        read_members(&item, config);
        tails += config->tail_count;
        if (tails > MAX_SESSIONS)
            section_fail(&item, "count", "the profile would have more than %d tails", MAX_SESSIONS);
        read_addresses(&item, profile, node, config);
        check_against_others(&item, node, config);
    }
}

struct ip_addr p2mp_tail_address(const struct p2mp_config *config, size_t index)
{
    return ip_add(config->role == P2MP_TAIL ? config->route.src : config->route.dst, index);
}

struct text p2mp_config_text(const struct p2mp_config *config)
{
    const struct bfd_end *tree = &config->path.remote;
    if (config->path.encap == ENCAP_VXLAN)
        return text_format("%s (vxlan VNI %u to %s)", config->name, tree->service,
                           ip_text(&tree->ip).s);
    return text_format("%s (mpls LSP %u, %s)", config->name,
                       config->role == P2MP_HEAD ? tree->transport_labels[0]
                                                 : config->tail_lsp_label,
                       tree->service ? text_format("BUM label %u", tree->service).s
                                     : mpls_form_words[config->path.form]);
}

size_t profile_tail_count(const struct profile *profile)
{
    size_t count = 0;
    for (size_t n = 0; n < profile->node_count; n++)
        for (size_t i = 0; i < profile->nodes[n].tree_count; i++)
            count += profile->nodes[n].trees[i].tail_count;
    return count;
}

static bool needs_frames(const struct profile *profile)
{
    return profile_tail_count(profile) > 0;
}

static void add_to_device(struct device *device, const struct node_config *peer)
{
    struct node_config *node = device->node;
    for (size_t i = 0; i < peer->tree_count; i++) {
        struct p2mp_config tree = peer->trees[i];
        const struct port_config *link = &peer->ports[tree.route.port];
        tree.role = tree.role == P2MP_HEAD ? P2MP_TAIL : P2MP_HEAD;
        tree.route = route_reverse(&tree.route, link);
        tree.route.port = device_port_facing(device, link);
        device_add_part(device, (struct device_part){.kind = "p2mp",
                                                     .peer = peer,
                                                     .index = node->tree_count,
                                                     .link = link,
                                                     .route = tree.route});
        node->trees = grow_array(node->trees, node->tree_count, sizeof tree);
        node->trees[node->tree_count++] = tree;
    }
}

const struct profile_protocol p2mp_profile_protocol = {
    .node_keys = WORDS("p2mp"),
    .read_node = read_trees,
    .needs_frames = needs_frames,
    .add_to_device = add_to_device,
};
