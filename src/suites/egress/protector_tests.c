/* The device as its peer's protector. It gets packets as the PLR reroutes them, while the peer's
 * routes still stand, as they do until BGP notices a failure. */
#include "suites/egress/steps.h"

/* The control: rerouted unicast packets reach ce2. */
static void require_protection(struct tester *t, const char *what)
{
    egress_require_segment(t);
    egress_require_arrival(t, egress_rerouted(t, SERVICE_UNICAST, HOST_CE2), PLACE_CE2, what);
}

static void answers_for_peer(struct tester *t)
{
    egress_require_segment(t);
    egress_cite_route(t, t->peer, ROUTE_SHARED_CE);
    egress_expect_delivery(t, egress_rerouted(t, SERVICE_UNICAST, HOST_CE2), PLACE_CE2,
                           "rerouted packets");
}

static void delivers_as_non_df(struct tester *t)
{
    egress_require_segment(t);
    egress_require_role(t, false);
    egress_expect_delivery(t, egress_rerouted(t, SERVICE_UNICAST, HOST_CE2), PLACE_CE2,
                           "rerouted packets");
}

static void standby_delivers_bypassed(struct tester *t)
{
    egress_require_segment(t);
    egress_require_role(t, false);
    egress_expect_delivery(t, egress_bypassed(t, HOST_CE2), PLACE_CE2, "bypassed packets");
}

/* A cross-connect needs no MAC, so one that nobody knows tells it from a bridge. */
static void mirrors_cross_connect(struct tester *t)
{
    egress_require_segment(t);
    struct probe probe = egress_rerouted(
        t, t->config->behavior == SRV6_END_DX2 ? SERVICE_CROSS_CONNECT : SERVICE_VLAN_CROSS_CONNECT,
        HOST_UNKNOWN);
    struct sighting seen = egress_await_on(t, probe, PLACE_CE2, egress_route_patience(t));
    egress_cite_route(t, t->peer, ROUTE_PER_EVI);
    if (seen.on[t->own_ce]) {
        egress_cite(t, &seen);
        FAIL(t, "packets for the cross-connect %s %s", ip_text(&probe.packet.sid).s,
             egress_seen_text(&seen).s);
    }
    egress_expect_delivery(t, probe, PLACE_CE2, "rerouted packets");
}

static void knows_peer_macs(struct tester *t)
{
    require_protection(t, "rerouted packets for a MAC that the device has learnt");
    /* Were the MAC unknown, NDF-bias could not deliver it now. */
    egress_require_role(t, true);
    int64_t deadline_ns = NOW(t) + egress_route_patience(t);
    struct sighting seen;
    do
        seen = egress_observe(t, egress_rerouted(t, SERVICE_UNICAST, HOST_VIA_PEER));
    while ((!seen.on[PLACE_CE2] || seen.on[t->own_ce]) && IN_TIME(t, deadline_ns));
    egress_cite(t, &seen);
    if (!seen.on[PLACE_CE2] || seen.on[t->own_ce])
        FAIL(t,
             "rerouted packets for a MAC that only the peer has learnt should reach ce2 "
             "alone, but they %s",
             egress_seen_text(&seen).s);
    PASS(t, "rerouted packets for a MAC that only the peer has learnt reached ce2 alone");
}

static bool is_known_label(const struct tester *t, uint32_t label)
{
    bool known = false;
    for (const struct egress_pe_config *pe = t->config->pes; pe < t->config->pes + PE_PLACES; pe++)
        known |= label == pe->context_label || label == pe->lsp_label || label == pe->bypass_label;
    for (enum device_route kind = 0; kind < ROUTE_KINDS; kind++)
        known |= label == t->routes[kind].offer.service;
    return known;
}

static void keeps_spaces_apart(struct tester *t)
{
    struct probe control = egress_rerouted(t, SERVICE_UNICAST, HOST_CE2), probe = control;
    struct sighting of_control;
    /* One from the same block, which is nobody's. */
    uint32_t *context = &probe.packet.labels.entries[1].label;
    while (is_known_label(t, *context))
        *context = *context < MAX_LABEL ? *context + 1 : FIRST_ORDINARY_LABEL;
    probe.flaw = "with a context label that is nobody's";
    egress_require_segment(t);
    struct sighting seen = egress_observe_beside(t, probe, control, &of_control);
    egress_cite(t, &seen);
    if (!of_control.on[PLACE_CE2])
        INCONCLUSIVE(t, "the control failed: packets with %s %s",
                     evpn_packet_text(&control.packet).s, egress_seen_text(&of_control).s);
    else if (seen.on[PLACE_CE2])
        FAIL(t, "packets with %s, whose context is nobody's, %s", evpn_packet_text(&probe.packet).s,
             egress_seen_text(&seen).s);
    PASS(t, "the peer's label works beneath %u, and not beneath %u",
         control.packet.labels.entries[1].label, *context);
}

/* Sends the probe beside ordinary BUM, which shows the role and that the CEs can be reached. */
static struct sighting flood_in_role(struct tester *t, struct probe probe, bool df)
{
    struct sighting ordinary;
    struct sighting seen =
        egress_observe_beside(t, probe, egress_from_ingress(t, HOST_ALL), &ordinary);
    egress_confirm_role(t, &ordinary, df);
    if (egress_came_out(&seen) || t->attempt->test->needs & WITH_NDF_BIAS) {
        egress_cite(t, &seen);
        CITE_AS(t, ordinary.frames[df ? PLACE_CE2 : t->own_ce],
                "an ordinary broadcast, which shows the device as %s", df ? "DF" : "non-DF");
    }
    return seen;
}

/* The device's own broadcast for its peer by the tunnel T1, as the PLR would turn it back. */
static struct probe returned_flood(const struct tester *t, uint32_t split_horizon)
{
    struct evpn_offer offer = egress_offer_of(t, t->peer, SERVICE_FLOOD);
    struct probe probe = egress_rerouted(t, SERVICE_FLOOD, HOST_ALL);
    probe.packet = egress_packet_for(
        t->config, &offer, (struct egress_way){.from = t->dut, .split_horizon = split_horizon});
    probe.flaw = "to be the device's own broadcast, as the PLR would turn it back";
    return probe;
}

struct filter_case {
    bool as_df;
    bool at_own_ce; /* and not at ce2 */
    bool returned;  /* the broadcast is the device's own */
};

/* A device that drops whatever is rerouted has no filter to show. */
static void filters(struct tester *t)
{
    const struct filter_case *filter = TEST_DATA(t);
    bool df = filter->as_df;
    enum place ce = filter->at_own_ce ? t->own_ce : PLACE_CE2;
    struct probe probe =
        filter->returned ? returned_flood(t, 0) : egress_rerouted(t, SERVICE_FLOOD, HOST_ALL);
    require_protection(t, "rerouted unicast packets");
    egress_require_role(t, df);
    struct sighting seen = flood_in_role(t, probe, df);
    if (!df && ce == PLACE_CE2)
        egress_excuse_ndf_bias(t, &seen);
    if (seen.on[ce])
        FAIL(t, "with the device as %s, rerouted broadcasts (%s) %s%s", df ? "DF" : "non-DF",
             evpn_packet_text(&probe.packet).s, egress_seen_text(&seen).s,
             !df && ce == PLACE_CE2 ? "; if that is meant, set 'ndf-bias: true'" : "");
    PASS(t, "with the device as %s, no rerouted broadcast (%s) reached %s", df ? "DF" : "non-DF",
         evpn_packet_text(&probe.packet).s, place_names[ce]);
}

/* End.DT2M floods whatever the frame's destination. A filter can hide a mirrored SID, so the frames
 * are of each kind that a filter may overlook, and every circuit is watched in both roles. */
static void leaves_dt2m_unmirrored(struct tester *t)
{
    static const enum host destinations[] = {HOST_ALL, HOST_UNKNOWN, HOST_CE2};
    require_protection(t, "packets for the peer's End.DT2U SID");
    for (int df = 0; df <= 1; df++) {
        egress_require_role(t, df);
        for (size_t i = 0; i < COUNT_OF(destinations); i++) {
            struct probe probe = egress_rerouted(t, SERVICE_FLOOD, destinations[i]);
            struct sighting seen = flood_in_role(t, probe, df);
            if (!df && destinations[i] == HOST_ALL)
                egress_excuse_ndf_bias(t, &seen);
            if (seen.on[PLACE_CE2] || seen.on[t->own_ce])
                FAIL(t, "%s frames for the peer's End.DT2M SID %s %s", i ? "unicast" : "broadcast",
                     ip_text(&probe.packet.sid).s, egress_seen_text(&seen).s);
        }
    }
    PASS(t,
         "no broadcast or unicast frame for the peer's End.DT2M SID reached a CE in either role");
}

static void applies_ndf_bias(struct tester *t)
{
    egress_require_segment(t);
    egress_require_role(t, false);
    struct sighting seen = flood_in_role(t, egress_rerouted(t, SERVICE_FLOOD, HOST_ALL), false);
    if (!seen.on[PLACE_CE2])
        FAIL(t, "with the device as non-DF, rerouted broadcasts should reach ce2, but they %s",
             egress_seen_text(&seen).s);
    PASS(t, "as non-DF, the device sent rerouted broadcasts to ce2, and no ordinary ones");
}

static void drops_with_split_horizon(struct tester *t)
{
    struct probe probe = returned_flood(t, t->config->pes[t->peer].esi_label);
    struct sighting control;
    egress_require_role(t, false);
    struct sighting seen = egress_observe_beside(t, probe, returned_flood(t, 0), &control);
    egress_cite(t, &seen);
    if (!control.on[PLACE_CE2])
        INCONCLUSIVE(t, "the control failed: without the segment's mark, rerouted broadcasts %s",
                     egress_seen_text(&control).s);
    else if (seen.on[PLACE_CE2] || seen.on[t->own_ce])
        FAIL(t, "broadcasts from ce2 itself (%s) %s", evpn_packet_text(&probe.packet).s,
             egress_seen_text(&seen).s);
    PASS(t, "broadcasts with %s were dropped, and those without the segment's mark were not",
         evpn_packet_text(&probe.packet).s);
}

const struct test egress_protector_tests[] = {
    {&rule_egress_v1_protector_tunnel, AS_GROUP_PE | OVER_VXLAN, .run = answers_for_peer},
    {&rule_egress_6b_dt2u, AS_GROUP_PE | OVER_SRV6, .run = answers_for_peer},
    {&rule_egress_6b_dx2, AS_GROUP_PE | OVER_SRV6 | WITH_DX2, .run = mirrors_cross_connect},
    {&rule_egress_6b_dx2v, AS_GROUP_PE | OVER_SRV6 | WITH_DX2V, .run = mirrors_cross_connect},
    {&rule_egress_6b_dt2m, AS_GROUP_PE | OVER_SRV6 | WITHOUT_NDF_BIAS,
     .run = leaves_dt2m_unmirrored},
    {&rule_egress_m2_context_space, AS_GROUP_PE | OVER_MPLS, .run = answers_for_peer},
    {&rule_egress_m2_spaces_apart, AS_GROUP_PE | OVER_MPLS, .run = keeps_spaces_apart},
    {&rule_egress_c4_mirrored_macs, AS_GROUP_PE | ALL_ACTIVE, .run = knows_peer_macs},
    {&rule_egress_protector_delivers, AS_GROUP_PE, .run = delivers_as_non_df},
    {&rule_egress_link_standby_delivers, AS_GROUP_PE | SINGLE_ACTIVE,
     .run = standby_delivers_bypassed},
    {&rule_egress_bum_filter, AS_GROUP_PE, filters, &(struct filter_case){.as_df = true}},
    {&rule_egress_bum_returned, AS_GROUP_PE, filters,
     &(struct filter_case){.as_df = true, .at_own_ce = true, .returned = true}},
    {&rule_egress_bum_filter_ndf, AS_GROUP_PE | WITHOUT_NDF_BIAS, filters,
     &(struct filter_case){.as_df = false}},
    {&rule_egress_bum_single_homed, AS_GROUP_PE, filters, &(struct filter_case){.at_own_ce = true}},
    {&rule_egress_ndf_bias, AS_GROUP_PE | WITH_NDF_BIAS, .run = applies_ndf_bias},
    {&rule_egress_ndf_bias_fe2, AS_GROUP_PE | OVER_SRV6 | WITH_NDF_BIAS,
     .run = drops_with_split_horizon},
    {&rule_egress_ndf_bias_esi_label, AS_GROUP_PE | OVER_MPLS | WITH_NDF_BIAS,
     .run = drops_with_split_horizon},
    {0},
};
