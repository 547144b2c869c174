/* The device as the ingress PE: which SID it sends a CE's packets to. */
#include "suites/reroute/steps.h"

enum { LAST_PRIVATE_BEHAVIOR = 0x87ff, TOO_MANY_BITS = 24 };

/* From the CE to the remote prefix. */
static struct probe from_ce(const struct tester *t)
{
    return (struct probe){.dst = reroute_host_in(&t->service->remote.site->config->prefix)};
}

/* A plain route with one fresh SID must take effect. Returns that SID. */
static struct ip_addr require_plain_route(struct tester *t)
{
    struct test_route route = reroute_test_route(t, t->service->remote, REROUTE_NOT_OFFERED, false);
    reroute_offer_alone(t, &route);
    struct outcome outcome = reroute_await(t, from_ce(t), THESE_SIDS, &route.sids);
    if (!went_to(&outcome, &route.sids.sid))
        INCONCLUSIVE(t,
                     "the control failed: after a route with the one SID %s, the CE's packets %s",
                     ip_text(&route.sids.sid).s, reroute_outcome_text(&outcome).s);
    return route.sids.sid;
}

/* Where the CE's packets go once this route has replaced a plain one. */
static struct outcome after_route(struct tester *t, const struct test_route *route)
{
    struct ip_addr before = require_plain_route(t);
    const struct bgp_neighbor *session = reroute_device_session(t->service->remote.pe);
    uint64_t flaps = session ? session->counters.flaps : 0;
    reroute_offer_alone(t, route);
    struct outcome outcome =
        reroute_await(t, from_ce(t), OTHER_SIDS, &(struct sid_pair){.sid = before});
    reroute_cite(t, &outcome);
    reroute_fail_if_reset(t, session, flaps, "the route");
    if (went_to(&outcome, &before))
        INCONCLUSIVE(t, "packets still go to %s, the SID of the route before", ip_text(&before).s);
    /* A drop means something only if the device forwards again afterwards. */
    if (!outcome.tunnelled)
        require_plain_route(t);
    return outcome;
}

static void accepts_two_sids(struct tester *t)
{
    struct test_route route = reroute_test_route(t, t->service->remote, REROUTE_BY_FUNCTION, false);
    struct outcome outcome = after_route(t, &route);
    if (!went_to_either(&outcome, &route.sids))
        FAIL(t, "after a route with the SIDs %s and %s, the CE's packets %s",
             ip_text(&route.sids.sid).s, ip_text(&route.sids.reroute_sid).s,
             reroute_outcome_text(&outcome).s);
    PASS(t, "packets go to %s", ip_text(&outcome.sid).s);
}

/* Without BGP, any emulated PE that has the prefix may be the device's choice. */
static struct sid_pair configured_pair(const struct tester *t, const struct ip_addr *sid)
{
    const struct site_config *remote = t->service->remote.site->config;
    for (size_t i = 0; i < t->fixture->site_count; i++) {
        struct emulated_site each = t->fixture->sites[i];
        if (prefix_contains(&each.pe->config->locator, sid) &&
            memcmp(&each.site->config->prefix, &remote->prefix, sizeof remote->prefix) == 0)
            return each.site->config->sids;
    }
    return remote->sids;
}

static void uses_first_sid(struct tester *t)
{
    struct test_route route = reroute_test_route(t, t->service->remote, REROUTE_BY_FUNCTION, false);
    bool by_bgp = reroute_has_bgp(t->fixture, t->service->remote.pe);
    struct outcome outcome = by_bgp ? after_route(t, &route) : reroute_await_tunnel(t, from_ce(t));
    if (!by_bgp) {
        route.sids = configured_pair(t, &outcome.sid);
        reroute_cite(t, &outcome);
    }
    if (went_to(&outcome, &route.sids.reroute_sid))
        FAIL(t,
             "the CE's packets: expected the first SID %s, got the Reroute SID %s, which is "
             "never protected",
             ip_text(&route.sids.sid).s, ip_text(&outcome.sid).s);
    else if (!went_to(&outcome, &route.sids.sid))
        INCONCLUSIVE(t, "the device uses neither SID of the route: the CE's packets %s",
                     reroute_outcome_text(&outcome).s);
    PASS(t, "packets go to %s", ip_text(&outcome.sid).s);
}

static void undoes_transposition(struct tester *t)
{
    struct test_route route = reroute_test_route(t, t->service->remote, REROUTE_NOT_OFFERED, true);
    struct outcome outcome = after_route(t, &route);
    if (!went_to(&outcome, &route.sids.sid))
        FAIL(t, "with the function in the label, the SID is %s; the CE's packets %s",
             ip_text(&route.sids.sid).s, reroute_outcome_text(&outcome).s);
    PASS(t, "packets go to %s", ip_text(&outcome.sid).s);
}

/* A legacy PE sees this in the Arg.FR2 form. The SID stands first, where it would be used. */
static void ignores_unknown_argument(struct tester *t)
{
    struct test_route route = reroute_test_route(t, t->service->remote, REROUTE_BY_ARGUMENT, false);
    struct test_route other = reroute_test_route(t, t->service->remote, REROUTE_NOT_OFFERED, false);
    route.offer.service.sids[0] = route.offer.service.sids[1];
    route.offer.service.sids[1] = other.offer.service.sids[0];
    uint16_t *behavior = &route.offer.service.sids[0].behavior;
    for (*behavior = LAST_PRIVATE_BEHAVIOR; srv6_base_of(*behavior, t->codepoints);)
        --*behavior;
    route.flaw = "with an argument on a SID of unknown behavior";
    struct outcome outcome = after_route(t, &route);
    if (went_to_either(&outcome, &route.sids))
        FAIL(t, "the CE's packets go to %s, although that SID has behavior %#x and an argument",
             ip_text(&outcome.sid).s, *behavior);
    PASS(t, "the CE's packets %s", reroute_outcome_text(&outcome).s);
}

static void ignores_invalid_sid(struct tester *t)
{
    struct test_route route = reroute_test_route(t, t->service->remote, REROUTE_NOT_OFFERED, true);
    struct sid_structure *structure = &route.offer.service.sids[0].structure;
    structure->function = structure->transposition_length = TOO_MANY_BITS;
    route.flaw = "with more transposed bits than its label has";
    struct outcome outcome = after_route(t, &route);
    const struct l3vpn_pe *pe = t->service->remote.pe;
    /* A shorter prefix may rightly lead to one of that PE's real SIDs. */
    if (outcome.tunnelled && prefix_contains(&pe->config->locator, &outcome.sid) &&
        !prefix_table_match(&pe->sids, &outcome.sid))
        FAIL(t, "the CE's packets go to %s, by a route that transposes %d bits into a 20-bit label",
             ip_text(&outcome.sid).s, TOO_MANY_BITS);
    PASS(t, "the CE's packets %s", reroute_outcome_text(&outcome).s);
}

const struct test reroute_ingress_tests[] = {
    {&rule_reroute_two_sids_accepted, HAS_REMOTE | REMOTE_BY_BGP, .run = accepts_two_sids},
    {&rule_reroute_ingress_first_sid, HAS_REMOTE, .run = uses_first_sid},
    {&rule_reroute_ingress_transposition, HAS_REMOTE | REMOTE_BY_BGP, .run = undoes_transposition},
    {&rule_reroute_ingress_unknown_argument, HAS_REMOTE | REMOTE_BY_BGP,
     .run = ignores_unknown_argument},
    {&rule_reroute_ingress_invalid_sid, HAS_REMOTE | REMOTE_BY_BGP, .run = ignores_invalid_sid},
    {0},
};
