/* EVPN egress protection (draft-wang-bess-evpn-egress-protection, RFC 8679).
 *
 * The routers of a scenario are ordinary nodes. A PE is an EVPN PE whose configuration gives it a
 * backup path, and a PLR is a router whose static routes have backups. What they need beyond that
 * is here, and all of it works by writing entries into the forwarding table:
 *
 *   context.c   a PE's context table: the addresses, labels and SIDs that it answers for its peer
 *   plr.c       the point of local repair, which moves routes to their backups and back
 *   stitch.c    the anycast stitching PE
 *   egress.c    counts what the router does, and tells the accounts of test flows
 *   scenario.c  finds the links and tunnels between the places of a scenario, for tests */
#ifndef EVPNPROBE_NODE_EGRESS_EGRESS_H
#define EVPNPROBE_NODE_EGRESS_EGRESS_H

#include "base/prefix_table.h"
#include "node/bfd/service.h"
#include "node/evpn/evpn.h"
#include "profile/egress_config.h"
#include "profile/route.h"

struct egress;

/* A SID or label of the peer that we answer for. */
struct mirror {
    struct evpn_offer offer;
    struct evpn_service service;
    size_t routes;
};

struct egress_words {
    const char *name;    /* for programs */
    const char *comment; /* for people */
};

extern const struct egress_words egress_actions[EVPN_ACTIONS];

/* A PLR's route to a locator or an update source. */
struct repair_route {
    struct egress *egress;
    struct static_route_config config;
    bool primary_is_alive;
    bool on_backup;
    uint64_t repairs;
    struct timer timer;
};

/* The only places where a fault can get in, beside those of the PE. Any member may be NULL. */
struct egress_seams {
    /* A PE's: whether it mirrors a service of its peer; and a label stack before its lookup. */
    bool (*on_mirror)(const struct evpn_offer *offer, bool mirrors);
    void (*on_labels)(const struct egress *egress, struct mpls_stack *labels);
    /* A PE's: whether its update source is an End SID; and how long its routes outlast its link. */
    bool (*source_is_sid)(void);
    int64_t (*withdraw_time)(void);
    /* A stitching PE's: a route before it is passed on. False keeps it back. */
    bool (*on_stitch)(const struct node *node, const struct bgp_route *route,
                      struct evpn_offer *offer);
    /* A stitching PE's or a PLR's: a packet before it is passed on. False drops it. */
    bool (*on_transit)(const struct egress *egress, struct evpn_packet *packet);
    /* A PLR's: a route before it is installed; and the delay until it follows its primary. */
    void (*on_route)(struct repair_route *route);
    int64_t (*on_change)(const struct repair_route *route, int64_t delay_ns);
};

struct egress {
    struct node *node;
    const struct egress_config *config;
    enum place place;
    struct egress_seams seams;
    uint64_t counts[EVPN_ACTIONS];

    /* A PE's. */
    struct ip_addr bypass_to; /* from the peer's OPE TLV; unset while there is no bypass tunnel */
    size_t peer_routes;
    struct prefix_table mirrors; /* of struct mirror; a label is keyed with its context */
    struct prefix_table remotes; /* the far ends of VXLAN tunnels, each with its number of routes */
    bool is_connected;           /* to the segment's CE */
    int64_t link_changed_ns;
    int64_t backup_learnt_ns; /* when the peer's per-EVI route last came */
    struct circuit_watch circuit_watch;

    /* A PLR's. */
    struct repair_route *routes; /* one for each static route */
    size_t route_count;
    struct link_watch *link_watches;
    struct bfd_watcher bfd_watcher;

    /* A stitching PE's. */
    struct table stitched; /* by route */
    struct bgp_watcher bgp_watcher;
};

/* For the files of this folder. */

void egress_count(void *context, const struct evpn_step *step);
/* False for BFD, and for any frame that is no customer's in a tunnel. */
bool egress_read_packet(const struct egress *egress, const struct reception *reception,
                        struct evpn_packet *packet);
/* Pops this label, and marks the packet. */
void egress_pop_label(const struct egress *egress, uint32_t label, unsigned marks);
void egress_context_start(struct egress *egress);
void egress_plr_start(struct egress *egress);
void egress_stitch_start(struct egress *egress);
void egress_stitch_stop(struct egress *egress);

#endif
