/* The multipoint trees in a capture: what each head did, and what it could know of its tails. */
#ifndef EVPNPROBE_ANALYSIS_TREE_HISTORY_H
#define EVPNPROBE_ANALYSIS_TREE_HISTORY_H

#include "analysis/bfd_flow.h"
#include "judge/p2mp_observer.h"
#include "proto/p2mp_client.h"

/* A ring of tails, so that a head's packet costs nothing for the tails that it does not affect. */
struct tail_link {
    struct tail_link *previous;
    struct tail_link *next;
};

struct tail_history {
    struct tail_link link; /* first, so that it points to the tail */
    struct ip_addr ip;
    uint32_t label; /* names a tail that reports without IP */
    struct p2mp_client client;
    uint64_t unanswered_frame; /* the Poll that it has yet to answer */
    uint64_t answers;
    uint64_t notifications;
    uint64_t finals; /* from the head */
    uint64_t unicast_polls;
};

struct tree_event {
    enum { TREE_HEAD_STATE, TREE_HEAD_INTERVAL, TREE_HEAD_QUIET, TREE_TAIL_VIEW } kind;
    uint64_t frame;
    int64_t time_ns;
    const struct tail_history *tail;
    unsigned to; /* a state, or a tail_view */
    uint8_t diag;
    int64_t length_ns; /* the new interval, or the silence; NEVER if that lasts to the end */
};

struct tree_history {
    enum encap encap;
    const char *form; /* of an MPLS tree that is not the draft's */
    struct ip_addr head;
    struct ip_addr group;
    uint32_t service; /* VNI, or last label */
    struct p2mp_stream stream;
    struct bfd_control last;
    struct bfd_control last_up;
    struct moment seen;
    uint64_t packets;
    enum p2mp_mode mode; /* the most that its packets show */
    uint64_t gaps;
    int64_t shortest_ns;
    int64_t longest_ns;

    struct tail_history **tails;
    size_t tail_count;
    struct table tail_by_name;
    struct tail_link answered; /* the tails that are up, and owe no answer */
    struct tail_link awaited;  /* those that do, the earliest Poll first */
    struct tree_event *events;
    size_t event_count;
    uint64_t events_dropped;
};

struct tree_histories {
    struct tree_history **trees;
    size_t count;
    size_t finished; /* the first so many, which no table lists */
    size_t tail_count;
    struct table by_name;
    struct table by_disc; /* one tree for each head and discriminator */
};

/* False if the frame is neither a head's nor between a known head and a tail. */
bool tree_histories_take(struct tree_histories *trees, struct verdicts *verdicts,
                         const struct codepoints *codepoints, const struct bfd_frame *frame,
                         const struct moment *now);
void tree_histories_finish(struct tree_histories *trees, const struct moment *end);
void tree_histories_clear(struct tree_histories *trees);

#endif
