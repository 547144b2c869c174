#ifndef EVPNPROBE_REPORT_ANALYSIS_REPORT_H
#define EVPNPROBE_REPORT_ANALYSIS_REPORT_H

#include "report/analysis/analysis_report.h"
#include "report/terminal.h"

#define analysis_print(terminal, analysis, name, every)                                            \
    analysis_report((struct record){.out = (terminal)->out, .all = (every)}, analysis, name, NULL)
json_t *analysis_json(const struct analysis *analysis, const char *name, const char *warning);

#endif
