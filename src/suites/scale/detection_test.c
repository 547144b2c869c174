/* The spread of the device's detection times under load (RFC 5880 section 6.8.4). A tenth of the
 * sessions at most is silent at once, so that the load stays. */
#include <stdlib.h>

#include "suites/gaps.h"
#include "suites/scale/suite.h"

/* A device may keep its Down for the next slow packet. */
#define ANNOUNCEMENT (2 * SECOND)
#define CHECK_INTERVAL (10 * MILLISECOND)

enum { ROUNDS = 10, SHED_SHARE = 5, LARGEST_BATCH = 50, MOST_SILENCES = ROUNDS * LARGEST_BATCH };

struct timing {
    struct load *load;
    size_t candidates;
    struct silence silences[MOST_SILENCES];
    size_t count;
    int64_t patience_ns;
    struct scale_detection figures;
};

static int by_time(const void *a, const void *b)
{
    int64_t difference = *(const int64_t *)a - *(const int64_t *)b;
    return (difference > 0) - (difference < 0);
}

struct spread scale_spread_of(int64_t *times_ns, size_t count)
{
    qsort(times_ns, count, sizeof *times_ns, by_time);
    return (struct spread){times_ns[0], times_ns[(count - 1) / 2],
                           times_ns[(count * 99 + 99) / 100 - 1], times_ns[count - 1]};
}

/* RFC 5880 section 6.8.7: a passive device that has timed out sends nothing, not even Down. */
static bool can_be_timed(const struct load_session *session)
{
    return session->in_best && !session->endpoint->config->entry->dut_passive;
}

/* Evenly from all that can be timed, and others in each round. */
static size_t choose_batch(const struct timing *timing, size_t round, struct load_session **batch)
{
    const struct load *load = timing->load;
    size_t wanted = min_size((timing->candidates + ROUNDS - 1) / ROUNDS, LARGEST_BATCH);
    size_t count = 0;
    for (size_t i = 0, place = 0; i < load->count && count < wanted; i++)
        if (can_be_timed(&load->sessions[i]) &&
            place++ == (count * ROUNDS + round) * timing->candidates / (wanted * ROUNDS))
            batch[count++] = &load->sessions[i];
    return count;
}

static void run_round(struct attempt *attempt, struct timing *timing, size_t round)
{
    struct load *load = timing->load;
    struct load_session *batch[LARGEST_BATCH];
    size_t count = choose_batch(timing, round, batch);
    size_t first = timing->count;
    for (size_t i = 0; i < count && !attempt->over; i++) {
        /* Also lets a Poll Sequence of the handshake end, whose Final would pass for ours. */
        attempt_wait(attempt, load_detection_time(load) / (i ? (int64_t)count : 1));
        if (batch[i]->ready && !batch[i]->endpoint->status->polling)
            load_silence(load, batch[i], &timing->silences[timing->count++]);
    }
    int64_t deadline_ns = load->loop->now_ns + timing->patience_ns;
    for (size_t i = first; i < timing->count; i++)
        while (!timing->silences[i].down_ns && !attempt->over && load->loop->now_ns < deadline_ns)
            attempt_wait(attempt, CHECK_INTERVAL);
    for (size_t i = 0; i < count; i++) {
        if (batch[i]->silence)
            load_resume(batch[i]);
        attempt_wait(attempt, MILLISECOND);
    }
}

static bool has_known_start(const struct silence *silence, const struct scale_detection *figures)
{
    return silence->final_ns && silence->sent_ns - silence->start_ns <= figures->tolerance_ns / 4;
}

/* Returns how many were Up past their time, which no slow announcement explains. */
static size_t count_outliers(struct attempt *attempt, struct timing *timing)
{
    struct scale_detection *figures = &timing->figures;
    int64_t latest_ns = figures->negotiated_ns + figures->tolerance_ns + figures->round_trip_ns;
    size_t still_up = 0;
    for (const struct silence *silence = timing->silences;
         silence < timing->silences + timing->count; silence++) {
        if (!has_known_start(silence, figures))
            continue;
        int64_t time_ns = silence->down_ns - silence->start_ns;
        still_up += silence->last_up_ns - silence->start_ns > latest_ns;
        if (!silence->down_ns)
            figures->undetected++;
        else if (time_ns > latest_ns)
            figures->late++;
        else if (time_ns < figures->negotiated_ns - figures->tolerance_ns)
            figures->early++;
        else
            continue;
        attempt_cite(attempt, silence->frame);
    }
    return still_up;
}

static void judge(struct attempt *attempt, struct timing *timing)
{
    struct scale_detection *figures = &timing->figures;
    int64_t times_ns[MOST_SILENCES];
    size_t confirmed = 0;
    figures->sessions = timing->load->offered;
    figures->round_trip_ns = NEVER;
    for (const struct silence *silence = timing->silences;
         silence < timing->silences + timing->count; silence++) {
        if (!has_known_start(silence, figures))
            continue;
        confirmed++;
        figures->round_trip_ns =
            min_i64(figures->round_trip_ns, silence->final_ns - silence->start_ns);
        if (silence->down_ns)
            times_ns[figures->samples++] = silence->down_ns - silence->start_ns;
    }
    if (confirmed * 2 <= timing->count) {
        attempt_inconclusive(
            attempt,
            "the start of only %zu of %zu silences is known; in the others our last "
            "packet left late, or its Poll got no Final",
            confirmed, timing->count);
        return;
    }
    size_t still_up = count_outliers(attempt, timing);
    if (!figures->samples && !still_up)
        attempt_inconclusive(attempt, "the device fell silent and never said Down, as one in the "
                                      "passive role does; make it active");
    char words[DETAIL_SIZE] = "";
    text_append(words, sizeof words,
                "detection time with %zu session%s: expected %s (tolerance %s), got ",
                timing->load->offered, plural(timing->load->offered),
                duration_text(figures->negotiated_ns).s, duration_text(figures->tolerance_ns).s);
    if (figures->samples) {
        figures->spread = scale_spread_of(times_ns, figures->samples);
        text_append(
            words, sizeof words, "min %s, median %s, 99th percentile %s, max %s",
            duration_text(figures->spread.min_ns).s, duration_text(figures->spread.median_ns).s,
            duration_text(figures->spread.p99_ns).s, duration_text(figures->spread.max_ns).s);
    }
    text_append(words, sizeof words, "%s in %zu silences", figures->samples ? "" : "no Down",
                confirmed);
    if (figures->early)
        text_append(words, sizeof words, "; %zu early", figures->early);
    if (figures->late)
        text_append(words, sizeof words, "; %zu late", figures->late);
    if (figures->undetected)
        text_append(words, sizeof words, "; %zu without a Down in %s", figures->undetected,
                    duration_text(timing->patience_ns).s);
    if (still_up)
        text_append(words, sizeof words, "; %zu still said Up after the time", still_up);
    else if (figures->late || figures->undetected)
        text_append(words, sizeof words, "; it may only be slow to say so");
    if (figures->undetected || (figures->early + figures->late) * 100 > confirmed)
        attempt_fail(attempt, "%s", words);
    attempt_pass(attempt, "%s", words);
}

static size_t count_candidates(const struct load *load)
{
    size_t count = 0;
    for (size_t i = 0; i < load->count; i++)
        count += can_be_timed(&load->sessions[i]);
    return count;
}

/* At its very limit a device may have no time for handshakes, so the next attempt offers less. */
static void back_off(struct attempt *attempt, struct load *load)
{
    attempt_inconclusive(attempt, "only %zu of the %zu sessions that were held are Up again",
                         load->ready, load->offered);
    attempt->harmless_lateness_ns = load_harmless_lateness(load);
    load->strained = true;
    if (load->loop->worst_lateness_ns > attempt->harmless_lateness_ns)
        return;
    size_t kept = load->offered - load->offered / SHED_SHARE;
    for (size_t i = 0, place = 0; i < load->count; i++)
        if (load->sessions[i].in_best && place++ >= kept)
            load->sessions[i].in_best = false;
}

static void measure(struct attempt *attempt, void *context)
{
    struct timing *timing = context;
    struct load *load = timing->load;
    const struct test_config *test = &load->run->profile->test;
    int64_t detection_ns = load_detection_time(load);
    *timing = (struct timing){
        .load = load,
        .candidates = count_candidates(load),
        .patience_ns = 3 * detection_ns + ANNOUNCEMENT,
        .figures = {.negotiated_ns = detection_ns,
                    .tolerance_ns =
                        gaps_detection_tolerance(test, detection_ns, load->timers.detect_mult)},
    };
    /* The kernel stamps the device's packets, so our lateness can only make it look worse. */
    attempt_measures(attempt, min_i64(timing->figures.tolerance_ns, load_harmless_lateness(load)));
    load_rest(load);
    for (size_t i = 0; i < load->count; i++)
        load->sessions[i].wanted = load->sessions[i].in_best;
    load_apply(load);
    for (size_t round = 0; round < ROUNDS && !attempt->over; round++) {
        load_forget(load);
        if (!load_await(load, attempt, test->startup_ns))
            back_off(attempt, load);
        run_round(attempt, timing, round);
    }
    if (!attempt->over)
        judge(attempt, timing);
}

void scale_test_detection(struct load *load, struct scale_figures *figures,
                          struct decision *decision)
{
    struct timing timing = {.load = load};
    if (!figures->held)
        decision_give(decision, VERDICT_INCONCLUSIVE, "no session was held, so none was silenced");
    else if (!count_candidates(load))
        decision_give(
            decision, VERDICT_SKIP,
            "needs a session in which the device is active, since a passive one does not say Down");
    else
        attempt_repeat(load->run, measure, &timing, &decision->result);
    /* The figures are all zero unless it measured. */
    if (decision->result.verdict != VERDICT_INCONCLUSIVE)
        figures->detection = timing.figures;
}
