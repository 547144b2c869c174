/* The tunnels that a PE of the group builds from the others' routes. */
#include "suites/egress/steps.h"

/* Whether a unicast probe took the route to that PE, rather than being flooded. */
static bool went_only_to(const struct tester *t, const struct sighting *seen, enum place pe)
{
    bool to_ingress = egress_sent_to(t, seen, PLACE_PE3), to_peer = egress_sent_to_peer(t, seen);
    return !seen->on[PLACE_CE2] &&
           (pe == PLACE_PE3 ? to_ingress && !to_peer : to_peer && !to_ingress);
}

static struct sighting await_unicast(struct tester *t, enum place pe)
{
    int64_t deadline_ns = NOW(t) + egress_route_patience(t);
    struct sighting seen;
    do
        seen = egress_observe(t, egress_from_own_ce(t, egress_own_host(pe)));
    while (!went_only_to(t, &seen, pe) && IN_TIME(t, deadline_ns));
    egress_cite(t, &seen);
    egress_cite_route(t, pe, ROUTE_OWN_CE);
    return seen;
}

/* The device has shown that it hears its CE, by advertising that CE's MAC. */
static void uses_remote_routes(struct tester *t)
{
    struct sighting seen[] = {await_unicast(t, PLACE_PE3),
                              egress_observe(t, egress_from_own_ce(t, HOST_ALL))};
    for (enum service_kind kind = SERVICE_UNICAST; kind <= SERVICE_FLOOD; kind++) {
        struct evpn_offer offer = egress_offer_of(t, PLACE_PE3, kind);
        const struct tunnelled *tunnel = egress_sent_to(t, &seen[kind], PLACE_PE3);
        egress_cite(t, &seen[kind]);
        if (!tunnel && egress_sent_to(t, &seen[kind], PLACES))
            INCONCLUSIVE(t, "packets %s, which leads to no PE of the profile",
                         egress_seen_text(&seen[kind]).s);
        if (!tunnel || !egress_carries(&tunnel->packet, &offer) ||
            (kind == SERVICE_UNICAST && !went_only_to(t, &seen[kind], PLACE_PE3)))
            FAIL(t, "%s for ce4 should follow pe3's %s route, but they %s",
                 kind ? "broadcasts" : "packets", kind ? "IMET" : "MAC/IP",
                 egress_seen_text(&seen[kind]).s);
    }
    PASS(t, "packets for ce4 %s", egress_seen_text(seen).s);
}

static void uses_peer_routes(struct tester *t)
{
    struct sighting control = await_unicast(t, PLACE_PE3);
    if (!went_only_to(t, &control, PLACE_PE3))
        INCONCLUSIVE(t, "the control failed: packets for ce4 %s", egress_seen_text(&control).s);
    struct sighting seen = await_unicast(t, t->peer);
    if (!went_only_to(t, &seen, t->peer))
        FAIL(t, "packets for the peer's CE should go to the peer alone, but they %s",
             egress_seen_text(&seen).s);
    PASS(t, "packets for the peer's CE %s", egress_seen_text(&seen).s);
}

/* A packet for the peer's single-homed CE, as the device sends it. */
static struct evpn_packet packet_for_peer(struct tester *t)
{
    struct sighting seen = await_unicast(t, t->peer);
    if (went_only_to(t, &seen, t->peer))
        return egress_sent_to_peer(t, &seen)->packet;
    INCONCLUSIVE(t, "packets for the peer's CE %s, so no tunnel to the peer shows",
                 egress_seen_text(&seen).s);
    return (struct evpn_packet){0};
}

static void bypass_joins_update_sources(struct tester *t)
{
    const struct egress_pe_config *own = &t->config->pes[t->dut], *peer = &t->config->pes[t->peer];
    struct evpn_packet packet = packet_for_peer(t);
    /* With MPLS the ordinary tunnel T1 reaches the peer too (section 2.5), and by the second
     * approach so may the bypass tunnel T3 (section 5.2). */
    if (packet.encap == EVPN_MPLS && packet.labels.entries[0].label == peer->lsp_label) {
        if (t->config->approach == APPROACH_PEER_SERVICE)
            SKIP(t, "packets for the peer take its ordinary tunnel, which the second "
                    "approach allows with MPLS");
        packet = egress_require_bypass(t, egress_require_segment(t));
        if (packet.labels.entries[0].label == peer->lsp_label &&
            egress_has_peer_service(t, &packet))
            egress_excuse_approach(t);
    }
    uint32_t top = packet.labels.entries[0].label;
    if (packet.encap == EVPN_MPLS && top != peer->bypass_label && top != peer->lsp_label)
        INCONCLUSIVE(t, "the transport label %u is none of the profile's for the peer", top);
    else if (packet.encap == EVPN_MPLS && top != peer->bypass_label)
        FAIL(t, "transport label: expected %u, for the peer's update source, got %u",
             peer->bypass_label, top);
    else if (packet.encap != EVPN_MPLS && !ip_equal(&packet.dst, &peer->source) &&
             !ip_equal(&packet.dst, egress_bypass_end(peer)))
        FAIL(t, "destination: expected %s, got %s", ip_text(egress_bypass_end(peer)).s,
             ip_text(&packet.dst).s);
    else if (packet.encap == EVPN_VXLAN && !ip_equal(&packet.src, &own->source))
        FAIL(t, "source: expected %s, got %s", ip_text(&own->source).s, ip_text(&packet.src).s);
    PASS(t, "packets for the peer have %s", evpn_packet_text(&packet).s);
}

static void bypass_has_same_plane(struct tester *t)
{
    struct evpn_offer offer = egress_offer_of(t, t->peer, SERVICE_UNICAST);
    struct evpn_packet packet = packet_for_peer(t);
    if (!egress_carries(&packet, &offer))
        FAIL(t, "expected %s, got %s",
             evpn_packet_text(&(struct evpn_packet){.encap = offer.encap,
                                                    .dst = offer.originator,
                                                    .vni = offer.service,
                                                    .sid = offer.sid})
                 .s,
             evpn_packet_text(&packet).s);
    PASS(t, "packets for the peer have %s", evpn_packet_text(&packet).s);
}

static void accepts_bypass(struct tester *t)
{
    egress_require_arrival(t, egress_from_ingress(t, egress_own_host(t->dut)), t->own_ce,
                           "packets from pe3");
    egress_cite_route(t, t->peer, ROUTE_OWN_CE);
    egress_expect_delivery(t, egress_bypassed(t, egress_own_host(t->dut)), t->own_ce,
                           "packets from the bypass tunnel");
}

static void hides_sid_of_bum(struct tester *t)
{
    struct evpn_offer offer = egress_offer_of(t, t->peer, SERVICE_FLOOD);
    struct sighting seen = egress_observe(t, egress_from_own_ce(t, HOST_ALL));
    const struct tunnelled *tunnel = egress_sent_to_peer(t, &seen);
    egress_cite(t, &seen);
    egress_cite_route(t, t->peer, ROUTE_IMET);
    if (!tunnel || !egress_carries(&tunnel->packet, &offer))
        INCONCLUSIVE(t, "no broadcast has the peer's End.DT2M SID; they %s",
                     egress_seen_text(&seen).s);
    else if (ip_equal(&tunnel->packet.dst, &tunnel->packet.sid))
        FAIL(t, "the SID %s is the packet's destination", ip_text(&tunnel->packet.sid).s);
    else
        PASS(t, "broadcasts for the peer have %s", evpn_packet_text(&tunnel->packet).s);
}

const struct test egress_tunnel_tests[] = {
    {&rule_egress_c2_remote_routes, AS_GROUP_PE, .run = uses_remote_routes},
    {&rule_egress_c4_peer_routes, AS_GROUP_PE, .run = uses_peer_routes},
    {&rule_egress_c4_bypass_tunnel, AS_GROUP_PE, .run = bypass_joins_update_sources},
    {&rule_egress_c4_bypass_accepted, AS_GROUP_PE, .run = accepts_bypass},
    {&rule_egress_v2_bypass, AS_GROUP_PE | OVER_VXLAN, .run = bypass_has_same_plane},
    {&rule_egress_6a_bypass, AS_GROUP_PE | OVER_SRV6, .run = bypass_has_same_plane},
    {&rule_egress_bum_sid_hidden, AS_GROUP_PE | OVER_SRV6, .run = hides_sid_of_bum},
    {0},
};
