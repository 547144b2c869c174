/* Moves packets by the node's forwarding table: to a listener, or on to the next hop. */
#ifndef EVPNPROBE_NODE_CORE_FORWARDER_H
#define EVPNPROBE_NODE_CORE_FORWARDER_H

#include "node/core/fib.h"
#include "wire/ip_packet.h"
#include "wire/tunnel.h"

enum { LARGEST_FORWARDED_FRAME = 9216 + 256 };

enum forwarding {
    FORWARDED_PRIMARY,
    FORWARDED_BACKUP,
    FORWARDED_LOCALLY,
    DROPPED_NO_ROUTE,
    DROPPED_NEXT_HOP_DOWN,
    DROPPED_HOP_LIMIT,
    FORWARDING_COUNT,
};

struct forwarder {
    uint64_t counts[FORWARDING_COUNT];
    unsigned depth; /* of listeners that send to one another */
};

/* The entry for a received frame's labels, VNI, SID or address, or NULL. It sets the reception's
 * `marks` and `label`. OAM under a label or a VNI matches none, since it is the node's own. */
const struct fib_entry *forwarder_look_up(struct reception *reception);
/* Sends a received frame on along the entry that it matched, which has a path. */
enum forwarding forwarder_pass_on(struct reception *reception, const struct fib_entry *entry);
/* Both steps. False if nothing matched, or the entry's listener declined the frame. */
bool forwarder_receive(struct reception *reception);

/* Routes a packet of the node's own in an SRv6 tunnel, by FIB_ROUTES. */
enum forwarding forwarder_send(struct node *node, const struct tunnel_header *tunnel,
                               const uint8_t *payload, size_t size);

/* False for NULL, while its link is down, and until it is resolved. */
bool neighbor_is_usable(const struct neighbor *neighbor);
/* Each puts one frame on the neighbor's link, and returns false if that would be too long. */
bool neighbor_send_tunnel(const struct neighbor *neighbor, const struct tunnel_header *tunnel,
                          const uint8_t *payload, size_t size);
bool neighbor_send_ip(const struct neighbor *neighbor, const struct ip_packet *packet, uint8_t ttl);

#endif
