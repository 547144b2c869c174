#include "node/egress/packet.h"

#include "node/core/node.h"
#include "wire/srv6.h"
#include "wire/vxlan.h"

enum { TUNNEL_TTL = 64 };

struct egress_packet egress_packet_for(const struct egress_config *config,
                                       const struct egress_offer *offer, struct egress_way way)
{
    const struct egress_pe_config *own = &config->pes[way.from];
    bool bypass = way.bypass_to.family;
    struct egress_packet packet = {.encap = config->encap,
                                   .src = bypass ? own->source : own->address,
                                   .dst = bypass ? way.bypass_to : offer->next_hop,
                                   .vni = offer->service};
    if (packet.encap == EVPN_SRV6) {
        packet.sid = sid_with_argument(offer->sid, &offer->structure, way.split_horizon);
        if (!bypass)
            packet.dst = packet.sid;
    }
    const uint32_t labels[] = {egress_label_to(config, &packet.dst), offer->context_label,
                               offer->service, way.split_horizon};
    for (size_t i = 0; packet.encap == EVPN_MPLS && i < COUNT_OF(labels); i++)
        if (labels[i])
            mpls_append(&packet.labels, labels[i], TUNNEL_TTL);
    return packet;
}

static void write_vxlan(struct writer *writer, const struct egress_packet *packet,
                        const struct codepoints *codepoints)
{
    struct ip_header ip = ip_header_for(&packet->src, &packet->dst, PROTOCOL_UDP);
    struct udp_header udp = {.src_port = FIRST_DYNAMIC_PORT + packet->entropy % DYNAMIC_PORTS,
                             .dst_port = codepoints->vxlan_port,
                             .checksum_pinned = packet->dst.family == IPV4};
    ip.ttl = TUNNEL_TTL;
    ip.dscp = 0;
    size_t ip_start = ip_begin(writer, &ip);
    size_t udp_start = udp_begin(writer, &udp);
    vxlan_write(writer, &(struct vxlan_header){.flags = VXLAN_VALID_VNI, .vni = packet->vni});
    write_bytes(writer, packet->frame, packet->frame_size);
    udp_finish(writer, &ip, &udp, udp_start);
    ip_finish(writer, &ip, ip_start);
}

static void write_srv6(struct writer *writer, const struct egress_packet *packet)
{
    const struct ip_addr path[] = {packet->dst, packet->sid};
    bool hidden = !ip_equal(&packet->dst, &packet->sid);
    struct srv6_header header =
        srv6_encapsulation(&packet->src, path, 1 + hidden, hidden ? SRV6_ENCAPS : SRV6_ENCAPS_RED,
                           SRV6_CARRIES_ETHERNET);
    header.ip.flow_label = packet->entropy;
    srv6_write(writer, &header, packet->frame, packet->frame_size);
}

void egress_packet_write(struct writer *writer, struct ethernet_header link,
                         const struct egress_packet *packet, const struct codepoints *codepoints)
{
    link.type = packet->encap == EVPN_MPLS ? ETHERNET_MPLS : ethernet_type_for(&packet->dst);
    ethernet_write(writer, &link);
    if (packet->encap == EVPN_VXLAN) {
        write_vxlan(writer, packet, codepoints);
    } else if (packet->encap == EVPN_SRV6) {
        write_srv6(writer, packet);
    } else {
        mpls_write(writer, &packet->labels);
        write_bytes(writer, packet->frame, packet->frame_size);
    }
}

static bool read_vxlan(struct cursor *cursor, const struct ip_header *ip,
                       const struct codepoints *codepoints, struct egress_packet *packet)
{
    struct udp_header udp;
    struct vxlan_header vxlan;
    udp_read(cursor, ip, &udp);
    vxlan_read(cursor, &vxlan);
    packet->encap = EVPN_VXLAN;
    packet->vni = vxlan.vni;
    return udp.dst_port == codepoints->vxlan_port && vxlan.flags & VXLAN_VALID_VNI;
}

static bool read_ip(struct cursor *cursor, uint8_t family, const struct codepoints *codepoints,
                    struct egress_packet *packet)
{
    struct cursor start = *cursor;
    struct ip_header ip;
    if (!ip_read(cursor, family, &ip) || ip_is_fragment(&ip) || ip.length_wrong)
        return false;
    packet->src = ip.src;
    packet->dst = ip.dst;
    if (ip.protocol == PROTOCOL_UDP)
        return read_vxlan(cursor, &ip, codepoints, packet);
    struct srv6_header header;
    *cursor = start;
    if (family != IPV6 || !srv6_read(cursor, &header) ||
        header.upper_layer != SRV6_CARRIES_ETHERNET || (header.has_srh && header.srh.inconsistent))
        return false;
    packet->encap = EVPN_SRV6;
    packet->sid = header.has_srh && header.srh.segments_left ? *srv6_last_segment(&header) : ip.dst;
    return true;
}

bool egress_packet_read(const struct timed_frame *raw, const struct codepoints *codepoints,
                        struct egress_packet *packet)
{
    struct cursor cursor = cursor_over(raw->data, raw->size, raw->wire_size);
    struct ethernet_header link;
    bool known = false;
    ethernet_read(&cursor, &link);
    *packet = (struct egress_packet){.encap = EVPN_MPLS};
    if (link.type == ETHERNET_MPLS)
        known = mpls_read(&cursor, &packet->labels) && !mpls_find_roles(&packet->labels).gal_count;
    else if (link.type == ETHERNET_IPV4 || link.type == ETHERNET_IPV6)
        known = read_ip(&cursor, link.type == ETHERNET_IPV4 ? IPV4 : IPV6, codepoints, packet);
    packet->frame_size = cursor_left(&cursor);
    packet->frame = cursor_take(&cursor, packet->frame_size);
    return known && cursor_ok(&cursor) && packet->frame_size > 2 * sizeof(struct mac_addr);
}

bool egress_packet_send(const struct adjacency *hop, const struct egress_packet *packet,
                        const struct codepoints *codepoints)
{
    uint8_t bytes[LARGEST_FORWARDED_FRAME];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    if (!hop || !interface_is_up(hop->interface) || !hop->neighbor->resolved)
        return false;
    egress_packet_write(&writer, interface_link_to(hop->interface, &hop->neighbor->mac), packet,
                        codepoints);
    if (!writer.overflow)
        interface_send(hop->interface, bytes, writer.size);
    return !writer.overflow;
}

struct text egress_packet_text(const struct egress_packet *packet)
{
    if (packet->encap == EVPN_MPLS)
        return text_format("labels %s", mpls_text(&packet->labels).s);
    if (packet->encap == EVPN_VXLAN)
        return text_format("VNI %u at %s", packet->vni, ip_text(&packet->dst).s);
    if (ip_equal(&packet->dst, &packet->sid))
        return text_format("SID %s", ip_text(&packet->sid).s);
    return text_format("SID %s via %s", ip_text(&packet->sid).s, ip_text(&packet->dst).s);
}

struct interface *egress_port_to(const struct node *node, enum place place)
{
    const struct egress_link *link =
        egress_link_between(node->config->egress, (enum place)node->config->place, place);
    for (size_t i = 0; link && i < node->config->port_count; i++)
        if (strcmp(node->config->ports[i].name, link->name) == 0)
            return &node->interfaces[i];
    return NULL;
}

struct adjacency *egress_hop_to(struct node *node, enum place place)
{
    const struct egress_link *link =
        egress_link_between(node->config->egress, (enum place)node->config->place, place);
    if (!link || place_is_ce(link->ends[0]))
        return NULL;
    return forwarder_adjacency(&node->forwarder, egress_port_to(node, place),
                               &link->addresses[link->ends[1] == place].address);
}
