#include "cli/options.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/duration.h"

static const struct option_spec *find_option(const struct command_syntax *syntax, const char *word,
                                             struct error *error)
{
    bool is_long = word[1] == '-';
    struct text name =
        text_format("%.*s", (int)strcspn(word + 1 + is_long, "="), word + 1 + is_long);
    struct suggestion suggestion = {.typed = name.s};
    for (size_t i = 0; i < syntax->spec_count; i++) {
        const struct option_spec *spec = &syntax->specs[i];
        if (is_long ? strcmp(name.s, spec->name) == 0 : word[1] == spec->letter && !word[2])
            return spec;
        suggestion_offer(&suggestion, spec->name);
    }
    bad_input(error, "unknown option %s%s (see 'evpnprobe %s --help')",
              text_quoted(text_format("%s%s", is_long ? "--" : "-", name.s).s).s,
              suggestion_text(&suggestion, "--").s, syntax->name);
    return NULL;
}

/* The value of the option at `*word`, which is moved on if the next word is that value. NULL on an
 * error. */
static const char *read_value(const struct option_spec *spec, char ***word, struct error *error)
{
    const char *attached = strchr(**word, '=');
    const char *following = (*word)[1];
    bool optional = spec->value && spec->value[0] == '[';
    if (attached && spec->value)
        return attached + 1;
    if (spec->value && following &&
        (optional ? following[0] != '-' : strncmp(following, "--", 2) != 0))
        return *++*word;
    if (!attached && (!spec->value || optional))
        return "";
    bad_input(error, "--%s %s%s", spec->name,
              attached ? "takes no value" : "needs a value: ", attached ? "" : spec->value);
    return NULL;
}

void options_print(const struct option_spec *specs, size_t count)
{
    for (const struct option_spec *spec = specs; spec < specs + count; spec++) {
        struct text usage =
            text_format("%s--%s %s", spec->letter ? text_format("-%c, ", spec->letter).s : "",
                        spec->name, spec->value ? spec->value : "");
        printf("  %-26s %s\n", usage.s, spec->help);
    }
}

void options_print_help(const struct command_syntax *syntax)
{
    puts(syntax->usage);
    options_print(syntax->specs, syntax->spec_count);
    puts(syntax->epilogue);
}

bool options_read(const struct command_syntax *syntax, char **words, const char **values,
                  void *request, struct error *error)
{
    bool help = false;
    bool only_operands = false;
    for (char **word = words; *word && !(help && syntax->help == HELP_AT_ONCE); word++) {
        if (only_operands || **word != '-' || strcmp(*word, "-") == 0) {
            if (!syntax->take(request, ARGUMENT_OPERAND, *word, error))
                return false;
        } else if (strcmp(*word, "--") == 0) {
            only_operands = true;
        } else if (strcmp(*word, "--help") == 0 || strcmp(*word, "-h") == 0) {
            help = syntax->help != HELP_BY_COMMAND;
            if (!help)
                syntax->take(request, ARGUMENT_HELP, "", error);
        } else {
            const struct option_spec *spec = find_option(syntax, *word, error);
            const char *value = spec ? read_value(spec, &word, error) : NULL;
            if (!value || !syntax->take(request, (int)(spec - syntax->specs), value, error))
                return false;
            values[spec - syntax->specs] = value;
        }
    }
    if (help)
        options_print_help(syntax);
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

bool option_blame(const char *name, struct error *error)
{
    struct error cause = *error;
    return bad_input(error, "--%s: %s", name, cause.message);
}

static bool holds_something_else(const char *path)
{
    static const char opening[] = "<!DOCTYPE html";
    struct stat status;
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "re") : NULL;
    if (!file)
        return false;
    char start[sizeof opening] = "";
    size_t size = fread(start, 1, sizeof start - 1, file);
    fclose(file);
    return size && strcasecmp(start, opening) != 0;
}

bool option_open_page(const char *path, struct output_file *file, struct error *error)
{
    if (!*path || strcmp(path, "-") == 0)
        return bad_input(error, "--html needs the name of a file");
    if (!strcasestr(path, ".htm") && holds_something_else(path))
        return bad_input(error, "--html would overwrite %s, which is no HTML page", path);
    return output_file_open(file, path, error);
}
