#include "profile/flow_config.h"

#include "base/memory.h"
#include "profile/egress_config.h"
#include "profile/protocol.h"
#include "profile/route.h"

enum { DEFAULT_SIZE = 128, MOST_RATE = 1000000, LAST_VLAN = 4094 };

const char *const flow_kind_words[] = {"unicast", "broadcast", "multicast", NULL};

static const struct port_config *first_port(const struct profile *profile, struct flow_end end)
{
    const struct node_config *node = &profile->nodes[end.node];
    return &node->ports[node->circuits[end.circuit == NO_CIRCUIT ? 0 : end.circuit].ports[0]];
}

/* The same in every run, and on every link of a bond. */
static struct mac_addr host_mac(const struct profile *profile, struct flow_end end)
{
    const struct port_config *port = first_port(profile, end);
    size_t circuit = end.circuit == NO_CIRCUIT ? 0 : end.circuit;
    return mac_is_set(&port->mac)
               ? port->mac
               : mac_add((struct mac_addr){{0x02, 0x00, 0xce}}, circuit << 16 | (end.node + 1));
}

static const struct ip_addr *own_ip(const struct profile *profile, struct flow_end end,
                                    uint8_t family)
{
    const struct ip_addr *loopback = address_list_ip(&profile->nodes[end.node].loopbacks, family);
    return loopback ? loopback : address_list_ip(&first_port(profile, end)->addresses, family);
}

static struct ip_addr host_ip(const struct profile *profile, struct flow_end end, uint8_t family)
{
    const struct ip_addr *own = own_ip(profile, end, family);
    return own ? *own
               : ip_add(ip_literal(family == IPV6 ? "2001:db8:ce::1" : "203.0.113.1"),
                        end.node % 254);
}

static void set_addresses(const struct profile *profile, uint8_t family, struct flow_config *config)
{
    struct test_frame *frame = &config->frame;
    frame->src = host_ip(profile, config->from, family);
    frame->dst = host_ip(profile, config->to, family);
    /* The groups are those for documentation (RFC 6676). */
    if (config->kind == FLOW_MULTICAST)
        frame->dst = ip_literal(family == IPV6 ? "ff0e::db8:0:1" : "233.252.0.1");
    if (config->kind == FLOW_BROADCAST)
        frame->dst = ip_literal(family == IPV6 ? "ff02::1" : "255.255.255.255");
}

static void set_macs(const struct profile *profile, struct flow_config *config)
{
    struct test_frame *frame = &config->frame;
    frame->src_mac = host_mac(profile, config->from);
    frame->dst_mac =
        config->kind == FLOW_MULTICAST ? mac_of_group(&frame->dst) : host_mac(profile, config->to);
    if (config->kind == FLOW_BROADCAST)
        memset(&frame->dst_mac, 0xff, sizeof frame->dst_mac);
}

struct flow_config flow_config_between(const struct profile *profile, struct flow_end from,
                                       struct flow_end to, enum flow_kind kind)
{
    struct flow_config config = {
        .from = from,
        .to = to,
        .kind = kind,
        .rate = DEFAULT_FLOW_RATE,
        .frame = {.size = DEFAULT_SIZE, .vlans = first_port(profile, from)->vlans},
        .length_ns = NEVER};
    snprintf(config.name, sizeof config.name, "%.20s-%.20s", profile->nodes[from.node].name,
             profile->nodes[to.node].name);
    if (profile->egress && profile->egress->vlan)
        vlan_push(&config.frame.vlans, profile->egress->vlan);
    set_addresses(profile, IPV4, &config);
    set_macs(profile, &config);
    return config;
}

const struct ip_addr *flow_config_gateway(const struct flow_config *config,
                                          const struct port_config *port)
{
    return config->gateway.family ? &config->gateway
                                  : address_list_ip(&port->gateways, config->frame.dst.family);
}

/* NODE or NODE/PORT */
static struct flow_end read_end(const struct section *item, const char *key,
                                const struct profile *profile)
{
    section_require(item, key, "a node, or NODE/PORT");
    const char *string = section_string(item, key);
    struct suggestion suggestion = {.typed = string};
    for (size_t n = 0; string && n < profile->node_count; n++) {
        const struct node_config *node = &profile->nodes[n];
        size_t length = strlen(node->name);
        if (strcmp(string, node->name) == 0)
            return (struct flow_end){n, NO_CIRCUIT};
        if (strncmp(string, node->name, length) == 0 && string[length] == '/')
            return (struct flow_end){n, circuit_config_named(item, key, node, string + length + 1)};
        suggestion_offer(&suggestion, node->name);
    }
    if (string)
        section_fail(item, key, "there is no node named %s%s", text_quoted(string).s,
                     suggestion_text(&suggestion, "").s);
    return (struct flow_end){0, NO_CIRCUIT};
}

static void read_addresses(const struct section *item, const struct profile *profile,
                           struct flow_config *config)
{
    struct test_frame *frame = &config->frame;
    struct ip_addr given = {0};
    const struct ip_addr *own = own_ip(profile, config->from, 0);
    section_ip(item, "src", &given);
    section_ip(item, "dst", &given);
    uint8_t implied = given.family || !own ? given.family : own->family;
    uint8_t family =
        section_word(item, "family", WORDS("ipv4", "ipv6"), implied == IPV6) ? IPV6 : IPV4;
    set_addresses(profile, family, config);
    section_ip(item, "src", &frame->src);
    section_ip(item, "dst", &frame->dst);
    section_ip(item, "gateway", &config->gateway);
    if (frame->src.family != family || frame->dst.family != family)
        section_fail(item, "dst", "src, dst and family must agree on IPv4 or IPv6");
    if (config->kind == FLOW_MULTICAST && !ip_is_group(&frame->dst))
        section_fail(item, "dst", "a multicast flow needs a group address");
    set_macs(profile, config);
    section_mac(item, "src-mac", &frame->src_mac);
    section_mac(item, "dst-mac", &frame->dst_mac);
}

static void settle_routing(const struct section *item, const struct profile *profile,
                           struct flow_config *config)
{
    const struct port_config *port = first_port(profile, config->from);
    const struct ip_addr *gateway = flow_config_gateway(config, port);
    config->routed =
        gateway && config->kind == FLOW_UNICAST &&
        (config->gateway.family || !address_list_covers(&port->addresses, &config->frame.dst));
    if (config->gateway.family && !config->routed)
        section_fail(item, "gateway", "only a unicast flow goes through a gateway");
    if (config->routed)
        section_forbid(item, WORDS("src-mac", "dst-mac", "vlan"),
                       "a routed flow takes this from its port and its gateway");
}

static struct flow_config read_flow(const struct section *item, const struct profile *profile)
{
    struct flow_end from = read_end(item, "from", profile);
    struct flow_end to = read_end(item, "to", profile);
    struct flow_config config = flow_config_between(
        profile, from, to,
        (enum flow_kind)section_word(item, "kind", flow_kind_words, FLOW_UNICAST));
    struct test_frame *frame = &config.frame;
    if (from.node == to.node &&
        (from.circuit == to.circuit || from.circuit == NO_CIRCUIT || to.circuit == NO_CIRCUIT))
        section_fail(item, "to", "a flow within one node needs two different ports, as NODE/PORT");
    section_name(item, "name", config.name);
    config.rate =
        section_number(item, "rate", (struct range){1, MOST_RATE, "packets a second"}, config.rate);
    config.start_ns = section_duration(item, "start", 0, 86400 * SECOND, 0);
    config.length_ns = section_duration(item, "duration", MILLISECOND, 86400 * SECOND, NEVER);
    frame->size = section_number(item, "size",
                                 (struct range){ETHERNET_MIN_FRAME, MAX_FLOW_FRAME, "a frame size"},
                                 DEFAULT_SIZE);
    frame->dscp = (uint8_t)section_number(item, "dscp", (struct range){0, 63, "a DSCP"}, 0);
    frame->ttl = (uint8_t)section_number(item, "ttl", (struct range){1, UINT8_MAX, "a TTL"}, 0);
    if (section_has(item, "vlan"))
        frame->vlans.count = 0;
    section_vlans(item, "; 'count' steps through several", &frame->vlans);
    read_addresses(item, profile, &config);
    settle_routing(item, profile, &config);
    return config;
}

/* Several flows step the inner VLAN if the item gives one. They differ in source port anyway. */
static void add_flows(const struct section *item, struct profile *profile,
                      const struct flow_config *first)
{
    uint32_t count =
        section_number(item, "count", (struct range){1, MAX_FLOWS, "a number of flows"}, 1);
    const struct vlan_stack *vlans = &first->frame.vlans;
    bool steps_vlan = section_has(item, "vlan");
    if (profile->flow_count + count > MAX_FLOWS)
        section_fail(item, "count", "the profile would have more than %d flows", MAX_FLOWS);
    if (steps_vlan && vlans->count && vlans->tags[vlans->count - 1].id + count - 1 > LAST_VLAN)
        section_fail(item, "count", "stepping the VLAN passes %d", LAST_VLAN);
    if (steps_vlan && count > 1 && vlans->count == 1 && profile->egress && profile->egress->vlan)
        section_fail(item, "vlan",
                     "'count' would step it, but the scenario has only VLAN %u; leave it out",
                     profile->egress->vlan);
    for (uint32_t step = 0; step < count && !item->reader->failed; step++) {
        profile->flows = grow_array(profile->flows, profile->flow_count, sizeof *first);
        struct flow_config *config = &profile->flows[profile->flow_count++];
        *config = *first;
        if (count > 1)
            snprintf(config->name, sizeof config->name, "%.36s:%u", first->name, step + 1);
        if (steps_vlan && vlans->count)
            config->frame.vlans.tags[vlans->count - 1].id += (uint16_t)step;
    }
}

static void read_flows(const struct section *root, struct profile *profile)
{
    static const char *const keys[] = {"name", "from",  "to",       "kind",    "rate",
                                       "size", "vlan",  "count",    "src-mac", "dst-mac",
                                       "src",  "dst",   "family",   "gateway", "dscp",
                                       "ttl",  "start", "duration", NULL};
    if (section_count(root, "flows") && !profile->node_count)
        section_fail(root, "flows", "needs nodes to run between");
    for (size_t i = 0; i < section_count(root, "flows"); i++) {
        struct section item = section_item(root, "flows", i, keys);
        struct flow_config config = read_flow(&item, profile);
        add_flows(&item, profile, &config);
    }
}

static bool has_flows(const struct profile *profile)
{
    return profile->flow_count > 0;
}

const struct profile_protocol flow_profile_protocol = {
    .root_keys = WORDS("flows"),
    .read_root = read_flows,
    .needs_frames = has_flows,
};
