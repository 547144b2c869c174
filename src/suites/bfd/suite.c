/* The suite `bfd`: which sessions each test runs on, and how an attempt begins and ends. */
#include "node/bfd/diagnosis.h"
#include "suites/bfd/steps.h"

static bool are_siblings(const struct bfd_path *a, const struct bfd_path *b, unsigned needs)
{
    if (a->encap != b->encap || a->traffic != b->traffic || !ip_equal(&a->remote.ip, &b->remote.ip))
        return false;
    bool same_node = ip_equal(&a->local.ip, &b->local.ip);
    return needs & SECOND_TAIL ? !same_node : same_node && a->remote.service == b->remote.service;
}

/* The other path or tail that SECOND_PATH or SECOND_TAIL asks for, or NULL. */
static struct peer *sibling_of(const struct fixture *fixture, const struct peer *peer,
                               unsigned needs)
{
    struct peer *sibling = NULL;
    if (!(needs & (SECOND_PATH | SECOND_TAIL)))
        return NULL;
    for (struct peer *other = fixture->peers; other < fixture->peers_end; other++) {
        if (other == peer ||
            !are_siblings(&peer->endpoint->config->path, &other->endpoint->config->path, needs))
            continue;
        if (bfd_peer_is_usable(other))
            return other;
        sibling = other;
    }
    return sibling;
}

static bool suits(const struct fixture *fixture, const struct peer *peer, unsigned needs)
{
    const struct bfd_config *config = peer->endpoint->config;
    const struct bfd_entry *entry = config->entry;
    const struct bfd_path *path = &config->path;
    const bool met[] = {
#define NEED(name, words, condition) condition,
#include "suites/bfd/needs.def"
#undef NEED
    };
    unsigned missing = needs & ~decision_needs_met(met, COUNT_OF(met));
    if (missing & ~(unsigned)(SECOND_PATH | SECOND_TAIL))
        return false;
    return !missing || sibling_of(fixture, peer, needs);
}

/* The one test that looks at all sessions has no target. */
static void prepare(struct tester *t, struct attempt *attempt, struct fixture *fixture,
                    void *target)
{
    struct peer *peer = target;
    *t = (struct tester){.attempt = attempt,
                         .fixture = fixture,
                         .settings = &fixture->run->profile->test,
                         .peer = peer};
    if (!peer)
        return;
    t->endpoint = peer->endpoint;
    t->entry = t->endpoint->config->entry;
    t->ours = &t->entry->timers;
    t->timers = *t->ours;
    t->sibling = sibling_of(fixture, peer, attempt->test->needs);
    bfd_log_restart(&fixture->log, peer);
    const struct peer *other = t->sibling ? t->sibling : peer;
    attempt_focus(attempt,
                  (struct focus){{t->endpoint->status->local_disc, peer->last.bfd.my_disc,
                                  other->endpoint->status->local_disc, other->last.bfd.my_disc}});
    bfd_bring_up(t);
    if (OVER(t))
        return;
    /* Half of what would make the device time out, or make us miss its answer. */
    int64_t slack_ns =
        bfd_device_detection(t, t->ours) - peer->endpoint->status->tx_interval_ns * 9 / 10;
    attempt->harmless_lateness_ns = min_i64(slack_ns, peer->reaction_ns) / 2;
}

static void restore(struct tester *t)
{
    if (!t->peer)
        return;
    bfd_session_set_timers(t->endpoint->session, t->ours);
    bfd_resume(t);
    bfd_endpoint_update(t->endpoint);
    bfd_log_restart(&t->fixture->log, NULL);
}

/* `absent` is a session that would suit the test if it were Up, or NULL. */
static void explain_no_session(struct decision *decision, const struct peer *absent)
{
    static const char *const needs[] = {
#define NEED(name, words, condition) words,
#include "suites/bfd/needs.def"
#undef NEED
    };
    if (!absent) {
        decision_give(decision, VERDICT_SKIP, "needs a session");
        decision_list_needs(decision, decision->test->needs, needs, " and");
        return;
    }
    decision->result.session = bfd_endpoint_text(absent->endpoint);
    decision_give(decision, VERDICT_INCONCLUSIVE, "%s: %.360s",
                  absent->came_up ? "the session was lost" : "the session is not Up",
                  bfd_diagnose(absent->endpoint).s);
}

static void try_entries(struct fixture *fixture, const struct test *test, struct decision *decision)
{
    const struct bfd_entry *tested = NULL;
    const struct peer *unusable = NULL;
    struct result *result = &decision->result;
    for (struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        const struct bfd_entry *entry = peer->endpoint->config->entry;
        bool first_of_entry = peer == fixture->peers || peer[-1].endpoint->config->entry != entry;
        /* The sessions of an entry are alike, so one that came Up stands for the others. */
        if (entry == tested || (!first_of_entry && !bfd_peer_is_usable(peer)))
            continue;
        if (!suits(fixture, peer, test->needs)) {
            tested = entry;
        } else if (!bfd_peer_is_usable(peer)) {
            unusable = unusable ? unusable : peer;
        } else {
            decision_try(decision, peer, bfd_endpoint_text(peer->endpoint));
            tested = entry;
            if (!fixture->run->options.each_entry)
                break;
        }
    }
    if (decision->targets_tried > 1 && result->verdict == VERDICT_PASS)
        text_append(result->session.s, sizeof result->session.s, " and %zu more",
                    decision->targets_tried - 1);
    if (!decision->targets_tried)
        explain_no_session(decision, unusable);
}

static void read_findings(const struct fixture *fixture, const struct test *test,
                          struct decision *decision)
{
    const struct peer *absent = NULL;
    bool any_up = false;
    for (const struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        if (!suits(fixture, peer, test->needs))
            continue;
        any_up |= peer->came_up;
        absent = absent || peer->came_up ? absent : peer;
    }
    if (!decision_by_findings(decision, any_up))
        explain_no_session(decision, absent);
}

static void choose(struct fixture *fixture, const struct test *test, struct decision *decision)
{
    if (!fixture->peer_count)
        decision_give(decision, VERDICT_SKIP, "the profile has no session under 'bfd'");
    else if (test->rule == &rule_session_up)
        decision_try(decision, NULL, (struct text){""});
    else if (test->run)
        try_entries(fixture, test, decision);
    else
        read_findings(fixture, test, decision);
}

static bool applies(const struct profile *profile)
{
    return profile_session_count(profile) > 0;
}

/* The observed rules come last, so that they have seen the device in every situation. */
static const struct test *const tables[] = {bfd_session_up_tests, bfd_state_tests,
                                            bfd_discard_tests,    bfd_poll_tests,
                                            bfd_interval_tests,   bfd_detection_tests,
                                            bfd_auth_tests,       bfd_recovery_tests,
                                            bfd_observed_tests,   NULL};

const struct suite bfd_suite = {
    .name = "bfd",
    .tables = tables,
    .applies = applies,
    .requirement = "an entry under 'bfd'",
    .fixture_size = sizeof(struct fixture),
    .tester_size = sizeof(struct tester),
    .open = bfd_fixture_open,
    .discover = bfd_fixture_discover,
    .choose = choose,
    .prepare = prepare,
    .restore = restore,
    .close = bfd_fixture_close,
};
