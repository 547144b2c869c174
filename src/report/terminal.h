/* Results for a person to read. Colour and progress appear only on a terminal. */
#ifndef EVPNPROBE_REPORT_TERMINAL_H
#define EVPNPROBE_REPORT_TERMINAL_H

#include <stdio.h>

#include "suites/runner.h"

struct terminal {
    FILE *out;
    bool colour;
    bool shows_progress;
    bool progress_on_screen;
    const char *evidence;
    char last_detail[DETAIL_SIZE];
    struct text last_session;
};

/* Results go to `out`, and progress to stderr. */
struct terminal terminal_open(FILE *out);
/* Replaces the one line of progress; NULL removes it. */
void terminal_progress(struct terminal *terminal, const char *activity);
/* "PASS  " */
void terminal_label(const struct terminal *terminal, enum verdict verdict);
void terminal_result(struct terminal *terminal, const struct result *result);
void terminal_summary(struct terminal *terminal, const struct test_run *run);

/* "RFC 5881 §4 (MUST)" */
struct text clause_text(const struct rule *rule);
/* "frames 2, 4, 6 and 31 more" */
struct text frames_text(const struct frame_set *frames);

#endif
