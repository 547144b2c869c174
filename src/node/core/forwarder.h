/* A node's underlay: static routes with a primary and a backup next hop, and prefixes of its own
 * (SIDs, tunnel endpoints) whose packets go to a handler. The longest prefix of either kind wins.
 */
#ifndef EVPNPROBE_NODE_CORE_FORWARDER_H
#define EVPNPROBE_NODE_CORE_FORWARDER_H

#include "base/prefix_table.h"
#include "node/core/interface.h"
#include "wire/ip_packet.h"

enum { LARGEST_FORWARDED_FRAME = 9400 };

/* Routes share it, so one change reroutes them all. */
struct adjacency {
    struct interface *interface;
    const struct neighbor *neighbor;
    bool down; /* set by whoever watches it, such as BFD */
    struct adjacency *next;
};

struct local_handler {
    /* `interface` is NULL for a packet of the node's own. The packet lasts for the call. */
    void (*take)(void *context, struct interface *interface, const struct ip_packet *packet);
    void *context;
};

struct underlay_route {
    struct ip_prefix prefix;
    struct local_handler local; /* set for a prefix of our own */
    struct adjacency *primary;
    struct adjacency *backup; /* may be NULL */
};

enum forwarding {
    FORWARDED_PRIMARY,
    FORWARDED_BACKUP,
    FORWARDED_LOCALLY,
    DROPPED_NO_ROUTE,
    DROPPED_NEXT_HOP_DOWN,
    DROPPED_HOP_LIMIT,
    FORWARDING_COUNT,
};

/* Told of each packet in transit, once it is sent or dropped. */
struct forwarder_watcher {
    void (*saw)(void *context, const struct ip_packet *packet, enum forwarding outcome);
    void *context;
};

/* A zeroed forwarder has no routes. */
struct forwarder {
    struct prefix_table routes; /* of struct underlay_route */
    struct adjacency *adjacencies;
    struct forwarder_watcher watcher;
    uint64_t counts[FORWARDING_COUNT];
    unsigned depth; /* of handlers that send to one another */
};

void forwarder_clear(struct forwarder *forwarder);

/* Finds or adds the next hop, and starts ARP or ND for it. It lives as long as the forwarder. */
struct adjacency *forwarder_adjacency(struct forwarder *forwarder, struct interface *interface,
                                      const struct ip_addr *address);
/* Each replaces what the prefix had. */
void forwarder_route(struct forwarder *forwarder, const struct ip_prefix *prefix,
                     struct adjacency *primary, struct adjacency *backup);
void forwarder_own(struct forwarder *forwarder, const struct ip_prefix *prefix,
                   struct local_handler handler);
void forwarder_remove(struct forwarder *forwarder, const struct ip_prefix *prefix);

/* Takes a received frame. False if it is not unicast IP to a destination with a route, or is for
 * the interface's own address and no handler has that: then it is the caller's. */
bool forwarder_hear(struct forwarder *forwarder, struct interface *interface,
                    const struct timed_frame *frame);
/* Routes an IP packet that the node has built, and leaves its TTL alone. */
enum forwarding forwarder_send(struct forwarder *forwarder, const uint8_t *bytes, size_t size);

/* False for NULL, and while it or its link is down, or it is unresolved. */
bool adjacency_is_usable(const struct adjacency *hop);
/* Puts the packet on the link with this TTL. */
void adjacency_send(const struct adjacency *hop, const struct ip_packet *packet, uint8_t ttl);

#endif
