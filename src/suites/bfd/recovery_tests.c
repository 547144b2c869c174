/* Restarts, outages, and failures that must stay on their own path. */
#include "suites/bfd/steps.h"

static void follows_discriminator(struct tester *t)
{
    struct stimulus renamed = bfd_stimulus(t, BFD_UP);
    uint32_t disc = bfd_service_unused_disc(t->endpoint->service);
    renamed.frame.bfd.my_disc = disc;
    bfd_keep_sending(t, renamed);
    while (bfd_next_packet(t, t->stimulus_ns + bfd_answer_time(t))) {
        if (t->seen.bfd.your_disc == disc)
            PASS(t, "the new discriminator was echoed after %s", SEEN_AFTER(t).s);
        else if (bfd_is_answer(t))
            FAIL_CITING(t, "Your Discriminator after ours changed: expected %u, got %u", disc,
                        t->seen.bfd.your_disc);
    }
    INCONCLUSIVE(t, "the device fell silent");
}

static void restart_noticed(struct tester *t)
{
    /* A long detection time, so that a timeout cannot pass for noticing. */
    struct bfd_timers timers = *t->ours;
    timers.detect_mult = (uint8_t)min_i64(
        UINT8_MAX, 2 * bfd_answer_time(t) / t->endpoint->status->tx_interval_ns + 1);
    bfd_change_timers(t, timers);
    struct stimulus first = bfd_stimulus(t, BFD_DOWN);
    first.frame.bfd.my_disc = bfd_service_unused_disc(t->endpoint->service);
    first.frame.bfd.your_disc = 0;
    first.frame.udp.src_port ^= 0x1000;
    bfd_keep_sending(t, first);
    if (bfd_watch_state(t, BFD_UP, 0) == REACTION_LEFT) {
        int64_t delay_ns = t->seen.time_ns - t->stimulus_ns;
        bool timed_out = t->seen.bfd.diag == BFD_DIAG_DETECTION_EXPIRED &&
                         t->seen.bfd.your_disc != first.frame.bfd.my_disc;
        if (timed_out && delay_ns > bfd_device_detection(t, &timers) / 2)
            INCONCLUSIVE(t, "the device timed out before its answer could be seen");
        PASS(t, "the session left Up, seen after %s", duration_text(delay_ns).s);
    }
    CITE_EXCHANGE(t);
    bfd_bring_down_unheld(t);
    bfd_keep_sending(t, first);
    bfd_require_change(t, BFD_DOWN, BFD_INIT, "the restarted peer's packet");
    FAIL(t, "state after a restarted peer's Down packet: expected Down, got Up; the "
            "device takes the same packet once it is Down");
}

/* The sequence number carries on, since resynchronising has a test of its own. */
static void restart_with(struct bfd_endpoint *endpoint, uint32_t disc)
{
    uint32_t sequence = endpoint->status->next_sequence;
    bfd_service_restart(endpoint, disc);
    bfd_session_set_next_sequence(endpoint->session, sequence);
}

static void restart_recovers(struct tester *t)
{
    uint32_t old_disc = t->endpoint->status->local_disc;
    /* The device may take the new discriminator for another session's, until it times out. */
    bfd_require_timeouts(t);
    if (OVER(t))
        return;
    restart_with(t->endpoint, bfd_service_unused_disc(t->endpoint->service));
    bfd_expect_recovery(t, "our restart");
    if (t->attempt->verdict != VERDICT_PASS)
        restart_with(t->endpoint, old_disc);
}

static void your_disc_reset(struct tester *t)
{
    /* RFC 7726 section 2.3 lets the end of an LSP keep it for Detect Mult packets. */
    unsigned allowed =
        t->endpoint->config->path.encap == ENCAP_MPLS ? t->peer->usual.detect_mult : 1;
    bfd_require_timeouts(t);
    bfd_go_silent(t);
    if (bfd_watch_timeout(t, BFD_UP, 3 * bfd_device_detection(t, t->ours)) != REACTION_LEFT)
        INCONCLUSIVE(t, "the session did not time out");
    bool silent = t->last_before_silence.time_ns;
    int64_t down_ns = t->seen.time_ns;
    for (unsigned packets = 0; !silent && t->seen.bfd.your_disc && !OVER(t); packets++) {
        if (packets >= allowed && t->seen.time_ns - down_ns > t->peer->reaction_ns)
            FAIL_CITING(t, "Your Discriminator %s after the timeout: expected 0, got %u",
                        duration_text(t->seen.time_ns - down_ns).s, t->seen.bfd.your_disc);
        silent = !bfd_next_packet(t, NOW(t) + bfd_answer_time(t));
    }
    if (silent) {
        bfd_require_active(t);
        INCONCLUSIVE(t, "the device fell silent after one timeout, and not after the next");
    }
    PASS(t, "Your Discriminator was 0 after the timeout");
}

static void long_outage(struct tester *t)
{
    int64_t outage_ns = max_i64(t->settings->outage_ns, 3 * bfd_device_detection(t, t->ours));
    uint64_t falls = t->peer->falls;
    bfd_require_timeouts(t);
    bfd_go_silent(t);
    WAIT(t, outage_ns);
    if (t->peer->falls == falls)
        INCONCLUSIVE(t, "the session did not go Down in %s of silence", duration_text(outage_ns).s);
    bfd_expect_recovery(t, text_format("an outage of %s", duration_text(outage_ns).s).s);
}

static void fails_alone(struct tester *t)
{
    const struct peer *sibling = t->sibling;
    WAIT_UNTIL(t, bfd_patience(t), bfd_peer_is_up(sibling));
    struct text other = bfd_endpoint_text(sibling->endpoint);
    if (!bfd_peer_is_up(sibling))
        INCONCLUSIVE(t, "%s is not Up", other.s);
    uint64_t falls = sibling->falls;
    int64_t gap_ns = 3 * bfd_device_detection(t, t->ours) + t->peer->reaction_ns;
    if (bfd_leave_gap(t, gap_ns, NEVER) == REACTION_NONE)
        FAIL_CITING(t, "the session stayed Up through %s of silence, while %s kept sending",
                    duration_text(gap_ns).s, other.s);

    bfd_go_silent(t);
    int64_t settled_ns = NOW(t) + sibling->reaction_ns;
    int64_t deadline_ns = settled_ns + sibling->endpoint->status->detection_ns + bfd_answer_time(t);
    while (sibling->falls == falls && sibling->last.time_ns < settled_ns && STEP(t, deadline_ns))
        continue;
    if (sibling->falls == falls && sibling->last.time_ns >= settled_ns)
        PASS(t, "the session went Down, and %s stayed Up", other.s);
    CITE_EXCHANGE(t);
    CITE(t, sibling->last.frame);
    FAIL(t, "%s went Down too, although we kept sending on it", other.s);
}

/* The tests that a device may not recover from come last. */
const struct test bfd_recovery_tests[] = {
    {&rule_path_alone, TUNNEL | SECOND_PATH, .run = fails_alone},
    {&rule_tail_alone, BUM | SECOND_TAIL, .run = fails_alone},
    {&rule_your_disc_reset, NOT_MPLS | LEARNT_DISCS | DUT_ACTIVE, .run = your_disc_reset},
    {&rule_mpls_your_disc_reset, MPLS | LEARNT_DISCS | DUT_ACTIVE, .run = your_disc_reset},
    {&rule_follows_disc, PLAIN | LEARNT_DISCS, .run = follows_discriminator},
    {&rule_restart_noticed, PLAIN | SINGLE_HOP | LEARNT_DISCS, .run = restart_noticed},
    {&rule_restart_recovers, LEARNT_DISCS, .run = restart_recovers},
    {&rule_long_outage, ANY_SESSION, .run = long_outage},
    {0},
};
