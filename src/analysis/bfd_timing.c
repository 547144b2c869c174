/* The gaps between one sender's periodic packets (RFC 5880 section 6.8.7).
 *
 * A capture delays, bunches and loses frames, which spoils some gaps and never most. So a bound is
 * broken only when three gaps in four lie beyond it, and a smaller share makes a note. */
#include <math.h>

#include "analysis/bfd_flow.h"
#include "base/duration.h"

#define BURST (2 * MILLISECOND)

enum { FEWEST_GAPS = 8, GAPS_FOR_JITTER = 30 };

int64_t gap_run_jitter(const struct gap_run *run)
{
    return run->count > 1 ? (int64_t)sqrt(run->squares / (double)(run->count - 1)) : 0;
}

static struct text gaps_text(const struct gap_run *run)
{
    return text_format("%s to %s (mean %s)", duration_text(run->shortest_ns).s,
                       duration_text(run->longest_ns).s, duration_text((int64_t)run->mean_ns).s);
}

static void judge_bounds(struct verdicts *verdicts, const struct bfd_flow *flow,
                         const struct gap_run *run)
{
    static const char excuse[] = "; the capture's timestamps or losses could explain that";
    uint64_t gaps = run->count + run->missed;
    bool too_fast =
        run->early.count * 4 >= gaps * 3 && run->mean_ns < (double)run->interval_ns * 0.75;
    if (run->early.count * 4 >= gaps)
        verdicts_blame(verdicts, bfd_flow_sender(flow), &run->early,
                       run->up ? &rule_tx_not_faster : &rule_slow_rate, too_fast,
                       "gap between packets: expected at least %s, for an interval of %s, got %s%s",
                       duration_text(run->interval_ns * 3 / 4).s, duration_text(run->interval_ns).s,
                       gaps_text(run).s, too_fast ? "" : excuse);
    bool too_slow = run->late.count * 4 >= gaps * 3;
    if (run->late.count * 4 >= gaps)
        verdicts_blame(verdicts, bfd_flow_sender(flow), &run->late, &rule_tx_not_slower, too_slow,
                       "gap between packets: expected at most %s, got %s%s",
                       duration_text(run->interval_ns).s, gaps_text(run).s, too_slow ? "" : excuse);
}

static int64_t shortened_gap(const struct gap_run *run)
{
    return run->interval_ns * 99 / 100;
}

/* Noise spreads the gaps too, but only jitter lowers their mean. A sender whose gaps are all late
 * may be jittering another interval. */
static void judge_shortening(struct verdicts *verdicts, const struct bfd_flow *flow,
                             const struct gap_run *run)
{
    if (!run->negotiated || run->mean_ns <= (double)shortened_gap(run) ||
        run->late.count == run->count)
        return;
    bool certain = run->shortened * 100 < run->count * 15;
    verdicts_blame(verdicts, bfd_flow_sender(flow), &(struct frame_list){1, {run->first_frame}},
                   &rule_jitter, certain,
                   "expected jitter to shorten the gaps from %s, got %llu of %s%s",
                   duration_text(run->interval_ns).s, (unsigned long long)run->count,
                   gaps_text(run).s, certain ? "" : "; delays before the capture could hide it");
}

static void judge_jitter(struct verdicts *verdicts, const struct bfd_flow *flow,
                         const struct gap_run *run)
{
    if (!run->up || run->count < GAPS_FOR_JITTER)
        return;
    /* An even spread over 2% of the interval has this deviation. */
    if (gap_run_jitter(run) >= run->interval_ns * 6 / 1000) {
        judge_shortening(verdicts, flow, run);
        return;
    }
    /* No real clock gives gaps that are exactly equal. */
    bool certain = run->longest_ns - run->shortest_ns > 2 * MICROSECOND;
    verdicts_blame(verdicts, bfd_flow_sender(flow), &(struct frame_list){1, {run->first_frame}},
                   &rule_jitter, certain,
                   "expected gaps that vary by up to 25%% of %s, got %llu of %s%s",
                   duration_text(run->interval_ns).s, (unsigned long long)run->count,
                   gaps_text(run).s, certain ? "" : "; times this even were rounded or made up");
}

/* A capture that keeps only a sample of the frames looks the same. */
static void note_long_gaps(struct verdicts *verdicts, const struct bfd_flow *flow,
                           const struct gap_run *run)
{
    uint64_t gaps = run->count + run->missed;
    if (gaps < FEWEST_GAPS || (run->missed + run->late.count) * 4 < gaps * 3 ||
        run->missed * 4 < gaps)
        return;
    verdicts_blame(verdicts, bfd_flow_sender(flow), &(struct frame_list){1, {run->first_frame}},
                   &rule_tx_not_slower, false,
                   "gap between packets: expected at most %s, but %llu of %llu are half as long "
                   "again or more; "
                   "the sender is too slow, or most of its packets are missing",
                   duration_text(run->interval_ns).s, (unsigned long long)run->missed,
                   (unsigned long long)gaps);
}

void bfd_timing_end_run(struct verdicts *verdicts, struct bfd_flow *flow)
{
    const struct gap_run *run = &flow->run;
    note_long_gaps(verdicts, flow, run);
    if (run->count >= FEWEST_GAPS) {
        judge_bounds(verdicts, flow, run);
        judge_jitter(verdicts, flow, run);
    }
    if (run->up && run->count > flow->longest_run.count)
        flow->longest_run = *run;
    flow->run = (struct gap_run){0};
}

static void add_gap(struct bfd_flow *flow, int64_t gap_ns, uint64_t frame)
{
    struct gap_run *run = &flow->run;
    int64_t tolerance_ns = max_i64(MILLISECOND, run->interval_ns / 50);
    /* Two gaps of 75% are the shortest that one lost packet can leave. */
    if (run->negotiated && gap_ns >= run->interval_ns * 3 / 2 - tolerance_ns) {
        run->missed++;
        flow->lossy = true;
        return;
    }
    if (run->count++ == 0)
        run->shortest_ns = gap_ns;
    run->shortest_ns = min_i64(run->shortest_ns, gap_ns);
    run->longest_ns = max_i64(run->longest_ns, gap_ns);
    run->shortened += gap_ns <= shortened_gap(run);
    double deviation = (double)gap_ns - run->mean_ns;
    run->mean_ns += deviation / (double)run->count;
    run->squares += deviation * ((double)gap_ns - run->mean_ns);
    if (gap_ns < run->interval_ns * 3 / 4 - tolerance_ns)
        frame_list_add(&run->early, frame);
    else if (run->negotiated && gap_ns > run->interval_ns + tolerance_ns)
        frame_list_add(&run->late, frame);
}

static bool says_the_same(const struct bfd_control *a, const struct bfd_control *b)
{
    return a->state == b->state && a->diag == b->diag && a->your_disc == b->your_disc &&
           a->demand == b->demand && a->detect_mult == b->detect_mult &&
           a->desired_tx_us == b->desired_tx_us && a->required_rx_us == b->required_rx_us;
}

void bfd_timing_take(struct verdicts *verdicts, struct bfd_flow *flow,
                     const struct bfd_control *packet, const struct moment *now)
{
    /* News may be sent at once, and a Final is sent outside the schedule. */
    bool repeats = flow->packets && says_the_same(packet, &flow->last);
    if (!repeats)
        flow->periodic.timed = false;
    if (packet->final)
        return;
    struct moment before = flow->periodic;
    flow->periodic = *now;
    bool up = packet->state == BFD_UP;
    const struct bfd_flow *peer = bfd_flow_up_partner(flow);
    /* During a Poll Sequence the old interval or the new may be in force. */
    if (!moments_in_order(&before, now) || (up && (packet->poll || (peer && peer->last.poll))))
        return;
    int64_t gap_ns = now->time_ns - before.time_ns;
    int64_t interval_ns = up ? bfd_agreed_interval(packet, peer ? &peer->last : NULL) : SECOND;
    /* A generator's burst, or frames that the capturing host stamped together. */
    if (gap_ns < BURST && interval_ns >= 5 * BURST)
        return;
    /* A silence is an event, and no measure of the interval. */
    if (gap_ns > max_i64(4 * interval_ns, 2 * SECOND))
        return;
    bool negotiated = peer && !peer->last.demand && peer->last.required_rx_us;
    if (interval_ns != flow->run.interval_ns || up != flow->run.up ||
        negotiated != flow->run.negotiated) {
        bfd_timing_end_run(verdicts, flow);
        flow->run = (struct gap_run){.interval_ns = interval_ns,
                                     .up = up,
                                     .negotiated = negotiated,
                                     .first_frame = before.frame};
    }
    add_gap(flow, gap_ns, now->frame);
}
