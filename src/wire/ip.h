/* IPv4, IPv6 and UDP headers, and the Internet checksum.
 *
 * A header is written in two steps: begin, then the payload, then finish, which fills in lengths
 * and checksums. A pinned field keeps the value it was given, right or wrong. */
#ifndef EVPNPROBE_WIRE_IP_H
#define EVPNPROBE_WIRE_IP_H

#include "base/address.h"
#include "wire/cursor.h"

enum {
    PROTOCOL_HOP_BY_HOP = 0,
    PROTOCOL_ICMP = 1,
    PROTOCOL_IGMP = 2,
    PROTOCOL_TCP = 6,
    PROTOCOL_UDP = 17,
    PROTOCOL_ROUTING = 43,
    PROTOCOL_FRAGMENT = 44,
    PROTOCOL_GRE = 47,
    PROTOCOL_ICMPV6 = 58,
    PROTOCOL_DESTINATION_OPTIONS = 60,
    PROTOCOL_MPLS = 137,
};

enum {
    IPV4_HEADER_SIZE = 20,
    IPV6_HEADER_SIZE = 40,
    IPV4_DONT_FRAGMENT = 2, /* in `flags` */
    IPV4_MORE_FRAGMENTS = 1,
    DSCP_NETWORK_CONTROL = 48,
    UDP_HEADER_SIZE = 8,
    FIRST_DYNAMIC_PORT = 49152,
    DYNAMIC_PORTS = 16384,
};

enum checksum_state {
    CHECKSUM_UNKNOWN, /* cut short, or left for the network card to finish */
    CHECKSUM_ABSENT,
    CHECKSUM_GOOD,
    CHECKSUM_BAD,
};

struct ip_header {
    struct ip_addr src; /* its family selects the layout */
    struct ip_addr dst;
    uint8_t version;
    uint8_t header_words; /* IPv4 */
    uint8_t dscp;
    uint8_t ecn;
    uint8_t ttl;
    uint8_t protocol;
    uint8_t flags;            /* IPv4 */
    uint16_t fragment_offset; /* IPv4 */
    uint16_t id;              /* IPv4 */
    uint16_t length;          /* as on the wire: total for IPv4, payload for IPv6 */
    uint16_t checksum;        /* IPv4 */
    uint32_t flow_label;      /* IPv6 */
    bool length_pinned;
    bool checksum_pinned;
    bool length_wrong; /* set by reading */
    enum checksum_state checksum_state;
};

struct udp_header {
    uint16_t src_port;
    uint16_t dst_port;
    uint16_t length;
    uint16_t checksum;
    bool length_pinned;
    bool checksum_pinned;
    bool length_wrong; /* set by reading */
    enum checksum_state checksum_state;
};

struct ip_header ip_header_for(const struct ip_addr *src, const struct ip_addr *dst,
                               uint8_t protocol);
/* Leaves the cursor on the payload and limited to it. False if this is no IP header. */
bool ip_read(struct cursor *cursor, uint8_t family, struct ip_header *header);
size_t ip_begin(struct writer *writer, const struct ip_header *header);
void ip_finish(struct writer *writer, const struct ip_header *header, size_t start);

/* Leaves the checksum unverified. */
void udp_read(struct cursor *cursor, struct udp_header *header);
size_t udp_begin(struct writer *writer, const struct udp_header *header);
void udp_finish(struct writer *writer, const struct ip_header *ip, const struct udp_header *header,
                size_t start);

static inline bool ip_is_fragment(const struct ip_header *header)
{
    return header->fragment_offset || header->flags & IPV4_MORE_FRAGMENTS;
}

/* The folded one's-complement sum of `sum` and the bytes. */
uint16_t checksum_add(uint32_t sum, const uint8_t *bytes, size_t size);
uint16_t checksum_pseudo_header(const struct ip_header *ip, uint8_t protocol, size_t size);
/* Fills in the zeroed checksum at `field`, over `sum` and the `size` bytes written from `start`. */
void checksum_fill(struct writer *writer, size_t field, uint16_t sum, size_t start, size_t size);

#endif
