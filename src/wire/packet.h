/* The layers of a frame, from one pass over any nesting of Ethernet, MPLS, IP, SRv6, UDP, VXLAN,
 * GRE and ERSPAN. Decoding keeps wrong values and judges none. It copies no payload, so a packet is
 * valid as long as the frame's bytes are.
 *
 * Layers lie in an array, outermost first, and the last is followed by a LAYER_END. So `layer + 1`
 * is what a layer carries, and a reader matches the sequence that it expects:
 *
 *   VXLAN   ETHERNET IPV4 UDP VXLAN ETHERNET IPV4 UDP END
 *   MPLS    ETHERNET MPLS CONTROL_WORD ETHERNET END
 *   SRv6    ETHERNET IPV6 SRH IPV4 END
 *
 * A message (BFD, ARP, LACP, TCP, ICMP, test traffic) is no layer: it is the last layer's payload.
 * The payload of a fragment is not decoded. Nothing names what follows a label stack, so the
 * decoder takes the reading that fits best; a router that knows better from its label decodes the
 * stack's payload with packet_decode_from. */
#ifndef EVPNPROBE_WIRE_PACKET_H
#define EVPNPROBE_WIRE_PACKET_H

#include "wire/codepoints.h"
#include "wire/ethernet.h"
#include "wire/gre.h"
#include "wire/mpls.h"
#include "wire/srv6.h"
#include "wire/test_payload.h"
#include "wire/vxlan.h"

enum { MAX_LAYERS = 56 };

enum layer_kind {
    LAYER_END,
    LAYER_ETHERNET, /* with its VLAN tags */
    LAYER_MPLS,     /* the whole stack */
    LAYER_CONTROL_WORD,
    LAYER_ACH,
    LAYER_IPV4,
    LAYER_IPV6, /* with its Hop-by-Hop and Destination Options */
    LAYER_SRH,
    LAYER_UDP,
    LAYER_VXLAN, /* on the configured port, 4789 or 8472, whatever its flags */
    LAYER_GRE,
    LAYER_ERSPAN,
};

struct layer {
    enum layer_kind kind;
    /* In a LAYER_END: the header that was cut short or malformed, if one was. The members below
     * then hold what was read of it. */
    enum layer_kind broken;
    uint16_t carries;      /* the EtherType, IP protocol, destination port or channel type */
    size_t offset;         /* of the header, in the frame */
    struct cursor payload; /* behind the header, and limited by its length field */
    union {
        struct ethernet_header ethernet;
        struct mpls_stack labels;
        uint32_t control_word;
        struct ach_header ach;
        struct ip_header ip;
        struct srh srh;
        struct udp_header udp; /* its checksum is verified only by layer_udp_checksum */
        struct vxlan_header vxlan;
        struct gre_header gre;
        struct erspan_header erspan;
    };
};

/* Large, and written only as far as it is used: do not initialize or copy one. */
struct packet {
    size_t count;
    struct layer layers[MAX_LAYERS + 1];
};

/* Decodes an Ethernet frame. `layers[0].ethernet` is set even if the frame is too short for it. */
void packet_decode(struct packet *packet, struct cursor frame, const struct codepoints *codepoints);
/* Decodes from a header of this kind, such as a layer's payload. Offsets stay the cursor's. */
void packet_decode_from(struct packet *packet, struct cursor cursor, enum layer_kind first,
                        const struct codepoints *codepoints);

/* The header that a number announces, or LAYER_END. */
enum layer_kind layer_kind_of_ethertype(uint16_t type);
enum layer_kind layer_kind_of_protocol(uint8_t protocol);

/* What the header is, or would have been if it were not broken. */
static inline enum layer_kind layer_expected_kind(const struct layer *layer)
{
    return layer->kind == LAYER_END ? layer->broken : layer->kind;
}

static inline bool layer_is_ip(const struct layer *layer)
{
    return layer->kind == LAYER_IPV4 || layer->kind == LAYER_IPV6;
}

/* Whether it is an IP header with a length that fits and no wrong checksum. */
bool layer_is_valid_ip(const struct layer *layer);
/* Whether it is a UDP header or an ACH with a BFD Control packet, of any flavor, behind it. */
bool layer_carries_bfd(const struct layer *layer);
/* For an IP header straight followed by UDP and VXLAN: the VXLAN layer. Otherwise NULL. */
const struct layer *layer_vxlan(const struct layer *ip);
/* Joins an IPv6 header and its SRH, if it has one. Returns the layer whose payload is the upper
 * layer, or NULL if this is no IPv6 header or its SRH is broken. */
const struct layer *layer_srv6(const struct layer *ip, struct srv6_header *header);
/* False unless this is an IP header with UDP and an intact test payload straight behind it. */
bool layer_test_payload(const struct layer *ip, struct test_payload *payload);
enum checksum_state layer_udp_checksum(const struct layer *udp, const struct ip_header *ip);

#endif
