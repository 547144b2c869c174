/* A node as an EVPN PE (RFC 7432, RFC 8365, RFC 9252, RFC 9786). It bridges VLANs between its
 * circuits and tunnels to other PEs, and really forwards each frame.
 *
 * Each instance puts its VNI, labels or SIDs into the forwarding table, and advertises them. Each
 * received route becomes a path. A frame's destination MAC picks a path, and the forwarding table
 * gives the first hop to that path's PE. A PE that has a peer for egress protection also has a
 * backup path: the peer's, for a frame that cannot reach their CE.
 *
 *   paths.c    turns received routes into paths, and picks among them
 *   routes.c   advertises our own
 *   macs.c     learns MACs on circuits
 *   segment.c  holds each segment's election, and opens or blocks its circuit
 *   forward.c  decides where a frame goes
 *   tunnel.c   puts it into a tunnel and takes it out
 *
 * Read the structs freely, and change them through the functions. */
#ifndef EVPNPROBE_NODE_EVPN_EVPN_H
#define EVPNPROBE_NODE_EVPN_EVPN_H

#include "base/random.h"
#include "node/core/circuit.h"
#include "node/evpn/packet.h"
#include "node/routes/route_bfd.h"
#include "profile/evpn_config.h"

struct evpn;
struct evpn_segment;

/* An instance on a circuit, on a segment, or on both. */
struct attachment {
    struct evpn_instance *instance;
    struct circuit *circuit;      /* NULL on a segment that has no port */
    struct evpn_segment *segment; /* NULL if single-homed */
    enum df_role role;            /* DF if single-homed */
    struct local_mac *macs;
    struct attachment *next; /* of the instance */
    struct attachment *next_on_segment;
};

/* What a VNI, label or SID stands for: the context of its entry in the forwarding table. */
struct evpn_service {
    struct evpn_instance *instance;
    enum service_kind kind;
    struct sid_structure structure;
};

/* The marks that entries of the forwarding table can put on a packet for a service. */
enum {
    EVPN_MARK_END = 1,       /* its SID was behind an End SID of ours */
    EVPN_MARK_BYPASS = 2,    /* it came through the bypass tunnel */
    EVPN_MARK_MIRRORED = 4,  /* it names a service of the peer */
    EVPN_MARK_PEERS_LSP = 8, /* its transport label is the peer's */
};

struct evpn_instance {
    struct evpn *evpn;
    const struct instance_config *config;
    struct attachment *attachments;
    struct evpn_service services[SERVICE_KINDS];
    unsigned framing; /* that it sends and expects; a test may try another */
    uint32_t ethernet_tag;
    uint64_t last_sent_out; /* in the evidence, its latest packet to a PE that is not emulated */
};

struct local_mac {
    struct mac_addr mac;
    struct attachment *attachment;
    uint32_t sequence; /* of its moves (RFC 7432 section 15) */
    struct local_mac *next;
    struct local_mac **link;
};

/* What a segment runs with: the profile's values, unless a seam has changed them. */
struct segment_settings {
    struct segment_config config;
    struct lacp_config lacp;   /* unused without LACP */
    struct ip_addr originator; /* of its ES route */
};

struct evpn_segment {
    struct evpn *evpn;
    const struct segment_config *config;
    struct circuit *circuit; /* may be NULL */
    struct attachment *attachments;
    struct df_machine machine;
    bool per_port;     /* the election in force is in Port Mode */
    enum df_role role; /* the port's; in an election per tag, the best of its tags' */
    bool standby;
    bool shut;
    bool unblocked;
    const char *down_reason; /* NULL while it is up */
    uint64_t elections;

    /* The segment's own. */
    struct segment_settings settings;
    bool roles_stale;
    int64_t grace_until_ns; /* for a link that was held down to come back */
    struct circuit_watch circuit_watch;
    struct timer timer;
};

/* What one received route means for one instance, or for a segment. */
struct evpn_path {
    struct bgp_route route;
    struct evpn_instance *instance; /* NULL for ES and per-ES routes */
    struct ip_addr pe;              /* the next hop; behind a stitching PE, the originator */
    bool leads_out;                 /* that PE is not emulated */
    struct evpn_offer tunnel;
    uint32_t sequence; /* MAC/IP */
    bool has_flags;    /* A-D: it has L2-Attr */
    uint16_t flags;
    bool single_active;    /* per-ES */
    uint32_t esi_label;    /* per-ES; 0 for none */
    struct df_offer offer; /* ES */
    int64_t carving_ns;    /* ES: on the loop's clock, or DF_NO_CARVING_TIME */
};

/* What a packet from the core asks of a PE. All zero for a frame from a CE. */
struct evpn_arrival {
    enum service_kind kind;
    bool mirrored;          /* it names the peer: by its address, its SID or its context label */
    bool by_bypass;         /* it came through the bypass tunnel */
    uint32_t split_horizon; /* the ESI label or Arg.FE2, or 0 */
};

/* A customer's frame inside the PE. */
struct evpn_frame {
    struct evpn_instance *instance;
    struct ethernet_header link; /* without the instance's VLAN tag */
    const uint8_t *payload;
    size_t payload_size;
    uint64_t hash;
    struct attachment *from;          /* set if it came from a CE, */
    const struct evpn_packet *packet; /* and this if it came through a tunnel */
    struct evpn_arrival arrival;
};

enum evpn_drop {
    DROP_NO_INSTANCE,
    DROP_BLOCKED,
    DROP_NOT_DF,
    DROP_SPLIT_HORIZON,
    DROP_NO_LINK,
    DROP_NO_NEXT_HOP,
    DROP_BFD_DOWN,
    DROP_TOO_LONG,
    DROP_LOOPED,
    EVPN_DROPS
};
extern const char *const evpn_drop_words[];

struct evpn_counters {
    uint64_t from_access;
    uint64_t to_access;
    uint64_t from_core;
    uint64_t to_core;
    uint64_t drops[EVPN_DROPS];
};

/* A route of ours on its way to the speaker. */
struct evpn_advert {
    struct bgp_route route;
    struct bgp_attributes attributes;
    struct bgp_community *communities;
    size_t community_count;
    const struct evpn_instance *instance; /* either may be NULL */
    const struct evpn_segment *segment;
};

/* Why a PE sends a packet to another: as to any PE, as to its peer, or as the backup of a link. */
enum evpn_purpose { PURPOSE_REMOTE, PURPOSE_PEER, PURPOSE_BYPASS };

enum direction_to_ce { FROM_CE, TO_CE, FLOOD_TO_CE };

/* The only places where a fault can get in. Any member may be NULL. */
struct evpn_seams {
    bool need_protection; /* they hold only on a PE that supports egress protection */
    /* Before a segment starts. */
    void (*on_settings)(const struct evpn *evpn, struct segment_settings *settings);
    /* Each returns what an instance starts with. */
    uint32_t (*on_ethernet_tag)(const struct evpn_instance *instance, uint32_t tag);
    unsigned (*on_framing)(const struct evpn_instance *instance, unsigned framing);
    /* Between reading a route and acting on it. */
    void (*on_learn)(const struct evpn *evpn, struct evpn_path *path);
    /* Returns false to overlook a withdrawal. */
    bool (*on_withdrawal)(struct evpn *evpn, const struct bgp_route *route);
    void (*on_advertise)(struct evpn_advert *advert);
    /* The context is the segment. */
    void (*on_election)(void *context, const struct df_ballot *ballot, struct df_result *result);
    /* False keeps a preference that was borrowed under Don't Preempt. The context is the segment.
     */
    bool (*on_preference_due)(void *context);
    /* Each returns what holds instead: before the election's machine, and after it. */
    bool (*on_link)(const struct evpn_segment *segment, bool up);
    bool (*on_standby)(const struct evpn_segment *segment, bool standby);
    bool (*on_gate)(const struct attachment *attachment, enum direction_to_ce direction, bool open);
    /* Before our offer is put on a route, and after another PE's is read from one. False leaves the
     * route out. */
    bool (*on_offer)(const struct node *node, const struct bgp_route *route,
                     struct evpn_offer *offer);
    bool (*on_import)(const struct node *node, const struct bgp_route *route,
                      struct evpn_offer *offer);
    /* Between the tunnel and the forwarding decision. False drops the frame. */
    bool (*on_arrival)(struct evpn_frame *frame);
    /* False drops a frame that would be flooded. */
    bool (*on_flood)(const struct evpn_frame *frame);
    /* After the filter for the peer's BUM: returns what holds instead. */
    bool (*on_filter)(const struct attachment *attachment, const struct evpn_arrival *arrival,
                      bool passes);
    /* Returns how many copies leave. */
    unsigned (*on_send)(const struct evpn *evpn, enum evpn_purpose purpose,
                        struct evpn_packet *packet);
};

/* For a protocol above EVPN. It sees what happens, and has no say in it. */
struct evpn_observer {
    void (*path_changed)(void *context, const struct evpn_path *path, bool present);
    void (*stepped)(void *context, const struct evpn_step *step);
    void *context;
};

struct evpn_watcher {
    /* The segment went up or down, or the election's state, members or roles changed. */
    void (*segment_changed)(void *context, const struct evpn_segment *segment);
    void *context;
};

struct evpn {
    struct node *node;
    struct loop *loop;
    const struct evpn_config *config;
    const struct codepoints *codepoints;
    struct ip_addr address;
    struct evpn_instance *instances;
    struct evpn_segment *segments;
    struct evpn_counters counters;
    struct evpn_seams seams;
    struct evpn_observer observer;
    struct evpn_watcher watcher;

    struct table instances_by_target;
    struct table attachments_by_vlan;
    struct table segments_by_esi;
    struct table segments_by_label;
    struct table paths_by_route;
    struct table paths_by_use;
    struct table local_macs;
    struct fib_watcher fib_watcher;
    struct bgp_watcher bgp_watcher;
    struct route_bfd_watcher bfd_watcher;
};

/* Each may return NULL. */
struct evpn_segment *evpn_find_segment(const struct evpn *evpn, const struct esi *esi);
struct evpn_instance *evpn_find_instance(const struct evpn *evpn,
                                         const struct bgp_community *target);

static inline uint64_t evpn_hash(const void *bytes, size_t size, uint64_t salt)
{
    for (size_t i = 0; i < size; i++)
        salt = (salt ^ ((const uint8_t *)bytes)[i]) * UINT64_C(0x100000001b3);
    return mix_bits(salt);
}

/* Segments */

void evpn_segment_start(struct evpn_segment *segment);
/* Takes the PE off the segment, or puts it back. The link stays up, in standby. */
void evpn_segment_shut(struct evpn_segment *segment, bool shut);
/* Keeps it up for this long, though its link has just gone. */
void evpn_segment_linger(struct evpn_segment *segment, int64_t duration_ns);
/* For tests: lets frames from the CE in whatever the role, as a PE may for a moment in a failover.
 * A PE that is also shut floods them as it would a single-homed CE's. */
void evpn_segment_unblock(struct evpn_segment *segment, bool unblocked);
/* A new algorithm, preference or capabilities. */
void evpn_segment_offer(struct evpn_segment *segment, const struct df_offer *offer);
/* Looks again at its links, its node and BFD, from the loop. */
void evpn_segment_review(struct evpn_segment *segment);
/* Under AC-DF, marks the PEs that lack an A-D route for the ballot's tag (RFC 8584 section 4). */
void evpn_segment_mark_ac_down(const struct evpn_segment *segment, struct df_ballot *ballot);
/* A PE's A-D route has changed, which counts under AC-DF. */
void evpn_segment_recount(struct evpn_segment *segment);
/* A PE's ES route has changed. `path` is NULL if it has none any more. */
void evpn_segment_hear(struct evpn_segment *segment, const struct ip_addr *pe,
                       const struct evpn_path *path);
bool attachment_is_open(const struct attachment *attachment, enum direction_to_ce direction);

/* Our routes */

void evpn_advertise_instance(struct evpn_instance *instance);
/* Each advertises or withdraws, as the state now is. */
void evpn_advertise_segment(struct evpn_segment *segment);
void evpn_advertise_mac(const struct local_mac *mac, bool present);
/* Adds the Encapsulation community of the segment's ES route, if that needs one. */
void evpn_segment_add_encapsulation(const struct evpn_segment *segment,
                                    struct bgp_community *communities, size_t *count);
/* The DF Election community of an offer that is present, and the offer in a route's communities. */
struct bgp_community df_offer_community(const struct df_offer *offer);
struct df_offer df_offer_in(struct bgp_communities communities);

/* MACs on our circuits */

struct local_mac *evpn_find_mac(const struct evpn_instance *instance, const struct mac_addr *mac);
void evpn_learn_mac(struct attachment *attachment, const struct mac_addr *mac);
/* Of two claims to a MAC, the later one wins, and then the lower address (RFC 7432 section 15). */
bool evpn_claim_wins(uint32_t sequence, const struct ip_addr *pe, uint32_t other_sequence,
                     const struct ip_addr *other_pe);
/* Gives a MAC up if the path shows that it has moved away. */
void evpn_yield_mac(const struct evpn_path *path);
void evpn_flush_macs(struct attachment *attachment);

/* Other PEs' routes */

void evpn_route_changed(void *evpn, const struct bgp_change *change);

/* Steps through the paths of a type, with *position starting at 0. `name` is the MAC of MAC/IP
 * routes, the ESI of ES and A-D routes, and NULL for IMET. Per-ES and ES routes have no instance.
 */
const struct evpn_path *evpn_next_path(const struct evpn *evpn,
                                       const struct evpn_instance *instance,
                                       enum evpn_route_type type, const void *name,
                                       size_t *position);
/* The route that tells where a MAC is now, or NULL. */
const struct evpn_path *evpn_locate(const struct evpn_instance *instance,
                                    const struct mac_addr *mac);
/* The path for a flow to that MAC: by aliasing, or by the P and B bits. NULL if none can be used.
 */
const struct evpn_path *evpn_resolve(const struct evpn_path *location, uint64_t hash);
/* That PE's per-ES route for the segment, one with an ESI label if there is any; or NULL. */
const struct evpn_path *evpn_find_member(const struct evpn *evpn, const struct esi *esi,
                                         const struct ip_addr *pe);
/* Whether the PE with that ES route has its per-ES route, and a per-EVI route for the instance if
 * one is given. */
bool evpn_has_ad_routes(const struct evpn_segment *segment, const struct ip_addr *originator,
                        const struct evpn_instance *instance);

/* Whether the next hop is that of our peer for egress protection. */
bool evpn_is_from_peer(const struct evpn *evpn, const struct evpn_offer *offer);
/* The peer's path to the attachment's segment, or NULL. */
const struct evpn_path *evpn_backup_path(const struct attachment *attachment);

/* Forwarding */

/* A circuit's bridge. */
void evpn_receive_from_ce(void *evpn, struct circuit *circuit, const struct packet *packet);
void evpn_forward(const struct evpn_frame *frame);
/* Sets `link`, `payload` and `hash`. False unless the layer is a whole Ethernet frame. */
bool evpn_frame_read(const struct layer *link, struct evpn_frame *frame);
void evpn_frame_pop_vlan(struct evpn_frame *frame);
/* With the instance's VLAN tag, or without. Returns the size, or 0 if it is too long. */
size_t evpn_frame_write(const struct evpn_frame *frame, bool tagged,
                        uint8_t bytes[LARGEST_FORWARDED_FRAME]);
/* Tells the observer. */
void evpn_report(const struct evpn_frame *frame, enum evpn_action action, bool is_flood);

/* Tunnels */

/* How routes name one way of carrying frames. */
struct encapsulation {
    bool labels_are_vnis;
    uint16_t tunnel_type; /* for the Encapsulation community; 0 to send none */
};
extern const struct encapsulation encapsulations[EVPN_ENCAPS];

struct evpn_offer evpn_own_offer(const struct evpn_instance *instance, enum service_kind kind);
/* Puts the instance's services into the forwarding table. */
void evpn_open_tunnels(struct evpn_instance *instance);
/* The listener of those entries. Its context is a struct evpn_service. */
bool evpn_receive(void *service, struct reception *reception);
/* Starts ARP or ND for the first hop of an instance's path. */
void evpn_resolve_next_hop(const struct evpn_path *path);

struct evpn_sending {
    bool is_flood;
    bool is_backup;
    uint32_t esi_label;             /* 0 unless split horizon needs one */
    const struct evpn_offer *offer; /* for another service than the path's; may be NULL */
};
void evpn_tunnel_send(const struct evpn_frame *frame, const struct evpn_path *path,
                      struct evpn_sending sending);

static inline uint64_t evpn_vlan_key(const struct circuit *circuit, uint16_t vlan)
{
    return (uint64_t)(uintptr_t)circuit << 12 | vlan;
}

#endif
