/* `evpnprobe shell`. A lab of its own runs in another process, which the shell reaches as it would
 * any other. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"
#include "cli/lab_request.h"
#include "control/socket_file.h"
#include "shell/shell.h"

enum { OPTION_CONTROL = LAB_OPTION_COUNT, OPTION_COMMAND, OPTION_FILE };

static const struct option_spec specs[] = {
    LAB_OPTION_SPECS,
    {"control", "SOCKET", "attach to a 'run --control SOCKET'; leaving lets it go on", 0},
    {"command", "COMMAND", "carry this out and leave; may be repeated", 'c'},
    {"file", "FILE", "carry out the commands in this script; - is standard input", 'f'},
};

struct request {
    const char *values[COUNT_OF(specs)];
    struct lab_request lab;
    bool has_lab_options;
    struct script_part *script;
    size_t script_length;
};

static bool take(void *context, int option, const char *value, struct error *error)
{
    struct request *request = context;
    switch (option) {
    case OPTION_CONTROL:
        return true;
    case OPTION_COMMAND:
    case OPTION_FILE:
        request->script =
            grow_array(request->script, request->script_length, sizeof *request->script);
        request->script[request->script_length++] =
            (struct script_part){value, option == OPTION_FILE};
        return true;
    default:
        request->has_lab_options |= option != OPTION_JSON;
        return lab_request_take(&request->lab, option, value, error);
    }
}

static bool is_interactive(const struct request *request)
{
    return !request->script_length && isatty(STDIN_FILENO);
}

static bool run_shell(const struct request *request, int fd, struct error *error)
{
    privilege_drop(NEED_FILES | NEED_PROGRAMS); /* the lab is another process */
    static const struct script_part input = {"-", true};
    struct shell_options options = {
        .fd = fd,
        .json = request->lab.json,
        .attached = request->values[OPTION_CONTROL],
        .warms_up = !request->values[OPTION_CONTROL] && !request->lab.profile,
        .script = request->script_length    ? request->script
                  : is_interactive(request) ? NULL
                                            : &input,
        .script_length = request->script_length ? request->script_length : 1,
    };
    return shell_run(&options, error);
}

static struct profile *load_profile(struct lab_request *request, struct error *error)
{
    static const uint8_t playground[] = {
#include "playground.inc"
    };
    struct profile *profile = lab_request_load(request, error);
    if (!profile || request->profile)
        return profile;
    profile_free(profile);
    return profile_parse("the playground", playground, sizeof playground, error);
}

/* The lab has its own process group, so that Ctrl-C is for the shell alone. */
static bool run_lab_process(struct request *request, const struct profile *profile, int fd,
                            struct error *error)
{
    setsid();
    request->lab.json = false;
    return controlled_run_serve(&(struct controlled_run){.lab = &request->lab,
                                                         .owner = fd,
                                                         .still = !is_interactive(request),
                                                         .duration_ns = NEVER},
                                profile, error);
}

static bool with_own_lab(struct request *request, const struct profile *profile,
                         struct error *error)
{
    int ends[2];
    pid_t pid = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) == 0 ? fork() : -1;
    if (pid < 0)
        return no_verdict(error, "cannot start the lab's process: %s", strerror(errno));
    close(ends[pid != 0]);
    if (pid == 0)
        return run_lab_process(request, profile, ends[1], error);
    bool good = run_shell(request, ends[0], error);
    int ending = 0;
    while (waitpid(pid, &ending, 0) < 0 && errno == EINTR)
        continue;
    if (WIFSIGNALED(ending))
        return no_verdict(error, "the lab's process was ended: %s", strsignal(WTERMSIG(ending)));
    if (WEXITSTATUS(ending) == STATUS_OK)
        return good;
    *error = (struct error){0}; /* the lab's process has printed its own */
    return command_exit((enum exit_status)WEXITSTATUS(ending), error);
}

static bool start(struct request *request, struct error *error)
{
    if (request->values[OPTION_CONTROL] && request->has_lab_options)
        return bad_input(error,
                         "--control attaches to a lab that is running, so it takes no profile and "
                         "no option for one");
    if (request->values[OPTION_CONTROL]) {
        int fd = socket_file_connect(request->values[OPTION_CONTROL], error);
        return fd >= 0 && run_shell(request, fd, error);
    }
    struct profile *profile = load_profile(&request->lab, error);
    bool good = profile && with_own_lab(request, profile, error);
    profile_free(profile);
    return good;
}

static const struct command_syntax syntax = {
    .name = "shell",
    .usage =
        "Usage: evpnprobe shell [PROFILE | --control SOCKET] [OPTIONS]\n\n"
        "A router's command line for a running lab. With no argument it opens a simulated one to\n"
        "play in. Type ? at the prompt.\n",
    .specs = specs,
    .spec_count = COUNT_OF(specs),
    .epilogue =
        "\nExamples:\n"
        "  evpnprobe shell\n"
        "  evpnprobe shell router.yaml -c 'wait bfd up' -c 'show bfd'\n"
        "  evpnprobe shell --control lab.sock -f failover.txt\n\n"
        "Exit status: 0 done, 1 a wait timed out or a test failed, 2 a bad command, 3 no lab.",
    .take = take,
};

bool command_shell(char **words, struct error *error)
{
    struct request request = {0};
    bool good =
        options_read(&syntax, words, request.values, &request, error) && start(&request, error);
    free(request.script);
    return good;
}
