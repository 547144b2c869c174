/* A router's command line, as a client of the control socket. */
#ifndef EVPNPROBE_SHELL_SHELL_H
#define EVPNPROBE_SHELL_SHELL_H

#include "base/error.h"

struct script_part {
    const char *text; /* a command, or the name of a file of them */
    bool is_file;
};

struct shell_options {
    int fd; /* to the lab; the shell closes it */
    bool json;
    bool attached;                    /* the lab goes on without us */
    bool warms_up;                    /* let a new simulated lab settle first */
    const struct script_part *script; /* NULL to prompt on the terminal */
    size_t script_length;
};

bool shell_run(const struct shell_options *options, struct error *error);

#endif
