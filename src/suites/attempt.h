/* One attempt at one test, and the way from attempts to a verdict.
 *
 * A test is a straight timeline of steps. The first step to reach a verdict ends the attempt, and
 * the steps after it do nothing, so a test needs no checks between them. */
#ifndef EVPNPROBE_SUITES_ATTEMPT_H
#define EVPNPROBE_SUITES_ATTEMPT_H

#include "suites/runner.h"

struct attempt {
    struct test_run *run;
    struct loop *loop;
    const struct test *test;         /* NULL during discovery */
    const struct link_health *links; /* likewise */
    unsigned mishaps_before;
    bool over;
    enum verdict verdict;
    struct frame_set frames;
    bool disturbed;                /* by the tester's own trouble, so the attempt does not count */
    bool final;                    /* another attempt would not help */
    int64_t harmless_lateness_ns;  /* if the tester runs later than this, no verdict stands */
    int64_t blameless_lateness_ns; /* if it runs later than this, no failure stands */
    bool is_measurement; /* one stray reading in three is noise, and not an intermittent fault */
};

/* For steps that a fixture takes outside any test. Nobody reads its verdict. */
struct attempt attempt_for_discovery(struct test_run *run);

/* Ends the attempt, unless it is over already. */
void attempt_end(struct attempt *attempt, enum verdict verdict, const char *format, ...)
    PRINTF_LIKE(3, 4);
#define attempt_pass(attempt, ...) attempt_end(attempt, VERDICT_PASS, __VA_ARGS__)
#define attempt_fail(attempt, ...) attempt_end(attempt, VERDICT_FAIL, __VA_ARGS__)
#define attempt_skip(attempt, ...) attempt_end(attempt, VERDICT_SKIP, __VA_ARGS__)
#define attempt_inconclusive(attempt, ...) attempt_end(attempt, VERDICT_INCONCLUSIVE, __VA_ARGS__)

/* Names a frame as evidence for the verdict to come: ours as a stimulus, and the device's as an
 * answer. Frame 0 is no frame. */
void attempt_cite(struct attempt *attempt, uint64_t frame);
/* The same, with words for the frame's comment, such as "the device's ES route". */
void attempt_cite_as(struct attempt *attempt, uint64_t frame, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Cites the device's last frame before a silence. The evidence adds its first frame after it. */
void attempt_cite_silence(struct attempt *attempt, uint64_t last_heard);
/* Cites a frame of ours, and the device's latest: as the answer, or as the start of a silence. */
void attempt_cite_exchange(struct attempt *attempt, uint64_t sent, uint64_t seen);
/* Marks a frame of ours as one that the device should refuse, whatever the verdict. */
void attempt_spoiled(struct attempt *attempt, uint64_t frame, const char *how);
/* Names the BFD sessions under test. With --each-entry, the evidence leaves out the packets that
 * other sessions only repeat. */
void attempt_focus(struct attempt *attempt, struct focus focus);
/* Marks the attempt as a measurement, which the tester can spoil by running this late. */
void attempt_measures(struct attempt *attempt, int64_t blameless_lateness_ns);

/* Runs the loop once. False when the attempt is over or the deadline has come. */
bool attempt_step(struct attempt *attempt, int64_t deadline_ns);
void attempt_wait(struct attempt *attempt, int64_t duration_ns);

/* Repeats `steps` until the verdict can be trusted: a failure must happen twice, or four times on
 * a path that loses packets, and an attempt during which the tester ran late or lost frames does
 * not count. */
void attempt_repeat(struct test_run *run, void (*steps)(struct attempt *attempt, void *context),
                    void *context, struct result *result);

#endif
