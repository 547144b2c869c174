#include "proto/p2mp.h"

const char *const p2mp_mode_words[] = {"none", "notify", "multipoint-poll", "composite-poll", NULL};

int64_t p2mp_draw(struct p2mp_timing *timing, enum p2mp_wait wait, int64_t nominal_ns,
                  unsigned least, unsigned most)
{
    int64_t drawn_ns =
        nominal_ns / 1000 * (least + random_below(&timing->random, most - least + 1));
    return timing->on_wait ? timing->on_wait(timing->context, wait, drawn_ns, nominal_ns)
                           : drawn_ns;
}

/* 1% inside the limits, so that small delays in sending stay within them. */
int64_t p2mp_draw_interval(struct p2mp_timing *timing, enum p2mp_wait wait, int64_t interval_ns,
                           unsigned detect_mult)
{
    return p2mp_draw(timing, wait, interval_ns, 760, detect_mult == 1 ? 890 : 990);
}
