/* A circuit is one port, or a bond of several with or without LACP. A CE's test flows end on it,
 * and a PE bridges it. */
#ifndef EVPNPROBE_NODE_CORE_CIRCUIT_H
#define EVPNPROBE_NODE_CORE_CIRCUIT_H

#include "node/core/interface.h"
#include "node/core/reception.h"
#include "profile/circuit_config.h"

struct circuit;
struct node;

/* Told when a link's status changes. It may change the circuit. */
struct circuit_watch {
    void (*changed)(void *context, struct circuit *circuit, size_t link);
    void *context;
    struct circuit_watch *next;
};

/* Takes every frame that the circuit collects, whatever its destination, other than LACP. */
struct circuit_bridge {
    void (*take)(void *context, struct circuit *circuit, const struct packet *packet);
    void *context;
};

struct circuit {
    struct node *node;
    const struct circuit_config *config;
    struct interface *links[LACP_MAX_LINKS];
    const char *statuses[LACP_MAX_LINKS]; /* "in use", or why not */
    struct lacp_aggregator *lacp;         /* NULL for none */
    uint64_t lacp_sent;
    uint64_t lacp_received;
    uint64_t lacp_frames[LACP_MAX_LINKS]; /* in the evidence, of the latest LACPDU received */
    struct circuit_bridge bridge;
    struct circuit_watch *watches;
    struct timer timer;
};

/* Makes the node's `circuits`, once it has its interfaces. */
void circuits_start(struct node *node);
void circuits_stop(struct node *node);
void circuit_watch(struct circuit *circuit, struct circuit_watch *watch);
void circuit_unwatch(struct circuit *circuit, const struct circuit_watch *watch);

bool circuit_uses(const struct circuit *circuit, size_t link);
/* The link in use for a flow with this hash, or NULL. */
struct interface *circuit_pick(const struct circuit *circuit, uint64_t hash);
/* False if no link is in use. */
bool circuit_send(const struct circuit *circuit, uint64_t hash, const uint8_t *data, size_t size);
/* Some link has a carrier and, with LACP, a partner that is heard; it need not be in use. */
bool circuit_is_connected(const struct circuit *circuit);
bool circuit_has_carrier(const struct circuit *circuit);
/* Adds "there is a loop: ..." and returns true, if the link's LACP partner is its own circuit. */
bool circuit_explain_loop(const struct interface *interface, struct diagnosis *out);
/* Has LACP say out of sync. */
void circuit_set_standby(struct circuit *circuit, bool standby);
void circuit_hold(struct circuit *circuit, enum link_hold reason, bool held);

/* For the node's core. True if the frame was the circuit's: LACP, or one to bridge. */
bool circuit_receive(struct reception *reception);
void circuit_note_carrier(struct interface *interface);

#endif
