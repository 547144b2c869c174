/* Each Ethernet Segment's members and expected DF over time, from the routes in a capture.
 *
 * A capture may show one route in several sessions, on its way to a reflector and from it. A PE is
 * a member while any session holds its ES route, and its offer is the one announced last. */
#ifndef EVPNPROBE_ANALYSIS_SEGMENT_HISTORY_H
#define EVPNPROBE_ANALYSIS_SEGMENT_HISTORY_H

#include "analysis/bgp_sessions.h"
#include "analysis/verdicts.h"
#include "proto/df_election.h"

/* The election after one event. */
struct segment_state {
    struct df_candidate *members; /* in rising order of address */
    size_t member_count;
    struct df_terms terms;
    bool per_tag;              /* the DF depends on the tag, so none is named */
    struct ip_addr df, backup; /* or unset */
    char *fallback;            /* why the PEs use the default; NULL if they agree */
};

struct segment_route;

struct segment_history {
    struct esi esi;
    struct timeline timeline;
    struct segment_state *states; /* one for each event of the timeline */
    struct segment_state latest;
    struct segment_route *routes; /* oldest first */
    size_t route_count;
};

struct segment_histories {
    struct route_listener listener;
    struct frame_list *overflow; /* the frames whose routes found no room */
    struct table by_esi;
    struct table by_session; /* a table of each one's segments, so that its end visits no others */
    struct segment_history **histories;
    size_t count;
    size_t finished; /* the first so many, which no table lists */
};

void segment_histories_init(struct segment_histories *segments, struct bgp_sessions *sessions,
                            struct frame_list *overflow);
/* Judges the routes that stand at the end, when no change of configuration can be half done. */
void segment_histories_finish(struct segment_histories *segments, struct verdicts *verdicts,
                              const struct moment *end);
void segment_histories_clear(struct segment_histories *segments);

#endif
