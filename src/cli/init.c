#include <string.h>
#include <sys/stat.h>

#include "cli/commands.h"
#include "report/printable.h"

enum { INIT_LIST, INIT_FORCE };

static const struct option_spec specs[] = {
    {"list", NULL, "list the scenarios", 0},
    {"force", NULL, "replace the file if it is there", 0},
};

/* Every file of profiles/. Its first line is a comment that says what it is for. */
static const struct scenario {
    const char *name;
    const unsigned char *text;
} scenarios[] = {
#include "scenarios.inc"
};

struct request {
    const char *scenario;
    const char *path;
    const char *values[COUNT_OF(specs)];
};

static void list_scenarios(FILE *out)
{
    for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
        const char *summary = (const char *)scenarios[i].text;
        summary += strspn(summary, "# ");
        fprintf(out, "%-20s %.*s\n", scenarios[i].name, (int)strcspn(summary, "\n"), summary);
    }
}

static const struct scenario *find_scenario(const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    const char *longer[COUNT_OF(scenarios) + 1] = {NULL};
    size_t longer_count = 0;
    for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
        if (strcmp(name, scenarios[i].name) == 0)
            return &scenarios[i];
        if (*name && strncmp(name, scenarios[i].name, strlen(name)) == 0)
            longer[longer_count++] = scenarios[i].name;
        suggestion_offer(&suggestion, scenarios[i].name);
    }
    bad_input(error, "there is no scenario %s%s%s (see 'evpnprobe init --list')",
              text_quoted(name).s, longer_count ? "; try " : "",
              longer_count ? words_text(longer).s : suggestion_text(&suggestion, "").s);
    return NULL;
}

static bool write_profile(const struct request *request, const char *text, struct error *error)
{
    const char *path = request->path;
    struct stat status;
    struct output_file file;
    if (!path || strcmp(path, "-") == 0) {
        fputs(text, stdout);
        return true;
    }
    if (!*path)
        return bad_input(error, "the file's name is empty");
    if (!request->values[INIT_FORCE] && lstat(path, &status) == 0)
        return bad_input(error, "%s is there already; choose another name, or pass --force", path);
    if (!output_file_open(&file, path, error))
        return false;
    fputs(text, file.stream);
    if (!output_file_commit(&file, error))
        return false;
    print_between(stderr, "Wrote ", path,
                  ". Put your interfaces and addresses in it, then run 'evpnprobe check' on it.\n");
    return true;
}

static bool take(void *context, int option, const char *value, struct error *error)
{
    struct request *request = context;
    if (option != ARGUMENT_OPERAND)
        return true;
    if (request->path)
        return bad_input(error, "expected a scenario and a file, got %s as well",
                         text_quoted(value).s);
    *(request->scenario ? &request->path : &request->scenario) = value;
    return true;
}

static const struct command_syntax syntax = {
    .name = "init",
    .usage = "Usage: evpnprobe init SCENARIO [FILE] [OPTIONS]\n\n"
             "Writes a commented profile to start from, to standard output or to a new file.\n"
             "Put your interfaces and addresses in it, and give it to 'evpnprobe check'.\n",
    .specs = specs,
    .spec_count = COUNT_OF(specs),
    .epilogue = "\nExamples:\n"
                "  evpnprobe init --list\n"
                "  evpnprobe init vxlan router.yaml\n"
                "  evpnprobe init port-active | less\n\n"
                "Exit status: 0 written, 2 bad input or the file is there already.",
    .take = take,
    .help = HELP_AT_ONCE,
};

bool command_init(char **words, struct error *error)
{
    struct request request = {0};
    if (!options_read(&syntax, words, request.values, &request, error))
        return false;
    if (request.values[INIT_LIST]) {
        list_scenarios(stdout);
        return true;
    }
    if (!request.scenario) {
        list_scenarios(stderr);
        return bad_input(error, "init needs one of these scenarios, as in 'evpnprobe init vxlan'");
    }
    const struct scenario *scenario = find_scenario(request.scenario, error);
    return scenario && write_profile(&request, (const char *)scenario->text, error);
}
