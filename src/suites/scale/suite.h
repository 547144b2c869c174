/* The suite `scale`: how many BFD sessions a device holds, and how it detects at that load. */
#ifndef EVPNPROBE_SUITES_SCALE_SUITE_H
#define EVPNPROBE_SUITES_SCALE_SUITE_H

#include "suites/scale/figures.h"
#include "suites/scale/load.h"

struct search {
    size_t ceiling;
    unsigned resolution_percent;
    size_t good;  /* the most that were offered without trouble */
    size_t held;  /* the most that came Up and stayed Up */
    size_t bad;   /* the fewest that brought trouble, or 0 */
    bool stalled; /* the last good load brought no more sessions Up */
};

/* 0 when the search is over. */
size_t search_next(const struct search *search);
void search_note(struct search *search, const struct scale_step *step);

/* Searches, and marks the sessions of the largest load that was held. */
void scale_test_sessions(struct load *load, struct scale_figures *figures, struct result *result);
/* Silences sessions of that load. */
void scale_test_detection(struct load *load, struct scale_figures *figures,
                          struct decision *decision);

/* By nearest rank. Sorts the times, of which there must be one at least. */
struct spread scale_spread_of(int64_t *times_ns, size_t count);

#endif
