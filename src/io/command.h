/* Runs a shell command while the loop goes on. The command gets the values in its environment, an
 * empty stdin, and none of our descriptors or granted capabilities. */
#ifndef EVPNPROBE_IO_COMMAND_H
#define EVPNPROBE_IO_COMMAND_H

#include "io/loop.h"

enum { COMMAND_OUTPUT_SIZE = 4096 };

struct command_outcome {
    enum {
        COMMAND_EXITED,
        COMMAND_SIGNALLED,
        COMMAND_TIMED_OUT,
        COMMAND_INTERRUPTED,
        COMMAND_NOT_STARTED
    } end;
    int code; /* the exit status, the signal or the errno */
    /* The start of each, without trailing white space. */
    char output[COMMAND_OUTPUT_SIZE];
    char errors[COMMAND_OUTPUT_SIZE];
};

/* `settings` holds NAME=VALUE strings and ends with NULL. The loop must be on the real clock. At
 * the timeout the command is killed with its process group. So it is at a new interrupt, unless it
 * has `on_interrupt`: that text is then printed on stderr, and the command goes on. */
void command_run_shell(struct loop *loop, const char *command, char *const *settings,
                       int64_t timeout_ns, const char *on_interrupt,
                       struct command_outcome *outcome);

#endif
