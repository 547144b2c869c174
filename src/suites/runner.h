/* One run of `test`: a lab, the tests chosen, and their results. */
#ifndef EVPNPROBE_SUITES_RUNNER_H
#define EVPNPROBE_SUITES_RUNNER_H

#define RULES_AS_OBJECTS
#include "suites/campaign.h"

#define test_run campaign
#define test_run_options campaign_options
#define test_run_open campaign_open
#define test_run_execute campaign_run
#define test_run_close campaign_close
#define test_run_count campaign_count
#define test_run_status campaign_status

#endif
