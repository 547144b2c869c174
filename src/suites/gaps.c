#include "suites/gaps.h"

#include <stdlib.h>

enum { OUTLIER_PERCENT = 15, LEAST_SPREAD_PERCENT = 2, LEAST_SHORTENING_PERCENT = 1 };

static int by_length(const void *a, const void *b)
{
    int64_t difference = ((const struct gap *)a)->length_ns - ((const struct gap *)b)->length_ns;
    return (difference > 0) - (difference < 0);
}

struct gaps gaps_begin(struct attempt *attempt, int64_t interval_ns)
{
    const struct test_config *test = &attempt->run->profile->test;
    int64_t tolerance_ns =
        test->tolerance_ns ? test->tolerance_ns : max_i64(MILLISECOND, interval_ns / 50);
    attempt_measures(attempt, max_i64(tolerance_ns, interval_ns / 4));
    return (struct gaps){.interval_ns = interval_ns, .tolerance_ns = tolerance_ns};
}

void gaps_add(struct gaps *gaps, int64_t since_ns, const struct bfd_sighting *end)
{
    gaps->items[gaps->count++] = (struct gap){end->time_ns - since_ns, end->frame};
}

size_t gaps_wanted(int64_t interval_ns)
{
    return interval_ns <= 200 * MILLISECOND ? MANY_GAPS : SOME_GAPS;
}

void gaps_expect_within(struct attempt *attempt, struct gaps gaps, int64_t least_ns,
                        int64_t most_ns)
{
    size_t outside = 0;
    if (attempt->over)
        return;
    for (size_t i = 0; i < gaps.count; i++) {
        if (gaps.items[i].length_ns < least_ns - gaps.tolerance_ns ||
            gaps.items[i].length_ns - gaps.tolerance_ns > most_ns) {
            attempt_cite(attempt, gaps.items[i].frame);
            outside++;
        }
    }
    qsort(gaps.items, gaps.count, sizeof *gaps.items, by_length);
    struct text seen = text_format("%s to %s", duration_text(gaps.items[0].length_ns).s,
                                   duration_text(gaps.items[gaps.count - 1].length_ns).s);
    struct text bounds = !least_ns          ? text_format("at most %s", duration_text(most_ns).s)
                         : most_ns == NEVER ? text_format("at least %s", duration_text(least_ns).s)
                                            : text_format("%s to %s", duration_text(least_ns).s,
                                                          duration_text(most_ns).s);
    if (outside >= 2 && outside * 100 >= gaps.count * OUTLIER_PERCENT)
        attempt_fail(
            attempt,
            "gap between packets: expected %s (tolerance %s), got %s; %zu of %zu gaps are outside",
            bounds.s, duration_text(gaps.tolerance_ns).s, seen.s, outside, gaps.count);
    attempt_pass(attempt, "%zu gaps of %s, for an interval of %s (tolerance %s)%s", gaps.count,
                 seen.s, duration_text(gaps.interval_ns).s, duration_text(gaps.tolerance_ns).s,
                 outside ? text_format("; %zu outside, taken as noise", outside).s : "");
}

/* Jitter takes up to a quarter off the interval (RFC 5880 section 6.8.7). */
void gaps_expect_not_faster(struct attempt *attempt, struct gaps gaps)
{
    gaps_expect_within(attempt, gaps, gaps.interval_ns * 3 / 4, NEVER);
}

/* A late packet takes from one gap at most what it adds to another, so noise never lowers the mean.
 * A loss or a stall is left out, with its counterpart. */
static int64_t steady_mean(const struct gaps *gaps)
{
    int64_t sum_ns = 0;
    int64_t count = 0;
    for (size_t i = 0; i < gaps->count; i++) {
        if (llabs(gaps->items[i].length_ns - gaps->interval_ns) < gaps->interval_ns * 2 / 5) {
            sum_ns += gaps->items[i].length_ns;
            count++;
        }
    }
    return 2 * count > (int64_t)gaps->count ? sum_ns / count
                                            : gaps->items[gaps->count / 2].length_ns;
}

/* Noise spreads the gaps too, but only jitter shortens them. */
void gaps_expect_jitter(struct attempt *attempt, struct gaps gaps)
{
    if (attempt->over)
        return;
    qsort(gaps.items, gaps.count, sizeof *gaps.items, by_length);
    const struct gap *shortest = gaps.items, *longest = &gaps.items[gaps.count - 1];
    size_t trimmed = gaps.count * OUTLIER_PERCENT / 100;
    int64_t spread_ns = (longest - trimmed)->length_ns - shortest[trimmed].length_ns;
    int64_t least_ns = gaps.interval_ns * LEAST_SPREAD_PERCENT / 100;
    int64_t shortened_ns = gaps.interval_ns * (100 - LEAST_SHORTENING_PERCENT) / 100;
    int64_t mean_ns = steady_mean(&gaps);
    const char *which = trimmed ? "the middle 70% of " : "";
    if (spread_ns >= least_ns && mean_ns <= shortened_ns)
        attempt_pass(attempt, "%s%zu gaps spread over %s, with a mean of %s for an interval of %s",
                     which, gaps.count, duration_text(spread_ns).s, duration_text(mean_ns).s,
                     duration_text(gaps.interval_ns).s);
    attempt_cite_as(attempt, shortest->frame, "ends the shortest gap, of %s",
                    duration_text(shortest->length_ns).s);
    attempt_cite_as(attempt, longest->frame, "ends the longest gap, of %s",
                    duration_text(longest->length_ns).s);
    if (spread_ns < least_ns)
        attempt_fail(attempt, "spread of %s%zu gaps: expected at least %s, got %s around %s", which,
                     gaps.count, duration_text(least_ns).s, duration_text(spread_ns).s,
                     duration_text(gaps.items[gaps.count / 2].length_ns).s);
    struct text seen =
        text_format("%s to %s, with a mean of %s", duration_text(shortest->length_ns).s,
                    duration_text(longest->length_ns).s, duration_text(mean_ns).s);
    if (shortest->length_ns > gaps.interval_ns + gaps.tolerance_ns)
        attempt_inconclusive(attempt,
                             "%zu gaps of %s, are all over the interval of %s, so the device may "
                             "be jittering a longer one",
                             gaps.count, seen.s, duration_text(gaps.interval_ns).s);
    if (shortest[trimmed].length_ns <= shortened_ns)
        attempt_inconclusive(attempt,
                             "%zu gaps of %s, lie on both sides of the interval of %s; delays in "
                             "the device or on the path do that, with jitter or without",
                             gaps.count, seen.s, duration_text(gaps.interval_ns).s);
    attempt_fail(attempt, "%zu gaps: expected jitter to shorten them from %s, got %s", gaps.count,
                 duration_text(gaps.interval_ns).s, seen.s);
}

int64_t gaps_detection_tolerance(const struct test_config *test, int64_t detection_ns,
                                 unsigned multiplier)
{
    int64_t share = min_i64(max_i64(10, 2 * (int64_t)multiplier), 50);
    return test->tolerance_ns ? test->tolerance_ns : max_i64(5 * MILLISECOND, detection_ns / share);
}
