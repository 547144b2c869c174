#include "suites/bgp/suite.h"

#include "node/bgp/diagnosis.h"
#include "suites/bgp/steps.h"

#define LEAST_GRACE (3 * SECOND)

/* Those that end the session come late, since a device may then shun us for a while. */
static const struct bgp_test *test_at(size_t index)
{
    static const struct bgp_tests *const groups[] = {
        &bgp_opening_tests, &bgp_reflector_tests, &bgp_bfd_tests,    &bgp_p2mp_tests,
        &bgp_discard_tests, &bgp_error_tests,     &bgp_session_tests};
    for (size_t i = 0; i < COUNT_OF(groups); index -= groups[i++]->count)
        if (index < groups[i]->count)
            return &groups[i]->tests[index];
    return NULL;
}

static enum rule_id test_rule(size_t index)
{
    const struct bgp_test *test = test_at(index);
    return test ? test->rule : RULE_COUNT;
}

struct assignment {
    struct bgp_bench *bench;
    const struct bgp_test *test;
};

static void clean_up(struct bgp_trial *t, const struct bgp_params *usual)
{
    struct bgp_bench *bench = t->bench;
    t->subject->muted = false;
    t->subject->params = *usual;
    for (struct probe *probe = bench->probes; probe < bench->probes + MOST_PROBES; probe++) {
        withdraw_probe(bench, probe);
        *probe = (struct probe){0};
    }
    bench->naming = (struct naming){0};
    if (t->borrowed_route.type)
        bgp_withdraw(t->subject->speaker, &t->borrowed_route);
    if (t->changed_routes) {
        route_bfd_enable(bench->node->route_bfd, true);
        static_routes_change(&bench->node->static_routes, BFD_ROUTES_WHOLE);
    }
    if (t->needs_restart) {
        bgp_neighbor_stop(t->subject, BGP_CONFIGURATION_CHANGE);
        bgp_neighbor_start(t->subject);
    }
}

/* The one failure that shows without a session: the device's OPEN came, and then nothing. */
static void judge_unanswered_open(struct bgp_trial *t)
{
    const struct bgp_bench *bench = t->bench;
    WAIT_UNTIL(t, t->grace_ns, t->subject->status->state >= BGP_OPEN_CONFIRM)
    {
    }
    if (t->subject->status->state != BGP_OPEN_CONFIRM)
        return;
    WAIT_UNTIL(t, t->patience_ns, t->subject->status->state != BGP_OPEN_CONFIRM)
    {
    }
    if (t->subject->status->state != BGP_OPEN_CONFIRM)
        return;
    t->needs_restart = true;
    trial_cite(t->trial, bench->open_frame);
    trial_fail(t->trial, "the device sent its OPEN, but did not answer ours within %s",
               duration_text(t->patience_ns).s);
}

/* For a rule that is judged as routes come. Its findings then take the place of this verdict. */
static void await_routes(struct bgp_trial *t)
{
    WAIT_UNTIL(t, t->grace_ns, t->bench->advertises_bfd)
    {
    }
    trial_pass(t->trial, "the session is Established");
}

static void attempt(struct trial *trial, void *context)
{
    const struct assignment *assignment = context;
    struct bgp_bench *bench = assignment->bench;
    const struct test_config *settings = &bench->campaign->profile->test;
    const struct bgp_params usual = bench->subject->params;
    struct bgp_trial t = {.trial = trial,
                          .bench = bench,
                          .subject = bench->subject,
                          .patience_ns = settings->startup_ns,
                          .grace_ns = max_i64(LEAST_GRACE, 4 * settings->reaction_ns)};
    trial->harmless_lateness_ns = t.grace_ns / 2;
    if (assignment->test->rule == RULE_BGP_ESTABLISHES)
        judge_unanswered_open(&t);
    if (!trial->over)
        establish(&t);
    if (!trial->over)
        (assignment->test->run ? assignment->test->run : await_routes)(&t);
    clean_up(&t, &usual);
}

static void read_findings(const struct bgp_bench *bench, struct result *result)
{
    const struct finding *finding = &bench->campaign->findings.by_rule[result->rule];
    if (finding->broken.count || finding->doubted.count) {
        result->verdict = finding->broken.count ? VERDICT_FAIL : VERDICT_INCONCLUSIVE;
        result->frames = finding->broken.count ? finding->broken : finding->doubted;
    } else if (finding->held) {
        snprintf(result->frames.detail, DETAIL_SIZE, "held in %llu UPDATE%s",
                 (unsigned long long)finding->held, plural(finding->held));
    } else {
        result->verdict = VERDICT_SKIP;
        snprintf(result->frames.detail, DETAIL_SIZE,
                 "the device advertises no route of its own that this rule applies to");
    }
}

static void run_suite(struct campaign *campaign)
{
    struct loop *loop = campaign->lab->loop;
    struct bgp_bench bench;
    bool has_session = bgp_bench_open(&bench, campaign);
    const struct bgp_test *test = NULL;
    for (size_t i = 0; (test = test_at(i)); i++) {
        if (!campaign->options.selected[test->rule])
            continue;
        campaign_progress(campaign, rules[test->rule].id);
        int64_t start_ns = loop->now_ns;
        struct result result = {
            .rule = test->rule, .suite = bgp_suite.name, .verdict = VERDICT_SKIP};
        if (has_session) {
            result.session = text_format("BGP %s", bgp_neighbor_text(bench.subject).s);
            trial_decide(campaign, attempt, &(struct assignment){&bench, test}, &result);
        } else {
            snprintf(result.frames.detail, DETAIL_SIZE,
                     "the profile has no EVPN session with the device under 'bgp'");
        }
        if (!test->run && result.verdict == VERDICT_PASS)
            read_findings(&bench, &result);
        result.duration_ns = loop->now_ns - start_ns;
        campaign_record(campaign, &result);
    }
    bgp_bench_close(&bench);
}

const struct suite bgp_suite = {.name = "bgp",
                                .test_at = test_rule,
                                .run = run_suite,
                                .applies = profile_has_bgp,
                                .listen = NULL};
