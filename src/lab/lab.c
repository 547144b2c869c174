#include "lab/lab.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/idle_port.h"
#include "io/sim_link.h"
#include "node/flows/account.h"

#define LONGEST_SHUTDOWN (3 * SECOND)
#define LAST_PACKET_WAIT (100 * MILLISECOND)
#define SHUTDOWN_CHECK (20 * MILLISECOND)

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
static bool is_inner(const struct profile *profile, const struct profile *mirror,
                     const struct port_config *config)
{
    const struct node_config *first = profile_cable_mate(profile, NULL, config->name, NULL);
    return !*config->interface && profile_cable_mate(profile, first, config->name, NULL) &&
           !profile_cable_mate(mirror, NULL, config->name, NULL);
}

static bool names_an_interface(const struct profile *profile)
{
    for (size_t n = 0; n < profile->node_count; n++)
        for (size_t i = 0; i < profile->nodes[n].port_count; i++)
            if (*profile->nodes[n].ports[i].interface)
                return true;
    return false;
}

bool lab_port_stays_inside(const struct profile *profile, const struct profile *mirror,
                           const struct node_config *node, const struct port_config *port,
                           bool simulated)
{
    return is_inner(profile, mirror, port) ||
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
    if (lab_port_stays_inside(profile, lab->mirror, node, config, lab->loop->simulated))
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
        ends[0] = (in_bond ? live_port_open_dark : live_port_open)(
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

/* The first node on a cable uses the port's own MAC. Others get a local one that is the same in
 * every run, so that the device's ARP entries stay true. */
static struct mac_addr choose_mac(const struct cable *cable, const struct node *node,
                                  const struct port_config *config)
{
    if (mac_is_set(&config->mac))
        return config->mac;
    if (mac_is_set(&cable->port->mac) && (cable->user_count == 0 || cable->users[0].node == node))
        return cable->port->mac;
    /* The host answers ARP for a BGP node's address, and so decides its MAC. */
    if (node->config->bgp && !cable->port->loop->simulated && mac_is_set(&cable->port->mac) &&
        config->addresses.count &&
        host_has_address(cable->name, &config->addresses.items[0].address))
        return cable->port->mac;
    uint64_t hash =
        node->config->session_count ? ip_hash(&node->config->sessions[0].link_ip, 0) : 0;
    for (const char *c = node->config->name; *c; c++)
        hash = mix_bits(hash + (unsigned char)*c);
    return mac_add((struct mac_addr){{0x02}}, hash >> 24);
}

static bool start_nodes(struct lab *lab, struct lab_side *side, const struct node_options *options,
                        uint64_t seed, struct error *error)
{
    const struct profile *profile = side->profile;
    side->nodes = allocate(profile->node_count, sizeof *side->nodes);
    struct node_options own = *options;
    if (side == &lab->ours)
        own.ledger.ledger = lab->ledger = flow_ledger_create(lab->loop, side->nodes);
    for (size_t n = 0; n < profile->node_count; n++) {
        struct node *node = &side->nodes[n];
        *node = (struct node){.config = &profile->nodes[n],
                              .codepoints = &profile->codepoints,
                              .loop = lab->loop,
                              .host = stream_host_create(lab->streams, side == &lab->ours),
                              .seed = mix_bits(seed + n)};
        node->interfaces = allocate(node->config->port_count, sizeof *node->interfaces);
        for (size_t i = 0; i < node->config->port_count; i++) {
            const struct port_config *config = &node->config->ports[i];
            struct cable *cable = find_cable(side, port_config_cable(config));
            interface_init(&node->interfaces[i], cable->port, config,
                           choose_mac(cable, node, config));
            cable_attach(cable, node, &node->interfaces[i]);
        }
        if (!node_start(node, &own, error))
            return false;
    }
    return true;
}

static bool open_cables(struct lab *lab, uint64_t seed, struct error *error)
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

static void list_neighbors(struct lab *lab)
{
    for (size_t n = 0; n < lab->ours.profile->node_count; n++) {
        struct bgp_speaker *speaker = lab->ours.nodes[n].bgp;
        for (size_t i = 0; speaker && i < speaker->neighbor_count; i++) {
            lab->neighbors =
                grow_array(lab->neighbors, lab->neighbor_count, sizeof(struct bgp_neighbor *));
            lab->neighbors[lab->neighbor_count++] = &speaker->neighbors[i];
        }
    }
}

struct lab *lab_open(const struct profile *profile, const struct lab_options *options,
                     struct error *error)
{
    struct lab *lab = allocate(1, sizeof *lab);
    lab->loop = loop_create(options->simulated);
    lab->streams = stream_net_create(lab->loop);
    lab->ours.profile = profile;
    lab->mirror = profile_for_device(profile);
    lab->reference.profile = options->simulated ? lab->mirror : NULL;
    if (!open_cables(lab, options->seed, error)) {
        lab_close(lab);
        return NULL;
    }
    if (!options->simulated) {
        profile_free(lab->mirror);
        lab->mirror = NULL;
    }
    lab->loop->now_ns = loop_clock(lab->loop); /* opening a port takes a while */
    struct random seeds = {options->seed};
    if (!start_nodes(lab, &lab->ours, &options->ours, random_next(&seeds), error) ||
        (lab->reference.profile &&
         !start_nodes(lab, &lab->reference, &options->reference, random_next(&seeds), error))) {
        lab_close(lab);
        return NULL;
    }
    list_neighbors(lab);
    for (size_t i = 0; i < profile->flow_count; i++)
        flow_ledger_add(lab->ledger, &profile->flows[i]);
    if (profile_has_l3vpn(profile) || profile->egress)
        lab->accounting = accounting_create(lab);
    if (!options->simulated)
        link_health_start(&lab->links, lab->loop, lab->ours.cables);

    lab->endpoints = allocate(profile_session_count(profile), sizeof(struct bfd_endpoint *));
    for (size_t n = 0; n < profile->node_count; n++)
        for (size_t i = 0; i < profile->nodes[n].session_count; i++)
            lab->endpoints[lab->endpoint_count++] = &lab->ours.nodes[n].bfd->endpoints[i];
    for (size_t n = 0; n < profile->node_count; n++) {
        for (size_t i = 0; i < profile->nodes[n].tree_count; i++) {
            lab->trees = grow_array(lab->trees, lab->tree_count, sizeof(struct p2mp_tree *));
            lab->trees[lab->tree_count++] = &lab->ours.nodes[n].p2mp->trees[i];
        }
    }
    return lab;
}

static void clear_side(struct lab_side *side)
{
    if (!side->profile)
        return;
    for (size_t i = 0; side->nodes && i < side->profile->node_count && side->nodes[i].config; i++)
        node_clear(&side->nodes[i]);
    free(side->nodes);
    while (side->cables) {
        struct cable *cable = side->cables;
        side->cables = cable->next;
        cable_destroy(cable);
    }
}

void lab_close(struct lab *lab)
{
    if (!lab)
        return;
    link_health_stop(&lab->links);
    accounting_destroy(lab->accounting);
    flow_ledger_destroy(lab->ledger);
    clear_side(&lab->ours);
    clear_side(&lab->reference);
    stream_net_destroy(lab->streams);
    loop_destroy(lab->loop);
    profile_free(lab->mirror);
    free(lab->endpoints);
    free(lab->trees);
    free(lab->neighbors);
    free(lab);
}

struct node *lab_find_node(const struct lab *lab, const char *name)
{
    for (size_t n = 0; n < lab->ours.profile->node_count; n++)
        if (strcmp(lab->ours.nodes[n].config->name, name) == 0)
            return &lab->ours.nodes[n];
    return NULL;
}

void lab_start_flows(struct lab *lab)
{
    for (size_t i = 0; i < lab->ours.profile->flow_count; i++) {
        struct flow *flow = lab->ledger->flows[i];
        flow_start(flow, flow->config.start_ns, flow->config.length_ns);
    }
}

void lab_finish_flows(struct lab *lab)
{
    struct flow_ledger *ledger = lab->ledger;
    int64_t wait_ns = 0;
    for (size_t i = 0; i < ledger->flow_count; i++) {
        if (!ledger->flows[i])
            continue;
        flow_stop(ledger->flows[i]);
        wait_ns = max_i64(wait_ns, LAST_PACKET_WAIT +
                                       flow_meter_report(ledger->flows[i]->meter)->max_delay_ns);
    }
    for (int64_t end_ns = lab->loop->now_ns + wait_ns; lab->loop->now_ns < end_ns;)
        loop_step(lab->loop, end_ns);
    for (size_t i = 0; i < ledger->flow_count; i++)
        if (ledger->flows[i])
            flow_settle(ledger->flows[i], NEVER);
}

void lab_watch_bfd(struct lab *lab, struct bfd_watcher watcher)
{
    for (size_t n = 0; n < lab->ours.profile->node_count; n++)
        lab->ours.nodes[n].bfd->options.watcher = watcher;
}

void lab_watch_p2mp(struct lab *lab, struct p2mp_watcher watcher)
{
    for (size_t n = 0; n < lab->ours.profile->node_count; n++)
        lab->ours.nodes[n].p2mp->options.watcher = watcher;
}

struct bfd_counters lab_bfd_counters(const struct lab *lab)
{
    struct bfd_counters total = {0};
    for (size_t n = 0; n < lab->ours.profile->node_count; n++) {
        const struct bfd_counters *counters = &lab->ours.nodes[n].bfd->counters;
        total.up += counters->up;
        total.timeouts += counters->timeouts;
        total.tx += counters->tx;
        total.rx += counters->rx;
        total.unmatched += counters->unmatched;
        for (size_t i = 0; i < OBJECTION_COUNT; i++)
            total.discards[i] += counters->discards[i];
    }
    return total;
}

struct route_bfd_counts lab_learnt_counts(const struct lab *lab)
{
    struct route_bfd_counts total = {0};
    for (size_t n = 0; n < lab->ours.profile->node_count; n++) {
        if (!lab->ours.nodes[n].route_bfd)
            continue;
        struct route_bfd_counts counts = route_bfd_counts(lab->ours.nodes[n].route_bfd);
        total.sessions += counts.sessions;
        total.up += counts.up;
        total.failed += counts.failed;
        total.unreachable += counts.unreachable;
    }
    return total;
}

bool lab_next_session(const struct lab *lab, struct session_walk *walk)
{
    if (walk->index < lab->endpoint_count) {
        walk->endpoint = lab->endpoints[walk->index++];
        return true;
    }
    const struct bfd_endpoint *after =
        walk->endpoint && walk->endpoint->learnt ? walk->endpoint : NULL;
    for (; walk->index < lab->endpoint_count + lab->ours.profile->node_count;
         walk->index++, after = NULL) {
        const struct route_bfd *learnt =
            lab->ours.nodes[walk->index - lab->endpoint_count].route_bfd;
        walk->endpoint = learnt ? route_bfd_next(learnt, after) : NULL;
        if (walk->endpoint)
            return true;
    }
    return false;
}

static bool any_peer_is_up(const struct lab *lab)
{
    for (size_t n = 0; n < lab->ours.profile->node_count; n++)
        if (node_is_shutting_down(&lab->ours.nodes[n]))
            return true;
    return stream_net_is_closing(lab->streams);
}

void lab_shut_down(struct lab *lab)
{
    struct loop *loop = lab->loop;
    int interrupts = loop_interrupts(loop);
    nodes_shut_down(lab->ours.nodes, lab->ours.profile->node_count);
    loop_step(loop, loop->now_ns);
    int64_t deadline_ns = loop->now_ns + LONGEST_SHUTDOWN;
    while (any_peer_is_up(lab) && loop->now_ns < deadline_ns && loop_interrupts(loop) == interrupts)
        for (int64_t check_ns = loop->now_ns + SHUTDOWN_CHECK; loop->now_ns < check_ns;)
            loop_step(loop, check_ns);
}
