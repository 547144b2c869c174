/* A stretch of time in a fixed number of columns, with a lane for each stream. Its size does not
 * depend on the number of frames. Three plots are drawn from it. */
#ifndef EVPNPROBE_REPORT_HTML_CHART_H
#define EVPNPROBE_REPORT_HTML_CHART_H

#include "report/html/frame_store.h"
#include "report/html/page.h"

enum { CHART_COLUMNS = 345, MOST_LANES = 32, MOST_MOMENTS = 9 };

struct column {
    uint32_t frames;
    uint8_t worst; /* enum health */
    uint8_t last;
    float shortest_gap_ns; /* 0 for none */
    float longest_gap_ns;
};

struct lane {
    uint64_t stream;
    uint64_t session; /* the same for both directions */
    enum frame_topic topic;
    uint32_t interface;
    struct party sender;
    struct text name;
    enum health health;
    int64_t last_periodic_ns;
    struct column columns[CHART_COLUMNS];
};

struct chart {
    int64_t start_ns;
    int64_t end_ns;
    size_t most_lanes;
    bool overflowed; /* a stream found no lane */
    struct lane *lanes[MOST_LANES];
    size_t lane_count;
    int64_t moments_ns[MOST_MOMENTS]; /* marked with a line */
    size_t moment_count;
};

void chart_take(struct chart *chart, struct stored_frame *stored);
void chart_clear(struct chart *chart);
/* The states, intervals and traffic, as far as there are any. */
void chart_draw(FILE *out, const struct chart *chart, const struct page_names *names);

/* A ladder diagram shows single frames instead. */
enum { MOST_ARROWS = 8 * MOST_MOMENTS };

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
