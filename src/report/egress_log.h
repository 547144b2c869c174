#ifndef EVPNPROBE_REPORT_EGRESS_LOG_H
#define EVPNPROBE_REPORT_EGRESS_LOG_H

#include "report/run_log.h"

#define egress_log_json(lab, to) json_object_update_new(to, summary_part(lab, 0, "egress", NULL))

#endif
