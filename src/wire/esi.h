/* The Ethernet Segment Identifier (RFC 7432 section 5). Byte 0 is its type. */
#ifndef EVPNPROBE_WIRE_ESI_H
#define EVPNPROBE_WIRE_ESI_H

#include <stdint.h>
#include <string.h>

#include "base/text.h"

enum { ESI_SIZE = 10 };

struct esi {
    uint8_t bytes[ESI_SIZE];
};

/* Ten bytes in hexadecimal, run together or set apart by colons, dashes or dots. 0x may lead. */
bool esi_parse(const char *string, struct esi *esi);
struct text esi_text(const struct esi *esi);
/* Steps the last bytes, for a range of segments. */
struct esi esi_add(struct esi esi, uint64_t offset);
/* Zero stands for a single-homed site, and all ones for MAX-ESI. */
bool esi_is_reserved(const struct esi *esi);

static inline bool esi_equal(const struct esi *a, const struct esi *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

#endif
