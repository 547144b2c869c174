/* A captured frame, decoded, and what the capture put around the packet of interest: the link
 * header, and any mirror or transport tunnel. */
#ifndef EVPNPROBE_WIRE_ENVELOPE_H
#define EVPNPROBE_WIRE_ENVELOPE_H

#include "wire/packet.h"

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

    /* What lies behind that link, as bytes and as layers. */
    struct cursor payload;
    const struct layer *inner;
    struct packet packet; /* from behind the outermost link header */
};

bool link_type_is_known(uint32_t type);
/* Decodes the frame and takes off its link header. False if the link type is unknown, or if the
 * header is not all there, as `payload` then shows. */
bool envelope_open_link(struct envelope *envelope, struct cursor frame, uint32_t link_type,
                        const struct codepoints *codepoints);
/* Takes off one mirror: ERSPAN I to III, or Ethernet in GRE. If there is none, nothing changes. */
bool envelope_unwrap_mirror(struct envelope *envelope);
/* Takes off the link, every mirror, and GRE or UDP around IP or MPLS. */
bool envelope_open(struct envelope *envelope, struct cursor frame, uint32_t link_type,
                   const struct codepoints *codepoints);

#endif
