/* Named faults for the reference PE.
 *
 * A fault is a set of node options: handlers for the seams that each protocol offers, and the
 * discard rules that it waives. A protocol knows its seams, and nothing of any fault. A fault that
 * trips no test describes a lawful device that differs from the reference PE. */
#ifndef EVPNPROBE_FAULTS_FAULT_H
#define EVPNPROBE_FAULTS_FAULT_H

#include "node/protocols.h"

struct fault {
    const char *name;
    const char *trips; /* the ids of the tests that must catch it, space-separated */
    const char *summary;
    struct node_options options;
};

/* Walks all faults; NULL after the last. */
const struct fault *fault_at(size_t index, const char **suite);
const struct fault *fault_find(const char *name, struct error *error);

/* Sets the options of a node that has yet to start. The fault may be NULL. */
void fault_install(const struct fault *fault, struct node_options *options);
/* Whether the fault can be given to a running node, and taken away again. True for NULL. */
bool fault_needs_no_restart(const struct fault *fault);
/* Replaces such a fault of a running node with another, or with none. */
void fault_replace(const struct fault *fault, struct node *node);

/* For a fault's handlers: a number that they keep for one BFD endpoint or multipoint tree. It
 * starts at 0, and lasts as long as the endpoint or tree. */
int64_t *fault_state(const void *subject);

#endif
