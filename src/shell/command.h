/* What the files of the shell share. */
#ifndef EVPNPROBE_SHELL_COMMAND_H
#define EVPNPROBE_SHELL_COMMAND_H

#include <libcli.h>

#include "control/protocol.h"
#include "shell/shell.h"

/* The words after a command's own. */
struct words {
    char **at;
    size_t count;
};

struct remote {
    int fd;
    bool is_lost;
    volatile sig_atomic_t *interrupts; /* the first cancels a request, and the second gives it up */
    void (*on_event)(void *context, json_t *event); /* may be NULL */
    void *context;
    json_int_t last_id;
    char *input;
    size_t size;
};

struct shell {
    const struct shell_options *options;
    struct cli_def *cli;
    struct remote remote;
    struct binding *bindings;
    bool in_command;
    bool json; /* for this command */
    bool simulated;
    bool is_leaving;
    struct error error; /* of this command */
    const struct command *command;
    const struct view *view; /* that the command is about, if any */
};

/* Adds the words that could follow `before`. */
typedef void completer(struct shell *shell, struct words before, json_t *choices);

struct command {
    const char *name;  /* one or two words; VIEW as the second stands for each view */
    const char *usage; /* of its arguments; "" for none */
    const char *help;
    void (*run)(struct shell *shell, struct words words);
    bool needs_configure_mode;
    completer *complete; /* may be NULL */
    const char *hints;   /* for '?': lines of "\vFORM\tMEANING"; may be NULL */
    /* For a `run` that serves several commands: the request, and the keys that the words go under.
     */
    const char *method;
    const char *keys;
};

/* Each ends with a NULL name. */
extern const struct command show_commands[], action_commands[], config_commands[];

/* grammar.c */
void grammar_install(struct shell *shell);
void grammar_remove(struct shell *shell);
/* filters.c */
void filters_install(struct cli_def *cli);

/* Prints through the filters, with control codes escaped. It may hold several lines. */
void shell_say(struct shell *shell, const char *format, ...) PRINTF_LIKE(2, 3);
/* Sets the error to the command's usage. */
void shell_misused(struct shell *shell);
/* Takes over the request. NULL on any error. */
json_t *shell_ask(struct shell *shell, json_t *request);
/* The same, but an error is dropped: for completion. */
json_t *shell_peek(struct shell *shell, json_t *request);
/* Asks, and prints the reply's notes. */
void shell_do(struct shell *shell, json_t *request);
/* A command's `run`: sends its method, with one word for each of its keys. */
void shell_send_words(struct shell *shell, struct words words);
/* Prints it and returns true, if JSON was asked for. */
bool shell_print_json(struct shell *shell, json_t *value);
/* As the lab's process can find it. The caller frees it. */
char *shell_full_path(const char *path);

/* Takes "KEY VALUE" out of the words, and returns the value or NULL. */
const char *words_take(struct words *words, const char *key);
/* Takes the word out. False if it is not there. It may be cut short, to `least` letters. */
bool words_take_flag(struct words *words, const char *flag, size_t least);

/* remote.c */
/* Takes over the request, which is NULL if it could not be made of UTF-8. A refusal sets the error,
 * and is returned too; NULL if no reply came. */
json_t *remote_call(struct remote *remote, json_t *request, struct error *error);
/* Passes events on until the time is over or an interrupt comes. Returns early, with true, if
 * `other_fd` has something to read; that may be -1. */
bool remote_listen(struct remote *remote, int64_t duration_ns, int other_fd);
void remote_close(struct remote *remote);

/* table.c */
void shell_print_table(struct shell *shell, json_t *rows, const char *columns);
void shell_print_details(struct shell *shell, json_t *row);

/* completion.c */
completer complete_view, complete_wait, complete_target, complete_path, complete_flow,
    complete_neighbor, complete_link, complete_packet, complete_fault, complete_test, complete_node,
    complete_route;

#endif
