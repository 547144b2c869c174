/* The suite `bgp`: how an attempt begins and ends. All tests run on one session. */
#include "node/bgp/diagnosis.h"
#include "suites/bgp/steps.h"

#define LEAST_GRACE (3 * SECOND)

/* The one failure that shows without a session: the device's OPEN came, and then nothing. */
static void judge_unanswered_open(struct tester *t)
{
    WAIT_UNTIL(t, t->grace_ns, t->status->state >= BGP_OPEN_CONFIRM);
    if (t->status->state != BGP_OPEN_CONFIRM)
        return;
    WAIT_UNTIL(t, t->patience_ns, t->status->state != BGP_OPEN_CONFIRM);
    if (t->status->state != BGP_OPEN_CONFIRM)
        return;
    t->needs_restart = true;
    CITE(t, t->fixture->open_frame);
    FAIL(t, "the device sent its OPEN, but did not answer ours within %s",
         duration_text(t->patience_ns).s);
}

static void prepare(struct tester *t, struct attempt *attempt, struct fixture *fixture,
                    UNUSED void *target)
{
    const struct test_config *settings = &fixture->run->profile->test;
    *t = (struct tester){.attempt = attempt,
                         .fixture = fixture,
                         .node = fixture->node,
                         .speaker = fixture->session->speaker,
                         .config = fixture->session->speaker->config,
                         .session = fixture->session,
                         .status = fixture->session->status,
                         .ending = &fixture->session->status->ending,
                         .receiver = fixture->receiver,
                         .disc_use = &fixture->disc_use,
                         .usual_params = fixture->session->params,
                         .patience_ns = settings->startup_ns,
                         .grace_ns = max_i64(LEAST_GRACE, 4 * settings->reaction_ns)};
    fixture->attempt = attempt;
    attempt->harmless_lateness_ns = t->grace_ns / 2;
    if (attempt->test->rule == &rule_bgp_establishes)
        judge_unanswered_open(t);
    bgp_establish(t);
}

static void restore(struct tester *t)
{
    struct fixture *fixture = t->fixture;
    t->session->muted = false;
    t->session->params = t->usual_params;
    for (struct reflected *reflected = fixture->reflections;
         reflected < fixture->reflections + ROUTE_SLOTS; reflected++) {
        reflected_withdraw(fixture, reflected);
        *reflected = (struct reflected){0};
    }
    fixture->disc_use = (struct disc_use){0};
    if (t->borrowed_route.type)
        bgp_withdraw(t->speaker, &t->borrowed_route);
    if (t->changed_routes) {
        route_bfd_enable(fixture->node->route_bfd, true);
        configured_routes_change(fixture->node->configured_routes, BFD_ROUTES_WHOLE);
    }
    if (t->needs_restart)
        bgp_fixture_restart(fixture);
}

static void choose(struct fixture *fixture, const struct test *test, struct decision *decision)
{
    if (!fixture->session ||
        (test->needs != ANY_FAMILY && !bgp_is_evpn_with_device(fixture->session))) {
        decision_give(decision, VERDICT_SKIP,
                      "the profile has no EVPN session with the device under 'bgp'");
        return;
    }
    enum verdict verdict =
        decision_try(decision, NULL, text_format("BGP %s", bgp_neighbor_text(fixture->session).s));
    if (test->needs != OBSERVED || verdict != VERDICT_PASS || decision_by_breaches(decision))
        return;
    unsigned long long held = findings_of(&fixture->run->findings, test->rule)->held;
    if (held)
        decision_give(decision, VERDICT_PASS, "held in %llu UPDATE%s", held, plural(held));
    else
        decision_give(decision, VERDICT_SKIP,
                      "the device advertises no route of its own that this rule applies to");
}

/* Tests that end the session come late, since a device may then refuse us for a while. */
static const struct test *const tables[] = {
    bgp_opening_tests, bgp_reflector_tests, bgp_field_tests, bgp_bfd_tests,     bgp_p2mp_tests,
    bgp_discard_tests, bgp_error_tests,     bgp_srv6_tests,  bgp_session_tests, NULL};

const struct suite bgp_suite = {
    .name = "bgp",
    .tables = tables,
    .applies = profile_has_bgp,
    .requirement = "a node with 'bgp'",
    .fixture_size = sizeof(struct fixture),
    .tester_size = sizeof(struct tester),
    .open = bgp_fixture_open,
    .choose = choose,
    .prepare = prepare,
    .restore = restore,
    .close = bgp_fixture_close,
};
