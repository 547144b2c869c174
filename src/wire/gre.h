/* GRE (RFC 2784, RFC 2890), and the ERSPAN headers that mirrors put behind it. */
#ifndef EVPNPROBE_WIRE_GRE_H
#define EVPNPROBE_WIRE_GRE_H

#include "wire/cursor.h"

enum {
    GRE_HAS_CHECKSUM = 0x8000,
    GRE_HAS_KEY = 0x2000,
    GRE_HAS_SEQUENCE = 0x1000,
    GRE_ROUTING_AND_VERSION = 0x4007,
    /* Payload types besides the EtherTypes. */
    GRE_ETHERNET = 0x6558,
    GRE_ERSPAN = 0x88be,
    GRE_ERSPAN_III = 0x22eb,
};

struct gre_header {
    uint16_t flags;
    uint16_t type; /* 0 in a version or with a routing field that is not read */
};

struct erspan_header {
    uint16_t session;
    bool carries_ip; /* and not Ethernet */
};

void gre_read(struct cursor *cursor, struct gre_header *header);
bool gre_is_mirror(const struct gre_header *header);
/* ERSPAN I has no header of its own, and is told by its lack of a sequence number. */
bool gre_has_erspan_header(const struct gre_header *header);
/* Behind a frame that the mirror truncated, the cursor ends as in a capture with a snap length. */
void erspan_read(struct cursor *cursor, uint16_t gre_type, struct erspan_header *header);

#endif
