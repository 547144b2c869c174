/* Where a customer's frame goes (RFC 7432 sections 8.3 and 11 to 13, RFC 8365 section 8.3). */
#include "node/core/node.h"

const char *const evpn_drop_words[] = {"no-instance", "blocked",     "not-df",   "split-horizon",
                                       "no-link",     "no-next-hop", "bfd-down", "too-long",
                                       "looped",      NULL};

bool evpn_frame_read(struct cursor *cursor, struct evpn_frame *frame)
{
    ethernet_read(cursor, &frame->link);
    frame->payload_size = cursor_left(cursor);
    frame->payload = cursor_take(cursor, frame->payload_size);
    return cursor_ok(cursor);
}

void evpn_frame_write(struct writer *writer, const struct evpn_frame *frame)
{
    ethernet_write(writer, &frame->link);
    write_bytes(writer, frame->payload, frame->payload_size);
}

static uint64_t flow_hash(const struct evpn_frame *frame)
{
    uint64_t hash = evpn_hash(&frame->link.dst, sizeof frame->link.dst,
                              evpn_hash(&frame->link.src, sizeof frame->link.src, 0));
    struct cursor cursor = cursor_over(frame->payload, frame->payload_size, 0);
    struct ip_header ip;
    if ((frame->link.type != ETHERNET_IPV4 && frame->link.type != ETHERNET_IPV6) ||
        !ip_read(&cursor, frame->link.type == ETHERNET_IPV4 ? IPV4 : IPV6, &ip))
        return hash;
    uint32_t ports = ip.protocol == PROTOCOL_UDP && !ip_is_fragment(&ip) ? read_u32(&cursor) : 0;
    return mix_bits(ip_hash(&ip.dst, ip_hash(&ip.src, hash)) + ports);
}

bool evpn_deliver(const struct evpn_frame *frame, struct attachment *attachment)
{
    const struct instance_config *config = frame->instance->config;
    struct evpn_frame tagged = *frame;
    struct vlan_stack *vlans = &tagged.link.vlans;
    if (config->vlan) {
        /* A customer's own tag stays inside the instance's. */
        *vlans = (struct vlan_stack){{{.tpid = ETHERNET_VLAN, .id = config->vlan}, vlans->tags[0]},
                                     vlans->count ? 2 : 1};
    }
    uint8_t bytes[EVPN_LARGEST_FRAME];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    evpn_frame_write(&writer, &tagged);
    bool sent = attachment->circuit && !writer.overflow &&
                circuit_send(attachment->circuit, frame->hash, bytes, writer.size);
    frame->instance->evpn->counters.to_access += sent;
    return sent;
}

static void deliver_if_open(const struct evpn_frame *frame, struct attachment *attachment,
                            bool open)
{
    struct evpn *evpn = frame->instance->evpn;
    enum evpn_drop reason = open ? DROP_NO_LINK : DROP_NOT_DF;
    if (open && evpn_deliver(frame, attachment))
        return;
    if (!evpn->detours.undeliverable ||
        !evpn->detours.undeliverable(evpn->detours.context, frame, attachment, reason))
        evpn->counters.drops[reason]++;
}

/* Local bias rests on the ingress PE delivering to the segment itself, as only an all-active one
 * can. */
static bool uses_local_bias(const struct evpn_frame *frame, const struct evpn_segment *segment)
{
    return segment && segment->config->mode == SEGMENT_ALL_ACTIVE &&
           frame->instance->config->encap == EVPN_VXLAN;
}

static bool came_from(const struct evpn_frame *frame, const struct evpn_segment *segment)
{
    if (frame->from || !segment)
        return false;
    return frame->source_segment == segment ||
           (uses_local_bias(frame, segment) &&
            evpn_find_member(segment->evpn, &segment->config->esi, &frame->source_pe));
}

static void flood(const struct evpn_frame *frame)
{
    struct evpn *evpn = frame->instance->evpn;
    for (struct attachment *to = frame->instance->attachments; to; to = to->next) {
        if (to == frame->from || !to->circuit)
            continue;
        if (came_from(frame, to->segment))
            evpn->counters.drops[DROP_SPLIT_HORIZON]++;
        else
            deliver_if_open(
                frame, to,
                attachment_is_open(
                    to, frame->from && uses_local_bias(frame, to->segment) ? TO_CE : FLOOD_TO_CE));
    }
    const struct evpn_path *path = NULL;
    for (size_t position = 0; frame->from && (path = evpn_next_path(evpn, frame->instance,
                                                                    EVPN_IMET, NULL, &position));) {
        const struct evpn_segment *segment = frame->from->segment;
        const struct evpn_path *member =
            segment ? evpn_find_member(evpn, &segment->config->esi, &path->tunnel.pe) : NULL;
        if (member && egress_offer_arguments_clash(&path->tunnel.offer, &member->tunnel.offer))
            evpn->counters.drops[DROP_SPLIT_HORIZON]++;
        else
            evpn_tunnel_send(&path->tunnel, member ? member->esi_label : 0, true, frame);
    }
}

/* Our own way to a segment on which another PE has learnt the MAC. */
static struct attachment *attachment_on(const struct evpn_instance *instance, const struct esi *esi)
{
    const struct evpn_segment *segment = evpn_find_segment(instance->evpn, esi);
    if (!segment || !segment->circuit)
        return NULL;
    struct attachment *attachment =
        table_find(&instance->evpn->attachments_by_vlan,
                   evpn_vlan_key(segment->circuit, instance->config->vlan));
    return attachment && attachment->instance == instance ? attachment : NULL;
}

/* False if the destination is unknown. */
static bool send_known(const struct evpn_frame *frame)
{
    const struct local_mac *local = evpn_find_mac(frame->instance, &frame->link.dst);
    const struct evpn_path *remote = local ? NULL : evpn_locate(frame->instance, &frame->link.dst);
    struct attachment *to = local ? local->attachment : NULL;
    if (remote)
        to = attachment_on(frame->instance, &remote->route.esi);
    if (to && to == frame->from)
        return true;
    if (to && (!frame->from || local || attachment_is_open(to, TO_CE))) {
        deliver_if_open(frame, to, attachment_is_open(to, TO_CE));
        return true;
    }
    /* What came through a tunnel never enters another. */
    const struct tunnel *tunnel = remote && frame->from ? evpn_resolve(remote, frame->hash) : NULL;
    if (tunnel)
        evpn_tunnel_send(tunnel, 0, false, frame);
    return tunnel || (remote && !frame->from);
}

void evpn_forward(struct evpn_frame *frame)
{
    struct evpn *evpn = frame->instance->evpn;
    frame->hash = flow_hash(frame);
    if (evpn->detours.forward && evpn->detours.forward(evpn->detours.context, frame))
        return;
    /* Every PE has a copy of what was flooded, so the rules for floods hold even if we know the
     * destination. */
    if (mac_is_group(&frame->link.dst) || frame->flooded || !send_known(frame))
        flood(frame);
}

void evpn_hear_access(void *evpn, struct circuit *circuit, const struct ethernet_header *link,
                      const struct timed_frame *raw)
{
    static const uint8_t link_local[] = {0x01, 0x80, 0xc2, 0x00, 0x00};
    struct evpn *self = evpn;
    struct cursor cursor = cursor_over(raw->data, raw->size, raw->wire_size);
    uint16_t vlan = link->vlans.count ? link->vlans.tags[0].id : 0;
    struct evpn_frame frame = {
        .from = table_find(&self->attachments_by_vlan, evpn_vlan_key(circuit, vlan))};
    if (!evpn_frame_read(&cursor, &frame) ||
        (memcmp(&link->dst, link_local, sizeof link_local) == 0 && link->dst.bytes[5] < 0x10))
        return;
    self->counters.from_access++;
    if (!frame.from || !attachment_is_open(frame.from, FROM_CE)) {
        self->counters.drops[frame.from ? DROP_BLOCKED : DROP_NO_INSTANCE]++;
        return;
    }
    if (flow_ledger_note(self->node->ledger, self->node, "access", FLOW_PRIMARY, frame.payload,
                         frame.payload_size)) {
        self->counters.drops[DROP_LOOPED]++;
        return;
    }
    frame.instance = frame.from->instance;
    if (link->vlans.count)
        frame.link.vlans =
            (struct vlan_stack){{link->vlans.tags[1]}, (uint8_t)(link->vlans.count - 1)};
    evpn_learn_mac(frame.from, &frame.link.src);
    evpn_forward(&frame);
}
