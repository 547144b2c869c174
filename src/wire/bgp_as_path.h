/* The value of AS_PATH, in either width (RFC 4271 section 4.3, RFC 6793). */
#ifndef EVPNPROBE_WIRE_BGP_AS_PATH_H
#define EVPNPROBE_WIRE_BGP_AS_PATH_H

#include "wire/bgp_message.h"

enum { AS_SET = 1, AS_SEQUENCE, AS_CONFED_SEQUENCE, AS_CONFED_SET };

/* Zeroed, it is the empty path. */
struct as_path {
    struct bgp_bytes segments;
    bool two_octet;
    struct bgp_bytes as4_segments; /* AS4_PATH, which restores the end of a two-octet path */
    uint32_t prepend;              /* unless 0, an AS that stands before all the others */
};

/* NULL, or what RFC 7606 section 7.2 finds wrong with the segments. */
const char *as_path_flaw(struct bgp_bytes segments, bool two_octet);
/* As route selection counts it: a set is one, and a confederation's segments are none. */
size_t as_path_length(const struct as_path *path);
bool as_path_contains(const struct as_path *path, uint32_t as);
/* 0 for the empty path. */
uint32_t as_path_first(const struct as_path *path);
/* "65001 65002 {65003 65004}" */
struct text as_path_text(const struct as_path *path);
void as_path_write(struct writer *writer, const struct as_path *path, bool two_octet);
/* The value of AS4_PATH, or nothing if every AS fits in two octets. */
void as4_path_write(struct writer *writer, const struct as_path *path);

#endif
