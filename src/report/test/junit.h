/* Results as JUnit XML. A failure is <failure> and an inconclusive test <error>; a warning passes,
 * with its text in <system-out>. */
#ifndef EVPNPROBE_REPORT_TEST_JUNIT_H
#define EVPNPROBE_REPORT_TEST_JUNIT_H

#include <stdio.h>

#include "suites/runner.h"

void junit_write(const struct test_run *run, FILE *out);

#endif
