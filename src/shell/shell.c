/* The prompt and the scripts, and what every command needs. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

#include "base/memory.h"
#include "shell/command.h"

static volatile sig_atomic_t interrupts;
static struct termios cooked;

void shell_say(struct shell *shell, const char *format, ...)
{
    char *raw = NULL;
    char *clean = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&raw, format, arguments);
    va_end(arguments);
    if (length < 0)
        out_of_memory();
    FILE *out = memory_stream_open(&clean);
    printable_lines(out, raw);
    fclose(out);
    size_t size = strlen(clean);
    if (size && clean[size - 1] == '\n')
        clean[size - 1] = '\0';
    for (char *rest = clean, *line; (line = strsep(&rest, "\n"));)
        cli_print(shell->cli, "%s", line);
    free(clean);
    free(raw);
}

json_t *shell_ask(struct shell *shell, json_t *request)
{
    json_t *reply = remote_call(&shell->remote, request, &shell->error);
    if (json_is_true(json_object_get(reply, "ok")))
        return reply;
    json_decref(reply);
    return NULL;
}

json_t *shell_peek(struct shell *shell, json_t *request)
{
    return remote_call(&shell->remote, request, &(struct error){0});
}

bool shell_print_json(struct shell *shell, json_t *value)
{
    char *text = shell->json && value ? json_dumps(value, JSON_COMPACT | JSON_ENSURE_ASCII) : NULL;
    if (text)
        shell_say(shell, "%s", text);
    free(text);
    return shell->json;
}

void shell_do(struct shell *shell, json_t *request)
{
    json_t *reply = shell_ask(shell, request);
    json_t *notes = shell_print_json(shell, reply) ? NULL : json_object_get(reply, "notes");
    for (size_t i = 0; i < json_array_size(notes); i++)
        shell_say(shell, "%s", json_string_value(json_array_get(notes, i)));
    json_decref(reply);
}

void shell_send_words(struct shell *shell, struct words words)
{
    json_t *request = json_pack("{s:s}", "method", shell->command->method);
    size_t count = 0;
    bool is_text = true;
    struct text key;
    for (const char *keys = shell->command->keys; text_next_word(&keys, &key); count++)
        if (count < words.count)
            is_text &= json_object_set_new(request, key.s, json_string(words.at[count])) == 0;
    if (count == words.count)
        shell_do(shell, is_text ? json_incref(request) : NULL);
    else
        shell_misused(shell);
    json_decref(request);
}

char *shell_full_path(const char *path)
{
    char *folder = *path == '/' ? NULL : realpath(".", NULL);
    char *full = folder ? format_string("%s/%s", folder, path) : copy_string(path);
    free(folder);
    return full;
}

static void drop_words(struct words *words, size_t index, size_t count)
{
    words->count -= count;
    memmove(words->at + index, words->at + index + count, (words->count - index) * sizeof(char *));
}

const char *words_take(struct words *words, const char *key)
{
    for (size_t i = 0; i + 1 < words->count; i++) {
        if (strcmp(words->at[i], key) == 0) {
            const char *value = words->at[i + 1];
            drop_words(words, i, 2);
            return value;
        }
    }
    return NULL;
}

bool words_take_flag(struct words *words, const char *flag, size_t least)
{
    for (size_t i = 0; i < words->count; i++) {
        if (strlen(words->at[i]) >= least &&
            strncmp(words->at[i], flag, strlen(words->at[i])) == 0) {
            drop_words(words, i, 1);
            return true;
        }
    }
    return false;
}

/* What libcli says by itself in a script is its reason for refusing the line. */
static void print_line(struct cli_def *cli, const char *line)
{
    struct shell *shell = cli_get_context(cli);
    if (shell->options->script && !shell->in_command && !cli->filters) {
        bad_input(&shell->error, "%s; 'help' lists the commands", text_quoted(line).s);
        return;
    }
    puts(line);
    fflush(stdout);
}

static bool run_line(struct shell *shell, char *line)
{
    line += strspn(line, " \t");
    line[strcspn(line, "\r\n")] = '\0';
    if (!*line || *line == '#' || *line == '!')
        return true;
    size_t words = 1;
    for (const char *c = line; *c; c++)
        words += strchr(" \t|\"'", *c) && c[1] != ' ';
    /* libcli would leave the rest out. */
    if (words >= CLI_MAX_LINE_WORDS - 1)
        return bad_input(&shell->error, "a command has at most %d words", CLI_MAX_LINE_WORDS - 2);
    int outcome = cli_run_command(shell->cli, line);
    if (outcome != CLI_OK && outcome != CLI_QUIT && !shell->error.status)
        bad_input(&shell->error, "not a command");
    if (interrupts && !shell->error.status)
        no_verdict(&shell->error, "interrupted");
    return !shell->error.status;
}

static void run_file(struct shell *shell, const char *path, struct error *error)
{
    bool is_stdin = strcmp(path, "-") == 0;
    FILE *file = is_stdin ? stdin : fopen(path, "re");
    char line[CLI_MAX_LINE_LENGTH * 8];
    for (size_t number = 1;
         file && !error->status && !shell->is_leaving && fgets(line, sizeof line, file); number++) {
        bool whole = strchr(line, '\n') || feof(file) ||
                     bad_input(&shell->error, "the line is too long, or is no text");
        if (!whole || !run_line(shell, line)) {
            bad_input(error, "%s:%zu: %s", is_stdin ? "standard input" : path, number,
                      shell->error.message);
            error->status = shell->error.status;
        }
    }
    if (!error->status && (!file || ferror(file)))
        bad_input(error, "cannot read %s: %s", path, strerror(errno));
    if (file && !is_stdin)
        fclose(file);
}

static void run_script(struct shell *shell, struct error *error)
{
    const struct shell_options *options = shell->options;
    for (size_t i = 0; i < options->script_length && !error->status && !shell->is_leaving; i++) {
        const struct script_part *part = &options->script[i];
        char *line = copy_string(part->text);
        if (part->is_file) {
            run_file(shell, part->text, error);
        } else if (strchr(line, '\n')) {
            bad_input(error, "-c: expected one line; give -c again for the next");
        } else if (!run_line(shell, line)) {
            bad_input(error, "command %zu: %s", i + 1, shell->error.message);
            error->status = shell->error.status;
        }
        free(line);
    }
}

static void on_interrupt(UNUSED int number)
{
    interrupts++;
}

/* A lab of our own sees its socket close, and shuts its sessions down. */
static void on_termination(int number)
{
    tcsetattr(STDIN_FILENO, TCSANOW, &cooked);
    signal(number, SIG_DFL);
    raise(number);
}

static int check_connection(struct cli_def *cli)
{
    struct shell *shell = cli_get_context(cli);
    interrupts = 0;
    remote_listen(&shell->remote, 1, -1);
    return shell->remote.is_lost ? CLI_QUIT : CLI_OK;
}

static void prompt(struct shell *shell, struct error *error)
{
    /* libcli reads and writes one descriptor, and closes it. */
    const char *name = ttyname(STDIN_FILENO);
    int fd = (fcntl(STDIN_FILENO, F_GETFL) & O_ACCMODE) == O_RDWR
                 ? dup(STDIN_FILENO)
                 : open(name ? name : "/dev/tty", O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (fd < 0 || tcgetattr(fd, &cooked) != 0) {
        no_verdict(error, "cannot use the terminal: %s", strerror(errno));
        return;
    }
    struct termios raw = cooked;
    raw.c_iflag = (raw.c_iflag & ~(tcflag_t)ICRNL) | INLCR;
    raw.c_lflag &= ~(tcflag_t)(ICANON | ECHO | IEXTEN);
    raw.c_cc[VSUSP] = raw.c_cc[VQUIT] = _POSIX_VDISABLE;
    raw.c_cc[VMIN] = 1;
    raw.c_cc[VTIME] = 0;
    signal(SIGTERM, on_termination);
    signal(SIGHUP, on_termination);
    signal(SIGPIPE, on_termination);
    tcsetattr(fd, TCSADRAIN, &raw);
    cli_regular(shell->cli, check_connection);
    cli_loop(shell->cli, fd);
    tcsetattr(STDIN_FILENO, TCSADRAIN, &cooked);
    if (!shell->is_leaving)
        putchar('\n');
    if (shell->remote.is_lost && !shell->is_leaving)
        no_verdict(error, "the lab has ended");
}

static bool greet(struct shell *shell)
{
    const struct shell_options *options = shell->options;
    json_t *status = shell_ask(shell, json_pack("{s:s}", "method", "status"));
    if (!status)
        return false;
    shell->simulated = json_is_true(json_object_get(status, "simulated"));
    if (options->warms_up)
        json_decref(shell_ask(shell, json_pack("{s:s, s:s}", "method", "sleep", "time", "10s")));
    if (!options->script) {
        shell_say(shell, "%s %s, %s.", options->attached ? "Attached to" : "Running",
                  row_string(status, "profile"),
                  shell->simulated ? "simulated: nothing is sent" : "live");
        shell_say(shell, "? shows what can follow, Tab completes, and 'exit' %s.",
                  options->attached ? "leaves it running" : "ends the lab");
    }
    if (!options->script && options->warms_up)
        shell_say(shell, "Try 'show bfd', 'show segments', 'fail peer/peer-ce for 2s', 'show "
                         "events', 'show flows'.");
    json_decref(status);
    return !shell->error.status;
}

bool shell_run(const struct shell_options *options, struct error *error)
{
    struct shell shell = {.options = options,
                          .cli = cli_init(),
                          .remote = {.fd = options->fd, .interrupts = &interrupts}};
    if (!shell.cli) {
        remote_close(&shell.remote);
        return no_verdict(error, "out of memory");
    }
    sigaction(SIGINT, &(struct sigaction){.sa_handler = on_interrupt}, NULL);
    cli_set_context(shell.cli, &shell);
    cli_telnet_protocol(shell.cli, false);
    cli_set_hostname(shell.cli, "evpnprobe");
    cli_print_callback(shell.cli, print_line);
    grammar_install(&shell);
    if (!greet(&shell))
        *error = shell.error;
    else if (options->script)
        run_script(&shell, error);
    else
        prompt(&shell, error);
    remote_close(&shell.remote);
    grammar_remove(&shell);
    cli_done(shell.cli);
    return !error->status;
}
