/* Which suites a profile gets when none is asked for by name. */
#ifndef EVPNPROBE_CLI_SUITE_CHOICE_H
#define EVPNPROBE_CLI_SUITE_CHOICE_H

#include "suites/suite.h"

#endif
