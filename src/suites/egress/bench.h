/* What the suite `egress` knows of the device, and how it sends probes and sees them come out. It
 * reads only the frames on the device's cables, and the routes that the device advertises. */
#ifndef EVPNPROBE_SUITES_EGRESS_BENCH_H
#define EVPNPROBE_SUITES_EGRESS_BENCH_H

#include "proto/packet_tracker.h"
#include "suites/trial.h"

enum { TUNNELS_KEPT = 4 };

/* The stations on the CEs. One of CE2's speaks only on the link to the device's peer. */
enum host { HOST_CE1, HOST_CE2, HOST_CE3, HOST_CE4, HOST_VIA_PEER, HOST_UNKNOWN, HOST_ALL };

struct probe {
    enum place via; /* the device's neighbor that sends it; a CE sends it bare */
    struct egress_packet packet;
    enum host src;
    enum host dst;
    bool keeps_tag;
    bool varies_flow; /* each packet hashes differently */
};

/* Packets from the device that have the same tunnel and link. */
struct tunnelled {
    struct egress_packet packet; /* without its frame */
    enum place link;
    unsigned copies;
    uint64_t frame;
};

/* What became of some probes of one kind. */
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

enum route_sort {
    ROUTE_OWN_CE,
    ROUTE_PER_EVI,
    ROUTE_IMET,
    ROUTE_SHARED_CE,
    ROUTE_PER_ES,
    ROUTE_SORTS
};

struct heard_route {
    bool present; /* otherwise the rest is as it last was, or unset */
    struct egress_offer offer;
    struct ip_addr next_hop;  /* BGP's; the offer of an IMET route has its tunnel's endpoint */
    bool has_other_tunnel;    /* a Tunnel Encapsulation attribute without an OPE TLV */
    bool has_other_community; /* one that we cannot name */
    uint64_t frame;
};

struct egress_ear {
    struct egress_bench *bench;
    enum place place;
    struct interface *interface; /* NULL unless that place is the device's neighbor */
    struct port_listener listener;
};

struct egress_bench {
    struct campaign *campaign;
    const struct egress_config *config;
    const struct codepoints *codepoints;
    struct node *nodes[PLACES]; /* NULL for the device */
    struct egress_ear ears[PLACES];
    struct heard_route routes[ROUTE_SORTS]; /* the device's, if it is a PE */
    char absence[DETAIL_SIZE];              /* set if it has never forwarded anything */
    bool has_forwarded;
    bool sees_link_loss; /* a PLR has shown it */

    struct round rounds[2]; /* a probe and its control may be under way together */
    uint32_t next_id;
    /* If set, it hears of the first round. Packets arrive on these two links. */
    struct packet_tracker *tracker;
    enum place primary;
    enum place backup;
};

struct egress_bench *egress_bench_open(struct campaign *campaign);
void egress_bench_close(struct egress_bench *bench);

/* Forgets the round's probes so far. */
struct round *round_begin(struct egress_bench *bench, size_t slot, struct probe probe);
void round_send(struct egress_bench *bench, struct round *round);
/* A broadcast from each station, so that the PEs learn them. */
void hosts_announce(struct egress_bench *bench);

/* A route that `sender` has given `witness`, and that came from `origin` in the first place. */
struct heard_route route_heard(const struct egress_bench *bench, enum place witness,
                               enum place sender, enum place origin, enum route_sort sort);
/* Brings `routes` up to date. */
void routes_refresh(struct egress_bench *bench);
/* A session with the device that is not Established, or NULL. */
const struct bgp_neighbor *session_down(const struct egress_bench *bench);

/* The single-homed CE of a PE, and its station. */
enum place own_ce(enum place pe);
enum host own_host(enum place pe);
/* The nearest PE on the ingress's side of the group. */
enum place upstream_pe(const struct egress_config *config);

#endif
