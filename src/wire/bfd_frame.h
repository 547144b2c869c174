/* An editable view of an Ethernet frame that carries BFD, in any encapsulation:
 *
 *   plain   link                                     ip udp bfd
 *   VXLAN   link outer_ip outer_udp vxlan   inner    ip udp bfd
 *   MPLS    link labels ach                 inner    ip udp bfd
 *
 * It keeps wrong values and judges none. It also takes the older MPLS forms that lack the ACH or
 * the inner headers (RFC 5884, RFC 5885), so that they can be named. */
#ifndef EVPNPROBE_WIRE_BFD_FRAME_H
#define EVPNPROBE_WIRE_BFD_FRAME_H

#include "wire/bfd.h"
#include "wire/packet.h"
#include "wire/tunnel.h"

enum encap { ENCAP_UDP, ENCAP_VXLAN, ENCAP_MPLS };

extern const char *const encap_words[];

enum { MAX_FRAME_SIZE = 9216 };

struct bfd_frame {
    enum encap encap;
    bool has_ach;
    bool has_inner;
    bool has_ip;
    bool has_source_tlv; /* behind the packet, holding `ip.src` (RFC 9780 section 3.2) */
    struct ethernet_header link;
    struct ip_header outer_ip;
    struct udp_header outer_udp;
    struct vxlan_header vxlan;
    struct mpls_stack labels;
    struct ach_header ach;
    struct ethernet_header inner;
    struct ip_header ip;
    struct udp_header udp;
    struct bfd_control bfd;
    uint16_t padding; /* zeros to write after the BFD packet */

    /* Set by decoding; offsets count from the start of the frame. */
    bool source_tlv_cut;
    size_t outer_udp_offset;
    size_t inner_offset;
    size_t bfd_offset; /* 0 if no BFD packet was reached */
    size_t bfd_size;   /* what the encapsulation leaves for BFD */
};

enum frame_kind {
    FRAME_OTHER,
    FRAME_BFD,
    FRAME_IN_PSEUDOWIRE, /* a customer's BFD in an Ethernet pseudowire */
    FRAME_MICRO_BFD,
    FRAME_SEAMLESS_BFD,
    FRAME_ECHO, /* its payload is the sender's own affair, and is not read */
    FRAME_CUT,  /* the capture ends before the frame can be told, or before its BFD packet does */
};

/* For a packet that packet_decode made. The headers that were reached are filled in, whatever the
 * result; UDP checksums are verified only around a BFD Control packet. */
enum frame_kind bfd_frame_from_packet(struct bfd_frame *frame, const struct packet *packet);
/* The same, for the layers behind a link header. */
enum frame_kind bfd_frame_from_layers(struct bfd_frame *frame, const struct ethernet_header *link,
                                      const struct layer *first);
/* packet_decode and bfd_frame_from_packet, for a caller that wants nothing but BFD. */
enum frame_kind bfd_frame_decode(struct bfd_frame *frame, struct cursor cursor,
                                 const struct codepoints *codepoints);
struct tunnel_header bfd_frame_tunnel(const struct bfd_frame *frame);
/* Returns the size, or 0 if the frame does not fit. */
size_t bfd_frame_encode(const struct bfd_frame *frame, uint8_t *bytes, size_t capacity);

/* The header whose addresses are those of the two PEs. MPLS has only the inner one. */
const struct ip_header *bfd_frame_pe_header(const struct bfd_frame *frame);
/* Names what follows the labels in an MPLS frame that lacks the inner Ethernet header. */
const char *bfd_frame_mpls_form(const struct bfd_frame *frame);
/* Whether the UDP header before the BFD packet has checksum 0 over IPv6. Only a tunnel's outer
 * header may (RFC 8200 section 8.1, RFC 6935 section 5). */
bool bfd_frame_lacks_checksum(const struct bfd_frame *frame);
/* Names a length or checksum that would make a host drop the frame, or returns NULL. */
const char *bfd_frame_damage(const struct bfd_frame *frame);
/* Overwrites a simple password with asterisks, leaving checksums as right or wrong as they were. */
void bfd_frame_mask_password(const struct bfd_frame *frame, uint8_t *bytes);

#endif
