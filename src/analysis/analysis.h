/* One pass over a capture: counts, sessions and findings. Memory grows with the sessions only. */
#ifndef EVPNPROBE_ANALYSIS_ANALYSIS_H
#define EVPNPROBE_ANALYSIS_ANALYSIS_H

#include "analysis/bfd_history.h"
#include "analysis/bfd_knowledge.h"
#include "analysis/data_plane.h"
#include "analysis/lacp_history.h"
#include "analysis/segment_history.h"
#include "analysis/tree_history.h"
#include "io/capture_reader.h"

/* Things about the capture itself that limit what it can show. */
enum caveat {
    CAVEAT_UNKNOWN_LINK,
    CAVEAT_CUT,
    CAVEAT_DUPLICATES,
    CAVEAT_BACKWARDS,
    CAVEAT_ONE_DIRECTION,
    CAVEAT_NO_KEY,
    CAVEAT_ECHO,
    CAVEAT_MICRO_BFD,
    CAVEAT_SEAMLESS_BFD,
    CAVEAT_TOO_MANY,
    CAVEAT_BGP_CUT,
    CAVEAT_BGP_GAP,
    CAVEAT_BMP,
    CAVEAT_HISTORIES_FULL,
    CAVEAT_TRAFFIC_FULL,
    CAVEAT_TOO_DEEP,
    CAVEAT_SPOILED,
    CAVEAT_LEFT_OUT,
    CAVEAT_LABS,
    CAVEAT_COUNT
};

struct caveat_words {
    const char *id;
    const char *sentence;
};

extern const struct caveat_words caveat_words[CAVEAT_COUNT];

struct analysis {
    struct codepoints codepoints;
    uint64_t frames;  /* that passed the filter */
    uint64_t packets; /* those, less the other records that Wireshark counts as frames */
    uint64_t bfd_packets;
    uint64_t lacp_frames;
    struct moment now;
    uint32_t lab;
    int64_t first_ns; /* NEVER while no frame had a time */
    int64_t latest_ns;
    struct frame_list caveats[CAVEAT_COUNT];
    struct verdicts verdicts;

    struct bfd_knowledge knowledge;
    struct bfd_directory directory;
    struct bfd_observer observer;
    struct tree_histories trees;
    struct bfd_history *histories; /* once finished */
    size_t history_count;

    struct bgp_sessions bgp; /* bgp_sessions_listen gives every route in it */
    struct segment_histories segments;
    struct lacp_histories lacp;
    struct data_plane traffic;
};

/* The profile may be NULL, and must outlive the analysis. */
struct analysis *analysis_create(const struct profile *profile, const struct codepoints *codepoints,
                                 const struct bfd_keys *keys);
void analysis_take(struct analysis *analysis, const struct captured_frame *captured);
void analysis_finish(struct analysis *analysis);
void analysis_destroy(struct analysis *analysis);
enum exit_status analysis_status(const struct analysis *analysis);

/* For analysis.c. `place` tells apart the points at which the capture may have seen one frame. */
void analysis_take_bfd(struct analysis *analysis, const struct bfd_frame *frame,
                       const uint8_t *packet, uint64_t place);

#endif
