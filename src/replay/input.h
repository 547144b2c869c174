/* The rewritten frames of a capture, pass after pass. A small file is kept in memory between
 * passes and a large one is read again. A pipe can only be kept. */
#ifndef EVPNPROBE_REPLAY_INPUT_H
#define EVPNPROBE_REPLAY_INPUT_H

#include <signal.h>

#include "replay/rewrite.h"

struct input_frame {
    struct timed_frame frame; /* its bytes last until the next read */
    uint64_t number;
    bool timed;
    bool unknown_link; /* and so it has no bytes */
};

struct replay_input;

/* `repeats` says whether it will be rewound. */
struct replay_input *replay_input_open(const char *path, const char *filter,
                                       struct rewrite *rewrite, bool repeats,
                                       const volatile sig_atomic_t *interrupts,
                                       struct error *error);
void replay_input_close(struct replay_input *input);
/* False at the end of a pass, and after an interrupt. */
bool replay_input_next(struct replay_input *input, struct input_frame *frame);
/* Only at the end of a pass. */
bool replay_input_rewind(struct replay_input *input, struct error *error);
/* After a pass: false, with the reason, if it held nothing that could be replayed. */
bool replay_input_check_not_empty(const struct replay_input *input, struct error *error);
bool replay_input_interrupted(const struct replay_input *input);
const char *replay_input_warning(const struct replay_input *input);

/* Whether the capture is a regular file, and not a pipe or standard input. */
bool replay_input_can_reopen(const char *path);

#endif
