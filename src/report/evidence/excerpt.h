/* Chooses the frames of one failed test's own capture: those that it cites, the start of their
 * sessions, and as much around them as there is room for. */
#ifndef EVPNPROBE_REPORT_EVIDENCE_EXCERPT_H
#define EVPNPROBE_REPORT_EVIDENCE_EXCERPT_H

#include "report/describe/describe.h"
#include "suites/runner.h"

struct indexed_frame {
    uint64_t number;
    uint32_t lab;
    size_t cost; /* the most that it adds to a file, with the comments that it has so far */
    bool from_device, is_spoiled;
    struct frame_facts facts;
};

/* The frames of a run that some excerpt may want, in order. */
struct frame_index {
    struct indexed_frame *frames;
    size_t count;
};

/* NULL if the index lacks the frame. */
const struct indexed_frame *frame_index_find(const struct frame_index *index, uint64_t number);

struct excerpt {
    uint64_t *frames; /* in order */
    size_t count;
    struct frame_comments comments; /* on the starts of sessions, and on gaps */
};

/* Where the result rests on a silence, or cites no frame of the device, adds the device's last
 * frame before that and its first after. Gives every cited frame a role in the recorder. */
void excerpt_complete_citations(const struct frame_index *index, struct recorder *recorder,
                                struct result *result);
struct excerpt excerpt_choose(const struct frame_index *index, const struct recorder *recorder,
                              const struct result *result);
void excerpt_clear(struct excerpt *excerpt);

#endif
