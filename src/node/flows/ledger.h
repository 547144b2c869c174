/* One ledger accounts for every test packet of a lab: which node sent it, where it was seen on its
 * way, and whether it arrived. The reference PE has no ledger, since a real device has none. */
#ifndef EVPNPROBE_NODE_FLOWS_LEDGER_H
#define EVPNPROBE_NODE_FLOWS_LEDGER_H

#include "node/core/circuit.h"
#include "profile/flow_config.h"
#include "proto/flow_meter.h"

/* A packet that has not arrived by then is lost. */
#define FLOW_PATIENCE SECOND

struct flow_ledger;

enum flow_path { FLOW_PRIMARY, FLOW_BYPASS };

/* Somewhere that a flow's packets were seen: a link of a CE, or a point that a node named. */
struct flow_place {
    const struct node *node;
    const char *name;
    uint64_t packets;
    uint64_t last_frame; /* in the evidence; 0 if the link is not recorded */
};

/* The first FLOW_VIAS places, in the order of their first packet. */
struct flow_places {
    struct flow_place items[FLOW_VIAS];
    size_t count;
};

struct flow {
    struct flow_ledger *ledger;
    struct flow_config config;
    uint32_t id;
    struct node *sender;
    struct node *receiver;
    struct flow_meter *meter;
    struct flow_account *account; /* may be NULL */

    bool running;
    struct interface *forced_link;    /* if set, the sender uses it whatever LACP says */
    struct interface *preferred_link; /* if set, the sender uses it while its bond does */
    bool unannounced;                 /* if set, the receiver does not make its MAC known */

    struct flow_places links; /* of the receiver, collecting or not; they number the meter's vias */
    struct flow_places points; /* from flow_ledger_note */
    struct flow_places others; /* links of other CEs, and of the sender */
    uint64_t bypassed;         /* delivered after some node noted FLOW_BYPASS */
    uint64_t refused;          /* reached the receiver on a link that was not collecting */
    uint64_t echoed;           /* came back to the sender */
    uint64_t misdelivered;     /* reached another CE, as flooded packets rightly do */
    uint64_t linkless; /* lost at the sender, which had no link in use or no gateway's MAC */
    uint64_t skipped;  /* not sent, and not lost, because we ran late */

    uint64_t last_frame; /* in the evidence, of the latest packet sent */

    /* The ledger's own. */
    uint8_t *frame;
    size_t frame_size;
    size_t payload_offset;
    bool *took_bypass; /* by sequence, modulo the window */
    size_t window;
    int64_t started_ns;
    int64_t stop_ns;
    uint64_t slots; /* times to send that have passed since the start */
    struct timer send_timer;
    struct timer upkeep_timer;
};

struct flow_ledger {
    struct loop *loop;
    struct node *nodes;
    struct flow **flows; /* the profile's first; NULL where one was removed */
    size_t flow_count;
    struct table by_id;
    uint32_t next_id;
    /* Called from the loop, about twice a second while a flow runs. May be NULL. */
    void (*settled)(void *context, struct flow *flow);
    void *context;
};

struct flow_options {
    struct flow_ledger *ledger; /* set by the lab, for its own nodes */
};

struct flow_ledger *flow_ledger_create(struct loop *loop, struct node *nodes);
void flow_ledger_destroy(struct flow_ledger *ledger);
/* The flow sends nothing until it is started. */
struct flow *flow_ledger_add(struct flow_ledger *ledger, const struct flow_config *config);
void flow_ledger_remove(struct flow *flow);

/* For a node that forwards: "I saw this packet here". `bytes` may begin at any header, and the name
 * must last. True if the packet has passed this node's point before, which counts as a loop. The
 * ledger may be NULL. */
bool flow_ledger_note(struct flow_ledger *ledger, const struct node *node, const char *point,
                      enum flow_path path, const uint8_t *bytes, size_t size);

/* The length may be NEVER. */
void flow_start(struct flow *flow, int64_t delay_ns, int64_t length_ns);
void flow_stop(struct flow *flow);
/* Counts what was sent up to then, and has not arrived, as lost. NEVER settles all. */
const struct flow_report *flow_settle(struct flow *flow, int64_t sent_by_ns);
/* Summed over the node's places if the name is NULL. */
uint64_t flow_seen(const struct flow_places *places, const struct node *node, const char *name);
/* The latest packet at that place, as a frame of the evidence; or 0. */
uint64_t flow_last_frame(const struct flow_places *places, const struct node *node,
                         const char *name);

/* For the ledger. */
void flow_prepare(struct flow *flow);

#endif
