#include "base/duration.h"
#include "check/live.h"
#include "check/printout.h"
#include "check/tasks.h"
#include "cli/commands.h"
#include "cli/lab_request.h"
#include "report/json.h"
#include "suites/suite.h"

/* A router may shun a neighbor for some seconds after a session, as GoBGP does for five. */
#define USUAL_WAIT (10 * SECOND)
#define LEAST_WAIT (100 * MILLISECOND)
#define LONGEST_WAIT (3600 * SECOND)

enum { CHECK_LIVE, CHECK_WAIT, CHECK_INTERFACE, CHECK_IO, CHECK_CODE_POINT, CHECK_JSON };

static const struct option_spec specs[] = {
    {"live", NULL, "test the links, and ask the neighbors by ARP, ND, LACP and BGP", 0},
    {"wait", "TIME", "how long --live waits for answers; 10s by default", 0},
    {"interface", "NAME", "use this interface instead of the profile's", 'i'},
    IO_OPTION,
    {"code-point", "NAME=VALUE", "change a code point, such as ach-type=0x7ff9", 0},
    {"json", NULL, "print one JSON object", 0},
};

struct request {
    struct lab_request lab;
    bool live;
    int64_t wait_ns; /* 0 if not given */
};

static void print_help(void)
{
    puts("Usage: evpnprobe check PROFILE [OPTIONS]\n\n"
         "Validates a profile, and says how to cable and configure the device and which suites\n"
         "will run. Without --live, nothing is sent.\n");
    print_options(specs, COUNT_OF(specs));
    puts("\nExamples:\n"
         "  evpnprobe check router.yaml\n"
         "  sudo evpnprobe check router.yaml --live\n"
         "  evpnprobe check router.yaml --json | jq -r '.host[].command'\n\n"
         "Exit status: 0 valid and, with --live, ready; 2 bad input; 3 the lab is not ready.");
}

static bool take(struct request *request, int option, const char *value, struct error *error)
{
    switch (option) {
    case CHECK_LIVE:
        request->live = true;
        return true;
    case CHECK_WAIT:
        return option_duration("wait", value, &request->wait_ns, error) &&
               ((request->wait_ns >= LEAST_WAIT && request->wait_ns <= LONGEST_WAIT) ||
                bad_input(error, "--wait: expected 100ms to 1h, got %s", text_quoted(value).s));
    case CHECK_IO:
        return lab_request_take(&request->lab, OPTION_IO, value, error);
    case CHECK_INTERFACE:
        return lab_request_take(&request->lab, OPTION_INTERFACE, value, error);
    case CHECK_CODE_POINT:
        return lab_request_take(&request->lab, OPTION_CODE_POINT, value, error);
    case CHECK_JSON:
        return lab_request_take(&request->lab, OPTION_JSON, value, error);
    default:
        return lab_request_take(&request->lab, option, value, error);
    }
}

static json_t *suites_json(const struct profile *profile)
{
    json_t *list = json_array();
    const struct suite *suite = NULL;
    for (size_t n = 0; (suite = suite_at(n)); n++) {
        bool runs = suite_runs_unasked(suite, profile);
        json_array_append_new(list, json_pack("{s:s, s:b, s:s?}", "name", suite->name, "runs", runs,
                                              "needs", runs ? NULL : suite_need(suite, profile)));
    }
    return list;
}

/* Only their names, since a command may hold a password. */
static json_t *hooks_json(const struct profile *profile)
{
    json_t *list = json_array();
    for (size_t i = 0; i < HOOK_COUNT; i++)
        if (profile->hooks.commands[i])
            json_array_append_new(list, json_string(hook_kinds[i].key));
    return list;
}

static enum exit_status check(const struct request *request, const struct profile *profile)
{
    struct wiring wiring = wiring_of(profile);
    json_t *document = json_document();
    bool ready = true;
    json_object_set_new(document, "profile", json_text(profile->source));
    json_object_set_new(document, "cables", wiring_cables_json(&wiring));
    json_object_set_new(document, "host", wiring_host_json(&wiring));
    json_object_set_new(document, "device", tasks_json(&wiring));
    json_object_set_new(document, "suites", suites_json(profile));
    json_object_set_new(document, "hooks", hooks_json(profile));
    if (!request->lab.json)
        printout_plan(stdout, document);
    if (request->live) {
        fflush(stdout);
        json_object_set_new(document, "live",
                            live_check(&wiring, request->wait_ns ? request->wait_ns : USUAL_WAIT,
                                       count_interrupts(), &ready));
        json_object_set_new(document, "ready", json_boolean(ready));
    }
    if (request->live && !request->lab.json)
        printout_live(stdout, document);
    if (request->lab.json)
        json_print(document, stdout);
    else
        json_decref(document);
    wiring_clear(&wiring);
    return ready ? STATUS_OK : STATUS_NO_VERDICT;
}

enum exit_status command_check(char **words, struct error *error)
{
    struct request request = {0};
    struct arguments arguments = {.next = words, .command = "check"};
    const char *value = NULL;
    for (int option; (option = next_argument(&arguments, specs, COUNT_OF(specs), &value, error)) !=
                     ARGUMENT_END;) {
        if (option == ARGUMENT_HELP) {
            print_help();
            return STATUS_OK;
        }
        if (!take(&request, option, value, error))
            return error->status;
    }
    if (!request.lab.profile)
        bad_input(error, "check needs a profile; 'evpnprobe init' writes one");
    else if (request.wait_ns && !request.live)
        bad_input(error, "--wait needs --live");
    if (error->status)
        return error->status;
    struct profile *profile = lab_request_load(&request.lab, error);
    enum exit_status status = profile ? check(&request, profile) : error->status;
    profile_free(profile);
    return status;
}
