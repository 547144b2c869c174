/* Chooses one side of a conversation by its source addresses, outer or inner. */
#ifndef EVPNPROBE_REPLAY_SIDE_H
#define EVPNPROBE_REPLAY_SIDE_H

#include "replay/editor.h"
#include "replay/value.h"

enum { SENDERS_LISTED = 16 };

/* A zeroed side takes every frame. */
struct side {
    struct layout_value *wanted;
    size_t wanted_count;
    struct layout_value others[SENDERS_LISTED];
    size_t other_count;
    bool more_others;
};

bool side_add(struct side *side, const char *address, struct error *error);
void side_clear(struct side *side);
bool side_takes(struct side *side, const struct editor *editor);
/* For a side that took nothing: an error that lists who did send. Returns false. */
bool side_explain(const struct side *side, struct error *error);

#endif
