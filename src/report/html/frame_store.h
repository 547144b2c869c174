/* The frames of a capture, for several passes. A file is opened anew each time. What comes from a
 * pipe is copied to a temporary file that has no name, and so never outlives the program. */
#ifndef EVPNPROBE_REPORT_HTML_FRAME_STORE_H
#define EVPNPROBE_REPORT_HTML_FRAME_STORE_H

#include "report/describe/describe.h"

struct frame_store {
    const char *path;
    const char *filter; /* or NULL */
    FILE *copy;
    struct text trouble; /* why frames are missing; empty if none are */
};

/* A frame as the plots and diagrams get it. Its words are made only when asked for. */
struct stored_frame {
    const struct captured_frame *frame;
    const struct codepoints *codepoints;
    int64_t time_ns; /* from the first frame that has a time */
    struct frame_facts facts;
    bool has_words;
    struct frame_words words;
};

bool frame_store_open(struct frame_store *store, const char *path, const char *filter,
                      struct error *error);
/* For each frame of the first pass. It does nothing for a file, or a store that is not open. */
void frame_store_keep(struct frame_store *store, const struct captured_frame *frame);
/* Visits the frames up to number `last`. */
void frame_store_visit(struct frame_store *store, const struct codepoints *codepoints,
                       uint64_t last, void (*visit)(void *context, struct stored_frame *stored),
                       void *context);
void frame_store_close(struct frame_store *store);

const struct frame_words *stored_frame_words(struct stored_frame *stored);

#endif
