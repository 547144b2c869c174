/* Picks the sessions for each test, and runs it. */
#include "suites/bfd/suite.h"

#include "node/bfd/diagnosis.h"
#include "suites/bfd/steps.h"

/* The observed rules come last, so that they have seen the device in every situation. */
static const struct bfd_test *test_at(size_t index)
{
    static const struct bfd_test sessions_up = {RULE_SESSION_UP, ANY_SESSION, NULL};
    static const struct bfd_tests first = {&sessions_up, 1};
    static const struct bfd_tests *const groups[] = {
        &first,          &bfd_state_tests,    &bfd_discard_tests,
        &bfd_poll_tests, &bfd_interval_tests, &bfd_detection_tests,
        &bfd_auth_tests, &bfd_recovery_tests, &bfd_observed_tests,
    };
    for (size_t i = 0; i < COUNT_OF(groups); index -= groups[i++]->count)
        if (index < groups[i]->count)
            return &groups[i]->tests[index];
    return NULL;
}

static enum rule_id test_rule(size_t index)
{
    const struct bfd_test *test = test_at(index);
    return test ? test->rule : RULE_COUNT;
}

struct assignment {
    struct bench *bench;
    const struct bfd_test *test;
    struct peer *peer;
};

static void attempt(struct trial *trial, void *context)
{
    const struct assignment *assignment = context;
    struct peer *peer = assignment->peer;
    struct bfd_trial t = {
        .trial = trial,
        .bench = assignment->bench,
        .peer = peer,
        .timers = peer->endpoint->config->entry->timers,
        .sibling = peer_sibling(assignment->bench, peer, assignment->test->needs),
    };
    bench_log(t.bench, peer);
    bring_up(&t);
    if (!trial->over) {
        /* Half of what would make the device time out, or make us miss its answer. */
        int64_t slack_ns =
            device_detection(&t, our_timers(&t)) - peer->endpoint->status->tx_interval_ns * 9 / 10;
        trial->harmless_lateness_ns = min_i64(slack_ns, peer->reaction_ns) / 2;
        assignment->test->run(&t);
    }
    bfd_session_set_timers(peer->endpoint->session, our_timers(&t));
    resume(&t);
    bfd_endpoint_update(peer->endpoint);
    bench_log(t.bench, NULL);
}

static void explain_no_session(const struct peer *peer, struct result *result)
{
    result->verdict = VERDICT_INCONCLUSIVE;
    result->session = bfd_endpoint_text(peer->endpoint);
    snprintf(result->frames.detail, sizeof result->frames.detail, "%s: %.360s",
             peer->came_up ? "the session was lost" : "the session is not Up",
             bfd_diagnose(peer->endpoint).s);
}

static void run_active(struct bench *bench, const struct bfd_test *test, struct result *result)
{
    const struct bfd_entry *tested = NULL;
    const struct peer *unusable = NULL;
    size_t entries = 0;
    for (struct peer *peer = bench->peers; peer < bench->peers + bench->peer_count; peer++) {
        const struct bfd_entry *entry = peer->endpoint->config->entry;
        bool first_of_entry = peer == bench->peers || peer[-1].endpoint->config->entry != entry;
        /* The sessions of an entry are alike, so one that came Up stands for the others. */
        if (entry == tested || (!first_of_entry && !peer_is_usable(peer)))
            continue;
        if (!peer_suits(bench, peer, test->needs)) {
            tested = entry;
            continue;
        }
        if (!peer_is_usable(peer)) {
            unusable = unusable ? unusable : peer;
            continue;
        }
        struct result one = {.rule = result->rule,
                             .suite = result->suite,
                             .session = bfd_endpoint_text(peer->endpoint)};
        trial_decide(bench->campaign, attempt, &(struct assignment){bench, test, peer}, &one);
        if (entries++ == 0 || one.verdict > result->verdict)
            *result = one;
        tested = entry;
        if (!bench->campaign->options.each_entry)
            break;
    }
    if (entries > 1 && result->verdict == VERDICT_PASS)
        text_append(result->session.s, sizeof result->session.s, " and %zu more", entries - 1);
    if (entries == 0 && unusable)
        explain_no_session(unusable, result);
    else if (entries == 0)
        needs_describe(test->needs, result->frames.detail, sizeof result->frames.detail);
}

static void read_findings(const struct bench *bench, const struct bfd_test *test,
                          struct result *result)
{

    const struct peer *absent = NULL;
    size_t up = 0;
    for (const struct peer *peer = bench->peers; peer < bench->peers + bench->peer_count; peer++) {
        if (!peer_suits(bench, peer, test->needs))
            continue;
        up += peer->came_up;
        absent = absent || peer->came_up ? absent : peer;
    }
    if (campaign_read_finding(bench->campaign, up > 0, result))
        return;
    if (absent)
        explain_no_session(absent, result);
    else
        needs_describe(test->needs, result->frames.detail, DETAIL_SIZE);
}

static void run_suite(struct campaign *campaign)
{
    struct loop *loop = campaign->lab->loop;
    struct bench bench;
    bench_open(&bench, campaign);
    bench_survey(&bench);
    const struct bfd_test *test = NULL;
    for (size_t i = 0; (test = test_at(i)); i++) {
        if (!campaign->options.selected[test->rule])
            continue;
        campaign_progress(campaign, rules[test->rule].id);
        int64_t start_ns = loop->now_ns;
        struct result result = {
            .rule = test->rule, .suite = bfd_suite.name, .verdict = VERDICT_SKIP};
        if (!bench.peer_count)
            snprintf(result.frames.detail, DETAIL_SIZE, "the profile has no session under 'bfd'");
        else if (test->rule == RULE_SESSION_UP)
            trial_decide(campaign, bfd_test_sessions_up, &bench, &result);
        else if (test->run)
            run_active(&bench, test, &result);
        else
            read_findings(&bench, test, &result);
        result.duration_ns = loop->now_ns - start_ns;
        campaign_record(campaign, &result);
    }
    bench_close(&bench);
}

static bool applies(const struct profile *profile)
{
    return profile_session_count(profile) > 0;
}

const struct suite bfd_suite = {
    .name = "bfd", .test_at = test_rule, .run = run_suite, .applies = applies, .listen = NULL};
