/* The SIDs and labels that a profile gives a meaning. */
#ifndef EVPNPROBE_ANALYSIS_SERVICE_PROFILE_H
#define EVPNPROBE_ANALYSIS_SERVICE_PROFILE_H

#include "analysis/service_directory.h"
#include "profile/profile.h"

void service_profile_load(struct service_directory *directory, const struct profile *profile);

#endif
