/* A node's place on a cable: its MAC, VLAN and addresses, and ARP and ND in both directions. */
#ifndef EVPNPROBE_NODE_CORE_INTERFACE_H
#define EVPNPROBE_NODE_CORE_INTERFACE_H

#include "base/table.h"
#include "io/loop.h"
#include "node/core/returns.h"
#include "profile/profile.h"

/* Told when a neighbor's MAC becomes known or changes. */
struct neighbor_watch {
    void (*changed)(void *context);
    void *context;
    struct neighbor_watch *next;
};

struct neighbor {
    struct interface *interface;
    struct ip_addr ip;
    struct ip_addr asker;
    struct mac_addr mac;
    bool resolved;
    unsigned requests;
    struct timer timer;
    struct neighbor_watch *watches;
};

/* Told when the interface's link goes down or up, for whatever cause. */
struct link_watch {
    void (*changed)(void *context, struct interface *interface);
    void *context;
    struct link_watch *next;
};

/* Why a node keeps its own end of a link down. */
enum link_hold { HOLD_LINK_FAILED = 1, HOLD_NODE_FAILED = 2, HOLD_STANDBY = 4 };

struct interface {
    struct node *node;
    struct cable *cable;
    struct circuit *circuit;
    size_t link; /* its number in the circuit */
    unsigned holds;
    bool lacks_carrier; /* it has no carrier, or is held down */
    struct link_watch *link_watches;
    struct port *port;
    const struct port_config *config;
    struct mac_addr mac;
    struct table addresses;
    struct table neighbors;
    bool heard_other_vlan;
    struct vlan_stack other_vlan;
    struct returns returns;
};

void interface_init(struct interface *interface, struct port *port,
                    const struct port_config *config, struct mac_addr mac);
void interface_clear(struct interface *interface);
/* From now on ARP and ND are answered for this address, unless the host does that. */
void interface_own(struct interface *interface, const struct ip_addr *ip);
bool interface_owns(const struct interface *interface, const struct ip_addr *ip);
/* Starts asking for the address if nobody has. The neighbor lives as long as the interface. */
const struct neighbor *interface_resolve(struct interface *interface, const struct ip_addr *ip,
                                         const struct ip_addr *asker, struct neighbor_watch *watch);
/* NULL if nobody has asked for it. */
const struct neighbor *interface_find_neighbor(const struct interface *interface,
                                               const struct ip_addr *ip);

/* Whether a frame is on our VLAN and for our MAC or a group. */
bool interface_takes(const struct interface *interface, const struct ethernet_header *link);
/* Handles the frame if it is ARP, ND or an ICMP error. */
void interface_receive(struct interface *interface, const struct packet *packet);
/* The same, for an interface of no node, whose frames nobody has decoded. */
void interface_hear(struct interface *interface, const struct timed_frame *frame);
struct ethernet_header interface_link_to(const struct interface *interface,
                                         const struct mac_addr *dst);

static inline bool interface_is_up(const struct interface *interface)
{
    return !interface->holds && !interface->lacks_carrier;
}

/* To the device, to the other emulated nodes on the cable, or while the link is down to nobody. */
void interface_send(struct interface *interface, const uint8_t *data, size_t size);
/* The far end loses its carrier, unless the cable has other ends. A live interface is set down if
 * we may do that, and otherwise only falls silent. Watches are told from the loop. */
void interface_hold(struct interface *interface, enum link_hold reason, bool held);
/* The number, in the evidence, of the frame that was recorded last; or 0. */
uint64_t interface_last_recorded(const struct interface *interface);
/* The watch must last as long as the loop runs. */
void interface_watch_link(struct interface *interface, struct link_watch *watch);

#endif
