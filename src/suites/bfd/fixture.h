/* What the BFD suite knows of the device: for each session, what has been seen on the wire. */
#ifndef EVPNPROBE_SUITES_BFD_FIXTURE_H
#define EVPNPROBE_SUITES_BFD_FIXTURE_H

#include "judge/bfd_observer.h"
#include "suites/bfd_log.h"

/* The device's end of one session. */
struct peer {
    struct bfd_endpoint *endpoint;
    struct bfd_stream stream;
    struct bfd_sighting last;
    struct bfd_sighting last_up;
    struct bfd_timers usual; /* its timers when Up and settled */
    int64_t slow_ns;         /* its longest interval when not Up */
    int64_t reaction_ns;     /* how long it is given to act on a packet */
    int64_t hold_ns;         /* at least as long as it held the session Down, at the start */
    int64_t up_since_ns;
    int64_t settling_ns; /* how long it took from Up to those timers, at the start */
    uint64_t frames;     /* including those too broken for the log */
    uint64_t falls;      /* times that either end left Up */
    uint64_t last_sent_frame;
    int64_t last_sent_ns;
    struct bfd_control last_sent;
    int64_t steady_since_ns; /* since when our state and Required Min RX are unchanged */
    int64_t last_poll_ns;    /* ours */
    bool came_up;
    unsigned failed_starts; /* in a row */
};

struct fixture {
    struct test_run *run;
    struct bfd_observer observer;
    struct peer *peers, *peers_end;
    size_t peer_count;
    struct table peer_of_endpoint;
    struct table discs_sent;
    struct bfd_log log;
};

void bfd_fixture_open(struct fixture *fixture, struct test_run *run);
void bfd_fixture_close(struct fixture *fixture);
/* Waits for the sessions to come Up, then takes one of each entry Down and Up again. That shows the
 * observer every state, and shows how fast the device reacts. */
void bfd_fixture_discover(struct fixture *fixture);

bool bfd_peer_is_up(const struct peer *peer);
/* Whether tests can still be run on the session. */
bool bfd_peer_is_usable(const struct peer *peer);

#endif
