#include "suites/runner.h"

#include <stdlib.h>

#include "base/memory.h"
#include "io/suspension.h"
#include "suites/decision.h"
#include "suites/hook.h"

enum { MOST_ABSENCES = 20 };

/* A router would drop these frames. A tester keeps the session Up and lets the rules judge them. */
#define TESTER_WAIVES                                                                              \
    (OBJECTION(DAMAGED) | OBJECTION(VXLAN_PORT) | OBJECTION(VXLAN_FLAG) | OBJECTION(NO_GAL) |      \
     OBJECTION(ACH_VERSION) | OBJECTION(INNER_MAC) | OBJECTION(INNER_ADDRESS) |                    \
     OBJECTION(INNER_PORT) | OBJECTION(MULTIPOINT) | OBJECTION(TTL) | OBJECTION(AUTH_SEQUENCE) |   \
     OBJECTION(CHANGED_DISC) | OBJECTION(CHANGED_SOURCE))

const char *verdict_name(enum verdict verdict)
{
    static const char *const names[] = {"skip", "pass", "inconclusive", "warn", "fail"};
    return names[verdict];
}

/* Marks the selected rules in the table, and returns their number. */
static size_t select_tests(const struct profile *profile, const struct test_run_options *options,
                           struct rule_table *selected)
{
    size_t count = 0;
    const struct suite *suite = NULL;
    const struct rule *rule = NULL;
    for (size_t n = 0; (suite = suite_at(n)); n++) {
        for (size_t i = 0; (rule = suite_rule_at(suite, i)); i++) {
            bool *runs = rule_table_row(selected, rule, sizeof *runs);
            *runs = selection_runs(&options->selection, suite, rule, profile, options->fault);
            count += *runs;
        }
    }
    return count;
}

size_t test_run_size(const struct profile *profile, const struct test_run_options *options)
{
    struct rule_table selected = {0};
    size_t count = select_tests(profile, options, &selected);
    rule_table_clear(&selected);
    return count;
}

bool test_run_has(const struct test_run *run, const struct rule *rule)
{
    const bool *runs = rule_table_find(&run->selected, rule, sizeof *runs);
    return runs && *runs;
}

struct test_run *test_run_open(const struct profile *profile,
                               const struct test_run_options *options, struct error *error)
{
    struct test_run *run = allocate(1, sizeof *run);
    run->profile = profile;
    run->options = *options;
    select_tests(profile, options, &run->selected);
    run->findings.comment = test_run_comment;
    run->findings.context = run;
    run->lab_options = (struct lab_options){
        .simulated = options->simulated,
        .seed = options->seed,
        .ours.bfd = {.waived = TESTER_WAIVES, .always_active = true},
        .ours.p2mp.waived = P2MP_WRONG_FORM | P2MP_WRONG_M_BIT | P2MP_YOUR_DISC_SET,
    };
    fault_install(options->fault, &run->lab_options.reference);
    run->lab = lab_open(profile, &run->lab_options, error);
    if (!run->lab || !recorder_start(&run->recorder, run->lab, options->evidence, true, error)) {
        test_run_close(run);
        return NULL;
    }
    run->lab->loop->interrupts = options->interrupts;
    if (!options->simulated)
        suspension_watch();
    return run;
}

void test_run_close(struct test_run *run)
{
    lab_close(run->lab);
    recorder_clear(&run->recorder);
    for (size_t i = 0; i < run->absence_count; i++)
        free(run->absences[i].reason);
    for (size_t i = 0; i < run->alert_count; i++)
        free(run->alerts[i].message);
    free(run->alerts);
    free(run->loop);
    free(run->leftovers);
    rule_table_clear(&run->selected);
    findings_clear(&run->findings);
    free(run->absences);
    free(run->results);
    free(run->scale);
    free(run);
}

/* A failure of a rule that is no MUST becomes a warning here. */
static void record(struct test_run *run, struct result result)
{
    if (result.verdict == VERDICT_FAIL && result.rule->level != LEVEL_MUST)
        result.verdict = VERDICT_WARN;
    run->results = grow_array(run->results, run->result_count, sizeof *run->results);
    run->results[run->result_count++] = result;
    if (run->options.on_result)
        run->options.on_result(run->options.context, &run->results[run->result_count - 1]);
}

static void keep_worst(struct rule_table *worst, struct result result)
{
    struct result *kept = rule_table_row(worst, result.rule, sizeof *kept);
    if (!kept->rule || result.verdict > kept->verdict)
        *kept = result;
}

static struct fixture *open_fixture(struct test_run *run, const struct suite *suite)
{
    struct fixture *fixture = allocate(1, suite->fixture_size);
    suite->open(fixture, run);
    return fixture;
}

/* Runs the selected tests, and closes the fixture. With `worst`, the results go there. */
static void run_suite(struct test_run *run, const struct suite *suite, struct fixture *fixture,
                      struct rule_table *worst)
{
    const struct test *test = NULL;
    if (suite->discover)
        suite->discover(fixture);
    for (size_t i = 0; (test = suite_test_at(suite, i)); i++) {
        if (!test_run_has(run, test->rule))
            continue;
        test_run_progress(run, test->rule->id);
        struct result result = decision_reach(run, suite, fixture, test);
        if (worst)
            keep_worst(worst, result);
        else
            record(run, result);
    }
    suite->close(fixture);
    hook_restore_again(run);
    free(fixture);
}

/* The evidence goes on in the other lab, by the same clock. */
static void run_in_lab(struct test_run *run, const struct suite *suite, struct lab *lab,
                       struct rule_table *worst)
{
    struct lab *home = run->lab;
    const struct profile *home_profile = run->profile;
    int64_t start_ns = lab->loop->now_ns;
    lab->loop->wall_offset_ns = home->loop->wall_offset_ns + home->loop->now_ns - start_ns;
    lab->loop->interrupts = run->options.interrupts;
    run->lab = lab;
    run->profile = lab->ours.profile;
    recorder_move(&run->recorder, lab);
    run_suite(run, suite, open_fixture(run, suite), worst);
    lab_shut_down(lab);
    recorder_move(&run->recorder, home);
    run->lab = home;
    run->profile = home_profile;
    run->duration_ns += lab->loop->now_ns - start_ns;
    home->loop->wall_offset_ns += lab->loop->now_ns - start_ns;
}

static bool run_in_own_lab(struct test_run *run, const struct suite *suite, const uint8_t *text,
                           size_t size, struct rule_table *worst, struct error *error)
{
    struct profile *profile =
        profile_parse(text_format("the built-in lab of %s", suite->name).s, text, size, error);
    if (!profile)
        return false;
    profile->codepoints = run->profile->codepoints;
    struct lab *lab = lab_open(profile, &run->lab_options, error);
    bool opened = lab;
    if (opened)
        run_in_lab(run, suite, lab, worst);
    lab_close(lab);
    profile_free(profile);
    return opened;
}

/* Each test gets the worst of its results in all the labs. */
static bool run_in_lab_series(struct test_run *run, const struct suite *suite, struct error *error)
{
    struct rule_table worst = {0};
    bool opened = true;
    char *text = NULL;
    for (size_t i = 0; opened && (text = suite->lab_series(i)); i++) {
        opened = run_in_own_lab(run, suite, (const uint8_t *)text, strlen(text), &worst, error);
        free(text);
    }
    for (size_t i = 0; suite_rule_at(suite, i); i++) {
        const struct result *kept = rule_table_row(&worst, suite_rule_at(suite, i), sizeof *kept);
        if (kept->rule)
            record(run, *kept);
    }
    rule_table_clear(&worst);
    return opened;
}

enum venue { NOT_SELECTED, PROFILE_LAB, OWN_LAB, LAB_SERIES };

static enum venue venue_of(const struct test_run *run, const struct suite *suite)
{
    bool selected = false;
    for (size_t i = 0; !selected && suite_rule_at(suite, i); i++)
        selected = test_run_has(run, suite_rule_at(suite, i));
    if (!selected)
        return NOT_SELECTED;
    if (run->profile->is_builtin && suite->own_lab)
        return OWN_LAB;
    return run->profile->is_builtin && suite->lab_series ? LAB_SERIES : PROFILE_LAB;
}

/* Runs every suite but those with labs of their own, and shuts the profile's lab down. */
static void run_in_profile_lab(struct test_run *run)
{
    struct loop *loop = run->lab->loop;
    int64_t start_ns = loop->now_ns;
    struct fixture **early = NULL;
    const struct suite *suite = NULL;
    size_t count = 0;
    run->started_ns = start_ns + loop->wall_offset_ns;
    for (; (suite = suite_at(count)); count++) {
        early = grow_array(early, count, sizeof(struct fixture *));
        if (suite->opens_early && venue_of(run, suite) == PROFILE_LAB)
            early[count] = open_fixture(run, suite);
    }
    for (size_t i = 0; i < count; i++) {
        suite = suite_at(i);
        if (venue_of(run, suite) == PROFILE_LAB)
            run_suite(run, suite, early[i] ? early[i] : open_fixture(run, suite), NULL);
    }
    free(early);
    lab_shut_down(run->lab);
    run->duration_ns += loop->now_ns - start_ns;
    run->losses = loop_losses(loop);
}

static int by_rule(const void *a, const void *b)
{
    return (int)((const struct result *)a)->rule->index -
           (int)((const struct result *)b)->rule->index;
}

/* Takes over the message. */
static void alert(struct test_run *run, const char *kind, const char *title, char *message)
{
    run->alerts = grow_array(run->alerts, run->alert_count, sizeof *run->alerts);
    run->alerts[run->alert_count++] = (struct alert){kind, title, message};
}

const char *test_run_loop(struct test_run *run)
{
    const char *loop = run->loop ? NULL : lab_loop(run->lab);
    if (loop)
        run->loop = copy_string(loop);
    return run->loop;
}

static void raise_alerts(struct test_run *run)
{
    for (size_t i = 0; run->loop && i < run->result_count; i++)
        decision_discount_loop(&run->results[i], run->loop);
    if (run->loop)
        alert(run, "loop", "NO VERDICT", copy_string(run->loop));
    for (size_t i = 0; i < run->leftover_count; i++)
        alert(run, "left-changed", "THE DEVICE MAY BE LEFT CHANGED",
              hook_leftover_text(&run->leftovers[i]));
    if (run->result_count && test_run_count(run, VERDICT_SKIP) == run->result_count)
        alert(run, "all-skipped", "NO VERDICT",
              copy_string("every test was skipped, so nothing was judged; each result says what "
                          "its test needs"));
}

bool test_run_execute(struct test_run *run, struct error *error)
{
    run_in_profile_lab(run);
    bool opened = true;
    const struct suite *suite = NULL;
    for (size_t i = 0; opened && (suite = suite_at(i)); i++)
        if (venue_of(run, suite) == LAB_SERIES)
            opened = run_in_lab_series(run, suite, error);
        else if (venue_of(run, suite) == OWN_LAB)
            opened = run_in_own_lab(run, suite, suite->own_lab, suite->own_lab_size, NULL, error);
    if (run->results)
        qsort(run->results, run->result_count, sizeof *run->results, by_rule);
    raise_alerts(run);
    return recorder_stop(&run->recorder, error) && opened;
}

size_t test_run_count(const struct test_run *run, enum verdict verdict)
{
    size_t count = 0;
    for (size_t i = 0; i < run->result_count; i++)
        count += run->results[i].verdict == verdict;
    return count;
}

enum exit_status test_run_status(const struct test_run *run)
{
    if (run->alert_count)
        return STATUS_NO_VERDICT;
    if (test_run_count(run, VERDICT_FAIL))
        return STATUS_FAILED;
    return test_run_count(run, VERDICT_INCONCLUSIVE) || run->sessions_absent ? STATUS_NO_VERDICT
                                                                             : STATUS_OK;
}

void test_run_progress(const struct test_run *run, const char *activity)
{
    if (run->options.on_progress)
        run->options.on_progress(run->options.context, activity);
}

void test_run_comment(void *run, uint64_t frame, const struct rule *rule, const char *detail)
{
    struct test_run *self = run;
    if (test_run_has(self, rule))
        recorder_remark(&self->recorder, frame, REMARK_BREACH, rule, detail);
}

void test_run_note_absence(struct test_run *run, struct text session, char *reason)
{
    if (++run->sessions_absent > MOST_ABSENCES) {
        free(reason);
        return;
    }
    run->absences = grow_array(run->absences, run->absence_count, sizeof *run->absences);
    run->absences[run->absence_count++] = (struct absence){session, reason};
}

int64_t test_run_start_time(const struct test_run *run)
{
    return run->started_ns - run->lab->loop->wall_offset_ns;
}

const struct bgp_neighbor *test_run_bgp_down(const struct test_run *run)
{
    for (size_t i = 0; i < run->lab->neighbor_count; i++)
        if (!bgp_neighbor_is_up(run->lab->neighbors[i]))
            return run->lab->neighbors[i];
    return NULL;
}
