/* The steps that the tests of every suite are written in. `t` is the suite's tester, which has the
 * member `attempt`. */
#ifndef EVPNPROBE_SUITES_STEPS_H
#define EVPNPROBE_SUITES_STEPS_H

#include "base/duration.h"
#include "suites/decision.h"

#define PASS(t, ...) attempt_pass((t)->attempt, __VA_ARGS__)
#define FAIL(t, ...) attempt_fail((t)->attempt, __VA_ARGS__)
#define SKIP(t, ...) attempt_skip((t)->attempt, __VA_ARGS__)
#define INCONCLUSIVE(t, ...) attempt_inconclusive((t)->attempt, __VA_ARGS__)
#define CITE(t, frame) attempt_cite((t)->attempt, frame)
#define CITE_AS(t, frame, ...) attempt_cite_as((t)->attempt, frame, __VA_ARGS__)
#define CITE_SILENCE(t, last_heard) attempt_cite_silence((t)->attempt, last_heard)
#define SPOILED(t, frame, how) attempt_spoiled((t)->attempt, frame, how)
/* The number of the frame that was sent or received last. */
#define LATEST_FRAME(t) ((t)->attempt->run->recorder.frames)

#define TEST_DATA(t) ((t)->attempt->test->data)
#define NOW(t) ((t)->attempt->loop->now_ns)
#define OVER(t) ((t)->attempt->over)
#define IN_TIME(t, deadline_ns) (!OVER(t) && NOW(t) < (deadline_ns))
#define STEP(t, deadline_ns) attempt_step((t)->attempt, deadline_ns)
#define WAIT(t, duration_ns) attempt_wait((t)->attempt, duration_ns)

/* Runs the loop until the condition holds, the time has passed or the attempt is over. */
#define WAIT_UNTIL(t, duration_ns, condition)                                                      \
    for (int64_t until_ns = NOW(t) + (duration_ns); !(condition) && STEP(t, until_ns);)            \
    continue
/* The same for a condition that is costly, or that time alone can make true. */
#define POLL_UNTIL(t, duration_ns, condition)                                                      \
    for (int64_t until_ns = NOW(t) + (duration_ns); !(condition) && STEP(t, until_ns);)            \
    WAIT(t, 100 * MILLISECOND)

#endif
