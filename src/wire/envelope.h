/* What a capture puts around a packet: the link header, and any mirror or transport tunnel. */
#ifndef EVPNPROBE_WIRE_ENVELOPE_H
#define EVPNPROBE_WIRE_ENVELOPE_H

#include "wire/ethernet.h"
#include "wire/ip.h"
#include "wire/mpls.h"

/* The numbers that capture files use. */
enum link_type {
    LINK_NULL = 0,
    LINK_ETHERNET = 1,
    LINK_RAW_IP = 101,
    LINK_CISCO_HDLC = 104,
    LINK_LOOPBACK = 108,
    LINK_COOKED = 113,
    LINK_IPV4 = 228,
    LINK_IPV6 = 229,
    LINK_COOKED_V2 = 276,
};

struct envelope {
    /* The innermost link. Where there is no Ethernet header, the addresses may be unset. */
    struct ethernet_header link;
    bool has_ethernet;
    size_t ethernet_offset;
    bool mirrored;
    bool too_deep;  /* a further tunnel was left unopened */
    uint32_t place; /* differs between interfaces of a cooked capture, and between mirrors */
};

bool link_type_is_known(uint32_t type);
/* Each leaves the cursor on a packet of type `link.type`. */
bool envelope_read_link(struct cursor *cursor, uint32_t type, struct envelope *envelope);
/* Takes off one mirror: ERSPAN I to III, or Ethernet in GRE. If there is none, nothing changes. */
bool envelope_unwrap_mirror(struct cursor *cursor, struct envelope *envelope);
/* The link, every mirror, and IP or MPLS carried in GRE or UDP. */
bool envelope_open(struct cursor *cursor, uint32_t type, struct envelope *envelope);

#endif
