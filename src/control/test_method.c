/* Runs `evpnprobe test` on the running configuration. This is always a job's process. */
#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"
#include "control/config_tree.h"
#include "control/method.h"

struct command_line {
    char **words;
    size_t count;
};

static void add_word(struct command_line *line, char *word)
{
    line->words = grow_array(line->words, line->count, sizeof(char *));
    line->words[line->count++] = word;
}

static void add_options(struct command_line *line, const struct call *call, const char *name)
{
    json_t *list = json_object_get(call->request, name);
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *value = json_string_value(json_array_get(list, i));
        add_word(line, format_string("--%s=%s", name, value ? value : ""));
    }
}

static _Noreturn void become_test(const struct call *call, int profile, int out, int messages)
{
    const struct host_options *options = &call->host->options;
    struct command_line line = {0};
    add_word(&line, copy_string("evpnprobe"));
    add_word(&line, copy_string("test"));
    add_word(&line, format_string("/proc/self/fd/%d", profile));
    add_word(&line, copy_string("--json"));
    add_word(&line, format_string("--seed=%llu", (unsigned long long)options->seed));
    if (options->simulated)
        add_word(&line, copy_string("--simulate"));
    for (enum fault_kind kind = KIND_FAULT; options->simulated && kind <= KIND_VARIANT; kind++)
        if (fault_name_if(options->fault, kind))
            add_word(&line, format_string("--%s=%s", fault_kind_name(kind), options->fault->name));
    add_options(&line, call, "suite");
    add_options(&line, call, "only");
    add_options(&line, call, "skip");
    if (call_string(call, "out"))
        add_word(&line, format_string("--out=%s", call_string(call, "out")));
    add_word(&line, NULL);
    dup2(out, STDOUT_FILENO);
    dup2(messages, STDERR_FILENO);
    execv("/proc/self/exe", line.words);
    dprintf(STDERR_FILENO, "cannot start the test: %s\n", strerror(errno));
    _exit(STATUS_NO_VERDICT);
}

static json_t *read_outcome(struct call *call, int status, int out, int messages)
{
    static const char prefix[] = "evpnprobe: ";
    char message[sizeof call->error.message] = "";
    lseek(out, 0, SEEK_SET);
    json_t *results = json_loadfd(out, 0, NULL);
    if (results && status == STATUS_OK)
        return results;
    ssize_t size = pread(messages, message, sizeof message - 1, 0);
    if (size > 0 && message[size - 1] == '\n')
        message[size - 1] = '\0';
    if (results)
        bad_input(&call->error, "%s",
                  status == STATUS_FAILED ? "a test failed" : "a test reached no verdict");
    else
        bad_input(&call->error, "%s",
                  *message
                      ? message +
                            (strncmp(message, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0)
                      : "the test ended without a result");
    call->error.status = status == STATUS_FAILED || status == STATUS_BAD_INPUT
                             ? (enum exit_status)status
                             : STATUS_NO_VERDICT;
    return results;
}

static json_t *test(struct call *call)
{
    char *text = config_tree_text(call->host->config);
    int profile = memfd_create("profile", 0);
    int out = memfd_create("results", MFD_CLOEXEC);
    int messages = memfd_create("messages", MFD_CLOEXEC);
    bool ready = out >= 0 && messages >= 0 && dprintf(profile, "%s", text) >= 0;
    free(text);
    pid_t pid = ready ? fork() : -1;
    int status = 0;
    if (pid == 0)
        become_test(call, profile, out, messages);
    if (pid < 0 || waitpid(pid, &status, 0) < 0) {
        no_verdict(&call->error, "cannot start the test: %s", strerror(errno));
        return NULL;
    }
    return read_outcome(call, WIFEXITED(status) ? WEXITSTATUS(status) : STATUS_NO_VERDICT, out,
                        messages);
}

const struct method test_methods[] = {
    {"test", "suite:list? only:list? skip:list? out:string?", WITHOUT_THE_LAB, test},
    {0},
};
