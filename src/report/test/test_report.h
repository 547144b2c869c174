/* The results of `test`, and the lists of tests and rules. */
#ifndef EVPNPROBE_REPORT_TEST_TEST_REPORT_H
#define EVPNPROBE_REPORT_TEST_TEST_REPORT_H

#include "judge/rules.h"
#include "report/record.h"
#include "report/terminal.h"
#include "suites/scale/figures.h"

/* The facts of a run, of the tester's own health in it, and of one result. Each format brings its
 * own sentence. */
void test_report_setup(struct record record, const char *sentence, const struct test_run *run);
void test_report_alert(struct record record, const char *sentence, const struct alert *alert);
void test_report_tester(struct record record, const char *sentence, const struct test_run *run);
void test_report_result(struct record record, const char *sentence, const struct result *result);
/* A line of `test --list`. */
void test_report_rule(struct record record, const struct rule *rule, const char *suite);
/* Every rule of the registry. */
void test_report_all_rules(struct record record);

/* Prints a run's results as they come, and leaves out what it has just said. */
struct test_printer {
    struct terminal terminal;
    const char *folder; /* that has the evidence, or NULL */
    bool has_printed;
    struct text last_session;
    char last_detail[DETAIL_SIZE];
};

void test_report_print(struct test_printer *printer, const struct result *result);
/* JSON has every result, and the text has the problems and the totals. */
void test_report_summary(struct test_printer *printer, struct record record,
                         const struct test_run *run);

/* The search for the most sessions that the device holds. */
void scale_report_search(struct record record, const struct scale_figures *figures);
/* Adds `figures` to a test's record, if that test measured any. */
void scale_report_figures(struct record test, const struct rule *rule,
                          const struct scale_figures *figures);

#endif
