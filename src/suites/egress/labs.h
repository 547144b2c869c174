/* The built-in labs of the suite `egress`: a series, since the device has one role in each. */
#ifndef EVPNPROBE_SUITES_EGRESS_LABS_H
#define EVPNPROBE_SUITES_EGRESS_LABS_H

#include "suites/runner.h"

/* The settings under `egress` of each; ends with NULL. */
extern const char *const egress_labs[];

#endif
