/* The result of `analyze`. Times count from the first frame. */
#ifndef EVPNPROBE_REPORT_ANALYSIS_ANALYSIS_REPORT_H
#define EVPNPROBE_REPORT_ANALYSIS_ANALYSIS_REPORT_H

#include "analysis/analysis.h"
#include "report/record.h"

/* Unless the record asks for all, the text has only the most eventful sessions and their first
 * events. The warning may be NULL. */
void analysis_report(struct record record, const struct analysis *analysis, const char *name,
                     const char *warning);
/* The part that names the rules that were broken or noted. */
void analysis_report_findings(struct record_list *findings, const struct verdicts *verdicts);

#endif
