/* Finishes the evidence of a run of tests: puts the comments into its capture, and gives each
 * failure and warning a small capture of its own. */
#ifndef EVPNPROBE_REPORT_EVIDENCE_EVIDENCE_FILES_H
#define EVPNPROBE_REPORT_EVIDENCE_EVIDENCE_FILES_H

#include "suites/runner.h"

#define FAILURES_FOLDER "failures"

/* The path of a test's own capture, within the folder of results. */
struct text evidence_files_name(const struct rule *rule);
/* After the run. It may add to the frames that a result cites, and sets its `evidence`. */
bool evidence_files_write(struct test_run *run, const char *folder, struct error *error);

#endif
