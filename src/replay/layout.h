/* Where the addresses, labels and checksums of any Ethernet frame lie, through its tunnels.
 * Editing them in place keeps every byte that is not understood. */
#ifndef EVPNPROBE_REPLAY_LAYOUT_H
#define EVPNPROBE_REPLAY_LAYOUT_H

#include "io/port.h"
#include "wire/codepoints.h"

enum layout_kind {
    LAYOUT_MAC,
    LAYOUT_IP,
    LAYOUT_VLAN,
    LAYOUT_LABEL,
    LAYOUT_VNI,
    LAYOUT_DISC,
    LAYOUT_KINDS
};

enum { MOST_LAYOUT_FIELDS = 128, MOST_CHECKSUMS = 24 };

struct layout_field {
    enum layout_kind kind;
    size_t offset;
    size_t size;
    bool is_source;
};

struct layout_checksum {
    size_t offset;
    size_t start; /* of the bytes that it covers */
    size_t end;
    bool whole; /* false in a fragment, a quotation or a cut frame */
    uint8_t protocol;
    /* The pseudo-header's addresses; their size is 0 if there is none. */
    size_t address_size;
    size_t src_offset;
    size_t dst_offset;
};

/* Outermost first. Every field lies within the captured bytes. */
struct layout {
    size_t field_count;
    size_t checksum_count;
    size_t bfd_offset; /* 0 if there is no BFD packet */
    size_t bfd_size;
    struct layout_field fields[MOST_LAYOUT_FIELDS];
    struct layout_checksum checksums[MOST_CHECKSUMS];
};

void layout_find(struct layout *layout, const struct timed_frame *frame,
                 const struct codepoints *codepoints);

#endif
