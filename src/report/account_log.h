#ifndef EVPNPROBE_REPORT_ACCOUNT_LOG_H
#define EVPNPROBE_REPORT_ACCOUNT_LOG_H

#include "report/run_log.h"

#define account_log_json(lab, ns, to)                                                              \
    json_object_update_new(to, summary_part(lab, ns, "protection", NULL))

#endif
