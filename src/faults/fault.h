/* Named faults and variants for the reference PE.
 *
 * A fault is a set of node options: handlers for the seams that each protocol offers, and the
 * discard rules that it waives. A protocol knows its seams, and nothing of any fault. A variant has
 * the same form, but makes a lawful choice other than ours, so it trips no test. */
#ifndef EVPNPROBE_FAULTS_FAULT_H
#define EVPNPROBE_FAULTS_FAULT_H

#include "node/protocols.h"

struct fault {
    const char *name;
    const char *trips; /* the tests that must catch it, space-separated; NULL for a variant */
    const char *summary;
    const char *setting; /* what a variant needs, which its inconclusive tests must name, or NULL */
    struct node_options options;
};

enum fault_kind { KIND_FAULT, KIND_VARIANT };

/* "fault" or "variant". */
const char *fault_kind_name(enum fault_kind kind);
/* The name, if it is of that kind; otherwise NULL. The fault may be NULL. */
const char *fault_name_if(const struct fault *fault, enum fault_kind kind);
/* Walks all of one kind; NULL after the last. */
const struct fault *fault_at(enum fault_kind kind, size_t index, const char **suite);
const struct fault *fault_find(enum fault_kind kind, const char *name, struct error *error);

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
