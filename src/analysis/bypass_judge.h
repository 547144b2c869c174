/* Tells a bypassed packet from others, and applies the rules for one. */
#ifndef EVPNPROBE_ANALYSIS_BYPASS_JUDGE_H
#define EVPNPROBE_ANALYSIS_BYPASS_JUDGE_H

#include "analysis/trace.h"

/* For a visit that has just begun, in a tunnel. */
enum bypass bypass_judge(struct verdicts *verdicts, const struct service_directory *directory,
                         const struct trace *trace, const struct hop_visit *visit,
                         const struct data_packet *packet);

#endif
