/* The device's BGP sessions, and the routes that it is to take. */
#include "check/protocol.h"
#include "profile/p2mp_entry.h"

static void describe_session(struct tasks *tasks, const struct device_part *part)
{
    static const char *const roles[] = {[BGP_ROLE_ACTIVE] = "it connects to",
                                        [BGP_ROLE_PASSIVE] = "it listens on",
                                        [BGP_ROLE_BOTH] = "it listens on, or connects to,"};
    const struct bgp_neighbor_config *own = &tasks->device->bgp->neighbors[part->index];
    const struct bgp_neighbor_config *peers = part->peer_config;
    const struct node_config *peer = part->peer;
    bool is_internal = own->as == peers->as;
    task_add(tasks, "bgp", "Have an %cBGP session with %s", is_internal ? 'i' : 'e', peer->name);
    task_text(tasks, "its address", ip_text(&own->peering.local));
    task_value(tasks, "its AS", "%u", peers->as);
    task_text(tasks, "neighbor", ip_text(&own->peering.remote));
    task_value(tasks, "neighbor's AS", "%u", own->as);
    task_link(tasks, part);
    task_text(tasks, "families", families_text(own->families));
    if (own->families & BGP_FAMILY_BIT(BGP_VPNV4) && peer->l3vpn)
        task_value(tasks, "extended next hop", "on, for IPv6 next hops of VPNv4 routes");
    task_value(tasks, "TCP", "%s port %u", roles[own->role], own->peering.port);
    task_value(tasks, "hold time", "any; the neighbor offers %u s", peers->hold_time_s);
    if (*own->peering.password)
        task_value(tasks, "authentication", "TCP MD5, with the profile's key");
    if (peers->reflects)
        task_value(tasks, "passes routes on", "%s",
                   is_internal ? "yes: the neighbor is a route reflector client"
                               : "yes, with the next hop unchanged");
    if (!ip_equal(&peer->bgp->next_hop, &own->peering.remote))
        task_text(tasks, "next hop to resolve", ip_text(&peer->bgp->next_hop));
}

static uint32_t service_of(const struct configured_route *at, bool is_vni)
{
    return bgp_label_value(at->route.label_field | at->attributes.pmsi.label_field, is_vni);
}

static void describe_routes(struct tasks *tasks, const struct node_config *node,
                            const struct bgp_route_config *item)
{
    struct configured_route first, last;
    bgp_route_config_at(item, 0, &first);
    bgp_route_config_at(item, item->count - 1, &last);
    task_add(tasks, "bgp", "Accept %zu %s route%s from %s", item->count,
             bgp_route_kind(&item->first), plural(item->count), node->name);
    for (size_t i = 0; i < item->community_count; i++)
        if (community_kind(&first.communities[i]) == COMMUNITY_ROUTE_TARGET)
            task_span(tasks, "route target", route_target_text(&first.communities[i]),
                      route_target_text(&last.communities[i]));
    if (service_of(&first, item->is_vni))
        task_range(tasks, item->is_vni ? "VNI" : "label out", service_of(&first, item->is_vni),
                   service_of(&last, item->is_vni));
    if (!esi_is_reserved(&first.route.esi))
        task_span(tasks, "ESI", esi_text(&first.route.esi), esi_text(&last.route.esi));
    task_text(tasks, "next hop", ip_text(&item->next_hop));
    bool bum = item->first.type == EVPN_IMET;
    if (item->has_bfd && item->bfd.is_multipoint)
        task_value(tasks, "BFD", "the tree %s, which attribute 38 on the head's IMET route names",
                   node->trees[item->bfd.tree].name);
    else if (item->has_bfd)
        bfd_tasks_for_routes(tasks, &item->bfd, item->is_vni, !bum, bum);
}

static void describe_part(struct tasks *tasks, const struct device_part *part)
{
    if (device_part_is(part, "neighbors"))
        describe_session(tasks, part);
    else if (device_part_is(part, "routes"))
        describe_routes(tasks, part->peer, part->peer_config);
}

const struct check_protocol bgp_check_protocol = {.describe_part = describe_part,
                                                  .start_probes = live_bgp_start,
                                                  .finish_probes = live_bgp_finish};
