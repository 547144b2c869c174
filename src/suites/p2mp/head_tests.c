/* The device is the head. Our tails run all along; a test speaks for one of them, or cuts it off.
 */
#include "node/p2mp/tails.h"
#include "suites/p2mp/steps.h"

/* No clause sets a time for a head's Final, and a tail asks again every second. */
#define PATIENCE (2 * SECOND)

static int64_t head_interval(const struct tester *t)
{
    return from_us(t->peer->last.bfd.desired_tx_us);
}

static struct gaps usual_gaps(struct tester *t, unsigned kinds)
{
    /* A head may send every packet as a Poll, and then has no others. */
    if (!tree_sees(t, kinds, 8 * head_interval(t)))
        kinds = SEEN_ON_TREE;
    return tree_gaps(t, kinds, head_interval(t), gaps_wanted(head_interval(t)));
}

/* Polls may come in addition to the regular packets, or in their place. */
static void not_faster(struct tester *t)
{
    gaps_expect_not_faster(t->attempt, usual_gaps(t, SEEN_REGULAR));
}

static void not_slower(struct tester *t)
{
    struct gaps gaps = usual_gaps(t, SEEN_ON_TREE);
    gaps_expect_within(t->attempt, gaps, 0,
                       t->peer->last.bfd.detect_mult == 1 ? gaps.interval_ns * 9 / 10
                                                          : gaps.interval_ns);
}

/* A Poll in addition splits a gap, and one in a regular packet's place doubles it. Neither is
 * jitter. */
static struct gaps gaps_without_polls(struct tester *t)
{
    struct gaps gaps = usual_gaps(t, SEEN_REGULAR);
    size_t kept = 0;
    for (size_t i = 0; i < gaps.count; i++)
        if (gaps.items[i].length_ns < gaps.interval_ns * 7 / 5)
            gaps.items[kept++] = gaps.items[i];
    gaps.count = kept;
    return kept >= SOME_GAPS / 2 ? gaps : usual_gaps(t, SEEN_ON_TREE);
}

static void jitter(struct tester *t)
{
    if (head_interval(t) < 100 * MILLISECOND)
        SKIP(t, "needs a head's interval of 100 ms or more, since the path's noise could pass for "
                "jitter");
    gaps_expect_jitter(t->attempt, gaps_without_polls(t));
}

/* Our nth tail's session with the device. If there is none, the attempt ends and it is NULL. */
static struct p2mp_member *our_tail(struct tester *t, size_t index)
{
    for (struct p2mp_source *source = t->tree->sources; source; source = source->next)
        if (source->disc == t->peer->last.bfd.my_disc && ip_equal(&source->ip, &t->peer->source))
            return &source->members[index];
    INCONCLUSIVE(t, "our tails have no session with the head");
    return NULL;
}

static struct bfd_frame notification(struct tester *t, size_t index)
{
    struct bfd_frame frame = {0};
    const struct p2mp_member *member = our_tail(t, index);
    if (!member)
        return frame;
    struct p2mp_tail failed = member->tail;
    failed.state = BFD_DOWN;
    failed.diag = BFD_DIAG_DETECTION_EXPIRED;
    struct bfd_control packet = p2mp_tail_packet(&failed);
    packet.poll = true;
    p2mp_member_frame(member, &packet, &frame);
    return frame;
}

static bool sees_unicast_to(struct tester *t, unsigned kinds, size_t index, int64_t within_ns)
{
    struct ip_addr tail = p2mp_tail_address(t->config, index);
    for (int64_t deadline_ns = NOW(t) + within_ns; tree_sees(t, kinds, deadline_ns - NOW(t));)
        if (ip_equal(&t->seen.dst, &tail))
            return true;
    return false;
}

/* Three tries, as a real tail would make. */
static bool gets_final(struct tester *t, struct bfd_frame frame, size_t index)
{
    for (int i = 0; i < 3; i++) {
        tree_provoke(t, &frame);
        if (sees_unicast_to(t, SEEN_FINAL, index,
                            t->settings->reaction_ns + (i == 2 ? PATIENCE : 0))) {
            t->peer->answers_unicast = true;
            if (i > 0)
                tree_drain_finals(t, t->settings->reaction_ns + PATIENCE);
            return true;
        }
    }
    return false;
}

static void require_final(struct tester *t, size_t index)
{
    if (!gets_final(t, notification(t, index), index))
        INCONCLUSIVE(t, "the head did not answer a valid notification");
}

static void final(struct tester *t)
{
    if (gets_final(t, notification(t, 0), 0))
        PASS(t, "the Final came %s after our last notification", SEEN_AFTER(t).s);
    tree_require_unicast_path(t);
    if (!t->peer->last.bfd.required_rx_us)
        INCONCLUSIVE(t, "the head asks for no packets from its tails");
    /* RFC 8563 section 6.13.2. Only RFC 9780, for the mode without polling, wants every tail
     * answered. */
    if (t->config->mode != P2MP_NOTIFY && !t->peer->tracks_first_tail)
        INCONCLUSIVE(t,
                     "three notifications from %s got no Final, but a head that polls may choose "
                     "which tails to track; configure it for that one",
                     ip_text(&t->config->route.src).s);
    FAIL_CITING(t, "three notifications from %s got no Final", ip_text(&t->config->route.src).s);
}

static void client_fields(struct tester *t)
{
    require_final(t, 0);
    const struct bfd_control *head = &t->peer->last.bfd;
    const struct bfd_control *bfd = &t->seen.bfd;
    /* RFC 5880 section 6.8.3 asks a second or more of a session that is Down, as this client is. */
    bool same_interval = bfd->desired_tx_us == head->desired_tx_us ||
                         (bfd->state != BFD_UP && bfd->desired_tx_us >= BFD_SLOW_INTERVAL_US);
    if (bfd->multipoint)
        FAIL_CITING(t, "M bit in a unicast packet: expected 0, got 1");
    if (bfd->my_disc != head->my_disc || bfd->detect_mult != head->detect_mult || !same_interval)
        FAIL_CITING(
            t,
            "discriminator, interval and multiplier: expected the tree's %u, %s and %u, got %u, "
            "%s and %u",
            head->my_disc, duration_text(head_interval(t)).s, head->detect_mult, bfd->my_disc,
            duration_text(from_us(bfd->desired_tx_us)).s, bfd->detect_mult);
    PASS(t, "the Final has the tree's discriminator and timers");
}

static void tells_tails_apart(struct tester *t)
{
    require_final(t, 1);
    require_final(t, 0);
    if (t->seen.dst_is_inferred)
        INCONCLUSIVE(t, "the head's Finals are tunnelled without a tail's address, so only their "
                        "discriminator shows whom they are for");
    struct bfd_frame twin = notification(t, 1);
    twin.bfd.my_disc = t->seen.bfd.your_disc;
    if (gets_final(t, twin, 1))
        PASS(t, "two tails with discriminator %u each got their own Final", twin.bfd.my_disc);
    FAIL_CITING(t, "a tail got its Final, but none once it had the discriminator of another tail");
}

static void unknown_discriminator(struct tester *t)
{
    struct bfd_frame wrong = notification(t, 0);
    wrong.bfd.your_disc ^= UINT32_C(0x5a5a0000);
    t->flaw = "with an unknown Your Discriminator";
    if (gets_final(t, wrong, 0))
        FAIL_CITING(t, "a notification with Your Discriminator %u got a Final from head %u",
                    wrong.bfd.your_disc, t->seen.bfd.my_disc);
    t->flaw = NULL;
    require_final(t, 0);
    PASS(t, "a notification for another head got no answer; a valid one did");
}

static void stays_up(struct tester *t)
{
    require_final(t, 0);
    for (int i = 0; i < 2 * t->peer->last.bfd.detect_mult + 2; i++) {
        if (!tree_sees(t, SEEN_ON_TREE, 4 * head_interval(t) + t->settings->reaction_ns))
            FAIL_CITING(t, "the head stopped sending down the tree after one tail's notification");
        else if (t->seen.bfd.state != BFD_UP)
            FAIL_CITING(t, "state on the tree after one tail's notification: expected Up, got %s",
                        bfd_state_name(t->seen.bfd.state));
    }
    PASS(t, "the head answered a notification, and went on saying Up");
}

static void no_periodic_unicast(struct tester *t)
{
    int64_t watch_ns = 3 * max_i64(SECOND, head_interval(t));
    unsigned count = 0;
    require_final(t, 0);
    /* One packet may announce the client's change of state. */
    for (int64_t deadline_ns = NOW(t) + watch_ns;
         sees_unicast_to(t, SEEN_PLAIN, 0, deadline_ns - NOW(t));)
        if (++count == 3)
            FAIL_CITING(t, "the head keeps sending unicast packets with neither Poll nor Final");
    PASS(t, "no periodic packet followed the Final for %s", duration_text(watch_ns).s);
}

static int64_t poll_wait(const struct tester *t)
{
    return 3 * t->config->poll_interval_ns + 2 * head_interval(t) + t->settings->reaction_ns;
}

static void await_poll(struct tester *t)
{
    if (!tree_sees(t, SEEN_TREE_POLL, poll_wait(t)))
        INCONCLUSIVE(t,
                     "the head sent no multipoint Poll in %s; if it polls that seldom, raise "
                     "'poll-interval'",
                     duration_text(poll_wait(t)).s);
}

static void poll_rate(struct tester *t)
{
    struct gaps gaps = gaps_begin(t->attempt, head_interval(t));
    await_poll(t);
    while (gaps.count < FEW_GAPS) {
        int64_t previous_ns = t->seen.time_ns;
        await_poll(t);
        gaps_add(&gaps, previous_ns, &t->seen);
    }
    gaps_expect_not_faster(t->attempt, gaps);
}

/* Our first tail answers one multipoint Poll with this Required Min RX, and then no more. */
static bool polls_by_unicast(struct tester *t, uint32_t required_rx_us)
{
    struct bfd_frame answer = notification(t, 0);
    answer.bfd.state = BFD_UP;
    answer.bfd.diag = BFD_DIAG_NONE;
    answer.bfd.poll = false;
    answer.bfd.final = true;
    answer.bfd.required_rx_us = required_rx_us;
    t->tree->cuts[0] = PATH_REVERSE;
    SKIP_TO_NOW(t);
    await_poll(t);
    tree_provoke(t, &answer);
    await_poll(t);
    return sees_unicast_to(t, SEEN_POLL, 0, t->settings->startup_ns);
}

static void unicast_poll(struct tester *t)
{
    if (polls_by_unicast(t, t->config->timers.required_rx_us))
        PASS(t, "a tail that stopped answering was polled by unicast");
    if (!t->peer->tracks_first_tail)
        require_final(t, 0);
    FAIL_CITING(t, "a tail that stopped answering got no unicast Poll in %s",
                duration_text(t->settings->startup_ns).s);
}

static void unicast_poll_rate(struct tester *t)
{
    int64_t interval_ns = 3 * head_interval(t);
    if (t->peer->last.bfd.detect_mult < 3)
        SKIP(t, "needs a head's multiplier of 3 or more, for a Poll Sequence with two gaps");
    if (!polls_by_unicast(t, (uint32_t)min_i64(interval_ns / MICROSECOND, UINT32_MAX)))
        INCONCLUSIVE(t, "the head sent no unicast Poll");
    struct gaps gaps = gaps_begin(t->attempt, interval_ns);
    /* After the detection time, the head may start afresh at its own rate. */
    int64_t end_ns =
        t->seen.time_ns + interval_ns * t->peer->last.bfd.detect_mult - interval_ns / 2;
    for (int64_t previous_ns = t->seen.time_ns;
         gaps.count < FEW_GAPS && sees_unicast_to(t, SEEN_POLL, 0, end_ns - NOW(t));
         previous_ns = t->seen.time_ns)
        gaps_add(&gaps, previous_ns, &t->seen);
    if (gaps.count < 2)
        INCONCLUSIVE(t, "the head sent fewer than three unicast Polls");
    gaps_expect_not_faster(t->attempt, gaps);
}

const struct test p2mp_head_tests[] = {
    {&rule_p2mp_head_not_faster, AS_HEAD, .run = not_faster},
    {&rule_p2mp_head_not_slower, AS_HEAD, .run = not_slower},
    {&rule_p2mp_head_jitter, AS_HEAD, .run = jitter},
    {&rule_p2mp_head_final, AS_HEAD | REPORTING, .run = final},
    {&rule_p2mp_head_client_fields, AS_HEAD | REPORTING, .run = client_fields},
    {&rule_p2mp_head_tells_tails_apart, AS_HEAD | REPORTING | TWO_TAILS, .run = tells_tails_apart},
    {&rule_p2mp_head_unknown_disc, AS_HEAD | REPORTING, .run = unknown_discriminator},
    {&rule_p2mp_head_stays_up, AS_HEAD | REPORTING, .run = stays_up},
    {&rule_p2mp_head_no_periodic_unicast, AS_HEAD | REPORTING, .run = no_periodic_unicast},
    {&rule_p2mp_head_poll_rate, AS_HEAD | POLLING, .run = poll_rate},
    {&rule_p2mp_head_unicast_poll, AS_HEAD | REPORTING | COMPOSITE, .run = unicast_poll},
    {&rule_p2mp_head_unicast_poll_rate, AS_HEAD | REPORTING | COMPOSITE, .run = unicast_poll_rate},
    {0},
};
