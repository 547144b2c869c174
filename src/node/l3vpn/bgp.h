/* A PE's sites as VPNv4 and VPNv6 routes, and received routes as its paths. */
#ifndef EVPNPROBE_NODE_L3VPN_BGP_H
#define EVPNPROBE_NODE_L3VPN_BGP_H

#include "node/l3vpn/l3vpn.h"

/* The site need not be one of the PE's own. */
struct sid_offer l3vpn_offer(const struct l3vpn_pe *pe, const struct site_config *site);
/* False if the attributes have no SRv6 L3 Service TLV with a SID. */
bool sid_offer_read(const struct bgp_route *route, const struct bgp_attributes *attributes,
                    struct sid_offer *offer);
/* The SIDs that a receiver uses. The first is unset if the route is ineligible. */
struct sid_pair sid_offer_choose(const struct sid_offer *offer, bool is_legacy,
                                 const struct codepoints *codepoints);

struct bgp_route l3vpn_route_of(const struct l3vpn_pe *pe, const struct site_config *site);
/* Advertises the site as the profile has it, or withdraws it if its link says so. */
void l3vpn_advertise(struct l3vpn_pe *pe, const struct site *site);
/* Advertises it with other SIDs. */
void l3vpn_advertise_as(struct l3vpn_pe *pe, const struct site_config *site,
                        const struct sid_offer *offer);
void l3vpn_import(void *pe, const struct bgp_change *change);
/* For when the underlay has changed, and with it the SIDs that can be reached. */
void l3vpn_import_again(void *pe);

#endif
