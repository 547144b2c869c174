/* The earlier names. */
#ifndef EVPNPROBE_NODE_ROUTES_STATIC_ROUTES_H
#define EVPNPROBE_NODE_ROUTES_STATIC_ROUTES_H

#include "node/routes/configured_routes.h"

struct static_routes {
    struct configured_routes *routes;
    struct route_p2mp *trees;
};

#define static_routes_change(old, how) configured_routes_change((old)->routes, how)

#endif
