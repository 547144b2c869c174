/* What route_bfd.c, which reads routes, and route_bfd_session.c, which runs sessions, share. */
#ifndef EVPNPROBE_NODE_ROUTES_ROUTE_BFD_PARTS_H
#define EVPNPROBE_NODE_ROUTES_ROUTE_BFD_PARTS_H

#include "node/core/node.h"

struct bfd_offer {
    const struct route_bfd_config *config;
    enum encap encap;
    enum traffic traffic;
    uint32_t service;
    uint32_t discriminator;
    struct bfd_offer *next;
};

/* A received route that keeps a session running. The first of a session's gives its settings. */
struct backing {
    struct learnt_route learnt;
    struct learnt_session *session;
    struct backing *previous;
    struct backing *next;
};

struct learnt_session {
    struct bfd_endpoint endpoint; /* first, so that each is found from the other */
    struct bfd_config config;
    struct route_bfd *owner;
    const struct bfd_offer *offer;
    struct pe_tally *tally;
    struct backing *routes;
    bool leaving;
    bool counted_up;
    bool counted_failed;
    struct timer farewell;
    struct learnt_session *previous;
    struct learnt_session *next;
};

struct route_bfd {
    struct node *node;
    struct loop *loop;
    struct route_bfd_seams seams;
    bool disabled;
    struct bgp_watcher bgp_watcher;
    struct bfd_watcher bfd_watcher;
    struct route_bfd_watcher *watchers;
    struct bfd_offer *offers;
    struct table offers_by_target;
    struct table backings; /* by the address of the route's entry */
    struct learnt_session *sessions;
    struct table sessions_by_pe;
    struct table tallies;
    struct route_bfd_counts counts;
    size_t leaving;
    unsigned started;
    struct bgp_rib_mark *unreviewed; /* one for each neighbor */
    struct timer review_timer;
};

/* The offer's session to the PE, which has yet to start if it is new. NULL if there is no way
 * there. */
struct learnt_session *learnt_session_get(struct route_bfd *self, const struct bfd_offer *offer,
                                          const struct ip_addr *pe);
/* After a change to its routes: starts, restarts or ends the session. */
void learnt_session_settle(struct learnt_session *session);
void learnt_sessions_init(struct route_bfd *self);
void learnt_sessions_clear(struct route_bfd *self);

#endif
