/* The BGP routes that a node's profile lists, and the BFD that goes with routes.
 *
 * One item of the profile may stand for a million routes, so they are advertised a slice at a time.
 * A route with `bfd` carries a discriminator. For point-to-point BFD it makes an offer, and
 * sessions start and end with the received routes that answer it (route_bfd.h). For multipoint BFD
 * it is tied to one of the node's trees (route_p2mp.h). */
#ifndef EVPNPROBE_NODE_ROUTES_CONFIGURED_ROUTES_H
#define EVPNPROBE_NODE_ROUTES_CONFIGURED_ROUTES_H

#include "node/routes/route_bfd.h"
#include "node/routes/route_p2mp.h"

/* What becomes of the routes that have `bfd`. */
enum bfd_routes { BFD_ROUTES_WHOLE, BFD_ROUTES_BARE, BFD_ROUTES_WITHDRAWN };

struct configured_routes {
    struct node *node;
    struct route_p2mp *trees; /* one for each item */
    enum bfd_routes bfd_routes;
    bool only_bfd_routes;
    size_t item;
    size_t step;
    struct timer timer;
};

/* Goes over the routes with `bfd` again. The speaker is busy until that is done. */
void configured_routes_change(struct configured_routes *routes, enum bfd_routes bfd_routes);

struct route_change_counts {
    size_t withdrawn;
    size_t advertised;
    size_t sessions_retimed;
};

/* Swaps the routes of `running`, the speaker's configuration, with those of `wanted`, and sends the
 * difference. None may be tied to a tree. It calls loop_yield. */
struct route_change_counts configured_routes_replace(struct configured_routes *routes,
                                                     struct bgp_config *running,
                                                     struct bgp_config *wanted);

#endif
