/* Each command takes the words after its name. If it returns false, `error` has the exit status,
 * and a message if there is something to tell. */
#ifndef EVPNPROBE_CLI_COMMANDS_H
#define EVPNPROBE_CLI_COMMANDS_H

#include <signal.h>

#include "cli/options.h"

bool command_analyze(char **words, struct error *error);
bool command_init(char **words, struct error *error);
bool command_check(char **words, struct error *error);
bool command_test(char **words, struct error *error);
bool command_run(char **words, struct error *error);
bool command_shell(char **words, struct error *error);
bool command_craft(char **words, struct error *error);
bool command_replay(char **words, struct error *error);
bool command_report(char **words, struct error *error);
bool command_df(char **words, struct error *error);

/* Ends a command with the status of its result, which needs no message. */
static inline bool command_exit(enum exit_status status, struct error *error)
{
    error->status = status;
    return status == STATUS_OK;
}

/* From now on SIGINT, SIGTERM and SIGHUP are counted here instead of ending the program. */
const volatile sig_atomic_t *command_count_interrupts(void);

#endif
