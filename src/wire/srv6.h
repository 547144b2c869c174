/* An SRv6 packet: the outer IPv6 header and the Segment Routing Header (RFC 8754), as a headend
 * writes them (RFC 8986 section 5). The behaviors' names are in wire/srv6_sid.h. */
#ifndef EVPNPROBE_WIRE_SRV6_H
#define EVPNPROBE_WIRE_SRV6_H

#include "wire/ip.h"
#include "wire/srv6_sid.h"

enum {
    ROUTING_TYPE_SRH = 4,
    SRH_SEGMENTS_OFFSET = 8,
    SRH_SEGMENT_SIZE = 16,
    MOST_SEGMENTS = 8,
    /* The upper-layer header types. */
    SRV6_CARRIES_IPV4 = 4,
    SRV6_CARRIES_IPV6 = 41,
    SRV6_CARRIES_ETHERNET = 143,
};

struct srh {
    uint8_t segments_left;
    uint8_t last_entry;
    uint8_t flags;
    uint16_t tag;
    /* As on the wire, so [0] is visited last. Reading keeps the first MOST_SEGMENTS. */
    struct ip_addr segments[MOST_SEGMENTS];
    size_t segment_count;
    /* Set by reading. */
    size_t listed_count; /* how many segments the wire has, kept or not */
    bool inconsistent;   /* Last Entry or Segments Left is too large (RFC 8754 section 4.3.1.1) */
};

struct srv6_header {
    struct ip_header ip; /* writing sets its protocol */
    bool has_srh;
    struct srh srh;
    uint8_t upper_layer;
};

enum srv6_encaps {
    SRV6_ENCAPS,     /* H.Encaps: every segment is in the SRH */
    SRV6_ENCAPS_RED, /* H.Encaps.Red: the first is left out, and with one segment so is the SRH */
};

static inline uint8_t srv6_upper_layer_for(uint8_t family)
{
    return family == IPV6 ? SRV6_CARRIES_IPV6 : SRV6_CARRIES_IPV4;
}

/* IPV4 or IPV6, or 0 if the payload is not IP. */
static inline uint8_t srv6_inner_family(const struct srv6_header *header)
{
    if (header->upper_layer == SRV6_CARRIES_IPV4)
        return IPV4;
    return header->upper_layer == SRV6_CARRIES_IPV6 ? IPV6 : 0;
}

void srh_write(struct writer *writer, const struct srh *srh, uint8_t upper_layer);
/* For a cursor on a routing header: whether it is an SRH, or too short to tell. */
bool srh_is_next(struct cursor cursor);
/* Passes over its TLVs and any Destination Options behind it, and returns the upper layer. */
uint8_t srh_read(struct cursor *cursor, struct srh *srh);
/* Where the packet is bound in the end: Segment List[0], or else the destination. */
const struct ip_addr *srv6_last_segment(const struct srv6_header *header);

#endif
