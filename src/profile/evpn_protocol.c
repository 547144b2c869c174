/* EVPN in the protocol table, and the device's instances and segments as the cables imply them. */
#include "base/memory.h"
#include "profile/bfd_entry.h"
#include "profile/device.h"
#include "profile/evpn_config.h"
#include "profile/protocol.h"

/* Sets the device's labels and LACP ports apart from ours. */
enum { LABEL_OFFSET = 20000, MOST_CIRCUITS = 64 };

static bool leads_to_device(const struct profile *profile, const struct node_config *node,
                            size_t port)
{
    return !profile_cable_mate(profile, node, port_config_cable(&node->ports[port]), NULL);
}

struct segment_site segment_site_of(const struct profile *profile, const struct node_config *pe,
                                    const struct segment_config *segment)
{
    struct segment_site site = {0};
    size_t port = 0;
    if (segment->circuit != NO_CIRCUIT)
        site.ce = profile_cable_mate(
            profile, pe, port_config_cable(&pe->ports[pe->circuits[segment->circuit].ports[0]]),
            &port);
    if (!site.ce)
        return site;
    site.circuit = circuit_config_of_port(site.ce, port);
    const struct circuit_config *circuit = &site.ce->circuits[site.circuit];
    for (size_t link = circuit->port_count; link-- > 0;) {
        if (circuit->ports[link] == port) {
            site.pe_link = link;
        } else if (leads_to_device(profile, site.ce, circuit->ports[link])) {
            site.reaches_device = true;
            site.device_link = link;
        }
    }
    return site;
}

bool segment_has_device(const struct profile *profile, const struct node_config *pe,
                        const struct segment_config *segment)
{
    struct segment_site site = segment_site_of(profile, pe, segment);
    return segment->dut_may_join && (!site.ce || site.reaches_device);
}

static uint32_t device_label(uint32_t label)
{
    return label + LABEL_OFFSET <= MAX_LABEL ? label + LABEL_OFFSET : label - LABEL_OFFSET;
}

/* The far end of those links of a CE's circuit that lead to the device. */
static size_t add_circuit(struct device *device, const struct node_config *ce,
                          const struct circuit_config *peers)
{
    struct node_config *node = device->node;
    struct circuit_config circuit = {.is_bond = peers->is_bond,
                                     .has_lacp = peers->has_lacp,
                                     .lacp =
                                         lacp_config_for(&(struct mac_addr){{0x02, 0x00, 0xad}})};
    for (size_t link = 0; link < peers->port_count; link++) {
        if (!leads_to_device(device->tester, ce, peers->ports[link]))
            continue;
        struct port_config untagged = ce->ports[peers->ports[link]];
        untagged.vlans.count = 0;
        circuit.ports[circuit.port_count++] = device_port_facing(device, &untagged);
    }
    if (!circuit.port_count)
        return NO_CIRCUIT;
    size_t known = circuit_config_of_port(node, circuit.ports[0]);
    if (known != NO_CIRCUIT || node->circuit_count == MOST_CIRCUITS)
        return known;
    memcpy(circuit.name, node->ports[circuit.ports[0]].name, NAME_SIZE);
    *circuit_config_add(node) = circuit;
    return node->circuit_count - 1;
}

static uint64_t circuit_bit(size_t circuit)
{
    return circuit == NO_CIRCUIT ? 0 : UINT64_C(1) << circuit;
}

bool device_bridges(const struct node_config *node, const struct port_config *port)
{
    return !node->bgp && !node->session_count && !node->tree_count && !port->gateways.count;
}

static struct segment_config reverse_segment(struct device *device, const struct node_config *peer,
                                             const struct segment_config *peers)
{
    struct segment_site site = segment_site_of(device->tester, peer, peers);
    struct segment_config segment = *peers;
    segment.esi_label = device_label(peers->esi_label);
    segment.offer.preference =
        df_uses_preference(peers->offer.algorithm) ? peers->dut_preference : 0;
    segment.offer.present = true;
    segment.bfd_threshold = 0;
    segment.circuit =
        site.ce ? add_circuit(device, site.ce, &site.ce->circuits[site.circuit]) : NO_CIRCUIT;
    if (segment.circuit != NO_CIRCUIT && peer->circuits[peers->circuit].has_lacp) {
        struct lacp_config *lacp = &device->node->circuits[segment.circuit].lacp;
        *lacp = peer->circuits[peers->circuit].lacp;
        lacp->first_port = 1;
    }
    return segment;
}

/* Whether the two make a range, as `count` does. */
static bool segment_follows(const struct segment_config *a, const struct segment_config *b)
{
    struct esi next = esi_add(a->esi, 1);
    return a->circuit == NO_CIRCUIT && b->circuit == NO_CIRCUIT && esi_equal(&next, &b->esi) &&
           a->mode == b->mode && a->is_layer3 == b->is_layer3 && a->wait_ns == b->wait_ns &&
           a->hold_ns == b->hold_ns && a->offer.algorithm == b->offer.algorithm &&
           a->offer.capabilities == b->offer.capabilities &&
           a->offer.preference == b->offer.preference;
}

/* Returns a bit for each circuit that a layer 3 segment takes. */
static uint64_t add_segments(struct device *device, const struct node_config *peer)
{
    struct evpn_config *config = device->node->evpn;
    struct device_part *range = NULL;
    uint64_t routed = 0;
    for (size_t i = 0; peer->evpn && i < peer->evpn->segment_count; i++) {
        const struct segment_config *peers = &peer->evpn->segments[i];
        if (evpn_config_segment(config, &peers->esi) ||
            !segment_has_device(device->tester, peer, peers)) {
            range = NULL;
            continue;
        }
        if (!range || !segment_follows(peers - 1, peers))
            range = device_add_part(device, (struct device_part){.kind = "segments",
                                                                 .peer = peer,
                                                                 .peer_config = peers,
                                                                 .index = config->segment_count});
        range->count++;
        struct segment_config segment = reverse_segment(device, peer, peers);
        routed |= segment.is_layer3 ? circuit_bit(segment.circuit) : 0;
        evpn_config_add_segment(config, &segment);
    }
    return routed;
}

static bool has_target(const struct evpn_config *config, const struct bgp_community *target)
{
    for (size_t i = 0; i < config->instance_count; i++)
        if (memcmp(&config->instances[i].target, target, sizeof *target) == 0)
            return true;
    return false;
}

static bool instance_follows(const struct instance_config *a, const struct instance_config *b)
{
    struct bgp_community next = route_target_add(a->target, 1);
    return b->vlan == a->vlan + 1 && b->service == a->service + 1 && b->encap == a->encap &&
           b->df_tag_is_given == a->df_tag_is_given &&
           (!a->df_tag_is_given || b->df_tag == a->df_tag + 1) && b->framing == a->framing &&
           b->ethernet_tag == a->ethernet_tag + !!a->ethernet_tag && b->has_bfd == a->has_bfd &&
           b->bfd.entry.line == a->bfd.entry.line && memcmp(&next, &b->target, sizeof next) == 0;
}

static void add_instance(struct node_config *node, struct instance_config instance,
                         uint64_t circuits)
{
    if (instance.encap == EVPN_MPLS) {
        instance.service = device_label(instance.service);
        instance.bum_service = device_label(instance.bum_service);
    }
    instance.circuits = circuits;
    instance.bfd.entry.timers = bfd_timers_reverse(instance.bfd.entry.timers);
    instance.bfd.transport.transport_count = 0;
    evpn_config_add_instance(node, instance);
}

static void add_instances(struct device *device, const struct node_config *peer, uint64_t circuits)
{
    const struct evpn_config *config = device->node->evpn;
    struct device_part *range = NULL;
    for (size_t i = 0; peer->evpn && i < peer->evpn->instance_count; i++) {
        const struct instance_config *peers = &peer->evpn->instances[i];
        if (has_target(config, &peers->target)) {
            range = NULL;
            continue;
        }
        if (!range || !instance_follows(peers - 1, peers))
            range = device_add_part(device, (struct device_part){.kind = "instances",
                                                                 .peer = peer,
                                                                 .peer_config = peers,
                                                                 .index = config->instance_count});
        range->count++;
        add_instance(device->node, *peers, circuits);
    }
    for (size_t i = 0; peer->evpn && i < peer->evpn->lsp_count; i++)
        if (!bgp_config_is_sibling(peer->bgp, &peer->evpn->lsps[i].pe))
            device_add_part(device, (struct device_part){.kind = "lsps",
                                                         .peer = peer,
                                                         .peer_config = &peer->evpn->lsps[i]});
}

/* A device with BGP gets every instance, the segments that it is on, and a port for each link of a
 * CE that leads to no other node. */
static void complete_device(struct device *device)
{
    const struct node_config *peers = device->tester->nodes;
    size_t count = device->tester->node_count;
    uint64_t circuits = 0;
    bool has_evpn = false;
    for (size_t n = 0; n < count; n++)
        has_evpn |= peers[n].evpn != NULL;
    if (!has_evpn || !device->node->bgp)
        return;
    device->node->evpn = allocate(1, sizeof *device->node->evpn);
    for (size_t n = 0; n < count; n++)
        for (size_t i = 0; i < peers[n].circuit_count; i++)
            if (device_bridges(&peers[n], &peers[n].ports[peers[n].circuits[i].ports[0]]))
                circuits |= circuit_bit(add_circuit(device, &peers[n], &peers[n].circuits[i]));
    for (size_t n = 0; n < count; n++)
        circuits &= ~add_segments(device, &peers[n]);
    for (size_t n = 0; n < count; n++)
        add_instances(device, &peers[n], circuits);
}

static bool needs_frames(const struct profile *profile)
{
    for (size_t n = 0; n < profile->node_count; n++) {
        const struct node_config *node = &profile->nodes[n];
        if (node->evpn && (node->evpn->instance_count || node->port_count > 1))
            return true;
    }
    return false;
}

const struct profile_protocol evpn_profile_protocol = {
    .node_keys = WORDS("instances", "segments", "lsps"),
    .read_node = evpn_config_read,
    .needs_frames = needs_frames,
    .complete_device = complete_device,
};
