/* Steps that offer the device a discriminator which it has never seen, on one of the profile's
 * routes. A BFD packet that names it can only have come from that route. */
#ifndef EVPNPROBE_SUITES_BGP_BFD_ROUTE_H
#define EVPNPROBE_SUITES_BGP_BFD_ROUTE_H

#include "suites/bgp/steps.h"

enum { ANY_ROUTE_TYPE = 0 };

/* The first item with point-to-point `bfd` and this route type. Skips the test if there is none. */
const struct bgp_route_config *bfd_route_find(struct tester *t, unsigned type);
/* The same; and takes attribute 38 off all our routes, and stops our sessions, which would show the
 * device another discriminator. */
const struct bgp_route_config *bfd_route_prepare(struct tester *t, unsigned type);
/* Advertises the route with a new discriminator. `corrupt` may be NULL; it changes the attribute's
 * value. */
void bfd_route_offer(struct tester *t, const struct bgp_route_config *config,
                     void (*corrupt)(struct writer *value));
/* Advertises a copy of an IMET route as another PE's, until the test ends. */
void bfd_route_offer_as(struct tester *t, const struct bgp_route_config *config,
                        const struct ip_addr *pe);
void bfd_route_withdraw(struct tester *t, const struct bgp_route_config *config);
/* Offers a valid attribute, and leaves the test undecided unless the device uses its discriminator.
 * Returns how long that took. */
int64_t bfd_route_require_used(struct tester *t, const struct bgp_route_config *config);
/* Whether the device sends BFD to the latest discriminator in time. */
bool bfd_route_is_used(struct tester *t);
/* Leaves the test undecided if the device's set-up, and not a fault, may be why no session began.
 */
void bfd_route_excuse_setup(struct tester *t);

#endif
