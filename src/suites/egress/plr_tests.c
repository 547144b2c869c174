/* The device as the point of local repair. The probes keep pe1's address throughout, so nothing but
 * the PLR's own repair can bring them to pe2. */
#include "suites/egress/steps.h"

static struct sighting await_primary(struct tester *t)
{
    return egress_await_on(t, egress_in_transit(t), PLACE_PE1,
                           t->settings->startup_ns + t->config->restore_ns);
}

static void require_primary(struct tester *t)
{
    struct sighting seen = await_primary(t);
    if (!seen.on[PLACE_PE1] || seen.on[PLACE_PE2])
        INCONCLUSIVE(t, "the control failed: before the failure, packets for pe1 %s%s",
                     egress_seen_text(&seen).s, seen.on[PLACE_PE2] ? egress_restore_hint : "");
}

static struct sighting require_reroute(struct tester *t)
{
    require_primary(t);
    struct sighting seen = egress_await_repair(t, egress_in_transit(t), egress_fail_link);
    if (!seen.on[PLACE_PE2])
        INCONCLUSIVE(t, "the control failed: with pe1's link down, its packets did not go to pe2");
    return egress_observe(t, egress_in_transit(t));
}

static void prefers_primary(struct tester *t)
{
    struct probe unprotected = egress_to_update_source(t, PLACE_PE1);
    egress_require_arrival(t, unprotected, PLACE_PE1, "packets for pe1's update source");
    /* With equal metrics, a single flow could hash to pe1 by luck. */
    struct probe flows = egress_in_transit(t);
    flows.varies_flow = true;
    await_primary(t);
    struct sighting seen = egress_observe(t, flows);
    egress_cite(t, &seen);
    if (!seen.on[PLACE_PE1] || seen.on[PLACE_PE2])
        FAIL(t, "pe1 is alive, but its packets %s", egress_seen_text(&seen).s);
    PASS(t, "packets for pe1 reached it alone");
}

static void reroutes_on_link_loss(struct tester *t)
{
    require_primary(t);
    struct sighting seen = egress_await_repair(t, egress_in_transit(t), egress_fail_link);
    egress_cite(t, &seen);
    if (seen.on[PLACE_PE2])
        PASS(t, "after the loss of the link, packets for pe1 went to pe2");
    egress_require_noticed(t);
    FAIL(t, "%s after the loss of the link, no packet for pe1 had gone to pe2",
         duration_text(egress_repair_patience(t)).s);
}

static struct bfd_endpoint *session_of_pe1(const struct tester *t)
{
    return &t->fixture->nodes[PLACE_PE1]->bfd->endpoints[0];
}

static void silence_pe1(struct tester *t)
{
    session_of_pe1(t)->muted = true;
}

static void reroutes_on_bfd(struct tester *t)
{
    const struct bfd_status *status = session_of_pe1(t)->status;
    WAIT_UNTIL(t, t->settings->startup_ns, status->state == BFD_UP);
    if (status->state != BFD_UP)
        INCONCLUSIVE(t, "the session %s is not Up", bfd_endpoint_text(session_of_pe1(t)).s);
    /* For the Poll Sequence, and for a PLR that waits before it trusts the session. */
    WAIT(t, SECOND + t->config->restore_ns);
    if (status->remote_demand)
        SKIP(t, "needs a device in asynchronous mode; this one sets the D bit");
    require_primary(t);
    struct sighting seen = egress_await_repair(t, egress_in_transit(t), silence_pe1);
    egress_cite(t, &seen);
    if (seen.on[PLACE_PE2])
        PASS(t, "once BFD had fallen silent, packets for pe1 went to pe2");
    else if (status->state == BFD_UP)
        INCONCLUSIVE(t, "after %s of silence, the device had not taken the session down",
                     duration_text(egress_repair_patience(t)).s);
    FAIL(t, "the device took BFD down, but no packet for pe1 went to pe2");
}

static size_t times_in_stack(const struct mpls_stack *stack, uint32_t label)
{
    size_t times = 0;
    for (size_t i = 0; i < stack->count; i++)
        times += stack->entries[i].label == label;
    return times;
}

static void leaves_packet_intact(struct tester *t)
{
    struct evpn_offer offer = egress_offer_of(t, PLACE_PE1, SERVICE_UNICAST);
    struct evpn_packet sent = egress_in_transit(t).packet;
    struct sighting seen = require_reroute(t);
    const struct evpn_packet *got = &seen.tunnels[0].packet;
    egress_cite(t, &seen);
    if (!seen.tunnel_count)
        INCONCLUSIVE(t, "the reroute did not last");
    else if (!egress_carries(got, &offer) ||
             (sent.encap == EVPN_MPLS
                  ? times_in_stack(&got->labels, offer.context_label) != 1
                  : !ip_equal(&got->src, &sent.src) || !ip_equal(&got->dst, &sent.dst)))
        FAIL(t, "sent with %s, the packets %s", evpn_packet_text(&sent).s,
             egress_seen_text(&seen).s);
    PASS(t, "the packets %s", egress_seen_text(&seen).s);
}

static void spares_bypass_destination(struct tester *t)
{
    struct sighting control;
    struct probe unprotected = egress_to_update_source(t, PLACE_PE1);
    egress_require_arrival(t, unprotected, PLACE_PE1, "packets for pe1's update source");
    require_reroute(t);
    struct sighting seen = egress_observe_beside(t, unprotected, egress_in_transit(t), &control);
    egress_cite(t, &seen);
    if (seen.on[PLACE_PE2])
        FAIL(t, "packets for pe1's update source %s, where a bypass from pe2 would loop",
             egress_seen_text(&seen).s);
    else if (!control.on[PLACE_PE2])
        INCONCLUSIVE(t, "the reroute did not last");
    PASS(t, "packets for pe1's address were rerouted, and those for its update source were not");
}

static void outage_at_failure(struct tester *t)
{
    require_primary(t);
    egress_judge_outage(t, egress_in_transit(t), EPISODE_FAILURE, egress_fail_link);
}

static void outage_at_recovery(struct tester *t)
{
    require_reroute(t);
    egress_judge_outage(t, egress_in_transit(t), EPISODE_RECOVERY, egress_restore_link);
}

const struct test egress_plr_tests[] = {
    {&rule_egress_plr_primary, AS_PLR, .run = prefers_primary},
    {&rule_egress_plr_link_loss, AS_PLR, .run = reroutes_on_link_loss},
    {&rule_egress_plr_bfd_down, AS_PLR | WITH_PLR_BFD, .run = reroutes_on_bfd},
    {&rule_egress_plr_intact, AS_PLR, .run = leaves_packet_intact},
    {&rule_egress_plr_unprotected, AS_PLR, .run = spares_bypass_destination},
    {&rule_egress_plr_outage, AS_PLR, .run = outage_at_failure},
    {&rule_egress_plr_recovery, AS_PLR, .run = outage_at_recovery},
    {0},
};
