/* The device, as the tester's profile implies it. The reference PE runs its configuration, and
 * `check` puts its parts into words. Each protocol adds its side through profile/protocol.h.
 *
 * The device stands at the far end of each cable, so it also answers for any gateway there. */
#ifndef EVPNPROBE_PROFILE_DEVICE_H
#define EVPNPROBE_PROFILE_DEVICE_H

#include "profile/profile.h"

/* One thing that the device has because of one of the tester's nodes, such as a BGP session. */
struct device_part {
    const char *kind;               /* the profile's key that implies it, such as "segments" */
    const struct node_config *peer; /* the tester's node; NULL for what `dut` describes */
    const void *peer_config;        /* the first of the peer's items under that key */
    size_t index;                   /* of the first of the device's own */
    size_t count;                   /* of sessions, instances or segments in a range; otherwise 0 */
    const struct port_config *link; /* the tester's port that it runs through, or NULL */
    struct route route; /* to the peer; `src` is unset where a gateway may stand between */
    size_t protocol;    /* in profile_protocols; set by device_add_part */
};

struct device {
    const struct profile *tester;
    struct profile *config;
    struct node_config *node;  /* of `config`, with a port for each cable and VLAN */
    struct device_part *parts; /* by peer, and then by protocol */
    size_t part_count;
    size_t protocol; /* the one that is adding its side */
};

/* The tester's profile must outlive it. */
struct device *device_create(const struct profile *tester);
void device_free(struct device *device);

static inline bool device_part_is(const struct device_part *part, const char *kind)
{
    return strcmp(part->kind, kind) == 0;
}

/* The result is valid until the next call. */
struct device_part *device_add_part(struct device *device, struct device_part part);
/* The index of the device's port that faces the tester's; it is added if need be. */
size_t device_port_facing(struct device *device, const struct port_config *link);

/* Whether the device's instances bridge this port of the tester: a CE's, without a gateway. */
bool device_bridges(const struct node_config *node, const struct port_config *port);

/* For a scenario, whose nodes are all made alike: the parts for sessions that the device has. */
void egress_device_build(struct device *device);
void bfd_device_match(struct device *device, const struct node_config *peer);
void bgp_device_match(struct device *device, const struct node_config *peer);

#endif
