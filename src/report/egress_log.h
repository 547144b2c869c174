/* What `run` shows of the routers of an egress protection scenario. */
#ifndef EVPNPROBE_REPORT_EGRESS_LOG_H
#define EVPNPROBE_REPORT_EGRESS_LOG_H

#include "lab/lab.h"
#include "report/json.h"

void egress_log_print(const struct lab *lab, FILE *out);
/* Adds the key `egress`, if the lab is such a scenario. */
void egress_log_json(const struct lab *lab, json_t *document);

#endif
