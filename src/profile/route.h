/* How a node reaches a peer, from an item's `src`, `dst`, `family` and `port`. */
#ifndef EVPNPROBE_PROFILE_ROUTE_H
#define EVPNPROBE_PROFILE_ROUTE_H

#include "profile/section.h"

enum route_kind {
    ROUTE_ONE_HOP, /* from the link's address, never from a loopback */
    ROUTE_IP,
    ROUTE_LABELS,
};

/* A subnet or a gateway of one of a node's ports. */
struct port_route {
    struct ip_prefix prefix;
    size_t port;
    struct ip_addr via;     /* unset for a subnet */
    struct ip_addr link_ip; /* ours, on the next hop's subnet */
    bool is_for_labels;     /* by a gateway of the other family, which only a label stack can use */
};

/* Returns their number. The first that holds an address is its route. The caller frees them. */
size_t port_routes_of(const struct node_config *node, struct port_route **routes);

/* `dst` defaults to the device, in the family of `route->dst` if the caller has set one. */
void route_read(const struct section *item, const struct profile *profile,
                const struct node_config *node, enum route_kind kind, struct route *route);
/* The way to a peer that no item names, as an item without addresses would have it. False if no
 * port leads there. */
bool route_towards(const struct node_config *node, const struct ip_addr *peer, enum route_kind kind,
                   struct route *route);
/* The same way as the peer has it, with `port` left for the caller. */
struct route route_reverse(const struct route *route, const struct port_config *port);
bool address_list_covers(const struct address_list *list, const struct ip_addr *ip);

#endif
