#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "cli/commands.h"
#include "io/spool.h"
#include "report/printable.h"

static const struct {
    const char *name;
    const char *summary;
    bool (*run)(char **words, struct error *error);
} commands[] = {
    {"init", "write a commented profile for a scenario", command_init},
    {"check", "say how to cable and configure the device, and test the links", command_check},
    {"test", "judge a device clause by clause, or the built-in reference PE", command_test},
    {"analyze", "tell what happened in a capture, and who broke which rule", command_analyze},
    {"run", "hold the sessions of a profile, or play its device", command_run},
    {"shell", "a router's command line for a lab: look, change, break and script", command_shell},
    {"craft", "build frames with any field set, to a file, an interface or hex", command_craft},
    {"replay", "send a capture again, rewritten or fitted to a live device", command_replay},
    {"df", "work out a Designated Forwarder election", command_df},
    {"report", "set the results of several devices or releases side by side", command_report},
};

static void print_usage(FILE *out)
{
    fputs("Usage: evpnprobe COMMAND [OPTIONS]\n\nTests a router's EVPN failure handling.\n\n", out);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(out, "  %-8s %s\n", commands[i].name, commands[i].summary);
    fputs("\nStart with 'evpnprobe test', which needs no device and no privilege.\n"
          "For a real router, go on with 'evpnprobe init --list'.\n"
          "See 'evpnprobe COMMAND --help', evpnprobe(1) and evpnprobe-profile(5).\n",
          out);
}

static bool dispatch(char **words, struct error *error)
{
    const char *name = words[0];
    char help_option[] = "--help";
    char *help_on_command[] = {words[1], help_option, NULL};
    if (strcmp(name, "help") == 0 && words[1] && words[1][0] != '-') {
        name = words[1];
        words = help_on_command;
    }
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_usage(stdout);
        return true;
    }
    if (strcmp(name, "--version") == 0) {
        puts("evpnprobe " EVPNPROBE_VERSION);
        return true;
    }
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(name, commands[i].name) == 0)
            return commands[i].run(words + 1, error);
        suggestion_offer(&suggestion, commands[i].name);
    }
    return bad_input(error, "unknown command %s%s (see 'evpnprobe --help')", text_quoted(name).s,
                     suggestion_text(&suggestion, "").s);
}

/* A packet socket or a capture file would otherwise take a closed standard descriptor, and get what
 * we print. Each is opened for the wrong direction, so that using it still fails. */
static void fill_closed_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

/* Without memory, jansson's own allocator would silently leave parts out of a document. */
static void *allocate_for_json(size_t size)
{
    return allocate(1, size);
}

int main(int argc, char **argv)
{
    fill_closed_descriptors();
    if (argc < 2) {
        print_usage(stderr);
        return STATUS_BAD_INPUT;
    }
    json_set_alloc_funcs(allocate_for_json, free);
    struct error error = {0};
    enum exit_status status = dispatch(argv + 1, &error) ? STATUS_OK : error.status;
    if (*error.message) {
        fputs("evpnprobe: ", stderr);
        printable_lines(stderr, error.message);
        fputc('\n', stderr);
    }
    int failure = spools_finish();
    if (!failure && (fflush(stdout) != 0 || ferror(stdout)))
        failure = errno ? errno : EIO;
    if (failure) {
        /* Standard error may be the same stuck pipe. */
        if (poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, 0) == 1)
            fprintf(stderr, "evpnprobe: cannot write to standard output: %s\n",
                    failure == ETIMEDOUT ? "it is not being read" : strerror(failure));
        return status == STATUS_OK ? STATUS_NO_VERDICT : (int)status;
    }
    return (int)status;
}
