/* The device as the protected PE. Probes go straight to its base SID, so no ingress can reconverge
 * and hide a backup path that does not work. */
#include "suites/reroute/steps.h"

static struct probe to_base_sid(const struct tester *t)
{
    return reroute_to_sid(t, &t->service->sids.sid);
}

/* An earlier test's SIDs may still be in use for a moment. */
static struct outcome settle_on_protector(struct tester *t, struct outcome outcome)
{
    if (!outcome.tunnelled || reroute_protector_sid(t->fixture, t->service, &outcome.sid) ||
        !reroute_has_bgp(t->fixture, t->service->peer.pe))
        return outcome;
    return reroute_await(t, to_base_sid(t), PROTECTOR, NULL);
}

static void takes_backup_path(struct tester *t)
{
    struct probe probe = to_base_sid(t);
    reroute_set_ce_link(t, true);
    settle_on_protector(t, reroute_await_tunnel(t, probe));
    struct outcome outcome = reroute_send_probes(t, probe);
    reroute_cite(t, &outcome);
    if (!outcome.delivered && !outcome.tunnelled)
        reroute_excuse_missing_backup(t);
    if (outcome.delivered)
        INCONCLUSIVE(t, "the CE's link did not go down: packets still reach the CE");
    else if (!outcome.tunnelled)
        FAIL(t, "with the CE's link down, packets for %s %s: the device has no backup path",
             ip_text(&probe.sid).s, reroute_outcome_text(&outcome).s);
    else if (!reroute_protector_sid(t->fixture, t->service, &outcome.sid))
        FAIL(t, "the backup path leads to %s, which no emulated PE has for this prefix",
             ip_text(&outcome.sid).s);
    else if (outcome.tunnelled - outcome.returns > outcome.seen)
        FAIL(t, "%u packets took the backup path as %u copies", outcome.seen, outcome.tunnelled);
    PASS(t, "packets go to %s", ip_text(&outcome.sid).s);
}

static void uses_reroute_sid(struct tester *t)
{
    reroute_set_ce_link(t, true);
    struct outcome outcome = settle_on_protector(t, reroute_require_backup(t));
    const struct local_sid *sid = reroute_protector_sid(t->fixture, t->service, &outcome.sid);
    reroute_excuse_convergence(t, &outcome);
    reroute_cite(t, &outcome);
    if (sid && !sid->is_reroute)
        reroute_excuse_unknown_sid(t);
    if (!sid || !sid->is_reroute)
        FAIL(t, "the backup path: expected the Reroute SID %s, got %s%s",
             ip_text(&t->service->peer.site->config->sids.reroute_sid).s, ip_text(&outcome.sid).s,
             sid ? ", a base SID, which may reroute a second time" : "");
    PASS(t, "packets go to the Reroute SID %s", ip_text(&outcome.sid).s);
}

/* Takes the link down under a route with two plain SIDs. Returns those SIDs. */
static struct sid_pair fail_over_to_fresh_sids(struct tester *t)
{
    struct test_route route = reroute_test_route(t, t->service->peer, REROUTE_BY_FUNCTION, false);
    reroute_offer_alone(t, &route);
    reroute_set_ce_link(t, true);
    struct outcome outcome = reroute_require_backup(t);
    if (!went_to_either(&outcome, &route.sids))
        outcome = reroute_await(t, to_base_sid(t), THESE_SIDS, &route.sids);
    if (!went_to_either(&outcome, &route.sids))
        INCONCLUSIVE(t, "the control failed: after a route with the SIDs %s and %s, packets %s",
                     ip_text(&route.sids.sid).s, ip_text(&route.sids.reroute_sid).s,
                     reroute_outcome_text(&outcome).s);
    return route.sids;
}

/* Replaces that route, and returns where packets go once the device has read the new one. A drop
 * counts only if the device returns to a plain route, whose SIDs then are the `old` ones. */
static struct outcome replace_route(struct tester *t, const struct test_route *route,
                                    struct sid_pair *old, bool is_judged)
{
    reroute_offer_alone(t, route);
    struct outcome outcome = reroute_await(t, to_base_sid(t), OTHER_SIDS, old);
    if (is_judged)
        reroute_cite(t, &outcome);
    if (!outcome.tunnelled)
        *old = fail_over_to_fresh_sids(t);
    else if (went_to_either(&outcome, &route->sids))
        *old = route->sids;
    return outcome;
}

/* Arg.FR2 is optional (section 6), and a device without it ignores such a SID (RFC 9252 section
 * 3.2.1). One that takes the SID and loses its argument sends to the base SID too. A Reroute SID
 * that has both a function of its own and an argument tells them apart. */
static void expect_argument_not_lost(struct tester *t, struct sid_pair *old)
{
    struct test_route route = reroute_test_route(t, t->service->peer, REROUTE_BY_FUNCTION, false);
    struct service_sid *sid = &route.offer.service.sids[1];
    sid->structure.argument = FR2_BITS;
    sid->sid = sid_with_argument(sid->sid, &sid->structure, FR2_VALUE);
    struct outcome outcome = replace_route(t, &route, old, true);
    if (went_to(&outcome, &route.sids.reroute_sid))
        FAIL(t, "the backup path leads to %s, which is the Reroute SID %s without its Arg.FR2",
             ip_text(&outcome.sid).s, ip_text(&sid->sid).s);
}

static void uses_argument(struct tester *t)
{
    struct sid_pair old = fail_over_to_fresh_sids(t);
    if (!went_to(&t->fixture->outcome, &old.reroute_sid)) {
        reroute_excuse_code_points(t);
        reroute_excuse_convergence(t, &t->fixture->outcome);
        INCONCLUSIVE(t, "the control failed: the device does not use a Reroute SID "
                        "with a function of its own either");
    }
    struct test_route route = reroute_test_route(t, t->service->peer, REROUTE_BY_ARGUMENT, false);
    struct outcome outcome = replace_route(t, &route, &old, true);
    if (went_to(&outcome, &route.sids.reroute_sid))
        PASS(t, "packets go to %s", ip_text(&outcome.sid).s);
    else if (outcome.tunnelled && !went_to(&outcome, &route.sids.sid))
        FAIL(t, "expected the backup path to lead to %s, with Arg.FR2; packets %s",
             ip_text(&route.sids.reroute_sid).s, reroute_outcome_text(&outcome).s);
    reroute_excuse_convergence(t, &outcome);
    expect_argument_not_lost(t, &old);
    SKIP(t, "the device ignores a SID with the optional Arg.FR2: packets %s",
         reroute_outcome_text(&outcome).s);
}

/* Only SIDs that differ by Arg.FR2 can share the route's label. For a device without Arg.FR2, the
 * label goes to the one SID that it uses. */
static struct test_route transposed_route(struct tester *t, struct sid_pair *old)
{
    struct emulated_site peer = t->service->peer;
    bool uses_reroute_sid = went_to(&t->fixture->outcome, &old->reroute_sid);
    struct test_route route = reroute_test_route(t, peer, REROUTE_BY_ARGUMENT, false);
    struct outcome control = replace_route(t, &route, old, false);
    if (went_to_either(&control, &route.sids))
        return reroute_test_route(t, peer, REROUTE_BY_ARGUMENT, true);
    route = reroute_test_route(t, peer, REROUTE_BY_FUNCTION, false);
    route.offer.label_field = l3vpn_transpose(&route.offer.service.sids[uses_reroute_sid]);
    return route;
}

static void undoes_transposition(struct tester *t)
{
    struct sid_pair old = fail_over_to_fresh_sids(t);
    struct test_route route = transposed_route(t, &old);
    struct outcome outcome = replace_route(t, &route, &old, true);
    if (!went_to_either(&outcome, &route.sids))
        FAIL(t, "with the function in the label, the SIDs are %s and %s; packets %s",
             ip_text(&route.sids.sid).s, ip_text(&route.sids.reroute_sid).s,
             reroute_outcome_text(&outcome).s);
    PASS(t, "packets go to %s", ip_text(&outcome.sid).s);
}

/* The draft does not say whether a base SID may serve as a backup, so a drop passes too. */
static void follows_update(struct tester *t)
{
    struct sid_pair old = fail_over_to_fresh_sids(t), latest = old;
    struct test_route route = reroute_test_route(t, t->service->peer, REROUTE_NOT_OFFERED, false);
    struct outcome outcome = replace_route(t, &route, &latest, true);
    if (went_to_either(&outcome, &old))
        FAIL(t, "packets still go to %s, %s after a route without that SID replaced it",
             ip_text(&outcome.sid).s, duration_text(t->settings->startup_ns).s);
    PASS(t, "once the other PE offers only a base SID, packets %s",
         reroute_outcome_text(&outcome).s);
}

static void decrements_ttl(struct tester *t)
{
    reroute_set_ce_link(t, true);
    struct outcome outcome = reroute_require_backup(t);
    reroute_cite(t, &outcome);
    if (outcome.ttl >= PROBE_TTL)
        FAIL(t,
             "inner TTL on the backup path: expected less than %d, got %u, so a loop of two "
             "such PEs would never end",
             PROBE_TTL, outcome.ttl);
    PASS(t, "the inner TTL goes from %d to %u", PROBE_TTL, outcome.ttl);
}

/* The emulated PE notices at once, and keeps the device's SIDs as if BGP had not yet converged. */
static void lose_ce_at_peer(struct tester *t)
{
    const struct site *site = t->service->peer.site;
    struct vpn_path path = {
        .origin = t->service, .sids = t->service->sids, .preference = UINT32_MAX};
    l3vpn_set_paths(t->service->peer.pe, &path, &site->config->prefix,
                    (struct bgp_communities){&site->route->vrf->config->target, 1});
    site->ce_link->known_down = true;
}

/* Sections 2.1 and 3 as they stand: the emulated PE has lost the CE too, and really reroutes. */
static void never_loops(struct tester *t)
{
    const struct service *service = t->service;
    struct l3vpn_pe *peer = service->peer.pe;
    reroute_require_sid(t);
    reroute_set_ce_link(t, true);
    settle_on_protector(t, reroute_require_backup(t));
    lose_ce_at_peer(t);
    struct outcome here = reroute_send_probes(t, to_base_sid(t));
    if (here.returns) {
        reroute_excuse_convergence(t, &here);
        reroute_cite(t, &here);
        FAIL(t, "LOOP: %u packets for %s went to %s, came back, and were rerouted %u more times",
             here.seen, ip_text(&service->sids.sid).s, ip_text(&here.sid).s, here.returns);
    }
    uint64_t rerouted = peer->counts[L3VPN_TO_BACKUP];
    struct outcome there =
        reroute_send_probes(t, reroute_to_sid(t, &service->peer.site->config->sids.sid));
    if (there.tunnelled) {
        reroute_excuse_convergence(t, &there);
        reroute_cite(t, &there);
        FAIL(t, "LOOP: %u packets that %s rerouted to the device came back, to %s", there.seen,
             peer->name, ip_text(&there.sid).s);
    }
    if (!here.tunnelled || peer->counts[L3VPN_TO_BACKUP] == rerouted)
        INCONCLUSIVE(t, "the control failed: %s did not reroute",
                     here.tunnelled ? peer->name : "the device");
    PASS(t, "a packet crosses between the PEs once, from either side");
}

static void reverts(struct tester *t)
{
    const struct sid_pair *sids = &t->service->sids;
    bool reroute_sid_works =
        sids->reroute_sid.family &&
        reroute_await_delivery(t, reroute_to_sid(t, &sids->reroute_sid), 0).delivered;
    reroute_set_ce_link(t, true);
    reroute_require_backup(t);
    reroute_set_ce_link(t, false);
    const struct ip_addr *each[] = {&sids->sid, &sids->reroute_sid};
    for (size_t i = 0; i < 1U + reroute_sid_works; i++) {
        struct outcome outcome =
            reroute_await_delivery(t, reroute_to_sid(t, each[i]), t->settings->startup_ns);
        if (outcome.delivered)
            continue;
        struct ip_addr probed = *each[i];
        reroute_learn_sids(t->fixture, t->service);
        if (!ip_equal(&probed, each[i]))
            INCONCLUSIVE(t, "the device has new SIDs since the link came back");
        /* The next attempt could not start, so this one must stand. */
        t->attempt->final = true;
        reroute_cite(t, &outcome);
        FAIL(t, "%s after the link came back (test.startup), packets for %s %s",
             duration_text(t->settings->startup_ns).s, ip_text(&probed).s,
             reroute_outcome_text(&outcome).s);
    }
    PASS(t, "delivery resumed within %s", duration_text(NOW(t) - t->link_changed_ns).s);
}

const struct test reroute_backup_tests[] = {
    /* First, since the others could not start on a device that fails it. */
    {&rule_reroute_reverts, HAS_BACKUP, .run = reverts},
    {&rule_reroute_backup_path, HAS_BACKUP, .run = takes_backup_path},
    {&rule_reroute_backup_reroute_sid, HAS_BACKUP | PEER_OFFERS_REROUTE | NOT_LEGACY,
     .run = uses_reroute_sid},
    {&rule_reroute_backup_argument, HAS_BACKUP | PEER_BY_BGP | NOT_LEGACY, .run = uses_argument},
    {&rule_reroute_backup_transposition, HAS_BACKUP | PEER_BY_BGP, .run = undoes_transposition},
    {&rule_reroute_backup_follows_update, HAS_BACKUP | PEER_BY_BGP, .run = follows_update},
    {&rule_reroute_backup_hop_limit, HAS_BACKUP, .run = decrements_ttl},
    {&rule_reroute_no_loop, HAS_BACKUP | OFFERS_REROUTE, .run = never_loops},
    {0},
};
