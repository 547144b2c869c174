/* The one encoder of tunnels. The caller writes the link header, if there is one, with the type
 * that tunnel_ethertype gives; then tunnel_begin, the payload, and tunnel_finish, which fills in
 * lengths and checksums. Any field may be changed, or pinned as in wire/ip.h, before writing. */
#ifndef EVPNPROBE_WIRE_TUNNEL_H
#define EVPNPROBE_WIRE_TUNNEL_H

#include "wire/ethernet.h"
#include "wire/mpls.h"
#include "wire/srv6.h"
#include "wire/vxlan.h"

enum tunnel_kind { TUNNEL_NONE, TUNNEL_VXLAN, TUNNEL_SRV6, TUNNEL_MPLS };

extern const char *const tunnel_kind_words[];

enum { TUNNEL_DEFAULT_TTL = 64 };

/* All zeros is no tunnel, for which nothing is written. */
struct tunnel_header {
    enum tunnel_kind kind;
    union {
        struct { /* TUNNEL_VXLAN */
            struct ip_header ip;
            struct udp_header udp;
            struct vxlan_header vxlan;
        };
        struct { /* TUNNEL_MPLS */
            struct mpls_stack labels;
            bool control_word;
        };
        struct srv6_header srv6;
    };
};

/* These three make the headers for a customer's traffic: DSCP 0 and the default TTL. */

/* `entropy` chooses the UDP source port. */
struct tunnel_header tunnel_vxlan(const struct ip_addr *src, const struct ip_addr *dst,
                                  uint16_t port, uint32_t vni, uint64_t entropy);
/* The labels are given top first, and those that are 0 are left out. */
struct tunnel_header tunnel_mpls(const uint32_t *labels, size_t count, bool control_word);
/* `path` has 1 to MOST_SEGMENTS segments, in the order of their visit. */
struct tunnel_header tunnel_srv6(const struct ip_addr *src, const struct ip_addr *path,
                                 size_t count, enum srv6_encaps encaps, uint8_t upper_layer);

/* The type for the link header. Without a tunnel it is the payload's own. */
uint16_t tunnel_ethertype(const struct tunnel_header *tunnel, uint16_t payload_type);
/* Returns the `start` for tunnel_finish. */
size_t tunnel_begin(struct writer *writer, const struct tunnel_header *tunnel);
void tunnel_finish(struct writer *writer, const struct tunnel_header *tunnel, size_t start);
/* All three steps at once. */
void tunnel_write(struct writer *writer, const struct tunnel_header *tunnel, const uint8_t *payload,
                  size_t size);

#endif
