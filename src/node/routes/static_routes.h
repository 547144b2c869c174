/* The earlier names. */
#ifndef EVPNPROBE_NODE_ROUTES_STATIC_ROUTES_H
#define EVPNPROBE_NODE_ROUTES_STATIC_ROUTES_H

#include "node/routes/configured_routes.h"

#define static_routes configured_routes
#define static_routes_start configured_routes_start
#define static_routes_stop configured_routes_stop
#define static_routes_change configured_routes_change

#endif
