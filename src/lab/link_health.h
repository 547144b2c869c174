/* What happens to the host's interfaces under a live lab, other than by the lab's own doing. */
#ifndef EVPNPROBE_LAB_LINK_HEALTH_H
#define EVPNPROBE_LAB_LINK_HEALTH_H

#include "io/carrier.h"
#include "node/core/cable.h"

struct link_health {
    struct carrier_monitor monitor;
    struct cable *cables;
    unsigned mishaps;
    struct text latest;          /* the last of those, in words */
    const struct cable *deleted; /* its port can never work again; or NULL */
    /* Told when a cable's `trouble` has changed. May be NULL. */
    void (*tell)(void *context, const struct cable *cable);
    void *context;
};

void link_health_start(struct link_health *health, struct loop *loop, struct cable *cables);
/* Does nothing to a zeroed one. */
void link_health_stop(struct link_health *health);
/* A cable that is in trouble now, or NULL. */
const struct cable *link_health_broken(const struct link_health *health);
/* False, with the reason, if an interface was deleted. */
bool link_health_check(const struct link_health *health, struct error *error);

#endif
