#include <stdlib.h>

#include "base/memory.h"
#include "cli/lab_request.h"
#include "cli/result_folder.h"
#include "report/test/test_report.h"

enum {
    OPTION_SUITE = LAB_OPTION_COUNT,
    OPTION_ONLY,
    OPTION_SKIP,
    OPTION_EACH_ENTRY,
    OPTION_OUT,
    OPTION_LIST,
    OPTION_LIST_FAULTS,
    OPTION_LIST_VARIANTS
};

static const struct option_spec specs[] = {
    LAB_OPTION_SPECS,
    {"suite", "NAME", "run this suite; may be repeated", 0},
    {"only", "ID", "run this test, or those that match a pattern; may be repeated", 0},
    {"skip", "ID", "leave out this test or pattern; may be repeated", 0},
    {"each-entry", NULL, "run each test on every entry that suits it, not only the first", 0},
    {"out", "DIR", "write report.html, results.json, junit.xml and the captures there", 0},
    {"list", NULL, "list the tests", 0},
    {"list-faults", NULL, "list the reference PE's faults; with --suite, those of that suite", 0},
    {"list-variants", NULL, "list its variants in the same way", 0},
};

/* NULL while it is empty, and otherwise ends with NULL. */
struct patterns {
    const char **items;
    size_t count;
};

struct request {
    const char *values[COUNT_OF(specs)];
    char **words;
    struct lab_request lab;
    struct patterns suites, only, skip;
    struct selection selection; /* of those */
    const char *out;
    enum { DO_TESTS, DO_HELP, DO_LIST, DO_LIST_FAULTS, DO_LIST_VARIANTS } action;
};

static bool add_pattern(struct patterns *list, const char *pattern, bool of_suites,
                        struct error *error)
{
    if (!list->items)
        list->items = grow_array(NULL, 0, sizeof *list->items);
    list->items[list->count++] = pattern;
    list->items = grow_array(list->items, list->count, sizeof *list->items);
    return selection_check(pattern, of_suites, error);
}

static bool take(void *context, int option, const char *value, struct error *error)
{
    struct request *request = context;
    switch (option) {
    case OPTION_SUITE:
        return add_pattern(&request->suites, value, true, error);
    case OPTION_ONLY:
        return add_pattern(&request->only, value, false, error);
    case OPTION_SKIP:
        return add_pattern(&request->skip, value, false, error);
    case OPTION_OUT:
        request->out = value;
        return true;
    case OPTION_LIST:
        request->action = DO_LIST;
        return true;
    case OPTION_LIST_FAULTS:
    case OPTION_LIST_VARIANTS:
        request->action = option == OPTION_LIST_FAULTS ? DO_LIST_FAULTS : DO_LIST_VARIANTS;
        return true;
    case ARGUMENT_HELP:
        request->action = DO_HELP;
        return true;
    default:
        return lab_request_take(&request->lab, option, value, error);
    }
}

static void list_tests(const struct request *request)
{
    struct record record = record_begin(request->lab.json, stdout);
    struct record_list list = record_list(record, "tests", NO_LIMIT);
    const struct suite *suite = NULL;
    const struct rule *rule = NULL;
    for (size_t n = 0; (suite = suite_at(n)); n++)
        for (size_t i = 0; (rule = suite_rule_at(suite, i)); i++)
            if (selection_has_test(&request->selection, suite, rule))
                test_report_rule(record_item(&list), rule, suite->name);
    record_end(record, stdout);
}

static void list_faults(const struct request *request, enum fault_kind kind)
{
    struct record record = record_begin(request->lab.json, stdout);
    struct record_list list =
        record_list(record, kind == KIND_FAULT ? "faults" : "variants", NO_LIMIT);
    const char *suite = NULL;
    const struct fault *fault = NULL;
    for (size_t i = 0; (fault = fault_at(kind, i, &suite)); i++) {
        if (!selection_has_suite(&request->selection, suite))
            continue;
        struct record item = record_item(&list);
        RECORD(item, "{name:-33} {summary}\n", fact_text("name", fault->name),
               fact_text("suite", suite), fact_text("summary", fault->summary));
        if (kind == KIND_VARIANT)
            continue;
        struct record_list trips = record_list(item, "trips", 0);
        const char *ids = fault->trips;
        for (struct text id; text_next_word(&ids, &id);)
            RECORD(record_value(&trips), "", fact_text("id", id.s));
    }
    record_end(record, stdout);
}

struct display {
    struct test_printer printer;
    bool shows_results;
    size_t done;
    size_t total;
    struct result_folder folder;
};

static void on_progress(void *context, const char *activity)
{
    struct display *display = context;
    terminal_progress(
        &display->printer.terminal,
        activity ? text_format("[%zu/%zu] %s", display->done, display->total, activity).s : NULL);
}

static void on_result(void *context, const struct result *result)
{
    struct display *display = context;
    display->done++;
    result_folder_add(&display->folder, result);
    if (display->shows_results)
        test_report_print(&display->printer, result);
}

static unsigned needs_of(const struct request *request, const struct profile *profile)
{
    unsigned needs = request->out ? NEED_FILES : 0;
    for (size_t i = 0; i < HOOK_COUNT && !request->lab.simulated; i++)
        needs |= profile->hooks.commands[i] ? NEED_PROGRAMS : 0;
    return needs;
}

static bool run_and_report(const struct request *request, struct test_run *run,
                           struct display *display, struct error *error)
{
    struct terminal *terminal = &display->printer.terminal;
    if (request->out)
        result_folder_begin(&display->folder, request->out);
    lab_guard(run->lab, needs_of(request, run->profile));
    terminal->out = stdout; /* which is now a spool */
    bool saved = test_run_execute(run, error);
    terminal_progress(terminal, NULL);
    if (request->out)
        saved &= result_folder_finish(&display->folder, run, request->words, error);
    struct record record = record_begin(request->lab.json, stdout);
    test_report_summary(&display->printer, record, run);
    record_end(record, stdout);
    for (size_t i = 0; request->lab.json && i < run->alert_count; i++)
        test_report_alert((struct record){.out = stderr, .escape = printable_text},
                          "evpnprobe: {_title}: {message}\n", &run->alerts[i]);
    if (request->out && saved && !request->lab.json)
        print_between(stdout, "Wrote report.html, results.json, junit.xml and evidence.pcapng in ",
                      request->out, "\n");
    enum exit_status status = test_run_status(run);
    return command_exit(status == STATUS_OK && !saved ? STATUS_NO_VERDICT : status, error);
}

static bool run_tests(const struct request *request, const struct profile *profile,
                      struct error *error)
{
    struct display display = {.printer.terminal = terminal_open(stdout),
                              .shows_results = !request->lab.json};
    struct test_run_options options = {
        .selection = request->selection,
        .simulated = request->lab.simulated,
        .each_entry = request->values[OPTION_EACH_ENTRY],
        .seed = request->lab.seed,
        .fault = request->lab.fault,
        .interrupts = command_count_interrupts(),
        .on_progress = on_progress,
        .on_result = on_result,
        .context = &display,
    };
    display.total = test_run_size(profile, &options);
    const char *kind = fault_kind_name(request->values[OPTION_VARIANT] ? KIND_VARIANT : KIND_FAULT);
    bool chosen = request->suites.count || request->only.count || request->skip.count;
    if (display.total == 0 && !chosen)
        bad_input(error,
                  "%s describes no device that a suite could judge; try 'evpnprobe run' with it",
                  profile->source);
    else if (display.total == 0)
        bad_input(error, "--suite, --only and --skip leave no test to run");
    else if (options.fault && !options.simulated)
        bad_input(error,
                  "--%s is for the reference PE: add --simulate, or start it with 'evpnprobe "
                  "run --reference --%s %s'",
                  kind, kind, options.fault->name);
    if (error->status || (request->out && !result_folder_claim(request->out, error)))
        return false;

    char *evidence = request->out ? format_string("%s/evidence.pcapng", request->out) : NULL;
    options.evidence = evidence;
    display.printer.folder = request->out;
    struct test_run *run = test_run_open(profile, &options, error);
    bool good = run && run_and_report(request, run, &display, error);
    if (run)
        test_run_close(run);
    free(evidence);
    return good;
}

static const struct command_syntax syntax = {
    .name = "test",
    .usage = "Usage: evpnprobe test [PROFILE] [OPTIONS]\n\n"
             "Judges the device that the profile describes. With no profile, judges the built-in\n"
             "reference PE in simulation. The tests take the device's sessions Down many times.\n",
    .specs = specs,
    .spec_count = COUNT_OF(specs),
    .epilogue = "\nExamples:\n"
                "  evpnprobe test --fault detects-late\n"
                "  evpnprobe test router.yaml --out results\n"
                "  evpnprobe test router.yaml --only 'bfd.discard-*'\n\n"
                "Exit status: 0 nothing failed, 1 a test failed, 2 bad input, 3 no verdict.",
    .take = take,
    .help = HELP_BY_COMMAND,
};

static bool serve(struct request *request, struct error *error)
{
    if (!options_read(&syntax, request->words, request->values, request, error))
        return false;
    request->selection =
        (struct selection){request->suites.items, request->only.items, request->skip.items};
    if (request->action == DO_HELP)
        options_print_help(&syntax);
    else if (request->action == DO_LIST)
        list_tests(request);
    else if (request->action != DO_TESTS)
        list_faults(request, request->action == DO_LIST_FAULTS ? KIND_FAULT : KIND_VARIANT);
    if (request->action != DO_TESTS)
        return true;
    struct profile *profile = lab_request_load(&request->lab, error);
    bool good = profile && run_tests(request, profile, error);
    profile_free(profile);
    return good;
}

bool command_test(char **words, struct error *error)
{
    struct request request = {.words = words};
    bool good = serve(&request, error);
    free(request.suites.items);
    free(request.only.items);
    free(request.skip.items);
    return good;
}
