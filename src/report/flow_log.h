#ifndef EVPNPROBE_REPORT_FLOW_LOG_H
#define EVPNPROBE_REPORT_FLOW_LOG_H

#include "report/run_log.h"

json_t *flow_json(const struct flow *flow);

#endif
