/* From attempts to a verdict. */
#include "base/duration.h"
#include "suites/attempt.h"
#include "unit.h"

/* One letter an attempt: Pass, Fail, Inconclusive, a Measurement that fails, a failure while the
 * tester was Late, a pass while it Dropped frames, or the same in an Overflow of strangers. */
static void play(struct attempt *attempt, void *context)
{
    const char **script = context;
    char step = **script;
    *script += step != '\0';
    attempt->harmless_lateness_ns = 10 * MILLISECOND;
    attempt->is_measurement = step == 'M';
    attempt->loop->worst_lateness_ns = step == 'L' ? 11 * MILLISECOND : 0;
    attempt->loop->ports[0]->dropped += step == 'D' || step == 'O';
    if (step == 'O')
        attempt->loop->flooded = attempt->loop->ports[0];
    if (step == 'P' || step == 'D')
        attempt_pass(attempt, "good");
    else if (step != 'I')
        attempt_fail(attempt, "bad");
}

TEST(a_failure_must_repeat_and_the_tester_must_have_been_on_time)
{
    static const struct {
        const char *script;
        enum verdict verdict;
        const char *detail;
    } cases[] = {
        {"P", VERDICT_PASS, "good"},
        {"FF", VERDICT_FAIL, "bad"},
        {"FPF", VERDICT_FAIL, "bad"},
        {"FPP", VERDICT_INCONCLUSIVE, "failed in only one of 3 attempts: bad"},
        {"MPP", VERDICT_PASS, "one of 3 measurements was outside"},
        {"LLP", VERDICT_PASS, "good"},
        {"LLLLL", VERDICT_INCONCLUSIVE, "the tester ran up to 11 ms late"},
        {"FLLLL", VERDICT_INCONCLUSIVE, "only one of 5"},
        {"OOOOO", VERDICT_INCONCLUSIVE, "a flood of unrelated frames on"},
        {"DDDDD", VERDICT_INCONCLUSIVE, "failed to send or read 1 frame"},
        {"IP", VERDICT_PASS, "good"},
        {"II", VERDICT_INCONCLUSIVE, "no verdict"},
    };
    struct error error;
    struct profile *profile = profile_with("{encap: udp}");
    struct test_run *run = test_run_open(
        profile, &(struct test_run_options){.simulated = true, .selection.skip = PATTERNS("*")},
        &error);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *script = cases[i].script;
        struct result result = {0};
        attempt_repeat(run, play, &script, &result);
        CHECK_THAT(result.verdict == cases[i].verdict && result.attempts == strlen(cases[i].script),
                   "%s", cases[i].script);
        CHECK_CONTAINS(result.frames.detail, cases[i].detail);
    }
    test_run_execute(run, &error);
    test_run_close(run);
    profile_free(profile);
}
