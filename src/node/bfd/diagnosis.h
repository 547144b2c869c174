/* Says why a session is not Up: what was seen, and which setting to change. */
#ifndef EVPNPROBE_NODE_BFD_DIAGNOSIS_H
#define EVPNPROBE_NODE_BFD_DIAGNOSIS_H

#include "base/diagnosis.h"
#include "node/bfd/service.h"

struct diagnosis bfd_diagnose(const struct bfd_endpoint *endpoint);
/* Adds "there is a loop: ...", for a session that is looped and is called `name`. */
void bfd_explain_loop(struct diagnosis *out, const struct bfd_endpoint *endpoint, const char *name);
/* Where to look for a loop, as a clause. */
const char *bfd_loop_advice(enum encap encap);

#endif
