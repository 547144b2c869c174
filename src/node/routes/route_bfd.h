/* BFD that follows BGP (EVPN BFD sections 4 to 6, RFC 9026).
 *
 * A route of ours that carries a discriminator is an offer. A received route answers it if it has a
 * discriminator too, and the same route target, encapsulation and kind of traffic. One session runs
 * for each offer and remote PE, for as long as any such route is there. */
#ifndef EVPNPROBE_NODE_ROUTES_ROUTE_BFD_H
#define EVPNPROBE_NODE_ROUTES_ROUTE_BFD_H

#include "node/bfd/service.h"
#include "node/bgp/speaker.h"

struct route_bfd;

/* What a received route says of BFD. */
struct learnt_route {
    bool usable;
    bool is_enabled;  /* BFD is not turned off on this node */
    bool has_session; /* from before this change */
    struct ip_addr pe;
    uint32_t discriminator;
    uint32_t service; /* label or VNI */
};

/* The only places where a fault can get in. */
struct route_bfd_seams {
    /* Between reading a change and acting on it. Returns false to overlook it; may be NULL. */
    bool (*on_learn)(const struct bgp_change *change, struct learnt_route *learnt);
};

enum route_bfd_event { ROUTE_BFD_STARTED, ROUTE_BFD_CHANGED, ROUTE_BFD_ENDED };

struct route_bfd_watcher {
    /* The endpoint's path names the PE. This may advertise and withdraw routes. */
    void (*changed)(void *context, const struct bfd_endpoint *endpoint, enum route_bfd_event event,
                    enum bfd_state before);
    void *context;
    struct route_bfd_watcher *next;
};

struct route_bfd_counts {
    size_t sessions;
    size_t up;
    /* Were Up and are not, other than by the peer's AdminDown: what appendix A's threshold counts.
     */
    size_t failed;
    uint64_t unreachable; /* routes whose PE no port leads to */
};

void route_bfd_watch(struct route_bfd *self, struct route_bfd_watcher *watcher);
void route_bfd_unwatch(struct route_bfd *self, const struct route_bfd_watcher *watcher);

/* Puts attribute 38 on a per-EVI A-D, MAC/IP or IMET route that is about to be advertised, and from
 * now on answers the routes that match it. `step` is added to the config's discriminator, if it
 * gives one. The config must last. */
void route_bfd_offer(struct route_bfd *self, const struct route_bfd_config *config, uint32_t step,
                     const struct bgp_route *route, struct bgp_attributes *attributes);
/* While disabled, no session runs. */
void route_bfd_enable(struct route_bfd *self, bool enabled);

enum pe_liveness { PE_UNWATCHED, PE_DOWN, PE_UP };

/* Up if any session to the PE for that traffic is. Data waits while it is Down (section 4). */
enum pe_liveness route_bfd_liveness(const struct route_bfd *self, const struct ip_addr *pe,
                                    enum traffic traffic);
struct route_bfd_counts route_bfd_counts(const struct route_bfd *self);
/* Steps through the sessions, starting from NULL. */
struct bfd_endpoint *route_bfd_next(const struct route_bfd *self, const struct bfd_endpoint *after);

#endif
