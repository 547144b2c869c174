#ifndef EVPNPROBE_REPORT_BGP_LOG_H
#define EVPNPROBE_REPORT_BGP_LOG_H

#include "report/run_log.h"

#define bgp_log_json(lab) summary_part(lab, 0, "bgp", "bgp")

#endif
