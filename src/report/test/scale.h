/* The figures of the suite `scale`. */
#ifndef EVPNPROBE_REPORT_TEST_SCALE_H
#define EVPNPROBE_REPORT_TEST_SCALE_H

#include "judge/rules.h"
#include "report/record.h"
#include "suites/scale/figures.h"

/* The search for the most sessions that the device holds. */
void scale_report_search(struct record record, const struct scale_figures *figures);
/* Adds `figures` to a test's record, if that test measured any. */
void scale_report_figures(struct record test, const struct rule *rule,
                          const struct scale_figures *figures);

#endif
