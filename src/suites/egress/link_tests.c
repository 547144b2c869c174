/* The device loses its link to the shared segment. The probes keep going to the device, whatever it
 * withdraws, so reconvergence cannot pass for a bypass. */
#include "suites/egress/steps.h"

struct evpn_packet egress_require_bypass(struct tester *t, struct probe probe)
{
    struct sighting seen = egress_await_repair(t, probe, egress_fail_link);
    const struct tunnelled *tunnel = egress_sent_to_peer(t, &seen);
    if (!tunnel) {
        INCONCLUSIVE(t,
                     "the control failed: with the link down, ordinary packets were not bypassed");
        return (struct evpn_packet){0};
    }
    CITE_AS(t, seen.sent_frame, "a packet for ce2, with the device's link to it down");
    CITE_AS(t, tunnel->frame, "the device bypasses such a packet");
    egress_cite_route(t, t->peer, ROUTE_PER_EVI);
    return tunnel->packet;
}

static void prefers_link(struct tester *t)
{
    egress_require_role(t, true);
    struct sighting seen =
        egress_await_on(t, egress_from_ingress(t, HOST_CE2), PLACE_CE2, egress_route_patience(t));
    egress_cite(t, &seen);
    if (!seen.on[PLACE_CE2] || seen.tunnel_count)
        FAIL(t, "the link carries broadcasts, but packets for ce2 %s", egress_seen_text(&seen).s);
    PASS(t, "packets for ce2 took the link alone");
}

static void bypasses(struct tester *t)
{
    struct sighting seen = egress_await_repair(t, egress_require_segment(t), egress_fail_link);
    const struct tunnelled *tunnel = egress_sent_to_peer(t, &seen);
    egress_cite(t, &seen);
    egress_cite_route(t, t->peer, ROUTE_PER_EVI);
    if (tunnel) {
        struct text text = evpn_packet_text(&tunnel->packet);
        if (egress_leads_to_peer(t, &tunnel->packet))
            PASS(t, "with the link down, packets went to the peer with %s", text.s);
        /* A transport label that we do not know may only be missing from the profile. */
        if (tunnel->packet.encap == EVPN_MPLS)
            INCONCLUSIVE(t,
                         "the transport label of bypassed packets (%s) is none of the profile's "
                         "for the peer",
                         text.s);
        FAIL(t, "with the link down, packets have %s, which does not lead to the peer", text.s);
    }
    egress_require_noticed(t);
    FAIL(t,
         "the device withdrew its routes, but bypassed none of %u packets; only "
         "reconvergence would repair this failure",
         seen.sent);
}

static void expect_service(struct tester *t, const struct evpn_packet *packet, bool right,
                           const char *whose)
{
    if (!right)
        FAIL(t, "bypassed packets have %s, and not %s", evpn_packet_text(packet).s, whose);
    PASS(t, "bypassed packets have %s: %s", whose, evpn_packet_text(packet).s);
}

bool egress_has_peer_service(const struct tester *t, const struct evpn_packet *packet)
{
    struct evpn_offer offer = egress_offer_of(
        t, t->peer, t->fixture->nodes[t->peer]->config->evpn->instances->per_evi_service);
    /* The peer needs no context for a label of its own. */
    offer.context_label = 0;
    return egress_carries(packet, &offer);
}

/* The device may have withdrawn these routes by now. */
static bool has_own_service(const struct tester *t, const struct evpn_packet *packet)
{
    return egress_carries(packet, &t->routes[ROUTE_PER_EVI].offer) ||
           egress_carries(packet, &t->routes[ROUTE_OWN_CE].offer) ||
           (t->routes[ROUTE_SHARED_CE].frame &&
            egress_carries(packet, &t->routes[ROUTE_SHARED_CE].offer));
}

static void uses_peer_service(struct tester *t)
{
    struct evpn_packet packet = egress_require_bypass(t, egress_require_segment(t));
    /* Step 6C lets it use the first approach. */
    if (t->config->encap == EVPN_SRV6 && has_own_service(t, &packet))
        egress_excuse_approach(t);
    expect_service(t, &packet, egress_has_peer_service(t, &packet),
                   "the service of the peer's per-EVI route");
}

static void uses_own_service(struct tester *t)
{
    struct evpn_packet packet = egress_require_bypass(t, egress_require_segment(t));
    CITE_AS(t, t->routes[ROUTE_PER_EVI].frame, "the device's per-EVI A-D route");
    expect_service(t, &packet, has_own_service(t, &packet),
                   t->config->encap == EVPN_MPLS ? "the device's own context and EVPN labels"
                                                 : "the device's own SID");
}

static void avoids_protected_destination(struct tester *t)
{
    struct evpn_packet packet = egress_require_bypass(t, egress_require_segment(t));
    for (const struct egress_pe_config *pe = &t->config->pes[PLACE_PE1];
         pe <= &t->config->pes[PLACE_PE2]; pe++) {
        if (packet.encap == EVPN_MPLS ? packet.labels.entries[0].label != pe->lsp_label
                                      : !prefix_contains(&pe->locator, &packet.dst))
            continue;
        if (egress_has_peer_service(t, &packet))
            egress_excuse_approach(t);
        FAIL(t, "bypassed packets have %s, which the PLR could turn back",
             evpn_packet_text(&packet).s);
    }
    PASS(t, "bypassed packets have %s", evpn_packet_text(&packet).s);
}

static void hides_sid(struct tester *t)
{
    struct evpn_packet packet = egress_require_bypass(t, egress_require_segment(t));
    if (ip_equal(&packet.dst, &packet.sid))
        FAIL(t, "the SID %s is the bypassed packet's destination", ip_text(&packet.sid).s);
    PASS(t, "bypassed packets have %s", evpn_packet_text(&packet).s);
}

/* The probes must reach ce2 while the link is up, and ordinary packets must be bypassed beside
 * them. */
static void expect_no_bypass(struct tester *t, struct probe probe, const char *what)
{
    struct probe ordinary = egress_require_segment(t);
    struct sighting control;
    egress_require_arrival(t, probe, PLACE_CE2, what);
    egress_require_bypass(t, ordinary);
    struct sighting seen = egress_observe_beside(t, probe, ordinary, &control);
    egress_cite(t, &seen);
    if (egress_sent_to_peer(t, &seen))
        FAIL(t, "with the link down, %s %s", what, egress_seen_text(&seen).s);
    else if (!egress_sent_to_peer(t, &control))
        INCONCLUSIVE(t, "the device stopped bypassing too soon for this test");
    PASS(t, "ordinary packets were bypassed, and %s were not", what);
}

static void bypasses_no_bum(struct tester *t)
{
    egress_require_role(t, true);
    expect_no_bypass(t, egress_from_ingress(t, HOST_ALL), "broadcasts");
}

static void squelches(struct tester *t)
{
    expect_no_bypass(t, egress_bypassed(t, HOST_CE2), "packets from the bypass tunnel");
}

static void keeps_mirrored_local(struct tester *t)
{
    expect_no_bypass(t, egress_rerouted(t, SERVICE_UNICAST, HOST_CE2),
                     "packets for the peer's SID");
}

static void withdraws(struct tester *t)
{
    struct sighting seen = egress_await_repair(t, egress_require_segment(t), egress_fail_link);
    egress_cite(t, &seen);
    CITE_AS(t, t->routes[ROUTE_PER_EVI].frame, "the device's per-EVI A-D route");
    if (egress_await_route(t, ROUTE_PER_EVI, false))
        PASS(t, "the device withdrew its per-EVI A-D route");
    else if (!egress_sent_to_peer(t, &seen))
        egress_require_noticed(t);
    FAIL(t, "%s after the link's failure, the per-EVI A-D route still stands",
         duration_text(t->settings->startup_ns + t->config->withdraw_ns).s);
}

static void needs_backup_route(struct tester *t)
{
    egress_require_bypass(t, egress_require_segment(t));
    egress_restore_link(t);
    egress_await_device(t, false);
    struct probe probe = egress_require_segment(t);
    if (!OVER(t))
        evpn_segment_shut(egress_segment_of(t, t->peer), true);
    WAIT(t, egress_route_patience(t));
    struct sighting seen = egress_await_repair(t, probe, egress_fail_link);
    egress_cite(t, &seen);
    egress_cite_route(t, t->peer, ROUTE_PER_EVI);
    if (egress_sent_to_peer(t, &seen))
        FAIL(t,
             "the peer has withdrawn its routes for the segment, but packets still went to "
             "it with %s",
             evpn_packet_text(&egress_sent_to_peer(t, &seen)->packet).s);
    egress_require_noticed(t);
    PASS(t, "packets were bypassed while the peer had its route, and not after");
}

static void outage_at_failure(struct tester *t)
{
    egress_judge_outage(t, egress_require_segment(t), EPISODE_FAILURE, egress_fail_link);
}

static void outage_at_recovery(struct tester *t)
{
    egress_require_segment(t);
    egress_fail_link(t);
    if (!egress_await_route(t, ROUTE_PER_EVI, false))
        INCONCLUSIVE(t, "the device did not withdraw its per-EVI A-D route");
    WAIT(t, t->settings->reaction_ns);
    egress_restore_link(t);
    if (!egress_await_route(t, ROUTE_PER_EVI, true) || !egress_await_route(t, ROUTE_PER_ES, true))
        INCONCLUSIVE(t, "the device did not advertise its segment again");
    egress_judge_outage(t, egress_from_ingress(t, HOST_VIA_PEER), EPISODE_RECOVERY, NULL);
}

const struct test egress_link_tests[] = {
    {&rule_egress_link_primary, AS_GROUP_PE, .run = prefers_link},
    {&rule_egress_link_all_active, AS_GROUP_PE | ALL_ACTIVE, .run = bypasses},
    {&rule_egress_link_single_active, AS_GROUP_PE | SINGLE_ACTIVE, .run = bypasses},
    {&rule_egress_link_peer_service, AS_GROUP_PE | SECOND_APPROACH, .run = uses_peer_service},
    {&rule_egress_6c_own_sid, AS_GROUP_PE | OVER_SRV6 | FIRST_APPROACH, .run = uses_own_service},
    {&rule_egress_link_own_labels, AS_GROUP_PE | OVER_MPLS, .run = uses_own_service},
    {&rule_egress_link_destination, AS_GROUP_PE | FIRST_APPROACH,
     .run = avoids_protected_destination},
    {&rule_egress_link_sid_hidden, AS_GROUP_PE | OVER_SRV6, .run = hides_sid},
    {&rule_egress_link_no_bum, AS_GROUP_PE, .run = bypasses_no_bum},
    {&rule_egress_link_squelch, AS_GROUP_PE, .run = squelches},
    {&rule_egress_link_mirrored_local, AS_GROUP_PE | OVER_SRV6 | FIRST_APPROACH,
     .run = keeps_mirrored_local},
    {&rule_egress_link_withdraws, AS_GROUP_PE, .run = withdraws},
    {&rule_egress_link_backup_withdrawn, AS_GROUP_PE, .run = needs_backup_route},
    {&rule_egress_link_outage, AS_GROUP_PE, .run = outage_at_failure},
    {&rule_egress_link_recovery, AS_GROUP_PE | ALL_ACTIVE, .run = outage_at_recovery},
    {0},
};
