/* One client of the control socket: its requests, taken one at a time, and its share of events. */
#ifndef EVPNPROBE_CONTROL_CLIENT_H
#define EVPNPROBE_CONTROL_CLIENT_H

#include "control/job.h"
#include "control/method.h"

struct client {
    struct connection connection;
    struct call call; /* its request is NULL while none is being answered */
    struct job job;
    bool holds_the_lab; /* stopped, for its job */
    bool cancelled;
    bool has_next; /* a line that was read ahead, in case it cancels */
    json_t *next;
    struct error next_error;
    uint64_t events_lost;
};

struct client *client_create(struct host *host, int fd);
void client_destroy(struct client *client);

/* Does the next thing that is due, if any: at most one request. True if it did. */
bool client_work(struct client *client);
/* Once its job's output has ended. */
void client_finish_job(struct client *client);
/* When its request is to be looked at again, or NEVER. */
int64_t client_due(const struct client *client);
bool client_is_over(const struct client *client);

/* Queues it if the client has subscribed, and keeps up. */
void client_send_event(struct client *client, const char *event, size_t size);

#endif
