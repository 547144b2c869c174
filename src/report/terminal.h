/* Colour and the line of progress, which appear only on a terminal. */
#ifndef EVPNPROBE_REPORT_TERMINAL_H
#define EVPNPROBE_REPORT_TERMINAL_H

#include <stdio.h>

#include "report/cite.h"
#include "report/json.h"
#include "suites/runner.h"

struct terminal {
    FILE *out;
    bool colour;
    bool shows_progress;
    bool progress_on_screen;
    const char *evidence;
};

/* Results go to `out`, and progress to stderr. */
struct terminal terminal_open(FILE *out);
/* Replaces the one line of progress; NULL removes it. */
void terminal_progress(struct terminal *terminal, const char *activity);
/* "PASS  " */
struct text terminal_verdict(enum verdict verdict, bool colour);

json_t *json_rule(const struct rule *rule, const char *suite);
json_t *json_campaign(const struct test_run *run);
void terminal_result(struct terminal *terminal, const struct result *result);
void terminal_summary(struct terminal *terminal, const struct test_run *run);
#define clause_text cite_clause

#endif
