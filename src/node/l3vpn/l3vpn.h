/* An SRv6 L3VPN PE (RFC 9252), with the Reroute SIDs of "SRv6 L3VPN Fast Reroute".
 *
 * A VRF's route has the PE's own site, the paths that other PEs offer, or both. While the site's
 * link is up, packets go to the CE. When it is down they take the best path as a backup, to that
 * PE's Reroute SID if it has one; and those that came to our own Reroute SID are dropped. */
#ifndef EVPNPROBE_NODE_L3VPN_L3VPN_H
#define EVPNPROBE_NODE_L3VPN_L3VPN_H

#include "base/prefix_table.h"
#include "node/bgp/speaker.h"
#include "node/core/forwarder.h"
#include "profile/l3vpn_config.h"
#include "wire/bgp_prefix_sid.h"

struct l3vpn_pe;

/* The link to a CE. Its sites share it, so one change repairs them all. */
struct ce_link {
    struct l3vpn_pe *pe;
    struct vrf *vrf; /* NULL for a port that has no site */
    bool link_down;
    int64_t changed_ns;
    bool known_down; /* to forwarding, which may lag */
    bool withdrawn;
    struct link_watch watch;
    struct timer notice_timer;
    struct timer withdraw_timer;
};

struct site {
    const struct site_config *config;
    struct ce_link *ce_link;
    const struct neighbor *ce; /* NULL for a site that ends in the PE */
    struct vpn_route *route;
};

struct vpn_path {
    struct vpn_route *route;
    const void *origin; /* a BGP entry, or a site in the profile */
    struct sid_pair sids;
    uint32_t preference;
    struct vpn_path *next;
};

struct vpn_route {
    struct vrf *vrf;
    struct ip_prefix prefix;
    struct site *site;      /* may be NULL */
    struct vpn_path *paths; /* best first */
};

struct vrf {
    const struct vrf_config *config;
    struct prefix_table routes; /* of struct vpn_route */
};

struct local_sid {
    struct ip_addr address;
    uint16_t behavior; /* the base one */
    bool is_reroute;
    struct site *site; /* End.DT uses only its VRF */
    uint64_t packets;
};

/* What a PE did with a packet. */
enum l3vpn_action {
    L3VPN_TO_CE,
    L3VPN_TO_PE,
    L3VPN_TO_BACKUP,
    L3VPN_DROP_REROUTED, /* it came to a Reroute SID, and the CE's link is down */
    L3VPN_DROP_NO_BACKUP,
    L3VPN_DROP_NO_ROUTE,
    L3VPN_DROP_HOP_LIMIT,
    L3VPN_DROP_UNKNOWN_SID,
    L3VPN_DROP_SEGMENTS_LEFT,
    L3VPN_DROP_UPPER_LAYER,
    L3VPN_ACTION_COUNT,
};

struct l3vpn_step {
    const struct l3vpn_pe *pe;
    enum l3vpn_action action;
    const struct ip_packet *packet; /* the customer's, as it came; NULL if there is none */
    struct ip_addr came_to;         /* a SID; unset for a packet from a CE */
    struct ip_addr sent_to;         /* a SID or a CE, if any */
    const struct site *site;        /* that it was for, if any */
};

struct l3vpn_watcher {
    void (*stepped)(void *context, const struct l3vpn_step *step);
    void *context;
};

/* The SIDs of a route as BGP carries them. */
struct sid_offer {
    struct srv6_service service;
    uint32_t label_field;
};

/* A packet that is about to be encapsulated. */
struct l3vpn_tunnelling {
    const struct vpn_path *path;
    bool is_backup;
    struct ip_addr sid;
    uint8_t inner_ttl;
};

/* The only places where a fault can get in. Any member may be NULL. */
struct l3vpn_seams {
    /* Between reading the outer headers and reading what they carry. */
    void (*on_read)(struct srv6_header *header, struct cursor payload);
    /* Between finding a SID and running its behavior, on copies. False drops the packet. */
    bool (*on_receive)(const struct l3vpn_pe *pe, struct srv6_header *header,
                       struct local_sid *sid);
    /* Returns how many copies leave. */
    unsigned (*on_tunnel)(struct l3vpn_tunnelling *tunnelling);
    void (*on_advertise)(const struct l3vpn_pe *pe, struct sid_offer *offer);
    /* After that, before the site's route is advertised or withdrawn. */
    void (*on_route)(struct l3vpn_pe *pe, const struct site *site, struct sid_offer *offer);
    /* Before a received route's SIDs are chosen; `before` is unset unless it replaces a path. */
    void (*on_import)(const struct l3vpn_pe *pe, struct sid_offer *offer,
                      const struct sid_pair *before);
    /* How long forwarding takes to follow a link; may be NEVER. */
    int64_t (*notice_time)(bool link_down);
    /* How long a site's routes outlast its link; either may be NEVER. */
    int64_t (*withdraw_time)(int64_t configured_ns);
    const void *context;
};

struct l3vpn_pe {
    struct node *node;
    const char *name;
    const struct l3vpn_config *config;
    const struct codepoints *codepoints;
    struct loop *loop;
    struct interface *interfaces;
    struct bgp_speaker *bgp; /* may be NULL */
    struct l3vpn_seams seams;
    struct l3vpn_watcher watcher;
    struct vrf *vrfs;
    struct site *sites;
    struct ce_link *ce_links; /* one for each port, then one for the sites that have none */
    size_t ce_link_count;
    struct prefix_table sids; /* of struct local_sid */
    struct table paths;       /* by origin */
    struct table vrfs_by_target;
    struct bgp_watcher bgp_watcher;
    struct fib_watcher fib_watcher;
    uint64_t counts[L3VPN_ACTION_COUNT];
    uint64_t routes_ineligible; /* received without a valid and reachable SID */
};

/* Listeners: for a CE's packet, for one to a SID (with its struct local_sid), and for one to any
 * other address of the locator. */
bool l3vpn_receive_from_ce(void *context, struct reception *reception);
bool l3vpn_receive_at_sid(void *sid, struct reception *reception);
bool l3vpn_receive_in_locator(void *pe, struct reception *reception);
/* "to_ce", "drop_rerouted", ... */
const char *l3vpn_action_name(enum l3vpn_action action);

/* Replaces the paths of that origin in every VRF with one of the targets; with none, removes them.
 */
void l3vpn_set_paths(struct l3vpn_pe *pe, const struct vpn_path *path,
                     const struct ip_prefix *prefix, struct bgp_communities targets);

#endif
