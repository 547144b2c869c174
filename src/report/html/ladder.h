/* A ladder diagram: an arrow for each frame between the parties' lines. */
#ifndef EVPNPROBE_REPORT_HTML_LADDER_H
#define EVPNPROBE_REPORT_HTML_LADDER_H

#include "report/html/frame_store.h"
#include "report/html/page.h"

enum { MOST_ARROWS = 40 };

struct arrow {
    uint64_t frame;
    int64_t time_ns;
    uint32_t interface;
    struct party from;
    struct party to;
    struct text summary;
    bool cited;
    uint64_t left_out; /* frames of the conversation between the arrow before and this one */
};

struct ladder {
    struct arrow arrows[MOST_ARROWS];
    size_t count;
};

void ladder_draw(FILE *out, const struct ladder *ladder, const struct page_names *names);

#endif
