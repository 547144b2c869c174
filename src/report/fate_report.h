/* A packet tracker, for people and for programs. Episode times are shown from `start_ns`. */
#ifndef EVPNPROBE_REPORT_FATE_REPORT_H
#define EVPNPROBE_REPORT_FATE_REPORT_H

#include "proto/packet_tracker.h"
#include "report/json.h"

void fate_report_print(const struct fate_report *report, const char *flow, int64_t budget_ns,
                       int64_t start_ns, FILE *out);
json_t *fate_report_json(const struct fate_report *report, const char *flow, int64_t budget_ns,
                         int64_t start_ns);

#endif
