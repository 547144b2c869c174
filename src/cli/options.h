/* The command line of one command. Options are never abbreviated, so that adding one cannot break
 * a script. */
#ifndef EVPNPROBE_CLI_OPTIONS_H
#define EVPNPROBE_CLI_OPTIONS_H

#include <signal.h>

#include "base/error.h"
#include "wire/bfd_auth.h"

struct option_spec {
    const char *name;
    const char *value; /* "FILE"; "[0|1]" for an optional one; NULL for none */
    const char *help;
    char letter;
};

#define IO_OPTION                                                                                  \
    {                                                                                              \
        "io", "ring|pcap|xdp", "the packet ring, libpcap with libnet, or the ring with AF_XDP", 0  \
    }

struct arguments {
    char **next; /* ends with NULL */
    const char *command;
    bool only_operands;
};

enum { ARGUMENT_END = -1, ARGUMENT_OPERAND = -2, ARGUMENT_HELP = -3, ARGUMENT_ERROR = -4 };

/* Returns the option's index in `specs` or one of the above. `value` is never left NULL. */
int next_argument(struct arguments *arguments, const struct option_spec *specs, size_t count,
                  const char **value, struct error *error);
void print_options(const struct option_spec *specs, size_t count);

struct command_syntax {
    const char *name;
    const char *usage; /* the help before the options */
    const struct option_spec *specs;
    size_t spec_count;
    const char *epilogue; /* the help after them */
    /* Gets each option and operand in turn. */
    bool (*take)(void *request, int option, const char *value, struct error *error);
    bool help_at_once; /* the words after --help are not checked */
};

/* Sets `values`, which has a place for each option, to the last value of those that are given. A
 * flag gets "". Returns false if the command is over: for an error, or because it printed help. */
bool options_read(const struct command_syntax *syntax, char **words, const char **values,
                  void *request, struct error *error);

bool option_number(const char *name, const char *value, uint64_t least, uint64_t most,
                   uint64_t *number, struct error *error);
bool option_duration(const char *name, const char *value, int64_t *duration_ns,
                     struct error *error);
bool option_word(const char *name, const char *value, const char *const *words, int *index,
                 struct error *error);
/* The value of --key, or of --key-hex. */
bool option_key(const char *value, bool hex, struct bfd_key *key, struct error *error);
/* Puts "--name: " before the error's message, and returns false. */
bool blame_option(const char *name, struct error *error);

/* From now on SIGINT, SIGTERM and SIGHUP are counted here instead of ending the program. */
const volatile sig_atomic_t *count_interrupts(void);

#endif
