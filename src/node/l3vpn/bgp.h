/* A PE's sites as VPNv4 and VPNv6 routes, and received routes as its paths. */
#ifndef EVPNPROBE_NODE_L3VPN_BGP_H
#define EVPNPROBE_NODE_L3VPN_BGP_H

#include "node/l3vpn/l3vpn.h"

/* Moves the end of the function out of the SID, and returns the label field that has it. */
uint32_t l3vpn_transpose(struct service_sid *sid);
/* The site need not be one of the PE's own. */
struct sid_offer l3vpn_offer(const struct l3vpn_pe *pe, const struct site_config *site);
/* False if the attributes have no SID in the SRv6 Service TLV for a route of that family. */
bool sid_offer_read(const struct bgp_route *route, const struct bgp_attributes *attributes,
                    struct sid_offer *offer);
/* The SIDs that a receiver uses. The first is unset if the route is ineligible. */
struct sid_pair sid_offer_choose(const struct sid_offer *offer, bool is_legacy,
                                 const struct codepoints *codepoints);

struct bgp_route l3vpn_route_of(const struct l3vpn_pe *pe, const struct site_config *site);
/* Advertises the site as the profile has it, or withdraws it if its link says so. */
void l3vpn_advertise(struct l3vpn_pe *pe, const struct site *site);
/* Advertises it with other SIDs, as l3vpn_route_of's route or as another. An EVPN route gets them
 * as an L2 service. */
void l3vpn_advertise_as(struct l3vpn_pe *pe, const struct site_config *site, struct bgp_route route,
                        const struct sid_offer *offer);
const struct ip_addr *l3vpn_next_hop(const struct l3vpn_pe *pe);
void l3vpn_import(void *pe, const struct bgp_change *change);
/* For when the underlay has changed, and with it the SIDs that can be reached. */
void l3vpn_import_again(void *pe);

#endif
