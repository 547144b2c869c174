/* Each arc of the state machine (RFC 5880 sections 6.2 and 6.8.6), and the two roles. */
#include "suites/bfd/steps.h"

/* The device's state, the state in our packet, and the state that the device must then be in. */
struct arc {
    enum bfd_state from, sent, to;
};

#define ARC(from, sent, to)                                                                        \
    .run = follows_arc, .data = &(struct arc)                                                      \
    {                                                                                              \
        BFD_##from, BFD_##sent, BFD_##to                                                           \
    }

static void expect_stays(struct tester *t, const struct arc *arc)
{
    const char *sent = bfd_state_name(arc->sent), *from = bfd_state_name(arc->from);
    if (bfd_watch_state(t, arc->from, 0) == REACTION_LEFT)
        FAIL_CITING(t, "state after %s in %s: expected no change, got %s", sent, from,
                    bfd_state_name(t->seen.bfd.state));
    bfd_keep_sending(t, bfd_lasting_stimulus(t, BFD_INIT));
    bfd_require_change(t, arc->from, BFD_UP, "an Init packet");
    PASS(t, "%s changed nothing in %s; Init then led to Up", sent, from);
}

static void judge_move(struct tester *t, const struct arc *arc, enum reaction reaction)
{
    const char *sent = bfd_state_name(arc->sent), *from = bfd_state_name(arc->from);
    const char *to = bfd_state_name(arc->to), *got = bfd_state_name(t->seen.bfd.state);
    if (reaction == REACTION_LEFT && t->seen.bfd.state == arc->to)
        PASS(t, "%s led from %s to %s, seen after %s", sent, from, to, SEEN_AFTER(t).s);
    CITE_EXCHANGE(t);
    /* Section 6.2 lets a device hold a session Down, so staying there is a fault only if the other
     * way out is open. */
    if (arc->from == BFD_DOWN && reaction == REACTION_NONE) {
        bfd_keep_sending(t, bfd_lasting_stimulus(t, arc->sent == BFD_DOWN ? BFD_INIT : BFD_DOWN));
        if (bfd_watch_state(t, BFD_DOWN, 0) != REACTION_LEFT)
            INCONCLUSIVE(t, "the device holds the session Down, as it may; raise test.startup");
    }
    FAIL(t, "state after %s in %s: expected %s, got %s", sent, from, to, got);
}

static void follows_arc(struct tester *t)
{
    const struct arc *arc = TEST_DATA(t);
    if (arc->from == BFD_UP) {
        judge_move(t, arc, bfd_provoke(t, bfd_stimulus(t, arc->sent)));
        return;
    }
    (arc->from == BFD_INIT ? bfd_bring_init : bfd_bring_down_unheld)(t);
    bfd_keep_sending(t, bfd_lasting_stimulus(t, arc->sent));
    int64_t hold_down_ns = arc->from == BFD_DOWN ? bfd_patience(t) : 0;
    if (arc->to == arc->from)
        expect_stays(t, arc);
    else
        judge_move(t, arc, bfd_watch_state(t, arc->from, hold_down_ns));
}

static void up_stays_on_init(struct tester *t)
{
    if (bfd_provoke(t, bfd_stimulus(t, BFD_INIT)) == REACTION_LEFT)
        FAIL_CITING(t, "state after Init in Up: expected no change, got %s",
                    bfd_state_name(t->seen.bfd.state));
    bfd_bring_down(t);
    PASS(t, "Init changed nothing in Up; AdminDown then led to Down");
}

static void expect_diag(struct tester *t, unsigned diag, const char *cause)
{
    const struct bfd_control *bfd = &t->seen.bfd;
    if (bfd->diag == diag)
        PASS(t, "diagnostic %u after %s", diag, cause);
    if (t->seen.administrative)
        SKIP(t, "needs a device that goes to Down; this one holds the session in AdminDown");
    FAIL_CITING(t, "diagnostic after %s: expected %u (%s), got %u (%s)", cause, diag,
                bfd_diag_name(diag), bfd->diag, bfd_diag_name(bfd->diag));
}

static void diag_neighbor_down(struct tester *t)
{
    bfd_bring_down(t);
    expect_diag(t, BFD_DIAG_NEIGHBOR_DOWN, "our AdminDown");
}

static void diag_timeout(struct tester *t)
{
    int64_t gap_ns = 2 * bfd_device_detection(t, t->ours) + t->peer->reaction_ns;
    uint32_t disc = t->peer->last.bfd.my_disc;
    if (bfd_leave_gap(t, gap_ns, NEVER) != REACTION_LEFT)
        INCONCLUSIVE(t, "the session did not time out in %s", duration_text(gap_ns).s);
    /* Section 6.8.1 lets it drop the session by then, and a new one has no diagnostic. */
    struct tester timed_out = *t;
    if (t->seen.bfd.diag == BFD_DIAG_NONE) {
        if (t->entry->dut_passive || t->seen.bfd.my_disc != disc)
            SKIP(t, "needs a device that keeps its session after a timeout");
        if (t->seen.time_ns - t->stimulus_ns > gap_ns)
            bfd_require_active(t);
    }
    expect_diag(&timed_out, BFD_DIAG_DETECTION_EXPIRED, "a timeout");
}

/* At the slow rate, just after a periodic packet, the next one is at least 750 ms away. */
static void state_sent_promptly(struct tester *t)
{
    bfd_bring_down(t);
    if (!bfd_next_periodic(t, NOW(t) + bfd_answer_time(t)) || t->seen.bfd.state != BFD_DOWN)
        INCONCLUSIVE(t, "the device did not keep sending Down packets");
    /* One Down for each of its packets, so that the end of a hold-down is not taken for a delay. */
    int64_t deadline_ns = NOW(t) + bfd_patience(t);
    bfd_go_silent(t);
    do
        bfd_send_once(t, bfd_lasting_stimulus(t, BFD_DOWN));
    while (bfd_watch_state(t, BFD_DOWN, 0) == REACTION_NONE && NOW(t) < deadline_ns);
    if (t->seen.bfd.state != BFD_INIT)
        INCONCLUSIVE(t, "Down packets did not lead the device to Init; it is %s",
                     bfd_state_name(t->seen.bfd.state));
    int64_t delay_ns = t->seen.time_ns - t->stimulus_ns;
    if (delay_ns < t->peer->slow_ns * 2 / 3)
        PASS(t, "Init was sent after %s", duration_text(delay_ns).s);
    FAIL_CITING(t, "the change to Init was sent only after %s, with the next periodic packet",
                duration_text(delay_ns).s);
}

static void active_role(struct tester *t)
{
    if (bfd_sends_unprompted(t))
        PASS(t, "the device kept sending after it timed out");
    CITE(t, t->stimulus_frame);
    CITE_SILENCE(t, t->peer->last.frame);
    bfd_bring_up(t);
    FAIL(t, "the device fell silent after it timed out, and sent again only when we "
            "did; if it is meant to be passive, set 'dut-role: passive'");
}

static void passive_role(struct tester *t)
{
    if (bfd_sends_unprompted(t))
        FAIL_CITING(t, "the device kept sending after it timed out, with Your Discriminator %u",
                    t->seen.bfd.your_disc);
    bfd_bring_up(t);
    PASS(t, "the device fell silent after it timed out, and answered when we sent again");
}

const struct test bfd_state_tests[] = {
    {&rule_down_to_init, ANY_SESSION, ARC(DOWN, DOWN, INIT)},
    {&rule_down_to_up, ANY_SESSION, ARC(DOWN, INIT, UP)},
    {&rule_down_ignores_up, ANY_SESSION, ARC(DOWN, UP, DOWN)},
    {&rule_down_ignores_admin, ANY_SESSION, ARC(DOWN, ADMIN_DOWN, DOWN)},
    {&rule_init_up_on_init, ANY_SESSION, ARC(INIT, INIT, UP)},
    {&rule_init_up_on_up, ANY_SESSION, ARC(INIT, UP, UP)},
    {&rule_init_ignores_down, ANY_SESSION, ARC(INIT, DOWN, INIT)},
    {&rule_init_down_on_admin, ANY_SESSION, ARC(INIT, ADMIN_DOWN, DOWN)},
    {&rule_up_down_on_down, ANY_SESSION, ARC(UP, DOWN, DOWN)},
    {&rule_up_down_on_admin, ANY_SESSION, ARC(UP, ADMIN_DOWN, DOWN)},
    {&rule_up_ignores_init, ANY_SESSION, .run = up_stays_on_init},
    {&rule_diag_neighbor, ANY_SESSION, .run = diag_neighbor_down},
    {&rule_diag_timeout, ANY_SESSION, .run = diag_timeout},
    {&rule_prompt_change, ANY_SESSION, .run = state_sent_promptly},
    {&rule_active_role, PLAIN | SINGLE_HOP | DUT_ACTIVE, .run = active_role},
    {&rule_passive_role, DUT_PASSIVE | LEARNT_DISCS, .run = passive_role},
    {0},
};
