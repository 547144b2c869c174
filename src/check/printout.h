/* The document of `check` for a person. It is made from the JSON, so the two cannot differ. */
#ifndef EVPNPROBE_CHECK_PRINTOUT_H
#define EVPNPROBE_CHECK_PRINTOUT_H

#include <jansson.h>

/* Cables, the host's needs, the device's tasks and the suites. */
void printout_plan(FILE *out, const json_t *document);
void printout_live(FILE *out, const json_t *document);

#endif
