/* What `run` shows of segments, bonds and forwarding. */
#ifndef EVPNPROBE_REPORT_EVPN_LOG_H
#define EVPNPROBE_REPORT_EVPN_LOG_H

#include "lab/lab.h"
#include "report/json.h"

struct run_log;
struct evpn_log;

struct evpn_log *evpn_log_start(struct run_log *log);
void evpn_log_stop(struct evpn_log *self);
void evpn_log_print_totals(const struct lab *lab, FILE *out);
/* An object with the keys `segments`, `links` and `forwarding`. */
json_t *evpn_log_json(const struct lab *lab);

/* "df of 2 PEs by hrw in Port Mode; the DF is 192.0.2.1" */
struct text segment_status_text(const struct evpn_segment *segment);
json_t *segment_json(const struct evpn_segment *segment);

#endif
