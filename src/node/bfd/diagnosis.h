/* Says why a session is not Up: what was seen, and which setting to change. */
#ifndef EVPNPROBE_NODE_BFD_DIAGNOSIS_H
#define EVPNPROBE_NODE_BFD_DIAGNOSIS_H

#include "base/diagnosis.h"
#include "node/bfd/service.h"

struct diagnosis bfd_diagnose(const struct bfd_endpoint *endpoint);

#endif
