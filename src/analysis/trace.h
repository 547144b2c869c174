/* Where one packet has been seen, and whether it went round.
 *
 * Being seen again proves nothing: mirrors, replication and retransmission all do that. A loop
 * brings a packet back to one hop with a TTL that falls by the same step each time. Where no TTL
 * falls, as between two bridging PEs, it must come back by way of another PE's tunnel; and only a
 * test packet is unique enough for that to be certain. */
#ifndef EVPNPROBE_ANALYSIS_TRACE_H
#define EVPNPROBE_ANALYSIS_TRACE_H

#include "analysis/hops.h"

enum { TRACE_SIGHTINGS = 16, MOST_VISITS = 16 };

struct sighting {
    struct seen_hop *hop;
    uint64_t frame;
    int64_t time_ns;
    uint8_t ttl; /* 0 if the packet is not IP */
    uint8_t outer_ttl;
    bool bridged;
};

struct descent {
    uint8_t lowest;
    uint8_t step;
    uint8_t falls; /* in a row, by that step */
};

/* All sightings on one hop. */
struct hop_visit {
    struct seen_hop *hop;
    int64_t last_ns;
    uint32_t count;
    uint32_t returns;   /* after another PE had sent it */
    uint32_t handovers; /* the trace's, at the last sighting */
    struct descent ttl, outer_ttl;
    bool is_exit; /* outside any tunnel, after having been in one */
    uint8_t bypass;
};

enum loop_kind {
    LOOP_NONE,
    LOOP_ROUTED,   /* the packet's own TTL falls */
    LOOP_UNDERLAY, /* only the tunnel's does */
    LOOP_ENDLESS,  /* neither */
};

struct trace_summary {
    uint64_t id;
    bool is_test, floods;
    struct test_payload test;
    struct ip_addr src, dst;
    uint64_t sighting_count;
    int64_t last_ns;
    size_t visit_count;
    const struct seen_hop *last_tunnelled;
    uint32_t handovers; /* how often the tunnel's sender has changed */

    enum loop_kind loop;
    bool loop_is_certain;
    struct sighting loop_sighting; /* the one that showed the loop */
};

struct trace {
    struct trace_summary summary; /* all that a new trace must clear */
    struct hop_visit visits[MOST_VISITS];
    struct sighting sightings[TRACE_SIGHTINGS];
};

void trace_begin(struct trace *trace, uint64_t id, const struct data_packet *packet);
/* Returns the visit that the sighting belongs to, or NULL if the trace has no room for it. */
struct hop_visit *trace_add(struct trace *trace, const struct sighting *sighting,
                            const struct service_directory *directory);
/* Why the packet counts as bypassed, for a visit in a tunnel that has just begun. */
enum bypass bypass_judge(struct verdicts *verdicts, const struct service_directory *directory,
                         const struct trace *trace, const struct hop_visit *visit,
                         const struct data_packet *packet);

#endif
