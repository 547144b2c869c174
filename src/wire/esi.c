#include "wire/esi.h"

#include <ctype.h>
#include <strings.h>

bool esi_parse(const char *string, struct esi *esi)
{
    char digits[2 * ESI_SIZE + 1] = "";
    size_t count = 0;
    for (const char *c = string + (strncasecmp(string, "0x", 2) ? 0 : 2); *c; c++) {
        bool separates =
            strchr(":-.", *c) && count > 0 && count % 2 == 0 && isxdigit((unsigned char)c[1]);
        if (separates)
            continue;
        if (count + 1 == sizeof digits || !isxdigit((unsigned char)*c))
            return false;
        digits[count++] = *c;
    }
    size_t size = 0;
    return parse_hex_bytes(digits, esi->bytes, ESI_SIZE, &size) && size == ESI_SIZE;
}

struct text esi_text(const struct esi *esi)
{
    struct text text = {""};
    for (size_t i = 0; i < ESI_SIZE; i++)
        text_append(text.s, sizeof text.s, "%s%02x", i ? ":" : "", esi->bytes[i]);
    return text;
}

struct esi esi_add(struct esi esi, uint64_t offset)
{
    for (size_t i = ESI_SIZE - 1; i > 0 && offset; i--) {
        offset += esi.bytes[i];
        esi.bytes[i] = (uint8_t)offset;
        offset >>= 8;
    }
    return esi;
}

bool esi_is_reserved(const struct esi *esi)
{
    for (size_t i = 1; i < ESI_SIZE; i++)
        if (esi->bytes[i] != esi->bytes[0])
            return false;
    return esi->bytes[0] == 0 || esi->bytes[0] == UINT8_MAX;
}
