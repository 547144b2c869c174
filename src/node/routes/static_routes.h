/* Advertises the routes that a node's profile lists, a slice at a time. */
#ifndef EVPNPROBE_NODE_ROUTES_STATIC_ROUTES_H
#define EVPNPROBE_NODE_ROUTES_STATIC_ROUTES_H

#include "node/routes/route_bfd.h"
#include "node/routes/route_p2mp.h"

/* What becomes of the routes that have `bfd`. */
enum bfd_routes { BFD_ROUTES_WHOLE, BFD_ROUTES_BARE, BFD_ROUTES_WITHDRAWN };

struct static_routes {
    struct node *node;
    struct route_tree *trees; /* one for each item */
    enum bfd_routes bfd_routes;
    bool only_bfd_routes;
    size_t item;
    size_t step;
    struct timer timer;
};

void static_routes_start(struct static_routes *routes, struct node *node);
/* Goes over the routes with `bfd` again. The speaker is busy until that is done. */
void static_routes_change(struct static_routes *routes, enum bfd_routes bfd_routes);
void static_routes_stop(struct static_routes *routes);

#endif
