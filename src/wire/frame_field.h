/* Every field of a BFD frame by name, so that it can be set from text to any value that fits. */
#ifndef EVPNPROBE_WIRE_FRAME_FIELD_H
#define EVPNPROBE_WIRE_FRAME_FIELD_H

#include "wire/bfd_path.h"

enum frame_part {
    PART_LINK,
    PART_VLAN,
    PART_SECOND_VLAN,
    PART_OUTER_IP,
    PART_OUTER_IPV4,
    PART_OUTER_IPV6,
    PART_VXLAN,
    PART_LSP_LABEL,
    PART_ELI,
    PART_ENTROPY_LABEL,
    PART_EVPN_LABEL,
    PART_ESI_LABEL,
    PART_GAL,
    PART_ACH,
    PART_INNER,
    PART_IP,
    PART_IPV4,
    PART_IPV6,
    PART_BFD,
    PART_AUTH,
};

enum field_kind { FIELD_NUMBER, FIELD_STATE, FIELD_INTERVAL, FIELD_MAC, FIELD_IP, FIELD_AS };

struct frame_field {
    const char *name;
    enum frame_part part;
    enum field_kind kind;
    unsigned bits;
    size_t offset; /* in the frame, or for a label in its stack entry */
    size_t size;
    size_t pin_offset; /* of the flag that stops the encoder from computing it, or 0 */
};

struct field_value {
    uint64_t number;
    struct mac_addr mac;
    struct ip_addr ip;
};

extern const struct frame_field frame_fields[];
extern const size_t frame_field_count;

const struct frame_field *frame_field_find(const char *name);
bool frame_field_parse(const struct frame_field *field, const char *string,
                       struct field_value *value, struct error *error);
/* Writes the value into any struct that the field's offset belongs to. */
void frame_field_store(const struct frame_field *field, void *base,
                       const struct field_value *value);
/* `path` made the frame, and says which label is which. False if the frame lacks the part. */
bool frame_field_set(const struct frame_field *field, const struct bfd_path *path,
                     struct bfd_frame *frame, const struct field_value *value);
/* "an MPLS frame with an entropy label" */
const char *frame_part_description(enum frame_part part);

#endif
