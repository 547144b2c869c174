#ifndef EVPNPROBE_REPORT_P2MP_LOG_H
#define EVPNPROBE_REPORT_P2MP_LOG_H

#include "report/run_log.h"

#define p2mp_log_json(lab) summary_part(lab, 0, "p2mp", "p2mp")

#endif
