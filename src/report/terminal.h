/* Colour and the line of progress, which appear only on a terminal. */
#ifndef EVPNPROBE_REPORT_TERMINAL_H
#define EVPNPROBE_REPORT_TERMINAL_H

#include <stdio.h>

#include "suites/runner.h"

struct terminal {
    FILE *out;
    bool colour;
    bool shows_progress;
    bool progress_on_screen;
};

/* Results go to `out`, and progress to stderr. */
struct terminal terminal_open(FILE *out);
/* Replaces the one line of progress; NULL removes it. */
void terminal_progress(struct terminal *terminal, const char *activity);
/* "PASS  " */
struct text terminal_verdict(enum verdict verdict, bool colour);

#endif
