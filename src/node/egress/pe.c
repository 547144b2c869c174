/* The protection procedures of a PE: the draft's section 5. */
#include "node/core/node.h"
#include "node/egress/egress.h"

static void note(struct egress *egress, const struct evpn_frame *frame, enum egress_action action,
                 bool is_flood)
{
    egress_note(
        egress, frame->payload, frame->payload_size,
        (struct egress_step){.action = action, .came = egress->packet, .is_flood = is_flood});
}

static void send_frame(struct egress *egress, enum egress_errand errand,
                       const struct egress_offer *offer, struct egress_way way,
                       const struct evpn_frame *frame, bool is_flood)
{
    uint8_t bytes[EVPN_LARGEST_FRAME];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    struct evpn_frame carried = *frame;
    struct vlan_stack *vlans = &carried.link.vlans;
    if (offer->behavior == SRV6_END_DX2V)
        *vlans = (struct vlan_stack){
            {{.tpid = ETHERNET_VLAN, .id = egress->config->vlan}, vlans->tags[0]},
            vlans->count ? 2 : 1};
    evpn_frame_write(&writer, &carried);
    if (writer.overflow) {
        egress->node->evpn->counters.drops[DROP_TOO_LONG]++;
        return;
    }
    struct egress_packet packet = egress_packet_for(egress->config, offer, way);
    packet.entropy = (uint16_t)frame->hash;
    packet.frame = bytes;
    packet.frame_size = writer.size;
    egress->node->evpn->counters.to_core++;
    egress_send(
        egress, errand, packet,
        (struct egress_step){.action = errand == ERRAND_BYPASS ? EGRESS_BYPASSED : EGRESS_SENT,
                             .came = egress->packet,
                             .is_flood = is_flood});
}

/* The peer's next hop is an address of our own, so its packets take the bypass tunnel (section
 * 2.1.1, SID-Hiden2). */
static void carry(void *context, const struct tunnel *tunnel, uint32_t esi_label, bool flooded,
                  const struct evpn_frame *frame)
{
    struct egress *egress = context;
    struct egress_way way = {.from = egress->place, .split_horizon = esi_label};
    bool to_peer = egress_is_from_peer(egress, &tunnel->offer);
    if (to_peer)
        way.bypass_to = tunnel->offer.originator;
    if (to_peer && !way.bypass_to.family)
        note(egress, frame, EGRESS_DROP_NO_NEXT_HOP, flooded);
    else
        send_frame(egress, to_peer ? ERRAND_PEER : ERRAND_REMOTE, &tunnel->offer, way, frame,
                   flooded);
}

/* Section 5.2: the peer's per-EVI route is the backup of the segment's link. */
static void bypass(struct egress *egress, const struct evpn_frame *frame,
                   const struct attachment *attachment)
{
    const struct evpn_path *backup = NULL;
    for (size_t position = 0;
         attachment->segment &&
         (backup = evpn_next_path(egress->node->evpn, frame->instance, EVPN_AD,
                                  &attachment->segment->config->esi, &position));)
        if (egress_is_from_peer(egress, &backup->tunnel.offer) &&
            backup->tunnel.offer.originator.family)
            break;
    if (!backup) {
        note(egress, frame, EGRESS_DROP_NO_BACKUP, false);
        return;
    }
    enum service_kind kind = egress->packet ? egress->arrival.kind : SERVICE_UNICAST;
    struct egress_offer offer = egress->config->approach == APPROACH_OWN_SERVICE
                                    ? egress_own_offer(egress, kind)
                                    : backup->tunnel.offer;
    send_frame(
        egress, ERRAND_BYPASS, &offer,
        (struct egress_way){.from = egress->place, .bypass_to = backup->tunnel.offer.originator},
        frame, false);
}

/* Section 5.1.1. A single-homed circuit counts as DF. */
static void filter_flood(struct egress *egress, const struct evpn_frame *frame)
{
    bool delivered = false;
    for (struct attachment *to = frame->instance->attachments; to; to = to->next) {
        bool passes =
            egress->config->ndf_bias && !egress->arrival.split_horizon && to->role != DF_ROLE_DF;
        if (egress->seams.on_filter)
            passes = egress->seams.on_filter(to, &egress->arrival, passes);
        delivered |= passes && evpn_deliver(frame, to);
    }
    note(egress, frame, delivered ? EGRESS_NDF_BIAS : EGRESS_DROP_BYPASS_BUM, true);
}

/* Our circuit on the segment, or NULL on a PE that has none. */
static struct attachment *shared_attachment(const struct egress *egress)
{
    const struct evpn *evpn = egress->node->evpn;
    return evpn->config->segment_count ? evpn->segments[0].attachments : NULL;
}

/* False if the destination is unknown. `*to` is NULL if it is on none of our circuits. */
static bool find_circuit(const struct egress *egress, const struct evpn_frame *frame,
                         struct attachment **to)
{
    const struct local_mac *local = evpn_find_mac(frame->instance, &frame->link.dst);
    const struct evpn_path *remote = local ? NULL : evpn_locate(frame->instance, &frame->link.dst);
    *to = local ? local->attachment : NULL;
    if (remote && esi_equal(&remote->route.esi, &egress->config->esi))
        *to = shared_attachment(egress);
    return local || remote;
}

/* A protected packet is delivered whatever the role, since on a single-active segment the
 * protector is not yet DF. It is never bypassed again (section 5.2.1, UA-SID1). */
static void deliver(struct egress *egress, const struct evpn_frame *frame, struct attachment *to)
{
    const struct arrival *arrival = &egress->arrival;
    bool is_protected = arrival->mirrored || arrival->by_bypass;
    if ((is_protected || attachment_is_open(to, TO_CE)) && evpn_deliver(frame, to))
        note(egress, frame, is_protected && to->segment ? EGRESS_PROTECTED : EGRESS_DELIVERED,
             false);
    else if (is_protected)
        note(egress, frame, EGRESS_DROP_SQUELCHED, false);
    else
        bypass(egress, frame, to);
}

static bool forward(void *context, struct evpn_frame *frame)
{
    struct egress *egress = context;
    if (!egress->packet)
        return false;
    const struct arrival *arrival = &egress->arrival;
    struct attachment *to = shared_attachment(egress);
    bool known = arrival->kind >= SERVICE_CROSS_CONNECT ||
                 (arrival->kind == SERVICE_UNICAST && !mac_is_group(&frame->link.dst) &&
                  find_circuit(egress, frame, &to));
    if (known && to)
        deliver(egress, frame, to);
    else if (known)
        note(egress, frame, EGRESS_DROP_UNKNOWN, false);
    else if (arrival->mirrored)
        filter_flood(egress, frame);
    else
        note(egress, frame, EGRESS_DELIVERED, true);
    return known || arrival->mirrored;
}

/* From one of our own CEs to the segment. BUM has no link protection (SID-Hiden2). */
static bool undeliverable(void *context, const struct evpn_frame *frame,
                          struct attachment *attachment, UNUSED enum evpn_drop reason)
{
    struct attachment *to = NULL;
    if (!frame->from || !attachment->segment || mac_is_group(&frame->link.dst) ||
        !find_circuit(context, frame, &to))
        return false;
    bypass(context, frame, attachment);
    return true;
}

struct evpn_detours egress_detours(struct egress *egress)
{
    return (struct evpn_detours){.forward = forward,
                                 .undeliverable = undeliverable,
                                 .describe = egress_describe,
                                 .read = egress_read_path,
                                 .path_changed = egress_path_changed,
                                 .carry = carry,
                                 .context = egress};
}

/* False if End.DX2V finds no such VLAN. */
static bool read_frame(const struct egress *egress, const struct egress_packet *packet,
                       struct evpn_frame *frame)
{
    struct cursor cursor = cursor_over(packet->frame, packet->frame_size, 0);
    struct vlan_stack *vlans = &frame->link.vlans;
    if (!evpn_frame_read(&cursor, frame))
        return false;
    if (!vlans->count || vlans->tags[0].id != egress->config->vlan)
        return egress->arrival.kind != SERVICE_VLAN_CROSS_CONNECT;
    *vlans = (struct vlan_stack){{vlans->tags[1]}, (uint8_t)(vlans->count - 1)};
    return true;
}

void egress_pe_hear(struct egress *egress, struct egress_packet *packet)
{
    struct evpn *evpn = egress->node->evpn;
    struct arrival *arrival = &egress->arrival;
    struct evpn_frame frame = {.instance = &evpn->instances[0]};
    if (!egress_look_up(egress, packet, arrival) || !read_frame(egress, packet, &frame) ||
        (egress->seams.on_arrival && !egress->seams.on_arrival(egress, &frame, arrival))) {
        /* It may be a copy of a flood, as with an End.DT2M SID that is not mirrored. */
        egress_note(
            egress, packet->frame, packet->frame_size,
            (struct egress_step){.action = EGRESS_DROP_UNKNOWN, .came = packet, .is_flood = true});
        return;
    }
    frame.flooded = arrival->kind == SERVICE_FLOOD;
    frame.source_pe =
        arrival->by_bypass ? egress->config->pes[place_peer(egress->place)].address : packet->src;
    frame.source_segment = table_find(&evpn->segments_by_label, arrival->split_horizon);
    evpn->counters.from_core++;
    egress->packet = packet;
    evpn_forward(&frame);
    egress->packet = NULL;
}

/* The routes outlast the link, as on a router whose control plane is slower than its repair. */
static void on_link_changed(void *context, struct circuit *circuit, UNUSED size_t link)
{
    struct egress *egress = context;
    struct evpn_segment *segment = &egress->node->evpn->segments[0];
    bool connected = circuit_is_connected(circuit);
    if (connected == egress->is_connected)
        return;
    egress->is_connected = connected;
    egress->link_changed_ns = egress->loop->now_ns;
    if (!connected)
        evpn_segment_linger(segment, egress->config->withdraw_ns);
}

void egress_pe_start(struct egress *egress)
{
    if (!place_is_in_group(egress->place))
        return;
    struct circuit *circuit = egress->node->evpn->segments[0].circuit;
    egress->is_connected = circuit_is_connected(circuit);
    egress->circuit_watch = (struct circuit_watch){.changed = on_link_changed, .context = egress};
    circuit_watch(circuit, &egress->circuit_watch);
}
