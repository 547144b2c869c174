/* Results for programs. Keys are public: add to them, and never change or drop one. */
#ifndef EVPNPROBE_REPORT_JSON_H
#define EVPNPROBE_REPORT_JSON_H

#include <jansson.h>

#include "suites/runner.h"

enum { RESULTS_FORMAT = 1 };

/* Never NULL: text that is not valid UTF-8 has its stray bytes replaced. */
json_t *json_text(const char *text);
/* An object with the format and tool versions, to which a command adds its keys. */
json_t *json_document(void);
/* The first of `count` frame numbers. */
json_t *json_frames(const uint64_t first[FRAMES_KEPT], uint64_t count);
json_t *json_rule(const struct rule *rule, const char *suite);
/* In UTC; empty for a simulated run. */
struct text campaign_start_text(const struct test_run *run);
json_t *json_result(const struct result *result);
json_t *json_campaign(const struct test_run *run);
/* Prints the value and a newline, and releases it. */
void json_print(json_t *value, FILE *out);

#endif
