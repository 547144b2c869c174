#include "suites/hook.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/duration.h"
#include "base/memory.h"

#define PROMPT_PATIENCE (600 * SECOND)

static bool has_person(void)
{
    return isatty(STDIN_FILENO) && isatty(STDERR_FILENO) && tcgetpgrp(STDIN_FILENO) == getpgrp();
}

bool hook_has_command(const struct test_run *run, enum hook_id id)
{
    return !run->options.simulated && run->profile->hooks.commands[id];
}

static void explain_absence(enum hook_id id, char reason[DETAIL_SIZE])
{
    snprintf(reason, DETAIL_SIZE, "needs the hook '%s' in the profile, or a terminal, to %s",
             hook_kinds[id].key, hook_kinds[id].instruction);
}

static size_t count_values(const struct hook_call *call)
{
    size_t count = 0;
    while (count < MOST_HOOK_VALUES && call->values[count].name)
        count++;
    return count;
}

/* Neither the command nor its output goes into the reason: reports are sent to others. */
static void explain_failure(const struct command_outcome *outcome, const char *key,
                            int64_t timeout_ns, char reason[DETAIL_SIZE])
{
    snprintf(reason, DETAIL_SIZE, "the hook '%s' ", key);
    if (outcome->end == COMMAND_EXITED)
        text_append(reason, DETAIL_SIZE, "exited with status %d", outcome->code);
    else if (outcome->end == COMMAND_SIGNALLED)
        text_append(reason, DETAIL_SIZE, "was ended by signal %d", outcome->code);
    else if (outcome->end == COMMAND_TIMED_OUT)
        text_append(reason, DETAIL_SIZE, "was killed after %s (hooks.timeout)",
                    duration_text(timeout_ns).s);
    else if (outcome->end == COMMAND_INTERRUPTED)
        text_append(reason, DETAIL_SIZE, "was interrupted");
    else
        text_append(reason, DETAIL_SIZE, "could not be run: %s", strerror(outcome->code));
}

static void run_command(struct test_run *run, const struct hook_call *call,
                        struct hook_result *result)
{
    const struct hooks_config *hooks = &run->profile->hooks;
    const char *key = hook_kinds[call->id].key;
    char *settings[MOST_HOOK_VALUES + 2] = {format_string("EVPNPROBE_HOOK=%s", key)};
    for (size_t i = 0; i < count_values(call); i++)
        settings[i + 1] =
            format_string("EVPNPROBE_%s=%s", call->values[i].name, call->values[i].value.s);
    struct command_outcome outcome;
    struct text patience =
        text_format("\nevpnprobe: waiting up to %s for the hook '%s' to restore the device\n",
                    duration_text(hooks->timeout_ns).s, key);
    command_run_shell(run->lab->loop, hooks->commands[call->id], settings, hooks->timeout_ns,
                      call->restores ? patience.s : NULL, &outcome);
    for (char **setting = settings; *setting; setting++)
        free(*setting);
    memcpy(result->output, outcome.output, sizeof result->output);
    if (outcome.end == COMMAND_EXITED && outcome.code == 0)
        return;
    result->outcome = HOOK_FAILED;
    explain_failure(&outcome, key, hooks->timeout_ns, result->reason);
    if (*outcome.errors) {
        test_run_progress(run, NULL);
        fprintf(stderr, "evpnprobe: %s: %s\n", result->reason, text_quoted(outcome.errors).s);
    }
}

struct answer {
    struct loop_watch watch;
    char *line;
    bool given;
};

static void read_answer(void *context, UNUSED short events)
{
    struct answer *answer = context;
    answer->given = read(STDIN_FILENO, answer->line, COMMAND_OUTPUT_SIZE - 1) > 0;
    answer->line[strcspn(answer->line, "\n")] = '\0';
    answer->watch.events = 0;
}

static void ask_person(struct test_run *run, const struct hook_call *call,
                       struct hook_result *result)
{
    struct loop *loop = run->lab->loop;
    const struct hook_kind *kind = &hook_kinds[call->id];
    test_run_progress(run, NULL);
    fprintf(stderr, "The profile has no hook '%s'. Please %s:\n", kind->key, kind->instruction);
    for (size_t i = 0; i < count_values(call); i++)
        fprintf(stderr, "  %s: %s\n", call->values[i].name, call->values[i].value.s);
    fprintf(stderr, "%s, or type 'skip': ", call->asks ? "Type the answer" : "Then press Enter");
    fflush(stderr);

    struct answer answer = {{STDIN_FILENO, POLLIN, read_answer, &answer}, result->output, false};
    int64_t deadline_ns = loop->now_ns + PROMPT_PATIENCE;
    int interrupts = loop_interrupts(loop);
    loop_add_watch(loop, &answer.watch);
    while (answer.watch.events && loop->now_ns < deadline_ns && loop_interrupts(loop) == interrupts)
        loop_step(loop, deadline_ns);
    loop_remove_watch(loop, &answer.watch);
    if (!answer.given)
        fputc('\n', stderr);
    if (!answer.given || strcmp(result->output, "skip") == 0) {
        result->outcome = HOOK_ABSENT;
        snprintf(result->reason, DETAIL_SIZE, "the step '%s' was not done at the terminal",
                 kind->key);
    }
}

char *hook_leftover_text(const struct leftover *leftover)
{
    const struct hook_call *call = &leftover->call;
    char values[DETAIL_SIZE] = "";
    for (size_t i = 0; i < count_values(call); i++)
        text_append(values, sizeof values, "%s%s=%s", i ? ", " : "", call->values[i].name,
                    call->values[i].value.s);
    return format_string("%s, because %s. Restore it by hand: %s", hook_kinds[call->id].leftover,
                         leftover->reason, values);
}

static bool is_same_call(const struct hook_call *a, const struct hook_call *b)
{
    bool same = a->id == b->id;
    for (size_t i = 0; same && i < MOST_HOOK_VALUES; i++)
        same = strcmp(a->values[i].value.s, b->values[i].value.s) == 0;
    return same;
}

static void note_restoring(struct test_run *run, const struct hook_call *call,
                           const struct hook_result *result)
{
    size_t i = 0;
    while (i < run->leftover_count && !is_same_call(&run->leftovers[i].call, call))
        i++;
    if (result->outcome == HOOK_DONE) {
        run->has_changed[call->id] = false;
        if (i < run->leftover_count)
            run->leftovers[i] = run->leftovers[--run->leftover_count];
        return;
    }
    bool is_new = i == run->leftover_count;
    if (is_new)
        run->leftovers = grow_array(run->leftovers, run->leftover_count++, sizeof *run->leftovers);
    run->leftovers[i] = (struct leftover){.call = *call, .was_repeated = !is_new};
    memcpy(run->leftovers[i].reason, result->reason, DETAIL_SIZE);
}

void hook_run(struct test_run *run, const struct hook_call *call, struct hook_result *result)
{
    struct lab *lab = run->lab;
    *result = (struct hook_result){.outcome = HOOK_DONE, .started_ns = loop_clock(lab->loop)};
    if (run->options.simulated) {
        call->simulate(call->context, &lab->reference.nodes[0], result);
    } else if (hook_has_command(run, call->id)) {
        run_command(run, call, result);
    } else if (call->restores && !run->has_changed[call->id]) {
        /* The person at the terminal skipped the change, so there is nothing to undo. */
    } else if (has_person()) {
        ask_person(run, call, result);
    } else {
        result->outcome = HOOK_ABSENT;
        explain_absence(call->id, result->reason);
    }
    result->ended_ns = loop_clock(lab->loop);
    if (call->restores)
        note_restoring(run, call, result);
    else if (result->outcome != HOOK_ABSENT)
        run->has_changed[call->id] = true;
}

const struct leftover *hook_restore_again(struct test_run *run)
{
    for (size_t i = run->leftover_count; i-- > 0;) {
        struct hook_call call = run->leftovers[i].call;
        struct hook_result result;
        if (!run->leftovers[i].was_repeated && hook_has_command(run, call.id))
            hook_run(run, &call, &result);
    }
    return run->leftover_count ? run->leftovers : NULL;
}

bool hook_require(struct attempt *attempt, enum hook_id id)
{
    char reason[DETAIL_SIZE];
    explain_absence(id, reason);
    if (!attempt->run->options.simulated && !hook_has_command(attempt->run, id) && !has_person())
        attempt_skip(attempt, "%s", reason);
    return !attempt->over;
}

bool hook_expect_done(struct attempt *attempt, const struct hook_result *result)
{
    if (result->outcome == HOOK_ABSENT)
        attempt_skip(attempt, "%s", result->reason);
    else if (result->outcome == HOOK_FAILED)
        attempt_inconclusive(attempt, "%s", result->reason);
    return result->outcome == HOOK_DONE;
}

bool hook_step(struct attempt *attempt, const struct hook_call *call, struct hook_result *result)
{
    if (attempt->over)
        return false;
    hook_run(attempt->run, call, result);
    return hook_expect_done(attempt, result);
}

void hook_call_for_link(struct test_run *run, const struct link_change *change,
                        struct hook_result *result)
{
    struct hook_value state = {"STATE", text_format("%s", change->down ? "down" : "up")};
    struct hook_value port = {"PORT", text_format("%s", change->ours->config->name)};
    change->ours->cable->is_pulled_by_hook = true;
    hook_run(run,
             &(struct hook_call){.id = change->hook,
                                 .values = {state, change->which ? *change->which : port},
                                 .restores = !change->down},
             result);
}

bool hook_set_link(struct test_run *run, const struct link_change *change,
                   struct hook_result *result)
{
    if (hook_has_command(run, change->hook)) {
        hook_call_for_link(run, change, result);
        return true;
    }
    bool was_set_down = change->ours->cable->is_set_down;
    *result = (struct hook_result){.outcome = HOOK_DONE, .started_ns = loop_clock(run->lab->loop)};
    interface_hold(change->ours, HOLD_LINK_FAILED, change->down);
    return run->options.simulated || was_set_down || change->ours->cable->is_set_down;
}
