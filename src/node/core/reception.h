/* A received frame on its way through a node, and the listeners that may take it. */
#ifndef EVPNPROBE_NODE_CORE_RECEPTION_H
#define EVPNPROBE_NODE_CORE_RECEPTION_H

#include "io/port.h"
#include "wire/bfd_frame.h"

/* It lasts for the call that passes it. Like its packet, it is too large to copy or initialize. */
struct reception {
    struct interface *interface;
    const struct timed_frame *raw;
    bool is_collected; /* false on a bond's link that LACP does not use */
    bool is_bfd;
    unsigned marks;       /* of the forwarding table's entries that it has matched */
    size_t label;         /* the place in the label stack of the last label that matched */
    struct bfd_frame bfd; /* set if `is_bfd` */
    struct packet packet;
};

/* Sets all but the interface. */
void reception_decode(struct reception *reception, const struct timed_frame *raw,
                      const struct codepoints *codepoints);

static inline const struct ethernet_header *reception_link(const struct reception *reception)
{
    return &reception->packet.layers[0].ethernet;
}

/* What the link header carries. */
static inline const struct layer *reception_network(const struct reception *reception)
{
    return &reception->packet.layers[reception->packet.count ? 1 : 0];
}

/* The place of the first label from there on that is neither an entropy label nor Explicit NULL,
 * or the size of the stack. The frame must have one. */
size_t reception_next_label(const struct reception *reception, size_t from);
/* What follows a layer, read as a header of that kind. If the decoder took it for another kind, it
 * is decoded into `scratch`. */
const struct layer *layer_payload_as(const struct layer *outer, enum layer_kind kind,
                                     struct packet *scratch, const struct codepoints *codepoints);

struct listener {
    /* Returns false to leave the frame to the next listener. */
    bool (*take)(void *context, struct reception *reception);
    void *context;
};

/* The points at which a protocol can listen, in the order that a frame passes them. */
enum listen_point {
    LISTEN_PROMISCUOUS,   /* any frame on a port that is not bridged, whatever its MAC and VLAN */
    LISTEN_BEFORE_LOOKUP, /* a frame for the node, before the forwarding table */
    LISTEN_BFD,           /* BFD, in any encapsulation, that the table did not take */
    LISTEN_OTHER,         /* any other frame that the table did not take */
    LISTEN_STRAY_BFD,     /* BFD on the cable that was sent to no emulated node */
    LISTEN_RETURNED_BFD,  /* BFD from the port, with the source MAC of an emulated node */
    LISTEN_POINTS
};

#endif
