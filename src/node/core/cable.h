/* A cable joins the interfaces of emulated nodes to each other, and through its port to the device.
 * With more than two ends it is a shared segment. An inner cable's port leads nowhere, but its tap
 * sees every frame. */
#ifndef EVPNPROBE_NODE_CORE_CABLE_H
#define EVPNPROBE_NODE_CORE_CABLE_H

#include "io/carrier.h"
#include "io/host_settings.h"
#include "node/core/node.h"

struct cable {
    const char *name;
    struct port *port;
    const struct codepoints *codepoints;
    struct interface **ends;
    size_t end_count;
    bool is_inner;
    struct cable *far;             /* in simulation, the same cable as the other side has it */
    bool lacks_carrier;            /* the kernel reports no carrier */
    bool is_set_down;              /* by us, and so to be set up again */
    bool was_set_down;             /* by us, at any time */
    bool is_pulled_by_hook;        /* so either end may go down */
    const uint64_t *recorded;      /* counts the frames of the evidence; NULL without a recorder */
    int64_t set_up_ns;             /* when we last set it up again */
    struct diagnosis card_warning; /* set once we have set it down, if the link stays up then */
    struct cable *next;

    /* For lab/link_health.h. */
    unsigned host_index; /* of a live interface, or 0 */
    bool has_been_up;
    enum carrier_state trouble; /* CARRIER_PRESENT for none */

    /* The cable's own. */
    struct port_listener listener;
    struct local_frame *first;
    struct local_frame *last;
    struct timer delivery_timer;
    struct timer carrier_timer;
    struct host_settings settings; /* that the host lost when we set the interface down */
    struct timer restore_timer;
};

/* With no port, it makes an inner cable. */
struct cable *cable_create(struct loop *loop, const char *name, struct port *port,
                           const struct codepoints *codepoints);
/* Sets each interface of this list up again if we have it down, and waits a few seconds at most
 * until the host has its addresses and routes back. What it has not is said on standard error. */
void cables_restore(struct cable *cables);
/* Before the loop is destroyed. */
void cable_destroy(struct cable *cable);
void cable_attach(struct cable *cable, struct node *node, struct interface *interface);
/* Asks the kernel again, if the cable is live. */
void cable_read_carrier(struct cable *cable);
/* Such as "interface eth1 was set down". */
struct text cable_trouble_text(const struct cable *cable);
/* Another emulated node's interface that has this address, or NULL. */
const struct interface *cable_find_owner(const struct interface *asker, const struct ip_addr *ip);

#endif
