/* The link state of the host's interfaces. */
#ifndef EVPNPROBE_IO_CARRIER_H
#define EVPNPROBE_IO_CARRIER_H

#include "base/diagnosis.h"
#include "io/loop.h"

/* From best to worst. */
enum carrier_state { CARRIER_PRESENT, CARRIER_ABSENT, CARRIER_SET_DOWN, CARRIER_DELETED };

struct carrier_listener {
    /* The kernel has reported an interface, by its index, without a carrier. */
    void (*fell)(void *context, unsigned interface, enum carrier_state state);
    /* Any interface may have changed. */
    void (*changed)(void *context);
    void *context;
};

struct carrier_monitor {
    struct loop *loop;
    struct loop_watch watch;
    struct carrier_listener listener;
};

/* False without netlink. */
bool carrier_monitor_start(struct carrier_monitor *monitor, struct loop *loop,
                           struct carrier_listener listener);
/* Does nothing to a zeroed one. */
void carrier_monitor_stop(struct carrier_monitor *monitor);

enum carrier_state carrier_state_of(const struct carrier_monitor *monitor, unsigned interface);
bool carrier_is_present(const struct port *port);
/* Sets the interface up or down, which takes CAP_NET_ADMIN. */
bool carrier_set(const struct port *port, bool up);

/* Whether the interface's card keeps the link up when the interface is set down, as Intel's i40e
 * and ice do unless a private flag is on. */
bool card_keeps_link_up(const char *interface);
/* Says that, and how to change it. */
struct diagnosis card_link_warning(const char *interface);

#endif
