#include "base/address.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <strings.h>

#include "base/random.h"

static bool fits_pattern(const char *string, const char *pattern, struct mac_addr *mac)
{
    char digits[13] = "";
    size_t count = 0;
    if (strlen(string) != strlen(pattern))
        return false;
    for (size_t i = 0; pattern[i]; i++) {
        if (pattern[i] == 'x' && isxdigit((unsigned char)string[i]))
            digits[count++] = string[i];
        else if (pattern[i] == 'x' || pattern[i] != string[i])
            return false;
    }
    return parse_hex_bytes(digits, mac->bytes, sizeof mac->bytes, &count);
}

bool mac_parse(const char *string, struct mac_addr *mac)
{
    return fits_pattern(string, "xx:xx:xx:xx:xx:xx", mac) ||
           fits_pattern(string, "xx-xx-xx-xx-xx-xx", mac) ||
           fits_pattern(string, "xxxx.xxxx.xxxx", mac) ||
           fits_pattern(string, "xxxx-xxxx-xxxx", mac) ||
           fits_pattern(string, "xxxxxx-xxxxxx", mac) ||
           fits_pattern(string + (strncasecmp(string, "0x", 2) ? 0 : 2), "xxxxxxxxxxxx", mac);
}

struct text mac_text(const struct mac_addr *mac)
{
    const uint8_t *b = mac->bytes;
    return text_format("%02x:%02x:%02x:%02x:%02x:%02x", b[0], b[1], b[2], b[3], b[4], b[5]);
}

static void add_big_endian(uint8_t *bytes, size_t size, uint64_t offset)
{
    unsigned carry = 0;
    for (size_t i = size; i-- > 0; offset >>= 8) {
        carry += bytes[i] + (unsigned)(offset & 0xff);
        bytes[i] = (uint8_t)carry;
        carry >>= 8;
    }
}

struct mac_addr mac_add(struct mac_addr mac, uint64_t offset)
{
    add_big_endian(mac.bytes, sizeof mac.bytes, offset);
    return mac;
}

struct mac_addr mac_of_group(const struct ip_addr *group)
{
    const uint8_t *b = group->bytes;
    if (group->family == IPV6)
        return (struct mac_addr){{0x33, 0x33, b[12], b[13], b[14], b[15]}};
    return (struct mac_addr){{0x01, 0x00, 0x5e, b[1] & 0x7f, b[2], b[3]}};
}

bool ip_parse(const char *string, struct ip_addr *ip)
{
    *ip = (struct ip_addr){.family = strchr(string, ':') ? IPV6 : IPV4};
    return inet_pton(ip->family == IPV6 ? AF_INET6 : AF_INET, string, ip->bytes) == 1;
}

struct ip_addr ip_literal(const char *string)
{
    struct ip_addr ip;
    return ip_parse(string, &ip) ? ip : (struct ip_addr){0};
}

struct text ip_text(const struct ip_addr *ip)
{
    struct text text = {"none"};
    if (ip->family)
        inet_ntop(ip->family == IPV6 ? AF_INET6 : AF_INET, ip->bytes, text.s, sizeof text.s);
    return text;
}

struct ip_addr ip_add(struct ip_addr ip, uint64_t offset)
{
    add_big_endian(ip.bytes, ip_size(&ip), offset);
    return ip;
}

bool ip_is_group(const struct ip_addr *ip)
{
    return ip->family == IPV6 ? ip->bytes[0] == 0xff : (ip->bytes[0] & 0xf0) == 0xe0;
}

bool ip_is_loopback(const struct ip_addr *ip)
{
    static const struct ip_addr one = {IPV6, {[15] = 1}};
    static const struct ip_prefix mapped = {{IPV6, {[10] = 0xff, 0xff, 127}}, 104};
    if (ip->family == IPV4)
        return ip->bytes[0] == 127;
    return ip_equal(ip, &one) || prefix_contains(&mapped, ip);
}

bool ip_is_host(const struct ip_addr *ip)
{
    static const struct ip_addr broadcast = {IPV4, {255, 255, 255, 255}};
    struct ip_addr zero = {.family = ip->family};
    return !ip_equal(ip, &zero) && !ip_equal(ip, &broadcast) && !ip_is_loopback(ip) &&
           !ip_is_group(ip);
}

uint64_t ip_hash(const struct ip_addr *ip, uint64_t salt)
{
    uint64_t halves[2];
    memcpy(halves, ip->bytes, sizeof halves);
    return mix_bits(mix_bits(mix_bits(salt + ip->family) ^ halves[0]) ^ halves[1]);
}

bool prefix_parse(const char *string, struct ip_prefix *prefix)
{
    size_t address_length = strcspn(string, "/");
    if (!ip_parse(text_format("%.*s", (int)address_length, string).s, &prefix->address))
        return false;
    uint64_t longest = ip_size(&prefix->address) * 8;
    uint64_t length = longest;
    if (string[address_length] && !parse_number(string + address_length + 1, &length))
        return false;
    prefix->length = (uint8_t)length;
    return length <= longest;
}

bool prefix_contains(const struct ip_prefix *prefix, const struct ip_addr *ip)
{
    size_t whole = prefix->length / 8U;
    unsigned rest = prefix->length % 8U;
    if (prefix->address.family != ip->family ||
        memcmp(prefix->address.bytes, ip->bytes, whole) != 0)
        return false;
    return rest == 0 || (prefix->address.bytes[whole] ^ ip->bytes[whole]) >> (8 - rest) == 0;
}
