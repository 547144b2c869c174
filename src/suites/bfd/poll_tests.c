/* Poll Sequences in both directions (RFC 5880 sections 6.5 and 6.8.7). */
#include "suites/bfd/steps.h"

enum { POLLS = 3, POLL_TRIES = 3, PACKETS_WATCHED = 5, REPEATS_WATCHED = 3 };

/* Returns how long the Final took. Section 6.8.7 lets the device limit Finals to its own rate. A
 * Poll is repeated, as in any Poll Sequence; `period_ns`, if given, puts each one just behind a
 * periodic packet of that interval. */
static int64_t expect_final(struct tester *t, struct stimulus poll, int64_t period_ns)
{
    uint8_t state = t->peer->last.bfd.state;
    int64_t limit_ns = from_us(t->peer->last.bfd.desired_tx_us) + t->peer->reaction_ns;
    bool was_held = false;
    poll.frame.bfd.poll = true;
    for (int i = 0; i < POLL_TRIES; i++) {
        /* A Final that waited for the timer marks that moment as well as a periodic packet. */
        if (period_ns && !bfd_next_packet(t, NOW(t) + 2 * period_ns + bfd_answer_time(t)))
            INCONCLUSIVE(t, "the device fell silent");
        bfd_send_once(t, poll);
        while (bfd_next_packet(t, t->stimulus_ns + limit_ns))
            if (t->seen.bfd.final)
                return t->seen.time_ns - t->stimulus_ns;
        was_held |= t->peer->last.administrative;
    }

    if (!bfd_next_packet(t, NOW(t) + bfd_answer_time(t) + bfd_device_interval(t, &t->timers)))
        INCONCLUSIVE(t, "the device fell silent");
    if (was_held || t->seen.administrative)
        SKIP(t, "needs a device that stays in Down; this one holds the session in AdminDown");
    FAIL_CITING(t, "no Final within %s of any of %d Polls in state %s", duration_text(limit_ns).s,
                POLL_TRIES, bfd_state_name(state));
    return 0;
}

static void final_answers_poll(struct tester *t)
{
    int64_t slowest_ns = 0;
    for (int i = 0; i < POLLS; i++) {
        slowest_ns = max_i64(slowest_ns, expect_final(t, bfd_stimulus(t, BFD_UP), 0));
        WAIT(t, bfd_device_interval(t, t->ours));
    }
    /* A Final must not wait for the transmit timer, so the last Poll comes when that is far off. */
    struct bfd_timers slow = *t->ours;
    slow.required_rx_us = (uint32_t)min_i64(
        UINT32_MAX, 3 * (bfd_device_interval(t, &slow) + t->peer->reaction_ns) / MICROSECOND);
    bfd_change_timers(t, slow);
    SKIP_TO_NOW(t);
    struct stimulus poll = bfd_stimulus(t, BFD_UP);
    poll.frame.bfd.required_rx_us = slow.required_rx_us;
    slowest_ns = max_i64(slowest_ns, expect_final(t, poll, from_us(slow.required_rx_us)));
    PASS(t, "%d Polls were answered, the slowest after %s", POLLS + 1, duration_text(slowest_ns).s);
}

static void final_when_down(struct tester *t)
{
    bfd_bring_down_unheld(t);
    int64_t delay_ns = expect_final(t, bfd_lasting_stimulus(t, BFD_ADMIN_DOWN), 0);
    PASS(t, "a Poll in Down was answered after %s", duration_text(delay_ns).s);
}

static void final_only_on_poll(struct tester *t)
{
    WAIT(t,
         t->peer->last_poll_ns + bfd_device_interval(t, t->ours) + t->peer->reaction_ns - NOW(t));
    SKIP_TO_NOW(t);
    int64_t start_ns = NOW(t);
    for (int i = 0; i < PACKETS_WATCHED; i++) {
        if (!bfd_next_packet(t, NOW(t) + bfd_answer_time(t)))
            INCONCLUSIVE(t, "the device fell silent");
        else if (t->peer->last_poll_ns > start_ns)
            INCONCLUSIVE(t, "our own Poll Sequence never ended");
        else if (t->seen.bfd.final)
            FAIL_CITING(t, "Final is set, %s after our last Poll",
                        duration_text(t->seen.time_ns - t->peer->last_poll_ns).s);
    }
    PASS(t, "no Final in %d packets without a Poll", PACKETS_WATCHED);
}

/* A device that speeds up on reaching Up must poll. We come Up with it, and do not answer. */
static void await_device_poll(struct tester *t)
{
    bfd_bring_down(t);
    bfd_keep_sending(t, bfd_lasting_stimulus(t, BFD_INIT));
    if (bfd_watch_state(t, BFD_DOWN, bfd_patience(t)) != REACTION_LEFT ||
        t->seen.bfd.state != BFD_UP)
        INCONCLUSIVE(t, "Init packets did not lead the device to Up");
    bfd_keep_sending(t, bfd_lasting_stimulus(t, BFD_UP));
    int64_t deadline_ns = NOW(t) + t->peer->settling_ns + 2 * bfd_answer_time(t);
    while (!t->seen.bfd.poll && bfd_next_packet(t, deadline_ns))
        continue;
    if (!t->seen.bfd.poll)
        SKIP(
            t,
            "needs a Poll from the device, which sends one only if its interval is under a second");
}

static void poll_repeats(struct tester *t)
{
    await_device_poll(t);
    t->stimulus_frame = t->seen.frame;
    for (int i = 0; i < REPEATS_WATCHED; i++) {
        if (!bfd_next_periodic(t, NOW(t) + bfd_answer_time(t)) || t->seen.bfd.state != BFD_UP)
            INCONCLUSIVE(t, "the session did not stay Up while we withheld the Final");
        else if (!t->seen.bfd.poll)
            FAIL_CITING(t,
                        "the Poll bit was cleared after %d packet%s, although we had sent no Final",
                        i + 1, plural((unsigned)i + 1));
    }
    PASS(t, "the Poll bit stayed set in %d more packets", REPEATS_WATCHED);
}

static void poll_ends_on_final(struct tester *t)
{
    await_device_poll(t);
    struct stimulus final = bfd_lasting_stimulus(t, BFD_UP);
    final.frame.bfd.final = true;
    /* More than once, since a second change may start a second sequence. */
    for (int i = 0; i < POLLS; i++) {
        bfd_send_once(t, final);
        if (bfd_watch_state(t, BFD_UP, 0) != REACTION_NONE)
            INCONCLUSIVE(t, "the session did not stay Up");
        else if (!t->seen.bfd.poll)
            PASS(t, "the Poll bit was cleared after our Final");
    }
    FAIL_CITING(t, "the Poll bit is still set after %d Finals", POLLS);
}

const struct test bfd_poll_tests[] = {
    {&rule_final_when_up, ANY_SESSION, .run = final_answers_poll},
    {&rule_final_when_down, ANY_SESSION, .run = final_when_down},
    {&rule_final_only_on_poll, ANY_SESSION, .run = final_only_on_poll},
    {&rule_poll_repeats, ANY_SESSION, .run = poll_repeats},
    {&rule_poll_ends, ANY_SESSION, .run = poll_ends_on_final},
    {0},
};
