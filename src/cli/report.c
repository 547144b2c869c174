#include "cli/commands.h"
#include "cli/options.h"
#include "cli/page_option.h"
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
    struct comparison comparison;
    bool given[COUNT_OF(specs)];
    const char *html;
};

static void print_help(void)
{
    puts("Usage: evpnprobe report A.json B.json... [OPTIONS]\n\n"
         "Sets the results of several devices or releases side by side, and marks what changed.\n"
         "Each is a results.json of 'evpnprobe test --out', or its folder.\n");
    print_options(specs, COUNT_OF(specs));
    puts("\nExamples:\n"
         "  evpnprobe report before/results.json after/results.json\n"
         "  evpnprobe report vendor-a vendor-b vendor-c --html vendors.html\n\n"
         "Exit status: 0 compared, 1 worse under --fail-if-worse, 2 bad input.");
}

static bool write_page(const struct request *request, struct error *error)
{
    struct output_file file;
    if (!page_option_open(&file, request->html, error))
        return false;
    comparison_html(file.stream, &request->comparison);
    return output_file_commit(&file, error);
}

static enum exit_status compare(struct request *request, char **words, struct error *error)
{
    struct comparison *comparison = &request->comparison;
    struct arguments arguments = {.next = words, .command = "report"};
    const char *value = NULL;
    for (int option; (option = next_argument(&arguments, specs, COUNT_OF(specs), &value, error)) !=
                     ARGUMENT_END;) {
        if (option == ARGUMENT_HELP) {
            print_help();
            return STATUS_OK;
        }
        if (option == ARGUMENT_ERROR ||
            (option == ARGUMENT_OPERAND && !comparison_add(comparison, value, error)))
            return error->status;
        if (option >= 0)
            request->given[option] = true;
        if (option == REPORT_HTML)
            request->html = value;
    }
    if (comparison->run_count < 2)
        bad_input(error, "report needs at least two results (see 'evpnprobe report --help')");
    if (error->status || (request->html && !write_page(request, error)))
        return error->status;
    struct record record = record_begin(request->given[REPORT_JSON], stdout);
    record.all = request->given[REPORT_ALL];
    record.colour = terminal_open(stdout).colour;
    comparison_report(record, comparison);
    record_end(record, stdout);
    return request->given[REPORT_FAIL_IF_WORSE] && comparison_count(comparison, CHANGE_WORSE)
               ? STATUS_FAILED
               : STATUS_OK;
}

enum exit_status command_report(char **words, struct error *error)
{
    privilege_drop(NEED_FILES);
    struct request request = {0};
    enum exit_status status = compare(&request, words, error);
    comparison_clear(&request.comparison);
    return status;
}
