/* Prints a record's sentence with its facts filled in. record.h gives the notation. */
#ifndef EVPNPROBE_REPORT_SENTENCE_H
#define EVPNPROBE_REPORT_SENTENCE_H

#include "report/record.h"

/* The facts end with a NULL key. A sentence that names no such fact is a bug, and aborts. */
void sentence_print(const struct record *record, const char *sentence, const struct fact *facts);

#endif
