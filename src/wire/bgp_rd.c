#include "wire/bgp_rd.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "wire/cursor.h"

static struct rd make(unsigned type, uint32_t administrator, uint32_t number)
{
    struct rd rd = {{0}};
    struct writer writer = {.data = rd.bytes, .capacity = sizeof rd.bytes};
    write_u16(&writer, type);
    if (type == RD_TWO_OCTET_AS) {
        write_u16(&writer, administrator);
        write_u32(&writer, number);
    } else {
        write_u32(&writer, administrator);
        write_u16(&writer, number);
    }
    return rd;
}

static void take_apart(const struct rd *rd, uint32_t *administrator, uint32_t *number)
{
    struct cursor cursor = cursor_over(rd->bytes, sizeof rd->bytes, 0);
    bool narrow = read_u16(&cursor) == RD_TWO_OCTET_AS;
    *administrator = narrow ? read_u16(&cursor) : read_u32(&cursor);
    *number = narrow ? read_u32(&cursor) : read_u16(&cursor);
}

struct rd rd_of_address(const struct ip_addr *address, uint16_t number)
{
    struct cursor last = cursor_over(address->bytes + ip_size(address) - 4, 4, 0);
    return make(RD_IPV4, read_u32(&last), number);
}

struct rd rd_of_as(uint32_t as, uint32_t number)
{
    return make(as > UINT16_MAX ? RD_FOUR_OCTET_AS : RD_TWO_OCTET_AS, as, number);
}

struct rd rd_add(struct rd rd, uint64_t offset)
{
    uint32_t administrator = 0, number = 0;
    take_apart(&rd, &administrator, &number);
    return make(rd_type(&rd), administrator, number + (uint32_t)offset);
}

bool as_number_parse(const char *string, uint32_t *as)
{
    const char *dot = strchr(string, '.');
    uint64_t high = 0, low = 0;
    if (dot && (string[strspn(string, "0123456789.")] ||
                !parse_number(text_format("%.*s", (int)(dot - string), string).s, &high)))
        return false;
    if (!parse_number(dot ? dot + 1 : string, &low))
        return false;
    *as = (uint32_t)(high << 16 | low);
    return high <= UINT16_MAX && low <= (dot ? UINT16_MAX : UINT32_MAX);
}

static bool parse_pair(const char *string, struct rd *rd)
{
    const char *colon = strchr(string, ':');
    uint32_t as = 0;
    uint64_t number = 0;
    if (!colon || colon == string || colon - string > 20 || !parse_number(colon + 1, &number))
        return false;
    struct text left = text_format("%.*s", (int)(colon - string), string);
    struct ip_addr address;
    if (ip_parse(left.s, &address)) {
        *rd = rd_of_address(&address, (uint16_t)number);
        return number <= UINT16_MAX;
    }
    bool wide = colon[-1] == 'L';
    left.s[colon - string - wide] = '\0';
    if (!as_number_parse(left.s, &as))
        return false;
    wide |= as > UINT16_MAX;
    *rd = make(wide ? RD_FOUR_OCTET_AS : RD_TWO_OCTET_AS, as, (uint32_t)number);
    return number <= (wide ? UINT16_MAX : UINT32_MAX);
}

/* Skips a first word that is among the names, and the colon or spaces after it. */
static const char *after_name(const char *string, const char *names)
{
    size_t length = strcspn(string, ": ");
    for (struct text name; text_next_word(&names, &name);)
        if (strlen(name.s) == length && strncasecmp(string, name.s, length) == 0)
            return string + length + strspn(string + length, ": ");
    return string;
}

bool rd_parse(const char *string, struct rd *rd)
{
    return parse_pair(after_name(string, "rd route-distinguisher"), rd);
}

bool rd_parse_target(const char *string, struct rd *rd)
{
    static const char names[] = "target rt route-target route-target-as route-target-ip vpn-target";
    char left[21], right[21];
    int length = 0;
    if (sscanf(string, "( rt , %20[^, ] , %20[^) ] )%n", left, right, &length) == 2 && length)
        return !string[length] && parse_pair(text_format("%s:%s", left, right).s, rd);
    return parse_pair(after_name(string, names), rd);
}

struct text rd_text(const struct rd *rd)
{
    uint32_t administrator = 0, number = 0;
    take_apart(rd, &administrator, &number);
    const uint8_t *b = rd->bytes;
    switch (rd_type(rd)) {
    case RD_TWO_OCTET_AS:
        return text_format("%" PRIu32 ":%" PRIu32, administrator, number);
    case RD_IPV4:
        return text_format("%u.%u.%u.%u:%" PRIu32, b[2], b[3], b[4], b[5], number);
    case RD_FOUR_OCTET_AS:
        return text_format("%" PRIu32 "%s:%" PRIu32, administrator,
                           administrator > UINT16_MAX ? "" : "L", number);
    default:
        return text_format("0x%04x%08" PRIx32 "%04" PRIx32, rd_type(rd), administrator, number);
    }
}
