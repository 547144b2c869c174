/* What the suite `egress` knows of the device, and how it sends probes and sees them come out. It
 * reads only the frames on the device's cables, and the routes that the device advertises. */
#ifndef EVPNPROBE_SUITES_EGRESS_FIXTURE_H
#define EVPNPROBE_SUITES_EGRESS_FIXTURE_H

#include "node/egress/scenario.h"
#include "suites/outage.h"
#include "suites/steps.h"

enum { TUNNELS_KEPT = 4 };

/* The stations on the CEs. One of CE2's sends only on the link to the device's peer. */
enum host { HOST_CE1, HOST_CE2, HOST_CE3, HOST_CE4, HOST_VIA_PEER, HOST_UNKNOWN, HOST_ALL };

struct probe {
    enum place via; /* the device's neighbor that sends it; a CE sends it bare */
    struct evpn_packet packet;
    enum host src;
    enum host dst;
    unsigned framing; /* in a tunnel */
    bool varies_flow; /* each packet hashes differently */
    const char *flaw; /* how it is wrong on purpose, or NULL */
};

/* Packets from the device that have the same tunnel and link. */
struct tunnelled {
    struct evpn_packet packet; /* without its frame */
    enum place link;
    unsigned copies;
    uint64_t frame;
};

/* Where the probes of one round came out. */
struct sighting {
    unsigned sent;
    unsigned on[PLACES]; /* copies, by the neighbor that the device sent them to */
    uint64_t frames[PLACES];
    struct tunnelled tunnels[TUNNELS_KEPT];
    size_t tunnel_count;
    uint64_t sent_frame;
    bool had_no_route; /* as an ICMP error from the device said */
};

struct round {
    struct probe probe;
    uint32_t id;
    struct sighting seen;
};

enum device_route {
    ROUTE_OWN_CE,
    ROUTE_PER_EVI,
    ROUTE_IMET,
    ROUTE_SHARED_CE,
    ROUTE_PER_ES,
    ROUTE_KINDS
};

extern const char *const egress_route_words[ROUTE_KINDS];

struct heard_route {
    bool present; /* if not, the other members are as last heard, or unset */
    struct evpn_offer offer;
    struct ip_addr next_hop;  /* BGP's; the offer of an IMET route has its tunnel's endpoint */
    bool has_other_tunnel;    /* no OPE TLV, but a tunnel TLV that may be one of another type */
    bool has_other_community; /* one that we cannot name */
    uint64_t frame;
};

/* Our latest UPDATE to the device about one route. */
struct sent_route {
    uint64_t frame;
    bool present;
    int64_t time_ns;
};

struct device_link {
    struct fixture *fixture;
    enum place place;
    struct interface *interface; /* NULL unless that place is the device's neighbor */
    struct port_listener listener;
    struct bgp_watcher bgp_watcher;
    struct sent_route routes[ROUTE_KINDS]; /* of the PE at that place */
};

struct fixture {
    struct test_run *run;
    const struct egress_config *config; /* NULL if the profile has no scenario with a device */
    const struct codepoints *codepoints;
    struct node *nodes[PLACES]; /* NULL for the device */
    struct device_link links[PLACES];
    struct heard_route routes[ROUTE_KINDS]; /* the device's, if it is a PE */
    uint64_t withdrawal_frame;              /* the device's latest, of an A-D route */
    uint64_t forwarded_frame;               /* the latest probe that came out of it */
    bool is_absent; /* a wait for the device was in vain, and it has never forwarded anything */
    bool has_forwarded;
    bool sees_link_loss; /* a PLR has sent an ICMP error that shows it */

    struct round rounds[2]; /* a probe and its control may be under way together */
    uint32_t next_id;
    uint64_t announcements;
    struct packet_tracker *tracker; /* if set, it follows the first round */
    struct stream_evidence stream;  /* of the first round */
    enum place primary;             /* the neighbor whose link the tests fail */
    enum place backup;              /* the neighbor that then gets the packets */
};

void egress_fixture_open(struct fixture *fixture, struct test_run *run);
void egress_fixture_close(struct fixture *fixture);

/* Forgets the round's probes so far. */
void egress_begin_round(struct fixture *fixture, size_t slot, struct probe probe);
void egress_send_probe(struct fixture *fixture, struct round *round);
/* A broadcast from each station, so that the PEs learn them. */
void egress_announce_hosts(struct fixture *fixture);

/* Starts to keep the link's `routes`, and `withdrawal_frame`. */
void egress_watch_routes(struct device_link *link);
/* A route that `sender` has given `receiver`, and that came from `origin` in the first place. */
struct heard_route egress_heard_route(const struct fixture *fixture, enum place receiver,
                                      enum place sender, enum place origin, enum device_route kind);
/* Brings `routes` up to date. */
void egress_refresh_routes(struct fixture *fixture);

/* The single-homed CE of a PE, and its station. */
enum place egress_own_ce(enum place pe);
enum host egress_own_host(enum place pe);
struct mac_addr egress_mac_of(enum host host);
/* The nearest PE on the ingress's side of the group. */
enum place egress_upstream_pe(const struct egress_config *config);

#endif
