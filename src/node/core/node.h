/* An emulated router: its interfaces, and the protocols that run on them. The tester and the
 * reference PE are both this. */
#ifndef EVPNPROBE_NODE_CORE_NODE_H
#define EVPNPROBE_NODE_CORE_NODE_H

#include "node/bfd/service.h"
#include "node/egress/egress.h"
#include "node/evpn/evpn.h"
#include "node/flows/ledger.h"
#include "node/l3vpn/l3vpn.h"
#include "node/p2mp/service.h"
#include "node/routes/static_routes.h"

struct node_options {
    struct bfd_options bfd;
    struct p2mp_options p2mp;
    struct bgp_seams bgp;
    struct route_bfd_seams route_bfd;
    struct l3vpn_seams l3vpn;
    struct evpn_seams evpn;
    struct egress_seams egress;
};

struct node {
    const struct node_config *config;
    struct interface *interfaces; /* one for each port of the configuration */
    struct circuit *circuits;     /* likewise */
    struct flow_ledger *ledger;   /* NULL for the reference PE */
    bool forwards; /* set by a forwarding plane: other nodes' test packets do not end here */
    bool failed;
    struct bfd_service *bfd;
    struct p2mp_service *p2mp;
    struct forwarder forwarder;
    struct egress *egress; /* NULL but for a router of an egress protection scenario */

    struct l3vpn_pe *l3vpn; /* NULL for none */
    /* Without `bgp` in the configuration, these are empty. */
    struct stream_host *host;
    struct bgp_speaker *bgp;
    struct route_bfd *route_bfd;
    struct static_routes static_routes;
    struct evpn *evpn; /* NULL without instances or segments */
};

/* Starts the protocols, once `config`, `interfaces` and `host` are set. */
bool node_start(struct node *node, struct loop *loop, const struct codepoints *codepoints,
                const struct node_options *options, uint64_t seed, struct error *error);

/* Takes a frame that arrived on one of the node's interfaces and was addressed to it. */
void node_hear(struct node *node, struct interface *interface, enum frame_kind kind,
               struct bfd_frame *frame, const struct timed_frame *raw);
/* As when it loses power: its links go down, and its BGP peers are not told. */
void node_fail(struct node *node, bool failed);
void node_clear(struct node *node);

#endif
