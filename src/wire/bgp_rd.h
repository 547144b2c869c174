/* The route distinguisher (RFC 4364 section 4.2). Route targets share its three layouts. */
#ifndef EVPNPROBE_WIRE_BGP_RD_H
#define EVPNPROBE_WIRE_BGP_RD_H

#include "base/address.h"

enum { RD_TWO_OCTET_AS, RD_IPV4, RD_FOUR_OCTET_AS };

struct rd {
    uint8_t bytes[8];
};

/* 65546, or in dot form 1.10 (RFC 5396). */
bool as_number_parse(const char *string, uint32_t *as);

/* 65000:100, 192.0.2.1:100, 65546:100 or 1.10:100, which "rd" may lead. 65000L:100 gives a small AS
 * the four-octet layout. */
bool rd_parse(const char *string, struct rd *rd);
/* The same for a route target: also target:65000:100, RT:65000:100 or (rt, 65000, 100). */
bool rd_parse_target(const char *string, struct rd *rd);
struct text rd_text(const struct rd *rd);
/* Type 1, from the last four bytes of the address. */
struct rd rd_of_address(const struct ip_addr *address, uint16_t number);
/* Type 0, or type 2 for an AS above 65535. */
struct rd rd_of_as(uint32_t as, uint32_t number);
/* Steps the assigned number, which wraps within its field. */
struct rd rd_add(struct rd rd, uint64_t offset);

static inline unsigned rd_type(const struct rd *rd)
{
    return (unsigned)(rd->bytes[0] << 8 | rd->bytes[1]);
}

#endif
