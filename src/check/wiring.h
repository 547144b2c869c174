/* The tester's cabling: the ports that leave the process, the neighbors that must answer
 * there, and what the host's own stack needs for BGP. */
#ifndef EVPNPROBE_CHECK_WIRING_H
#define EVPNPROBE_CHECK_WIRING_H

#include <jansson.h>

#include "profile/circuit_config.h"
#include "profile/device.h"

/* A port of the tester whose cable leaves the process. */
struct external_port {
    const struct node_config *node;
    const struct port_config *port;
    const struct circuit_config *circuit;
    bool is_first; /* of the ports on its cable */
};

/* An address of the device, or of a router on the way to it, on one of our links. */
struct link_neighbor {
    const struct port_config *port;
    struct ip_prefix address;
    struct ip_addr ours;
    bool is_device; /* false for a gateway, which may be another router */
};

/* An address or a route that the host must have. */
struct host_need {
    struct ip_prefix prefix;
    const struct port_config *port; /* NULL for the loopback interface */
    struct ip_addr via;             /* set if this is a route, and not an address */
    char command[256];              /* for a shell, that meets the need */
};

struct wiring {
    const struct profile *profile;
    struct device *device;
    struct external_port *ports; /* in the order of their cables' names */
    size_t port_count;
    struct link_neighbor *neighbors;
    size_t neighbor_count;
    struct host_need *needs;
    size_t need_count;
};

/* The profile must outlive it. */
struct wiring wiring_of(const struct profile *profile);
void wiring_clear(struct wiring *wiring);

bool wiring_is_external(const struct wiring *wiring, const struct port_config *port);
/* The segment that the device shares with a PE of ours behind this CE's port, or NULL. */
const struct segment_config *wiring_segment_at(const struct wiring *wiring,
                                               const struct external_port *external,
                                               const struct node_config **pe);
json_t *wiring_cables_json(const struct wiring *wiring);
json_t *wiring_host_json(const struct wiring *wiring);

/* "lo", "eth1", or for a port with a VLAN the subinterface by its usual name, such as "eth1.100".
 */
struct text host_need_interface(const struct host_need *need);
/* "eth1", or "eth1, VLAN 100" */
struct text link_text(const struct port_config *port);
struct text cidr_text(const struct ip_prefix *prefix);
/* "evpn, vpnv4", from a mask of BGP_FAMILY_BIT. */
struct text families_text(unsigned families);

#endif
