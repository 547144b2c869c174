/* The steps that multipoint tests are written in. Those named `tail_` are for a device that is a
 * tail: its state shows only in its answer to a Poll, and in its notifications. */
#ifndef EVPNPROBE_SUITES_P2MP_STEPS_H
#define EVPNPROBE_SUITES_P2MP_STEPS_H

#include "node/p2mp/heads.h"
#include "suites/gaps.h"
#include "suites/p2mp/fixture.h"

struct tester {
    struct attempt *attempt;
    struct fixture *fixture;
    struct tree_peer *peer;
    struct p2mp_tree *tree;
    const struct p2mp_config *config;
    struct p2mp_head *head; /* ours, if the device is a tail */
    const struct test_config *settings;

    struct bfd_sighting seen; /* the last packet that a step waited for */
    int64_t stimulus_ns;
    uint64_t stimulus_frame;
    bool loss_forgiven;
    const char *flaw; /* while set, why the device should discard what `tree_provoke` sends */
};

/* What a test needs of a tree, as bits. */
enum {
#define NEED(name, words, condition) name##_BIT,
#include "suites/p2mp/needs.def"
#undef NEED
};

enum {
#define NEED(name, words, condition) name = 1 << name##_BIT,
#include "suites/p2mp/needs.def"
#undef NEED
    ACTIVE_TAIL = AS_TAIL | REPORTING,
    POLLED_TAIL = ACTIVE_TAIL | ANSWERING,
};

struct tester tree_tester(struct attempt *attempt, struct fixture *fixture, struct tree_peer *peer);
void tree_tester_end(struct tester *t);
/* Repairs every cut, and gives our side its profile's settings again. */
void tree_restore(struct tree_peer *peer);

enum {
    SEEN_REGULAR = 1, /* on the tree, without the P bit */
    SEEN_TREE_POLL = 2,
    SEEN_FINAL = 4, /* this and the rest are unicast */
    SEEN_NOT_UP_POLL = 8,
    SEEN_NOT_UP_PLAIN = 16,
    SEEN_UP_POLL = 32,
    SEEN_UP_PLAIN = 64,
    SEEN_NOT_UP = SEEN_NOT_UP_POLL | SEEN_NOT_UP_PLAIN,
    SEEN_ON_TREE = SEEN_REGULAR | SEEN_TREE_POLL,
    SEEN_POLL = SEEN_NOT_UP_POLL | SEEN_UP_POLL,
    SEEN_PLAIN = SEEN_NOT_UP_PLAIN | SEEN_UP_PLAIN,
};

/* The next packet of those kinds goes to `t->seen`; false if none comes in time. */
bool tree_sees(struct tester *t, unsigned kinds, int64_t within_ns);
/* Waits until no Final has come for that long, so that a late one is not taken for an answer. */
void tree_drain_finals(struct tester *t, int64_t quiet_ns);
/* Sends a frame as it is. Earlier sightings no longer count. */
void tree_provoke(struct tester *t, const struct bfd_frame *frame);
/* The gaps between the next packets of those kinds. */
struct gaps tree_gaps(struct tester *t, unsigned kinds, int64_t interval_ns, size_t count);
/* A missing answer is the device's fault only if our unicast packets are known to reach it. */
void tree_require_unicast_path(struct tester *t);

/* Restarts our head in the mode without polling, which resets the tail, and waits until that is
 * Up. The first has the profile's Required Min RX. */
void tail_bring_up(struct tester *t);
void tail_bring_up_with_min_rx(struct tester *t, uint32_t required_rx_us);
int64_t tail_detection(const struct tester *t);
/* Long enough for the random wait before an answer, and for the answer. */
int64_t tail_answer_time(const struct tester *t);
/* What the path may add beyond `round_trip_ns`: nothing if that was measured, or if the user has
 * given a tolerance. */
int64_t tail_unmeasured_delay(const struct tester *t);
struct bfd_frame tail_multipoint_poll(const struct tester *t);
struct bfd_frame tail_unicast_poll(const struct tester *t);
/* Waits out the limit that the tail may put on the rate of its Finals (RFC 8563 section 6.13.3). */
void tail_await_turn(struct tester *t);
/* Whether a Final comes, to this Poll or to its one repeat. */
bool tail_answers(struct tester *t, struct bfd_frame poll);
/* Stops our packets on the tree. The last one is the stimulus. */
void tail_cut_tree(struct tester *t);
void tail_cut_unicast(struct tester *t, unsigned paths);
/* Whether the tail reports the cut, however late its detection is. */
bool tail_notifies(struct tester *t);
/* Cuts the tree, and ends the attempt as inconclusive if no notification follows. */
void tail_await_notification(struct tester *t);
/* Whether that notification is so late that it may be the second, the first being lost. Then the
 * tree is repaired for another try. It happens at most once in an attempt. */
bool tail_gets_another_try(struct tester *t, int64_t wait_ns);
/* Repairs the tree, and gives the tail time to come Up. */
void tail_mend_tree(struct tester *t);

/* The waits should be random, between zero and 90% of our Required Min RX. `start_error_ns` is how
 * well we know when each began. */
void tail_expect_random(struct tester *t, const struct gaps *waits, int64_t start_error_ns,
                        const char *what);

extern const struct test p2mp_head_tests[], p2mp_tail_tests[], p2mp_selection_tests[],
    p2mp_notification_tests[], p2mp_cut_tests[];

#endif
