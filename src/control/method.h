/* What a request can ask for. docs/control.md describes each method. */
#ifndef EVPNPROBE_CONTROL_METHOD_H
#define EVPNPROBE_CONTROL_METHOD_H

#include "control/protocol.h"

struct call {
    struct host *host;
    json_t *request;
    const struct method *method;
    int64_t started_ns;
    int64_t now_ns; /* of the lab that the method sees, however late a job runs */
    struct error error;
    int64_t retry_ns; /* when to call the method again, if it has no answer yet */
    bool subscribed;  /* the client's setting, which lasts from call to call */
    bool stops_the_run;
};

enum method_place {
    IN_THE_LAB,
    ANY_TIME,        /* in the lab, or while it is stopped */
    READ_ONLY,       /* in a job, unless time is virtual */
    WITHOUT_THE_LAB, /* in a job, with a live lab stopped meanwhile */
};

struct method {
    const char *name;
    /* Each as NAME:TYPE, with a '?' if it may be left out. The types are string, number (whole and
     * not negative), flag, list, and time (a string such as "5s"). */
    const char *parameters;
    enum method_place place;
    /* Returns the reply's members. NULL without an error means: not yet. */
    json_t *(*answer)(struct call *call);
};

/* Each ends with a NULL name. */
extern const struct method view_methods[], lab_methods[], action_methods[], test_methods[];

/* Walks all methods; NULL after the last. */
const struct method *method_at(size_t index);
/* Finds the request's method, and checks its parameters. */
bool call_prepare(struct call *call);
bool call_needs_job(const struct call *call);
/* The line to send, with its end mark, for the caller to free. It takes over the answer, which
 * may be NULL if the call has an error. */
char *call_reply(struct call *call, json_t *answer);

/* NULL, or the fallback, if the parameter is not there. */
const char *call_string(const struct call *call, const char *name);
uint64_t call_number(const struct call *call, const char *name, uint64_t fallback);
int64_t call_time(const struct call *call, const char *name, int64_t fallback_ns);
/* Sets a bad-input error, and returns NULL. */
json_t *call_refuse(struct call *call, const char *format, ...) PRINTF_LIKE(2, 3);
/* Puts it among the events, and returns it as the answer's one note. */
json_t *call_done(struct call *call, const char *format, ...) PRINTF_LIKE(2, 3);

#endif
