/* The command line of one command. Options are never abbreviated, so that adding one cannot break
 * a script. */
#ifndef EVPNPROBE_CLI_OPTIONS_H
#define EVPNPROBE_CLI_OPTIONS_H

#include "io/output_file.h"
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

/* What `take` gets in place of an option's index. */
enum { ARGUMENT_OPERAND = -1, ARGUMENT_HELP = -2 };

enum help_time {
    HELP_AT_THE_END,
    HELP_AT_ONCE,    /* the words after --help are not checked */
    HELP_BY_COMMAND, /* `take` gets ARGUMENT_HELP, and nothing is printed */
};

struct command_syntax {
    const char *name;
    const char *usage; /* the help before the options */
    const struct option_spec *specs;
    size_t spec_count;
    const char *epilogue; /* the help after them */
    /* Gets each option and operand in turn. */
    bool (*take)(void *request, int option, const char *value, struct error *error);
    enum help_time help;
};

/* Sets `values`, which has a place for each option, to the last value of those that are given. A
 * flag gets "". Returns false if the command is over: for an error, or because it printed help. */
bool options_read(const struct command_syntax *syntax, char **words, const char **values,
                  void *request, struct error *error);
void options_print(const struct option_spec *specs, size_t count);
void options_print_help(const struct command_syntax *syntax);

bool option_number(const char *name, const char *value, uint64_t least, uint64_t most,
                   uint64_t *number, struct error *error);
bool option_duration(const char *name, const char *value, int64_t *duration_ns,
                     struct error *error);
bool option_word(const char *name, const char *value, const char *const *words, int *index,
                 struct error *error);
/* The value of --key, or of --key-hex. */
bool option_key(const char *value, bool hex, struct bfd_key *key, struct error *error);
/* Puts "--name: " before the error's message, and returns false. */
bool option_blame(const char *name, struct error *error);

/* Opens the file of --html. Refuses standard output, which has the results, and a file that is
 * there and is no page: with the name forgotten, --html would take the input that follows it. */
bool option_open_page(const char *path, struct output_file *file, struct error *error);

#endif
