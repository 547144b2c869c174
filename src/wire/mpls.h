/* The MPLS label stack (RFC 3032) and the Associated Channel Header (RFC 5586). */
#ifndef EVPNPROBE_WIRE_MPLS_H
#define EVPNPROBE_WIRE_MPLS_H

#include "base/text.h"
#include "wire/cursor.h"

enum {
    LABEL_ENTROPY_INDICATOR = 7,
    LABEL_GAL = 13,
    FIRST_ORDINARY_LABEL = 16,
    MAX_LABEL = (1 << 20) - 1,
    MAX_LABELS = 16,
    MPLS_CONTROL_WORD_SIZE = 4,
    MPLS_IN_UDP_PORT = 6635,
};

struct mpls_entry {
    uint32_t label;
    uint8_t traffic_class;
    uint8_t ttl;
    bool bottom;
};

/* Top first. */
struct mpls_stack {
    struct mpls_entry entries[MAX_LABELS];
    uint8_t count;
};

/* Positions in a stack, or -1. Without the control plane, the last ordinary label may be the
 * EVPN label, or a split-horizon label with the BUM label above it. */
struct mpls_roles {
    int last;
    int before_last;
    int entropy; /* the lowest entropy label */
    int gal;     /* the first GAL */
    int gal_count;
};

enum {
    ACH_NIBBLE = 1,
    ACH_BARE_BFD = 0x0007,
    ACH_MULTIPOINT_BFD = 0x0013,
    ACH_IPV4 = 0x0021,
    ACH_IPV6 = 0x0057,
};

struct ach_header {
    uint8_t nibble;
    uint8_t version;
    uint8_t reserved;
    uint16_t type;
};

/* False if the stack has no bottom within MAX_LABELS. */
bool mpls_read(struct cursor *cursor, struct mpls_stack *stack);
void mpls_write(struct writer *writer, const struct mpls_stack *stack);
/* Adds a label at the bottom. */
void mpls_append(struct mpls_stack *stack, uint32_t label, uint8_t ttl);
void mpls_remove(struct mpls_stack *stack, int position);
struct mpls_roles mpls_find_roles(const struct mpls_stack *stack);
/* The label at a position, or 0 for -1. */
uint32_t mpls_label_at(const struct mpls_stack *stack, int position);
struct text mpls_text(const struct mpls_stack *stack);

void ach_read(struct cursor *cursor, struct ach_header *header);
void ach_write(struct writer *writer, const struct ach_header *header);

#endif
