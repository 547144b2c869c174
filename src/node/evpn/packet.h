/* A customer's frame in the core, in any of the three data planes. */
#ifndef EVPNPROBE_NODE_EVPN_PACKET_H
#define EVPNPROBE_NODE_EVPN_PACKET_H

#include "node/core/forwarder.h"
#include "node/evpn/offer.h"

struct evpn_packet {
    enum evpn_encap encap;
    struct ip_addr src; /* both are unset in a received MPLS packet */
    struct ip_addr dst;
    uint16_t entropy;
    uint32_t vni;
    struct ip_addr sid; /* the last segment; if it is not `dst`, it is hidden in an SRH */
    struct mpls_stack labels;
    bool control_word; /* to write; reading leaves it in the frame */
    const uint8_t *frame;
    size_t frame_size;
};

/* How a PE uses an offer. */
struct evpn_way {
    struct ip_addr src;
    struct ip_addr bypass_to; /* the far end of a bypass tunnel; unset for the offer's next hop */
    uint32_t split_horizon;   /* the ESI label or Arg.FE2, or 0 */
};

/* All but the frame and the transport label. */
struct evpn_packet evpn_packet_for(const struct evpn_offer *offer, struct evpn_way way);
/* Does nothing to a packet without labels, or for a label of 0. */
void evpn_packet_push_label(struct evpn_packet *packet, uint32_t label);
/* Finds the first hop to the packet's destination, and pushes its label. NULL if there is none. */
const struct neighbor *evpn_packet_route(const struct node *node, struct evpn_packet *packet);
struct tunnel_header evpn_packet_tunnel(const struct evpn_packet *packet,
                                        const struct codepoints *codepoints);
/* False if the neighbor is not usable, or the packet is too long. */
bool evpn_packet_send(const struct neighbor *neighbor, const struct evpn_packet *packet,
                      const struct codepoints *codepoints);

/* Reads a decoded Ethernet frame. Returns the layer whose payload is the customer's frame, or NULL
 * for anything else, such as OAM or a packet that is cut short. */
const struct layer *evpn_packet_of(const struct packet *decoded,
                                   const struct codepoints *codepoints, struct evpn_packet *packet);
/* "VNI 100 at 198.51.100.1", "labels 16001/1001/3001", or a SID with the segment before it. */
struct text evpn_packet_text(const struct evpn_packet *packet);

/* What a router can do with a customer's frame. */
enum evpn_action {
    EVPN_SENT,
    EVPN_DELIVERED,
    EVPN_PROTECTED,
    EVPN_BYPASSED,
    EVPN_NDF_BIAS,
    EVPN_TRANSIT,
    EVPN_REROUTED,
    EVPN_STITCHED,
    EVPN_DROP_BYPASS_BUM,
    EVPN_DROP_SQUELCHED,
    EVPN_DROP_NO_BACKUP,
    EVPN_DROP_UNKNOWN,
    EVPN_DROP_NO_NEXT_HOP,
    EVPN_ACTIONS
};

/* One thing that it did. */
struct evpn_step {
    enum evpn_action action;
    const uint8_t *bytes; /* the frame, from any of its headers on */
    size_t size;
    const struct evpn_packet *came; /* either may be NULL */
    const struct evpn_packet *sent;
    bool is_flood;
    bool is_return; /* the frame goes back where it came from */
};

#endif
