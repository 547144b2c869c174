/* The steps that watch the device, and those that lead it into a state. */
#include "node/bfd/diagnosis.h"
#include "suites/bfd/steps.h"

bool bfd_next_packet(struct tester *t, int64_t deadline_ns)
{
    struct bfd_log *log = &t->fixture->log;
    while (log->read == log->count && STEP(t, deadline_ns))
        continue;
    if (OVER(t) || log->read == log->count || log->items[log->read].time_ns > deadline_ns)
        return false;
    t->seen = log->items[log->read++];
    return true;
}

bool bfd_next_periodic(struct tester *t, int64_t deadline_ns)
{
    while (bfd_next_packet(t, deadline_ns))
        if (!t->seen.bfd.final)
            return true;
    return false;
}

bool bfd_is_answer(const struct tester *t)
{
    return t->seen.time_ns > t->stimulus_ns + t->peer->reaction_ns;
}

/* UNKNOWN is silence, and leaves the attempt running. */
static enum reaction read_state(struct tester *t, enum bfd_state state, int64_t limit_ns)
{
    int64_t deadline_ns = t->stimulus_ns + limit_ns + bfd_answer_time(t);
    while (bfd_next_packet(t, deadline_ns)) {
        if (t->seen.bfd.state != state)
            return REACTION_LEFT;
        if (t->seen.time_ns > t->stimulus_ns + limit_ns + t->peer->reaction_ns)
            return REACTION_NONE;
    }
    return REACTION_UNKNOWN;
}

static enum reaction give_up_on_silence(struct tester *t, int64_t silence_ns)
{
    INCONCLUSIVE(t, "the device sent nothing that shows its state, for %s",
                 duration_text(silence_ns).s);
    return REACTION_UNKNOWN;
}

enum reaction bfd_watch_state(struct tester *t, enum bfd_state state, int64_t limit_ns)
{
    enum reaction reaction = read_state(t, state, limit_ns);
    return reaction == REACTION_UNKNOWN ? give_up_on_silence(t, NOW(t) - t->peer->last.time_ns)
                                        : reaction;
}

enum reaction bfd_watch_timeout(struct tester *t, enum bfd_state state, int64_t limit_ns)
{
    t->last_before_silence = (struct bfd_sighting){0};
    enum reaction reaction = read_state(t, state, limit_ns);
    if (reaction != REACTION_UNKNOWN)
        return reaction;
    struct bfd_sighting last = t->peer->last;
    int64_t silence_ns = NOW(t) - last.time_ns;
    int64_t start_ns = t->stimulus_ns;
    uint64_t start_frame = t->stimulus_frame;
    /* It may have dropped the session, and its discriminator with it (RFC 5880 section 6.8.1). */
    struct stimulus first = bfd_lasting_stimulus(t, BFD_DOWN);
    first.frame.bfd.your_disc = t->endpoint->config->remote_disc;
    bfd_keep_sending(t, first);
    /* With diagnostic 3 it was Up until this packet, and its own packets were lost. */
    if (!bfd_next_packet(t, NOW(t) + bfd_patience(t)) || t->seen.bfd.state == BFD_UP ||
        t->seen.bfd.diag == BFD_DIAG_NEIGHBOR_DOWN)
        return give_up_on_silence(t, silence_ns);
    t->last_before_silence = last;
    t->stimulus_ns = start_ns;
    t->stimulus_frame = start_frame;
    return REACTION_LEFT;
}

struct text bfd_timeout_text(const struct tester *t)
{
    int64_t last_up_ns = t->peer->last_up.time_ns - t->stimulus_ns;
    if (!t->last_before_silence.time_ns && last_up_ns > 0)
        return text_format("the last Up came after %s, and Down after %s",
                           duration_text(last_up_ns).s, SEEN_AFTER(t).s);
    if (!t->last_before_silence.time_ns)
        return text_format("Down was seen after %s", SEEN_AFTER(t).s);
    return text_format(
        "the device fell silent after %s, and then began anew",
        duration_text(max_i64(t->last_before_silence.time_ns - t->stimulus_ns, 0)).s);
}

enum reaction bfd_provoke(struct tester *t, struct stimulus stimulus)
{
    bfd_keep_sending_up(t);
    /* A lost packet would look like a discarded one. */
    if (stimulus.invalid)
        bfd_send_once(t, stimulus);
    bfd_send_once(t, stimulus);
    enum reaction reaction = bfd_watch_state(t, BFD_UP, 0);
    if (reaction != REACTION_LEFT || t->seen.bfd.diag != BFD_DIAG_DETECTION_EXPIRED)
        return reaction;
    /* A Down that follows at once is an answer, whatever its diagnostic says. */
    int64_t margin_ns = bfd_device_detection(t, t->ours) - t->endpoint->status->tx_interval_ns;
    if (t->seen.time_ns - t->stimulus_ns < margin_ns / 2)
        return reaction;
    INCONCLUSIVE(t, "the device timed out although we kept sending, so the effect of the test "
                    "packet is unknown");
    return REACTION_UNKNOWN;
}

void bfd_require_timeouts(struct tester *t)
{
    if (t->peer->last_up.bfd.demand)
        SKIP(t, "needs a device in asynchronous mode; this one sets the D bit");
}

static bool sends_again(struct tester *t)
{
    uint64_t frames = t->peer->frames;
    WAIT_UNTIL(t, 2 * bfd_answer_time(t), t->peer->frames != frames);
    t->seen = t->peer->last;
    return t->peer->frames != frames;
}

bool bfd_sends_unprompted(struct tester *t)
{
    bfd_require_timeouts(t);
    bfd_go_silent(t);
    WAIT(t, 2 * bfd_device_detection(t, t->ours) + t->peer->reaction_ns);
    bool sends = sends_again(t);
    /* RFC 7726 section 2.3: over MPLS it may name us in Detect Mult packets first, in any role. */
    bool mpls = t->endpoint->config->path.encap == ENCAP_MPLS;
    for (unsigned left = mpls ? t->peer->last_up.bfd.detect_mult : 0;
         left && sends && t->seen.bfd.your_disc; left--)
        sends = sends_again(t);
    return sends;
}

void bfd_require_active(struct tester *t)
{
    bfd_bring_up(t);
    if (bfd_sends_unprompted(t))
        return;
    bfd_bring_up(t); /* the control: it is still there */
    SKIP(t, "needs an active device; this one falls silent after a timeout");
}

static bool is_settled(const struct peer *peer)
{
    const struct bfd_control *bfd = &peer->last.bfd;
    return bfd_session_uses(peer->endpoint->session, &peer->endpoint->config->entry->timers) &&
           !bfd->poll && !bfd->final && bfd->desired_tx_us == peer->usual.desired_tx_us &&
           bfd->required_rx_us == peer->usual.required_rx_us;
}

/* True once both ends are Up, by a packet sent after `since_ns`, and their timers have settled. */
static bool await_up(struct tester *t, int64_t since_ns, int64_t deadline_ns)
{
    const struct peer *peer = t->peer;
    int64_t up_since_ns = NEVER;
    do {
        bool up = bfd_peer_is_up(peer) && peer->last.time_ns > since_ns;
        up_since_ns = up ? min_i64(up_since_ns, NOW(t)) : NEVER;
        if (up &&
            (is_settled(peer) || NOW(t) - up_since_ns > peer->settling_ns + 2 * bfd_answer_time(t)))
            return true;
    } while (STEP(t, deadline_ns));
    return false;
}

void bfd_bring_up(struct tester *t)
{
    struct peer *peer = t->peer;
    if (OVER(t))
        return;
    bfd_resume(t);
    int64_t start_ns = NOW(t);
    bool up = await_up(t, start_ns, start_ns + peer->settling_ns + 3 * bfd_answer_time(t));
    /* The other way to Up, so that one broken transition does not end all testing. */
    if (!up && peer->last.bfd.state == BFD_INIT)
        bfd_send_once(t, bfd_stimulus(t, BFD_INIT));
    up = up || await_up(t, start_ns, start_ns + peer->settling_ns + bfd_patience(t));
    if (OVER(t))
        return;
    peer->failed_starts = up ? 0 : peer->failed_starts + 1;
    if (!up)
        INCONCLUSIVE(t, "the session did not come Up again within %s: %s",
                     duration_text(bfd_patience(t)).s, bfd_diagnose(peer->endpoint).s);
    t->attempt->final = !bfd_peer_is_usable(peer);
    SKIP_TO_NOW(t);
}

void bfd_require_change(struct tester *t, enum bfd_state from, enum bfd_state to,
                        const char *stimulus)
{
    if (bfd_watch_state(t, from, 0) != REACTION_LEFT || t->seen.bfd.state != to)
        INCONCLUSIVE(
            t, "no verdict without a control: %s should lead from %s to %s, but the device is %s%s",
            stimulus, bfd_state_name(from), bfd_state_name(to), bfd_state_name(t->seen.bfd.state),
            from == BFD_DOWN && t->seen.bfd.state == from ? "; it may be damping the session" : "");
}

void bfd_bring_down(struct tester *t)
{
    bfd_keep_sending(t, bfd_lasting_stimulus(t, BFD_ADMIN_DOWN));
    bfd_require_change(t, BFD_UP, BFD_DOWN, "an AdminDown packet");
}

void bfd_bring_down_unheld(struct tester *t)
{
    bfd_bring_down(t);
    WAIT(t, t->peer->hold_ns);
}

void bfd_bring_init(struct tester *t)
{
    bfd_bring_down(t);
    bfd_keep_sending(t, bfd_lasting_stimulus(t, BFD_DOWN));
    if (bfd_watch_state(t, BFD_DOWN, bfd_patience(t)) != REACTION_LEFT ||
        t->seen.bfd.state != BFD_INIT)
        INCONCLUSIVE(t, "Down packets did not lead the device to Init; it is %s",
                     bfd_state_name(t->seen.bfd.state));
}

void bfd_expect_discarded(struct tester *t, struct stimulus stimulus, const char *what)
{
    stimulus.invalid = true;
    stimulus.flaw = what;
    if (bfd_provoke(t, stimulus) == REACTION_LEFT)
        FAIL_CITING(t, "AdminDown %s: expected no effect, but the session went %s", what,
                    bfd_state_name(t->seen.bfd.state));
    if (bfd_provoke(t, bfd_stimulus(t, BFD_ADMIN_DOWN)) != REACTION_LEFT)
        INCONCLUSIVE(t, "no verdict without a control: the device ignores a valid AdminDown too");
    PASS(t, "AdminDown %s had no effect; a valid one took the session Down", what);
}

void bfd_expect_accepted(struct tester *t, struct stimulus stimulus, const char *what)
{
    if (bfd_provoke(t, stimulus) == REACTION_LEFT)
        PASS(t, "AdminDown %s took the session Down", what);
    CITE_EXCHANGE(t);
    if (bfd_provoke(t, bfd_stimulus(t, BFD_ADMIN_DOWN)) != REACTION_LEFT)
        INCONCLUSIVE(t,
                     "no verdict without a control: the device ignores an ordinary AdminDown too");
    FAIL(t, "AdminDown %s: expected Down, but the session stayed Up; an ordinary one took it Down",
         what);
}

void bfd_expect_recovery(struct tester *t, const char *after)
{
    const struct peer *peer = t->peer;
    bfd_resume(t);
    int64_t start_ns = NOW(t);
    int64_t deadline_ns = start_ns + bfd_patience(t) + 2 * bfd_device_detection(t, t->ours);
    while (STEP(t, deadline_ns))
        if (bfd_peer_is_up(peer) && peer->last.time_ns > start_ns)
            PASS(t, "Up again %s after %s", duration_text(NOW(t) - start_ns).s, after);
    t->seen = peer->last;
    t->stimulus_frame = peer->last_sent_frame;
    struct text waited = duration_text(NOW(t) - start_ns);
    if (NOW(t) - peer->last.time_ns > bfd_answer_time(t))
        INCONCLUSIVE(t, "the device is silent %s after %s", waited.s, after);
    else if (peer->last.bfd.your_disc == peer->endpoint->status->local_disc)
        INCONCLUSIVE(t,
                     "the device hears us but is %s %s after %s; it may be holding the session "
                     "down, so raise test.startup",
                     bfd_state_name(peer->last.bfd.state), waited.s, after);
    t->attempt->final |= !OVER(t); /* the session is lost, and the many packets were proof enough */
    FAIL_CITING(t, "%s after %s, the device still sends %s with Your Discriminator %u, not %u",
                waited.s, after, bfd_state_name(peer->last.bfd.state), peer->last.bfd.your_disc,
                peer->endpoint->status->local_disc);
}

/* A new discriminator after a pause is a new session, whatever it says: in a tunnel, its first Down
 * packets do not reach a session of ours that is Up (RFC 7726 section 2.1). */
static bool was_replaced(struct tester *t, struct bfd_sighting before, size_t first)
{
    const struct bfd_log *log = &t->fixture->log;
    int64_t pause_ns = bfd_device_interval(t, &t->timers) * 3 / 2;
    for (size_t i = first; i < log->read; before = log->items[i++]) {
        const struct bfd_sighting *next = &log->items[i];
        if (next->bfd.my_disc != before.bfd.my_disc && next->time_ns - before.time_ns > pause_ns) {
            t->last_before_silence = before;
            t->seen = *next;
            return true;
        }
    }
    return false;
}

/* The packet that ends the gap decides: it keeps a live session Up, and cannot raise one that has
 * timed out. So the result does not depend on how soon the device announces a change. */
enum reaction bfd_leave_gap(struct tester *t, int64_t gap_ns, int64_t precision_ns)
{
    bfd_require_timeouts(t);
    if (OVER(t))
        return REACTION_UNKNOWN;
    t->last_before_silence = (struct bfd_sighting){0};
    bfd_keep_sending_up(t);
    struct stimulus up = t->held;
    bfd_go_silent(t);
    bfd_send_once(t, up);
    int64_t start_ns = t->stimulus_ns;
    uint64_t start_frame = t->stimulus_frame;
    struct bfd_sighting before = t->peer->last;
    size_t first = t->fixture->log.read;
    enum reaction reaction = REACTION_NONE;
    while (reaction == REACTION_NONE && bfd_next_packet(t, start_ns + gap_ns))
        if (t->seen.bfd.state != BFD_UP)
            reaction = REACTION_LEFT;
    if (reaction == REACTION_NONE) {
        size_t unread = t->fixture->log.read;
        bfd_send_once(t, up);
        t->fixture->log.read = unread;
        bfd_keep_sending_up(t);
        int64_t excess_ns = loop_clock(t->attempt->loop) - start_ns - gap_ns;
        if (excess_ns > precision_ns)
            INCONCLUSIVE(t, "the tester ended a gap of %s late by %s", duration_text(gap_ns).s,
                         duration_text(excess_ns).s);
        reaction = bfd_watch_timeout(t, BFD_UP, 0);
        if (reaction == REACTION_NONE && was_replaced(t, before, first))
            reaction = REACTION_LEFT;
    }
    t->stimulus_ns = start_ns;
    t->stimulus_frame = start_frame;
    return reaction;
}
