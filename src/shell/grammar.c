/* Hands the tables of commands to libcli, which finds a command by its first words.
 *
 * We read the rest of a line ourselves, but libcli completes only arguments that it requires. So a
 * command has a row of those in a mode of their own, which is entered for Tab and '?' alone. */
#include <stdlib.h>

#include "base/memory.h"
#include "shell/command.h"

enum { MOST_HINTS = 40, WORDS_COMPLETED = 16, MODE_COMPLETING = MODE_CONFIG + 1 };

struct binding {
    const struct command *command;
    const struct view *view;
    struct cli_command *registered;
    struct binding *next;
};

static const struct {
    const char *word;
    const char *help;
} groups[] = {
    {"show", "Look at the lab"},
    {"monitor", "Watch a view, or the events as they happen"},
    {"wait", "Wait for a state"},
    {"inject", "Send a crafted packet, or give a fault"},
    {"start", "Start a flow or a capture"},
    {"stop", "Stop a flow, a capture or the run"},
    {"clear", "Reset BGP sessions, the findings or the fault"},
};

static struct text name_of(const struct command *command, const struct view *view)
{
    return view
               ? text_format("%.*s %s", (int)strcspn(command->name, " "), command->name, view->name)
               : text_format("%s", command->name);
}

void shell_misused(struct shell *shell)
{
    bad_input(&shell->error, "usage: %s %s", name_of(shell->command, shell->view).s,
              shell->command->usage);
}

static int on_command(struct cli_def *cli, UNUSED const char *name, UNUSED char **rest,
                      UNUSED int count)
{
    struct shell *shell = cli_get_context(cli);
    const struct cli_pipeline_stage *stage = &cli->pipeline->stage[0];
    const struct binding *binding = shell->bindings;
    while (binding->registered != stage->command)
        binding = binding->next;
    char *copy[CLI_MAX_LINE_WORDS];
    struct words words = {copy, (size_t)(stage->num_words - stage->first_optarg)};
    memcpy(copy, stage->words + stage->first_optarg, words.count * sizeof(char *));

    shell->command = binding->command;
    shell->view = binding->view;
    shell->error = (struct error){0};
    shell->json |= shell->options->json;
    shell->in_command = true;
    if (!shell->options->script)
        *shell->remote.interrupts = 0;
    if (words.count && !*binding->command->usage)
        shell_misused(shell);
    else
        binding->command->run(shell, words);
    shell->in_command = shell->json = false;
    if (shell->error.status && !shell->options->script) {
        fputs("% ", stdout);
        printable_lines(stdout, shell->error.message);
        putchar('\n');
        fflush(stdout);
    }
    return shell->is_leaving || shell->remote.is_lost ? CLI_QUIT
           : shell->error.status                      ? CLI_ERROR
                                                      : CLI_OK;
}

static json_t *choices_for(struct shell *shell, completer *complete)
{
    char *before[CLI_MAX_LINE_WORDS];
    struct words words = {before, 0};
    json_t *choices = json_array();
    for (const struct cli_optarg_pair *pair = shell->cli->found_optargs;
         pair && words.count < COUNT_OF(before); pair = pair->next)
        before[words.count++] = pair->value;
    *shell->remote.interrupts = 0;
    if (complete)
        complete(shell, words, choices);
    return choices;
}

static bool is_typeable(const char *word)
{
    for (size_t size = 0; *word; word += size)
        if (!(size = printable_size(word)) || strchr(" |?\"'\\", *word))
            return false;
    return true;
}

/* Compares the name's address, since libcli tells nothing else of the command. */
static bool has_argument(const struct binding *binding, const char *name)
{
    const struct cli_optarg *word = binding->registered->optargs;
    while (word && word->name != name)
        word = word->next;
    return word;
}

static int on_tab(struct cli_def *cli, const char *name, const char *typed,
                  struct cli_comphelp *help)
{
    struct shell *shell = cli_get_context(cli);
    const struct binding *binding = shell->bindings;
    while (!has_argument(binding, name))
        binding = binding->next;
    shell->view = binding->view;
    json_t *choices = choices_for(shell, binding->command->complete);
    for (size_t i = 0; i < json_array_size(choices); i++) {
        const char *choice = json_string_value(json_array_get(choices, i));
        if (is_typeable(choice) && (!typed || strncmp(choice, typed, strlen(typed)) == 0))
            cli_add_comphelp_entry(help, choice);
    }
    json_decref(choices);
    return CLI_OK;
}

static char *help_text(const struct command *command, const struct view *view, json_t *choices)
{
    char text[4096] = "";
    text_append(text, sizeof text, "%s\n%s%s", command->usage, command->help,
                command->hints ? command->hints : "");
    struct text state;
    for (const char *states = view ? view->states : "";
         view && command->complete == complete_wait && text_next_word(&states, &state);)
        text_append(text, sizeof text, "\v%s\tUntil that is the %s", state.s, view->state);
    for (size_t i = 0; i < min_size(json_array_size(choices), MOST_HINTS); i++)
        if (is_typeable(json_string_value(json_array_get(choices, i))))
            text_append(text, sizeof text, "\v%s\t ",
                        json_string_value(json_array_get(choices, i)));
    return copy_string(text);
}

/* libcli calls a spot check before each word, without saying for which command. */
static int before_word(struct cli_def *cli, UNUSED const char *name, UNUSED const char *word)
{
    if (!cli->pipeline) /* which it has only while it runs a line */
        cli_set_transient_mode(cli, MODE_COMPLETING);
    return CLI_OK;
}

/* The same, and it puts the choices at this place into the help. */
static int refresh_help(struct cli_def *cli, completer *complete)
{
    struct shell *shell = cli_get_context(cli);
    if (cli->pipeline)
        return CLI_OK;
    json_t *choices = choices_for(shell, complete);
    for (const struct binding *binding = shell->bindings; binding; binding = binding->next) {
        for (struct cli_optarg *word = binding->registered->optargs;
             word && binding->command->complete == complete; word = word->next) {
            free(word->help);
            word->help = help_text(binding->command, NULL, choices);
        }
    }
    json_decref(choices);
    return before_word(cli, NULL, NULL);
}

static int before_path(struct cli_def *cli, UNUSED const char *name, UNUSED const char *word)
{
    return refresh_help(cli, complete_path);
}

static int before_target(struct cli_def *cli, UNUSED const char *name, UNUSED const char *word)
{
    return refresh_help(cli, complete_target);
}

static void add_arguments(const struct binding *binding)
{
    completer *complete = binding->command->complete;
    char *help = help_text(binding->command, binding->view, NULL);
    for (int i = 1; i <= WORDS_COMPLETED; i++) {
        cli_register_optarg(binding->registered, text_format("check %d", i).s, CLI_CMD_SPOT_CHECK,
                            PRIVILEGE_UNPRIVILEGED, MODE_ANY, "", NULL,
                            complete == complete_path     ? before_path
                            : complete == complete_target ? before_target
                                                          : before_word,
                            NULL);
        cli_register_optarg(binding->registered, text_format("word %d", i).s, CLI_CMD_ARGUMENT,
                            PRIVILEGE_UNPRIVILEGED, MODE_COMPLETING, help, on_tab, NULL, NULL);
    }
    free(help);
}

static struct cli_command *group_of(struct cli_def *cli, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        size_t length = strlen(groups[i].word);
        if (strncmp(name, groups[i].word, length) != 0 || name[length] != ' ')
            continue;
        for (struct cli_command *group = cli->commands; group; group = group->next)
            if (strcmp(group->command, groups[i].word) == 0)
                return group;
        return cli_register_command(cli, NULL, groups[i].word, NULL, PRIVILEGE_UNPRIVILEGED,
                                    MODE_ANY, groups[i].help);
    }
    return NULL;
}

static void add_command(struct shell *shell, const struct command *command, const struct view *view)
{
    struct text name = name_of(command, view);
    struct cli_command *group = group_of(shell->cli, name.s);
    struct binding *binding = allocate(1, sizeof *binding);
    *binding = (struct binding){.command = command, .view = view, .next = shell->bindings};
    shell->bindings = binding;
    binding->registered = cli_register_command(
        shell->cli, group, group ? strchr(name.s, ' ') + 1 : name.s, on_command,
        PRIVILEGE_UNPRIVILEGED, command->needs_configure_mode ? MODE_CONFIG : MODE_ANY,
        view ? view->summary : command->help);
    if (*command->usage)
        add_arguments(binding);
}

static void help(struct shell *shell, struct words words);

static void history(struct shell *shell, UNUSED struct words words)
{
    for (int i = 0; i < MAX_HISTORY && shell->cli->history[i]; i++)
        shell_say(shell, "%3d  %s", i + 1, shell->cli->history[i]);
}

static void quit(struct shell *shell, UNUSED struct words words)
{
    shell->is_leaving = true;
}

static void step_out(struct shell *shell, UNUSED struct words words)
{
    shell->is_leaving = shell->cli->mode == MODE_EXEC;
    cli_set_configmode(shell->cli, MODE_EXEC, NULL);
}

static const struct command own_commands[] = {
    {"help", "", "List the commands", .run = help},
    {"history", "", "List what was typed", .run = history},
    {"end", "", "Go back to the first prompt", .run = step_out, .needs_configure_mode = true},
    {"exit", "", "Leave configure mode, or the shell", .run = step_out},
    {"quit", "", "Leave the shell", .run = quit},
    {0},
};

static const struct command *const tables[] = {show_commands, action_commands, config_commands,
                                               own_commands};

static void help(struct shell *shell, UNUSED struct words words)
{
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        for (const struct command *command = tables[i]; command->name; command++)
            shell_say(shell, "  %-20s %s%s\n%s%s", command->name, command->help,
                      command->needs_configure_mode ? " (configure mode)" : "",
                      *command->usage ? "                         " : "", command->usage);
    shell_say(shell, "Views:");
    for (size_t i = 0; view_at(i); i++)
        shell_say(shell, "  %-20s %s", view_at(i)->name, view_at(i)->summary);
    shell_say(shell, "After a command: | include, | exclude, | begin, | count, | json");
}

void grammar_install(struct shell *shell)
{
    cli_unregister_all_commands(shell->cli);
    filters_install(shell->cli);
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        for (const struct command *command = tables[i]; command->name; command++) {
            bool for_each_view = strstr(command->name, " VIEW");
            for (size_t v = 0; for_each_view && view_at(v); v++)
                if (strcmp(name_of(command, view_at(v)).s, "monitor events") != 0)
                    add_command(shell, command, view_at(v));
            if (!for_each_view)
                add_command(shell, command, NULL);
        }
    }
    /* Only a change of mode has libcli work out the abbreviations. */
    cli_set_configmode(shell->cli, MODE_CONFIG, NULL);
    cli_set_configmode(shell->cli, MODE_EXEC, NULL);
}

void grammar_remove(struct shell *shell)
{
    for (struct binding *binding; (binding = shell->bindings);) {
        shell->bindings = binding->next;
        free(binding);
    }
}
