#include "suites/attempt.h"

#include <stdarg.h>

#include "base/duration.h"
#include "io/suspension.h"

/* A timer that is always about to fire, so that any stall of ours shows as lateness. */
#define HEARTBEAT (2 * MILLISECOND)
/* Far more than a loaded host causes. */
#define LONG_STALL (500 * MILLISECOND)

enum { SPARE_ATTEMPTS = 3, MOST_UNDECIDED = 2 };

struct attempt attempt_for_discovery(struct test_run *run)
{
    return (struct attempt){.run = run, .loop = run->lab->loop};
}

void attempt_end(struct attempt *attempt, enum verdict verdict, const char *format, ...)
{
    if (attempt->over)
        return;
    attempt->over = true;
    attempt->verdict = verdict;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(attempt->frames.detail, sizeof attempt->frames.detail, format, arguments);
    va_end(arguments);
}

void attempt_cite(struct attempt *attempt, uint64_t frame)
{
    if (!attempt->over && frame && !frame_set_has(&attempt->frames, frame))
        frame_set_add(&attempt->frames, frame);
}

static void remark(const struct attempt *attempt, uint64_t frame, enum remark_kind kind,
                   const char *words)
{
    if (frame && attempt->test && (kind == REMARK_SPOILED || !attempt->over))
        recorder_remark(&attempt->run->recorder, frame, kind, attempt->test->rule, words);
}

void attempt_cite_as(struct attempt *attempt, uint64_t frame, const char *format, ...)
{
    char words[DETAIL_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words, sizeof words, format, arguments);
    va_end(arguments);
    remark(attempt, frame, REMARK_ROLE, words);
    attempt_cite(attempt, frame);
}

void attempt_cite_silence(struct attempt *attempt, uint64_t last_heard)
{
    remark(attempt, last_heard, REMARK_SILENCE, "");
    attempt_cite(attempt, last_heard);
}

void attempt_cite_exchange(struct attempt *attempt, uint64_t sent, uint64_t seen)
{
    attempt_cite(attempt, sent);
    if (seen > sent)
        attempt_cite(attempt, seen);
    else
        attempt_cite_silence(attempt, seen);
}

void attempt_spoiled(struct attempt *attempt, uint64_t frame, const char *how)
{
    remark(attempt, frame, REMARK_SPOILED, how);
}

void attempt_focus(struct attempt *attempt, struct focus focus)
{
    struct test_run *run = attempt->run;
    if (!run->options.each_entry)
        return;
    run->recorder.thins = true;
    run->findings.cites_frame = &run->recorder.latest_is_needed;
    /* A test may cite the session's latest packets, so those must be in the evidence. */
    attempt_wait(attempt, thinning_focus(&run->recorder.thinning, &focus) - attempt->loop->now_ns);
}

void attempt_measures(struct attempt *attempt, int64_t blameless_lateness_ns)
{
    attempt->is_measurement = true;
    attempt->blameless_lateness_ns = blameless_lateness_ns;
}

bool attempt_step(struct attempt *attempt, int64_t deadline_ns)
{
    if (loop_interrupts(attempt->loop)) {
        attempt_inconclusive(attempt, "the run was interrupted");
        attempt->final = true;
    }
    if (attempt->links && attempt->links->mishaps != attempt->mishaps_before)
        attempt_inconclusive(attempt, "%s", attempt->links->latest.s);
    if (attempt->over || attempt->loop->now_ns >= deadline_ns)
        return false;
    loop_step(attempt->loop, deadline_ns);
    return true;
}

void attempt_wait(struct attempt *attempt, int64_t duration_ns)
{
    int64_t deadline_ns = attempt->loop->now_ns + duration_ns;
    while (attempt_step(attempt, deadline_ns))
        continue;
}

struct heartbeat {
    struct loop *loop;
    struct timer timer;
};

static void beat(void *context)
{
    struct heartbeat *heartbeat = context;
    timer_set(heartbeat->loop->timers, &heartbeat->timer, heartbeat->loop->now_ns + HEARTBEAT);
}

static void discount_if_disturbed(struct attempt *attempt, int64_t lateness_ns, uint64_t losses)
{
    bool late = lateness_ns > attempt->harmless_lateness_ns ||
                (attempt->verdict == VERDICT_FAIL && lateness_ns > attempt->blameless_lateness_ns);
    /* A final failure rests on a long wait, which only a long stall can spoil. */
    if (attempt->final)
        late = lateness_ns > LONG_STALL;
    if (attempt->verdict == VERDICT_SKIP || (!late && !losses) ||
        (attempt->final && attempt->verdict != VERDICT_FAIL))
        return;
    const struct port *flooded = attempt->loop->flooded;
    *attempt = (struct attempt){.disturbed = true, .final = attempt->final};
    if (flooded)
        attempt_inconclusive(attempt,
                             "a flood of unrelated frames on %s made the tester %s, which could "
                             "explain any result",
                             flooded->name, losses ? "lose frames" : "late");
    else if (late)
        attempt_inconclusive(attempt,
                             "the tester ran up to %s late, which could explain any result; use a "
                             "quieter host or slower timers",
                             duration_text(lateness_ns).s);
    else
        attempt_inconclusive(
            attempt,
            "the tester failed to send or read %llu frame%s, which could explain any result",
            (unsigned long long)losses, plural(losses));
}

/* Trouble on the tester's side overrules even a skip, which may rest on the device's silence. */
static void discount_mishaps(struct attempt *attempt, const struct lab *lab,
                             unsigned mishaps_before, int64_t stall_ns)
{
    const struct ip_addr *stalled =
        attempt->verdict == VERDICT_FAIL ? stream_net_stalled_peer(lab->streams) : NULL;
    if (suspension_happened() && stall_ns > LONG_STALL) {
        *attempt = (struct attempt){.disturbed = true, .final = true};
        attempt_inconclusive(
            attempt,
            "the tester was stopped for %s, which could explain any result; run this test again",
            duration_text(stall_ns).s);
    } else if (lab->links.mishaps != mishaps_before) {
        *attempt = (struct attempt){.disturbed = true};
        attempt_inconclusive(attempt, "%s during the test", lab->links.latest.s);
    } else if (stalled) {
        *attempt = (struct attempt){.disturbed = true, .final = attempt->final};
        attempt_inconclusive(
            attempt, "%s is not taking our BGP messages, so it may not have seen this test's",
            ip_text(stalled).s);
    }
}

/* Waits for our links once for each outage, not for each test. Returns one that is still down. */
static const struct cable *await_links(struct test_run *run)
{
    const struct link_health *links = &run->lab->links;
    struct loop *loop = run->lab->loop;
    int64_t deadline_ns = loop->now_ns + run->profile->test.startup_ns;
    while (run->mishaps_awaited != links->mishaps && link_health_broken(links) && !links->deleted &&
           loop->now_ns < deadline_ns && !loop_interrupts(loop))
        loop_step(loop, deadline_ns);
    run->mishaps_awaited = links->mishaps;
    return link_health_broken(links);
}

static struct attempt attempt_once(struct test_run *run, void (*steps)(struct attempt *, void *),
                                   void *context)
{
    struct loop *loop = run->lab->loop;
    struct attempt attempt = {
        .run = run, .loop = loop, .harmless_lateness_ns = NEVER, .blameless_lateness_ns = NEVER};
    struct heartbeat heartbeat = {loop, {.fire = beat, .context = &heartbeat}};
    uint64_t losses_before = loop_losses(loop);
    /* Catches up, so that earlier lateness is not held against this attempt. */
    loop_step(loop, loop->now_ns);
    const struct cable *broken = await_links(run);
    if (broken) {
        attempt.disturbed = attempt.final = true;
        attempt_inconclusive(&attempt, "%s", cable_trouble_text(broken).s);
        return attempt;
    }
    attempt.links = &run->lab->links;
    unsigned mishaps_before = attempt.mishaps_before = attempt.links->mishaps;
    int64_t earlier_lateness_ns = loop->worst_lateness_ns;
    loop->worst_lateness_ns = 0;
    loop->flooded = NULL;
    if (!loop->simulated)
        beat(&heartbeat);
    steps(&attempt, context);
    loop_step(loop, loop->now_ns); /* a stall in the attempt's last step shows only now */
    timer_cancel(&heartbeat.timer);
    attempt_inconclusive(&attempt, "the test reached no verdict");
    run->worst_lateness_ns = max_i64(run->worst_lateness_ns, loop->worst_lateness_ns);
    discount_if_disturbed(&attempt, loop->worst_lateness_ns, loop_losses(loop) - losses_before);
    discount_mishaps(&attempt, run->lab, mishaps_before,
                     max_i64(earlier_lateness_ns, loop->worst_lateness_ns));
    return attempt;
}

static unsigned failures_needed(const struct test_run *run)
{
    return run->path_lossy ? 4 : 2;
}

void attempt_repeat(struct test_run *run, void (*steps)(struct attempt *attempt, void *context),
                    void *context, struct result *result)
{
    struct attempt latest[VERDICT_COUNT] = {0};
    unsigned count[VERDICT_COUNT] = {0};
    struct attempt attempt = {0};
    for (result->attempts = 0;
         result->attempts < failures_needed(run) + SPARE_ATTEMPTS && !attempt.final;) {
        recorder_begin_test(&run->recorder, result->rule);
        attempt = attempt_once(run, steps, context);
        recorder_end_test(&run->recorder);
        result->attempts++;
        latest[attempt.verdict] = attempt;
        count[attempt.verdict] += !attempt.disturbed;
        if (count[VERDICT_SKIP] || count[VERDICT_FAIL] == failures_needed(run) ||
            count[VERDICT_PASS] > count[VERDICT_FAIL] ||
            count[VERDICT_INCONCLUSIVE] == MOST_UNDECIDED)
            break;
    }
    const struct attempt *failure = &latest[VERDICT_FAIL];
    bool was_noise = failure->is_measurement && count[VERDICT_PASS] > 1 && count[VERDICT_FAIL] == 1;
    if (count[VERDICT_FAIL] && count[VERDICT_FAIL] < failures_needed(run) &&
        attempt.verdict != VERDICT_SKIP && !was_noise &&
        !(attempt.verdict == VERDICT_FAIL && attempt.final)) {
        attempt = (struct attempt){.frames = failure->frames};
        attempt_inconclusive(&attempt, "failed in only %s of %u attempts: %.300s",
                             count[VERDICT_FAIL] == 1 ? "one" : "some", result->attempts,
                             failure->frames.detail);
    }
    result->verdict = attempt.verdict;
    result->frames = attempt.frames;
    if (was_noise && attempt.verdict == VERDICT_PASS)
        text_append(result->frames.detail, sizeof result->frames.detail,
                    "; one of %u measurements was outside", result->attempts);
    for (size_t i = 0;
         attempt.verdict == VERDICT_FAIL && i < min_size(attempt.frames.count, FRAMES_KEPT); i++)
        test_run_comment(run, attempt.frames.first[i], result->rule, attempt.frames.detail);
}
