/* When the device gives up (RFC 5880 section 6.8.4). */
#include "suites/bfd/steps.h"
#include "suites/gaps.h"

#define FAIL_CITING_TIMEOUT(t, ...)                                                                \
    (CITE_SILENCE(t, (t)->last_before_silence.frame), FAIL_CITING(t, __VA_ARGS__))

/* The session must outlive a gap just under the detection time, and not one just over it. */
static void expect_detection(struct tester *t, const struct bfd_timers *ours)
{
    int64_t detection_ns = bfd_device_detection(t, ours);
    int64_t tolerance_ns = min_i64(
        gaps_detection_tolerance(t->settings, detection_ns, ours->detect_mult), detection_ns / 2);
    struct text expected = text_format(
        "%s (%u x %s, tolerance %s)", duration_text(detection_ns).s, ours->detect_mult,
        duration_text(detection_ns / ours->detect_mult).s, duration_text(tolerance_ns).s);
    attempt_measures(t->attempt, tolerance_ns);
    if (bfd_leave_gap(t, detection_ns - tolerance_ns, tolerance_ns / 2) == REACTION_LEFT)
        FAIL_CITING_TIMEOUT(
            t, "detection time: expected %s, but a gap of %s took the session Down; %s", expected.s,
            duration_text(detection_ns - tolerance_ns).s, bfd_timeout_text(t).s);
    if (bfd_leave_gap(t, detection_ns + tolerance_ns, tolerance_ns / 2) == REACTION_LEFT)
        PASS(t, "%s, for a detection time of %s%s", bfd_timeout_text(t).s, expected.s,
             tolerance_ns >= detection_ns / ours->detect_mult
                 ? "; that tolerance would hide an error of one interval"
                 : "");
    int64_t long_ns = 3 * detection_ns + bfd_answer_time(t);
    if (bfd_leave_gap(t, long_ns, NEVER) == REACTION_LEFT)
        FAIL_CITING_TIMEOUT(
            t, "detection time: expected %s, but the session outlived a gap of %s; %s", expected.s,
            duration_text(detection_ns + tolerance_ns).s, bfd_timeout_text(t).s);
    FAIL_CITING(t, "detection time: expected %s, but the session outlived a gap of %s", expected.s,
                duration_text(long_ns).s);
}

static void detection_time(struct tester *t)
{
    expect_detection(t, t->ours);
}

static void expect_follows(struct tester *t, int64_t desired_tx_us, int64_t detect_mult)
{
    struct bfd_timers timers = {(uint32_t)min_i64(desired_tx_us, UINT32_MAX),
                                t->ours->required_rx_us, (uint8_t)detect_mult};
    bfd_change_timers(t, timers);
    expect_detection(t, &timers);
}

static void follows_mult(struct tester *t)
{
    int64_t larger = max_i64(t->ours->detect_mult, t->peer->usual.detect_mult);
    expect_follows(t, t->ours->desired_tx_us, larger <= 20 ? 2 * larger + 1 : 7);
}

static void follows_tx(struct tester *t)
{
    int64_t slower_us = max_i64(t->ours->desired_tx_us, t->peer->usual.required_rx_us);
    expect_follows(t, 2 * slower_us, t->ours->detect_mult);
}

static void follows_rx(struct tester *t)
{
    expect_follows(t, max_i64(t->peer->usual.required_rx_us / 3, 1), t->ours->detect_mult);
}

static void init_times_out(struct tester *t)
{
    bfd_bring_init(t);
    struct stimulus last = bfd_stimulus(t, BFD_DOWN);
    struct bfd_timers sent = {last.frame.bfd.desired_tx_us, 0, 2};
    int64_t detection_ns = bfd_device_detection(t, &sent);
    int64_t tolerance_ns = gaps_detection_tolerance(t->settings, detection_ns, sent.detect_mult);
    last.frame.bfd.detect_mult = sent.detect_mult;
    bfd_go_silent(t);
    bfd_send_once(t, last);
    int64_t start_ns = t->stimulus_ns;
    attempt_measures(t->attempt, tolerance_ns);
    while (t->seen.bfd.state == BFD_INIT &&
           bfd_next_packet(t, start_ns + detection_ns + tolerance_ns))
        continue;
    if (t->seen.bfd.state == BFD_UP)
        INCONCLUSIVE(t, "the device did not stay in Init on a Down packet");
    /* It may only be slow to say so. An Up packet raises a session in Init, and not one in Down. */
    if (t->seen.bfd.state == BFD_INIT) {
        bfd_keep_sending(t, bfd_lasting_stimulus(t, BFD_UP));
        bfd_watch_timeout(t, BFD_INIT, 0);
        t->stimulus_ns = start_ns;
    }
    if (t->seen.bfd.state != BFD_DOWN && !t->last_before_silence.time_ns)
        FAIL_CITING(t, "detection time in Init: expected %s, but the session outlived a gap of %s",
                    duration_text(detection_ns).s, duration_text(detection_ns + tolerance_ns).s);
    if (t->seen.time_ns - t->stimulus_ns < detection_ns - tolerance_ns)
        FAIL_CITING(t, "detection time in Init: expected %s (tolerance %s), got %s",
                    duration_text(detection_ns).s, duration_text(tolerance_ns).s, SEEN_AFTER(t).s);
    PASS(t, "%s, for a detection time of %s", bfd_timeout_text(t).s, duration_text(detection_ns).s);
}

const struct test bfd_detection_tests[] = {
    {&rule_detection, ANY_SESSION, .run = detection_time},
    {&rule_detection_mult, ANY_SESSION, .run = follows_mult},
    {&rule_detection_tx, ANY_SESSION, .run = follows_tx},
    {&rule_detection_rx, ANY_SESSION, .run = follows_rx},
    {&rule_init_timeout, ANY_SESSION, .run = init_times_out},
    {0},
};
