/* Which tests a run has: the patterns of --suite, --only and --skip. */
#ifndef EVPNPROBE_SUITES_SELECTION_H
#define EVPNPROBE_SUITES_SELECTION_H

#include "faults/fault.h"
#include "suites/suite.h"

/* Each is NULL, or a list of shell patterns that ends with NULL. */
struct selection {
    const char *const *suites;
    const char *const *only;
    const char *const *skip;
};

#define PATTERNS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Refuses a pattern that matches no suite's name, or no test's id. */
bool selection_check(const char *pattern, bool of_suites, struct error *error);
bool selection_has_suite(const struct selection *selection, const char *name);
bool selection_has_test(const struct selection *selection, const struct suite *suite,
                        const struct rule *rule);
/* Whether the test also runs on this profile. The fault may be NULL. */
bool selection_runs(const struct selection *selection, const struct suite *suite,
                    const struct rule *rule, const struct profile *profile,
                    const struct fault *fault);

#endif
