/* The flows of a capture put together as sessions, each with its timeline and outages. */
#ifndef EVPNPROBE_ANALYSIS_BFD_HISTORY_H
#define EVPNPROBE_ANALYSIS_BFD_HISTORY_H

#include "analysis/bfd_directory.h"

struct bfd_history_end {
    const struct bfd_flow *flow;  /* its latest; NULL if this direction is not in the capture */
    const struct bfd_control *up; /* its last Up packet, or NULL */
    const struct gap_run *gaps;   /* or NULL */
    uint64_t packets;
    uint64_t verified;
    size_t discriminators;
    /* As negotiated, or 0: how often it sends, and how long it waits for the other end. */
    int64_t interval_ns;
    int64_t detection_ns;
};

struct outage {
    const struct bfd_event *start;
    const struct bfd_event *end; /* NULL if the session is not Up again in the capture */
};

struct bfd_history {
    struct bfd_history_end ends[2];
    const struct bfd_event **events; /* by frame */
    size_t event_count;
    uint64_t events_dropped;
    struct outage *outages;
    size_t outage_count;
};

struct bfd_history *bfd_histories_build(const struct bfd_directory *directory, size_t *count);
void bfd_histories_free(struct bfd_history *histories, size_t count);

/* Which of the two ends a flow is. */
size_t bfd_history_side(const struct bfd_history *history, const struct bfd_flow *flow);
/* The end that went quiet first, or NULL. */
const struct bfd_history_end *bfd_history_quiet_end(const struct bfd_history *history,
                                                    const struct outage *outage);

#endif
