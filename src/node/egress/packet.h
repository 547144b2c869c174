/* A customer's frame in the core of an egress protection scenario, in any of the three data planes.
 */
#ifndef EVPNPROBE_NODE_EGRESS_PACKET_H
#define EVPNPROBE_NODE_EGRESS_PACKET_H

#include "node/core/forwarder.h"
#include "node/egress/offer.h"
#include "profile/egress_config.h"
#include "wire/mpls.h"

struct egress_packet {
    enum evpn_encap encap;
    struct ip_addr src; /* reading MPLS leaves both unset */
    struct ip_addr dst;
    uint16_t entropy;
    uint32_t vni;
    struct ip_addr sid; /* the last segment; if it is not `dst`, it is hidden in an SRH */
    struct mpls_stack labels;
    const uint8_t *frame;
    size_t frame_size;
};

/* How a PE uses an offer. */
struct egress_way {
    enum place from;
    /* For the bypass tunnel, which runs between update sources; unset for the offer's next hop. */
    struct ip_addr bypass_to;
    uint32_t split_horizon; /* the ESI label or Arg.FE2, or 0 */
};

/* All but the frame. */
struct egress_packet egress_packet_for(const struct egress_config *config,
                                       const struct egress_offer *offer, struct egress_way way);
/* Writes from the link's header on. */
void egress_packet_write(struct writer *writer, struct ethernet_header link,
                         const struct egress_packet *packet, const struct codepoints *codepoints);
/* From the link's header on. False for anything else, such as OAM or a packet that is cut short. */
bool egress_packet_read(const struct timed_frame *raw, const struct codepoints *codepoints,
                        struct egress_packet *packet);
/* False if the hop is down or unresolved, or the packet too long. */
bool egress_packet_send(const struct adjacency *hop, const struct egress_packet *packet,
                        const struct codepoints *codepoints);
/* "VNI 100 at 198.51.100.1", "labels 16001/1001/3001", or a SID with the segment before it. */
struct text egress_packet_text(const struct egress_packet *packet);

/* The port of a node of the scenario that leads to that place, or NULL. */
struct interface *egress_port_to(const struct node *node, enum place place);
/* Likewise, for a link of the core. */
struct adjacency *egress_hop_to(struct node *node, enum place place);

#endif
