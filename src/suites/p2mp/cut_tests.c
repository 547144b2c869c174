/* RFC 8563 sections 5.2.1 to 5.2.3, with the device as tail. The paths are cut at our end, so the
 * wire still shows what the tail does while our head is left with only what would reach it. */
#include "suites/p2mp/steps.h"

enum { CUTS_PER_MODE = 7 };

static enum tail_view expected_view(enum p2mp_mode mode, unsigned cuts)
{
    if (cuts & PATH_REVERSE)
        return TAIL_UNKNOWN;
    if (cuts & PATH_TREE)
        return TAIL_REPORTED_DOWN;
    return mode == P2MP_NOTIFY ? TAIL_UNKNOWN : TAIL_UP;
}

static const char *outcome_words(enum p2mp_mode mode, enum tail_view view)
{
    if (view == TAIL_UNKNOWN)
        return mode == P2MP_NOTIFY
                   ? "the head heard nothing"
                   : "the head's session timed out, and left the tail's state unknown";
    return view == TAIL_UP ? "the head noticed nothing" : "the head was told";
}

static void start_in_mode(struct tester *t, enum p2mp_mode mode)
{
    tail_bring_up(t);
    t->head->mode = mode;
    t->head->poll_interval_ns =
        max_i64(from_us(t->head->timers.desired_tx_us), t->peer->final_spacing_ns) +
        from_us(t->head->timers.required_rx_us);
    t->head->next_poll_ns = NOW(t);
    if (mode != P2MP_NOTIFY &&
        !tree_sees(t, SEEN_FINAL, 3 * t->head->poll_interval_ns + tail_answer_time(t)))
        INCONCLUSIVE(t, "the tail did not answer a valid Poll");
}

/* Long enough for a Poll to be sent and missed, and for the Poll Sequence after it to fail. */
static int64_t settling_time(const struct tester *t)
{
    int64_t interval_ns = max_i64(from_us(t->head->timers.desired_tx_us),
                                  from_us(t->tree->reports[0]->client.remote_rx_us));
    return 2 * t->head->poll_interval_ns + tail_answer_time(t) +
           interval_ns * t->head->timers.detect_mult;
}

static void expect_detects(struct tester *t, int64_t settled_ns)
{
    /* A unicast Poll may restart the tail's detection time (RFC 8562 section 5.13.1). So our head
     * misses only one more answer, and the wait allows for the Poll Sequence that follows. */
    t->head->poll_interval_ns = 3600 * SECOND;
    tail_cut_tree(t);
    bool notified = tree_sees(t, SEEN_NOT_UP, settled_ns - NOW(t)) || tail_notifies(t);
    if (!notified && !t->peer->answers_polls)
        INCONCLUSIVE(t, "no notification came, but the tail may not have been Up");
    if (!notified)
        FAIL_CITING(t, "the tail was Up, and did not report a cut of the tree");
    WAIT(t, settled_ns - NOW(t));
    /* A unicast Poll that crossed the notification may have raised the tail once more. */
    SKIP_TO_NOW(t);
    if (t->tree->reports[0]->client.view == TAIL_UP)
        tail_notifies(t);
}

static void expect_undisturbed(struct tester *t, enum p2mp_mode mode, int64_t settled_ns)
{
    unsigned answers = 0;
    t->stimulus_frame = t->peer->sent_frame;
    while (tree_sees(t, SEEN_FINAL | SEEN_NOT_UP | SEEN_UP_PLAIN, settled_ns - NOW(t))) {
        answers++;
        if (!t->seen.bfd.final || t->seen.bfd.state != BFD_UP)
            FAIL_CITING(t, "the tree is whole, but the tail sent %s packet that says %s",
                        t->seen.bfd.final ? "a Final" : "an unasked",
                        bfd_state_name(t->seen.bfd.state));
    }
    if (mode != P2MP_NOTIFY && !answers)
        FAIL_CITING(t, "the tree is whole, but the tail stopped answering multipoint Polls");
}

static void cut_paths(struct tester *t)
{
    unsigned index = (unsigned)(t->attempt->test - p2mp_cut_tests);
    enum p2mp_mode mode = P2MP_NOTIFY + index / CUTS_PER_MODE;
    unsigned cuts = 1 + index % CUTS_PER_MODE;
    start_in_mode(t, mode);
    int64_t settled_ns = NOW(t) + settling_time(t);
    tail_cut_unicast(t, cuts);
    if (cuts & PATH_TREE)
        expect_detects(t, settled_ns);
    else
        expect_undisturbed(t, mode, settled_ns);

    enum tail_view view = t->tree->reports[0]->client.view;
    if (view != expected_view(mode, cuts))
        INCONCLUSIVE(t,
                     "the tail's packets were right, but our head has it as %s instead of %s; one "
                     "may have been lost or discarded",
                     tail_view_words[view], tail_view_words[expected_view(mode, cuts)]);
    if (mode == P2MP_NOTIFY && !(cuts & PATH_TREE))
        tail_await_notification(t); /* the control: it was Up, and could have spoken */
    PASS(t, "the tail %s, and %s", cuts & PATH_TREE ? "went Down" : "stayed Up",
         outcome_words(mode, view));
}

/* A test's place in the table gives its mode, and its set of cut paths as bits. */
const struct test p2mp_cut_tests[] = {
    {&rule_p2mp_cut_notify_tree, ACTIVE_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_notify_forward, ACTIVE_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_notify_tree_forward, ACTIVE_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_notify_reverse, ACTIVE_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_notify_tree_reverse, ACTIVE_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_notify_forward_reverse, ACTIVE_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_notify_tree_forward_reverse, ACTIVE_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_multipoint_poll_tree, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_multipoint_poll_forward, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_multipoint_poll_tree_forward, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_multipoint_poll_reverse, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_multipoint_poll_tree_reverse, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_multipoint_poll_forward_reverse, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_multipoint_poll_tree_forward_reverse, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_composite_poll_tree, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_composite_poll_forward, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_composite_poll_tree_forward, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_composite_poll_reverse, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_composite_poll_tree_reverse, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_composite_poll_forward_reverse, POLLED_TAIL, .run = cut_paths},
    {&rule_p2mp_cut_composite_poll_tree_forward_reverse, POLLED_TAIL, .run = cut_paths},
    {0},
};
