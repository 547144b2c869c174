#include "node/evpn/packet.h"

#include "node/core/node.h"

struct evpn_packet evpn_packet_for(const struct evpn_offer *offer, struct evpn_way way)
{
    bool bypass = way.bypass_to.family;
    struct evpn_packet packet = {.encap = offer->encap,
                                 .src = way.src,
                                 .dst = bypass ? way.bypass_to : offer->next_hop,
                                 .vni = offer->service};
    if (packet.encap == EVPN_SRV6) {
        packet.sid = sid_with_argument(offer->sid, &offer->structure, way.split_horizon);
        if (!bypass)
            packet.dst = packet.sid;
    } else if (packet.encap == EVPN_MPLS) {
        const uint32_t labels[] = {offer->context_label, offer->service, way.split_horizon};
        packet.labels = tunnel_mpls(labels, COUNT_OF(labels), false).labels;
    }
    return packet;
}

void evpn_packet_push_label(struct evpn_packet *packet, uint32_t label)
{
    struct mpls_stack below = packet->labels;
    if (packet->encap != EVPN_MPLS || !label)
        return;
    packet->labels.count = 0;
    mpls_append(&packet->labels, label, TUNNEL_DEFAULT_TTL);
    for (size_t i = 0; i < below.count; i++)
        mpls_append(&packet->labels, below.entries[i].label, below.entries[i].ttl);
}

const struct neighbor *evpn_packet_route(const struct node *node, struct evpn_packet *packet)
{
    struct fib_path hop;
    if (packet->src.family != packet->dst.family ||
        !fib_resolve(node->fib, &packet->dst, true, &hop))
        return NULL;
    evpn_packet_push_label(packet, hop.label);
    return fib_neighbor(&hop);
}

struct tunnel_header evpn_packet_tunnel(const struct evpn_packet *packet,
                                        const struct codepoints *codepoints)
{
    if (packet->encap == EVPN_VXLAN)
        return tunnel_vxlan(&packet->src, &packet->dst, codepoints->vxlan_port, packet->vni,
                            packet->entropy);
    if (packet->encap == EVPN_MPLS)
        return (struct tunnel_header){
            .kind = TUNNEL_MPLS, .labels = packet->labels, .control_word = packet->control_word};
    const struct ip_addr path[] = {packet->dst, packet->sid};
    bool hidden = !ip_equal(&packet->dst, &packet->sid);
    struct tunnel_header tunnel =
        tunnel_srv6(&packet->src, path, 1 + hidden, hidden ? SRV6_ENCAPS : SRV6_ENCAPS_RED,
                    SRV6_CARRIES_ETHERNET);
    tunnel.srv6.ip.flow_label = packet->entropy;
    return tunnel;
}

bool evpn_packet_send(const struct neighbor *neighbor, const struct evpn_packet *packet,
                      const struct codepoints *codepoints)
{
    struct tunnel_header tunnel = evpn_packet_tunnel(packet, codepoints);
    return neighbor_is_usable(neighbor) &&
           neighbor_send_tunnel(neighbor, &tunnel, packet->frame, packet->frame_size);
}

static const struct layer *read_ip_tunnel(const struct layer *ip,
                                          const struct codepoints *codepoints,
                                          struct evpn_packet *packet)
{
    const struct layer *carrier = layer_vxlan(ip);
    packet->src = ip->ip.src;
    packet->dst = ip->ip.dst;
    if (carrier) {
        packet->encap = EVPN_VXLAN;
        packet->vni = carrier->vxlan.vni;
        return carrier[-1].udp.dst_port == codepoints->vxlan_port &&
                       carrier->vxlan.flags & VXLAN_VALID_VNI
                   ? carrier
                   : NULL;
    }
    struct srv6_header header;
    carrier = layer_srv6(ip, &header);
    if (!carrier || header.upper_layer != SRV6_CARRIES_ETHERNET ||
        (header.has_srh && header.srh.inconsistent))
        return NULL;
    packet->encap = EVPN_SRV6;
    packet->sid =
        header.has_srh && header.srh.segments_left ? *srv6_last_segment(&header) : packet->dst;
    return carrier;
}

const struct layer *evpn_packet_of(const struct packet *decoded,
                                   const struct codepoints *codepoints, struct evpn_packet *packet)
{
    const struct layer *network = &decoded->layers[decoded->count > 0];
    const struct layer *carrier = NULL;
    *packet = (struct evpn_packet){.encap = EVPN_MPLS};
    if (network->kind == LAYER_MPLS && decoded->layers[0].carries == ETHERNET_MPLS) {
        packet->labels = network->labels;
        carrier = mpls_find_roles(&packet->labels).gal_count ? NULL : network;
    } else if (layer_is_ip(network) && !network->ip.length_wrong) {
        carrier = read_ip_tunnel(network, codepoints, packet);
    }
    if (!carrier)
        return NULL;
    struct cursor cursor = carrier->payload;
    packet->frame_size = cursor_left(&cursor);
    packet->frame = cursor_take(&cursor, packet->frame_size);
    return cursor_ok(&cursor) && packet->frame_size > 2 * sizeof(struct mac_addr) ? carrier : NULL;
}

struct text evpn_packet_text(const struct evpn_packet *packet)
{
    if (packet->encap == EVPN_MPLS)
        return text_format("labels %s", mpls_text(&packet->labels).s);
    if (packet->encap == EVPN_VXLAN)
        return text_format("VNI %u at %s", packet->vni, ip_text(&packet->dst).s);
    if (ip_equal(&packet->dst, &packet->sid))
        return text_format("SID %s", ip_text(&packet->sid).s);
    return text_format("SID %s via %s", ip_text(&packet->sid).s, ip_text(&packet->dst).s);
}
