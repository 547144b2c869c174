#include "wire/data_packet.h"

enum { DEEPEST_TUNNEL = 4 };

/* A label stack does not say what it carries, so a guess counts only if its headers are valid. */
static const struct layer *open_labels(const struct layer *mpls)
{
    const struct layer *inner = mpls[1].kind == LAYER_CONTROL_WORD ? &mpls[2] : &mpls[1];
    if (inner->kind == LAYER_ETHERNET)
        return inner->carries == ETHERNET_ARP || layer_is_valid_ip(&inner[1]) ? inner : NULL;
    return layer_is_valid_ip(inner) ? inner : NULL;
}

/* If a tunnel begins at this layer, returns the first layer that it carries. */
static const struct layer *open_tunnel(const struct layer *layer)
{
    if (layer->kind == LAYER_MPLS)
        return open_labels(layer);
    const struct layer *vxlan = layer_vxlan(layer);
    if (vxlan)
        return vxlan->vxlan.flags & VXLAN_VALID_VNI ? &vxlan[1] : NULL;
    if (layer->kind != LAYER_IPV6)
        return NULL;
    const struct layer *last = layer[1].kind == LAYER_SRH ? &layer[1] : layer;
    bool is_srv6 = last->carries == SRV6_CARRIES_ETHERNET || last->carries == SRV6_CARRIES_IPV4 ||
                   last->carries == SRV6_CARRIES_IPV6;
    return is_srv6 ? &last[1] : NULL;
}

static void keep_carrier(struct data_packet *packet, const struct layer *layer)
{
    const struct layer *vxlan = layer_vxlan(layer);
    packet->carrier_layer = layer;
    if (layer->kind == LAYER_MPLS) {
        packet->carrier = TUNNEL_MPLS;
        packet->labels = layer->labels;
    } else if (vxlan) {
        packet->carrier = TUNNEL_VXLAN;
        packet->outer.ip = layer->ip;
        packet->vni = vxlan->vxlan.vni;
    } else {
        packet->carrier = TUNNEL_SRV6;
        layer_srv6(layer, &packet->outer);
    }
}

bool data_packet_from_layers(struct data_packet *packet, const struct layer *first)
{
    const struct layer *layer = first, *carrier = NULL, *inner = NULL;
    for (int depth = 0; depth < DEEPEST_TUNNEL && (inner = open_tunnel(layer)); depth++) {
        carrier = layer;
        layer = inner;
    }
    *packet = (struct data_packet){.bridged = carrier && layer->kind == LAYER_ETHERNET};
    if (carrier) {
        keep_carrier(packet, carrier);
        packet->outer_ttl =
            first->kind == LAYER_MPLS ? first->labels.entries[0].ttl : first->ip.ttl;
    }
    if (packet->bridged) {
        packet->inner_link = layer->ethernet;
        packet->body = layer->payload;
        if (layer->carries != ETHERNET_IPV4 && layer->carries != ETHERNET_IPV6)
            return true;
        layer++;
    }
    if (!layer_is_ip(layer))
        return false;
    packet->ip = layer->ip;
    packet->body = layer->payload;
    packet->is_test = layer_test_payload(layer, &packet->test);
    return true;
}

const struct ip_addr *data_packet_target(const struct data_packet *packet)
{
    return srv6_last_segment(&packet->outer);
}

bool data_packet_floods(const struct data_packet *packet)
{
    return mac_is_group(&packet->inner_link.dst) ||
           (packet->ip.dst.family && ip_is_group(&packet->ip.dst));
}
