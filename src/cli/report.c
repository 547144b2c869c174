#include "cli/commands.h"
#include "io/privilege.h"
#include "report/comparison/comparison.h"
#include "report/terminal.h"

enum { REPORT_ALL, REPORT_JSON, REPORT_HTML, REPORT_FAIL_IF_WORSE };

static const struct option_spec specs[] = {
    {"all", NULL, "list every test, not only those that changed", 0},
    {"json", NULL, "print one JSON object", 0},
    {"html", "FILE", "write the comparison as one page too", 0},
    {"fail-if-worse", NULL, "exit 1 if a test is worse in the last run than in the first", 0},
};

struct request {
    const char *values[COUNT_OF(specs)];
    struct comparison comparison;
};

static bool write_page(const struct request *request, struct error *error)
{
    struct output_file file;
    if (!option_open_page(request->values[REPORT_HTML], &file, error))
        return false;
    comparison_html(file.stream, &request->comparison);
    return output_file_commit(&file, error);
}

static bool take(void *context, int option, const char *value, struct error *error)
{
    struct request *request = context;
    return option != ARGUMENT_OPERAND || comparison_add(&request->comparison, value, error);
}

static bool compare(const struct request *request, struct error *error)
{
    const struct comparison *comparison = &request->comparison;
    if (comparison->run_count < 2)
        return bad_input(error,
                         "report needs at least two results (see 'evpnprobe report --help')");
    if (request->values[REPORT_HTML] && !write_page(request, error))
        return false;
    struct record record = record_begin(request->values[REPORT_JSON], stdout);
    record.all = request->values[REPORT_ALL];
    record.colour = terminal_open(stdout).colour;
    comparison_report(record, comparison);
    record_end(record, stdout);
    bool fails =
        request->values[REPORT_FAIL_IF_WORSE] && comparison_count(comparison, CHANGE_WORSE);
    return !fails || command_exit(STATUS_FAILED, error);
}

static const struct command_syntax syntax = {
    .name = "report",
    .usage =
        "Usage: evpnprobe report A.json B.json... [OPTIONS]\n\n"
        "Sets the results of several devices or releases side by side, and marks what changed.\n"
        "Each is a results.json of 'evpnprobe test --out', or its folder.\n",
    .specs = specs,
    .spec_count = COUNT_OF(specs),
    .epilogue = "\nExamples:\n"
                "  evpnprobe report before/results.json after/results.json\n"
                "  evpnprobe report vendor-a vendor-b vendor-c --html vendors.html\n\n"
                "Exit status: 0 compared, 1 worse under --fail-if-worse, 2 bad input.",
    .take = take,
    .help = HELP_AT_ONCE,
};

bool command_report(char **words, struct error *error)
{
    privilege_drop(NEED_FILES);
    struct request request = {0};
    bool good =
        options_read(&syntax, words, request.values, &request, error) && compare(&request, error);
    comparison_clear(&request.comparison);
    return good;
}
