#include "suites/suite.h"

#include <string.h>

#include "base/memory.h"

static const struct suite *const built_in[] = {&bfd_suite,         &p2mp_suite,   &bgp_suite,
                                               &port_active_suite, &egress_suite, &reroute_suite,
                                               &scale_suite};

static const struct suite **registered;
static size_t registered_count;

const struct suite *suite_at(size_t index)
{
    if (index < COUNT_OF(built_in))
        return built_in[index];
    index -= COUNT_OF(built_in);
    return index < registered_count ? registered[index] : NULL;
}

const struct test *suite_test_at(const struct suite *suite, size_t index)
{
    for (const struct test *const *table = suite->tables; *table; table++)
        for (const struct test *test = *table; test->rule; test++)
            if (index-- == 0)
                return test;
    return NULL;
}

const struct rule *suite_rule_at(const struct suite *suite, size_t index)
{
    const struct test *test = suite_test_at(suite, index);
    return test ? test->rule : NULL;
}

static bool share_a_rule(const struct suite *a, const struct suite *b)
{
    for (size_t i = 0; suite_rule_at(a, i); i++)
        for (size_t j = 0; suite_rule_at(b, j); j++)
            if (suite_rule_at(a, i) == suite_rule_at(b, j))
                return true;
    return false;
}

bool suite_register(const struct suite *suite)
{
    for (size_t i = 0; suite_at(i); i++)
        if (strcmp(suite_at(i)->name, suite->name) == 0 || share_a_rule(suite_at(i), suite))
            return false;
    registered = grow_array(registered, registered_count, sizeof(struct suite *));
    registered[registered_count++] = suite;
    return true;
}

void suite_unregister(const struct suite *suite)
{
    size_t kept = 0;
    for (size_t i = 0; i < registered_count; i++)
        if (registered[i] != suite)
            registered[kept++] = registered[i];
    registered_count = kept;
}

bool suite_runs_unasked(const struct suite *suite, const struct profile *profile)
{
    if (!suite->applies)
        return false;
    /* Most sessions of that scenario join two of our own nodes, so no other suite fits. */
    if (profile->egress)
        return suite == &egress_suite;
    return (profile->is_builtin && (suite->own_lab || suite->lab_series)) ||
           suite->applies(profile);
}

const char *suite_need(const struct suite *suite, const struct profile *profile)
{
    if (!suite->applies)
        return "to be named with --suite";
    return profile->egress ? "a profile without 'egress'" : suite->requirement;
}
