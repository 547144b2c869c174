#include "suites/gaps.h"

#include <stdlib.h>

enum { OUTLIER_PERCENT = 15, LEAST_SPREAD_PERCENT = 2 };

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

void gaps_expect_jitter(struct attempt *attempt, struct gaps gaps)
{
    if (attempt->over)
        return;
    uint64_t last_frame = gaps.items[gaps.count - 1].frame;
    qsort(gaps.items, gaps.count, sizeof *gaps.items, by_length);
    size_t trimmed = gaps.count * OUTLIER_PERCENT / 100;
    int64_t spread_ns =
        gaps.items[gaps.count - 1 - trimmed].length_ns - gaps.items[trimmed].length_ns;
    int64_t least_ns = gaps.interval_ns * LEAST_SPREAD_PERCENT / 100;
    const char *which = trimmed ? "the middle 70% of " : "";
    if (spread_ns >= least_ns)
        attempt_pass(attempt, "%s%zu gaps spread over %s, for an interval of %s", which, gaps.count,
                     duration_text(spread_ns).s, duration_text(gaps.interval_ns).s);
    attempt_cite(attempt, last_frame);
    attempt_fail(attempt, "spread of %s%zu gaps: expected at least %s, got %s around %s", which,
                 gaps.count, duration_text(least_ns).s, duration_text(spread_ns).s,
                 duration_text(gaps.items[gaps.count / 2].length_ns).s);
}

int64_t gaps_detection_tolerance(const struct test_config *test, int64_t detection_ns,
                                 unsigned multiplier)
{
    int64_t share = min_i64(max_i64(10, 2 * (int64_t)multiplier), 50);
    return test->tolerance_ns ? test->tolerance_ns : max_i64(5 * MILLISECOND, detection_ns / share);
}
