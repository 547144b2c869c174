#include "cli/options.h"

#include <stdio.h>
#include <string.h>

#include "base/duration.h"

static int find_option(const struct option_spec *specs, size_t count, const char *word,
                       const char *command, struct error *error)
{
    bool is_long = word[1] == '-';
    struct text name =
        text_format("%.*s", (int)strcspn(word + 1 + is_long, "="), word + 1 + is_long);
    struct suggestion suggestion = {.typed = name.s};
    for (size_t i = 0; i < count; i++) {
        if (is_long ? strcmp(name.s, specs[i].name) == 0 : word[1] == specs[i].letter && !word[2])
            return (int)i;
        suggestion_offer(&suggestion, specs[i].name);
    }
    bad_input(error, "unknown option %s%s (see 'evpnprobe %s --help')",
              text_quoted(text_format("%s%s", is_long ? "--" : "-", name.s).s).s,
              suggestion_text(&suggestion, "--").s, command);
    return ARGUMENT_ERROR;
}

int next_argument(struct arguments *arguments, const struct option_spec *specs, size_t count,
                  const char **value, struct error *error)
{
    if (!arguments->only_operands && *arguments->next && strcmp(*arguments->next, "--") == 0) {
        arguments->only_operands = true;
        arguments->next++;
    }
    *value = "";
    if (!*arguments->next)
        return ARGUMENT_END;
    const char *word = *arguments->next++;
    if (arguments->only_operands || word[0] != '-' || !word[1]) {
        *value = word;
        return ARGUMENT_OPERAND;
    }
    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
        return ARGUMENT_HELP;
    int index = find_option(specs, count, word, arguments->command, error);
    if (index < 0)
        return index;

    const struct option_spec *spec = &specs[index];
    const char *attached = strchr(word, '=');
    const char *following = *arguments->next;
    bool optional = spec->value && spec->value[0] == '[';
    if (attached && spec->value) {
        *value = attached + 1;
    } else if (spec->value && following &&
               (optional ? following[0] != '-' : strncmp(following, "--", 2) != 0)) {
        *value = *arguments->next++;
    } else if (attached || (spec->value && !optional)) {
        bad_input(error, "--%s %s%s", spec->name,
                  attached ? "takes no value" : "needs a value: ", attached ? "" : spec->value);
        return ARGUMENT_ERROR;
    }
    return index;
}

void print_options(const struct option_spec *specs, size_t count)
{
    for (const struct option_spec *spec = specs; spec < specs + count; spec++) {
        struct text usage =
            text_format("%s--%s %s", spec->letter ? text_format("-%c, ", spec->letter).s : "",
                        spec->name, spec->value ? spec->value : "");
        printf("  %-26s %s\n", usage.s, spec->help);
    }
}

bool options_read(const struct command_syntax *syntax, char **words, const char **values,
                  void *request, struct error *error)
{
    struct arguments arguments = {.next = words, .command = syntax->name};
    bool help = false;
    while (!(help && syntax->help_at_once)) {
        const char *value = NULL;
        int option = next_argument(&arguments, syntax->specs, syntax->spec_count, &value, error);
        if (option == ARGUMENT_END)
            break;
        if (option == ARGUMENT_HELP)
            help = true;
        else if (option == ARGUMENT_ERROR || !syntax->take(request, option, value, error))
            return false;
        if (option >= 0)
            values[option] = value;
    }
    if (help) {
        puts(syntax->usage);
        print_options(syntax->specs, syntax->spec_count);
        puts(syntax->epilogue);
    }
    return !help;
}

bool option_number(const char *name, const char *value, uint64_t least, uint64_t most,
                   uint64_t *number, struct error *error)
{
    return (parse_number(value, number) && *number >= least && *number <= most) ||
           bad_input(error, "--%s: expected a number from %llu to %llu, got %s", name,
                     (unsigned long long)least, (unsigned long long)most, text_quoted(value).s);
}

bool option_duration(const char *name, const char *value, int64_t *duration_ns, struct error *error)
{
    return duration_parse(value, duration_ns) ||
           bad_input(error, "--%s: %s", name, duration_advice(value).s);
}

bool option_word(const char *name, const char *value, const char *const *words, int *index,
                 struct error *error)
{
    *index = word_index(words, value);
    return *index >= 0 || bad_input(error, "--%s: expected %s, got %s", name, words_text(words).s,
                                    text_quoted(value).s);
}

bool option_key(const char *value, bool hex, struct bfd_key *key, struct error *error)
{
    size_t size = strlen(value);
    memset(key->secret, 0, sizeof key->secret);
    if (hex ? !parse_hex_bytes(value, key->secret, sizeof key->secret, &size)
            : size == 0 || size > sizeof key->secret)
        return bad_input(error, "--%s: expected 1 to 20 bytes", hex ? "key-hex" : "key");
    if (!hex)
        memcpy(key->secret, value, size);
    key->size = (uint8_t)size;
    return true;
}

bool blame_option(const char *name, struct error *error)
{
    struct error cause = *error;
    return bad_input(error, "--%s: %s", name, cause.message);
}

static volatile sig_atomic_t interrupts;

static void on_interrupt(UNUSED int signal_number)
{
    interrupts++;
}

const volatile sig_atomic_t *count_interrupts(void)
{
    struct sigaction action = {.sa_handler = on_interrupt, .sa_flags = SA_RESTART};
    struct sigaction hangup;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* not under nohup */
        sigaction(SIGHUP, &action, NULL);
    /* A closed pipe or a file size limit must not keep us from saying AdminDown. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    return &interrupts;
}
