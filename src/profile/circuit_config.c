#include "profile/circuit_config.h"

#include "base/memory.h"
#include "profile/device.h"
#include "profile/protocol.h"

struct circuit_config *circuit_config_add(struct node_config *node)
{
    node->circuits = grow_array(node->circuits, node->circuit_count, sizeof *node->circuits);
    return &node->circuits[node->circuit_count++];
}

struct circuit_config *circuit_config_add_bond(const struct profile *profile,
                                               struct node_config *node, const char *name)
{
    size_t number = (size_t)(node - profile->nodes) + 1;
    struct mac_addr system = mac_add((struct mac_addr){{0x02, 0x00, 0xac}}, number);
    struct circuit_config *bond = circuit_config_add(node);
    *bond = (struct circuit_config){.is_bond = true, .lacp = lacp_config_for(&system)};
    snprintf(bond->name, sizeof bond->name, "%.47s", name);
    /* PEs that act as one system must not share a port number. */
    bond->lacp.first_port = (uint16_t)(0x4000 + number * LACP_MAX_LINKS);
    return bond;
}

uint64_t circuit_config_unaddressed(const struct node_config *node)
{
    uint64_t circuits = 0;
    for (size_t i = 0; i < node->circuit_count; i++)
        circuits |= (uint64_t)!node->ports[node->circuits[i].ports[0]].addresses.count << i;
    return circuits;
}

size_t circuit_config_find(const struct node_config *node, const char *name)
{
    for (size_t i = 0; i < node->circuit_count; i++)
        if (strcmp(node->circuits[i].name, name) == 0)
            return i;
    return NO_CIRCUIT;
}

size_t circuit_config_of_port(const struct node_config *node, size_t port)
{
    for (size_t i = 0; i < node->circuit_count; i++)
        for (size_t link = 0; link < node->circuits[i].port_count; link++)
            if (node->circuits[i].ports[link] == port)
                return i;
    return NO_CIRCUIT;
}

size_t circuit_config_named(const struct section *section, const char *key,
                            const struct node_config *node, const char *name)
{
    size_t found = circuit_config_find(node, name);
    if (found != NO_CIRCUIT)
        return found;
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < node->circuit_count; i++)
        suggestion_offer(&suggestion, node->circuits[i].name);
    section_fail(section, key, "%s has no bond, and no port outside a bond, named %s%s", node->name,
                 text_quoted(name).s, suggestion_text(&suggestion, "").s);
    return NO_CIRCUIT;
}

void circuits_complete(struct node_config *node)
{
    for (size_t port = 0; port < node->port_count; port++) {
        if (circuit_config_of_port(node, port) != NO_CIRCUIT)
            continue;
        struct circuit_config *circuit = circuit_config_add(node);
        memcpy(circuit->name, node->ports[port].name, NAME_SIZE);
        circuit->ports[circuit->port_count++] = port;
    }
}

static void read_members(const struct section *item, const struct node_config *node,
                         struct circuit_config *bond)
{
    size_t count = section_count(item, "ports");
    if (count == 0 || count > LACP_MAX_LINKS)
        section_fail(item, "ports", "expected the names of 1 to %d ports", LACP_MAX_LINKS);
    for (size_t i = 0; i < section_count(item, "ports"); i++) {
        const char *name = section_string_at(item, "ports", i);
        size_t port = name ? port_config_find(node, name) : node->port_count;
        if (name && port == node->port_count)
            section_fail(item, "ports", "this node has no port named %s", text_quoted(name).s);
        else if (name && circuit_config_of_port(node, port) != NO_CIRCUIT)
            section_fail(item, "ports", "%s is already in a bond", text_quoted(name).s);
        else if (name)
            bond->ports[bond->port_count++] = port;
    }
}

static void read_lacp(const struct section *item, struct circuit_config *bond)
{
    enum { OFF, ACTIVE, PASSIVE };
    static const struct range any = {0, UINT16_MAX, "a number"};
    struct lacp_config *lacp = &bond->lacp;
    int mode = section_word(item, "lacp", WORDS("off", "active", "passive"), ACTIVE);
    section_mac(item, "system", &lacp->system);
    bond->has_lacp = mode != OFF;
    lacp->passive = mode == PASSIVE;
    lacp->slow = section_word(item, "rate", WORDS("fast", "slow"), 0);
    lacp->system_priority =
        (uint16_t)section_number(item, "system-priority", any, lacp->system_priority);
    lacp->port_priority = (uint16_t)section_number(item, "port-priority", any, lacp->port_priority);
    lacp->key = (uint16_t)section_number(item, "lacp-key", any, lacp->key);
    lacp->first_port = (uint16_t)section_number(
        item, "first-port", (struct range){1, UINT16_MAX - LACP_MAX_LINKS, "a port number"},
        lacp->first_port);
    lacp->wait_ns = section_duration(item, "wait", 0, 10 * SECOND, 0);
}

static void read_bonds(const struct section *owner, struct profile *profile,
                       struct node_config *node)
{
    static const char *const keys[] = {
        "name",          "ports",    "lacp",       "rate", "system", "system-priority",
        "port-priority", "lacp-key", "first-port", "wait", NULL};
    for (size_t i = 0; i < section_count(owner, "bonds"); i++) {
        struct section item = section_item(owner, "bonds", i, keys);
        struct circuit_config *bond =
            circuit_config_add_bond(profile, node, text_format("bond%zu", i).s);
        section_name(&item, "name", bond->name);
        if (circuit_config_find(node, bond->name) != i ||
            port_config_find(node, bond->name) < node->port_count)
            section_fail(&item, "name", "%s already names a port or bond",
                         text_quoted(bond->name).s);
        read_members(&item, node, bond);
        read_lacp(&item, bond);
    }
    circuits_complete(node);
}

const struct node_config *profile_cable_mate(const struct profile *profile,
                                             const struct node_config *node, const char *cable,
                                             size_t *port)
{
    for (const struct node_config *other = profile->nodes;
         other < profile->nodes + profile->node_count; other++) {
        for (size_t i = 0; other != node && i < other->port_count; i++) {
            if (strcmp(port_config_cable(&other->ports[i]), cable) != 0)
                continue;
            if (port)
                *port = i;
            return other;
        }
    }
    return NULL;
}

static bool has_bond(const struct profile *profile)
{
    for (size_t n = 0; n < profile->node_count; n++)
        if (profile->nodes[n].circuit_count && profile->nodes[n].circuits[0].is_bond)
            return true;
    return false;
}

static void complete_device(struct device *device)
{
    circuits_complete(device->node);
}

const struct profile_protocol bond_profile_protocol = {
    .node_keys = WORDS("bonds"),
    .read_links = read_bonds,
    .needs_frames = has_bond,
    .complete_device = complete_device,
    .joins_device_last = true,
};
