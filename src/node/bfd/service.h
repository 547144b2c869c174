/* Point-to-point BFD on a node, over UDP, VXLAN or MPLS.
 *
 * The service has an endpoint for each session. An endpoint joins a state machine of
 * proto/bfd_session.h to a timer, a next hop and its last frame, which it sends again as it is
 * until the BFD packet changes. Sessions come from the profile, or are learnt from BGP routes by
 * node/routes, which then owns their memory.
 *
 * A received frame finds its endpoint by Your Discriminator, or else by its addresses and its VNI
 * or label. It then gets all its objections, the reasons to discard it, at once. A router discards
 * on any. The tester waives some, so that a faulty device's session stays Up while the rules judge
 * its frames. Rejected and stray frames are kept, to explain a session that does not come Up. Our
 * own frames, which a loop has brought back, are dropped before anybody sees them. */
#ifndef EVPNPROBE_NODE_BFD_SERVICE_H
#define EVPNPROBE_NODE_BFD_SERVICE_H

#include "base/duration.h"
#include "base/random.h"
#include "node/bfd/endpoint.h"

/* A session that has ended says AdminDown for this long (RFC 5880 section 6.8.16). */
#define BFD_ADMIN_DOWN_TIME (3 * SECOND)

/* Sees what happens, and changes nothing. Any member may be NULL. */
struct bfd_watcher {
    /* A frame that belongs to the endpoint, whether or not it is then discarded. */
    void (*received)(void *context, struct bfd_endpoint *endpoint, const struct bfd_frame *frame,
                     const struct timed_frame *raw, uint64_t objections);
    void (*sent)(void *context, struct bfd_endpoint *endpoint, const struct bfd_control *packet);
    void (*state_changed)(void *context, struct bfd_endpoint *endpoint, enum bfd_state before);
    void *context;
};

/* The only places where a fault can get in. Any member may be NULL. */
struct bfd_seams {
    /* Between the discard rules and the machine. Any objection that it leaves discards the frame.
     */
    void (*on_receive)(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                       uint64_t *objections);
    /* Between the machine and the signing. Returns false to lose the packet. */
    bool (*on_send)(struct bfd_endpoint *endpoint, struct bfd_frame *frame, struct bfd_key *key);
    unsigned (*jitter)(const struct bfd_status *status);
    /* Before the endpoint is freed. */
    void (*on_stop)(const void *endpoint);
    const void *context;
};

struct bfd_options {
    uint64_t waived; /* objections that do not discard a frame */
    bool always_active;
    struct bfd_watcher watcher;
    struct bfd_seams seams;
    /* Sees every BFD frame for the node, with or without a session. May be NULL. */
    void (*overhear)(void *context, const struct bfd_frame *frame);
    void *overhear_context;
};

struct bfd_counters {
    uint64_t up;
    uint64_t timeouts;
    uint64_t tx;
    uint64_t rx;
    uint64_t unmatched;
    uint64_t discards[OBJECTION_COUNT];
};

enum { STRAYS_KEPT = 16 };

struct bfd_service {
    struct loop *loop;
    const struct node *node;
    const struct codepoints *codepoints;
    struct bfd_options options;
    struct random random;
    struct bfd_endpoint *endpoints; /* those that it started with */
    size_t count;
    struct bfd_endpoint **added; /* by changes of the configuration */
    size_t added_count;
    struct bfd_endpoint **current; /* one for each session that the configuration has now */
    size_t current_count;
    int64_t next_turn_ns;
    struct table by_discriminator;
    struct table by_path;
    struct table learnt;
    bool has_looped;
    int64_t last_loop_ns; /* when a frame last came back to a session without a peer */
    struct bfd_counters counters;
    struct bfd_frame strays[STRAYS_KEPT]; /* recent frames that belonged to no session */
    size_t stray_count;
};

/* `interfaces` matches the node's ports. The sessions start when the loop next runs. */
struct bfd_service *bfd_service_create(struct loop *loop, const struct node_config *node,
                                       struct interface *interfaces,
                                       const struct codepoints *codepoints,
                                       const struct bfd_options *options, uint64_t seed);
void bfd_service_destroy(struct bfd_service *service);

uint32_t bfd_service_unused_disc(struct bfd_service *service);
/* Forgets all state, as a reboot would, and starts again with this discriminator. */
void bfd_service_restart(struct bfd_endpoint *endpoint, uint32_t local_disc);

/* Starts a session that was learnt from a route. All that is passed stays the caller's. Learnt
 * sessions may share their local discriminator, and only their own watcher hears of them. */
void bfd_service_add_learnt(struct bfd_service *service, struct bfd_endpoint *endpoint,
                            const struct bfd_config *config, struct interface *interface,
                            const struct bfd_watcher *watcher);
void bfd_service_remove_learnt(struct bfd_endpoint *endpoint);

struct bfd_change_counts {
    size_t added;
    size_t removed;
    size_t retimed;
};

/* Makes these the service's sessions. One that differs from a running session only in its name or
 * timers takes that over, undisturbed. A source port of 0 means any, and is filled in. The new
 * configurations must last; the earlier ones are needed no longer. On the real clock it steps the
 * loop, so no callback may call it. */
struct bfd_change_counts bfd_service_change(struct bfd_service *service,
                                            struct interface *interfaces,
                                            struct bfd_config *configs, size_t count);

/* Whether a session could go from one to the other without starting again. */
bool bfd_entries_agree(const struct bfd_entry *a, const struct bfd_entry *b);

#endif
