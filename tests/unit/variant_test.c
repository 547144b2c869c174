/* Each variant of the reference PE is lawful, so no test may blame it. */
#include "suites/runner.h"
#include "unit.h"

static void check_unblamed(const struct test_run *run, const struct fault *variant)
{
    size_t undecided = 0;
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++) {
        bool names_setting = result->verdict == VERDICT_INCONCLUSIVE && variant->setting &&
                             strstr(result->frames.detail, variant->setting);
        undecided += names_setting;
        CHECK_THAT(result->verdict <= VERDICT_PASS || names_setting, "%s: %s is %s: %s",
                   variant->name, result->rule->id, verdict_name(result->verdict),
                   result->frames.detail);
    }
    CHECK_THAT(!variant->setting || undecided, "%s: no test asks for %s", variant->name,
               variant->setting);
}

static void check_most_pass(const struct test_run *run, const struct fault *variant,
                            const char *suite)
{
    size_t tests = 0;
    size_t passes = 0;
    for (size_t i = 0; i < run->result_count; i++) {
        if (strcmp(run->results[i].suite, suite) == 0) {
            tests++;
            passes += run->results[i].verdict == VERDICT_PASS;
        }
    }
    CHECK_THAT(2 * passes > tests, "%s: only %zu of the %zu tests of %s pass", variant->name,
               passes, tests, suite);
}

/* A variant's own suite, and then the others that use its protocol. `make trust` runs them all. */
static const char *const affected[][5] = {
    {"bfd", "bgp", "egress"},  {"p2mp", "bgp"}, {"bgp", "port-active", "egress", "reroute"},
    {"port-active", "egress"}, {"egress"},      {"reroute"},
};

TEST(no_test_blames_a_variant_and_most_still_pass)
{
    struct error error;
    struct profile *profile = profile_builtin(&error);
    const char *suite = NULL;
    const struct fault *variant = NULL;
    for (size_t i = 0; (variant = fault_at(KIND_VARIANT, i, &suite)); i++) {
        struct test_run_options options = {.simulated = true, .seed = i, .fault = variant};
        for (size_t n = 0; n < COUNT_OF(affected); n++)
            if (strcmp(affected[n][0], suite) == 0)
                options.selection.suites = affected[n];
        struct test_run *run = test_run_open(profile, &options, &error);
        CHECK(test_run_execute(run, &error));
        check_unblamed(run, variant);
        check_most_pass(run, variant, suite);
        test_run_close(run);
    }
    profile_free(profile);
}

TEST(each_suite_that_judges_conformance_has_variants)
{
    const char *suite = NULL;
    for (size_t n = 0; n < COUNT_OF(affected); n++) {
        size_t count = 0;
        for (size_t i = 0; fault_at(KIND_VARIANT, i, &suite); i++)
            count += strcmp(suite, affected[n][0]) == 0;
        CHECK_THAT(count >= 7, "%s has only %zu variants", affected[n][0], count);
    }
}
