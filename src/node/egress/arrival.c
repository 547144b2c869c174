/* Finds what a packet from the core asks of a PE. */
#include "node/core/node.h"
#include "node/egress/egress.h"

enum { IPV6_EXPLICIT_NULL = 2 };

static const struct egress_pe_config *peer_of(const struct egress *egress)
{
    return place_is_in_group(egress->place) ? &egress->config->pes[place_peer(egress->place)]
                                            : NULL;
}

static bool is_bypass_end(const struct egress *egress, const struct ip_addr *ip)
{
    return place_is_in_group(egress->place) &&
           ip_equal(ip, &egress->config->pes[egress->place].source);
}

/* V1 and V2: a packet needs a tunnel with its two addresses. */
static bool look_up_tunnel(const struct egress *egress, const struct egress_packet *packet,
                           struct arrival *arrival)
{
    const struct egress_pe_config *peer = peer_of(egress);
    bool from_remote = prefix_table_match(&egress->remotes, &packet->src);
    bool from_peer = peer && (ip_equal(&packet->src, &egress->bypass_to) ||
                              ip_equal(&packet->src, &peer->address));
    arrival->mirrored = peer && ip_equal(&packet->dst, &peer->address);
    arrival->by_bypass = is_bypass_end(egress, &packet->dst);
    if (packet->vni != egress->config->vni)
        return false;
    if (arrival->mirrored || arrival->by_bypass)
        return arrival->mirrored ? from_remote : from_peer;
    return ip_equal(&packet->dst, &egress->config->pes[egress->place].address) &&
           (from_remote || from_peer);
}

static bool look_up_sid(const struct egress *egress, const struct egress_packet *packet,
                        struct arrival *arrival)
{
    /* Both of our addresses act as End. Only the peer has cause to hide a SID behind one. */
    arrival->by_bypass = !ip_equal(&packet->dst, &packet->sid) && place_is_in_group(egress->place);
    if (!ip_equal(&packet->dst, &packet->sid) &&
        egress_owner_of(egress->config, &packet->dst) != egress->place)
        return false;
    const struct mirror *mirror = prefix_table_match(&egress->mirrors, &packet->sid);
    if (mirror) {
        arrival->mirrored = true;
        arrival->kind = mirror->kind;
        arrival->split_horizon = (uint32_t)sid_argument(&packet->sid, &mirror->offer.structure);
        return true;
    }
    for (arrival->kind = 0; arrival->kind <= SERVICE_VLAN_CROSS_CONNECT; arrival->kind++) {
        struct egress_offer own = egress_own_offer(egress, arrival->kind);
        struct ip_prefix prefix = egress_offer_sid_prefix(&own);
        if (prefix_contains(&prefix, &packet->sid)) {
            arrival->split_horizon = (uint32_t)sid_argument(&packet->sid, &own.structure);
            return arrival->kind <= SERVICE_FLOOD ||
                   (own.behavior == egress->config->behavior && place_is_in_group(egress->place));
        }
    }
    return false;
}

/* The PLR may have popped the transport label, so the context label alone decides the space. */
static bool look_up_labels(const struct egress *egress, const struct egress_packet *packet,
                           struct arrival *arrival)
{
    const struct egress_pe_config *own = &egress->config->pes[egress->place],
                                  *peer = peer_of(egress);
    uint32_t labels[MAX_LABELS + 3] = {0};
    size_t count = 0;
    bool for_peer = false;
    for (size_t i = 0; i < packet->labels.count; i++) {
        uint32_t label = packet->labels.entries[i].label;
        bool to_peer = !count && peer && label == peer->lsp_label;
        bool by_bypass = !count && peer && label == own->bypass_label;
        for_peer |= to_peer;
        arrival->by_bypass |= by_bypass;
        if (label == LABEL_ENTROPY_INDICATOR)
            i++;
        else if (label > IPV6_EXPLICIT_NULL && !to_peer && !by_bypass &&
                 (count || label != own->lsp_label))
            labels[count++] = label;
    }
    struct ip_prefix key = egress_label_key(labels[0], labels[1]);
    const struct mirror *mirror = prefix_table_get(&egress->mirrors, &key);
    const uint32_t *service = labels + (mirror || labels[0] == own->context_label);
    arrival->split_horizon = service[1];
    arrival->mirrored = mirror;
    if (mirror)
        arrival->kind = mirror->kind;
    else if (*service == own->bum_label)
        arrival->kind = SERVICE_FLOOD;
    return mirror || (!for_peer && (*service == own->label || *service == own->bum_label));
}

bool egress_look_up(const struct egress *egress, const struct egress_packet *packet,
                    struct arrival *arrival)
{
    *arrival = (struct arrival){0};
    if (packet->encap != egress->config->encap)
        return false;
    if (packet->encap == EVPN_VXLAN)
        return look_up_tunnel(egress, packet, arrival);
    return packet->encap == EVPN_SRV6 ? look_up_sid(egress, packet, arrival)
                                      : look_up_labels(egress, packet, arrival);
}
