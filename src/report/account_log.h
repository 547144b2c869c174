/* What `run` shows of protected flows and of L3VPN PEs. Times are shown from `start_ns`. */
#ifndef EVPNPROBE_REPORT_ACCOUNT_LOG_H
#define EVPNPROBE_REPORT_ACCOUNT_LOG_H

#include "lab/lab.h"
#include "report/json.h"

void account_log_print(const struct lab *lab, int64_t start_ns, FILE *out);
/* Adds the keys `protection` and `l3vpn`, if the lab has anything for them. */
void account_log_json(const struct lab *lab, int64_t start_ns, json_t *document);

#endif
