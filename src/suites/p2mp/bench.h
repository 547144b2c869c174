/* What the suite knows of the device on each tree: only what has been seen on the wire. */
#ifndef EVPNPROBE_SUITES_P2MP_BENCH_H
#define EVPNPROBE_SUITES_P2MP_BENCH_H

#include "judge/p2mp_observer.h"
#include "suites/trial.h"

/* One packet from the device. */
struct tree_sighting {
    uint64_t frame;
    int64_t time_ns;
    bool on_tree;
    uint16_t channel; /* a unicast packet's UDP port, or without IP its ACH type */
    struct ip_addr dst;
    bool dst_is_inferred; /* from the discriminator, as the packet has no tail's address */
    struct bfd_control bfd;
};

/* The device's part in one tree: its head if we are the tails, and else its first tail. */
struct tree_peer {
    struct p2mp_tree *tree;
    bool heard;
    uint64_t sent_frame; /* our latest packet of any kind */

    /* As head */
    struct bfd_path path;
    struct p2mp_stream stream;
    struct ip_addr source;
    struct ip_addr other_head; /* one that shares the tree with the device */
    bool has_been_up;
    bool tracks_first_tail; /* it has sent that one a unicast packet */
    struct tree_sighting last;

    /* As tail */
    uint32_t disc;
    bool answers_polls;
    bool answers_unicast;
    bool notifies;
    int64_t round_trip_ns; /* 0 if not measured */
};

struct p2mp_bench {
    struct campaign *campaign;
    struct tree_peer *peers;
    size_t peer_count;

    /* Every packet of one peer, for the test that is running. */
    const struct tree_peer *logged;
    struct tree_sighting *log;
    size_t log_count;
};

struct p2mp_bench *p2mp_bench_open(struct campaign *campaign);
void p2mp_bench_close(struct p2mp_bench *bench);
/* Starts an empty log; the peer may be NULL. */
void p2mp_bench_log(struct p2mp_bench *bench, const struct tree_peer *peer);
/* Waits for the device's heads, and finds out what each of its tails responds to. */
void p2mp_bench_survey(struct p2mp_bench *bench);

static inline bool tree_peer_is_head(const struct tree_peer *peer)
{
    return peer->tree->config.role == P2MP_TAIL;
}

/* Whether it has shown that it takes part in the tree. A silent tail cannot. */
bool tree_peer_is_present(const struct tree_peer *peer);
/* Why not. The caller frees it. */
char *tree_peer_diagnose(const struct tree_peer *peer);

#endif
