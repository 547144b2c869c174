/* The value of a field in a layout: an address, or a number such as a label. */
#ifndef EVPNPROBE_REPLAY_VALUE_H
#define EVPNPROBE_REPLAY_VALUE_H

#include "replay/layout.h"

/* Unused bytes are zero, so two values compare as memory. */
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
