/* What the control socket knows of a protocol: how to show it, and how to change it while it runs.
 * Each has a file in protocols/, and a line in protocol.c. */
#ifndef EVPNPROBE_CONTROL_PROTOCOL_H
#define EVPNPROBE_CONTROL_PROTOCOL_H

#include "control/host.h"
#include "control/rows.h"

struct view {
    const char *name;
    const char *summary;
    const char *names;   /* the keys by which a row can be picked, space-separated */
    const char *state;   /* the key that a bare word of `wait` is about, or NULL */
    const char *states;  /* its values */
    const char *columns; /* the keys that a table shows */
    /* One of these writes the rows: of the whole lab, or of each of our nodes in turn. */
    void (*lab_rows)(struct record_list *rows, struct host *host);
    void (*node_rows)(struct record_list *rows, const struct node *node);
    bool is_destructive; /* making the rows changes the lab, so it runs in a copy of the process */
};

/* A new configuration on its way into one side of a lab. */
struct change {
    struct host *host;
    struct lab_side *side;
    struct profile *running; /* the side's */
    struct profile *wanted;  /* with the same nodes. It gets what `running` needs no longer */
    json_t *notes;           /* NULL for the reference PE's side */
    struct error *error;
    const char *restart_reason; /* why the lab must restart instead */
    bool resets_findings;       /* the findings rest on settings that the change replaces */
};

struct protocol {
    const struct view *views; /* ends with a NULL name */
    /* The keys that can change while it runs, under a node or at the top, as "bgp.routes". The
     * two functions are called only if one of them did. */
    const char *const *live_keys;
    /* Changes nothing, but may set `restart_reason` or the error. May be NULL. */
    void (*check)(struct change *change);
    void (*apply)(struct change *change);
    /* Adds a node's counters. May be NULL. */
    void (*count)(const struct node *node, struct record_list *rows);
};

/* Ends with NULL. */
extern const struct protocol *const protocols[];
extern const struct protocol bfd_protocol, p2mp_protocol, bgp_protocol, routes_protocol,
    evpn_protocol, l3vpn_protocol, egress_protocol, flows_protocol, lab_protocol;

/* Walks all views; NULL after the last. */
const struct view *view_at(size_t index);
const struct view *view_find(const char *name, struct error *error);
json_t *view_rows(const struct view *view, struct host *host);

/* Adds a row to `show counters`. One of 0 drops is left out. */
void counter_add_packets(struct record_list *rows, const struct node *node, const char *protocol,
                         const char *counter, uint64_t value);
void counter_add_drops(struct record_list *rows, const struct node *node, const char *protocol,
                       const char *reason, uint64_t value);

/* "pe1: 2 sessions added"; nothing for a count of 0. */
void change_note(const struct change *change, const struct node *node, size_t count,
                 const char *thing, const char *outcome);

static inline struct node *side_end(const struct lab_side *side)
{
    return side->nodes + side->profile->node_count;
}

#endif
