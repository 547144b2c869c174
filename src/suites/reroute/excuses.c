/* The lawful choices and the settings that could explain a result, which then is no failure. */
#include "node/bgp/diagnosis.h"
#include "suites/reroute/steps.h"

void reroute_require_session(struct tester *t, const struct bgp_neighbor *session,
                             enum bgp_family family)
{
    int64_t patience_ns = bgp_session_patience(session, t->settings->startup_ns);
    if (session->has_been_established)
        WAIT_UNTIL(t, session->fell_ns + patience_ns - NOW(t), bgp_neighbor_is_up(session));
    if (!bgp_neighbor_is_up(session))
        INCONCLUSIVE(t, "the BGP session %s is not Established: %s", bgp_neighbor_text(session).s,
                     bgp_diagnose(session).s);
    struct diagnosis withheld = bgp_diagnose_withheld(session, BGP_FAMILY_BIT(family));
    if (*withheld.s)
        INCONCLUSIVE(t, "%s", withheld.s);
}

void reroute_excuse_code_points(struct tester *t)
{
    const struct sid_offer *offer = &t->service->offer;
    if (reroute_find_sid(t->fixture, offer, true))
        return;
    for (size_t i = 1; i < offer->service.count; i++) {
        uint16_t behavior = srv6_plain_behavior(offer->service.sids[i].behavior);
        if (behavior_takes(behavior, IPV4) || behavior_takes(behavior, IPV6))
            continue;
        reroute_cite_device_route(t);
        INCONCLUSIVE(t,
                     "a further SID of the device's route has %s; if that is its Reroute behavior, "
                     "set it under 'code-points'",
                     srv6_behavior_text(behavior, t->codepoints).s);
    }
}

/* The control is a Reroute SID with a function of its own. */
static void excuse_fr2(struct tester *t)
{
    struct emulated_site peer = t->service->peer;
    if (peer.site->config->form != REROUTE_BY_ARGUMENT || !reroute_has_bgp(t->fixture, peer.pe))
        return;
    struct test_route route = reroute_test_route(t, peer, REROUTE_BY_FUNCTION, false);
    reroute_offer_alone(t, &route);
    struct outcome outcome =
        reroute_await(t, reroute_to_sid(t, &t->service->sids.sid), THESE_SIDS, &route.sids);
    if (went_to(&outcome, &route.sids.reroute_sid))
        INCONCLUSIVE(t,
                     "the device uses a Reroute SID with a function of its own, but none with the "
                     "optional Arg.FR2; give %s 'reroute: function'",
                     peer.pe->name);
}

void reroute_excuse_unknown_sid(struct tester *t)
{
    if (t->fixture->device->is_legacy)
        return;
    reroute_excuse_code_points(t);
    excuse_fr2(t);
}

/* The withdrawal may be held back by the advertisement interval. */
static bool withdraws_route(struct tester *t)
{
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    struct service now = *t->service;
    if (!reroute_has_bgp(t->fixture, now.sender))
        return false;
    for (reroute_learn_sids(t->fixture, &now); now.advertised && IN_TIME(t, deadline_ns);
         reroute_learn_sids(t->fixture, &now))
        WAIT(t, t->settings->reaction_ns);
    return !now.advertised;
}

void reroute_excuse_missing_backup(struct tester *t)
{
    if (t->service->peer.site->config->form == REROUTE_NOT_OFFERED &&
        !t->fixture->device->is_legacy)
        INCONCLUSIVE(
            t, "no backup path was used, but %s offers no Reroute SID, and a device may then drop",
            t->service->peer.pe->name);
    reroute_excuse_unknown_sid(t);
    if (t->carrier_may_stay && !withdraws_route(t))
        INCONCLUSIVE(t,
                     "no backup path was used, but behind a switch the device keeps its carrier; "
                     "give the hook 'set-ce-link'");
}

void reroute_excuse_convergence(struct tester *t, const struct outcome *outcome)
{
    const struct local_sid *sid = reroute_protector_sid(t->fixture, t->service, &outcome->sid);
    if (outcome->tunnelled && !(sid && sid->is_reroute) && withdraws_route(t))
        INCONCLUSIVE(
            t,
            "packets went to %s, but the device has withdrawn its route, so this may be its "
            "converged path and no fast reroute; make it hold the backup path for %s or longer",
            ip_text(&outcome->sid).s, duration_text(4 * t->settings->reaction_ns).s);
}

void reroute_require_sid(struct tester *t)
{
    const struct sid_pair *sids = &t->service->sids;
    reroute_excuse_code_points(t);
    if (!sids->reroute_sid.family || ip_equal(&sids->reroute_sid, &sids->sid))
        SKIP(t, "the device advertises no valid Reroute SID beside a base SID");
}
