/* An emulated router. The tester's nodes and the reference PE are all this.
 *
 * The core has the ports, their bonds and neighbors, and the forwarding table. It knows no
 * protocol. A protocol writes entries into the table, and listens for its own packets. A received
 * frame is decoded once, by its cable, and then travels one way:
 *
 *     LACP or a bridge -> MAC and VLAN filter -> forwarding table -> a protocol -> ARP and ND
 */
#ifndef EVPNPROBE_NODE_CORE_NODE_H
#define EVPNPROBE_NODE_CORE_NODE_H

#include "node/core/circuit.h"
#include "node/core/fib.h"
#include "node/core/forwarder.h"

struct node {
    const struct node_config *config;
    const struct codepoints *codepoints;
    struct loop *loop;
    struct stream_host *host; /* its TCP */
    uint64_t seed;
    const struct node *siblings; /* all the nodes of its side of the lab, itself among them */
    size_t sibling_count;
    struct table *bfd_senders;    /* the BFD sessions of all those, by what their packets say */
    struct interface *interfaces; /* one for each port of the configuration */
    struct circuit *circuits;     /* one for each circuit of it */
    struct fib *fib;
    struct forwarder forwarder;
    struct {
        struct listener *items;
        size_t count;
    } listeners[LISTEN_POINTS];
    bool forwards; /* set by a forwarding plane: other nodes' test packets do not end here */
    bool failed;

    /* Each protocol's state; NULL if the node does not run it. */
#define PROTOCOL(member, state, options) struct state *member;
#include "node/protocols.def"
#undef PROTOCOL
};

/* What a node needs of a protocol. Only `start` is called if the protocol's member of the node is
 * NULL, and any other function may be NULL. */
struct node_protocol {
    /* Sets that member, if the node's configuration has the protocol. */
    bool (*start)(struct node *node, const void *options, struct error *error);
    /* Tells no peer. The loop does not run again. */
    void (*stop)(struct node *node);
    /* The node's `failed` has changed. */
    void (*fail)(struct node *node);
    /* Tells the peers that the run is ending. It may step the loop. */
    void (*shut_down)(struct node *node);
    /* Whether a peer has yet to hear of that. */
    bool (*is_shutting_down)(const struct node *node);
    bool shuts_down_last; /* for a protocol whose sessions watch over those of others */
};

/* A later listener is asked first. */
void node_listen(struct node *node, enum listen_point point, struct listener listener);
/* True if a listener at that point took the frame. */
bool node_offer(const struct node *node, enum listen_point point, struct reception *reception);
/* Takes a frame that arrived on one of a node's interfaces. False if it was not for the node. */
bool node_receive(struct interface *interface, struct reception *reception);

#endif
