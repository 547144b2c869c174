/* The port moves between the device and our PE while traffic runs. The RFCs set no time for that,
 * so the outage is measured and reported, and only a port that does not move fails. */
#include "node/bgp/diagnosis.h"
#include "suites/port_active/fixture.h"

#define LOOK (100 * MILLISECOND)

enum { DOWN, UP, FLOOD, FLOWS };

struct failover {
    struct tester *t;
    struct flow *flows[FLOWS];
    struct interface *first_link; /* the CE's link to the DF, before the event */
    int64_t both_active_ns;
    int64_t event_ns;
    struct probe_frames before; /* the last broadcast before the event */
    bool is_lossy;              /* packets were lost even before the event */
};

static uint64_t seen_on(const struct flow *flow, const struct interface *link)
{
    return flow_seen(&flow->links, link->node, link->config->name);
}

static bool ce_uses_both_links(const struct fixture *fixture)
{
    const struct circuit *bond = fixture->device_link->circuit;
    return circuit_uses(bond, fixture->device_link->link) &&
           circuit_uses(bond, fixture->peer_link->link);
}

static void run_for(struct failover *failover, int64_t duration_ns)
{
    struct tester *t = failover->t;
    int64_t deadline_ns = NOW(t) + duration_ns;
    for (bool more = true; more;) {
        int64_t before_ns = NOW(t);
        bool both = t->fixture->device_link->circuit->lacp && ce_uses_both_links(t->fixture);
        more = STEP(t, deadline_ns);
        failover->both_active_ns += both ? NOW(t) - before_ns : 0;
    }
}

/* Whether, for a while, every flow arrives and broadcasts come by that link alone. */
static bool runs_on(struct failover *failover, const struct interface *link,
                    const struct interface *other)
{
    const struct flow *flood = failover->flows[FLOOD];
    uint64_t on_link = seen_on(flood, link);
    uint64_t on_other = seen_on(flood, other);
    uint64_t delivered[FLOWS];
    for (size_t i = 0; i < FLOWS; i++)
        delivered[i] = flow_meter_report(failover->flows[i]->meter)->delivered;
    run_for(failover, LOOK);
    bool runs = seen_on(flood, link) > on_link && seen_on(flood, other) == on_other;
    for (size_t i = 0; i < FLOWS; i++)
        runs &= flow_meter_report(failover->flows[i]->meter)->delivered > delivered[i];
    return runs;
}

static bool comes_to(struct failover *failover, bool device)
{
    const struct fixture *fixture = failover->t->fixture;
    int64_t deadline_ns = NOW(failover->t) + segment_link_patience(fixture);
    while (IN_TIME(failover->t, deadline_ns))
        if (runs_on(failover, device ? fixture->device_link : fixture->peer_link,
                    device ? fixture->peer_link : fixture->device_link))
            return true;
    return false;
}

/* A standby need not tell the CE (RFC 9786 section 2.2 f), which then loses flows by its hash. */
static void doubt_the_ce(struct tester *t)
{
    if (ce_uses_both_links(t->fixture))
        INCONCLUSIVE(t, "the CE uses both links, and so sends into the standby's; the test "
                        "needs a standby that is out of sync or link-down, on both PEs");
}

static void start_flows(struct failover *failover)
{
    const struct fixture *fixture = failover->t->fixture;
    for (size_t i = 0; i < FLOWS; i++) {
        failover->flows[i] =
            segment_add_flow(fixture, fixture->instances[0], i == UP ? FROM_THE_CE : TO_THE_CE,
                             i == FLOOD ? FLOW_BROADCAST : FLOW_UNICAST, DEFAULT_FLOW_RATE);
        flow_start(failover->flows[i], 0, NEVER);
    }
    /* If the CE uses both links, its hash of the flow's id must not decide the verdict. */
    failover->flows[UP]->preferred_link = failover->first_link;
    run_for(failover, fixture->run->profile->test.reaction_ns);
}

static void remove_flows(struct failover *failover)
{
    for (size_t i = FLOWS; i-- > 0;)
        flow_ledger_remove(failover->flows[i]);
}

/* New flows know nothing of what was lost or doubled while the first ones found their way. */
static void take_baseline(struct failover *failover)
{
    remove_flows(failover);
    start_flows(failover);
    int64_t end_ns = NOW(failover->t);
    run_for(failover, failover->t->settings->reaction_ns);
    for (size_t i = 0; i < FLOWS && !OVER(failover->t); i++)
        failover->is_lossy |= flow_settle(failover->flows[i], end_ns)->lost > 0;
    failover->t->attempt->run->path_lossy |= failover->is_lossy;
}

static struct failover begin(struct tester *t, bool device_is_df)
{
    struct failover failover = {
        .t = t, .first_link = device_is_df ? t->fixture->device_link : t->fixture->peer_link};
    segment_join_peer(t, device_is_df);
    start_flows(&failover);
    if (!comes_to(&failover, device_is_df)) {
        doubt_the_ce(t);
        INCONCLUSIVE(
            t, "the control failed: before the failure, the traffic did not run through %s alone",
            device_is_df ? "the device" : "our PE");
    }
    take_baseline(&failover);
    failover.both_active_ns = 0;
    failover.event_ns = NOW(t);
    failover.before = segment_frames_of(t->fixture, failover.flows[FLOOD]);
    return failover;
}

static int64_t summed_resolution(const struct flow_report *report)
{
    size_t kept = min_size(report->outages.count, FLOW_PERIODS_KEPT);
    int64_t sum_ns = (int64_t)(report->outages.count - kept) * report->widest_gap_ns;
    for (size_t i = 0; i < kept; i++)
        sum_ns += report->outages.kept[i].resolution_ns;
    return sum_ns;
}

/* What was lost, and the error of that figure. Stray losses would add up to an outage of their
 * own. */
static struct text loss_text(const struct failover *failover, struct flow *flow)
{
    const struct flow_report *report = flow_settle(flow, NEVER);
    const struct flow_periods *outages = &report->outages;
    if (!outages->count)
        return text_format("under %s", duration_text(report->widest_gap_ns).s);
    int64_t length_ns = failover->is_lossy ? outages->longest.length_ns : outages->total_ns;
    int64_t error_ns =
        failover->is_lossy ? outages->longest.resolution_ns : summed_resolution(report);
    return text_format("%s (within %s)", duration_text(length_ns).s, duration_text(error_ns).s);
}

static void finish(struct failover *failover)
{
    struct tester *t = failover->t;
    int64_t reaction_ns = failover->t->settings->reaction_ns;
    run_for(failover, reaction_ns);
    for (size_t i = 0; i < FLOWS; i++)
        flow_stop(failover->flows[i]);
    run_for(failover, reaction_ns);
    int64_t both_ns = max_i64(failover->both_active_ns,
                              flow_settle(failover->flows[FLOOD], NEVER)->duplications.total_ns);
    int64_t gap_ns = flow_meter_report(failover->flows[FLOOD]->meter)->widest_gap_ns;
    struct text both = text_format("both ports were active for %s (within %s)",
                                   duration_text(both_ns).s, duration_text(gap_ns).s);
    PASS(t, "outage %s to the CE and %s from it; %s%s",
         loss_text(failover, failover->flows[DOWN]).s, loss_text(failover, failover->flows[UP]).s,
         both_ns ? both.s : "no time with two active ports was seen",
         failover->is_lossy ? "; the path loses packets, so each outage is the longest gap" : "");
    remove_flows(failover);
}

/* RFC 7432 section 17.3 has the per-ES routes withdrawn, and section 8.5 the ES route. */
static const struct bgp_entry *route_left(const struct fixture *fixture)
{
    const struct bgp_entry *entry = segment_es_route(fixture).entry;
    return entry ? entry : segment_per_es_route(fixture, NULL).entry;
}

static void failover_link(struct tester *t)
{
    const struct fixture *fixture = t->fixture;
    struct failover failover = begin(t, true);
    bool is_certain = !OVER(t) && segment_set_link(t->fixture, false);
    bool moved = comes_to(&failover, false);
    while (route_left(fixture) && !OVER(t) &&
           NOW(t) < failover.event_ns + segment_link_patience(fixture))
        run_for(&failover, LOOK);
    bool keeps_es_route = segment_es_route(fixture).entry;
    if (route_left(fixture) || !moved) {
        segment_cite_probe(t, failover.before);
        segment_cite_lacp(t);
    }
    if (route_left(fixture))
        CITE_AS(t, route_left(fixture)->frame, "the route that the device never withdraws");
    /* A switch or a hypervisor between us may keep its carrier up. */
    if (keeps_es_route && !is_certain)
        INCONCLUSIVE(t, "the device keeps its ES route, but may not have lost its "
                        "carrier; the hook 'set-link' makes sure of that");
    if (route_left(fixture))
        FAIL(t, "the device still advertises %s route %s after it lost its link",
             keeps_es_route ? "its ES" : "a per-ES", duration_text(NOW(t) - failover.event_ns).s);
    if (!moved)
        INCONCLUSIVE(t, "the device withdrew its ES route, but the traffic did not move to our PE");
    finish(&failover);
}

/* Even after a verdict, so that the next attempt finds the device without our old routes. */
static void bring_peer_back(struct fixture *fixture)
{
    struct loop *loop = fixture->run->lab->loop;
    struct bgp_speaker *speaker = fixture->peer->evpn->node->bgp;
    int64_t patience_ns = 0;
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        patience_ns =
            max_i64(patience_ns, bgp_session_patience(&speaker->neighbors[i],
                                                      fixture->run->profile->test.startup_ns));
    int64_t deadline_ns = loop->now_ns + patience_ns;
    bgp_speaker_start(speaker);
    interface_hold(fixture->peer_link, HOLD_LINK_FAILED, false);
    do
        loop_run_until(loop, loop->now_ns + LOOK);
    while ((fixture->peer->down_reason || !segment_es_route(fixture).entry) &&
           loop->now_ns < deadline_ns && !loop_interrupts(loop));
}

static void failover_peer(struct tester *t)
{
    struct failover failover = begin(t, false);
    struct bgp_speaker *speaker = t->fixture->peer->evpn->node->bgp;
    if (OVER(t)) {
        finish(&failover);
        return;
    }
    segment_cite_es_route(t);
    /* The sessions close, since the test would otherwise measure the hold time. */
    bgp_speaker_stop(speaker, 0);
    interface_hold(t->fixture->peer_link, HOLD_LINK_FAILED, true);
    if (!comes_to(&failover, true)) {
        CITE_AS(t, failover.before.sent, "our last test packet before the DF is lost");
        t->probe = segment_frames_of(t->fixture, failover.flows[FLOOD]);
        segment_cite_role(t);
        FAIL(t, "%s after the DF was lost, the device does not carry the traffic both ways",
             duration_text(NOW(t) - failover.event_ns).s);
    }
    finish(&failover);
    bring_peer_back(t->fixture);
}

static void failover_preference(struct tester *t)
{
    segment_use_any_preference(t);
    struct failover failover = begin(t, true);
    struct df_offer better = rivals_offer(t->fixture, false);
    evpn_segment_offer(t->fixture->peer, &better);
    if (!comes_to(&failover, false)) {
        uint64_t before = seen_on(failover.flows[FLOOD], t->fixture->device_link);
        run_for(&failover, LOOK);
        t->probe = segment_frames_of(t->fixture, failover.flows[FLOOD]);
        segment_cite_role(t);
        if (seen_on(failover.flows[FLOOD], t->fixture->device_link) > before) {
            segment_doubt_flooding(t);
            FAIL(t, "the device still forwards %s after our PE's preference became the better",
                 duration_text(NOW(t) - failover.event_ns).s);
        }
        doubt_the_ce(t);
        INCONCLUSIVE(t, "the device gave the port up, but the traffic did not move to "
                        "our PE; check that both have the same LACP system and key");
    }
    finish(&failover);
}

/* The device is the preferred PE. It loses its link, our PE takes over, and the link comes
 * back. */
static void recover(struct tester *t, uint16_t peer_capabilities)
{
    struct fixture *fixture = t->fixture;
    segment_join_peer(t, true);
    struct df_offer offer = rivals_offer(fixture, true);
    offer.capabilities |= peer_capabilities;
    evpn_segment_offer(fixture->peer, &offer);
    segment_flap_link(t);
}

static void reverts(struct tester *t)
{
    segment_use_any_preference(t);
    recover(t, 0);
    if (!segment_settled_role(t, true)) {
        segment_cite_role(t);
        FAIL(t, "the device came back with preference %u against our %u, and is not the DF",
             segment_device_offer(t->fixture).preference,
             t->fixture->peer->machine.route.offer.preference);
    }
    PASS(t, "the device took the port back");
}

/* RFC 9785 section 4.3, step 6 */
static void expect_own_preference(struct tester *t, const struct df_offer *own)
{
    const struct fixture *fixture = t->fixture;
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    struct df_offer offer;
    do {
        offer = segment_device_offer(fixture);
        if (offer.preference == own->preference && offer.capabilities & DF_DONT_PREEMPT)
            return;
    } while (STEP(t, deadline_ns));
    segment_cite_role(t);
    FAIL(t,
         "once the DF had left, expected the device's own preference %u with Don't Preempt; "
         "got %u and %s",
         own->preference, offer.preference, df_capabilities_text(offer.capabilities).s);
}

static void dont_preempt(struct tester *t)
{
    struct fixture *fixture = t->fixture;
    if (df_uses_preference(fixture->set_offer.algorithm))
        segment_use_algorithm(t, (enum df_algorithm)fixture->set_offer.algorithm);
    else
        segment_use_any_preference(t);
    struct df_offer wanted = fixture->set_offer;
    wanted.capabilities |= DF_DONT_PREEMPT;
    segment_use_offer(t, wanted);
    struct df_offer own = fixture->set_offer;
    recover(t, DF_DONT_PREEMPT);
    bool is_df = segment_settled_role(t, false);
    struct df_offer offer = segment_device_offer(fixture);
    uint16_t ours = fixture->peer->machine.route.offer.preference;
    if (is_df || offer.preference != ours || offer.capabilities & DF_DONT_PREEMPT) {
        segment_cite_role(t);
        FAIL(t,
             "expected the standby, with the DF's preference %u and no Don't Preempt; got "
             "the %s, with %u and %s",
             ours, is_df ? "DF" : "standby", offer.preference,
             df_capabilities_text(offer.capabilities).s);
    }
    evpn_segment_shut(fixture->peer, true);
    segment_stand_alone(t);
    expect_own_preference(t, &own);
    PASS(t, "the device came back in standby with the DF's preference, and took "
            "over when the DF left");
}

const struct test port_active_failover_tests[] = {
    {&rule_pa_failover_link, NEEDS_TRAFFIC, .run = failover_link},
    {&rule_pa_failover_peer, NEEDS_TRAFFIC, .run = failover_peer},
    {&rule_pa_failover_preference, NEEDS_TRAFFIC, .run = failover_preference},
    {&rule_pa_reverts, NEEDS_TRAFFIC, .run = reverts},
    {&rule_pa_dont_preempt, NEEDS_TRAFFIC, .run = dont_preempt},
    {0},
};
