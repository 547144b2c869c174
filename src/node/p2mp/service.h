/* Multipoint BFD on a node (RFC 8562, RFC 8563, RFC 9780).
 *
 * On each of its trees the node is the head, or emulates any number of tails. A head sends down the
 * tree, and keeps a report for each tail that it hears of (heads.c). Tails keep a source for each
 * head that they hear, and in it a member: one tail's session with that head (tails.c). The state
 * machines are in src/proto.
 *
 * A frame that came down a tunnel finds its tree by the group or the LSP's label. A unicast frame
 * finds its head or member by Your Discriminator. A test can cut each of the three paths between a
 * head and a tail at the node's own end. */
#ifndef EVPNPROBE_NODE_P2MP_SERVICE_H
#define EVPNPROBE_NODE_P2MP_SERVICE_H

#include "node/core/interface.h"
#include "profile/p2mp_entry.h"
#include "proto/p2mp_client.h"
#include "proto/p2mp_tail.h"

/* The three paths of RFC 8563 section 5. A node can cut them at its own end. */
enum { PATH_TREE = 1, PATH_FORWARD = 2, PATH_REVERSE = 4 };

/* The reasons to discard a frame (RFC 8562 section 5.13), as bits. */
enum {
    P2MP_OTHER_SERVICE = 1 << 0,
    P2MP_WRONG_FORM = 1 << 1,
    P2MP_MALFORMED = 1 << 2,
    P2MP_WRONG_M_BIT = 1 << 3,
    P2MP_YOUR_DISC_SET = 1 << 4,
    P2MP_INIT = 1 << 5,
    P2MP_OTHER_HEAD = 1 << 6,
};

struct p2mp_tree;

/* A head's record of one tail. */
struct p2mp_report {
    struct p2mp_tree *tree;
    struct ip_addr ip;
    struct mac_addr mac; /* where its packets come from */
    struct p2mp_client client;
    enum tail_view shown;
    unsigned cuts;
    struct timer timer;
};

/* One emulated tail's session with one head. */
struct p2mp_member {
    struct p2mp_source *source;
    size_t index;
    struct p2mp_tail tail;
    enum bfd_state shown;
    struct timer timer;
};

/* A head that our tails hear. */
struct p2mp_source {
    struct p2mp_tree *tree;
    struct ip_addr ip;
    uint32_t disc;
    struct mac_addr mac;
    int64_t stale_ns; /* when its detection time ends */
    struct p2mp_member *members;
    struct p2mp_source *next;
};

struct p2mp_tree {
    struct p2mp_service *service;
    struct p2mp_config config;
    struct interface *interface;
    const struct neighbor *next_hop;
    struct timer timer; /* the head's packets, or the tails' membership reports */
    uint64_t tx;
    uint64_t rx;
    uint64_t discarded;
    uint64_t refused; /* packets that would have needed a session beyond the limit */

    /* As head */
    struct p2mp_head head;
    bool tree_cut;
    struct timer change_timer;
    struct p2mp_report **reports; /* the profile's tails come first */
    size_t report_count;
    struct table report_by_address;
    int64_t bucket_empty_ns; /* the rate limit: when its bucket was last empty */
    uint64_t rate_limited;

    /* As tails */
    unsigned *cuts; /* for each tail */
    struct p2mp_source *sources;
    size_t source_count;
    bool awaits_head; /* takes no head until it is given one */
    bool has_been_up;
    uint64_t timeouts;
    unsigned joins_left;
    bool older_querier;
    bool has_left;
    unsigned last_objections;
    struct bfd_frame *last_rejected;
};

/* Sees what happens, and changes nothing. Any member may be NULL. */
struct p2mp_watcher {
    /* Every BFD frame that reaches the node, before any cut or discard. */
    void (*heard)(void *context, const struct p2mp_service *service, const struct bfd_frame *frame,
                  const struct timed_frame *raw);
    void (*sent)(void *context, const struct p2mp_tree *tree);
    void (*view_changed)(void *context, const struct p2mp_report *report, enum tail_view before);
    void (*member_changed)(void *context, const struct p2mp_member *member);
    /* The first time that a limit on sessions turns a packet away. */
    void (*limit_reached)(void *context, const struct p2mp_tree *tree, const char *message);
    void *context;
};

/* The only places where a fault can get in. Any member may be NULL. */
struct p2mp_seams {
    /* Before the session is picked. The tree is NULL for a unicast packet that names none of ours.
     */
    void (*on_receive)(struct p2mp_service *service, struct p2mp_tree *tree,
                       struct bfd_frame *frame);
    /* Returns false to lose the frame. */
    bool (*on_send)(struct p2mp_tree *tree, struct bfd_frame *frame);
    /* Returns what to use for a waiting time. */
    int64_t (*on_wait)(const void *context, enum p2mp_wait wait, int64_t drawn_ns,
                       int64_t nominal_ns);
    /* Before the tree is freed. */
    void (*on_stop)(const void *tree);
    const void *context;
};

struct p2mp_options {
    unsigned waived; /* objections that do not discard a frame */
    struct p2mp_watcher watcher;
    struct p2mp_seams seams;
};

struct p2mp_service {
    struct loop *loop;
    const struct codepoints *codepoints;
    struct p2mp_options options;
    struct p2mp_timing timing;
    struct p2mp_tree *trees;
    size_t count;
    struct table heads_by_disc;
    struct table members_by_disc;
};

/* The wanted discriminator if it is free and not 0, otherwise a random free one. */
uint32_t p2mp_service_pick_disc(struct p2mp_service *service, uint32_t wanted);

/* Takes the timers and the poll interval from that configuration. True if they changed. */
bool p2mp_tree_retime(struct p2mp_tree *tree, const struct p2mp_config *wanted);
/* Whether a frame came down this tree's tunnel: its group, or its LSP. */
bool p2mp_tree_tunnels(const struct p2mp_tree *tree, const struct bfd_frame *frame);
/* Whether a frame with an IP header is a unicast packet for this address of ours. Routing may put
 * it under a label, and a PE may send it as any EVPN BFD packet (RFC 5884 section 7). */
bool p2mp_is_addressed_to(const struct bfd_frame *frame, const struct ip_addr *address);
/* The reasons for the tree's head or tails to discard a frame. */
unsigned p2mp_tree_objections(const struct p2mp_tree *tree, const struct bfd_frame *frame);
/* Sends a frame exactly as it is. */
void p2mp_tree_inject(struct p2mp_tree *tree, const struct bfd_frame *frame);
/* A unicast frame to UDP port 4784 (RFC 9780 section 5). */
void p2mp_tree_unicast(const struct p2mp_tree *tree, const struct ip_addr *src,
                       const struct ip_addr *dst, const struct mac_addr *mac,
                       struct bfd_frame *frame);

#endif
