/* Prints a record's sentence with its facts filled in. record.h gives the notation. */
#ifndef EVPNPROBE_REPORT_SENTENCE_H
#define EVPNPROBE_REPORT_SENTENCE_H

#include <stdio.h>

#include "report/fact.h"

struct sentence_style {
    FILE *out;
    void (*escape)(FILE *out, const char *text); /* may be NULL */
    int64_t origin_ns;
};

/* The facts end with a NULL key. A sentence that names no such fact is a bug, and aborts. */
void sentence_print(const struct sentence_style *style, const char *sentence,
                    const struct fact *facts);

#endif
