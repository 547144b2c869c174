#ifndef EVPNPROBE_REPORT_EVPN_LOG_H
#define EVPNPROBE_REPORT_EVPN_LOG_H

#include "report/run_log.h"

#define evpn_log_json(lab) summary_part(lab, 0, "evpn", NULL)
json_t *segment_json(const struct evpn_segment *segment);

#endif
