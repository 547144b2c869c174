/* The commands that act on the lab without changing its configuration. */
#include <stdlib.h>

#include "shell/command.h"

/* For a command that names one thing. Its usage says whether "all" and "for TIME" may be given. */
static void send_name(struct shell *shell, struct words words)
{
    const struct command *command = shell->command;
    const char *length = strstr(command->usage, "for TIME") ? words_take(&words, "for") : NULL;
    if (words.count != 1) {
        shell_misused(shell);
        return;
    }
    bool is_all = strcmp(words.at[0], "all") == 0 && strstr(command->usage, "|all");
    shell_do(shell, json_pack("{s:s, s:o*, s:o*}", "method", command->method, command->keys,
                              is_all ? NULL : json_text(words.at[0]), "for",
                              length ? json_text(length) : NULL));
}

static void start_capture(struct shell *shell, struct words words)
{
    if (words.count != 1) {
        shell_misused(shell);
        return;
    }
    char *path = shell_full_path(words.at[0]);
    shell_do(shell, json_pack("{s:s, s:s}", "method", "start-capture", "file", path));
    free(path);
}

static void stop_run(struct shell *shell, UNUSED struct words words)
{
    shell_do(shell, json_pack("{s:s}", "method", "stop"));
    shell->is_leaving = !shell->error.status;
}

static void inject_bfd(struct shell *shell, struct words words)
{
    const char *given = words_take(&words, "number");
    uint64_t number = 1;
    if (words.count % 2 == 0 || (given && !parse_number(given, &number))) {
        shell_misused(shell);
        return;
    }
    json_t *fields = json_array();
    for (size_t i = 1; i < words.count; i += 2)
        json_array_append_new(fields,
                              json_text(text_format("%s=%s", words.at[i], words.at[i + 1]).s));
    shell_do(shell, json_pack("{s:s, s:s, s:I, s:o}", "method", "inject-bfd", "name", words.at[0],
                              "number", (json_int_t)number, "fields", fields));
}

static void print_results(struct shell *shell, json_t *results)
{
    json_t *tests = json_object_get(results, "tests");
    json_t *summary = json_object_get(results, "summary");
    char totals[sizeof(struct text)] = "";
    for (size_t i = 0; i < json_array_size(tests); i++) {
        json_t *test = json_array_get(tests, i);
        const char *verdict = row_string(test, "verdict");
        shell_say(shell, "%-12s %-36s %s §%s (%s)", verdict, row_string(test, "id"),
                  row_string(test, "spec"), row_string(test, "section"), row_string(test, "level"));
        if (strcmp(verdict, "pass") != 0)
            shell_say(shell, "%13s%s", "", row_string(test, "detail"));
    }
    for (void *at = json_object_iter(summary); at; at = json_object_iter_next(summary, at))
        if (json_integer_value(json_object_iter_value(at)))
            text_append(totals, sizeof totals, "%s%lld %s", *totals ? ", " : "",
                        json_integer_value(json_object_iter_value(at)), json_object_iter_key(at));
    if (*totals)
        shell_say(shell, "%s", totals);
}

static void test(struct shell *shell, struct words words)
{
    const char *out = words_take(&words, "out");
    if (!words.count) {
        shell_misused(shell);
        return;
    }
    json_t *request = json_pack("{s:s, s:[]}", "method", "test", "only");
    for (size_t i = 0; i < words.count && strcmp(words.at[i], "all") != 0; i++)
        json_array_append_new(
            json_object_get(request, "only"),
            json_text(text_format("%s%s", words.at[i], strpbrk(words.at[i], ".*") ? "" : ".*").s));
    char *folder = out ? shell_full_path(out) : NULL;
    if (folder)
        row_set(request, "out", folder);
    free(folder);
    if (!shell->simulated && !shell->json)
        shell_say(shell,
                  "The test needs the interfaces, so the lab stops now and restarts afterwards.");
    json_t *results = remote_call(&shell->remote, request, &shell->error);
    if (!shell_print_json(shell, results))
        print_results(shell, results);
    json_decref(results);
}

#define TARGETS                                                                                    \
    "\vNODE\tA node loses power\vNODE/PORT\tA link goes down\vENTRY\tIts BFD sessions fall "       \
    "silent, or its tree is cut"                                                                   \
    "\vENTRY:1-3,7\tOnly these sessions or tails\vTREE:1/reverse\tOne path: tree, forward or "     \
    "reverse"

const struct command action_commands[] = {
    {"fail", "TARGET [for TIME]", "Fail a node, link, session, tail or path", .run = send_name,
     .complete = complete_target, .hints = TARGETS, .method = "fail", .keys = "target"},
    {"restore", "TARGET|all", "End a failure", .run = send_name, .complete = complete_target,
     .method = "restore", .keys = "target"},
    {"inject bfd", "SESSION [number N] [FIELD VALUE]...",
     "Send one packet of a session, with fields changed", .run = inject_bfd,
     .complete = complete_packet,
     .hints = "\vFIELD VALUE\tAs 'craft bfd' has them, such as 'ttl 254'; Tab lists them"},
    {"inject bgp", "NEIGHBOR HEX", "Send bytes on a BGP session", .run = shell_send_words,
     .complete = complete_neighbor, .method = "inject-bgp", .keys = "name hex"},
    {"inject frame", "NODE/PORT HEX", "Send a frame, such as one from 'craft --hex'",
     .run = shell_send_words, .complete = complete_link, .method = "inject-frame",
     .keys = "link hex"},
    {"inject fault", "NAME", "Give the reference PE a fault; when live, our nodes",
     .run = shell_send_words, .complete = complete_fault, .method = "set-fault", .keys = "name"},
    {"start flow", "NAME|all [for TIME]", "Start a test flow", .run = send_name,
     .complete = complete_flow, .method = "start-flow", .keys = "name"},
    {"start capture", "FILE", "Capture every frame, as pcap or pcapng", .run = start_capture},
    {"stop flow", "NAME|all", "Stop a test flow", .run = send_name, .complete = complete_flow,
     .method = "stop-flow", .keys = "name"},
    {"stop capture", "", "Close the capture", .run = shell_send_words, .method = "stop-capture",
     .keys = ""},
    {"stop run", "", "End the run, and leave", .run = stop_run},
    {"clear bgp", "NEIGHBOR|all", "Reset BGP sessions", .run = send_name,
     .complete = complete_neighbor, .method = "clear-bgp", .keys = "name"},
    {"clear fault", "", "Take the fault away", .run = shell_send_words, .method = "set-fault",
     .keys = ""},
    {"clear findings", "", "Start the findings anew", .run = shell_send_words,
     .method = "clear-findings", .keys = ""},
    {"test", "SUITE|ID|PATTERN|all... [out DIR]", "Run tests on this configuration", .run = test,
     .complete = complete_test},
    {0},
};
