/* The steps that send, and the times that steps are measured by. */
#include "suites/bfd/steps.h"

int64_t bfd_device_interval(const struct tester *t, const struct bfd_timers *ours)
{
    return max_i64(from_us(t->peer->last_up.bfd.desired_tx_us), from_us(ours->required_rx_us));
}

int64_t bfd_device_detection(const struct tester *t, const struct bfd_timers *ours)
{
    return ours->detect_mult *
           max_i64(from_us(t->peer->last.bfd.required_rx_us), from_us(ours->desired_tx_us));
}

int64_t bfd_answer_time(const struct tester *t)
{
    int64_t interval_ns = max_i64(t->peer->slow_ns, bfd_device_interval(t, t->ours));
    return interval_ns + interval_ns / 10 + t->peer->reaction_ns;
}

int64_t bfd_patience(const struct tester *t)
{
    return max_i64(t->settings->startup_ns, 5 * bfd_answer_time(t));
}

struct stimulus bfd_stimulus(const struct tester *t, enum bfd_state state)
{
    struct bfd_control control = {
        .version = BFD_VERSION,
        .diag = state == BFD_ADMIN_DOWN ? BFD_DIAG_ADMIN_DOWN : BFD_DIAG_NONE,
        .state = (uint8_t)state,
        .detect_mult = t->ours->detect_mult,
        .length = BFD_HEADER_SIZE,
        .my_disc = t->endpoint->status->local_disc,
        .your_disc = t->peer->last.bfd.my_disc,
        .desired_tx_us =
            (uint32_t)max_i64(t->ours->desired_tx_us, state == BFD_UP ? 0 : BFD_SLOW_INTERVAL_US),
        .required_rx_us = t->ours->required_rx_us,
    };
    struct stimulus stimulus = {.key = t->entry->keys.keys[0], .device_disc = control.your_disc};
    bfd_endpoint_frame(t->endpoint, &control, &stimulus.frame);
    return stimulus;
}

struct stimulus bfd_lasting_stimulus(const struct tester *t, enum bfd_state state)
{
    struct stimulus stimulus = bfd_stimulus(t, state);
    struct bfd_control *bfd = &stimulus.frame.bfd;
    bfd->desired_tx_us = (uint32_t)max_i64(bfd->desired_tx_us, BFD_SLOW_INTERVAL_US);
    bfd->detect_mult =
        (uint8_t)min_i64(UINT8_MAX, 3 * bfd_answer_time(t) / from_us(bfd->desired_tx_us) + 1);
    return stimulus;
}

void bfd_sign_stimulus(const struct tester *t, struct stimulus *stimulus)
{
    struct bfd_control *bfd = &stimulus->frame.bfd;
    if (!bfd->auth.present || stimulus->is_signed)
        return;
    bfd->auth.sequence = t->endpoint->status->next_sequence + stimulus->sequence_offset;
    bfd_auth_sign(bfd, &stimulus->key);
    stimulus->is_signed = true;
    if (!stimulus->invalid)
        bfd_session_set_next_sequence(t->endpoint->session, bfd->auth.sequence + 1);
}

static void transmit(struct tester *t, struct stimulus stimulus)
{
    /* RFC 5880 section 6.3 lets the device change its discriminator. */
    if (!stimulus.is_signed && stimulus.frame.bfd.your_disc == stimulus.device_disc)
        stimulus.frame.bfd.your_disc = t->peer->last.bfd.my_disc;
    bfd_sign_stimulus(t, &stimulus);
    bfd_endpoint_inject(t->endpoint, &stimulus.frame);
    if (stimulus.flaw)
        SPOILED(t, t->peer->last_sent_frame, stimulus.flaw);
    port_flush(t->endpoint->interface->port);
}

/* What follows is judged as the answer to the packet that we sent last. */
static void mark_stimulus(struct tester *t)
{
    SKIP_TO_NOW(t);
    t->stimulus_ns = t->peer->last_sent_ns;
    t->stimulus_frame = t->peer->last_sent_frame;
}

void bfd_send_once(struct tester *t, struct stimulus stimulus)
{
    if (OVER(t))
        return;
    transmit(t, stimulus);
    mark_stimulus(t);
}

static void schedule_repeat(struct tester *t, int64_t since_ns)
{
    int64_t interval_ns = max_i64(from_us(t->held.frame.bfd.desired_tx_us),
                                  from_us(t->peer->last.bfd.required_rx_us));
    timer_set(t->attempt->loop->timers, &t->repeat, since_ns + interval_ns * 4 / 5);
}

static void repeat_held(void *context)
{
    struct tester *t = context;
    transmit(t, t->held);
    schedule_repeat(t, NOW(t));
}

void bfd_go_silent(struct tester *t)
{
    timer_cancel(&t->repeat);
    t->endpoint->muted = true;
    mark_stimulus(t);
}

void bfd_keep_sending(struct tester *t, struct stimulus stimulus)
{
    if (OVER(t))
        return;
    bfd_go_silent(t);
    t->held = stimulus;
    t->repeat = (struct timer){.fire = repeat_held, .context = t};
    bfd_send_once(t, stimulus);
    schedule_repeat(t, NOW(t));
}

void bfd_keep_sending_up(struct tester *t)
{
    if (OVER(t) || (t->repeat.link && t->held.frame.bfd.state == BFD_UP && !t->held.invalid))
        return;
    timer_cancel(&t->repeat);
    t->endpoint->muted = true;
    t->held = bfd_stimulus(t, BFD_UP);
    t->held.frame.bfd.desired_tx_us = t->timers.desired_tx_us;
    t->held.frame.bfd.required_rx_us = t->timers.required_rx_us;
    t->held.frame.bfd.detect_mult = t->timers.detect_mult;
    t->repeat = (struct timer){.fire = repeat_held, .context = t};
    schedule_repeat(t, t->peer->last_sent_ns);
}

void bfd_resume(struct tester *t)
{
    timer_cancel(&t->repeat);
    if (!t->endpoint->muted)
        return;
    t->endpoint->muted = false;
    /* While muted, the machine may have come to believe in a handshake that was not its own. */
    if (!bfd_peer_is_up(t->peer) || t->endpoint->status->polling) {
        bfd_session_disable(t->endpoint->session, BFD_DIAG_NONE);
        bfd_session_enable(t->endpoint->session);
    }
    bfd_endpoint_update(t->endpoint);
}

void bfd_change_timers(struct tester *t, struct bfd_timers timers)
{
    struct peer *peer = t->peer;
    if (OVER(t))
        return;
    uint64_t falls = peer->falls;
    uint64_t sent_before = peer->last_sent_frame;
    int64_t deadline_ns =
        NOW(t) + 3 * bfd_answer_time(t) + 2 * peer->endpoint->status->tx_interval_ns;
    t->timers = timers;
    bfd_session_set_timers(peer->endpoint->session, &timers);
    bfd_endpoint_update(peer->endpoint);
    /* A new multiplier needs no Poll, so only a packet that carries it shows that it has left. */
    bool done = false;
    while (!done && peer->falls == falls && STEP(t, deadline_ns))
        done = bfd_session_uses(peer->endpoint->session, &timers) &&
               peer->last_sent_frame != sent_before &&
               peer->last_sent.detect_mult == timers.detect_mult;
    if (peer->falls != falls)
        INCONCLUSIVE(t, "the session went Down when we changed our timers");
    else if (!done)
        INCONCLUSIVE(t, "the device sent no Final for the Poll that changed our timers");
    mark_stimulus(t);
}
