/* The links and tunnels between the places of an egress protection scenario. */
#ifndef EVPNPROBE_NODE_EGRESS_SCENARIO_H
#define EVPNPROBE_NODE_EGRESS_SCENARIO_H

#include "node/evpn/packet.h"
#include "profile/egress_config.h"

/* How the PE at a place uses an offer. */
struct egress_way {
    enum place from;
    /* For the bypass tunnel, which runs between update sources; unset for the offer's next hop. */
    struct ip_addr bypass_to;
    uint32_t split_horizon; /* the ESI label or Arg.FE2, or 0 */
};

/* What that PE would send, whether or not it is emulated. All but the frame is set. */
struct evpn_packet egress_packet_for(const struct egress_config *config,
                                     const struct evpn_offer *offer, struct egress_way way);
/* The PE that a packet names, or PLACES. Before a stitching PE, only its context label tells. */
enum place egress_addressee(const struct egress_config *config, const struct evpn_packet *packet);
/* The node's port that leads to that place, or NULL. */
struct interface *egress_port_to(const struct node *node, enum place place);
/* The router at that place, if a link of the core leads there; or NULL. */
const struct neighbor *egress_neighbor(const struct node *node, enum place place);

#endif
