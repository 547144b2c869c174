/* The figures of the suite `scale`. */
#ifndef EVPNPROBE_REPORT_SCALE_REPORT_H
#define EVPNPROBE_REPORT_SCALE_REPORT_H

#include <jansson.h>
#include <stdio.h>

#include "judge/rules.h"
#include "suites/scale/figures.h"

/* Adds `figures` to a test's object, if the test measured any. Both take NULL for no figures. */
void scale_add_json(json_t *test, const struct rule *rule, const struct scale_figures *figures);
void scale_print_steps(FILE *out, const struct scale_figures *figures);

#endif
