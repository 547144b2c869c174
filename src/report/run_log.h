#ifndef EVPNPROBE_REPORT_RUN_LOG_H
#define EVPNPROBE_REPORT_RUN_LOG_H

#include "report/run/run_log.h"

#define run_log_keeps_events(log) ((log)->events != NULL)
#define run_log_print_totals(log, out) run_log_print_summary(log, false, out)
void run_log_event(struct run_log *log, const char *kind, json_t *members);
void run_log_say(struct run_log *log, const char *format, const char *action);
json_t *summary_part(const struct lab *lab, int64_t start_ns, const char *protocol,
                     const char *key);

#endif
