/* The runner, with rules and a suite that are made at run time. */
#include <stdlib.h>

#include "base/memory.h"
#include "report/test/junit.h"
#include "report/test/test_report.h"
#include "suites/steps.h"
#include "unit.h"

struct fixture {
    struct test_run *run;
};

struct tester {
    struct attempt *attempt;
    const char *target;
};

/* The calls that the runner has made, a word for each. */
static char calls[256];

static void note_call(const char *word)
{
    text_append(calls, sizeof calls, "%s ", word);
}

static void open_fixture(struct fixture *fixture, struct test_run *run)
{
    fixture->run = run;
    note_call("open");
}

static void discover(UNUSED struct fixture *fixture)
{
    note_call("discover");
}

static void choose(UNUSED struct fixture *fixture, UNUSED const struct test *test,
                   struct decision *decision)
{
    static char targets[][8] = {"left", "right"};
    for (size_t i = 0; i < COUNT_OF(targets); i++)
        decision_try(decision, targets[i], text_format("the %s one", targets[i]));
}

static void prepare(struct tester *t, struct attempt *attempt, UNUSED struct fixture *fixture,
                    void *target)
{
    *t = (struct tester){attempt, target};
    note_call(target);
}

static void restore(UNUSED struct tester *t)
{
    note_call("restore");
}

static void close_fixture(UNUSED struct fixture *fixture)
{
    note_call("close");
}

static bool applies(const struct profile *profile)
{
    return !profile->is_builtin;
}

static void fails_on_the_right(struct tester *t)
{
    WAIT(t, SECOND);
    if (strcmp(t->target, "right") == 0)
        FAIL(t, "the right one is late");
    PASS(t, "on time");
}

static const struct rule *rule_named(const char *id)
{
    char *spec = copy_string("Our runbook");
    rule_register(&(struct rule){id, spec, "7", LEVEL_MUST, "It is on time.", 0});
    free(spec); /* the registry has its own copy */
    return rule_find(id);
}

static const struct suite *own_suite(void)
{
    static struct test tests[3];
    static const struct test *const tables[] = {tests, NULL};
    static const struct suite suite = {.name = "own",
                                       .tables = tables,
                                       .applies = applies,
                                       .fixture_size = sizeof(struct fixture),
                                       .tester_size = sizeof(struct tester),
                                       .open = open_fixture,
                                       .discover = discover,
                                       .choose = choose,
                                       .prepare = prepare,
                                       .restore = restore,
                                       .close = close_fixture};
    tests[0] = (struct test){rule_named("own.on-time"), .run = fails_on_the_right};
    tests[1] = (struct test){rule_named("own.left-out"), .run = fails_on_the_right};
    return &suite;
}

static void check_reports(const struct test_run *run)
{
    char *text = NULL;
    FILE *out = memory_stream_open(&text);
    struct test_printer printer = {.terminal = {.out = out}};
    test_report_print(&printer, &run->results[1]);
    fclose(out);
    CHECK_CONTAINS(text, "FAIL  own.on-time");
    CHECK_CONTAINS(text, "Our runbook §7 (MUST)");
    free(text);

    json_t *document = json_object();
    test_report_summary(&printer, record_of_json(document), run);
    text = json_dumps(json_array_get(json_object_get(document, "tests"), 1), 0);
    CHECK_CONTAINS(text, "\"id\": \"own.on-time\"");
    CHECK_CONTAINS(text, "\"suite\": \"own\"");
    CHECK_CONTAINS(text, "\"detail\": \"the right one is late\"");
    free(text);
    json_decref(document);

    out = memory_stream_open(&text);
    junit_write(run, out);
    fclose(out);
    CHECK_CONTAINS(text, "<testsuite name=\"own\"");
    CHECK_CONTAINS(text, "<testcase classname=\"own\" name=\"own.on-time\"");
    CHECK_CONTAINS(text, "<failure");
    free(text);
}

TEST(a_test_that_is_registered_at_run_time_is_selected_run_and_reported)
{
    struct error error;
    struct profile *profile = profile_with("{encap: udp}");
    const struct suite *suite = own_suite();
    CHECK(!selection_check("own.*", false, &error));
    CHECK(suite_register(suite));
    CHECK(selection_check("own.*", false, &error) && selection_check("own", true, &error));
    struct test_run_options options = {
        .simulated = true,
        .selection = {.only = PATTERNS("own.*", "bfd.version"), .skip = PATTERNS("*.left-out")}};
    struct test_run *run = test_run_open(profile, &options, &error);
    *calls = '\0';
    CHECK(test_run_execute(run, &error));
    /* The failure must happen twice. */
    CHECK_CONTAINS(calls, "open discover left restore right restore right restore close");
    CHECK_EQUAL(run->result_count, 2);
    const struct result *result = &run->results[run->result_count - 1];
    CHECK(result->rule == rule_find("own.on-time") && result->verdict == VERDICT_FAIL);
    CHECK_CONTAINS(result->session.s, "the right one");
    CHECK_EQUAL(result->duration_ns, 3 * SECOND);
    CHECK_EQUAL(test_run_status(run), STATUS_FAILED);
    check_reports(run);
    test_run_close(run);
    suite_unregister(suite);
    profile_free(profile);
}

TEST(a_failure_does_not_stand_while_our_card_keeps_a_pulled_link_up)
{
    struct error error;
    struct profile *profile = profile_with("{encap: udp}");
    CHECK(suite_register(own_suite()));
    struct test_run_options options = {.simulated = true,
                                       .selection.only = PATTERNS("own.on-time")};
    struct test_run *run = test_run_open(profile, &options, &error);
    struct cable *cable = run->lab->ours.cables;
    DIAGNOSIS_ADD(&cable->card_warning, "the card keeps the link up");
    cable->set_up_ns = SECOND;
    CHECK(test_run_execute(run, &error));
    CHECK_EQUAL(run->results->verdict, VERDICT_INCONCLUSIVE);
    CHECK_CONTAINS(run->results->frames.detail,
                   "the card keeps the link up; the right one is late");
    test_run_close(run);
    suite_unregister(own_suite());
    profile_free(profile);
}

TEST(a_registered_suite_runs_unasked_where_it_applies)
{
    struct error error;
    struct profile *own = profile_with("{encap: udp}"), *built_in = profile_builtin(&error);
    struct test_run_options options = {0};
    size_t with_own = test_run_size(own, &options);
    size_t with_built_in = test_run_size(built_in, &options);
    CHECK(suite_register(own_suite()));
    CHECK_EQUAL(test_run_size(own, &options), with_own + 2);
    CHECK_EQUAL(test_run_size(built_in, &options), with_built_in);
    suite_unregister(own_suite());
    CHECK_EQUAL(test_run_size(own, &options), with_own);
    profile_free(own);
    profile_free(built_in);
}

TEST(an_id_a_name_or_a_rule_that_is_taken_is_refused)
{
    struct suite suite = *own_suite();
    CHECK(!rule_register(&rule_version));
    CHECK(rule_find("bfd.version") == &rule_version && !rule_find("bfd.nothing"));
    suite.name = "bfd";
    CHECK(!suite_register(&suite));
    suite.name = "other";
    suite.tables = bfd_suite.tables;
    CHECK(!suite_register(&suite));
}

TEST(findings_grow_for_a_rule_that_is_newer_than_they_are)
{
    struct findings findings = {0};
    findings_report(&findings, &rule_version, true, "version %d", 2);
    const struct rule *late = rule_named("own.late");
    CHECK_EQUAL(findings_of(&findings, late)->held, 0);
    findings_hold(&findings, late);
    CHECK_EQUAL(findings_of(&findings, late)->held, 1);
    CHECK_CONTAINS(findings_of(&findings, &rule_version)->broken.detail, "version 2");
    findings_clear(&findings);
}
