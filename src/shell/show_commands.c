/* The commands that only look. */
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "shell/command.h"

#define REFRESH (500 * MILLISECOND)

enum { PAGE_ROWS = 5000, REASONS_SHOWN = 5, MONITOR_MARGIN = 6, USUAL_HEIGHT = 24 };

static bool is_state(const struct view *view, const char *word)
{
    struct text state;
    for (const char *states = view->states; text_next_word(&states, &state);)
        if (strcasecmp(state.s, word) == 0)
            return true;
    return false;
}

/* A request for the rows that the words pick, with their conditions under `key`. NULL if they
 * make no sense. */
static json_t *request_rows(struct shell *shell, const char *method, struct words words,
                            const char *key)
{
    json_t *conditions = json_array();
    const char *name = NULL;
    for (size_t i = 0; i < words.count; i++) {
        const char *word = words.at[i];
        /* A row may be named as a state is. */
        if (is_state(shell->view, word) &&
            (name || i + 1 == words.count || !is_state(shell->view, words.at[i + 1])))
            json_array_append_new(conditions, json_sprintf("%s=%s", shell->view->state, word));
        else if (row_is_condition(word))
            json_array_append_new(conditions, json_text(word));
        else if (name)
            shell_misused(shell);
        else
            name = word;
    }
    json_t *request =
        json_pack("{s:s, s:s, s:o*, s:o}", "method", method, "view", shell->view->name, "name",
                  name ? json_text(name) : NULL, key, conditions);
    if (!shell->error.status)
        return request;
    json_decref(request);
    return NULL;
}

/* The lab runs on between pages, so they may not be of one instant. */
static json_t *fetch_rows(struct shell *shell, json_t *request, size_t most, size_t *total)
{
    json_t *rows = json_array();
    for (size_t got = 1; got && json_array_size(rows) < min_size(most, *total);) {
        json_t *page = json_copy(request);
        row_set_number(page, "offset", json_array_size(rows));
        row_set_number(page, "limit", min_size(most, PAGE_ROWS));
        json_t *reply = shell_ask(shell, page);
        got = json_array_size(json_object_get(reply, "rows"));
        *total = (size_t)json_integer_value(json_object_get(reply, "total"));
        json_array_extend(rows, json_object_get(reply, "rows"));
        json_decref(reply);
    }
    return rows;
}

static void print_reasons(struct shell *shell, json_t *rows)
{
    const char *names = shell->view->names;
    struct text key;
    size_t shown = 0;
    text_next_word(&names, &key);
    for (size_t i = 0; i < json_array_size(rows) && shown < REASONS_SHOWN; i++) {
        json_t *row = json_array_get(rows, i);
        if (*row_string(row, "reason") && !json_object_get(row, "event"))
            shell_say(shell, "%s%s: %s", shown++ ? "" : "\n", row_string(row, key.s),
                      row_string(row, "reason"));
    }
}

static void print_rows(struct shell *shell, json_t *request, size_t most, bool detail)
{
    size_t total = SIZE_MAX;
    json_t *rows = fetch_rows(shell, request, most, &total);
    json_t *whole =
        json_pack("{s:b, s:I, s:o}", "ok", true, "total", (json_int_t)total, "rows", rows);
    if (!shell->error.status && !shell_print_json(shell, whole)) {
        for (size_t i = 0; detail && i < json_array_size(rows) && !*shell->remote.interrupts; i++) {
            if (i)
                shell_say(shell, "%s", "");
            shell_print_details(shell, json_array_get(rows, i));
        }
        if (total && !detail)
            shell_print_table(shell, rows, shell->view->columns);
        if (!total)
            shell_say(shell, "None.");
        else if (total > json_array_size(rows))
            shell_say(shell, "and %zu more", total - json_array_size(rows));
        else if (!detail)
            print_reasons(shell, rows);
    }
    json_decref(whole);
}

static void show_view(struct shell *shell, struct words words)
{
    bool detail = words_take_flag(&words, "detail", 3);
    /* Routers spell these views "show bgp summary" and so on. */
    if (strcmp(shell->view->name, "bgp") == 0) {
        words_take_flag(&words, "neighbors", 3);
        words_take_flag(&words, "summary", 3);
        if (words_take_flag(&words, "routes", 3))
            shell->view = view_find("routes", &shell->error);
    }
    json_t *request = request_rows(shell, "show", words, "where");
    if (request)
        print_rows(shell, request, SIZE_MAX, detail);
    json_decref(request);
}

static void show_status(struct shell *shell, UNUSED struct words words)
{
    json_t *status = shell_ask(shell, json_pack("{s:s}", "method", "status"));
    if (!shell_print_json(shell, status)) {
        json_object_del(status, "ok");
        json_object_del(status, "format");
        shell_print_details(shell, status);
    }
    json_decref(status);
}

static void wait_for(struct shell *shell, struct words words)
{
    const char *timeout = words_take(&words, "timeout");
    const char *count = words_take(&words, "count");
    uint64_t number = 0;
    json_t *request = request_rows(shell, "wait", words, "until");
    if (request && (count ? !parse_number(count, &number)
                          : !json_array_size(json_object_get(request, "until")))) {
        shell_misused(shell);
        if (shell->view->state)
            ERROR_APPEND(&shell->error, "\nThe states are: %s", shell->view->states);
    }
    if (shell->error.status) {
        json_decref(request);
        return;
    }
    if (count)
        row_set_number(request, "count", number);
    if (timeout)
        row_set(request, "timeout", timeout);
    json_t *reply = remote_call(&shell->remote, request, &shell->error);
    if (!shell_print_json(shell, reply) && json_object_get(reply, "example")) {
        json_t *rows = json_pack("[O]", json_object_get(reply, "example"));
        shell_print_table(shell, rows, shell->view->columns);
        print_reasons(shell, rows);
        json_decref(rows);
    } else if (!shell->json && !shell->error.status && !shell->options->script) {
        shell_say(
            shell, "Met after %s",
            duration_text(json_integer_value(json_object_get(reply, "waited_us")) * MICROSECOND).s);
    }
    json_decref(reply);
}

static bool take_length(struct shell *shell, struct words *words, int64_t *length_ns)
{
    const char *length = words_take(words, "for");
    *length_ns = NEVER;
    if (length && !duration_parse(length, length_ns))
        return bad_input(&shell->error, "%s", duration_advice(length).s);
    return true;
}

/* False if a key or Ctrl-C ended it. A script's time is the lab's, which may be virtual. */
static bool let_time_pass(struct shell *shell, int64_t length_ns)
{
    if (shell->options->script && (length_ns != NEVER || !shell->options->attached)) {
        struct text time =
            text_format("%lldus", (long long)(min_i64(length_ns, 3600 * SECOND) / MICROSECOND));
        json_decref(shell_ask(shell, json_pack("{s:s, s:s}", "method", "sleep", "time", time.s)));
    } else if (remote_listen(&shell->remote, length_ns,
                             shell->options->script ? -1 : STDIN_FILENO)) {
        tcflush(STDIN_FILENO, TCIFLUSH);
        return false;
    }
    return !*shell->remote.interrupts && !shell->remote.is_lost && !shell->error.status;
}

static bool may_go_on(struct shell *shell, int64_t length_ns)
{
    return length_ns != NEVER || !shell->options->script || shell->options->attached ||
           !shell->simulated ||
           bad_input(&shell->error,
                     "in a script, give 'for TIME', or virtual time would race on for ever");
}

static void monitor_view(struct shell *shell, struct words words)
{
    int64_t left_ns = 0;
    json_t *request = take_length(shell, &words, &left_ns) && may_go_on(shell, left_ns)
                          ? request_rows(shell, "show", words, "where")
                          : NULL;
    bool redraws = !shell->options->script && isatty(STDOUT_FILENO);
    for (bool again = request; again; left_ns -= left_ns == NEVER ? 0 : REFRESH) {
        struct winsize window = {0};
        ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
        size_t height = window.ws_row > MONITOR_MARGIN ? window.ws_row : USUAL_HEIGHT;
        if (redraws)
            printf("\033[H\033[J%s (any key ends this)\n\n", shell->view->summary);
        print_rows(shell, request,
                   redraws && !shell->cli->filters ? height - MONITOR_MARGIN : SIZE_MAX, false);
        again = !shell->error.status && left_ns >= REFRESH && let_time_pass(shell, REFRESH);
    }
    json_decref(request);
}

static void print_event(void *context, json_t *event)
{
    if (shell_print_json(context, event))
        return;
    journal_describe_event(event);
    shell_say(context, "%-12s %-14s %s", row_string(event, "time"), row_string(event, "event"),
              row_string(event, "text"));
}

static void monitor_events(struct shell *shell, struct words words)
{
    int64_t length_ns = 0;
    if (!take_length(shell, &words, &length_ns) || !may_go_on(shell, length_ns))
        return;
    if (words.count) {
        shell_misused(shell);
        return;
    }
    if (!shell->options->script)
        puts("Any key ends this.");
    shell->remote.on_event = print_event;
    shell->remote.context = shell;
    json_decref(shell_ask(shell, json_pack("{s:s}", "method", "subscribe")));
    while (let_time_pass(shell, length_ns) && length_ns == NEVER)
        continue;
    json_decref(shell_peek(shell, json_pack("{s:s}", "method", "unsubscribe")));
    shell->remote.on_event = NULL;
}

#define PICKING                                                                                    \
    "\vNAME\tOnly the rows with this name; Tab lists them"                                         \
    "\vKEY=VALUE\tA condition; also != < <= > >=, and ~ for 'contains'"

const struct command show_commands[] = {
    {"show VIEW", "[NAME] [STATE] [CONDITION]... [detail]", "Show a view as a table",
     .run = show_view, .complete = complete_view,
     .hints = PICKING "\vdetail\tEvery key of each row"},
    {"show status", "", "The run itself: its clock, lateness, fault and capture",
     .run = show_status},
    {"monitor VIEW", "[NAME] [STATE] [CONDITION]... [for TIME]", "Show a view twice a second",
     .run = monitor_view, .complete = complete_view, .hints = PICKING},
    {"monitor events", "[for TIME]", "Each event as it happens", .run = monitor_events},
    {"wait VIEW", "[NAME] STATE|CONDITION... [count N] [timeout TIME]",
     "Wait until all its rows are so, or fail", .run = wait_for, .complete = complete_wait,
     .hints = PICKING "\vcount N\tUntil just N rows are so\vtimeout TIME\tBy default 30s"},
    {"sleep", "TIME", "Let time pass; virtual time does so at once", .run = shell_send_words,
     .method = "sleep", .keys = "time"},
    {0},
};
