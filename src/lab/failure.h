/* A failure that `run` brings about at a set time: NAME[:NUMBERS][/PATHS]@START[+LENGTH]. */
#ifndef EVPNPROBE_LAB_FAILURE_H
#define EVPNPROBE_LAB_FAILURE_H

#include "lab/lab.h"

struct failure {
    struct lab *lab;
    struct text name;               /* of a profile entry */
    struct text numbers;            /* "1-10,15", counted from 1; empty for all */
    const struct node_config *node; /* if set, this fails instead: the whole of it, or one port */
    const struct port_config *port;
    unsigned paths; /* of a tree; 0 for BFD sessions */
    int64_t start_ns;
    int64_t length_ns; /* NEVER for good */
    bool active;
    struct timer timer;
};

bool failure_parse(struct failure *failure, const char *string, const struct profile *profile,
                   struct error *error);
/* Its time counts from now. */
void failure_schedule(struct failure *failure, struct lab *lab);
void failure_cancel(struct failure *failure);
/* Begins one that was scheduled, or ends any, at once. */
void failure_set(struct failure *failure, struct lab *lab, bool active);

#endif
