/* The result of one test, from its attempts on the targets that its suite chooses. */
#ifndef EVPNPROBE_SUITES_DECISION_H
#define EVPNPROBE_SUITES_DECISION_H

#include "suites/attempt.h"

struct decision {
    struct test_run *run;
    const struct suite *suite;
    struct fixture *fixture;
    const struct test *test;
    void *target; /* the one being tried */
    size_t targets_tried;
    struct result result; /* the worst so far; at first a skip without words */
};

/* For the runner. */
struct result decision_reach(struct test_run *run, const struct suite *suite,
                             struct fixture *fixture, const struct test *test);
/* Whatever the test saw may have been our own frames. A skip stays. */
void decision_discount_loop(struct result *result, const char *loop);

/* Runs the test on the target, which goes to the suite's `prepare`. Returns the verdict there. */
enum verdict decision_try(struct decision *decision, void *target, struct text name);
/* Gives the verdict without running the test. */
void decision_give(struct decision *decision, enum verdict verdict, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* For a rule that is judged on every frame of the run. Each returns whether it gave a verdict: the
 * first only for a breach or a doubt, and the second also for a device that was present. */
bool decision_by_breaches(struct decision *decision);
bool decision_by_findings(struct decision *decision, bool device_present);

/* The bits of a test's needs that a target meets, from a condition for each bit. */
unsigned decision_needs_met(const bool *conditions, size_t count);
/* Adds the words for each bit of `needs` to the reason for a skip: " with A<joint> B". */
void decision_list_needs(struct decision *decision, unsigned needs, const char *const *words,
                         const char *joint);

#endif
