/* What the suite `bgp` has seen of the device. Tests send on one BGP session. A second session, the
 * receiver, shows what the device reflects. */
#ifndef EVPNPROBE_SUITES_BGP_FIXTURE_H
#define EVPNPROBE_SUITES_BGP_FIXTURE_H

#include "suites/steps.h"

enum { UNKNOWN_ROUTE_TYPE = 200 };

/* The forms of the routes in samples.h. Those up to SHAPE_PREFIX go over SRv6 too. */
enum sample_shape {
    SHAPE_MAC,
    SHAPE_MAC_IP,
    SHAPE_PER_EVI,
    SHAPE_IMET,
    SHAPE_PREFIX,
    SHAPE_PER_ES,
    SHAPE_SEGMENT,
    SHAPE_PREFIX_BY_GATEWAY,
    SHAPE_PREFIX_BY_ESI,
    SAMPLE_SHAPES
};
/* Of MPLS and VXLAN, the one that the profile uses comes first. */
enum sample_plane { OWN_PLANE, OTHER_PLANE, SRV6_PLANE };
enum sample_fate { SAMPLE_UNTRIED, SAMPLE_PASSED_ON, SAMPLE_HELD_BACK, SAMPLE_RESETS };

/* Each slot holds one route that the receiver is watched for. */
enum { UNDER_TEST, CONTROL, FIRST_SAMPLE };
#define SAMPLE_SLOT(plane, shape) (FIRST_SAMPLE + (size_t)(plane)*SAMPLE_SHAPES + (shape))
enum { ROUTE_SLOTS = SAMPLE_SLOT(SRV6_PLANE, SHAPE_PREFIX + 1) };

/* The latest that the receiver heard of a route. */
struct reflected {
    struct bgp_route route; /* as we sent it */
    bool has_own_rd;        /* so the RD and the type are enough to know it by */
    uint64_t sent_frame;
    struct bgp_route heard;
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
    struct attempt *attempt; /* the latest */
    struct node *node;
    struct bgp_neighbor *session;
    struct bgp_neighbor *receiver; /* may be NULL */
    struct bgp_watcher session_watcher;
    struct bgp_watcher receiver_watcher;
    bool unreachable; /* no session could be had, so no further test waits for one */
    bool receiver_unreachable;

    uint64_t sent_frame;      /* of our latest message, other than a KEEPALIVE */
    int64_t sent_ns;          /* of our latest, of any type */
    const char *spoiled_open; /* how a test has made our OPEN wrong, or NULL */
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
    uint64_t bfd_route_frame;     /* in which that route came */
    uint64_t bfd_frame;           /* the latest BFD packet that we heard; 0 before the first */
    bool has_used_disc;
    bool ignores_bfd; /* no attribute 38 has started a session, not even a valid one */
    struct disc_use disc_use;
    struct reflected reflections[ROUTE_SLOTS];
    enum sample_fate fates[ROUTE_SLOTS];
    uint64_t unknown_route_frame; /* in which the receiver got a route of UNKNOWN_ROUTE_TYPE */
    unsigned serial;
};

/* Leaves `session` NULL if no node has BGP with the device. */
void bgp_fixture_open(struct fixture *fixture, struct test_run *run);
void bgp_fixture_restart(struct fixture *fixture);
void bgp_fixture_close(struct fixture *fixture);
/* Counts the BFD packets that reach the receiver too. There must be one. */
void bgp_fixture_watch_receiver(struct fixture *fixture, bool on);
bool bgp_is_evpn_with_device(const struct bgp_neighbor *neighbor);
bool bgp_fixture_is_device(const struct fixture *fixture, const struct ip_addr *ip);

#endif
