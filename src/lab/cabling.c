#include "lab/cabling.h"

#include "base/memory.h"
#include "io/host_ip.h"
#include "io/idle_port.h"
#include "io/sim_link.h"

enum { BACKLOG_PER_SESSION = 4, MOST_TCP_PORTS = 32 };

static struct cable *find_cable(const struct lab_side *side, const char *name)
{
    struct cable *cable = side->cables;
    while (cable && strcmp(cable->name, name) != 0)
        cable = cable->next;
    return cable;
}

static struct cable *add_cable(struct lab *lab, struct lab_side *side, const char *name,
                               struct port *port)
{
    struct cable *cable = cable_create(lab->loop, name, port, &side->profile->codepoints);
    cable->next = side->cables;
    side->cables = cable;
    return cable;
}

/* Whether it joins two of our nodes and does not lead to the device. */
static bool is_inner(const struct profile *profile, const struct profile *device,
                     const struct port_config *config)
{
    const struct node_config *first = profile_cable_mate(profile, NULL, config->name, NULL);
    return !*config->interface && profile_cable_mate(profile, first, config->name, NULL) &&
           !profile_cable_mate(device, NULL, config->name, NULL);
}

static bool names_an_interface(const struct profile *profile)
{
    for (size_t n = 0; n < profile->node_count; n++)
        for (size_t i = 0; i < profile->nodes[n].port_count; i++)
            if (*profile->nodes[n].ports[i].interface)
                return true;
    return false;
}

bool lab_port_stays_inside(const struct profile *profile, const struct profile *device,
                           const struct node_config *node, const struct port_config *port,
                           bool simulated)
{
    return is_inner(profile, device, port) ||
           (!simulated && !*port->interface && names_an_interface(profile) &&
            profile_cable_mate(profile, node, port->name, NULL));
}

static void ignore_bgp(const struct profile *profile, struct port *port)
{
    uint16_t ports[MOST_TCP_PORTS];
    size_t count = 0;
    for (const struct node_config *node = profile->nodes;
         node < profile->nodes + profile->node_count; node++) {
        for (size_t i = 0; node->bgp && i < node->bgp->neighbor_count && count < MOST_TCP_PORTS;
             i++) {
            size_t place = 0;
            ports[count] = node->bgp->neighbors[i].peering.port;
            while (ports[place] != ports[count])
                place++;
            count += place == count;
        }
    }
    if (port && count)
        port_ignore_tcp(port, ports, count);
}

static bool open_cable(struct lab *lab, const struct node_config *node,
                       const struct port_config *config, uint64_t seed, struct error *error)
{
    const struct profile *profile = lab->ours.profile;
    const char *name = port_config_cable(config);
    struct port *ends[2] = {NULL};
    if (lab_port_stays_inside(profile, lab->device, node, config, lab->loop->simulated))
        return add_cable(lab, &lab->ours, name, NULL);
    if (lab->loop->simulated) {
        sim_link_create(lab->loop, name, seed, ends);
        add_cable(lab, &lab->reference, name, ends[1]);
    } else if (!*config->interface) {
        bad_input(error,
                  "%s: no interface is named, so nothing is sent; set 'interface', pass "
                  "--interface, or pass --simulate to use the reference PE",
                  profile->source);
    } else if (!profile_needs_frames(profile)) {
        ends[0] = idle_port_open(lab->loop, name, error);
    } else {
        size_t sessions = profile_session_count(profile) + profile_tail_count(profile) +
                          profile_route_bfd_count(profile);
        /* The far end may keep a bond's link down as its standby. */
        bool in_bond =
            node->circuits[circuit_config_of_port(node, (size_t)(config - node->ports))].is_bond;
        ends[0] = (in_bond ? live_port_open_without_carrier : live_port_open)(
            lab->loop, name, config->io, sessions * BACKLOG_PER_SESSION, error);
        ignore_bgp(profile, ends[0]);
    }
    if (!ends[0])
        return false;
    struct cable *cable = add_cable(lab, &lab->ours, name, ends[0]);
    if (ends[1]) {
        cable->far = lab->reference.cables;
        cable->far->far = cable;
    }
    return true;
}

bool cabling_open(struct lab *lab, uint64_t seed, struct error *error)
{
    const struct profile *profile = lab->ours.profile;
    for (const struct node_config *node = profile->nodes;
         node < profile->nodes + profile->node_count; node++)
        for (const struct port_config *port = node->ports; port < node->ports + node->port_count;
             port++)
            if (!find_cable(&lab->ours, port_config_cable(port)) &&
                !open_cable(lab, node, port, seed, error))
                return false;
    return true;
}

/* The first node on a cable uses the port's own MAC. Others get a local one that is the same in
 * every run, so that the device's ARP entries stay true. */
static struct mac_addr choose_mac(const struct cable *cable, const struct node *node,
                                  const struct port_config *config)
{
    if (mac_is_set(&config->mac))
        return config->mac;
    if (mac_is_set(&cable->port->mac) && (cable->end_count == 0 || cable->ends[0]->node == node))
        return cable->port->mac;
    /* The host answers ARP for a BGP node's address, and so decides its MAC. */
    if (node->config->bgp && !cable->port->loop->simulated && mac_is_set(&cable->port->mac) &&
        config->addresses.count && host_ip_is_on(cable->name, &config->addresses.items[0].address))
        return cable->port->mac;
    uint64_t hash =
        node->config->session_count ? ip_hash(&node->config->sessions[0].link_ip, 0) : 0;
    for (const char *c = node->config->name; *c; c++)
        hash = mix_bits(hash + (unsigned char)*c);
    return mac_add((struct mac_addr){{0x02}}, hash >> 24);
}

void cabling_attach(const struct lab_side *side, struct node *node)
{
    node->interfaces = allocate(node->config->port_count, sizeof *node->interfaces);
    for (size_t i = 0; i < node->config->port_count; i++) {
        const struct port_config *config = &node->config->ports[i];
        struct cable *cable = find_cable(side, port_config_cable(config));
        interface_init(&node->interfaces[i], cable->port, config, choose_mac(cable, node, config));
        cable_attach(cable, node, &node->interfaces[i]);
    }
}
