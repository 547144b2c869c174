/* One link aggregation group, and the Selection Logic of IEEE 802.1AX section 6.4.
 *
 * A dual-homed CE has a link to each PE, and aggregates those that lead to one system and key. A PE
 * has its own links only: it shares the system and key with its peers, differs from them in
 * `first_port`, and while it is not the DF holds its links in standby, that is, out of sync.
 *
 * After each event, send what lacp_aggregator_transmit gives until it gives no more, then ask
 * lacp_aggregator_wake when to call lacp_aggregator_advance. */
#ifndef EVPNPROBE_PROTO_LACP_AGGREGATOR_H
#define EVPNPROBE_PROTO_LACP_AGGREGATOR_H

#include "proto/lacp_port.h"

enum { LACP_MAX_LINKS = 16, LACP_NO_LINK = -1, LACP_DEFAULT_PRIORITY = 32768 };

struct lacp_config {
    struct mac_addr system;
    uint16_t system_priority;
    uint16_t key;
    uint16_t port_priority;
    uint16_t first_port; /* the links are numbered from here */
    bool passive;
    bool slow;
    int64_t wait_ns; /* before a link attaches; the standard has LACP_AGGREGATE_WAIT */
};

/* Read `links`; change nothing. */
struct lacp_aggregator {
    struct lacp_port links[LACP_MAX_LINKS];
    size_t count;
    int64_t wait_ns;
    int leader; /* the link whose partner the others must share, or LACP_NO_LINK */
    bool standby;
};

/* Active and fast, with key 1, ports from 1 and no wait. */
struct lacp_config lacp_config_for(const struct mac_addr *system);
/* At most LACP_MAX_LINKS links, which start down. */
void lacp_aggregator_init(struct lacp_aggregator *aggregator, const struct lacp_config *config,
                          size_t count);

void lacp_aggregator_set_link(struct lacp_aggregator *aggregator, size_t link, bool up,
                              int64_t now_ns);
void lacp_aggregator_set_standby(struct lacp_aggregator *aggregator, bool standby, int64_t now_ns);
/* The partner hears of it in the next LACPDU. */
void lacp_aggregator_set_key(struct lacp_aggregator *aggregator, uint16_t key);
void lacp_aggregator_receive(struct lacp_aggregator *aggregator, size_t link,
                             const struct lacp_pdu *pdu, int64_t now_ns);
void lacp_aggregator_advance(struct lacp_aggregator *aggregator, int64_t now_ns);
/* The link on which to send `pdu` now, or LACP_NO_LINK. */
int lacp_aggregator_transmit(struct lacp_aggregator *aggregator, int64_t now_ns,
                             struct lacp_pdu *pdu);
int64_t lacp_aggregator_wake(const struct lacp_aggregator *aggregator);

/* Frames that arrive on the link are accepted. */
bool lacp_aggregator_collects(const struct lacp_aggregator *aggregator, size_t link);
/* Both ends are in sync, collecting and distributing, so frames may be sent on the link. */
bool lacp_aggregator_uses(const struct lacp_aggregator *aggregator, size_t link);
/* "in use", or why not. */
const char *lacp_aggregator_status(const struct lacp_aggregator *aggregator, size_t link);

#endif
