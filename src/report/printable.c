#include "report/printable.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* RFC 3629 section 3 */
static size_t decode(const char *text, uint32_t *code)
{
    static const uint32_t least[] = {0, 1, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0];
    if (bytes[0] < 0x80)
        return bytes[0] != 0;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
        return 0;
    size_t size = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    *code &= 0x7fU >> size;
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3fU);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < least[size] || *code > 0x10ffff || surrogate ? 0 : size;
}

size_t utf8_size(const char *text)
{
    uint32_t code = 0;
    return decode(text, &code);
}

size_t printable_size(const char *text)
{
    uint32_t code = 0;
    size_t size = decode(text, &code);
    bool control = code < ' ' || (code >= 0x7f && code < 0xa0);
    bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    bool not_in_xml = code == 0xfffe || code == 0xffff;
    return control || reorders || not_in_xml ? 0 : size;
}

static void print(FILE *out, const char *text, bool keeps_lines, const char *entities)
{
    while (*text) {
        size_t size = keeps_lines && *text == '\n' ? 1 : printable_size(text);
        if (size == 0)
            fprintf(out, "\\x%02x", (unsigned char)*text);
        else if (strchr(entities, *text))
            fprintf(out, "&#%d;", *text);
        else
            fwrite(text, 1, size, out);
        text += size ? size : 1;
    }
}

void printable_text(FILE *out, const char *text)
{
    print(out, text, false, "");
}

void print_between(FILE *out, const char *before, const char *text, const char *after)
{
    fputs(before, out);
    printable_text(out, text);
    fputs(after, out);
}

void printable_lines(FILE *out, const char *text)
{
    print(out, text, true, "");
}

void printable_markup(FILE *out, const char *text)
{
    print(out, text, true, "<>&\"'");
}
