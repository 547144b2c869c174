/* A node's part in EVPN egress protection (draft-wang-bess-evpn-egress-protection, RFC 8679). A PE
 * is an ordinary one (node/evpn/evpn.h) whose routes and tunnels pass through here.
 *
 *   egress_routes.c  adds to a PE's routes, and mirrors its peer's services
 *   egress_arrival.c finds what a packet from the core asks for
 *   egress_pe.c      sends, delivers, filters and bypasses
 *   egress_plr.c     the point of local repair
 *   egress_stitch.c  the anycast stitching PE
 *
 * Read the structs freely, and change them through the functions. */
#ifndef EVPNPROBE_NODE_EGRESS_EGRESS_H
#define EVPNPROBE_NODE_EGRESS_EGRESS_H

#include "node/egress/packet.h"
#include "node/evpn/evpn.h"

struct egress;

enum service_kind {
    SERVICE_UNICAST,
    SERVICE_FLOOD,
    SERVICE_CROSS_CONNECT,
    SERVICE_VLAN_CROSS_CONNECT
};

/* A SID or label of the peer that we answer for. */
struct mirror {
    struct egress_offer offer;
    enum service_kind kind;
    size_t routes;
};

/* What a packet from the core asks of a PE. */
struct arrival {
    enum service_kind kind;
    bool mirrored; /* it names the peer: by the protector address, a mirrored SID or a context label
                    */
    bool by_bypass; /* it came through the bypass tunnel */
    uint32_t split_horizon;
};

enum egress_action {
    EGRESS_SENT,
    EGRESS_DELIVERED,
    EGRESS_PROTECTED,
    EGRESS_BYPASSED,
    EGRESS_NDF_BIAS,
    EGRESS_TRANSIT,
    EGRESS_REROUTED,
    EGRESS_STITCHED,
    EGRESS_DROP_BYPASS_BUM,
    EGRESS_DROP_SQUELCHED,
    EGRESS_DROP_NO_BACKUP,
    EGRESS_DROP_UNKNOWN,
    EGRESS_DROP_NO_NEXT_HOP,
    EGRESS_ACTIONS
};

struct egress_words {
    const char *name;    /* for programs */
    const char *comment; /* for people */
};

extern const struct egress_words egress_actions[EGRESS_ACTIONS];

/* A PLR's way to a locator or an update source. */
struct repair_route {
    struct egress *egress;
    struct ip_prefix prefix;
    uint32_t label;
    bool is_locator;
    struct adjacency *primary;
    struct adjacency *backup; /* may be NULL */
    bool primary_is_alive;

    bool on_backup;
    uint64_t repairs;
    struct timer timer;
};

enum { MOST_REPAIR_ROUTES = 2 * PE_PLACES };

/* Why a packet is sent. */
enum egress_errand { ERRAND_REMOTE, ERRAND_PEER, ERRAND_BYPASS, ERRAND_TRANSIT };

/* The only places where a fault can get in, beside those of the PE. Any member may be NULL. */
struct egress_seams {
    /* Before the offer is encoded, on a route of our own or a stitched one. False keeps it back. */
    bool (*on_offer)(const struct egress *egress, const struct bgp_route *route,
                     struct egress_offer *offer);
    /* Between reading an offer and acting on it. False discards the route. */
    bool (*on_learn)(const struct egress *egress, const struct bgp_route *route,
                     struct egress_offer *offer);
    bool (*on_mirror)(const struct egress_offer *offer, bool mirrors);
    /* Before a packet is looked up, and between that and the decision. False drops it. */
    void (*on_packet)(const struct egress *egress, struct egress_packet *packet);
    bool (*on_arrival)(const struct egress *egress, const struct evpn_frame *frame,
                       struct arrival *arrival);
    /* After the bypass-BUM filter: returns what holds instead. */
    bool (*on_filter)(const struct attachment *attachment, const struct arrival *arrival,
                      bool passes);
    /* Returns how many copies leave. */
    unsigned (*on_send)(const struct egress *egress, enum egress_errand errand,
                        struct egress_packet *packet);
    /* A PLR's: before a route is installed; and the delay until it follows its primary. */
    void (*on_route)(struct repair_route *route);
    int64_t (*on_change)(const struct repair_route *route, int64_t delay_ns);
};

struct egress {
    struct node *node;
    struct loop *loop;
    const struct egress_config *config;
    const struct codepoints *codepoints;
    enum place place;
    struct egress_seams seams;
    struct adjacency *hops[PLACES]; /* to its neighbors in the core */
    uint64_t counts[EGRESS_ACTIONS];

    /* A PE's. */
    struct ip_addr bypass_to; /* from the peer's OPE TLV; unset while there is no bypass tunnel */
    size_t peer_routes;
    struct prefix_table mirrors; /* of struct mirror; a label is keyed with its context */
    struct prefix_table remotes; /* the far ends of VXLAN tunnels, each with its number of routes */
    bool is_connected;           /* to the segment's CE */
    int64_t link_changed_ns;
    const struct egress_packet *packet; /* being forwarded, if it came from the core */
    struct arrival arrival;
    struct circuit_watch circuit_watch;
    uint8_t ope_bytes[32];
    uint8_t sid_bytes[64];

    /* A PLR's. */
    struct repair_route routes[MOST_REPAIR_ROUTES];
    size_t route_count;
    struct link_watch link_watches[PE_PLACES];
    struct bfd_watcher bfd_watcher;

    /* A stitching PE's. */
    struct table stitched; /* by route */
    struct table swaps;    /* by context and label */
    struct bgp_watcher bgp_watcher;
};

/* Before the node's EVPN, which takes egress_detours. NULL for a CE. */
struct egress *egress_create(struct node *node, struct loop *loop,
                             const struct codepoints *codepoints, const struct egress_seams *seams);
struct evpn_detours egress_detours(struct egress *egress);
/* Once the node's other protocols have started. */
void egress_start(struct egress *egress);
void egress_destroy(struct egress *egress);
/* True if the frame was a packet of the core, or one for a PLR to route. */
bool egress_hear(struct egress *egress, struct interface *interface, const struct timed_frame *raw);
/* What a PE offers for unicast, by End.DT2M or the BUM label, or by a cross-connect. */
struct egress_offer egress_own_offer(const struct egress *egress, enum service_kind kind);

/* The PE that a packet names, or PLACES. Before a stitching PE, only its context label tells. */
enum place egress_addressee(const struct egress_config *config, const struct egress_packet *packet);

/* For the parts. */

/* One thing that a node did with a customer's frame. */
struct egress_step {
    enum egress_action action;
    const struct egress_packet *came; /* either may be NULL */
    const struct egress_packet *sent;
    bool is_flood;
    bool is_return; /* the frame goes back where it came from */
};

/* Counts it, and tells the account of a test packet. */
void egress_note(struct egress *egress, const uint8_t *bytes, size_t size, struct egress_step step);
/* To the PLR. Notes the action, or the drop. */
void egress_send(struct egress *egress, enum egress_errand errand, struct egress_packet packet,
                 struct egress_step step);

bool egress_describe(void *egress, struct evpn_advert *advert);
bool egress_read_path(void *egress, const struct ip_addr *next_hop,
                      const struct bgp_attributes *attributes, struct evpn_path *path);
void egress_path_changed(void *egress, const struct evpn_path *path, bool present);
bool egress_is_from_peer(const struct egress *egress, const struct egress_offer *offer);
struct ip_prefix egress_label_key(uint32_t context_label, uint32_t label);

/* False if the PE has no such tunnel, SID or label. */
bool egress_look_up(const struct egress *egress, const struct egress_packet *packet,
                    struct arrival *arrival);
void egress_pe_start(struct egress *egress);
void egress_pe_hear(struct egress *egress, struct egress_packet *packet);
void egress_plr_start(struct egress *egress);
bool egress_plr_hear(struct egress *egress, struct interface *interface,
                     const struct timed_frame *raw);
void egress_stitch_start(struct egress *egress);
void egress_stitch_stop(struct egress *egress);
void egress_stitch_hear(struct egress *egress, const struct egress_packet *packet);

#endif
