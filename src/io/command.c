#include "io/command.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/privilege.h"

#define EXIT_CHECK (2 * MILLISECOND)

/* One of the command's outputs. What does not fit is read and dropped, so that it never blocks. */
struct collector {
    struct loop_watch watch;
    int child_fd;
    char *text;
    size_t size;
};

static void collect(void *context, UNUSED short events)
{
    struct collector *collector = context;
    char bytes[COMMAND_OUTPUT_SIZE];
    ssize_t size = read(collector->watch.fd, bytes, sizeof bytes);
    if (size == 0)
        collector->watch.events = 0;
    if (size <= 0)
        return;
    size_t kept = min_size((size_t)size, COMMAND_OUTPUT_SIZE - 1 - collector->size);
    memcpy(collector->text + collector->size, bytes, kept);
    collector->size += kept;
}

static bool collector_open(struct collector *collector, struct loop *loop)
{
    int ends[2] = {-1, -1};
    bool good = pipe2(ends, O_CLOEXEC) == 0 && fcntl(ends[0], F_SETFL, O_NONBLOCK) == 0;
    collector->watch = (struct loop_watch){ends[0], POLLIN, collect, collector};
    collector->child_fd = ends[1];
    loop_add_watch(loop, &collector->watch);
    return good;
}

static void collector_close(struct collector *collector, struct loop *loop)
{
    loop_remove_watch(loop, &collector->watch);
    if (collector->watch.fd < 0)
        return;
    collect(collector, 0);
    close(collector->watch.fd);
    close(collector->child_fd);
    while (collector->size && isspace((unsigned char)collector->text[collector->size - 1]))
        collector->text[--collector->size] = '\0';
}

static size_t count_strings(char *const *strings)
{
    size_t count = 0;
    while (strings[count])
        count++;
    return count;
}

static bool is_set_by(char *const *settings, const char *variable)
{
    for (; *settings; settings++)
        if (strncmp(*settings, variable, strcspn(*settings, "=") + 1) == 0)
            return true;
    return false;
}

static char **environment_with(char *const *settings)
{
    size_t count = count_strings(settings);
    char **environment = allocate(count + count_strings(environ) + 1, sizeof(char *));
    memcpy(environment, settings, count * sizeof(char *));
    for (char **variable = environ; *variable; variable++)
        if (!is_set_by(settings, *variable))
            environment[count++] = *variable;
    return environment;
}

/* Returns 0 or an errno. Unlike fork, this copies no page tables, and so delays no timer. */
static int spawn(const char *command, char *const *settings, const struct collector collectors[2],
                 pid_t *pid)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, collectors[0].child_fd, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, collectors[1].child_fd, STDERR_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);

    posix_spawnattr_t attributes;
    sigset_t signals;
    sigfillset(&signals);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigdefault(&attributes, &signals);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGDEF);

    char **environment = environment_with(settings);
    char *script = copy_string(command);
    int failure =
        posix_spawn(pid, "/bin/sh", &actions, &attributes,
                    (char *[]){(char[]){"sh"}, (char[]){"-c"}, script, NULL}, environment);
    free(script);
    free(environment);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

/* It waits for the exit and not for the pipes, which a daemon that the command started may hold. */
static void await(struct loop *loop, pid_t pid, int64_t timeout_ns, const char *on_interrupt,
                  struct command_outcome *outcome)
{
    int64_t deadline_ns = loop_clock(loop) + timeout_ns;
    int interrupts = loop_interrupts(loop);
    int status = 0;
    pid_t ended = 0;
    while ((ended = waitpid(pid, &status, WNOHANG)) == 0) {
        if (on_interrupt && loop_interrupts(loop) != interrupts) {
            interrupts = loop_interrupts(loop);
            fputs(on_interrupt, stderr);
        } else if (loop->now_ns >= deadline_ns ||
                   (!on_interrupt && loop_interrupts(loop) != interrupts)) {
            outcome->end = loop->now_ns >= deadline_ns ? COMMAND_TIMED_OUT : COMMAND_INTERRUPTED;
            if (kill(-pid, SIGKILL) == 0)
                waitpid(pid, &status, 0);
            return;
        }
        loop_step(loop, loop->now_ns + EXIT_CHECK);
    }
    if (ended < 0) {
        outcome->end = COMMAND_NOT_STARTED;
        outcome->code = errno;
        return;
    }
    outcome->end = WIFEXITED(status) ? COMMAND_EXITED : COMMAND_SIGNALLED;
    outcome->code = WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status);
}

void command_run_shell(struct loop *loop, const char *command, char *const *settings,
                       int64_t timeout_ns, const char *on_interrupt,
                       struct command_outcome *outcome)
{
    *outcome = (struct command_outcome){.end = COMMAND_NOT_STARTED};
    struct collector collectors[2] = {{.watch.fd = -1, .text = outcome->output},
                                      {.watch.fd = -1, .text = outcome->errors}};
    pid_t pid = 0;
    bool ready = collector_open(&collectors[0], loop) && collector_open(&collectors[1], loop) &&
                 privilege_withhold();
    outcome->code = ready ? spawn(command, settings, collectors, &pid) : errno;
    if (ready && !outcome->code)
        await(loop, pid, timeout_ns, on_interrupt, outcome);
    collector_close(&collectors[0], loop);
    collector_close(&collectors[1], loop);
}
