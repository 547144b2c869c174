/* The client's end of the control socket. */
#ifndef EVPNPROBE_SHELL_REMOTE_H
#define EVPNPROBE_SHELL_REMOTE_H

#include <jansson.h>
#include <signal.h>

#include "base/error.h"

struct remote {
    int fd;
    bool is_lost;
    volatile sig_atomic_t *interrupts; /* the first cancels a request, and the second gives it up */
    void (*on_event)(void *context, json_t *event); /* may be NULL */
    void *context;
    json_int_t last_id;
    char *input;
    size_t size;
};

/* Takes over the request, which is NULL if it could not be made of UTF-8. A refusal sets the error,
 * and is returned too; NULL if no reply came. */
json_t *remote_call(struct remote *remote, json_t *request, struct error *error);
/* Passes events on until the time is over or an interrupt comes. Returns early, with true, if
 * `other_fd` has something to read; that may be -1. */
bool remote_listen(struct remote *remote, int64_t duration_ns, int other_fd);
void remote_close(struct remote *remote);

#endif
