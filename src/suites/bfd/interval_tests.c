/* When the device sends (RFC 5880 sections 6.8.3 and 6.8.7). */

#include "suites/bfd/steps.h"
#include "suites/gaps.h"

static struct gaps measure_gaps(struct tester *t, int64_t interval_ns, size_t count)
{
    struct gaps gaps = gaps_begin(t->attempt, interval_ns);
    uint8_t state = t->peer->last.bfd.state;
    int64_t wait_ns = 2 * interval_ns + bfd_answer_time(t);

    SKIP_TO_NOW(t);
    bool steady = bfd_next_periodic(t, NOW(t) + wait_ns);
    while (steady && gaps.count < count) {
        int64_t previous_ns = t->seen.time_ns;
        steady = bfd_next_periodic(t, NOW(t) + wait_ns) && t->seen.bfd.state == state;
        gaps_add(&gaps, previous_ns, &t->seen);
    }
    if (!steady)
        INCONCLUSIVE(t, "the device did not keep sending periodic %s packets",
                     bfd_state_name(state));
    return gaps;
}

static struct gaps measure_usual_gaps(struct tester *t)
{
    int64_t interval_ns = bfd_device_interval(t, &t->timers);
    return measure_gaps(t, interval_ns, gaps_wanted(interval_ns));
}

static void not_faster(struct tester *t)
{
    gaps_expect_not_faster(t->attempt, measure_usual_gaps(t));
}

/* The test's data is the longest gap, in percent of the interval. */
static void not_slower(struct tester *t)
{
    struct gaps gaps = measure_usual_gaps(t);
    gaps_expect_within(t->attempt, gaps, 0, gaps.interval_ns * *(const int *)TEST_DATA(t) / 100);
}

static void require_interval(struct tester *t, int64_t interval_ns)
{
    struct bfd_timers timers = *t->ours;
    timers.required_rx_us = (uint32_t)min_i64(interval_ns / MICROSECOND, UINT32_MAX);
    bfd_change_timers(t, timers);
}

/* At a short interval, the noise of the path could pass for jitter. */
static void jitter(struct tester *t)
{
    if (bfd_device_interval(t, t->ours) < 100 * MILLISECOND)
        require_interval(t, 100 * MILLISECOND);
    gaps_expect_jitter(t->attempt, measure_usual_gaps(t));
}

static void slow_rate(struct tester *t)
{
    bfd_bring_down(t);
    gaps_expect_not_faster(t->attempt, measure_gaps(t, SECOND, FEW_GAPS));
}

static void rx_raised(struct tester *t)
{
    int64_t interval_ns = 3 * bfd_device_interval(t, t->ours);
    require_interval(t, interval_ns);
    gaps_expect_not_faster(t->attempt, measure_gaps(t, interval_ns, FEW_GAPS));
}

static void rx_lowered(struct tester *t)
{
    int64_t limit_ns = bfd_device_interval(t, t->ours) + t->peer->reaction_ns;
    int64_t poll_ns = t->endpoint->status->tx_interval_ns;
    int64_t long_ns = 4 * limit_ns + 4 * poll_ns + SECOND;
    require_interval(t, long_ns);
    WAIT(t, limit_ns); /* a packet on the old schedule may still come */
    bfd_change_timers(t, *t->ours);
    int64_t changed_ns = NOW(t);
    bfd_keep_sending_up(t);
    bool prompt = bfd_next_periodic(t, changed_ns + limit_ns);
    if (!(prompt || bfd_next_periodic(t, changed_ns + long_ns + limit_ns)) ||
        t->seen.bfd.state != BFD_UP)
        INCONCLUSIVE(t, "the device did not keep sending Up packets");
    if (prompt)
        PASS(t, "a packet came %s after Required Min RX fell from %s",
             duration_text(t->seen.time_ns - changed_ns).s, duration_text(long_ns).s);

    FAIL_CITING(t, "first packet after Required Min RX fell from %s: expected within %s, got %s",
                duration_text(long_ns).s, duration_text(limit_ns).s,
                duration_text(t->seen.time_ns - changed_ns).s);
}

static void rx_zero(struct tester *t)
{
    int64_t interval_ns = bfd_device_interval(t, t->ours);
    require_interval(t, 0);
    WAIT(t, interval_ns + t->peer->reaction_ns);
    SKIP_TO_NOW(t);
    int64_t quiet_ns = max_i64(3 * interval_ns, bfd_answer_time(t));
    if (bfd_next_periodic(t, NOW(t) + quiet_ns))
        FAIL_CITING(t, "a periodic packet came %s after we advertised Required Min RX 0",
                    SEEN_AFTER(t).s);
    bfd_session_set_timers(t->endpoint->session, t->ours);
    bfd_endpoint_update(t->endpoint);
    bfd_bring_up(t);
    PASS(t, "no periodic packet for %s; they returned when we allowed them",
         duration_text(quiet_ns).s);
}

static void rx_forgotten(struct tester *t)
{
    bfd_bring_down(t); /* first, since its Required Min RX may then be another */
    struct stimulus restraint = bfd_stimulus(t, BFD_ADMIN_DOWN);
    struct bfd_timers sent = {restraint.frame.bfd.desired_tx_us, 0, 1};
    int64_t limit_ns = bfd_device_detection(t, &sent) + bfd_answer_time(t);
    int64_t long_ns = 2 * (limit_ns + 2 * bfd_answer_time(t));
    restraint.frame.bfd.detect_mult = sent.detect_mult;
    restraint.frame.bfd.required_rx_us = (uint32_t)min_i64(long_ns / MICROSECOND, UINT32_MAX);
    bfd_keep_sending(t, restraint);
    WAIT(t, bfd_answer_time(t));
    SKIP_TO_NOW(t);
    if (bfd_next_packet(t, NOW(t) + bfd_answer_time(t)))
        SKIP(t, "needs a device that obeys Required Min RX while Down");
    bfd_go_silent(t);
    if (bfd_next_packet(t, t->stimulus_ns + limit_ns))
        PASS(t, "packets returned %s after our last one, which had required %s", SEEN_AFTER(t).s,
             duration_text(long_ns).s);
    CITE_EXCHANGE(t);
    bfd_require_active(t);
    FAIL(t, "no packet within %s of our last one: the device still obeys its Required Min RX of %s",
         duration_text(limit_ns).s, duration_text(long_ns).s);
}

const struct test bfd_interval_tests[] = {
    {&rule_tx_not_faster, ANY_SESSION, .run = not_faster},
    {&rule_tx_not_slower, ANY_SESSION, .run = not_slower, .data = &(int){100}},
    {&rule_jitter, ANY_SESSION, .run = jitter},
    {&rule_jitter_mult_one, DUT_MULT_ONE, .run = not_slower, .data = &(int){90}},
    {&rule_slow_rate, ANY_SESSION, .run = slow_rate},
    {&rule_rx_raised, ANY_SESSION, .run = rx_raised},
    {&rule_rx_lowered, ANY_SESSION, .run = rx_lowered},
    {&rule_rx_zero, ANY_SESSION, .run = rx_zero},
    {&rule_rx_forgotten, DUT_ACTIVE, .run = rx_forgotten},
    {0},
};
