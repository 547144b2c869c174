/* The device is a tail: how it reports a failure of the tree (RFC 9780 section 5). */
#include "suites/p2mp/steps.h"

/* Shorter than any lawful gap between periodic notifications, and longer than two of them. */
#define BURST_TIME (700 * MILLISECOND)
#define TWO_PERIODS (2200 * MILLISECOND)

/* With a Required Min RX that leaves the rate to RFC 9780, and with our Finals held back. */
static void start_unanswered(struct tester *t)
{
    uint32_t usual_us = t->config->timers.required_rx_us;
    tail_bring_up_with_min_rx(t, (uint32_t)min_i64(usual_us, BFD_SLOW_INTERVAL_US));
    tail_cut_unicast(t, PATH_FORWARD);
    tail_await_notification(t);
}

/* Without the P bit these are RFC 8563's periodic packets, and the test of the fields says so. */
static void start_notifying(struct tester *t)
{
    start_unanswered(t);
    if (!t->seen.bfd.poll)
        SKIP(t, "needs RFC 9780's notifications, and the tail's packets lack the P bit");
}

static void start_periodic(struct tester *t)
{
    start_notifying(t);
    WAIT(t, BURST_TIME);
    SKIP_TO_NOW(t);
}

static void require_another(struct tester *t)
{
    if (!tree_sees(t, SEEN_NOT_UP, 2 * TWO_PERIODS))
        INCONCLUSIVE(t, "the notifications ended by themselves");
}

static void notifies(struct tester *t)
{
    tail_bring_up(t);
    tail_cut_tree(t);
    if (tail_notifies(t))
        PASS(t, "the notification came %s after our last packet", SEEN_AFTER(t).s);
    if (!t->peer->answers_polls)
        INCONCLUSIVE(t, "no notification came, but the tail may not have been Up");
    FAIL_CITING(t, "the tail was Up, and did not report a cut of the tree in %s",
                duration_text(NOW(t) - t->stimulus_ns).s);
}

static void delay(struct tester *t)
{
    enum { CUTS = 6 };
    struct gaps waits = {0};
    tail_bring_up_with_min_rx(t, BFD_SLOW_INTERVAL_US);
    int64_t error_ns =
        gaps_detection_tolerance(t->settings, tail_detection(t), t->config->timers.detect_mult);
    tail_cut_unicast(t, PATH_FORWARD); /* a unicast packet would end the waiting */
    while (waits.count < CUTS) {
        do
            tail_await_notification(t);
        while (tail_gets_another_try(t, SECOND));
        gaps_add(&waits, t->stimulus_ns + tail_detection(t), &t->seen);
        tail_mend_tree(t);
    }
    tail_expect_random(t, &waits, error_ns, "the first notification");
}

static void fields(struct tester *t)
{
    start_unanswered(t);
    const struct bfd_control *bfd = &t->seen.bfd;
    uint16_t channel = t->seen.channel;
    if (!bfd->poll || bfd->state != BFD_DOWN || bfd->diag != BFD_DIAG_DETECTION_EXPIRED)
        FAIL_CITING(
            t, "Poll, state and diagnostic: expected 1, Down and 1, got %d, %s and %u%s", bfd->poll,
            bfd_state_name(bfd->state), bfd->diag,
            bfd->poll ? ""
                      : "; RFC 8563's periodic Down packets are enough only in a mode that polls");
    /* RFC 9780 only offers port 4784, and a tunnel between PEs counts as one hop. */
    if (t->seen.tunnelled && channel == BFD_SINGLE_HOP_PORT)
        PASS(t, "Poll, Down and diagnostic 1, to UDP port 3784 in a tunnel");
    if (channel != BFD_MULTIHOP_PORT && channel != ACH_BARE_BFD)
        FAIL_CITING(t, "UDP destination port: expected 4784, got %u", channel);
    PASS(t, "Poll, Down and diagnostic 1, to %s",
         channel == ACH_BARE_BFD ? "ACH type 7" : "UDP port 4784");
}

static int count_burst(struct tester *t)
{
    int count = 1;
    start_notifying(t);
    int64_t first_ns = t->seen.time_ns;
    while (count < 3 && tree_sees(t, SEEN_NOT_UP, first_ns + BURST_TIME - NOW(t)))
        count++;
    if (count == 3)
        PASS(t, "three notifications came in %s", duration_text(t->seen.time_ns - first_ns).s);
    return count;
}

/* One lost packet spoils a burst, so the tail gets a second one. */
static void burst(struct tester *t)
{
    int first = count_burst(t);
    int second = count_burst(t);
    FAIL_CITING(t, "notifications in the first %s: expected 3, got %d, and after another cut %d",
                duration_text(BURST_TIME).s, first, second);
}

static void rate(struct tester *t)
{
    start_periodic(t);
    if (!tree_sees(t, SEEN_NOT_UP, 2 * TWO_PERIODS))
        FAIL_CITING(t, "the notifications ended with no Final, and with the tree still cut");
    gaps_expect_within(t->attempt, tree_gaps(t, SEEN_NOT_UP, SECOND, FEW_GAPS), SECOND * 3 / 4,
                       SECOND);
}

static void jitter(struct tester *t)
{
    start_periodic(t);
    gaps_expect_jitter(t->attempt, tree_gaps(t, SEEN_NOT_UP, SECOND, FEW_GAPS + 2));
}

static void send_final(struct tester *t, uint32_t your_disc)
{
    struct bfd_frame final = tail_unicast_poll(t);
    final.bfd.state = BFD_DOWN;
    final.bfd.poll = final.bfd.demand = false;
    final.bfd.final = true;
    final.bfd.your_disc = your_disc;
    tree_provoke(t, &final);
    tree_provoke(t, &final);
    WAIT(t, t->settings->reaction_ns);
    SKIP_TO_NOW(t);
}

/* Packets without the P bit may go on, as from any session that is Down (RFC 8562 section 5.13.1).
 */
static void ends_on_final(struct tester *t)
{
    start_periodic(t);
    require_another(t);
    send_final(t, t->seen.bfd.my_disc);
    if (!tree_sees(t, SEEN_NOT_UP_POLL, TWO_PERIODS))
        PASS(t, "the notifications went on until our Final, and then ended");
    tree_require_unicast_path(t);
    FAIL_CITING(t, "a notification came %s after our Final", SEEN_AFTER(t).s);
}

static void ends_on_recovery(struct tester *t)
{
    start_periodic(t);
    require_another(t);
    tail_mend_tree(t);
    if (tree_sees(t, SEEN_NOT_UP, TWO_PERIODS))
        FAIL_CITING(t, "a notification came although the head's packets were arriving again");
    PASS(t, "the notifications went on until the tree recovered, and then ended");
}

static void outlasts_wrong_final(struct tester *t)
{
    start_periodic(t);
    require_another(t);
    uint32_t disc = t->seen.bfd.my_disc;
    t->flaw = "with an unknown Your Discriminator";
    send_final(t, disc ^ UINT32_C(0x5a5a0000));
    t->flaw = NULL;
    if (!tree_sees(t, SEEN_NOT_UP_POLL, 2 * TWO_PERIODS))
        FAIL_CITING(t, "the notifications ended on a Final with an unknown Your Discriminator");
    send_final(t, disc);
    if (tree_sees(t, SEEN_NOT_UP_POLL, TWO_PERIODS))
        INCONCLUSIVE(t, "a valid Final did not end the notifications either");
    PASS(t, "a Final with an unknown Your Discriminator had no effect; a valid one ended the "
            "notifications");
}

/* The last seven are RFC 9780's, which covers only the mode without polling. */
const struct test p2mp_notification_tests[] = {
    {&rule_p2mp_notification, ACTIVE_TAIL, .run = notifies},
    {&rule_p2mp_notification_delay, ACTIVE_TAIL, .run = delay},
    {&rule_p2mp_notification_fields, ACTIVE_TAIL | NOTIFY_MODE, .run = fields},
    {&rule_p2mp_notification_burst, ACTIVE_TAIL | NOTIFY_MODE, .run = burst},
    {&rule_p2mp_notification_rate, ACTIVE_TAIL | NOTIFY_MODE, .run = rate},
    {&rule_p2mp_notification_jitter, ACTIVE_TAIL | NOTIFY_MODE, .run = jitter},
    {&rule_p2mp_notification_ends_on_final, ACTIVE_TAIL | NOTIFY_MODE, .run = ends_on_final},
    {&rule_p2mp_notification_ends_on_recovery, ACTIVE_TAIL | NOTIFY_MODE, .run = ends_on_recovery},
    {&rule_p2mp_notification_outlasts_wrong_final, ACTIVE_TAIL | NOTIFY_MODE,
     .run = outlasts_wrong_final},
    {0},
};
