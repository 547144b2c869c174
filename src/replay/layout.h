/* Where the addresses, labels and checksums of any Ethernet frame lie, through its tunnels.
 * Editing them in place keeps every byte that is not understood. */
#ifndef EVPNPROBE_REPLAY_LAYOUT_H
#define EVPNPROBE_REPLAY_LAYOUT_H

#include "base/error.h"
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

/* The value of a field: an address, or a number such as a label.
 * Unused bytes are zero, so two values compare as memory. */
struct layout_value {
    uint8_t kind;
    uint8_t size;
    uint8_t bytes[16]; /* as on the wire, without the bits of neighboring fields */
};

bool layout_value_parse(enum layout_kind kind, const char *string, struct layout_value *value,
                        struct error *error);
struct layout_value layout_value_at(const struct layout_field *field, const uint8_t *frame);
void layout_value_store(const struct layout_value *value, const struct layout_field *field,
                        uint8_t *frame);
/* For a value of the kind LAYOUT_IP. */
struct ip_addr layout_value_ip(const struct layout_value *value);
/* For a MAC or an IP address. */
struct text layout_value_address_text(const struct layout_value *value);

static inline bool layout_value_equal(const struct layout_value *a, const struct layout_value *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

#endif
