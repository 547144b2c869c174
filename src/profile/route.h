/* How a node reaches a peer, from an item's `src`, `dst`, `family` and `port`. */
#ifndef EVPNPROBE_PROFILE_ROUTE_H
#define EVPNPROBE_PROFILE_ROUTE_H

#include "profile/section.h"

#define NO_PORT SIZE_MAX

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

struct static_hop {
    size_t port;            /* NO_PORT to look `via` up */
    struct ip_addr via;     /* unset for no hop */
    struct ip_addr link_ip; /* ours, for ARP and ND; unset for the port's address */
};

struct static_route_config {
    struct ip_prefix prefix;
    struct static_hop primary;
    struct static_hop backup;
    uint32_t label;       /* the transport label that leads to the prefix; 0 for none */
    bool carries_transit; /* and not only the node's own packets */
    bool resolves_on_use; /* its ARP or ND waits until something needs the route */
};

void static_route_add(struct node_config *node, struct static_route_config route);
/* Whether the node has a static route for exactly this address. */
bool static_route_to(const struct node_config *node, const struct ip_addr *host);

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
/* The first address of the family, or NULL. Family 0 takes any. */
const struct ip_addr *address_list_ip(const struct address_list *list, uint8_t family);
/* The port's address on the subnet of `ip`, or else its first of that family, or NULL. */
const struct ip_prefix *port_address_near(const struct port_config *port, const struct ip_addr *ip);
bool address_list_covers(const struct address_list *list, const struct ip_addr *ip);

#endif
