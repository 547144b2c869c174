/* What `run` shows of test flows. */
#ifndef EVPNPROBE_REPORT_FLOW_LOG_H
#define EVPNPROBE_REPORT_FLOW_LOG_H

#include "lab/lab.h"
#include "report/json.h"

struct run_log;
struct flow_log;

struct flow_log *flow_log_start(struct run_log *log);
void flow_log_stop(struct flow_log *self);
void flow_log_print_totals(const struct lab *lab, FILE *out);
json_t *flow_log_json(const struct lab *lab);
json_t *flow_json(const struct flow *flow);

#endif
