/* The plots of a whole capture. The first pass over the frames picks the streams worth a lane and
 * the moments at which test traffic fails over, and the second fills the charts. */
#ifndef EVPNPROBE_REPORT_HTML_OVERVIEW_H
#define EVPNPROBE_REPORT_HTML_OVERVIEW_H

#include "base/table.h"
#include "report/html/chart.h"

enum { MOST_FAILOVERS = 8 };

struct failover {
    uint32_t flow;
    uint64_t frames[2]; /* the last on the old path, and the first on the new */
    struct chart chart;
};

/* Zeroed, it is ready. */
struct overview {
    int64_t end_ns;
    struct table streams;
    struct table flows;
    bool too_many_streams;

    struct chart whole;
    struct failover failovers[MOST_FAILOVERS];
    size_t failover_count; /* may exceed those kept */
    int64_t latest_failover_ends_ns;
};

void overview_scan(struct overview *overview, const struct stored_frame *stored);
/* Between the passes. */
void overview_plan(struct overview *overview);
void overview_gather(struct overview *overview, struct stored_frame *stored);
void overview_write(FILE *out, const struct overview *overview, const struct page_names *names);
void overview_clear(struct overview *overview);

#endif
