/* Where a customer's frame goes (RFC 7432 sections 8.3 and 11 to 13, RFC 8365 section 8.3, egress
 * protection section 5). */
#include "node/core/node.h"
#include "node/evpn/evpn.h"
#include "node/flows/ledger.h"

const char *const evpn_drop_words[] = {"no-instance", "blocked",     "not-df",   "split-horizon",
                                       "no-link",     "no-next-hop", "bfd-down", "too-long",
                                       "looped",      NULL};

static uint64_t flow_hash(const struct layer *link)
{
    const struct layer *ip = link + 1;
    uint64_t hash = evpn_hash(&link->ethernet.dst, sizeof link->ethernet.dst,
                              evpn_hash(&link->ethernet.src, sizeof link->ethernet.src, 0));
    if (!layer_is_ip(ip))
        return hash;
    uint32_t ports =
        ip[1].kind == LAYER_UDP ? (uint32_t)ip[1].udp.src_port << 16 | ip[1].udp.dst_port : 0;
    return mix_bits(ip_hash(&ip->ip.dst, ip_hash(&ip->ip.src, hash)) + ports);
}

bool evpn_frame_read(const struct layer *link, struct evpn_frame *frame)
{
    if (link->kind != LAYER_ETHERNET)
        return false;
    struct cursor cursor = link->payload;
    frame->link = link->ethernet;
    frame->hash = flow_hash(link);
    frame->payload_size = cursor_left(&cursor);
    frame->payload = cursor_take(&cursor, frame->payload_size);
    return cursor_ok(&cursor);
}

void evpn_frame_pop_vlan(struct evpn_frame *frame)
{
    struct vlan_stack *vlans = &frame->link.vlans;
    *vlans = (struct vlan_stack){{vlans->tags[1]}, (uint8_t)(vlans->count - 1)};
}

size_t evpn_frame_write(const struct evpn_frame *frame, bool tagged,
                        uint8_t bytes[LARGEST_FORWARDED_FRAME])
{
    struct writer writer = {.capacity = LARGEST_FORWARDED_FRAME};
    struct ethernet_header link = frame->link;
    writer.data = bytes;
    /* A customer's own tag stays inside the instance's. */
    if (tagged)
        link.vlans = (struct vlan_stack){
            {{.tpid = ETHERNET_VLAN, .id = frame->instance->config->vlan}, link.vlans.tags[0]},
            link.vlans.count ? 2 : 1};
    ethernet_write(&writer, &link);
    write_bytes(&writer, frame->payload, frame->payload_size);
    return writer.overflow ? 0 : writer.size;
}

void evpn_report(const struct evpn_frame *frame, enum evpn_action action, bool is_flood)
{
    const struct evpn_observer *observer = &frame->instance->evpn->observer;
    if (observer->stepped)
        observer->stepped(observer->context,
                          &(struct evpn_step){action, frame->payload, frame->payload_size,
                                              frame->packet, NULL, is_flood, false});
}

/* Whatever the role. False if no link is in use. */
static bool send_to_ce(const struct evpn_frame *frame, struct attachment *to)
{
    uint8_t bytes[LARGEST_FORWARDED_FRAME];
    size_t size = evpn_frame_write(frame, frame->instance->config->vlan, bytes);
    bool sent = to->circuit && size && circuit_send(to->circuit, frame->hash, bytes, size);
    frame->instance->evpn->counters.to_access += sent;
    return sent;
}

/* Egress protection section 5.2: the peer's per-EVI route is the backup of the segment's link. */
static void send_to_backup(const struct evpn_frame *frame, const struct attachment *to)
{
    const struct evpn_path *backup = evpn_backup_path(to);
    if (!backup) {
        evpn_report(frame, EVPN_DROP_NO_BACKUP, false);
        return;
    }
    struct evpn_offer own = evpn_own_offer(frame->instance, frame->arrival.kind);
    bool keeps_own = frame->instance->evpn->config->protection.keeps_own_service;
    evpn_tunnel_send(frame, backup,
                     (struct evpn_sending){.is_backup = true, .offer = keeps_own ? &own : NULL});
}

/* A protected frame is delivered whatever the role, since on a single-active segment the protector
 * is not yet DF. It is never bypassed again (egress protection section 5.2.1, UA-SID1). */
static void deliver_unicast(const struct evpn_frame *frame, struct attachment *to)
{
    struct evpn *evpn = frame->instance->evpn;
    bool is_protected = frame->arrival.mirrored || frame->arrival.by_bypass;
    bool open = is_protected || attachment_is_open(to, TO_CE);
    if (open && send_to_ce(frame, to)) {
        if (frame->packet)
            evpn_report(frame, is_protected && to->segment ? EVPN_PROTECTED : EVPN_DELIVERED,
                        false);
    } else if (is_protected) {
        evpn_report(frame, EVPN_DROP_SQUELCHED, false);
    } else if (evpn->config->protection.enabled && (frame->packet || to->segment)) {
        send_to_backup(frame, to);
    } else {
        evpn->counters.drops[open ? DROP_NO_LINK : DROP_NOT_DF]++;
    }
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
    if (!frame->packet || !segment)
        return false;
    const struct ip_addr *ingress = frame->arrival.by_bypass
                                        ? &segment->evpn->config->protection.peer_address
                                        : &frame->packet->src;
    return frame->arrival.split_horizon == segment->config->esi_label ||
           (uses_local_bias(frame, segment) &&
            evpn_find_member(segment->evpn, &segment->config->esi, ingress));
}

/* BUM has no link protection (SID-Hiden2). A frame for a known MAC has, even if it is flooded for
 * want of a way to that MAC. */
static void flood(const struct evpn_frame *frame, bool is_known)
{
    struct evpn *evpn = frame->instance->evpn;
    if (evpn->seams.on_flood && !evpn->seams.on_flood(frame))
        return;
    for (struct attachment *to = frame->instance->attachments; to; to = to->next) {
        if (to == frame->from || !to->circuit)
            continue;
        if (came_from(frame, to->segment)) {
            evpn->counters.drops[DROP_SPLIT_HORIZON]++;
            continue;
        }
        bool open = attachment_is_open(
            to, frame->from && uses_local_bias(frame, to->segment) ? TO_CE : FLOOD_TO_CE);
        if (open && send_to_ce(frame, to))
            continue;
        if (is_known && to->segment && evpn->config->protection.enabled)
            send_to_backup(frame, to);
        else
            evpn->counters.drops[open ? DROP_NO_LINK : DROP_NOT_DF]++;
    }
    const struct evpn_path *path = NULL;
    for (size_t position = 0; frame->from && (path = evpn_next_path(evpn, frame->instance,
                                                                    EVPN_IMET, NULL, &position));) {
        const struct evpn_segment *segment = frame->from->segment;
        const struct evpn_path *member =
            segment && !segment->shut ? evpn_find_member(evpn, &segment->config->esi, &path->pe)
                                      : NULL;
        if (member && evpn_offer_arguments_clash(&path->tunnel, &member->tunnel))
            evpn->counters.drops[DROP_SPLIT_HORIZON]++;
        else
            evpn_tunnel_send(frame, path,
                             (struct evpn_sending){.is_flood = true,
                                                   .esi_label = member ? member->esi_label : 0});
    }
}

/* Egress protection section 5.1.1: BUM for the peer is a second copy, which only a non-DF may pass
 * on. A single-homed circuit counts as DF. */
static void filter_peers_flood(const struct evpn_frame *frame)
{
    const struct evpn *evpn = frame->instance->evpn;
    bool delivered = false;
    for (struct attachment *to = frame->instance->attachments; to; to = to->next) {
        bool passes = evpn->config->protection.ndf_bias && !frame->arrival.split_horizon &&
                      to->role != DF_ROLE_DF;
        if (evpn->seams.on_filter)
            passes = evpn->seams.on_filter(to, &frame->arrival, passes);
        delivered |= passes && send_to_ce(frame, to);
    }
    evpn_report(frame, delivered ? EVPN_NDF_BIAS : EVPN_DROP_BYPASS_BUM, true);
}

/* Our own circuit on a segment; with a NULL ESI, on any. */
static struct attachment *attachment_on(const struct evpn_instance *instance, const struct esi *esi)
{
    struct attachment *attachment = instance->attachments;
    if (!esi) {
        while (attachment && !attachment->segment)
            attachment = attachment->next;
        return attachment;
    }
    const struct evpn_segment *segment = evpn_find_segment(instance->evpn, esi);
    if (!segment || !segment->circuit)
        return NULL;
    attachment = table_find(&instance->evpn->attachments_by_vlan,
                            evpn_vlan_key(segment->circuit, instance->config->vlan));
    return attachment && attachment->instance == instance ? attachment : NULL;
}

/* False if the frame has to be flooded. */
static bool send_unicast(const struct evpn_frame *frame, bool *is_known)
{
    const struct local_mac *local = evpn_find_mac(frame->instance, &frame->link.dst);
    const struct evpn_path *remote = local ? NULL : evpn_locate(frame->instance, &frame->link.dst);
    struct attachment *to = local ? local->attachment : NULL;
    if (remote)
        to = attachment_on(frame->instance, &remote->route.esi);
    *is_known = local || remote;
    if (to && to == frame->from)
        return true;
    if (to && (!frame->from || local || attachment_is_open(to, TO_CE))) {
        deliver_unicast(frame, to);
        return true;
    }
    /* What came through a tunnel never enters another. */
    if (remote && !frame->from) {
        evpn_report(frame, EVPN_DROP_UNKNOWN, false);
        return true;
    }
    const struct evpn_path *path = remote ? evpn_resolve(remote, frame->hash) : NULL;
    if (path)
        evpn_tunnel_send(frame, path, (struct evpn_sending){0});
    return path;
}

void evpn_forward(const struct evpn_frame *frame)
{
    bool is_known = false;
    if (frame->arrival.kind >= SERVICE_CROSS_CONNECT) {
        struct attachment *to = attachment_on(frame->instance, NULL);
        if (to)
            deliver_unicast(frame, to);
        else
            evpn_report(frame, EVPN_DROP_UNKNOWN, false);
        return;
    }
    /* Every PE has a copy of what was flooded, so the rules for floods hold even if we know the
     * destination. */
    if (frame->arrival.kind == SERVICE_UNICAST && !mac_is_group(&frame->link.dst) &&
        send_unicast(frame, &is_known))
        return;
    if (frame->arrival.mirrored) {
        filter_peers_flood(frame);
        return;
    }
    if (frame->packet)
        evpn_report(frame, EVPN_DELIVERED, true);
    flood(frame, is_known);
}

void evpn_receive_from_ce(void *evpn, struct circuit *circuit, const struct packet *packet)
{
    static const uint8_t link_local[] = {0x01, 0x80, 0xc2, 0x00, 0x00};
    struct evpn *self = evpn;
    const struct ethernet_header *link = &packet->layers[0].ethernet;
    uint16_t vlan = link->vlans.count ? link->vlans.tags[0].id : 0;
    struct evpn_frame frame = {
        .from = table_find(&self->attachments_by_vlan, evpn_vlan_key(circuit, vlan))};
    if (!evpn_frame_read(packet->layers, &frame) ||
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
        evpn_frame_pop_vlan(&frame);
    evpn_learn_mac(frame.from, &frame.link.src);
    evpn_forward(&frame);
}
