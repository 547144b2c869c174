/* The steps that BFD tests are written in.
 *
 * A test slips single packets in among steady Up packets (`provoke`), so that the device has no
 * reason to time out, or silences our machine and repeats a packet of its own (`hold`). The
 * device's state is read only from the packets that it sends. */
#ifndef EVPNPROBE_SUITES_BFD_STEPS_H
#define EVPNPROBE_SUITES_BFD_STEPS_H

#include "base/duration.h"
#include "suites/bfd/needs.h"

struct stimulus {
    struct bfd_frame frame;
    struct bfd_key key;
    uint32_t sequence_offset; /* from the next in order */
    bool is_signed;           /* sent as it is */
    bool invalid;             /* uses up no sequence number */
};

struct bfd_trial {
    struct trial *trial;
    struct bench *bench;
    struct peer *peer;
    struct peer *sibling;
    struct bfd_timers timers; /* ours, as the test has set them */
    size_t read;              /* sightings already looked at */
    struct sighting witness;  /* the last of those */
    int64_t stimulus_ns;      /* when the latest stimulus was first sent */
    uint64_t stimulus_frame;
    struct stimulus held;
    struct timer repeat;
};

#define pass(t, ...) trial_pass((t)->trial, __VA_ARGS__)
#define skip(t, ...) trial_skip((t)->trial, __VA_ARGS__)
#define inconclusive(t, ...) trial_inconclusive((t)->trial, __VA_ARGS__)
/* Cites the latest stimulus and the device's packet that was read last. */
#define fail(t, ...) (cite_exchange(t), trial_fail((t)->trial, __VA_ARGS__))

void cite_exchange(struct bfd_trial *t);

/* Times */
int64_t now(const struct bfd_trial *t);
const struct bfd_timers *our_timers(const struct bfd_trial *t);
/* The negotiated interval of the device's packets, and its detection time, as last seen. */
int64_t device_interval(const struct bfd_trial *t, const struct bfd_timers *ours);
int64_t device_detection(const struct bfd_trial *t, const struct bfd_timers *ours);
/* Long enough to act on a packet and to send the result at the slow rate. */
int64_t answer_time(const struct bfd_trial *t);
/* Long enough for a device that holds sessions Down for a while. */
int64_t patience(const struct bfd_trial *t);

/* Sending */
struct stimulus packet(const struct bfd_trial *t, enum bfd_state state);
/* With a detection time that outlasts a step at the slow rate. */
struct stimulus lasting_packet(const struct bfd_trial *t, enum bfd_state state);
void sign(const struct bfd_trial *t, struct stimulus *stimulus);
void send_once(struct bfd_trial *t, struct stimulus stimulus);
void hold(struct bfd_trial *t, struct stimulus stimulus);
/* Repeats the Up packet that our machine was sending, whatever the device does next. A device that
 * has gone Down stays Down on those, however long it takes to say so. */
void keep_saying_up(struct bfd_trial *t);
void go_silent(struct bfd_trial *t);
/* Hands the session back to our state machine. */
void resume(struct bfd_trial *t);
/* Changes our timers by the tracker, and waits for the device's Final. */
void change_timers(struct bfd_trial *t, struct bfd_timers timers);

/* Watching. The next packet goes to `t->witness`; false at the deadline. */
bool next_packet(struct bfd_trial *t, int64_t deadline_ns);
bool next_periodic(struct bfd_trial *t, int64_t deadline_ns);
void skip_to_now(struct bfd_trial *t);
/* Whether the witness was sent after the device had its time to act on the stimulus. */
bool is_answer(const struct bfd_trial *t);

enum reaction { REACTION_NONE, REACTION_LEFT, REACTION_UNKNOWN };

/* Whether the device leaves the state after the latest stimulus. UNKNOWN ends the trial. */
enum reaction watch_state(struct bfd_trial *t, enum bfd_state state, int64_t limit_ns);
/* Sends one packet to a session that is Up. */
enum reaction provoke(struct bfd_trial *t, struct stimulus stimulus);

/* Skips the test if the device is in Demand mode, where our silence means nothing. */
void require_timeouts(struct bfd_trial *t);
/* Whether the device still sends once our silence has made it forget us. */
bool sends_unprompted(struct bfd_trial *t);

/* Getting there. Each ends the trial as inconclusive if it cannot. */
void bring_up(struct bfd_trial *t);
void bring_down(struct bfd_trial *t);
void bring_init(struct bfd_trial *t);
/* The control for a test that the device ignores something. */
void require_change(struct bfd_trial *t, enum bfd_state from, enum bfd_state to,
                    const char *stimulus);

/* Verdicts on an AdminDown packet that differs from the valid one as `what` says. */
void expect_discarded(struct bfd_trial *t, struct stimulus stimulus, const char *what);
void expect_accepted(struct bfd_trial *t, struct stimulus stimulus, const char *what);
/* Resumes, and expects the session to come Up. */
void expect_recovery(struct bfd_trial *t, const char *after);
/* Leaves a gap in our packets, and says whether the device's session left Up. */
enum reaction leave_gap(struct bfd_trial *t, int64_t gap_ns, int64_t precision_ns);

#endif
