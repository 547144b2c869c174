/* The steps that watch the device, and those that lead it into a state. */
#include "node/bfd/diagnosis.h"
#include "suites/bfd/steps.h"

void cite_exchange(struct bfd_trial *t)
{
    trial_cite(t->trial, t->stimulus_frame);
    if (t->witness.frame > t->stimulus_frame)
        trial_cite(t->trial, t->witness.frame);
}

bool next_packet(struct bfd_trial *t, int64_t deadline_ns)
{
    while (t->read == t->bench->log_count && trial_step(t->trial, deadline_ns))
        continue;
    if (t->trial->over || t->read == t->bench->log_count ||
        t->bench->log[t->read].time_ns > deadline_ns)
        return false;
    t->witness = t->bench->log[t->read++];
    return true;
}

bool next_periodic(struct bfd_trial *t, int64_t deadline_ns)
{
    while (next_packet(t, deadline_ns))
        if (!t->witness.bfd.final)
            return true;
    return false;
}

void skip_to_now(struct bfd_trial *t)
{
    t->read = t->bench->log_count;
}

bool is_answer(const struct bfd_trial *t)
{
    return t->witness.time_ns > t->stimulus_ns + t->peer->reaction_ns;
}

enum reaction watch_state(struct bfd_trial *t, enum bfd_state state, int64_t limit_ns)
{
    int64_t deadline_ns = t->stimulus_ns + limit_ns + answer_time(t);
    while (next_packet(t, deadline_ns)) {
        if (t->witness.bfd.state != state)
            return REACTION_LEFT;
        if (t->witness.time_ns > t->stimulus_ns + limit_ns + t->peer->reaction_ns)
            return REACTION_NONE;
    }
    inconclusive(t, "the device sent nothing that shows its state, for %s",
                 duration_text(now(t) - t->peer->last.time_ns).s);
    return REACTION_UNKNOWN;
}

enum reaction provoke(struct bfd_trial *t, struct stimulus stimulus)
{
    keep_saying_up(t);
    /* A lost packet would look like a discarded one. */
    if (stimulus.invalid)
        send_once(t, stimulus);
    send_once(t, stimulus);
    enum reaction reaction = watch_state(t, BFD_UP, 0);
    if (reaction != REACTION_LEFT || t->witness.bfd.diag != BFD_DIAG_DETECTION_EXPIRED)
        return reaction;
    /* A Down that follows at once is an answer, whatever its diagnostic says. */
    int64_t margin_ns =
        device_detection(t, our_timers(t)) - t->peer->endpoint->status->tx_interval_ns;
    if (t->witness.time_ns - t->stimulus_ns < margin_ns / 2)
        return reaction;
    inconclusive(t, "the device timed out although we kept sending, so the effect of the test "
                    "packet is unknown");
    return REACTION_UNKNOWN;
}

void require_timeouts(struct bfd_trial *t)
{
    if (t->peer->last_up.bfd.demand)
        skip(t, "needs a device in asynchronous mode; this one sets the D bit");
}

static bool sends_again(struct bfd_trial *t)
{
    uint64_t frames = t->peer->frames;
    int64_t deadline_ns = now(t) + 2 * answer_time(t);
    while (t->peer->frames == frames && trial_step(t->trial, deadline_ns))
        continue;
    t->witness = t->peer->last;
    return t->peer->frames != frames;
}

bool sends_unprompted(struct bfd_trial *t)
{
    require_timeouts(t);
    go_silent(t);
    trial_wait(t->trial, 2 * device_detection(t, our_timers(t)) + t->peer->reaction_ns);
    bool sends = sends_again(t);
    /* RFC 7726 section 2.3: over MPLS it may name us in Detect Mult packets first, in any role. */
    bool mpls = t->peer->endpoint->config->path.encap == ENCAP_MPLS;
    for (unsigned left = mpls ? t->peer->last_up.bfd.detect_mult : 0;
         left && sends && t->witness.bfd.your_disc; left--)
        sends = sends_again(t);
    return sends;
}

static bool is_settled(const struct peer *peer)
{
    const struct bfd_control *bfd = &peer->last.bfd;
    return bfd_session_uses(peer->endpoint->session, &peer->endpoint->config->entry->timers) &&
           !bfd->poll && !bfd->final && bfd->desired_tx_us == peer->usual.desired_tx_us &&
           bfd->required_rx_us == peer->usual.required_rx_us;
}

/* True once both ends are Up, by a packet sent after `since_ns`, and their timers have settled. */
static bool await_up(struct bfd_trial *t, int64_t since_ns, int64_t deadline_ns)
{
    const struct peer *peer = t->peer;
    int64_t up_since_ns = NEVER;
    do {
        bool up = peer_is_up(peer) && peer->last.time_ns > since_ns;
        up_since_ns = up ? min_i64(up_since_ns, now(t)) : NEVER;
        if (up && (is_settled(peer) || now(t) - up_since_ns > 2 * answer_time(t)))
            return true;
    } while (trial_step(t->trial, deadline_ns));
    return false;
}

void bring_up(struct bfd_trial *t)
{
    struct peer *peer = t->peer;
    if (t->trial->over)
        return;
    resume(t);
    int64_t start_ns = now(t);
    bool up = await_up(t, start_ns, start_ns + 3 * answer_time(t));
    /* The other way to Up, so that one broken transition does not end all testing. */
    if (!up && peer->last.bfd.state == BFD_INIT)
        send_once(t, packet(t, BFD_INIT));
    up = up || await_up(t, start_ns, start_ns + patience(t));
    if (t->trial->over)
        return;
    peer->failed_starts = up ? 0 : peer->failed_starts + 1;
    if (!up)
        inconclusive(t, "the session did not come Up again within %s: %s",
                     duration_text(patience(t)).s, bfd_diagnose(peer->endpoint).s);
    t->trial->final = !peer_is_usable(peer);
    skip_to_now(t);
}

void require_change(struct bfd_trial *t, enum bfd_state from, enum bfd_state to,
                    const char *stimulus)
{
    if (watch_state(t, from, 0) != REACTION_LEFT || t->witness.bfd.state != to)
        inconclusive(
            t, "no verdict without a control: %s should lead from %s to %s, but the device is %s",
            stimulus, bfd_state_name(from), bfd_state_name(to),
            bfd_state_name(t->witness.bfd.state));
}

void bring_down(struct bfd_trial *t)
{
    hold(t, lasting_packet(t, BFD_ADMIN_DOWN));
    require_change(t, BFD_UP, BFD_DOWN, "an AdminDown packet");
}

void bring_init(struct bfd_trial *t)
{
    bring_down(t);
    hold(t, lasting_packet(t, BFD_DOWN));
    if (watch_state(t, BFD_DOWN, patience(t)) != REACTION_LEFT || t->witness.bfd.state != BFD_INIT)
        inconclusive(t, "Down packets did not lead the device to Init; it is %s",
                     bfd_state_name(t->witness.bfd.state));
}

void expect_discarded(struct bfd_trial *t, struct stimulus stimulus, const char *what)
{
    stimulus.invalid = true;
    if (provoke(t, stimulus) == REACTION_LEFT)
        fail(t, "AdminDown %s: expected no effect, but the session went %s", what,
             bfd_state_name(t->witness.bfd.state));
    if (provoke(t, packet(t, BFD_ADMIN_DOWN)) != REACTION_LEFT)
        inconclusive(t, "no verdict without a control: the device ignores a valid AdminDown too");
    pass(t, "AdminDown %s had no effect; a valid one took the session Down", what);
}

void expect_accepted(struct bfd_trial *t, struct stimulus stimulus, const char *what)
{
    if (provoke(t, stimulus) == REACTION_LEFT)
        pass(t, "AdminDown %s took the session Down", what);
    cite_exchange(t);
    if (provoke(t, packet(t, BFD_ADMIN_DOWN)) != REACTION_LEFT)
        inconclusive(t,
                     "no verdict without a control: the device ignores an ordinary AdminDown too");
    trial_fail(
        t->trial,
        "AdminDown %s: expected Down, but the session stayed Up; an ordinary one took it Down",
        what);
}

void expect_recovery(struct bfd_trial *t, const char *after)
{
    const struct peer *peer = t->peer;
    resume(t);
    int64_t start_ns = now(t);
    int64_t deadline_ns = start_ns + patience(t) + 2 * device_detection(t, our_timers(t));
    while (trial_step(t->trial, deadline_ns))
        if (peer_is_up(peer) && peer->last.time_ns > start_ns)
            pass(t, "Up again %s after %s", duration_text(now(t) - start_ns).s, after);
    t->witness = peer->last;
    t->stimulus_frame = peer->last_sent_frame;
    struct text waited = duration_text(now(t) - start_ns);
    if (now(t) - peer->last.time_ns > answer_time(t))
        inconclusive(t, "the device is silent %s after %s", waited.s, after);
    else if (peer->last.bfd.your_disc == peer->endpoint->status->local_disc)
        inconclusive(t,
                     "the device hears us but is %s %s after %s; it may be holding the session "
                     "down, so raise test.startup",
                     bfd_state_name(peer->last.bfd.state), waited.s, after);
    t->trial->final |=
        !t->trial->over; /* the session is lost, and the many packets were proof enough */
    fail(t, "%s after %s, the device still sends %s with Your Discriminator %u, not %u", waited.s,
         after, bfd_state_name(peer->last.bfd.state), peer->last.bfd.your_disc,
         peer->endpoint->status->local_disc);
}

/* The packet that ends the gap decides: it keeps a live session Up, and cannot raise one that has
 * timed out. So the result does not depend on how soon the device announces a change. */
enum reaction leave_gap(struct bfd_trial *t, int64_t gap_ns, int64_t precision_ns)
{
    require_timeouts(t);
    if (t->trial->over)
        return REACTION_UNKNOWN;
    keep_saying_up(t);
    struct stimulus up = t->held;
    go_silent(t);
    send_once(t, up);
    int64_t start_ns = t->stimulus_ns;
    uint64_t start_frame = t->stimulus_frame;
    enum reaction reaction = REACTION_NONE;
    while (reaction == REACTION_NONE && next_packet(t, start_ns + gap_ns))
        if (t->witness.bfd.state != BFD_UP)
            reaction = REACTION_LEFT;
    if (reaction == REACTION_NONE) {
        size_t unread = t->read;
        send_once(t, up);
        t->read = unread;
        keep_saying_up(t);
        int64_t excess_ns = loop_clock(t->trial->loop) - start_ns - gap_ns;
        if (excess_ns > precision_ns)
            inconclusive(t, "the tester ended a gap of %s late by %s", duration_text(gap_ns).s,
                         duration_text(excess_ns).s);
        reaction = watch_state(t, BFD_UP, 0);
    }
    t->stimulus_ns = start_ns;
    t->stimulus_frame = start_frame;
    return reaction;
}
