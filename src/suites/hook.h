/* Hooks change the device or read from it: by the profile's command, by the person at the terminal,
 * or in simulation by a function. The loop runs meanwhile. A new hook is a line in
 * profile/hooks.def. */
#ifndef EVPNPROBE_SUITES_HOOK_H
#define EVPNPROBE_SUITES_HOOK_H

#include "io/command.h"
#include "suites/attempt.h"

enum { MOST_HOOK_VALUES = 8 };

struct hook_value {
    const char *name; /* "PREFERENCE" becomes $EVPNPROBE_PREFERENCE */
    struct text value;
};

struct hook_result {
    enum { HOOK_DONE, HOOK_ABSENT, HOOK_FAILED } outcome;
    char output[COMMAND_OUTPUT_SIZE]; /* the command's stdout, or the line that was typed */
    char reason[DETAIL_SIZE];         /* unless it was done */
    /* The device acted at some time between these. */
    int64_t started_ns;
    int64_t ended_ns;
};

struct hook_call {
    enum hook_id id;
    struct hook_value values[MOST_HOOK_VALUES]; /* up to the first without a name */
    bool asks;                                  /* the output is what the test is after */
    bool restores; /* it undoes a change: Ctrl-C lets it finish, and a failure is reported */
    /* Does the same to the reference PE, and may write the result's output. */
    void (*simulate)(void *context, struct node *reference, struct hook_result *result);
    void *context;
};

/* A restoring call that failed, so that the device may not be as it was found. */
struct leftover {
    struct hook_call call;
    bool was_repeated;
    char reason[DETAIL_SIZE];
};

/* Whether the run is live, and the profile has a command for the hook. */
bool hook_has_command(const struct test_run *run, enum hook_id id);
/* Skips the attempt and returns false if there is neither a command nor a person to ask. */
bool hook_require(struct attempt *attempt, enum hook_id id);
/* Runs even when an attempt is over, as undoing a change must. */
void hook_run(struct test_run *run, const struct hook_call *call, struct hook_result *result);
/* Unless the hook was done, skips the attempt or leaves it inconclusive, and returns false. */
bool hook_expect_done(struct attempt *attempt, const struct hook_result *result);
/* Both of those, as a step of a test. */
bool hook_step(struct attempt *attempt, const struct hook_call *call, struct hook_result *result);

/* Repeats each restoring command that has failed once. Returns a leftover that remains, or NULL. */
const struct leftover *hook_restore_again(struct test_run *run);
/* What may be left changed, why, and what to do about it. The caller frees the text. */
char *hook_leftover_text(const struct leftover *leftover);

/* One of the device's links, to be taken down or brought back. */
struct link_change {
    struct interface *ours; /* our end of it */
    enum hook_id hook;
    bool down;
    const struct hook_value *which; /* names the link to the hook; NULL for our port's name */
};

void hook_call_for_link(struct test_run *run, const struct link_change *change,
                        struct hook_result *result);
/* By the hook's command if there is one, and otherwise at our own end. False if our port could only
 * stop or resume sending, so that the device's carrier did not change. */
bool hook_set_link(struct test_run *run, const struct link_change *change,
                   struct hook_result *result);

#endif
