#include "wire/icmp.h"

enum { ANY_CODE = -1, ICMP_REDIRECT = 5, FIRST_ICMPV6_INFORMATION = 128 };

#define NO_LISTENER "check that the device has this service on that port"
#define NO_ROUTE "check that address, and the routes to it"
#define FILTERED "a filter or a reject route stops them"
#define TOO_BIG "raise the MTU on the way"
#define EXPIRED "look for a routing loop, or a router on a path that should be one hop"
#define REFUSED "it does not take a header that we send"

/* The first row that fits counts. */
static const struct meaning {
    uint8_t family;
    uint8_t type;
    int code;
    const char *name;
    const char *advice;
    const char *parameter;
} meanings[] = {
    {IPV4, 3, 0, "network unreachable", NO_ROUTE, NULL},
    {IPV4, 3, 1, "host unreachable", NO_ROUTE, NULL},
    {IPV4, 3, 2, "protocol unreachable", REFUSED, NULL},
    {IPV4, 3, 3, "port unreachable", NO_LISTENER, NULL},
    {IPV4, 3, 4, "fragmentation needed", TOO_BIG, "MTU"},
    {IPV4, 3, 9, "network prohibited", FILTERED, NULL},
    {IPV4, 3, 10, "host prohibited", FILTERED, NULL},
    {IPV4, 3, 13, "administratively prohibited", FILTERED, NULL},
    {IPV4, 3, ANY_CODE, "destination unreachable", NO_ROUTE, NULL},
    {IPV4, 4, ANY_CODE, "source quench", "send at a lower rate", NULL},
    {IPV4, ICMP_REDIRECT, ANY_CODE, "redirect", "check 'gateway'", NULL},
    {IPV4, 11, ANY_CODE, "time exceeded", EXPIRED, NULL},
    {IPV4, 12, ANY_CODE, "parameter problem", REFUSED, "octet"},
    {IPV6, 1, 0, "no route", NO_ROUTE, NULL},
    {IPV6, 1, 1, "administratively prohibited", FILTERED, NULL},
    {IPV6, 1, 3, "address unreachable", NO_ROUTE, NULL},
    {IPV6, 1, 4, "port unreachable", NO_LISTENER, NULL},
    {IPV6, 1, 5, "source address failed policy", FILTERED, NULL},
    {IPV6, 1, 6, "reject route", FILTERED, NULL},
    {IPV6, 1, ANY_CODE, "destination unreachable", NO_ROUTE, NULL},
    {IPV6, 2, ANY_CODE, "packet too big", TOO_BIG, "MTU"},
    {IPV6, 3, ANY_CODE, "time exceeded", EXPIRED, NULL},
    {IPV6, 4, ANY_CODE, "parameter problem", REFUSED, "octet"},
};

/* NULL if the type is no error. */
static const struct meaning *meaning_of(const struct icmp_error *error)
{
    static const struct meaning other = {.code = ANY_CODE, .name = "error", .advice = NO_ROUTE};
    for (const struct meaning *row = meanings; row < meanings + COUNT_OF(meanings); row++)
        if (row->family == error->reporter.family && row->type == error->type &&
            (row->code == ANY_CODE || row->code == error->code))
            return row;
    return error->reporter.family == IPV6 && error->type < FIRST_ICMPV6_INFORMATION ? &other : NULL;
}

bool icmp_read_error(const struct packet *packet, struct icmp_error *error)
{
    const struct layer *ip = &packet->layers[packet->count ? packet->count - 1 : 0];
    if (!layer_is_ip(ip) || ip_is_fragment(&ip->ip) ||
        ip->carries != (ip->kind == LAYER_IPV4 ? PROTOCOL_ICMP : PROTOCOL_ICMPV6))
        return false;
    struct cursor cursor = ip->payload;
    struct ip_header quoted;
    *error = (struct icmp_error){.reporter = ip->ip.src};
    error->type = read_u8(&cursor);
    error->code = read_u8(&cursor);
    read_u16(&cursor); /* checksum */
    error->parameter = read_u32(&cursor);
    if (ip->kind == LAYER_IPV4) /* the MTU is in the low half, and the pointer in the first octet */
        error->parameter =
            error->type == 3 ? error->parameter & UINT16_MAX : error->parameter >> 24;
    if (!meaning_of(error) || !ip_read(&cursor, error->reporter.family, &quoted) ||
        !ip_equal(&quoted.src, &ip->ip.dst))
        return false;
    error->src = quoted.src;
    error->dst = quoted.dst;
    error->protocol = quoted.protocol;
    if (quoted.protocol == PROTOCOL_UDP || quoted.protocol == PROTOCOL_TCP)
        error->dst_port = (uint16_t)read_u32(&cursor);
    return true;
}

bool icmp_is_redirect(const struct icmp_error *error)
{
    return error->reporter.family == IPV4 && error->type == ICMP_REDIRECT;
}

bool icmp_is_port_unreachable(const struct icmp_error *error)
{
    return error->reporter.family == IPV4 ? error->type == 3 && error->code == 3
                                          : error->type == 1 && error->code == 4;
}

struct diagnosis icmp_error_text(const struct icmp_error *error)
{
    const struct meaning *meaning = meaning_of(error);
    struct diagnosis out = {""};
    DIAGNOSIS_ADD(&out, "%s answers our packets to %s", ip_text(&error->reporter).s,
                  ip_text(&error->dst).s);
    if (error->dst_port)
        DIAGNOSIS_ADD(&out, ", %s port %u,", error->protocol == PROTOCOL_UDP ? "UDP" : "TCP",
                      error->dst_port);
    DIAGNOSIS_ADD(&out, " with ICMP%s %s", error->reporter.family == IPV6 ? "v6" : "",
                  meaning->name);
    if (meaning->code == ANY_CODE)
        DIAGNOSIS_ADD(&out, " (type %u, code %u)", error->type, error->code);
    if (meaning->parameter)
        DIAGNOSIS_ADD(&out, ", %s %u", meaning->parameter, error->parameter);
    return out;
}

const char *icmp_error_advice(const struct icmp_error *error)
{
    return meaning_of(error)->advice;
}
