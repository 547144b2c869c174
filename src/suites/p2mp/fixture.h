/* What the suite knows of the device on each tree: only what has been seen on the wire. */
#ifndef EVPNPROBE_SUITES_P2MP_FIXTURE_H
#define EVPNPROBE_SUITES_P2MP_FIXTURE_H

#include "judge/p2mp_observer.h"
#include "suites/bfd_log.h"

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
    bool tracks_first_tail; /* the head has sent our first tail a unicast packet */
    struct bfd_sighting last;

    /* As tail */
    uint32_t disc;
    bool answers_polls;
    bool answers_unicast;
    bool notifies;
    int64_t last_final_ns;
    int64_t final_spacing_ns; /* its Desired Min TX, which bounds any limit on its Finals */
    int64_t round_trip_ns;    /* 0 if not measured */
};

struct fixture {
    struct test_run *run;
    struct tree_peer *peers, *peers_end;

    struct bfd_log log;
};

void p2mp_fixture_open(struct fixture *fixture, struct test_run *run);
void p2mp_fixture_close(struct fixture *fixture);

/* Waits for the device's heads, and finds out what each of its tails responds to. */
void p2mp_fixture_discover(struct fixture *fixture);

static inline bool tree_peer_is_head(const struct tree_peer *peer)
{
    return peer->tree->config.role == P2MP_TAIL;
}

static inline bool tree_peer_is_active_tail(const struct tree_peer *peer)
{
    return !tree_peer_is_head(peer) && !peer->tree->config.silent;
}

/* Whether the device has shown that it takes part in the tree. A silent tail cannot. */
bool tree_peer_is_present(const struct tree_peer *peer);
/* Why the device is not present. The caller frees the text. */
char *tree_peer_diagnose(const struct tree_peer *peer);

#endif
