/* The result of `test` or `analyze` as one page to send to a vendor. It holds no secret, and its
 * size does not grow with the capture. */
#ifndef EVPNPROBE_REPORT_HTML_REPORT_H
#define EVPNPROBE_REPORT_HTML_REPORT_H

#include "analysis/analysis.h"
#include "report/html/frame_store.h"
#include "suites/runner.h"

/* What the user gave. */
struct invocation {
    char *const *words;          /* after the command's name; ends with NULL */
    const uint8_t *profile_text; /* or NULL */
    size_t profile_size;
};

/* The run's evidence file must be finished. */
void html_report_test(FILE *out, const struct test_run *run, const struct invocation *invocation);

struct analyzed_capture {
    const char *name;
    const char *warning;           /* or NULL */
    const struct profile *profile; /* or NULL */
    struct frame_store *store;
};

void html_report_analysis(FILE *out, const struct analysis *analysis,
                          const struct analyzed_capture *capture,
                          const struct invocation *invocation);

#endif
