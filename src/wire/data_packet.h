/* A customer's packet, and the VXLAN, SRv6 or MPLS tunnel that it is in, if any. */
#ifndef EVPNPROBE_WIRE_DATA_PACKET_H
#define EVPNPROBE_WIRE_DATA_PACKET_H

#include "wire/packet.h"
#include "wire/tunnel.h"

struct data_packet {
    /* Of several tunnels, the innermost is the service's. */
    enum tunnel_kind carrier;
    const struct layer *carrier_layer; /* its IP header or label stack */
    struct srv6_header outer;          /* VXLAN has only its `ip` */
    uint32_t vni;
    struct mpls_stack labels;
    uint8_t outer_ttl; /* of the outermost tunnel */

    bool bridged; /* the tunnel carries Ethernet */
    struct ethernet_header inner_link;
    struct ip_header ip; /* its addresses are unset if the packet is not IP */
    struct cursor body;  /* behind those headers */

    bool is_test; /* never for a test packet that an ICMP error quotes */
    struct test_payload test;
};

/* For the layers behind a link header. False for a packet that is neither IP nor in a tunnel, and
 * for one whose headers are not all there. */
bool data_packet_from_layers(struct data_packet *packet, const struct layer *first);
/* The VTEP or service SID that the tunnel leads to; unset for MPLS. */
const struct ip_addr *data_packet_target(const struct data_packet *packet);
/* Whether it is addressed to a group or to all. */
bool data_packet_floods(const struct data_packet *packet);

#endif
