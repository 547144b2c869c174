/* Verdicts on the gaps between a device's packets.
 *
 * One delayed packet makes one gap too long and the next too short, so a bound counts as broken
 * only when a share of the gaps lies beyond it. */
#ifndef EVPNPROBE_SUITES_GAPS_H
#define EVPNPROBE_SUITES_GAPS_H

#include "suites/bfd_log.h"

enum { MANY_GAPS = 30, SOME_GAPS = 16, FEW_GAPS = 4 };

struct gap {
    int64_t length_ns;
    uint64_t frame; /* the one that ended it */
};

struct gaps {
    struct gap items[MANY_GAPS];
    size_t count;
    int64_t interval_ns;
    int64_t tolerance_ns;
};

/* Starts a measurement. */
struct gaps gaps_begin(struct attempt *attempt, int64_t interval_ns);
void gaps_add(struct gaps *gaps, int64_t since_ns, const struct bfd_sighting *end);
/* How many are worth the wait. */
size_t gaps_wanted(int64_t interval_ns);
/* Each ends the attempt. A bound that is not wanted is 0 or NEVER. */
void gaps_expect_within(struct attempt *attempt, struct gaps gaps, int64_t least_ns,
                        int64_t most_ns);
void gaps_expect_not_faster(struct attempt *attempt, struct gaps gaps);
void gaps_expect_jitter(struct attempt *attempt, struct gaps gaps);

/* For a detection time: narrow enough, where the timers allow, to show an error of one interval. */
int64_t gaps_detection_tolerance(const struct test_config *test, int64_t detection_ns,
                                 unsigned multiplier);

#endif
