/* What only the files of this folder use. route_bfd.c reads routes, and route_bfd_session.c runs
 * sessions. */
#ifndef EVPNPROBE_NODE_ROUTES_INTERNAL_H
#define EVPNPROBE_NODE_ROUTES_INTERNAL_H

#include <sys/queue.h>

#include "node/core/node.h"
#include "node/routes/route_bfd.h"

struct bfd_offer {
    const struct route_bfd_config *config;
    struct route_bfd_config *retracted; /* its own copy, once no route makes the offer */
    enum encap encap;
    enum traffic traffic;
    uint32_t service;
    uint32_t discriminator;
    struct bfd_offer *next;
};

/* A received route that keeps a session running. The first of a session's gives its settings. */
struct session_route {
    struct learnt_route learnt;
    struct learnt_session *session;
    LIST_ENTRY(session_route) link;
};

struct learnt_session {
    struct bfd_endpoint endpoint; /* first, so that each is found from the other */
    struct bfd_config config;
    struct route_bfd *owner;
    const struct bfd_offer *offer;
    struct pe_sessions *pe;
    LIST_HEAD(, session_route) routes;
    bool leaving;
    bool counted_up;
    bool counted_failed;
    struct timer removal_timer;
    LIST_ENTRY(learnt_session) link;
};

struct route_bfd {
    struct node *node;
    struct loop *loop;
    struct route_bfd_seams seams;
    bool disabled;
    struct bgp_watcher bgp_watcher;
    struct route_bfd_watcher *watchers;
    struct bfd_offer *offers;
    struct table offers_by_target;
    struct table routes_by_entry; /* by the address of the route's entry */
    LIST_HEAD(, learnt_session) sessions;
    struct table sessions_by_pe;
    struct table pes;
    struct route_bfd_counts counts;
    unsigned started;
    struct bgp_rib_mark *unreviewed; /* one for each neighbor */
    size_t mark_count;               /* of those that are in their tables */
    struct timer review_timer;
};

/* The offer's session to the PE, which has yet to start if it is new. NULL if there is no way
 * there. */
struct learnt_session *learnt_session_get(struct route_bfd *self, const struct bfd_offer *offer,
                                          const struct ip_addr *pe);
/* After a change to its routes: starts, restarts or ends the session. */
void learnt_session_update(struct learnt_session *session);
/* Gives each session the timers of its offer. Returns for how many they changed. */
size_t learnt_sessions_retime(struct route_bfd *self);
/* Whether a session that has ended is still telling its peer so. */
bool learnt_sessions_are_leaving(const struct route_bfd *self);
void learnt_sessions_clear(struct route_bfd *self);

/* Hands the offers of the running routes over to the wanted routes that make them too, and retracts
 * the others. Returns how many sessions got new timers. */
size_t route_bfd_replace_offers(struct route_bfd *self, const struct bgp_config *running,
                                const struct bgp_config *wanted);

#endif
