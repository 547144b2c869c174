/* What the suite `bgp` has seen of the device. Tests send on one BGP session. A second session, the
 * receiver, shows what the device reflects. */
#ifndef EVPNPROBE_SUITES_BGP_FIXTURE_H
#define EVPNPROBE_SUITES_BGP_FIXTURE_H

#include "suites/steps.h"

enum { UNKNOWN_ROUTE_TYPE = 200 };
enum route_slot { UNDER_TEST, CONTROL, ROUTE_SLOTS };

/* The latest that the receiver heard of a route. */
struct reflected {
    struct bgp_route route;
    bool present;
    uint64_t frame;
    struct ip_addr next_hop;
    size_t size;
    uint8_t attributes[BGP_MAX_MESSAGE]; /* as they came, malformed or not */
};

/* The device's BFD packets, other than AdminDown, with one Your Discriminator. */
struct disc_use {
    uint32_t discriminator;
    uint64_t frame; /* of the latest; 0 before the first */
    int64_t time_ns;
    struct bfd_frame latest;
};

struct fixture {
    struct test_run *run;
    struct node *node;
    struct bgp_neighbor *session;
    struct bgp_neighbor *receiver; /* may be NULL */
    struct bgp_watcher session_watcher;
    struct bgp_watcher receiver_watcher;
    bool unreachable; /* no session could be had, so no further test waits for one */

    uint64_t sent_frame; /* of our latest message, other than a KEEPALIVE */
    int64_t sent_ns;     /* of our latest, of any type */
    uint64_t our_open_frame;
    uint64_t open_frame;
    uint64_t heard_frame;
    uint64_t notification_frame;
    uint64_t keepalives;

    bool advertises_bfd;          /* on a route of its own */
    bool advertises_p2p;          /* and in the mode that we know */
    struct ip_addr device_pe;     /* the next hop of that route */
    struct ip_addr device_source; /* in that attribute */
    struct ip_addr stranger;      /* another address that named a discriminator of ours */
    uint64_t bfd_frames;
    bool has_used_disc;
    bool ignores_bfd; /* no attribute 38 has started a session, not even a valid one */
    struct disc_use disc_use;
    struct reflected reflections[ROUTE_SLOTS];
    uint64_t unknown_route_frame; /* in which the receiver got a route of UNKNOWN_ROUTE_TYPE */
    unsigned serial;
};

/* Leaves `session` NULL if no node has BGP with the device. */
void bgp_fixture_open(struct fixture *fixture, struct test_run *run);
void bgp_fixture_close(struct fixture *fixture);
/* Counts the BFD packets that reach the receiver too. There must be one. */
void bgp_fixture_watch_receiver(struct fixture *fixture, bool on);
bool bgp_is_evpn_with_device(const struct bgp_neighbor *neighbor);
bool bgp_fixture_is_device(const struct fixture *fixture, const struct ip_addr *ip);

#endif
