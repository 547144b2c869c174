/* A lab under control: its configuration, and all that must outlive a restart of it. */
#ifndef EVPNPROBE_CONTROL_HOST_H
#define EVPNPROBE_CONTROL_HOST_H

#include "analysis/analysis.h"
#include "control/journal.h"
#include "lab/failure.h"
#include "lab/recorder.h"
#include "report/run/run_log.h"

struct host_options {
    const char *source; /* the profile's name, for messages */
    bool simulated;
    bool reference; /* play the profile's device */
    uint64_t seed;
    const struct fault *fault;
    const char *pcap; /* may be NULL */
    FILE *events;     /* likewise */
    FILE *out;        /* for the log that people read */
    const volatile sig_atomic_t *interrupts;
};

struct held_failure {
    struct failure failure;
    struct text target;
    struct held_failure *next;
};

struct host {
    struct host_options options;
    json_t *config;
    struct profile *profile;
    struct profile *played; /* the same, or its mirror */
    struct lab *lab;        /* NULL while it is stopped */
    struct run_log log;
    struct journal journal;
    struct recorder recorder;
    char *capture_path;
    struct profile *judged; /* the analysis's own copy */
    struct analysis *analysis;
    int64_t analysis_start_ns;
    size_t settled_history; /* 0 until it is known */
    struct held_failure *failures;
    int64_t earlier_ns; /* the virtual time of earlier labs */
    unsigned restarts;
    struct error fatal_error; /* why the lab could not start again */
};

/* Takes over the configuration, a tree of config_tree.h. */
struct host *host_open(json_t *config, const struct host_options *options, struct error *error);
/* False if the capture could not be written. */
bool host_close(struct host *host, struct error *error);

/* Shuts the sessions down, and frees the interfaces. */
void host_stop(struct host *host);
bool host_start(struct host *host, struct error *error);

/* The tree as the ordinary reader sees it. */
struct profile *host_read(const struct host *host, json_t *config, struct error *error);
/* Makes this the configuration, and takes it over. Each thing done is added to `notes`. If it is
 * refused, nothing has changed. */
bool host_configure(struct host *host, json_t *config, json_t *notes, struct error *error);

/* The analysis remembers each session and connection that there ever was. Once most of those are
 * gone, this starts it anew, and keeps its findings. */
void host_trim_history(struct host *host);

/* On one clock, through all restarts. */
int64_t host_time(const struct host *host);
/* Lets the packets that are due go, in the middle of long work. */
void host_yield(const struct host *host);
/* Puts what a client did among the events. */
void host_log_action(struct host *host, const char *format, ...) PRINTF_LIKE(2, 3);

/* A NULL path stops the capture. */
bool host_capture(struct host *host, const char *path, struct error *error);
/* Starts the findings anew. */
void host_forget_findings(struct host *host);
/* As `run --fail` takes it. */
struct held_failure *host_schedule_failure(struct host *host, const char *words,
                                           struct error *error);
/* Cancels it, and takes it out of the host's list. */
void host_release_failure(struct held_failure **link);

struct server_options {
    int listener; /* or -1 */
    int owner;    /* a client at whose end the run ends, or -1 */
    /* Virtual time passes only while a request waits for it, and does not follow the wall clock. */
    bool still;
    int64_t duration_ns; /* may be NEVER */
};

/* Runs the lab and serves its clients, until the duration is over, an interrupt comes, or a client
 * ends the run. */
bool server_run(struct host *host, const struct server_options *options, struct error *error);

#endif
