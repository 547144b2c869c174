/* A whole node: the core with every protocol of protocols.def. */
#ifndef EVPNPROBE_NODE_PROTOCOLS_H
#define EVPNPROBE_NODE_PROTOCOLS_H

#include "node/core/node.h"

#include "node/bfd/service.h"
#include "node/egress/egress.h"
#include "node/evpn/evpn.h"
#include "node/flows/ledger.h"
#include "node/l3vpn/l3vpn.h"
#include "node/p2mp/service.h"
#include "node/routes/configured_routes.h"

/* For a protocol without seams. ISO C has no empty struct. */
struct no_options {
    char unused;
};

struct node_options {
#define PROTOCOL(member, state, options) struct options member;
#include "node/protocols.def"
#undef PROTOCOL
};

/* The node has its interfaces, and the members above those. After a failure it must be cleared. */
bool node_start(struct node *node, const struct node_options *options, struct error *error);
/* As when the node loses power: its links go down, and its peers are not told. */
void node_fail(struct node *node, bool failed);
/* Has each protocol tell its peers that the run is ending. */
void nodes_shut_down(struct node *nodes, size_t count);
bool node_is_shutting_down(const struct node *node);
void node_clear(struct node *node);

#endif
