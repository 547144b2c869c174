/* A run that takes commands: `run --control`, and the lab behind `shell`. */
#ifndef EVPNPROBE_CLI_CONTROLLED_RUN_H
#define EVPNPROBE_CLI_CONTROLLED_RUN_H

#include "cli/lab_request.h"
#include "lab/lab.h"

struct controlled_run {
    const struct lab_request *lab;
    const char *socket; /* to listen on; if NULL, `owner` is the one client */
    int owner;
    bool still; /* see control/server.h */
    bool respond;
    bool reference;
    int64_t duration_ns;
    const char *pcap;
    const char *events;
    const char *const *failures;
    size_t failure_count;
    bool (*came_up)(const struct lab *lab); /* decides the exit status; may be NULL */
};

/* The profile is the one that lab_request_load gave. */
enum exit_status run_controlled(const struct controlled_run *run, const struct profile *profile,
                                struct error *error);

#endif
