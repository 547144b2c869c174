/* What an EVPN route says of the way to its service. */
#ifndef EVPNPROBE_NODE_EVPN_OFFER_H
#define EVPNPROBE_NODE_EVPN_OFFER_H

#include "node/core/fib.h"
#include "profile/evpn_config.h"
#include "wire/bgp_prefix_sid.h"

struct evpn_offer {
    enum evpn_encap encap;
    struct ip_addr next_hop;   /* of an IMET route, the tunnel's endpoint */
    struct ip_addr originator; /* from the OPE TLV; may be unset */
    uint32_t service;          /* VNI or label; on a per-ES route the ESI label or Arg.FE2 */
    /* MPLS */
    uint32_t context_label; /* 0 for none */
    bool from_originator;
    /* SRv6 */
    struct ip_addr sid; /* whole, with any transposed bits; unset if there is no valid one */
    uint16_t behavior;
    struct sid_structure structure;
};

struct evpn_offer evpn_offer_read(const struct bgp_route *route, const struct ip_addr *next_hop,
                                  const struct bgp_attributes *attributes,
                                  const struct codepoints *codepoints);
/* False without a valid SID, or with a reserved label: those have meanings of their own, and
 * Implicit NULL is never on the wire (RFC 3032 section 2.1). */
bool evpn_offer_is_usable(const struct evpn_offer *offer);
/* The service of a route whose SID, if it has one, has this behavior. */
enum service_kind evpn_service_kind(const struct bgp_route *route, uint16_t behavior);
/* The VNI, label or SID in the forwarding table of the PE that made the offer. */
struct fib_key evpn_offer_key(const struct evpn_offer *offer);
/* The addresses that the SID stands for, whatever their argument. */
struct ip_prefix evpn_offer_sid_prefix(const struct evpn_offer *offer);
/* Then no BUM from that segment may go to the PE (RFC 9819 section 3.3). */
bool evpn_offer_arguments_clash(const struct evpn_offer *imet, const struct evpn_offer *per_es);

#endif
