/* ICMP and ICMPv6 error messages (RFC 792, RFC 4443). */
#ifndef EVPNPROBE_WIRE_ICMP_H
#define EVPNPROBE_WIRE_ICMP_H

#include "base/diagnosis.h"
#include "wire/packet.h"

struct icmp_error {
    struct ip_addr reporter;
    uint8_t type;
    uint8_t code;
    uint32_t parameter; /* an MTU or a pointer, for the types that have one */
    /* Of the packet that it quotes. */
    struct ip_addr src;
    struct ip_addr dst;
    uint8_t protocol;
    uint16_t dst_port; /* of UDP or TCP; otherwise 0 */
};

/* False unless the innermost packet is an error that is sent to the source of what it quotes. */
bool icmp_read_error(const struct packet *packet, struct icmp_error *error);
/* A redirect does not mean that the packet was dropped. */
bool icmp_is_redirect(const struct icmp_error *error);
bool icmp_is_port_unreachable(const struct icmp_error *error);
/* "192.0.2.2 answers our packets to 192.0.2.2, UDP port 4789, with ICMP port unreachable" */
struct diagnosis icmp_error_text(const struct icmp_error *error);
/* What to look at, as a clause. */
const char *icmp_error_advice(const struct icmp_error *error);

#endif
