/* One test flow as a capture shows it: its paths over time, and what became of its packets.
 *
 * A capture does not know where the CEs are. A packet has arrived when it is seen outside any
 * tunnel after having been in one, or else on the hop where the flow's packets are last seen. It is
 * lost when it stops on a hop from which others went on to arrive. */
#ifndef EVPNPROBE_ANALYSIS_FLOW_HISTORY_H
#define EVPNPROBE_ANALYSIS_FLOW_HISTORY_H

#include "analysis/trace.h"

enum { PATH_TUNNELS = 4, FLOW_HOPS = 16 };

enum seen_fate {
    SEEN_PRIMARY,
    SEEN_BYPASS,
    SEEN_DIVERTED, /* it arrived by the same tunnel and another neighbor */
    SEEN_DUPLICATED,
    SEEN_LOOPED,
    SEEN_LOST,
    SEEN_UNDECIDED, /* the capture does not show where its way ends */
    SEEN_NEVER,     /* a gap in the sequence numbers */
    SEEN_FATES
};

extern const char *const seen_fate_words[SEEN_FATES];

struct seen_path {
    enum seen_fate fate;
    const struct seen_tunnel *tunnels[PATH_TUNNELS]; /* NULL after the last */
    const struct seen_hop *last_tunnelled, *exit;    /* or NULL */
};

/* Packets in a row that took one path. */
struct seen_run {
    struct seen_path path;
    bool diverted; /* its last tunnel first went to another neighbor, as before a PLR's repair */
    uint64_t first_sequence, packets;
    uint64_t frame; /* 0 for SEEN_NEVER */
    int64_t time_ns;
};

/* Measured by the sending times in the payloads. */
struct seen_outage {
    uint64_t first_sequence, packets;
    uint64_t after_frame;
    int64_t after_ns; /* when the last packet before it was seen */
    int64_t length_ns, resolution_ns;
    bool proven; /* none of its packets may have arrived unseen */
    bool open;
};

struct flow_hop {
    const struct seen_hop *hop;
    uint64_t reached, left; /* by packets that were elsewhere before, and after */
    bool delivers;
};

struct flow_history {
    uint32_t id;
    struct ip_addr src, dst;
    bool floods;
    uint64_t fates[SEEN_FATES];
    uint64_t several_exits; /* packets that may be duplicates, or seen at two points */
    uint64_t late;          /* traces that began when their packet was already counted */
    uint64_t restarts;
    bool shows_arrival;
    struct seen_run *runs;
    size_t run_count;
    uint64_t packets_dropped; /* from the runs, for lack of room */
    struct seen_outage *outages;
    size_t outage_count;
    uint64_t outages_dropped;

    struct flow_hop hops[FLOW_HOPS];
    bool started, has_good;
    struct test_payload last, last_good;
    struct seen_outage gap; /* since the last good packet */
    int64_t gap_end_ns;
    int64_t longest_transit_ns;
};

/* Counts the trace's newest visit. */
void flow_history_visit(struct flow_history *flow, const struct trace *trace);
/* Takes packets in the order of their sequence numbers. `room` counts down the runs and outages
 * that all flows may still keep. */
void flow_history_settle(struct flow_history *flow, const struct trace *trace, int64_t now_ns,
                         size_t *room);
void flow_history_finish(struct flow_history *flow, size_t *room);
void flow_history_free(struct flow_history *flow);

#endif
