/* The registry of suites. */
#ifndef EVPNPROBE_SUITES_SUITE_H
#define EVPNPROBE_SUITES_SUITE_H

#include "suites/runner.h"

bool suite_runs_unasked(const struct suite *suite, const struct profile *profile);
const char *suite_need(const struct suite *suite, const struct profile *profile);

#endif
