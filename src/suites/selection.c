#include "suites/selection.h"

#include <fnmatch.h>
#include <string.h>

static bool begins_with(const char *string, const char *prefix)
{
    return strncmp(string, prefix, strlen(prefix)) == 0;
}

/* Only patterns that begin with `prefix` count. */
static bool matches(const char *const *patterns, const char *prefix, const char *name)
{
    for (; patterns && *patterns; patterns++)
        if (begins_with(*patterns, prefix) && fnmatch(*patterns, name, 0) == 0)
            return true;
    return false;
}

bool selection_check(const char *pattern, bool of_suites, struct error *error)
{
    struct suggestion suggestion = {.typed = pattern};
    const struct suite *suite = NULL;
    for (size_t n = 0; (suite = suite_at(n)); n++) {
        for (size_t i = 0; suite_rule_at(suite, i); i++) {
            const char *name = of_suites ? suite->name : suite_rule_at(suite, i)->id;
            if (fnmatch(pattern, name, 0) == 0)
                return true;
            suggestion_offer(&suggestion, name);
        }
    }
    return bad_input(error, "there is no %s %s%s (see 'evpnprobe test --list')",
                     of_suites ? "suite" : "test", text_quoted(pattern).s,
                     suggestion_text(&suggestion, "").s);
}

bool selection_has_suite(const struct selection *selection, const char *name)
{
    return !selection->suites || matches(selection->suites, "", name);
}

bool selection_has_test(const struct selection *selection, const struct suite *suite,
                        const struct rule *rule)
{
    return selection_has_suite(selection, suite->name) &&
           (!selection->only || matches(selection->only, "", rule->id)) &&
           !matches(selection->skip, "", rule->id);
}

bool selection_runs(const struct selection *selection, const struct suite *suite,
                    const struct rule *rule, const struct profile *profile,
                    const struct fault *fault)
{
    if (!selection_has_test(selection, suite, rule))
        return false;
    if (suite->applies)
        return selection->suites || selection->only || suite_runs_unasked(suite, profile);
    /* A fault that only this suite can catch names the suite too. */
    return matches(selection->suites, suite->name, suite->name) ||
           matches(selection->only, suite->name, rule->id) ||
           (fault && fault->trips && begins_with(fault->trips, suite->name));
}
