/* Results for programs. Keys are public: add to them, and never change or drop one. */
#ifndef EVPNPROBE_REPORT_JSON_H
#define EVPNPROBE_REPORT_JSON_H

#include <jansson.h>
#include <stdio.h>

enum { RESULTS_FORMAT = 1 };

/* Never NULL: text that is not valid UTF-8 has its stray bytes replaced. */
json_t *json_text(const char *text);
/* The string under that key, or an empty one. */
const char *json_text_at(const json_t *object, const char *key);
/* An object with the format and tool versions, to which a command adds its keys. */
json_t *json_document(void);
/* Prints the value and a newline, and releases it. */
void json_print(json_t *value, FILE *out);

#endif
