/* One end of a BFD session on a node: the machine, its timer, and the frames that it sends. */
#ifndef EVPNPROBE_NODE_BFD_ENDPOINT_H
#define EVPNPROBE_NODE_BFD_ENDPOINT_H

#include "node/core/interface.h"

enum { LARGEST_BFD_FRAME = 200 };

/* The reasons to discard a received BFD frame. A frame gets the
 * whole set, so that a tester can overlook some and still explain them all. */
enum bfd_objection {
#define REASON(name, counter) OBJECT_##name,
#include "node/bfd/objections.def"
#undef REASON
    OBJECTION_COUNT
};

#define OBJECTION(name) (UINT64_C(1) << OBJECT_##name)

/* The set must not be empty. */
static inline enum bfd_objection bfd_first_objection(uint64_t objections)
{
    return (enum bfd_objection)__builtin_ctzll(objections);
}
/* A short name for counters. */
const char *bfd_objection_name(enum bfd_objection objection);

/* A frame that was objected to, kept to explain a session that is not Up. */
struct bfd_reject {
    uint64_t objections;
    struct bfd_frame frame;
};

/* What every packet touches comes first, in as few cache lines as it takes. */
struct bfd_endpoint {
    struct timer timer;
    struct bfd_service *service;
    const struct bfd_config *config;
    const struct bfd_watcher *watcher;
    struct interface *interface;
    const struct neighbor *next_hop;
    struct bfd_session *session;
    const struct bfd_status *status;
    struct bfd_removal *removal; /* NULL unless it has left the configuration */
    enum bfd_state reported_state;
    uint32_t last_remote_disc; /* outlives a timeout */
    bool learnt;               /* from a route, and so not among the profile's sessions */
    bool muted;                /* the machine runs, but its packets are not sent */
    bool has_been_up : 1;
    bool has_failed : 1; /* it fell from Up, and no end has shut it since (RFC 5882 section 4.2) */
    bool is_looped : 1;  /* its own frames came back, and no peer has been heard since */
    bool heard;
    bool echoed; /* the peer's last packet had our discriminator */
    struct ip_addr peer_source;

    /* The last frame, sent again as it is until the BFD packet changes. */
    bool is_reusable; /* it has no sequence number, and passed through no seam */
    uint8_t built_size;
    struct bfd_control built;
    uint8_t built_bytes[LARGEST_BFD_FRAME];

    struct neighbor_watch watch;
    struct bfd_reject *reject;
};

/* By a Poll Sequence, if the session is Up. */
void bfd_endpoint_retime(struct bfd_endpoint *endpoint, const struct bfd_timers *timers);
/* Runs the machine and sets its timer. Call after anything that was done to `session`. */
void bfd_endpoint_update(struct bfd_endpoint *endpoint);

/* The conforming frame for a packet, with its authentication section attached but not signed. */
void bfd_endpoint_frame(const struct bfd_endpoint *endpoint, const struct bfd_control *packet,
                        struct bfd_frame *frame);
/* The same for the packet that it sent last, without Poll and Final. */
void bfd_endpoint_repeat(const struct bfd_endpoint *endpoint, struct bfd_frame *frame);
/* Whether the packet says the same as the one that it sent last. */
bool bfd_endpoint_has_sent(const struct bfd_endpoint *endpoint, const struct bfd_control *packet);
/* Signs the frame if it has that section, which uses up a sequence number. */
void bfd_endpoint_sign(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                       const struct bfd_key *key);
/* Sends a frame exactly as it is, muted or not. */
void bfd_endpoint_inject(struct bfd_endpoint *endpoint, const struct bfd_frame *frame);
/* "bfd[0] (vxlan VNI 100, 192.0.2.1 to 192.0.2.2)" */
struct text bfd_endpoint_text(const struct bfd_endpoint *endpoint);

#endif
