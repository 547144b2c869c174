/* Why a session is not up: what was seen, and which setting to change. */
#ifndef EVPNPROBE_BASE_DIAGNOSIS_H
#define EVPNPROBE_BASE_DIAGNOSIS_H

#include "base/text.h"

struct diagnosis {
    char s[400];
};

#define DIAGNOSIS_ADD(diagnosis, ...) text_append((diagnosis)->s, sizeof(diagnosis)->s, __VA_ARGS__)

#endif
