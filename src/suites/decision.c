#include "suites/decision.h"

#include <stdarg.h>
#include <stdlib.h>

#include "base/memory.h"
#include "suites/hook.h"

/* The cause comes first, since the end of a long detail is cut off. */
static void discount(struct result *result, const char *cause)
{
    struct frame_set seen = result->frames;
    result->verdict = VERDICT_INCONCLUSIVE;
    *result->frames.detail = '\0';
    text_append(result->frames.detail, DETAIL_SIZE, "%s; %s", cause, seen.detail);
}

void decision_discount_loop(struct result *result, const char *loop)
{
    if (result->verdict == VERDICT_SKIP)
        return;
    result->verdict = VERDICT_INCONCLUSIVE;
    result->frames = (struct frame_set){0};
    text_append(result->frames.detail, DETAIL_SIZE, "%s", loop);
}

/* What the lab knows of the time of a test, and the test does not. */
static void weigh_circumstances(struct test_run *run, struct result *result, int64_t start_ns)
{
    char *detail = result->frames.detail;
    const char *unseen_pull = lab_unseen_pull(run->lab, start_ns);
    struct diagnosis icmp = lab_icmp_error(run->lab, start_ns);
    if (test_run_loop(run))
        decision_discount_loop(result, run->loop);
    else if (unseen_pull && result->verdict > VERDICT_PASS)
        discount(result, unseen_pull);
    else if (unseen_pull && result->verdict == VERDICT_PASS)
        text_append(detail, DETAIL_SIZE, "; %s", unseen_pull);
    else if (*icmp.s && result->verdict > VERDICT_PASS && !strstr(detail, "ICMP"))
        text_append(detail, DETAIL_SIZE, "; meanwhile, %s", icmp.s);
}

struct result decision_reach(struct test_run *run, const struct suite *suite,
                             struct fixture *fixture, const struct test *test)
{
    const struct loop *loop = run->lab->loop;
    int64_t start_ns = loop->now_ns;
    struct decision decision = {
        .run = run,
        .suite = suite,
        .fixture = fixture,
        .test = test,
        .result = {.rule = test->rule, .suite = suite->name, .verdict = VERDICT_SKIP}};
    suite->choose(fixture, test, &decision);
    weigh_circumstances(run, &decision.result, start_ns);
    decision.result.duration_ns = loop->now_ns - start_ns;
    return decision.result;
}

static void run_once(struct attempt *attempt, void *context)
{
    const struct decision *decision = context;
    const struct suite *suite = decision->suite;
    const struct leftover *leftover = hook_restore_again(decision->run);
    if (test_run_loop(decision->run))
        attempt_inconclusive(attempt, "%s", decision->run->loop);
    if (leftover)
        attempt_inconclusive(attempt, "not run: %s, because %s",
                             hook_kinds[leftover->call.id].leftover, leftover->reason);
    attempt->final = attempt->over;
    if (attempt->over)
        return;
    struct tester *tester = allocate(1, suite->tester_size);
    attempt->test = decision->test;
    suite->prepare(tester, attempt, decision->fixture, decision->target);
    if (!attempt->over)
        decision->test->run(tester);
    if (suite->restore)
        suite->restore(tester);
    free(tester);
}

enum verdict decision_try(struct decision *decision, void *target, struct text name)
{
    struct result result = {
        .rule = decision->test->rule, .suite = decision->suite->name, .session = name};
    decision->target = target;
    attempt_repeat(decision->run, run_once, decision, &result);
    if (decision->targets_tried++ == 0 || result.verdict > decision->result.verdict)
        decision->result = result;
    return result.verdict;
}

void decision_give(struct decision *decision, enum verdict verdict, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(decision->result.frames.detail, DETAIL_SIZE, format, arguments);
    va_end(arguments);
    decision->result.verdict = verdict;
}

bool decision_by_breaches(struct decision *decision)
{
    const struct finding *finding = findings_of(&decision->run->findings, decision->test->rule);
    if (!finding->broken.count && !finding->doubted.count)
        return false;
    decision->result.verdict = finding->broken.count ? VERDICT_FAIL : VERDICT_INCONCLUSIVE;
    decision->result.frames = finding->broken.count ? finding->broken : finding->doubted;
    return true;
}

bool decision_by_findings(struct decision *decision, bool device_present)
{
    const struct finding *finding = findings_of(&decision->run->findings, decision->test->rule);
    if (decision_by_breaches(decision))
        return true;
    if (!device_present)
        return false;
    if (!finding->held)
        decision_give(decision, VERDICT_SKIP, "the device sent nothing that this rule applies to");
    else
        decision_give(decision, VERDICT_PASS, "held in %llu frame%s%s%s",
                      (unsigned long long)finding->held, plural(finding->held),
                      finding->noted.count ? "; " : "", finding->noted.detail);
    return true;
}

unsigned decision_needs_met(const bool *conditions, size_t count)
{
    unsigned met = 0;
    for (size_t i = 0; i < count; i++)
        met |= (unsigned)conditions[i] << i;
    return met;
}

void decision_list_needs(struct decision *decision, unsigned needs, const char *const *words,
                         const char *joint)
{
    for (const char *before = " with"; needs; needs &= needs - 1, before = joint)
        text_append(decision->result.frames.detail, DETAIL_SIZE, "%s %s", before,
                    words[__builtin_ctz(needs)]);
}
