/* A packet's way through a PE. Where RFC 8986 sends an ICMP error, it is only dropped and counted.
 */
#include "base/random.h"
#include "node/l3vpn/l3vpn.h"

enum { FLOW_LABELS = 0xfffff };

const char *l3vpn_action_name(enum l3vpn_action action)
{
    static const char *const names[L3VPN_ACTION_COUNT] = {"to_ce",
                                                          "to_pe",
                                                          "to_backup",
                                                          "drop_rerouted",
                                                          "drop_no_backup",
                                                          "drop_no_route",
                                                          "drop_hop_limit",
                                                          "drop_unknown_sid",
                                                          "drop_segments_left",
                                                          "drop_upper_layer"};
    return names[action];
}

/* RFC 8986 sections 5.1 and 5.2 */
static enum l3vpn_action tunnel(struct l3vpn_pe *pe, struct l3vpn_step *step,
                                const struct vpn_path *path, bool is_backup)
{
    const struct ip_header *inner = &step->packet->header;
    bool reroutes = is_backup && path->sids.reroute_sid.family;
    struct l3vpn_tunnelling tunnelling = {path, is_backup,
                                          reroutes ? path->sids.reroute_sid : path->sids.sid,
                                          (uint8_t)(inner->ttl - 1)};
    unsigned copies = pe->seams.on_tunnel ? pe->seams.on_tunnel(&tunnelling) : 1;
    struct tunnel_header outer =
        tunnel_srv6(&pe->config->source, &tunnelling.sid, 1, pe->config->encaps,
                    srv6_upper_layer_for(inner->dst.family));
    outer.srv6.ip.dscp = inner->dscp;
    outer.srv6.ip.flow_label =
        (uint32_t)(ip_hash(&inner->dst, ip_hash(&inner->src, 0)) % FLOW_LABELS) + 1;
    uint8_t bytes[LARGEST_FORWARDED_FRAME];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    ip_packet_write(&writer, step->packet, tunnelling.inner_ttl);
    step->sent_to = tunnelling.sid;
    while (copies-- > 0)
        if (writer.overflow ||
            forwarder_send(pe->node, &outer, bytes, writer.size) >= DROPPED_NO_ROUTE)
            return L3VPN_DROP_NO_ROUTE;
    return is_backup ? L3VPN_TO_BACKUP : L3VPN_TO_PE;
}

/* The Reroute draft's section 4, from S05 on. */
static enum l3vpn_action follow(struct l3vpn_pe *pe, struct l3vpn_step *step,
                                const struct vpn_route *route, bool was_rerouted)
{
    if (!route)
        return L3VPN_DROP_NO_ROUTE;
    const struct site *site = step->site = route->site;
    uint8_t ttl = step->packet->header.ttl;
    if (ttl <= 1)
        return L3VPN_DROP_HOP_LIMIT;
    if (!site)
        return tunnel(pe, step, route->paths, false);
    if (!site->ce_link->known_down && (!site->ce || site->ce->resolved)) {
        step->sent_to = site->config->ce;
        if (site->ce)
            neighbor_send_ip(site->ce, step->packet, ttl - 1);
        return L3VPN_TO_CE;
    }
    if (was_rerouted)
        return L3VPN_DROP_REROUTED;
    return route->paths && site->config->has_backup ? tunnel(pe, step, route->paths, true)
                                                    : L3VPN_DROP_NO_BACKUP;
}

static void report(struct l3vpn_pe *pe, const struct l3vpn_step *step)
{
    pe->counts[step->action]++;
    if (pe->watcher.stepped)
        pe->watcher.stepped(pe->watcher.context, step);
}

/* RFC 8986 sections 4.4 to 4.8 */
static enum l3vpn_action terminate(struct l3vpn_pe *pe, struct l3vpn_step *step,
                                   struct srv6_header *header, struct local_sid *found)
{
    if (!found)
        return L3VPN_DROP_UNKNOWN_SID;
    found->packets++;
    struct local_sid sid = *found;
    if (pe->seams.on_receive && !pe->seams.on_receive(pe, header, &sid))
        return L3VPN_DROP_UNKNOWN_SID;
    if (header->has_srh && header->srh.segments_left != 0)
        return L3VPN_DROP_SEGMENTS_LEFT;
    if (!step->packet || !behavior_takes(sid.behavior, srv6_inner_family(header)))
        return L3VPN_DROP_UPPER_LAYER;
    const struct vpn_route *route = sid.site->route;
    if (sid.behavior != SRV6_END_DX4 && sid.behavior != SRV6_END_DX6)
        route = prefix_table_match(&route->vrf->routes, &step->packet->header.dst);
    return follow(pe, step, route, sid.is_reroute);
}

/* The SID is NULL for an address that is none. */
static bool receive_from_core(struct l3vpn_pe *pe, struct local_sid *sid,
                              const struct reception *reception)
{
    const struct layer *ip = reception_network(reception);
    struct srv6_header header;
    const struct layer *carrier = layer_srv6(ip, &header);
    struct ip_packet inner;
    struct l3vpn_step step = {.pe = pe, .action = L3VPN_DROP_UPPER_LAYER, .came_to = ip->ip.dst};
    if (carrier) {
        struct packet scratch;
        if (pe->seams.on_read)
            pe->seams.on_read(&header, carrier->payload);
        uint8_t family = srv6_inner_family(&header);
        if (family &&
            ip_packet_of(layer_payload_as(carrier, family == IPV6 ? LAYER_IPV6 : LAYER_IPV4,
                                          &scratch, pe->codepoints),
                         &inner))
            step.packet = &inner;
        step.action = terminate(pe, &step, &header, sid);
    }
    report(pe, &step);
    return true;
}

bool l3vpn_receive_at_sid(void *sid, struct reception *reception)
{
    return receive_from_core(((struct local_sid *)sid)->site->ce_link->pe, sid, reception);
}

bool l3vpn_receive_in_locator(void *pe, struct reception *reception)
{
    return receive_from_core(pe, NULL, reception);
}

bool l3vpn_receive_from_ce(void *context, struct reception *reception)
{
    struct l3vpn_pe *pe = context;
    const struct vrf *vrf = pe->ce_links[reception->interface - pe->interfaces].vrf;
    struct ip_packet packet;
    if (!vrf || mac_is_group(&reception_link(reception)->dst) ||
        !ip_packet_of(reception_network(reception), &packet) ||
        interface_owns(reception->interface, &packet.header.dst))
        return false;
    struct l3vpn_step step = {.pe = pe, .packet = &packet};
    step.action = follow(pe, &step, prefix_table_match(&vrf->routes, &packet.header.dst), false);
    report(pe, &step);
    return true;
}
