/* What a suite is, and the registry of suites.
 *
 * A suite is a fixture and tables of tests. The runner opens the fixture, and for each selected
 * test lets the suite choose targets: sessions, trees or sites of the device. On each target it
 * repeats prepare, test and restore until the verdict can be trusted. */
#ifndef EVPNPROBE_SUITES_SUITE_H
#define EVPNPROBE_SUITES_SUITE_H

#include "judge/rules.h"
#include "profile/profile.h"

struct attempt;
struct decision;
struct test_run;

/* Each suite defines these two for its own files. The fixture is what the suite knows of the
 * device, and lasts from `open` to `close`. The tester is the state of one attempt at one test. */
struct fixture;
struct tester;

/* A table of tests ends with a test that has no rule. */
struct test {
    const struct rule *rule;
    unsigned needs;                /* bits that the suite defines */
    void (*run)(struct tester *t); /* NULL if `choose` gives the verdict by itself */
    const void *data;              /* tells apart the tests that share one `run` */
};

struct suite {
    const char *name;
    const struct test *const *tables; /* in the order of running; ends with NULL */

    /* Whether a profile has anything for the suite. NULL if the suite must be asked for by name,
     * and not only by a pattern such as "*". */
    bool (*applies)(const struct profile *profile);
    const char *requirement; /* what a profile needs for that, in words */

    /* In place of the built-in lab, a suite may have the profile of its own lab, or a series of
     * them. A series ends with NULL; the caller frees each text. */
    const uint8_t *own_lab;
    size_t own_lab_size;
    char *(*lab_series)(size_t index);

    /* The runner allocates both, zeroed. */
    size_t fixture_size;
    size_t tester_size;
    bool opens_early; /* before any suite runs, to see how the device starts */
    void (*open)(struct fixture *fixture, struct test_run *run);
    /* Waits for the device, and learns what the tests must know of it. May be NULL. */
    void (*discover)(struct fixture *fixture);
    /* Calls decision_try for each target that the test is to run on, or says why there is none. */
    void (*choose)(struct fixture *fixture, const struct test *test, struct decision *decision);
    /* Fills in the tester, and runs the controls that all tests begin with. */
    void (*prepare)(struct tester *t, struct attempt *attempt, struct fixture *fixture,
                    void *target);
    /* Undoes what the test has changed, whatever its verdict. May be NULL. */
    void (*restore)(struct tester *t);
    void (*close)(struct fixture *fixture);
};

extern const struct suite bfd_suite, p2mp_suite, bgp_suite, port_active_suite, egress_suite,
    reroute_suite, scale_suite;

/* Adds a suite after the built-in ones. It must stay valid until it is unregistered. False if its
 * name is taken, or if another suite has a test of one of its rules. */
bool suite_register(const struct suite *suite);
void suite_unregister(const struct suite *suite);

/* Each returns NULL after the last. */
const struct suite *suite_at(size_t index);
const struct test *suite_test_at(const struct suite *suite, size_t index);
const struct rule *suite_rule_at(const struct suite *suite, size_t index);

/* Whether the profile gets the suite when the user names none. */
bool suite_runs_unasked(const struct suite *suite, const struct profile *profile);
/* What the profile would need for that, to follow the word "needs". */
const char *suite_need(const struct suite *suite, const struct profile *profile);

#endif
