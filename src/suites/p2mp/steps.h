/* The steps that multipoint tests are written in. Those named `tail_` are for a device that is a
 * tail: its state shows only in its answer to a Poll, and in its notifications. */
#ifndef EVPNPROBE_SUITES_P2MP_STEPS_H
#define EVPNPROBE_SUITES_P2MP_STEPS_H

#include "node/p2mp/heads.h"
#include "suites/gaps.h"
#include "suites/p2mp/bench.h"

struct tree_trial {
    struct trial *trial;
    struct p2mp_bench *bench;
    struct tree_peer *peer;
    struct p2mp_tree *tree;
    const struct test_config *test;
    enum rule_id rule;
    size_t read;                  /* sightings already looked at */
    struct tree_sighting witness; /* the last of those that was wanted */
    int64_t stimulus_ns;
    uint64_t stimulus_frame;
    bool loss_forgiven;
};

#define pass(t, ...) trial_pass((t)->trial, __VA_ARGS__)
#define skip(t, ...) trial_skip((t)->trial, __VA_ARGS__)
#define inconclusive(t, ...) trial_inconclusive((t)->trial, __VA_ARGS__)
/* Cites the latest stimulus and the witness. */
#define fail(t, ...) (tree_cite(t), trial_fail((t)->trial, __VA_ARGS__))
void tree_cite(struct tree_trial *t);

struct tree_trial tree_trial_begin(struct trial *trial, struct p2mp_bench *bench,
                                   struct tree_peer *peer);
void tree_trial_end(struct tree_trial *t);
/* Mends every cut, and gives our side its profile's settings again. */
void tree_restore(struct tree_peer *peer);

static inline int64_t tree_now(const struct tree_trial *t)
{
    return t->trial->loop->now_ns;
}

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

/* The next packet of those kinds goes to `t->witness`; false if none comes in time. */
bool tree_sees(struct tree_trial *t, unsigned kinds, int64_t within_ns);
void tree_skip_to_now(struct tree_trial *t);
/* Waits until no Final has come for that long, so that a late one is not taken for an answer. */
void tree_drain_finals(struct tree_trial *t, int64_t quiet_ns);
/* Sends a frame as it is. Earlier sightings no longer count. */
void tree_provoke(struct tree_trial *t, const struct bfd_frame *frame);
/* The gaps between the next packets of those kinds. */
struct gaps tree_gaps(struct tree_trial *t, unsigned kinds, int64_t interval_ns, size_t count);
/* A missing answer is the device's fault only if our unicast packets are known to reach it. */
void tree_require_unicast_path(struct tree_trial *t);

/* Restarts our head with these settings, which resets the tail, and waits until that is Up. */
void tail_bring_up(struct tree_trial *t, struct bfd_timers timers, enum p2mp_mode mode);
int64_t tail_detection(const struct tree_trial *t);
/* Long enough for the random wait before an answer, and for the answer. */
int64_t tail_answer_time(const struct tree_trial *t);
/* What the path may add beyond `round_trip_ns`: nothing if that was measured, or if the user has
 * given a tolerance. */
int64_t tail_unmeasured_delay(const struct tree_trial *t);
struct bfd_frame tail_multipoint_poll(const struct tree_trial *t);
struct bfd_frame tail_unicast_poll(const struct tree_trial *t);
/* Whether a Final comes, to this Poll or to its one repeat. */
bool tail_answers(struct tree_trial *t, struct bfd_frame poll);
/* Stops our packets on the tree. The last one is the stimulus. */
void tail_cut_tree(struct tree_trial *t);
void tail_cut_unicast(struct tree_trial *t, unsigned paths);
/* Whether the tail reports the cut, however late its detection is. */
bool tail_notifies(struct tree_trial *t);
/* Cuts the tree, and ends the trial as inconclusive if no notification follows. */
void tail_await_notification(struct tree_trial *t);
/* Whether that notification is so late that it may be the second, the first being lost. Then the
 * tree is mended for another try. It happens at most once in a trial. */
bool tail_gets_another_try(struct tree_trial *t, int64_t wait_ns);
/* Mends the tree, and gives the tail time to come Up. */
void tail_mend_tree(struct tree_trial *t);

/* Waits that should be random, between zero and 90% of our Required Min RX. */
enum { MOST_WAITS = 8 };
struct waits {
    int64_t lengths_ns[MOST_WAITS];
    uint64_t frames[MOST_WAITS];
    size_t count;
    int64_t start_error_ns; /* how well we know when each began */
};

void waits_add(struct waits *waits, const struct tree_trial *t, int64_t since_ns);
void tail_expect_random(struct tree_trial *t, const struct waits *waits, const char *what);

#endif
