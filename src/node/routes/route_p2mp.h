/* Multipoint BFD that follows BGP (EVPN BFD section 6.2, RFC 9026 section 3.1.6). A head's IMET
 * route names its tunnel and discriminator. Tails take only the head whose route has their route
 * target, and none while there is no such route. */
#ifndef EVPNPROBE_NODE_ROUTES_ROUTE_P2MP_H
#define EVPNPROBE_NODE_ROUTES_ROUTE_P2MP_H

#include "node/bgp/speaker.h"
#include "node/p2mp/service.h"

enum { LARGEST_TUNNEL_IDENTIFIER = 32 };

/* One route of ours that is tied to a tree. */
struct route_p2mp {
    struct p2mp_tree *tree;
    struct bgp_speaker *speaker;
    const struct bgp_route_config *config;
    struct bgp_watcher watcher;
    const struct bgp_entry *followed;
    uint8_t identifier[LARGEST_TUNNEL_IDENTIFIER];
};

void route_p2mp_start(struct route_p2mp *binding, struct bgp_speaker *speaker,
                      struct p2mp_service *service, const struct bgp_route_config *config);
/* Gives a head's route its tunnel, and attribute 38 if that is wanted. */
void route_p2mp_describe(struct route_p2mp *binding, bool with_bfd,
                         struct bgp_attributes *attributes);

#endif
