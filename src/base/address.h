/* MAC and IP addresses as values. */
#ifndef EVPNPROBE_BASE_ADDRESS_H
#define EVPNPROBE_BASE_ADDRESS_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "base/text.h"

struct mac_addr {
    uint8_t bytes[6];
};

enum { IPV4 = 4, IPV6 = 6 };

/* Family 0 means unset. Unused bytes are zero, so two addresses compare as memory. */
struct ip_addr {
    uint8_t family;
    uint8_t bytes[16];
};

struct ip_prefix {
    struct ip_addr address;
    uint8_t length;
};

/* With colons, dashes, Cisco's dots or nothing between the digits, in either case. */
bool mac_parse(const char *string, struct mac_addr *mac);
struct text mac_text(const struct mac_addr *mac);
struct mac_addr mac_add(struct mac_addr mac, uint64_t offset);
/* The Ethernet group for an IP group (RFC 9542 sections 2.1.1 and 2.3.1). */
struct mac_addr mac_of_group(const struct ip_addr *group);

static inline bool mac_equal(const struct mac_addr *a, const struct mac_addr *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static inline bool mac_is_set(const struct mac_addr *mac)
{
    return !mac_equal(mac, &(struct mac_addr){{0}});
}

static inline bool mac_is_group(const struct mac_addr *mac)
{
    return mac->bytes[0] & 1;
}

bool ip_parse(const char *string, struct ip_addr *ip);
/* For addresses written in the source. */
struct ip_addr ip_literal(const char *string);
struct text ip_text(const struct ip_addr *ip);
struct ip_addr ip_add(struct ip_addr ip, uint64_t offset);
bool ip_is_group(const struct ip_addr *ip);
/* 127/8, ::1 or ::ffff:127.0.0.0/104. */
bool ip_is_loopback(const struct ip_addr *ip);
/* An address that a router could own: not zero, loopback, group or broadcast. */
bool ip_is_host(const struct ip_addr *ip);
uint64_t ip_hash(const struct ip_addr *ip, uint64_t salt);

static inline size_t ip_size(const struct ip_addr *ip)
{
    return ip->family == IPV6 ? 16 : 4;
}

static inline bool ip_equal(const struct ip_addr *a, const struct ip_addr *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

/* ADDRESS/LENGTH; a bare address gets the full length. */
bool prefix_parse(const char *string, struct ip_prefix *prefix);
bool prefix_contains(const struct ip_prefix *prefix, const struct ip_addr *ip);

#endif
