/* What an EVPN IP Prefix route resolves through (RFC 9136 sections 3.1 and 3.2). */
#ifndef EVPNPROBE_WIRE_BGP_OVERLAY_INDEX_H
#define EVPNPROBE_WIRE_BGP_OVERLAY_INDEX_H

#include "wire/bgp_attributes.h"
#include "wire/bgp_route.h"

/* NULL, or why a receiver treats this one route as withdrawn. NULL for other kinds of route. */
const char *overlay_index_flaw(const struct bgp_route *route,
                               const struct bgp_attributes *attributes);

#endif
