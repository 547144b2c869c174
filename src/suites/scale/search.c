/* Which load to try next: one session, then doubling from a sixteenth of the ceiling, then
 * bisecting. */
#include "suites/scale/suite.h"

enum { FIRST_SHARE = 16 };

size_t search_next(const struct search *search)
{
    size_t good = search->good;
    if (search->bad) {
        size_t gap = search->bad - good;
        return gap <= 1 || gap * 100 <= good * search->resolution_percent ? 0 : good + gap / 2;
    }
    if (good == search->ceiling)
        return 0;
    /* One session shows a wrong setting at the cost of one step. */
    if (good == 0)
        return 1;
    /* The device may know no more of them, and each further step would wait for them in vain. */
    if (search->stalled)
        return search->ceiling;
    size_t first = (search->ceiling + FIRST_SHARE - 1) / FIRST_SHARE;
    return min_size(first > good ? first : 2 * good, search->ceiling);
}

void search_note(struct search *search, const struct scale_step *step)
{
    if (step->limit > LIMIT_NOT_UP) {
        search->bad = step->offered;
        return;
    }
    search->good = step->offered;
    search->stalled = step->held <= search->held;
    if (!search->stalled)
        search->held = step->held;
}
