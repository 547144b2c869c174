/* Frames between PEs, over VXLAN (RFC 7348, RFC 8365) and MPLS (RFC 7432). */
#include "base/memory.h"
#include "node/core/node.h"

enum { TUNNEL_TTL = 64, CONTROL_WORD_SIZE = 4 };

static void wrap_vxlan(struct writer *writer, struct ethernet_header link,
                       const struct tunnel *tunnel, UNUSED uint32_t esi_label,
                       const struct evpn_frame *frame)
{
    const struct evpn *evpn = frame->instance->evpn;
    struct ip_header ip = ip_header_for(&evpn->address, &tunnel->pe, PROTOCOL_UDP);
    struct udp_header udp = {.src_port =
                                 (uint16_t)(FIRST_DYNAMIC_PORT + frame->hash % DYNAMIC_PORTS),
                             .dst_port = evpn->codepoints->vxlan_port,
                             .checksum_pinned = tunnel->pe.family == IPV4};
    ip.ttl = TUNNEL_TTL;
    ip.dscp = 0;
    link.type = ethernet_type_for(&tunnel->pe);
    ethernet_write(writer, &link);
    size_t ip_start = ip_begin(writer, &ip);
    size_t udp_start = udp_begin(writer, &udp);
    vxlan_write(writer, &(struct vxlan_header){.flags = VXLAN_VALID_VNI, .vni = tunnel->service});
    evpn_frame_write(writer, frame);
    udp_finish(writer, &ip, &udp, udp_start);
    ip_finish(writer, &ip, ip_start);
}

static bool unwrap_vxlan(struct evpn *evpn, uint16_t ethertype, struct cursor *cursor,
                         struct evpn_frame *frame)
{
    struct ip_header ip;
    struct udp_header udp;
    struct vxlan_header vxlan;
    if (ethertype != ethernet_type_for(&evpn->address) ||
        !ip_read(cursor, evpn->address.family, &ip) || ip.protocol != PROTOCOL_UDP ||
        ip_is_fragment(&ip) || !ip_equal(&ip.dst, &evpn->address))
        return false;
    udp_read(cursor, &ip, &udp);
    vxlan_read(cursor, &vxlan);
    if (!cursor_ok(cursor) || udp.dst_port != evpn->codepoints->vxlan_port ||
        !(vxlan.flags & VXLAN_VALID_VNI))
        return false;
    frame->instance =
        table_find(&evpn->instances_by_service, evpn_service_key(EVPN_VXLAN, vxlan.vni));
    frame->source_pe = ip.src;
    return frame->instance;
}

static void wrap_mpls(struct writer *writer, struct ethernet_header link,
                      const struct tunnel *tunnel, uint32_t esi_label,
                      const struct evpn_frame *frame)
{
    uint32_t labels[] = {evpn_next_hop(frame->instance->evpn, tunnel)->lsp_label, tunnel->service,
                         esi_label};
    struct mpls_stack stack = {0};
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        if (labels[i])
            mpls_append(&stack, labels[i], TUNNEL_TTL);
    link.type = ETHERNET_MPLS;
    ethernet_write(writer, &link);
    mpls_write(writer, &stack);
    write_zeros(writer, frame->instance->config->control_word ? CONTROL_WORD_SIZE : 0);
    evpn_frame_write(writer, frame);
}

/* Whatever lies above the first of our labels is taken for transport. */
static bool unwrap_mpls(struct evpn *evpn, uint16_t ethertype, struct cursor *cursor,
                        struct evpn_frame *frame)
{
    struct mpls_stack stack;
    if (ethertype != ETHERNET_MPLS || !mpls_read(cursor, &stack))
        return false;
    for (const struct mpls_entry *entry = stack.entries; entry < stack.entries + stack.count;
         entry++) {
        if (entry->label == LABEL_GAL)
            return false;
        if (entry->label == LABEL_ENTROPY_INDICATOR) {
            entry += entry + 1 < stack.entries + stack.count;
        } else if (frame->instance && !frame->source_segment) {
            frame->source_segment = table_find(&evpn->segments_by_label, entry->label);
        } else if (!frame->instance) {
            frame->instance =
                table_find(&evpn->instances_by_service, evpn_service_key(EVPN_MPLS, entry->label));
            frame->flooded = frame->instance && entry->label != frame->instance->config->service;
        }
    }
    if (frame->instance && frame->instance->config->control_word)
        cursor_take(cursor, CONTROL_WORD_SIZE);
    return frame->instance;
}

const struct encapsulation encapsulations[EVPN_ENCAPS] = {
    [EVPN_VXLAN] = {true, BGP_TUNNEL_VXLAN, wrap_vxlan, unwrap_vxlan},
    [EVPN_MPLS] = {false, 0, wrap_mpls, unwrap_mpls},
    [EVPN_SRV6] = {false, 0, NULL, NULL}, /* only by the detour `carry` */

};

const struct next_hop *evpn_next_hop(struct evpn *evpn, const struct tunnel *tunnel)
{
    uint64_t key = ip_hash(&tunnel->pe, 0);
    struct next_hop *hop = NULL;
    for (size_t position = 0; (hop = table_next(&evpn->next_hops, key, &position));)
        if (ip_equal(&hop->pe, &tunnel->pe))
            return hop;
    hop = allocate(1, sizeof *hop);
    hop->pe = tunnel->pe;
    struct route way;
    if (bgp_config_reach(evpn->node->config, &tunnel->pe, ENCAP_MPLS, &way))
        hop->neighbor =
            interface_resolve(&evpn->node->interfaces[way.port], &way.next_hop, &way.link_ip, NULL);
    for (size_t i = 0; i < evpn->config->lsp_count; i++)
        if (ip_equal(&evpn->config->lsps[i].pe, &tunnel->pe))
            hop->lsp_label = evpn->config->lsps[i].label;
    table_insert(&evpn->next_hops, key, hop);
    return hop;
}

void evpn_tunnel_send(const struct tunnel *tunnel, uint32_t esi_label, bool flooded,
                      const struct evpn_frame *frame)
{
    struct evpn *evpn = frame->instance->evpn;
    if (evpn->detours.carry) {
        evpn->detours.carry(evpn->detours.context, tunnel, esi_label, flooded, frame);
        return;
    }
    const struct neighbor *neighbor = evpn_next_hop(evpn, tunnel)->neighbor;
    if (!neighbor || !neighbor->resolved || !interface_is_up(neighbor->interface)) {
        evpn->counters.drops[DROP_NO_NEXT_HOP]++;
        return;
    }
    /* EVPN BFD section 4: data waits until the session is Up. */
    if (frame->instance->config->has_bfd &&
        route_bfd_liveness(evpn->node->route_bfd, &tunnel->pe,
                           flooded ? TRAFFIC_INGRESS_REPLICATION : TRAFFIC_UNICAST) == PE_DOWN) {
        evpn->counters.drops[DROP_BFD_DOWN]++;
        return;
    }
    uint8_t bytes[EVPN_LARGEST_FRAME];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    encapsulations[tunnel->encap].wrap(
        &writer, interface_link_to(neighbor->interface, &neighbor->mac), tunnel, esi_label, frame);
    if (writer.overflow) {
        evpn->counters.drops[DROP_TOO_LONG]++;
        return;
    }
    evpn->counters.to_core++;
    interface_send(neighbor->interface, bytes, writer.size);
}

bool evpn_hear_core(struct evpn *evpn, const struct timed_frame *raw)
{
    struct cursor start = cursor_over(raw->data, raw->size, raw->wire_size);
    struct ethernet_header link;
    ethernet_read(&start, &link);
    for (size_t encap = 0; encap < EVPN_ENCAPS; encap++) {
        struct cursor cursor = start;
        struct evpn_frame frame = {0};
        if (!encapsulations[encap].unwrap ||
            !encapsulations[encap].unwrap(evpn, link.type, &cursor, &frame) ||
            !evpn_frame_read(&cursor, &frame))
            continue;
        evpn->counters.from_core++;
        flow_ledger_note(evpn->node->ledger, evpn->node, "core", FLOW_PRIMARY, frame.payload,
                         frame.payload_size);
        /* Some PEs keep the tag of a VLAN-based service, for us to translate (RFC 7432
         * section 6.1). */
        if (frame.link.vlans.count && frame.link.vlans.tags[0].id == frame.instance->config->vlan)
            frame.link.vlans = (struct vlan_stack){{frame.link.vlans.tags[1]},
                                                   (uint8_t)(frame.link.vlans.count - 1)};
        if (evpn->seams.on_arrival)
            evpn->seams.on_arrival(&frame);
        evpn_forward(&frame);
        return true;
    }
    return false;
}
