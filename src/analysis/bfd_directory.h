/* Finds the flow that a frame belongs to, and pairs the two directions of a session. */
#ifndef EVPNPROBE_ANALYSIS_BFD_DIRECTORY_H
#define EVPNPROBE_ANALYSIS_BFD_DIRECTORY_H

#include "analysis/bfd_flow.h"

enum { MOST_FLOWS = 500000 };

/* A zeroed directory is empty. */
struct bfd_directory {
    struct bfd_flow **flows;
    size_t count;
    size_t finished;       /* the first so many, which no table lists */
    struct table by_name;  /* route and My Discriminator */
    struct table by_route; /* the first flow on each */
    struct table by_discs; /* both discriminators */
};

/* `path` is what the frame shows. A new flow has no packets yet. NULL when there are too many. */
struct bfd_flow *bfd_directory_find(struct bfd_directory *directory, const struct bfd_frame *frame,
                                    const struct bfd_path *path);
/* Looks for the flow that this one names. Returns the flow that it thereby replaces, if any. */
struct bfd_flow *bfd_directory_pair(struct bfd_directory *directory, struct bfd_flow *flow,
                                    uint32_t your_disc);
/* Joins flows that never named each other but can only be one session, and starts anew. */
void bfd_directory_finish(struct bfd_directory *directory);
void bfd_directory_clear(struct bfd_directory *directory);

/* The first flow of its session. */
struct bfd_flow *bfd_session_of(struct bfd_flow *flow);

#endif
