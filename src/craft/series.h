/* The values that one field takes from frame to frame:
 *
 *   100          the same in every frame        100,200,300   each in turn
 *   100..199     a range (numbers: 100-199)     100..199+10   with a step
 *   100+2        from there on, with a step
 *
 * A series starts again when it runs out. */
#ifndef EVPNPROBE_CRAFT_SERIES_H
#define EVPNPROBE_CRAFT_SERIES_H

#include "wire/frame_field.h"

struct series {
    const struct frame_field *field;
    struct field_value *values; /* a list, or the start of a range; the owner frees it */
    bool is_list;
    bool is_open;
    uint64_t step;
    uint64_t length;
};

bool series_parse(struct series *series, const struct frame_field *field, const char *string,
                  struct error *error);
struct field_value series_at(const struct series *series, uint64_t index);

#endif
