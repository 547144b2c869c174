#include <fnmatch.h>
#include <stdlib.h>

#include "base/memory.h"
#include "cli/commands.h"
#include "cli/lab_guard.h"
#include "cli/lab_request.h"
#include "cli/result_folder.h"
#include "cli/suite_choice.h"
#include "io/output_file.h"
#include "report/json.h"
#include "report/printable.h"
#include "report/terminal.h"

enum {
    OPTION_SUITE = LAB_OPTION_COUNT,
    OPTION_ONLY,
    OPTION_SKIP,
    OPTION_EACH_ENTRY,
    OPTION_OUT,
    OPTION_LIST,
    OPTION_LIST_FAULTS
};

static const struct option_spec specs[] = {
    LAB_OPTION_SPECS,
    {"suite", "NAME", "run this suite; may be repeated", 0},
    {"only", "ID", "run this test, or those that match a pattern; may be repeated", 0},
    {"skip", "ID", "leave out this test or pattern; may be repeated", 0},
    {"each-entry", NULL, "run each test on every entry that suits it, not only the first", 0},
    {"out", "DIR", "write report.html, results.json, junit.xml and evidence.pcapng there", 0},
    {"list", NULL, "list the tests", 0},
    {"list-faults", NULL, "list the reference PE's faults", 0},
};

struct chosen {
    bool used;
    bool has[RULE_COUNT];
    bool names_suite[RULE_COUNT]; /* by a word that begins with the name of its suite */
};

struct request {
    char **words;
    struct lab_request lab;
    struct chosen in_suites;
    struct chosen only;
    struct chosen skipped;
    bool each_entry;
    const char *out;
    enum { DO_TESTS, DO_HELP, DO_LIST, DO_LIST_FAULTS } action;
};

static void print_help(void)
{
    puts("Usage: evpnprobe test [PROFILE] [OPTIONS]\n\n"
         "Judges the device that the profile describes. With no profile, judges the built-in\n"
         "reference PE in simulation. The tests take the device's sessions Down many times.\n");
    print_options(specs, COUNT_OF(specs));
    puts("\nExamples:\n"
         "  evpnprobe test --fault detects-late\n"
         "  evpnprobe test router.yaml --out results\n"
         "  evpnprobe test router.yaml --only 'bfd.discard-*'\n\n"
         "Exit status: 0 nothing failed, 1 a test failed, 2 bad input, 3 no verdict.");
}

static bool begins_with_name(const char *word, const struct suite *suite)
{
    return strncmp(word, suite->name, strlen(suite->name)) == 0;
}

/* Selects by suite name, or by a pattern of test ids. */
static bool select_tests(struct chosen *selection, bool by_suite, const char *wanted,
                         struct error *error)
{
    struct suggestion suggestion = {.typed = wanted};
    bool found = false;
    selection->used = true;
    for (const struct suite *const *suite = suites; *suite; suite++) {
        enum rule_id rule = RULE_COUNT;
        for (size_t i = 0; (rule = (*suite)->test_at(i)) != RULE_COUNT; i++) {
            const char *name = by_suite ? (*suite)->name : rules[rule].id;
            bool matches = fnmatch(wanted, name, 0) == 0;
            selection->has[rule] |= matches;
            selection->names_suite[rule] |= matches && begins_with_name(wanted, *suite);
            found |= matches;
            suggestion_offer(&suggestion, name);
        }
    }
    return found || bad_input(error, "there is no %s %s%s (see 'evpnprobe test --list')",
                              by_suite ? "suite" : "test", text_quoted(wanted).s,
                              suggestion_text(&suggestion, "").s);
}

static bool take(struct request *request, int option, const char *value, struct error *error)
{
    switch (option) {
    case OPTION_SUITE:
        return select_tests(&request->in_suites, true, value, error);
    case OPTION_ONLY:
        return select_tests(&request->only, false, value, error);
    case OPTION_SKIP:
        return select_tests(&request->skipped, false, value, error);
    case OPTION_EACH_ENTRY:
        request->each_entry = true;
        return true;
    case OPTION_OUT:
        request->out = value;
        return true;
    case OPTION_LIST:
    case OPTION_LIST_FAULTS:
        request->action = option == OPTION_LIST ? DO_LIST : DO_LIST_FAULTS;
        return true;
    case ARGUMENT_HELP:
        request->action = DO_HELP;
        return true;
    default:
        return lab_request_take(&request->lab, option, value, error);
    }
}

static bool is_selected(const struct request *request, enum rule_id rule)
{
    return (!request->in_suites.used || request->in_suites.has[rule]) &&
           (!request->only.used || request->only.has[rule]) && !request->skipped.has[rule];
}

static void finish_list(const struct request *request, const char *key, json_t *list)
{
    json_t *document = json_document();
    json_object_set_new(document, key, list);
    if (request->lab.json)
        json_print(document, stdout);
    else
        json_decref(document);
}

static void list_tests(const struct request *request)
{
    json_t *list = json_array();
    for (const struct suite *const *suite = suites; *suite; suite++) {
        enum rule_id rule = RULE_COUNT;
        for (size_t i = 0; (rule = (*suite)->test_at(i)) != RULE_COUNT; i++) {
            if (!is_selected(request, rule))
                continue;
            json_array_append_new(list, json_rule(&rules[rule], (*suite)->name));
            if (!request->lab.json)
                printf("%-36s %s: %s\n", rules[rule].id, clause_text(&rules[rule]).s,
                       rules[rule].sentence);
        }
    }
    finish_list(request, "tests", list);
}

static void list_faults(const struct request *request)
{
    json_t *list = json_array();
    const char *suite = NULL;
    const struct fault *fault = NULL;
    for (size_t i = 0; (fault = fault_at(i, &suite)); i++) {
        json_t *trips = json_array();
        for (const char *id = fault->trips; *id; id += strspn(id, " ")) {
            json_array_append_new(trips, json_stringn(id, strcspn(id, " ")));
            id += strcspn(id, " ");
        }
        json_array_append_new(list, json_pack("{s:s, s:s, s:s, s:o}", "name", fault->name, "suite",
                                              suite, "summary", fault->summary, "trips", trips));
        if (!request->lab.json)
            printf("%-33s %s\n", fault->name, fault->summary);
    }
    finish_list(request, "faults", list);
}

struct display {
    struct terminal terminal;
    bool shows_results;
    size_t done;
    size_t total;
    struct result_folder folder;
};

static void on_progress(void *context, const char *activity)
{
    struct display *display = context;
    terminal_progress(
        &display->terminal,
        activity ? text_format("[%zu/%zu] %s", display->done, display->total, activity).s : NULL);
}

static void on_result(void *context, const struct result *result)
{
    struct display *display = context;
    display->done++;
    result_folder_add(&display->folder, result);
    if (display->shows_results)
        terminal_result(&display->terminal, result);
}

static unsigned needs_of(const struct request *request, const struct profile *profile)
{
    unsigned needs = request->out ? NEED_FILES : 0;
    for (size_t i = 0; i < HOOK_COUNT && !request->lab.simulated; i++)
        needs |= profile->hooks.commands[i] ? NEED_PROGRAMS : 0;
    return needs;
}

static enum exit_status run_and_report(const struct request *request, struct campaign *campaign,
                                       struct display *display, struct error *error)
{
    struct terminal *terminal = &display->terminal;
    if (request->out)
        result_folder_begin(&display->folder, request->out);
    lab_guard(campaign->lab, needs_of(request, campaign->profile));
    terminal->out = stdout; /* which is now a spool */
    bool saved = campaign_run(campaign, error);
    terminal_progress(terminal, NULL);
    if (request->out)
        saved &= result_folder_finish(&display->folder, campaign, request->words, error);
    if (request->lab.json)
        json_print(json_campaign(campaign), stdout);
    else
        terminal_summary(terminal, campaign);
    if (request->out && saved && !request->lab.json)
        print_between(stdout, "Wrote report.html, results.json, junit.xml and evidence.pcapng in ",
                      request->out, "\n");
    enum exit_status status = campaign_status(campaign);
    return status == STATUS_OK && !saved ? STATUS_NO_VERDICT : status;
}

/* A fault that only this suite can show names it too. */
static bool is_named(const struct request *request, const struct suite *suite, enum rule_id rule)
{
    return request->in_suites.names_suite[rule] || request->only.names_suite[rule] ||
           (request->lab.fault && begins_with_name(request->lab.fault->trips, suite));
}

static enum exit_status run_tests(const struct request *request, const struct profile *profile,
                                  struct error *error)
{
    struct display display = {.terminal = terminal_open(stdout),
                              .shows_results = !request->lab.json};
    struct campaign_options options = {
        .simulated = request->lab.simulated,
        .each_entry = request->each_entry,
        .seed = request->lab.seed,
        .fault = request->lab.fault,
        .interrupts = count_interrupts(),
        .on_progress = on_progress,
        .on_result = on_result,
        .context = &display,
    };
    for (const struct suite *const *suite = suites; *suite; suite++) {
        enum rule_id rule = RULE_COUNT;
        for (size_t i = 0; (rule = (*suite)->test_at(i)) != RULE_COUNT; i++) {
            bool asked = request->in_suites.used || request->only.used;
            options.selected[rule] =
                is_selected(request, rule) &&
                ((*suite)->only_by_name ? is_named(request, *suite, rule)
                                        : asked || suite_runs_unasked(*suite, profile));
            display.total += options.selected[rule];
        }
    }
    bool chosen = request->in_suites.used || request->only.used || request->skipped.used;
    if (display.total == 0 && !chosen)
        bad_input(error,
                  "%s describes no device that a suite could judge; try 'evpnprobe run' with it",
                  profile->source);
    else if (display.total == 0)
        bad_input(error, "--suite, --only and --skip leave no test to run");
    else if (options.fault && !options.simulated)
        bad_input(error,
                  "--fault is for the reference PE: add --simulate, or start it with 'evpnprobe "
                  "run --reference --fault %s'",
                  options.fault->name);
    if (error->status || (request->out && !make_folder(request->out, error)))
        return error->status;

    char *evidence = request->out ? format_string("%s/evidence.pcapng", request->out) : NULL;
    options.evidence = evidence;
    display.terminal.evidence = evidence;
    struct campaign *campaign = campaign_open(profile, &options, error);
    enum exit_status status =
        campaign ? run_and_report(request, campaign, &display, error) : error->status;
    if (campaign)
        campaign_close(campaign);
    free(evidence);
    return status;
}

enum exit_status command_test(char **words, struct error *error)
{
    struct request request = {.words = words};
    struct arguments arguments = {.next = words, .command = "test"};
    const char *value = NULL;
    for (int option; (option = next_argument(&arguments, specs, COUNT_OF(specs), &value, error)) !=
                     ARGUMENT_END;)
        if (!take(&request, option, value, error))
            return error->status;
    if (request.action == DO_HELP)
        print_help();
    else if (request.action == DO_LIST)
        list_tests(&request);
    else if (request.action == DO_LIST_FAULTS)
        list_faults(&request);
    if (request.action != DO_TESTS)
        return STATUS_OK;
    struct profile *profile = lab_request_load(&request.lab, error);
    enum exit_status status = profile ? run_tests(&request, profile, error) : error->status;
    profile_free(profile);
    return status;
}
