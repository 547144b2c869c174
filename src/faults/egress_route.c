/* Faults in what a router advertises, and in what it makes of the routes of others. */
#include "faults/table.h"

/* For handlers that use only some of their seam's arguments. */
#define ON_ROUTE(name)                                                                             \
    static bool name(UNUSED const struct node *node, UNUSED const struct bgp_route *route,         \
                     UNUSED struct evpn_offer *offer)

static const struct egress_pe_config *own(const struct node *node)
{
    return &node->config->egress->pes[node->config->place];
}

static bool is_per_evi(const struct bgp_route *route)
{
    return route->type == EVPN_AD && !bgp_route_is_per_es(route);
}

/* Its own routes */

ON_ROUTE(hide_macs)
{
    return route->type != EVPN_MAC_IP;
}
ON_ROUTE(hide_standby_route)
{
    const struct evpn_segment *segment = node->evpn->segments;
    return !is_per_evi(route) || segment->config->mode == SEGMENT_ALL_ACTIVE ||
           segment->role == DF_ROLE_DF;
}
ON_ROUTE(add_ope)
{
    offer->originator = own(node)->source;
    return true;
}
ON_ROUTE(omit_ope_of_imet)
{
    if (route->type == EVPN_IMET)
        offer->originator = (struct ip_addr){0};
    return true;
}
ON_ROUTE(put_next_hop_in_ope)
{
    if (offer->originator.family)
        offer->originator = offer->next_hop;
    return true;
}
ON_ROUTE(omit_context_label)
{
    if (is_per_evi(route))
        offer->context_label = 0;
    return true;
}
ON_ROUTE(keep_o_bit)
{
    offer->from_originator = true;
    return true;
}
ON_ROUTE(stitch_to_update_source)
{
    offer->next_hop = own(node)->source;
    return true;
}

/* Changes the context label in what the first neighbor gets. */
static unsigned vary_context_label(struct bgp_neighbor *neighbor, uint8_t *bytes, size_t size)
{
    struct codepoints codepoints = codepoints_default();
    struct bgp_community community;
    struct bgp_context_label value;
    for (size_t i = 0; neighbor == neighbor->speaker->neighbors && i + sizeof community <= size;
         i++) {
        memcpy(&community, bytes + i, sizeof community);
        if (community_read_context_label(&community, &codepoints, &value) &&
            value.from_originator && !value.id_type) {
            value.label ^= 0x100;
            community = community_context_label(value, &codepoints);
            memcpy(bytes + i, &community, sizeof community);
        }
    }
    return 1;
}

static bool stay_on_segment(const struct evpn_segment *segment, bool up)
{
    return up || segment->machine.route.advertised;
}

/* Others' routes */

ON_ROUTE(discard_remote_macs)
{
    return route->type != EVPN_MAC_IP || evpn_is_from_peer(node->evpn, offer);
}
ON_ROUTE(discard_peer_routes)
{
    return route->type == EVPN_SEGMENT || !evpn_is_from_peer(node->evpn, offer);
}
ON_ROUTE(discard_shared_macs)
{
    return route->type != EVPN_MAC_IP || esi_is_reserved(&route->esi) ||
           !evpn_is_from_peer(node->evpn, offer);
}
ON_ROUTE(discard_backup)
{
    return !is_per_evi(route) || !evpn_is_from_peer(node->evpn, offer);
}
ON_ROUTE(overlook_ope)
{
    if (evpn_is_from_peer(node->evpn, offer))
        offer->originator = offer->next_hop;
    return true;
}
ON_ROUTE(follow_ope)
{
    if (node->config->place == PLACE_PE3 && offer->encap == EVPN_VXLAN && offer->originator.family)
        offer->next_hop = offer->originator;
    return true;
}
ON_ROUTE(overlook_context_label)
{
    offer->context_label = 0;
    return true;
}

static bool overlook_withdrawal(UNUSED struct evpn *evpn, const struct bgp_route *route)
{
    return route->type == EVPN_SEGMENT;
}

static const struct fault faults[] = {
    PROTECTION_FAULT("advertises-no-macs", "egress.c1-ingress-routes egress.c3-routes",
                     "Advertises no MAC/IP route.", .evpn.on_offer = hide_macs),
    PROTECTION_FAULT("ingress-adds-ope", "egress.c1-no-ope",
                     "Adds the OPE TLV though it protects nobody.", .evpn.on_offer = add_ope),
    PROTECTION_FAULT("imet-without-ope", "egress.c3-ope", "Leaves the OPE TLV off its IMET route.",
                     .evpn.on_offer = omit_ope_of_imet),
    PROTECTION_FAULT("ope-is-next-hop", "egress.c3-ope-address",
                     "Puts its next hop into the OPE TLV.", .evpn.on_offer = put_next_hop_in_ope),
    PROTECTION_FAULT("no-context-label", "egress.m1-context-label",
                     "Leaves the Downstream-CLS ID off its per-EVI route.",
                     .evpn.on_offer = omit_context_label, .egress.on_stitch = omit_context_label),
    FAULT("context-label-varies", "egress.m1-same-attributes",
          "Gives one neighbor another context label.", .bgp.on_send = vary_context_label),
    PROTECTION_FAULT("standby-hides-route", "egress.link-standby-route",
                     "As single-active non-DF, advertises no per-EVI route.",
                     .evpn.on_offer = hide_standby_route),
    FAULT("keeps-per-evi-route", "egress.link-withdraws",
          "Stays on the segment when its link has failed.", .evpn.on_link = stay_on_segment),
    FAULT("stitch-keeps-o-bit", "egress.m3-stitched-routes",
          "As stitching PE, leaves the O bit set.", .egress.on_stitch = keep_o_bit),
    FAULT("stitch-not-anycast", "egress.m3-stitched-routes",
          "As stitching PE, gives its own address as the next hop.",
          .egress.on_stitch = stitch_to_update_source),
    PROTECTION_FAULT("discards-remote-macs", "egress.c2-remote-routes",
                     "Discards the MAC/IP routes of remote PEs.",
                     .evpn.on_import = discard_remote_macs),
    PROTECTION_FAULT("discards-peer-routes", "egress.c4-peer-routes",
                     "Discards routes whose next hop is an address that it protects.",
                     .evpn.on_import = discard_peer_routes),
    PROTECTION_FAULT("mirrors-no-macs", "egress.c4-mirrored-macs",
                     "Discards its peer's MAC/IP routes for their segment.",
                     .evpn.on_import = discard_shared_macs),
    PROTECTION_FAULT(
        "bypass-to-next-hop", "egress.c4-bypass-tunnel egress.link-unprotected-destination",
        "Runs the bypass tunnel to its peer's next hop.", .evpn.on_import = overlook_ope),
    PROTECTION_FAULT("ingress-follows-ope", "egress.c5-ignores-ope",
                     "As ingress PE, sends to the address in the OPE TLV.",
                     .evpn.on_import = follow_ope),
    PROTECTION_FAULT(
        "ignores-context-label", "egress.m3-imposes-context-label egress.m2-context-space",
        "Overlooks the Downstream-CLS ID community.", .evpn.on_import = overlook_context_label),
    FAULT("keeps-withdrawn-paths", "egress.link-ingress-leaves egress.link-backup-withdrawn",
          "Overlooks the withdrawal of A-D and MAC/IP routes.",
          .evpn.on_withdrawal = overlook_withdrawal),
    PROTECTION_FAULT(
        "no-link-protection",
        "egress.link-bypass-all-active egress.link-bypass-single-active egress.link-outage",
        "Has no backup for the segment's link, and leaves the repair to BGP.",
        .evpn.on_import = discard_backup),
};

const struct fault_list egress_route_faults = {"egress", faults, COUNT_OF(faults)};
