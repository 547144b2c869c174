/* The device as the protected PE. Probes go straight to its base SID, so no ingress can reconverge
 * and hide a backup path that does not work. */
#include "suites/reroute/suite.h"

/* An earlier test's SIDs may still be in use for a moment. */
static struct outcome settle_on_protector(struct sid_trial *t, struct outcome outcome)
{
    if (!outcome.tunnelled || protector_sid(t->bench, t->service, &outcome.sid) ||
        !service_has_bgp(t->bench, t->service->peer.pe))
        return outcome;
    return await_protector(t, to_sid(t, &t->service->sids.sid));
}

static void takes_backup_path(struct sid_trial *t)
{
    struct probe probe = to_sid(t, &t->service->sids.sid);
    set_ce_link(t, true);
    settle_on_protector(t, await_tunnel(t, probe));
    struct outcome outcome = send_probes(t, probe);
    cite(t, &outcome);
    if (!outcome.delivered && !outcome.tunnelled)
        excuse_missing_reroute_sid(t);
    if (outcome.delivered)
        trial_inconclusive(t->trial, "the CE's link did not go down: packets still reach the CE");
    else if (!outcome.tunnelled)
        trial_fail(t->trial,
                   "with the CE's link down, packets for %s %s: the device has no backup path, or "
                   "has not seen the link go down",
                   ip_text(&probe.sid).s, outcome_text(&outcome).s);
    else if (!protector_sid(t->bench, t->service, &outcome.sid))
        trial_fail(t->trial,
                   "the backup path leads to %s, which no emulated PE has for this prefix",
                   ip_text(&outcome.sid).s);
    else if (outcome.tunnelled - outcome.returns > outcome.seen)
        trial_fail(t->trial, "%u packets took the backup path as %u copies", outcome.seen,
                   outcome.tunnelled);
    trial_pass(t->trial, "packets go to %s", ip_text(&outcome.sid).s);
}

static void uses_reroute_sid(struct sid_trial *t)
{
    set_ce_link(t, true);
    struct outcome outcome = settle_on_protector(t, require_backup(t));
    const struct local_sid *sid = protector_sid(t->bench, t->service, &outcome.sid);
    excuse_convergence(t, &outcome);
    cite(t, &outcome);
    if (!sid || !sid->is_reroute)
        trial_fail(t->trial, "the backup path: expected the Reroute SID %s, got %s%s",
                   ip_text(&t->service->peer.site->config->sids.reroute_sid).s,
                   ip_text(&outcome.sid).s,
                   sid ? ", a base SID, which may reroute a second time" : "");
    trial_pass(t->trial, "packets go to the Reroute SID %s", ip_text(&outcome.sid).s);
}

/* Takes the link down under a route with two plain SIDs, and returns the one that the device uses.
 */
static struct ip_addr reroute_to_fresh_sids(struct sid_trial *t, struct site_config *site)
{
    struct emulated_site peer = t->service->peer;
    *site = with_fresh_sids(t, peer, REROUTE_BY_FUNCTION);
    struct sid_offer offer = l3vpn_offer(peer.pe, site);
    offer_alone(t, peer, &offer);
    set_ce_link(t, true);
    struct outcome outcome = require_backup(t);
    if (!went_to_either(&outcome, &site->sids))
        outcome = await_sids(t, to_sid(t, &t->service->sids.sid), &site->sids);
    if (!went_to_either(&outcome, &site->sids))
        trial_inconclusive(t->trial,
                           "the control failed: after a route with the SIDs %s and %s, packets %s",
                           ip_text(&site->sids.sid).s, ip_text(&site->sids.reroute_sid).s,
                           outcome_text(&outcome).s);
    return outcome.sid;
}

/* Replaces that route, and returns where packets go once the device has read the new one. */
static struct outcome replace_route(struct sid_trial *t, const struct site_config *site,
                                    const struct sid_pair *old)
{
    struct sid_offer offer = l3vpn_offer(t->service->peer.pe, site);
    offer_alone(t, t->service->peer, &offer);
    struct outcome outcome = await_other_sids(t, to_sid(t, &t->service->sids.sid), old);
    cite(t, &outcome);
    return outcome;
}

/* A device may give up a backup path once it has converged, so silence needs a second control. */
static void excuse_silence(struct sid_trial *t, const struct outcome *outcome)
{
    struct site_config plain;
    if (!outcome->tunnelled)
        reroute_to_fresh_sids(t, &plain);
}

static void uses_argument(struct sid_trial *t)
{
    struct site_config old;
    struct ip_addr in_use = reroute_to_fresh_sids(t, &old);
    if (!ip_equal(&in_use, &old.sids.reroute_sid))
        trial_inconclusive(t->trial, "the control failed: the device does not use a Reroute SID "
                                     "with a function of its own either");
    struct site_config site = with_fresh_sids(t, t->service->peer, REROUTE_BY_ARGUMENT);
    struct outcome outcome = replace_route(t, &site, &old.sids);
    excuse_silence(t, &outcome);
    if (went_to(&outcome, &site.sids.sid))
        excuse_convergence(t, &outcome);
    if (!went_to(&outcome, &site.sids.reroute_sid))
        trial_fail(t->trial, "expected the backup path to lead to %s, with Arg.FR2; packets %s",
                   ip_text(&site.sids.reroute_sid).s, outcome_text(&outcome).s);
    trial_pass(t->trial, "packets go to %s", ip_text(&outcome.sid).s);
}

static void undoes_transposition(struct sid_trial *t)
{
    struct site_config old;
    reroute_to_fresh_sids(t, &old);
    struct site_config site = with_fresh_sids(t, t->service->peer, REROUTE_BY_ARGUMENT);
    site.transposed = true;
    struct outcome outcome = replace_route(t, &site, &old.sids);
    excuse_silence(t, &outcome);
    if (!went_to_either(&outcome, &site.sids))
        trial_fail(t->trial, "with the function in the label, the SIDs are %s and %s; packets %s",
                   ip_text(&site.sids.sid).s, ip_text(&site.sids.reroute_sid).s,
                   outcome_text(&outcome).s);
    trial_pass(t->trial, "packets go to %s", ip_text(&outcome.sid).s);
}

/* The draft does not say whether a base SID may serve as a backup, so a drop passes too. */
static void follows_update(struct sid_trial *t)
{
    struct site_config old;
    reroute_to_fresh_sids(t, &old);
    struct site_config site = with_fresh_sids(t, t->service->peer, REROUTE_NOT_OFFERED);
    struct outcome outcome = replace_route(t, &site, &old.sids);
    excuse_silence(t, &outcome);
    if (went_to_either(&outcome, &old.sids))
        trial_fail(t->trial,
                   "packets still go to %s, %s after a route without that SID replaced it",
                   ip_text(&outcome.sid).s, duration_text(t->test->startup_ns).s);
    trial_pass(t->trial, "once the other PE offers only a base SID, packets %s",
               outcome_text(&outcome).s);
}

static void decrements_ttl(struct sid_trial *t)
{
    set_ce_link(t, true);
    struct outcome outcome = require_backup(t);
    cite(t, &outcome);
    if (outcome.ttl >= PROBE_TTL)
        trial_fail(t->trial,
                   "inner TTL on the backup path: expected less than %d, got %u, so a loop of two "
                   "such PEs would never end",
                   PROBE_TTL, outcome.ttl);
    trial_pass(t->trial, "the inner TTL goes from %d to %u", PROBE_TTL, outcome.ttl);
}

/* The emulated PE notices at once, and keeps the device's SIDs as if BGP had not yet converged. */
static void lose_ce_at_peer(struct sid_trial *t)
{
    const struct site *site = t->service->peer.site;
    struct vpn_path path = {
        .origin = t->service, .sids = t->service->sids, .preference = UINT32_MAX};
    l3vpn_set_paths(t->service->peer.pe, &path, &site->config->prefix,
                    (struct bgp_communities){&site->route->vrf->config->target, 1});
    site->ce_link->known_down = true;
}

/* Sections 2.1 and 3 as they stand: the emulated PE has lost the CE too, and really reroutes. */
static void never_loops(struct sid_trial *t)
{
    const struct service *service = t->service;
    struct l3vpn_pe *peer = service->peer.pe;
    require_reroute_sid(t);
    set_ce_link(t, true);
    settle_on_protector(t, require_backup(t));
    lose_ce_at_peer(t);
    struct outcome here = send_probes(t, to_sid(t, &service->sids.sid));
    if (here.returns) {
        excuse_convergence(t, &here);
        cite(t, &here);
        trial_fail(t->trial,
                   "LOOP: %u packets for %s went to %s, came back, and were rerouted %u more times",
                   here.seen, ip_text(&service->sids.sid).s, ip_text(&here.sid).s, here.returns);
    }
    uint64_t rerouted = peer->counts[L3VPN_TO_BACKUP];
    struct outcome there = send_probes(t, to_sid(t, &service->peer.site->config->sids.sid));
    if (there.tunnelled) {
        excuse_convergence(t, &there);
        cite(t, &there);
        trial_fail(t->trial, "LOOP: %u packets that %s rerouted to the device came back, to %s",
                   there.seen, peer->name, ip_text(&there.sid).s);
    }
    if (!here.tunnelled || peer->counts[L3VPN_TO_BACKUP] == rerouted)
        trial_inconclusive(t->trial, "the control failed: %s did not reroute",
                           here.tunnelled ? peer->name : "the device");
    trial_pass(t->trial, "a packet crosses between the PEs once, from either side");
}

static void reverts(struct sid_trial *t)
{
    const struct sid_pair *sids = &t->service->sids;
    bool reroute_sid_works =
        sids->reroute_sid.family && await_delivery(t, to_sid(t, &sids->reroute_sid), 0).delivered;
    set_ce_link(t, true);
    require_backup(t);
    set_ce_link(t, false);
    const struct ip_addr *each[] = {&sids->sid, &sids->reroute_sid};
    for (size_t i = 0; i < 1U + reroute_sid_works; i++) {
        struct outcome outcome = await_delivery(t, to_sid(t, each[i]), t->test->startup_ns);
        if (outcome.delivered)
            continue;
        struct ip_addr probed = *each[i];
        service_learn(t->bench, t->service);
        if (!ip_equal(&probed, each[i]))
            trial_inconclusive(t->trial, "the device has new SIDs since the link came back");
        /* The next attempt could not start, so this one must stand. */
        t->trial->final = true;
        cite(t, &outcome);
        trial_fail(t->trial, "%s after the link came back (test.startup), packets for %s %s",
                   duration_text(t->test->startup_ns).s, ip_text(&probed).s,
                   outcome_text(&outcome).s);
    }
    trial_pass(t->trial, "delivery resumed within %s",
               duration_text(t->trial->loop->now_ns - t->link_changed_ns).s);
}

static const struct sid_test tests[] = {
    /* First, since the others could not start on a device that fails it. */
    {RULE_REROUTE_REVERTS, HAS_BACKUP, reverts, 0},
    {RULE_REROUTE_BACKUP_PATH, HAS_BACKUP, takes_backup_path, 0},
    {RULE_REROUTE_BACKUP_REROUTE_SID, HAS_BACKUP | PEER_OFFERS_REROUTE | NOT_LEGACY,
     uses_reroute_sid, 0},
    {RULE_REROUTE_BACKUP_ARGUMENT, HAS_BACKUP | PEER_BY_BGP | NOT_LEGACY, uses_argument, 0},
    {RULE_REROUTE_BACKUP_TRANSPOSITION, HAS_BACKUP | PEER_BY_BGP, undoes_transposition, 0},
    {RULE_REROUTE_BACKUP_FOLLOWS_UPDATE, HAS_BACKUP | PEER_BY_BGP, follows_update, 0},
    {RULE_REROUTE_BACKUP_HOP_LIMIT, HAS_BACKUP, decrements_ttl, 0},
    {RULE_REROUTE_NO_LOOP, HAS_BACKUP | OFFERS_REROUTE, never_loops, 0},
};

const struct sid_tests reroute_backup_tests = {tests, COUNT_OF(tests)};
