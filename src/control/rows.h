/* A view is a list of rows, and a row is a JSON object. A key may lead downwards: "lacp.state". */
#ifndef EVPNPROBE_CONTROL_ROWS_H
#define EVPNPROBE_CONTROL_ROWS_H

#include <jansson.h>
#include <stdio.h>

#include "base/error.h"
#include "base/text.h"

/* NULL if the row lacks it. */
json_t *row_get(json_t *row, const char *key);
/* "" unless it is a string. */
const char *row_string(json_t *row, const char *key);
void row_set(json_t *row, const char *key, const char *text);
void row_set_number(json_t *row, const char *key, uint64_t number);
/* For people: "-" for nothing, a duration for a key that ends in "_us", and no control codes. */
void row_print(json_t *row, const char *key, FILE *out);

/* An address, ESI, RD or route target as rows spell it; any other word as it is. */
struct text row_spelling(const char *word);
/* Whether the word has one of the operators = != ~ < <= > >=. */
bool row_is_condition(const char *word);
/* Whether the row meets every condition of the list, such as "state=up" or "lost<5". A condition
 * that makes no sense sets the error. */
bool row_meets(json_t *row, json_t *conditions, struct error *error);

#endif
