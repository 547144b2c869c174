/* The OPEN message and its capabilities (RFC 4271 section 4.2, RFC 5492, RFC 9072). */
#ifndef EVPNPROBE_WIRE_BGP_OPEN_H
#define EVPNPROBE_WIRE_BGP_OPEN_H

#include "wire/bgp_message.h"

enum { BGP_VERSION = 4, BGP_AS_TRANS = 23456, BGP_MOST_OTHER_CAPABILITIES = 32 };

enum {
    BGP_CAPABILITY_MULTIPROTOCOL = 1,
    BGP_CAPABILITY_ROUTE_REFRESH = 2,
    BGP_CAPABILITY_EXTENDED_NEXT_HOP = 5,
    BGP_CAPABILITY_EXTENDED_MESSAGE = 6,
    BGP_CAPABILITY_FOUR_OCTET_AS = 65,
    BGP_CAPABILITY_ADD_PATH = 69,
};

struct bgp_capability {
    uint8_t code;
    struct bgp_bytes value;
};

struct bgp_open {
    uint8_t version;
    uint32_t as; /* the capability's, if there is one; AS_TRANS is written where it does not fit */
    uint16_t hold_time_s;
    struct ip_addr identifier; /* IPv4 */

    bool four_octet_as;
    bool route_refresh;
    bool extended_message;
    /* Masks of BGP_FAMILY_BIT. */
    unsigned families;
    unsigned extended_next_hop; /* IPv4 families that may have an IPv6 next hop (RFC 8950) */
    unsigned add_path_send;
    unsigned add_path_receive;
    /* Capabilities that the members above cannot express, such as other families. */
    struct bgp_capability others[BGP_MOST_OTHER_CAPABILITIES];
    size_t other_count;

    bool extended_parameters; /* RFC 9072's form; writing also takes it when it has to */
    bool unknown_parameter;   /* set by reading: an optional parameter that is no capability */
};

/* False if the lengths inside do not add up. What could be read is kept. */
bool bgp_open_read(struct bgp_bytes body, struct bgp_open *open);
void bgp_open_write(struct writer *writer, const struct bgp_open *open);
/* "evpn, four-octet-as, route-refresh, capability 73" */
struct text bgp_capabilities_text(const struct bgp_open *open);

/* What one direction of a session has agreed on. Zeroed, it is iBGP between today's routers. */
struct bgp_dialect {
    bool two_octet_as;
    bool external;
    bool extended_message;
    unsigned add_path; /* the families whose routes carry a path identifier */
};

struct bgp_dialect bgp_dialect_of(const struct bgp_open *sender, const struct bgp_open *receiver);

#endif
