/* A PE's end of its tunnels: VXLAN (RFC 8365), MPLS (RFC 7432) and SRv6 (RFC 9252). */
#include "base/prefix_table.h"
#include "node/core/node.h"
#include "node/evpn/evpn.h"
#include "node/flows/ledger.h"

enum { LOCATOR_BLOCK_BITS = 32 };

const struct encapsulation encapsulations[EVPN_ENCAPS] = {[EVPN_VXLAN] = {true, BGP_TUNNEL_VXLAN}};

struct evpn_offer evpn_own_offer(const struct evpn_instance *instance, enum service_kind kind)
{
    static const uint16_t behaviors[] = {SRV6_END_DT2U, SRV6_END_DT2M, SRV6_END_DX2, SRV6_END_DX2V};
    const struct instance_config *config = instance->config;
    const struct evpn_config *pe = instance->evpn->config;
    struct evpn_offer offer = {.encap = config->encap,
                               .next_hop = instance->evpn->address,
                               .originator = pe->protection.update_source};
    if (config->encap != EVPN_SRV6) {
        offer.service = kind == SERVICE_FLOOD ? config->bum_service : config->service;
        offer.from_originator = config->encap == EVPN_MPLS;
        offer.context_label = config->encap == EVPN_MPLS ? pe->protection.context_label : 0;
        return offer;
    }
    struct sid_structure function = {.block = pe->locator.length, .argument = EVPN_FUNCTION_BITS};
    offer.sid = sid_with_argument(pe->locator.address, &function, config->first_function + kind);
    offer.behavior = behaviors[kind];
    offer.structure =
        (struct sid_structure){.block = LOCATOR_BLOCK_BITS,
                               .node = (uint8_t)(pe->locator.length - LOCATOR_BLOCK_BITS),
                               .function = EVPN_FUNCTION_BITS,
                               .argument = kind == SERVICE_FLOOD ? EVPN_FE2_BITS : 0};
    return offer;
}

static void open_service(struct evpn_instance *instance, enum service_kind kind)
{
    struct fib *fib = instance->evpn->node->fib;
    struct evpn_offer offer = evpn_own_offer(instance, kind);
    struct evpn_service *service = &instance->services[kind];
    *service = (struct evpn_service){instance, kind, offer.structure};
    struct fib_entry entry = {.key = evpn_offer_key(&offer), .listener = {evpn_receive, service}};
    fib_add(fib, &entry);
    if (!offer.context_label)
        return;
    /* The label is ours with the context label above it, and without. */
    entry.key.context_label = 0;
    fib_add(fib, &entry);
}

void evpn_open_tunnels(struct evpn_instance *instance)
{
    const struct instance_config *config = instance->config;
    const struct evpn *evpn = instance->evpn;
    /* A VNI or label that serves both kinds is told apart by the frame's destination. */
    open_service(instance, SERVICE_FLOOD);
    open_service(instance, SERVICE_UNICAST);
    if (config->per_evi_service != SERVICE_UNICAST && evpn->config->segment_count)
        open_service(instance, config->per_evi_service);
    if (config->encap == EVPN_SRV6)
        fib_add(evpn->node->fib,
                &(struct fib_entry){.key = {.table = FIB_END_SIDS, .prefix = evpn->config->locator},
                                    .marks = EVPN_MARK_END});
    /* A PE that is not told its transport labels takes any label above its own for one. */
    if (config->encap == EVPN_MPLS && !evpn->config->protection.enabled)
        fib_add(evpn->node->fib, &(struct fib_entry){.key = fib_label_key(0, FIB_ANY_LABEL)});
}

void evpn_resolve_next_hop(const struct evpn_path *path)
{
    const struct evpn *evpn = path->instance->evpn;
    struct evpn_packet packet =
        evpn_packet_for(&path->tunnel, (struct evpn_way){.src = evpn->address});
    evpn_packet_route(evpn->node, &packet);
}

/* Why the packet cannot leave, or EVPN_DROPS once it has. */
static enum evpn_drop send_packet(const struct evpn_frame *frame, enum evpn_purpose purpose,
                                  bool is_flood, const struct evpn_path *path,
                                  struct evpn_packet *packet)
{
    const struct evpn *evpn = frame->instance->evpn;
    const struct neighbor *neighbor = evpn_packet_route(evpn->node, packet);
    if (!neighbor_is_usable(neighbor))
        return DROP_NO_NEXT_HOP;
    /* EVPN BFD section 4: data waits until the session is Up. */
    if (frame->instance->config->has_bfd &&
        route_bfd_liveness(evpn->node->route_bfd, &path->pe,
                           is_flood ? TRAFFIC_INGRESS_REPLICATION : TRAFFIC_UNICAST) == PE_DOWN)
        return DROP_BFD_DOWN;
    unsigned copies = evpn->seams.on_send ? evpn->seams.on_send(evpn, purpose, packet) : 1;
    for (unsigned i = 0; i < copies; i++)
        if (!packet->frame || !evpn_packet_send(neighbor, packet, evpn->codepoints))
            return DROP_TOO_LONG;
    if (path->leads_out)
        frame->instance->last_sent_out = interface_last_recorded(neighbor->interface);
    return EVPN_DROPS;
}

void evpn_tunnel_send(const struct evpn_frame *frame, const struct evpn_path *path,
                      struct evpn_sending sending)
{
    struct evpn *evpn = frame->instance->evpn;
    unsigned framing = frame->instance->framing;
    const struct evpn_offer *offer = sending.offer ? sending.offer : &path->tunnel;
    struct evpn_way way = {.src = evpn->address, .split_horizon = sending.esi_label};
    enum evpn_purpose purpose = PURPOSE_REMOTE;
    /* We answer for the peer's next hop ourselves, so its packets take the bypass tunnel (egress
     * protection section 2.1.1, SID-Hiden2). */
    if (evpn_is_from_peer(evpn, &path->tunnel)) {
        purpose = sending.is_backup ? PURPOSE_BYPASS : PURPOSE_PEER;
        way.src = evpn->config->protection.update_source;
        way.bypass_to = path->tunnel.originator;
        if (!way.bypass_to.family) {
            evpn_report(frame, EVPN_DROP_NO_NEXT_HOP, sending.is_flood);
            return;
        }
        if (evpn->config->protection.peer_bypass_sid.family)
            way.bypass_to = evpn->config->protection.peer_bypass_sid;
    }
    uint8_t bytes[LARGEST_FORWARDED_FRAME];
    struct evpn_packet packet = evpn_packet_for(offer, way);
    packet.entropy = (uint16_t)frame->hash;
    packet.control_word = framing & FRAMING_CONTROL_WORD;
    packet.frame_size = evpn_frame_write(
        frame, framing & FRAMING_VLAN_TAG || offer->behavior == SRV6_END_DX2V, bytes);
    packet.frame = packet.frame_size ? bytes : NULL;

    enum evpn_drop drop = send_packet(frame, purpose, sending.is_flood, path, &packet);
    if (drop == EVPN_DROPS)
        evpn->counters.to_core++;
    else
        evpn->counters.drops[drop]++;
    enum evpn_action sent = sending.is_backup ? EVPN_BYPASSED : EVPN_SENT;
    if (evpn->observer.stepped && drop != DROP_TOO_LONG)
        evpn->observer.stepped(
            evpn->observer.context,
            &(struct evpn_step){drop == EVPN_DROPS ? sent : EVPN_DROP_NO_NEXT_HOP, frame->payload,
                                frame->payload_size, frame->packet, &packet, sending.is_flood,
                                false});
}

/* Of the labels below the service's, the first that is an ESI label of ours, or else the first. */
static uint32_t esi_label_in(const struct evpn *evpn, const struct reception *reception)
{
    const struct mpls_stack *stack = &reception_network(reception)->labels;
    size_t first = reception_next_label(reception, reception->label + 1);
    for (size_t at = first; at < stack->count; at = reception_next_label(reception, at + 1))
        if (table_find(&evpn->segments_by_label, stack->entries[at].label))
            return stack->entries[at].label;
    return first < stack->count ? stack->entries[first].label : 0;
}

/* False if the tunnel holds no frame, or one without the tag that it needs. */
static bool read_frame(const struct layer *carrier, struct evpn_frame *frame)
{
    const struct evpn_instance *instance = frame->instance;
    const struct vlan_stack *vlans = &frame->link.vlans;
    struct packet scratch;
    const struct layer *link = layer_payload_as(
        carrier, instance->framing & FRAMING_CONTROL_WORD ? LAYER_CONTROL_WORD : LAYER_ETHERNET,
        &scratch, instance->evpn->codepoints);
    if (!evpn_frame_read(link + (link->kind == LAYER_CONTROL_WORD), frame))
        return false;
    /* A tag that is kept has the ingress PE's VLAN, for us to translate (RFC 7432 section 6.1).
     * Otherwise only our own VLAN is no tag of the customer's. */
    bool translates =
        instance->framing & FRAMING_VLAN_TAG && frame->arrival.kind != SERVICE_VLAN_CROSS_CONNECT;
    if (!vlans->count || (!translates && vlans->tags[0].id != instance->config->vlan))
        return !translates && frame->arrival.kind != SERVICE_VLAN_CROSS_CONNECT;
    evpn_frame_pop_vlan(frame);
    return true;
}

bool evpn_receive(void *service, struct reception *reception)
{
    const struct evpn_service *self = service;
    struct evpn *evpn = self->instance->evpn;
    unsigned marks = reception->marks;
    struct evpn_packet packet;
    struct evpn_frame frame = {.instance = self->instance,
                               .packet = &packet,
                               .arrival = {.kind = self->kind,
                                           .mirrored = marks & EVPN_MARK_MIRRORED,
                                           .by_bypass = marks & EVPN_MARK_BYPASS}};
    const struct layer *carrier = evpn_packet_of(&reception->packet, evpn->codepoints, &packet);
    if (!carrier || packet.encap != self->instance->config->encap ||
        (marks & EVPN_MARK_PEERS_LSP && !frame.arrival.mirrored) ||
        (packet.sid.family && !ip_equal(&packet.dst, &packet.sid) && !(marks & EVPN_MARK_END)))
        return false;
    if (packet.encap == EVPN_MPLS)
        frame.arrival.split_horizon = esi_label_in(evpn, reception);
    else if (packet.encap == EVPN_SRV6)
        frame.arrival.split_horizon = (uint32_t)sid_argument(&packet.sid, &self->structure);
    if (!read_frame(carrier, &frame) || (evpn->seams.on_arrival && !evpn->seams.on_arrival(&frame)))
        return false;
    evpn->counters.from_core++;
    /* An observer notes the frames of test flows at a point of its own. */
    if (!evpn->observer.stepped)
        flow_ledger_note(evpn->node->ledger, evpn->node, "core", FLOW_PRIMARY, frame.payload,
                         frame.payload_size);
    evpn_forward(&frame);
    return true;
}
