/* Says why a BGP session is not Established, and which setting to change. */
#ifndef EVPNPROBE_NODE_BGP_DIAGNOSIS_H
#define EVPNPROBE_NODE_BGP_DIAGNOSIS_H

#include "base/diagnosis.h"
#include "node/bgp/speaker.h"

struct diagnosis bgp_diagnose(const struct bgp_neighbor *neighbor);
/* "it sent Cease, Administrative Shutdown (6/2)" */
struct diagnosis bgp_ending_text(const struct bgp_ending *ending);

#endif
