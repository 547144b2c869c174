/* The steps that BFD tests are written in. A test starts with the session Up.
 *
 * It slips single packets in among steady Up packets (`bfd_provoke`), so that the device has no
 * reason to time out, or silences our state machine and repeats a packet of its own
 * (`bfd_keep_sending`). The device's state is read only from the packets that it sends. */
#ifndef EVPNPROBE_SUITES_BFD_STEPS_H
#define EVPNPROBE_SUITES_BFD_STEPS_H

#include "suites/bfd/fixture.h"

/* What a test needs of a session, as bits. */
enum {
#define NEED(name, words, condition) name##_BIT,
#include "suites/bfd/needs.def"
#undef NEED
};

enum {
#define NEED(name, words, condition) name = 1 << name##_BIT,
#include "suites/bfd/needs.def"
#undef NEED
    ANY_SESSION = 0,
};

struct stimulus {
    struct bfd_frame frame;
    struct bfd_key key;
    uint32_t sequence_offset; /* from the next in order */
    bool is_signed;           /* sent as it is */
    bool invalid;             /* uses up no sequence number */
    const char *flaw;         /* why the device should discard it, or NULL */
    uint32_t device_disc;     /* when it was made; if it names that, it follows a change */
};

struct tester {
    struct attempt *attempt;
    struct fixture *fixture;
    const struct test_config *settings;
    struct peer *peer;
    struct peer *sibling;
    struct bfd_endpoint *endpoint; /* our end of the session */
    const struct bfd_entry *entry;
    const struct bfd_timers *ours; /* as the profile has them */
    struct bfd_timers timers;      /* as the test has set them */
    struct bfd_sighting seen;      /* the packet that was read last */
    int64_t stimulus_ns;           /* when the latest stimulus was first sent */
    uint64_t stimulus_frame;
    struct bfd_sighting last_before_silence; /* if a timeout showed only as silence; else zero */
    struct stimulus held;
    struct timer repeat;
};

/* Times */
/* The negotiated interval of the device's packets, and its detection time, as last seen. */
int64_t bfd_device_interval(const struct tester *t, const struct bfd_timers *ours);
int64_t bfd_device_detection(const struct tester *t, const struct bfd_timers *ours);
/* Long enough to act on a packet and to send the result at the slow rate. */
int64_t bfd_answer_time(const struct tester *t);
/* Long enough for a device that holds sessions Down for a while. */
int64_t bfd_patience(const struct tester *t);

/* Sending */
struct stimulus bfd_stimulus(const struct tester *t, enum bfd_state state);
/* With a detection time that outlasts a step at the slow rate. */
struct stimulus bfd_lasting_stimulus(const struct tester *t, enum bfd_state state);
void bfd_sign_stimulus(const struct tester *t, struct stimulus *stimulus);
void bfd_send_once(struct tester *t, struct stimulus stimulus);
void bfd_keep_sending(struct tester *t, struct stimulus stimulus);
/* Repeats the Up packet that our machine was sending, whatever the device does next. A device that
 * has gone Down stays Down on those, however long it takes to say so. */
void bfd_keep_sending_up(struct tester *t);
void bfd_go_silent(struct tester *t);
/* Hands the session back to our state machine. */
void bfd_resume(struct tester *t);
/* Changes our timers with a Poll Sequence, and waits for the device's Final. */
void bfd_change_timers(struct tester *t, struct bfd_timers timers);

/* Watching. The next packet goes to `t->seen`; false at the deadline. */
bool bfd_next_packet(struct tester *t, int64_t deadline_ns);
bool bfd_next_periodic(struct tester *t, int64_t deadline_ns);
/* Whether `t->seen` was sent after the device had its time to act on the stimulus. */
bool bfd_is_answer(const struct tester *t);

enum reaction { REACTION_NONE, REACTION_LEFT, REACTION_UNKNOWN };

/* Whether the device leaves the state after the latest stimulus. UNKNOWN ends the attempt. */
enum reaction bfd_watch_state(struct tester *t, enum bfd_state state, int64_t limit_ns);
/* The same where the device may time out. A passive one then says nothing (RFC 5880 section 6.8.7),
 * so after a silence a new handshake asks for its state, and `t->seen` is its answer. */
enum reaction bfd_watch_timeout(struct tester *t, enum bfd_state state, int64_t limit_ns);
/* How and when that timeout showed: "Down was seen after 301 ms". */
struct text bfd_timeout_text(const struct tester *t);
/* Sends one packet to a session that is Up. */
enum reaction bfd_provoke(struct tester *t, struct stimulus stimulus);

/* Skips the test if the device is in Demand mode, where our silence means nothing. */
void bfd_require_timeouts(struct tester *t);
/* Whether the device still sends once our silence has made it forget us. */
bool bfd_sends_unprompted(struct tester *t);
/* Skips the test if it does not. Only bfd.active-role judges the role. */
void bfd_require_active(struct tester *t);

/* Leading the device into a state. Each ends the attempt as inconclusive if it cannot. */
void bfd_bring_up(struct tester *t);
void bfd_bring_down(struct tester *t);
/* Also waits out a hold-down, in which the device would ignore any packet. */
void bfd_bring_down_unheld(struct tester *t);
void bfd_bring_init(struct tester *t);
/* The control for a test that the device ignores something. */
void bfd_require_change(struct tester *t, enum bfd_state from, enum bfd_state to,
                        const char *stimulus);

/* Verdicts on an AdminDown packet that differs from the valid one as `what` says. */
void bfd_expect_discarded(struct tester *t, struct stimulus stimulus, const char *what);
void bfd_expect_accepted(struct tester *t, struct stimulus stimulus, const char *what);
/* Resumes, and expects the session to come Up. */
void bfd_expect_recovery(struct tester *t, const char *after);
/* Leaves a gap in our packets, and says whether the device's session left Up. */
enum reaction bfd_leave_gap(struct tester *t, int64_t gap_ns, int64_t precision_ns);

extern const struct test bfd_session_up_tests[], bfd_state_tests[], bfd_discard_tests[],
    bfd_poll_tests[], bfd_interval_tests[], bfd_detection_tests[], bfd_auth_tests[],
    bfd_recovery_tests[], bfd_observed_tests[];

#endif
