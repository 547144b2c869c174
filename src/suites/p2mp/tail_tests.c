/* The device is a tail: what it takes from the tree, when it gives up, and how it answers. */
#include "suites/p2mp/steps.h"

/* As Required Min RX: short enough to hide the random wait, and long enough to show it. */
enum { PROMPT_US = 10000, LEISURELY_US = 1000000 };

static void require_answer(struct tester *t, struct bfd_frame poll)
{
    if (!tail_answers(t, poll))
        INCONCLUSIVE(t, "the tail did not answer a valid Poll");
}

static void comes_up(struct tester *t)
{
    tail_bring_up(t);
    PASS(t, "the tail's Final said Up");
}

/* A tail may destroy a session that is Down (RFC 8562 section 5.12.2), and then cannot answer. One
 * that discards the head's packets is as quiet, until it times out. */
static void expect_no_timeout(struct tester *t, enum bfd_state state)
{
    if (!t->peer->notifies)
        INCONCLUSIVE(t,
                     "the tail answered no Poll that says %s, and reports no timeout that would "
                     "show a discard",
                     bfd_state_name(state));
    for (int64_t deadline_ns = NOW(t) + 2 * tail_detection(t) + tail_answer_time(t);
         tree_sees(t, SEEN_NOT_UP, deadline_ns - NOW(t));)
        if (t->seen.bfd.diag == BFD_DIAG_DETECTION_EXPIRED)
            FAIL_CITING(t, "the tail stayed Up while the head said %s, until it timed out",
                        bfd_state_name(state));
}

static void follows_head(struct tester *t)
{
    enum bfd_state state = *(const enum bfd_state *)TEST_DATA(t);
    tail_bring_up(t);
    tree_drain_finals(t, tail_answer_time(t));
    tail_await_turn(t);
    size_t read_before = t->fixture->log.read;
    struct bfd_frame poll = tail_multipoint_poll(t);
    poll.bfd.state = (uint8_t)state;
    poll.bfd.required_rx_us = PROMPT_US;
    t->head->state = state;
    bool answered = tail_answers(t, poll);
    if (answered && t->seen.bfd.state == BFD_UP)
        FAIL_CITING(t, "state in the tail's Final to a Poll that says %s: expected Down, got Up",
                    bfd_state_name(state));
    if (answered)
        PASS(t, "the tail's Final said %s (%s)", bfd_state_name(t->seen.bfd.state),
             bfd_diag_name(t->seen.bfd.diag));
    t->fixture->log.read = read_before;
    expect_no_timeout(t, state);
    t->head->state = BFD_UP;
    require_answer(t, tail_multipoint_poll(t));
    PASS(t, "the tail stopped answering while the head said %s, and answered again once it said Up",
         bfd_state_name(state));
}

/* A tail that takes a Poll answers it, so the missing answer shows the discard. */
static void expect_unanswered(struct tester *t, struct bfd_frame poll, const char *what)
{
    tree_drain_finals(t, tail_answer_time(t));
    struct text flaw = text_format("with %s", what);
    t->flaw = t->config->silent ? NULL : flaw.s;
    if (tail_answers(t, poll))
        FAIL_CITING(t, "the tail answered a Poll %s", flaw.s);
    t->flaw = NULL;
}

static void expect_discarded(struct tester *t, struct bfd_frame poll, const char *what)
{
    expect_unanswered(t, poll, what);
    require_answer(t, poll.bfd.multipoint ? tail_multipoint_poll(t) : tail_unicast_poll(t));
    PASS(t, "a Poll with %s got no answer; a valid one did", what);
}

static void ignores_init(struct tester *t)
{
    tail_bring_up(t);
    struct bfd_frame poll = tail_multipoint_poll(t);
    poll.bfd.state = BFD_INIT;
    expect_discarded(t, poll, "state Init");
}

static void discards_your_discriminator(struct tester *t)
{
    tail_bring_up(t);
    struct bfd_frame poll = tail_multipoint_poll(t);
    poll.bfd.your_disc = t->peer->disc;
    expect_unanswered(t, poll, "the M bit and the tail's discriminator as Your Discriminator");
    poll.bfd.your_disc = poll.bfd.my_disc;
    expect_discarded(t, poll, "the M bit and a Your Discriminator");
}

static void discards_malformed(struct tester *t)
{
    tail_bring_up(t);
    struct bfd_frame polls[] = {tail_multipoint_poll(t), tail_multipoint_poll(t),
                                tail_multipoint_poll(t)};
    polls[0].bfd.version = 2;
    polls[1].bfd.length = BFD_HEADER_SIZE - 1;
    polls[2].bfd.detect_mult = 0;
    expect_unanswered(t, polls[0], "version 2");
    expect_unanswered(t, polls[1], "Length 23");
    expect_unanswered(t, polls[2], "Detect Mult 0");
    require_answer(t, tail_multipoint_poll(t));
    PASS(t, "Polls with version 2, Length 23 and Detect Mult 0 got no answer; a valid one did");
}

/* `wait_ns` is the most that the tail may add before it speaks. */
static void expect_notified_in_time(struct tester *t, int64_t wait_ns, const char *what)
{
    const struct bfd_timers *timers = &t->head->timers;
    int64_t detection_ns = tail_detection(t);
    int64_t tolerance_ns = gaps_detection_tolerance(t->settings, detection_ns, timers->detect_mult);
    attempt_measures(t->attempt, tolerance_ns);
    int64_t seen_ns = t->seen.time_ns - t->stimulus_ns;
    struct text expected = text_format(
        "%s (%u x %s, tolerance %s)", duration_text(detection_ns).s, timers->detect_mult,
        duration_text(from_us(timers->desired_tx_us)).s, duration_text(tolerance_ns).s);
    int64_t excess_ns = seen_ns - (detection_ns + wait_ns + t->peer->round_trip_ns + tolerance_ns);
    if (excess_ns > 0 && excess_ns <= tail_unmeasured_delay(t))
        INCONCLUSIVE(t,
                     "%s: expected %s, and the notification came after %s; the tail answers no "
                     "unicast Poll, so the round trip is unknown; set 'tolerance' to cover it",
                     what, expected.s, duration_text(seen_ns).s);
    if (seen_ns < detection_ns - tolerance_ns || excess_ns > 0)
        FAIL_CITING(t, "%s: expected %s, but the notification came after %s", what, expected.s,
                    duration_text(seen_ns).s);
}

static void expect_detection(struct tester *t)
{
    do
        tail_await_notification(t);
    while (tail_gets_another_try(t, 0));
    expect_notified_in_time(t, from_us(PROMPT_US), "detection time");
    PASS(t, "the notification came after %s, for a detection time of %s", SEEN_AFTER(t).s,
         duration_text(tail_detection(t)).s);
}

static void detection_time(struct tester *t)
{
    tail_bring_up_with_min_rx(t, PROMPT_US);
    expect_detection(t);
}

static void detection_follows_head(struct tester *t)
{
    tail_bring_up_with_min_rx(t, PROMPT_US);
    struct bfd_timers timers = t->head->timers;
    timers.desired_tx_us = (uint32_t)min_i64(2 * (int64_t)timers.desired_tx_us, UINT32_MAX);
    timers.detect_mult = (uint8_t)(timers.detect_mult <= 20 ? timers.detect_mult + 2 : 7);
    p2mp_head_set_timers(t->head, &timers, NOW(t));
    WAIT(t, tail_detection(t));
    expect_detection(t);
}

static void quiet_while_up(struct tester *t)
{
    int64_t watch_ns = max_i64(2 * SECOND, 2 * tail_detection(t));
    tail_bring_up(t);
    /* A Poll Sequence of its own is allowed (RFC 8562 section 5.13.3). */
    if (tree_sees(t, SEEN_UP_PLAIN, watch_ns))
        FAIL_CITING(t, "the tail sent an Up packet that answers no Poll");
    if (t->peer->answers_polls)
        require_answer(t, tail_multipoint_poll(t));
    else
        tail_await_notification(t);
    PASS(t, "nothing came for %s, and then the tail spoke when it had cause",
         duration_text(watch_ns).s);
}

/* The control is another tree, on which the same device does speak. */
static void silent(struct tester *t)
{
    const struct tree_peer *active = NULL;
    bool has_control = false;
    for (const struct tree_peer *peer = t->fixture->peers; peer < t->fixture->peers_end; peer++) {
        bool fits = tree_peer_is_active_tail(peer) &&
                    ip_equal(&peer->tree->config.route.dst, &t->config->route.dst);
        has_control |= fits;
        active = fits && peer->heard ? peer : active;
    }
    if (has_control && !active)
        INCONCLUSIVE(t, "the device is silent on the trees where it should speak, too");
    tail_bring_up(t);
    expect_unanswered(t, tail_multipoint_poll(t),
                      "a nonzero Required Min RX, although it is set to be silent");
    tail_cut_tree(t);
    if (tail_notifies(t))
        FAIL_CITING(t, "the tail reported a cut of the tree, although it is set to be silent");
    if (!has_control)
        SKIP(t, "nothing came, but an absent device would be as quiet; add a tree on which it is "
                "an active tail");
    if (active)
        PASS(t, "neither a Poll nor a cut drew a packet, while the device speaks on %s",
             active->tree->config.name);
}

static void min_rx_zero_poll(struct tester *t)
{
    tail_bring_up(t);
    struct bfd_frame poll = tail_multipoint_poll(t);
    poll.bfd.required_rx_us = 0;
    expect_discarded(t, poll, "Required Min RX 0");
}

static void min_rx_zero_failure(struct tester *t)
{
    tail_bring_up_with_min_rx(t, 0);
    tail_cut_tree(t);
    if (tail_notifies(t))
        FAIL_CITING(
            t, "the tail reported a cut of the tree, although the head's Required Min RX was 0");
    tail_bring_up(t);
    tail_await_notification(t);
    PASS(t, "a cut was not reported with Required Min RX 0, and was with a nonzero one");
}

static void answers_poll(struct tester *t)
{
    tail_bring_up(t);
    if (tail_answers(t, tail_multipoint_poll(t)))
        PASS(t, "the Final came after %s", SEEN_AFTER(t).s);
    uint64_t poll_frame = t->stimulus_frame;
    tail_await_notification(t);
    t->stimulus_frame = poll_frame;
    FAIL_CITING(
        t, "two multipoint Polls got no Final, although the tail then reported a cut of the tree");
}

/* A tail that lost the tree for a moment may have a new session. So only repeated changes count,
 * and only if it reports no such loss. */
static void keeps_discriminator(struct tester *t)
{
    enum { ANSWERS = 6 };
    struct bfd_sighting last = {0};
    unsigned changes = 0;
    tail_bring_up_with_min_rx(t, PROMPT_US);
    size_t first = t->fixture->log.read;
    for (int i = 0; i < ANSWERS && !OVER(t); i++) {
        WAIT(t, from_us(t->head->timers.desired_tx_us));
        require_answer(t, tail_multipoint_poll(t));
        if (t->seen.bfd.state != BFD_UP)
            INCONCLUSIVE(t, "the tail did not stay Up");
        if (i > 0 && t->seen.bfd.my_disc != last.bfd.my_disc) {
            CITE(t, t->seen.frame);
            changes++;
        }
        last = t->seen;
    }
    t->fixture->log.read = first;
    if (tree_sees(t, SEEN_NOT_UP, 0))
        INCONCLUSIVE(t, "the tail reported a loss of the tree during the test");
    if (changes == 1)
        INCONCLUSIVE(t, "My Discriminator changed once; the tail may have gone Down unseen");
    if (changes)
        FAIL(t, "My Discriminator changed %u times in %d Finals while Up", changes, ANSWERS);
    PASS(t, "%d Finals had My Discriminator %u", ANSWERS, last.bfd.my_disc);
}

static void poll_delay(struct tester *t)
{
    enum { POLLS = 8 };
    struct gaps waits = {0};
    tail_bring_up_with_min_rx(t, LEISURELY_US);
    while (waits.count < POLLS) {
        struct bfd_frame poll = tail_multipoint_poll(t);
        tail_await_turn(t);
        tree_provoke(t, &poll);
        if (!tree_sees(t, SEEN_FINAL, 3 * tail_answer_time(t)))
            INCONCLUSIVE(t, "the tail did not answer a valid Poll");
        gaps_add(&waits, t->stimulus_ns, &t->seen);
        /* Polls may come no more often than regular packets. */
        WAIT(t, t->stimulus_ns + from_us(t->head->timers.desired_tx_us) - NOW(t));
    }
    tail_expect_random(t, &waits, 0, "the answer to a multipoint Poll");
}

/* A random wait would pass the reaction time in most tries. */
static void unicast_poll(struct tester *t)
{
    enum { TRIES = 4 };
    int64_t longest_ns = 0;
    int64_t limit_ns = t->settings->reaction_ns;
    tail_bring_up_with_min_rx(t, (uint32_t)(8 * limit_ns / MICROSECOND));
    t->attempt->is_measurement = true;
    for (int i = 0; i < TRIES; i++) {
        if (!tail_answers(t, tail_unicast_poll(t))) {
            tree_require_unicast_path(t);
            FAIL_CITING(
                t, "two unicast Polls got no Final, although the tail answers multipoint Polls");
        }
        longest_ns = max_i64(longest_ns, t->seen.time_ns - t->stimulus_ns);
        if (longest_ns > limit_ns)
            FAIL_CITING(t, "answer to a unicast Poll: expected within %s, got %s",
                        duration_text(limit_ns).s, duration_text(longest_ns).s);
    }
    PASS(t, "%d Finals came within %s", TRIES, duration_text(longest_ns).s);
}

static void unknown_discriminator(struct tester *t)
{
    tail_bring_up(t);
    struct bfd_frame poll = tail_unicast_poll(t);
    poll.bfd.your_disc ^= UINT32_C(0x5a5a0000);
    expect_discarded(t, poll, "an unknown Your Discriminator");
}

/* RFC 8563 section 6.10 spares such a tail the random wait, but section 6.13.3 does not. With a
 * short Required Min RX in the unicast Poll, both readings give a prompt notification. */
static void unicast_min_rx(struct tester *t)
{
    tail_bring_up_with_min_rx(t, 2 * LEISURELY_US);
    for (int i = 0; i < 3; i++) {
        do {
            require_answer(t, tail_multipoint_poll(t));
            struct bfd_frame poll = tail_unicast_poll(t);
            poll.bfd.required_rx_us = PROMPT_US;
            require_answer(t, poll);
            tail_await_notification(t);
        } while (tail_gets_another_try(t, 0));
        expect_notified_in_time(
            t, from_us(PROMPT_US) + t->settings->reaction_ns / 4,
            "time to a notification after a unicast Poll with a Required Min RX of 10 ms");
        tail_mend_tree(t);
    }
    PASS(t, "three cuts were each reported at the detection time, although the tree's Required Min "
            "RX was 2 s");
}

const struct test p2mp_tail_tests[] = {
    {&rule_p2mp_tail_up, POLLED_TAIL, .run = comes_up},
    {&rule_p2mp_tail_follows_down, POLLED_TAIL, .run = follows_head,
     .data = &(enum bfd_state){BFD_DOWN}},
    {&rule_p2mp_tail_follows_admin_down, POLLED_TAIL, .run = follows_head,
     .data = &(enum bfd_state){BFD_ADMIN_DOWN}},
    {&rule_p2mp_tail_ignores_init, POLLED_TAIL, .run = ignores_init},
    {&rule_p2mp_tail_discards_your_disc, POLLED_TAIL | ZERO_YOUR_DISC,
     .run = discards_your_discriminator},
    {&rule_p2mp_tail_discards_malformed, POLLED_TAIL, .run = discards_malformed},
    {&rule_p2mp_tail_detection_time, ACTIVE_TAIL, .run = detection_time},
    {&rule_p2mp_tail_detection_follows_head, ACTIVE_TAIL, .run = detection_follows_head},
    {&rule_p2mp_tail_quiet_while_up, ACTIVE_TAIL, .run = quiet_while_up},
    {&rule_p2mp_tail_silent, AS_TAIL | SILENT, .run = silent},
    {&rule_p2mp_tail_min_rx_zero_poll, POLLED_TAIL, .run = min_rx_zero_poll},
    {&rule_p2mp_tail_min_rx_zero_failure, ACTIVE_TAIL, .run = min_rx_zero_failure},
    {&rule_p2mp_tail_answers_poll, POLLED_TAIL, .run = answers_poll},
    {&rule_p2mp_tail_disc_stable, POLLED_TAIL | EVPN_FORM, .run = keeps_discriminator},
    {&rule_p2mp_tail_poll_delay, POLLED_TAIL, .run = poll_delay},
    {&rule_p2mp_tail_unicast_poll, POLLED_TAIL, .run = unicast_poll},
    {&rule_p2mp_tail_unknown_disc, POLLED_TAIL, .run = unknown_discriminator},
    {&rule_p2mp_tail_unicast_min_rx, POLLED_TAIL, .run = unicast_min_rx},
    {0},
};
