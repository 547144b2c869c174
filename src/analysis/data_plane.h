/* Follows data packets through a capture, for loops, bypasses and the test flows.
 *
 * A test packet is known by its payload, and any other by a hash of what no hop changes. Each kind
 * has a ring of traces, in which a new packet takes the place of the oldest. */
#ifndef EVPNPROBE_ANALYSIS_DATA_PLANE_H
#define EVPNPROBE_ANALYSIS_DATA_PLANE_H

#include "analysis/flow_history.h"
#include "wire/envelope.h"

enum { TRACES_KEPT = 16384 };

/* The packets that were found looping on one hop. */
struct packet_loop {
    struct trace first;
    struct frame_list frames; /* one for each packet */
    int64_t last_ns;
};

struct trace_ring {
    struct trace *traces; /* one with no sightings is free */
    size_t begun;
    struct table by_id;
};

struct data_plane {
    struct verdicts *verdicts;
    struct frame_list *overflow;
    struct service_directory services;
    struct hops hops;
    struct trace_ring test_ring, other_ring;
    int64_t now_ns;
    size_t room; /* for flow_history_settle */
    struct table flows_by_id;

    struct flow_history **flows;
    size_t flow_count;
    size_t finished_flows; /* the first so many, which no table lists */
    struct packet_loop **loops;
    size_t loop_count;
    struct seen_tunnel **bypasses;
    size_t bypass_count;
};

void data_plane_init(struct data_plane *plane, struct bgp_sessions *sessions,
                     const struct codepoints *codepoints, struct verdicts *verdicts,
                     struct frame_list *overflow);
void data_plane_take(struct data_plane *plane, const struct moment *now,
                     const struct envelope *envelope);
/* Frames are left out here, so no packet is missed and none is followed across this. */
void data_plane_interrupt(struct data_plane *plane);
void data_plane_finish(struct data_plane *plane, const struct moment *now);
void data_plane_clear(struct data_plane *plane);

/* "flow 1 packet 20" or "a packet from 192.0.2.1 to 192.0.2.9" */
struct text trace_packet_text(const struct trace *trace);

#endif
