/* An error for the user: one message, and the exit status that goes with it. */
#ifndef EVPNPROBE_BASE_ERROR_H
#define EVPNPROBE_BASE_ERROR_H

#include <stdbool.h>

#include "base/text.h"

enum exit_status {
    STATUS_OK = 0,
    STATUS_FAILED = 1,
    STATUS_BAD_INPUT = 2,
    STATUS_NO_VERDICT = 3,
};

struct error {
    enum exit_status status;
    char message[1024];
};

/* Each fills in the error and returns false, so that a caller can return the call. */
bool bad_input(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
bool no_verdict(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
/* Adds to the message. */
#define ERROR_APPEND(error, ...) text_append((error)->message, sizeof(error)->message, __VA_ARGS__)

#endif
