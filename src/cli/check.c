#include "base/duration.h"
#include "check/live.h"
#include "check/printout.h"
#include "check/tasks.h"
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
    const char *values[COUNT_OF(specs)];
    struct lab_request lab;
    int64_t wait_ns;
};

static bool take(void *context, int option, const char *value, struct error *error)
{
    struct request *request = context;
    switch (option) {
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
    case ARGUMENT_OPERAND:
        return lab_request_take(&request->lab, option, value, error);
    default:
        return true;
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

static bool check(const struct request *request, const struct profile *profile)
{
    bool json = request->values[CHECK_JSON];
    struct wiring wiring = wiring_of(profile);
    json_t *document = json_document();
    bool ready = true;
    json_object_set_new(document, "profile", json_text(profile->source));
    json_object_set_new(document, "cables", wiring_cables_json(&wiring));
    json_object_set_new(document, "host", wiring_host_json(&wiring));
    json_object_set_new(document, "device", tasks_json(&wiring));
    json_object_set_new(document, "suites", suites_json(profile));
    json_object_set_new(document, "hooks", hooks_json(profile));
    if (!json)
        printout_plan(stdout, document);
    if (request->values[CHECK_LIVE]) {
        fflush(stdout);
        json_object_set_new(
            document, "live",
            live_check(&wiring, request->wait_ns, command_count_interrupts(), &ready));
        json_object_set_new(document, "ready", json_boolean(ready));
        if (!json)
            printout_live(stdout, document);
    }
    if (json)
        json_print(document, stdout);
    else
        json_decref(document);
    wiring_clear(&wiring);
    return ready;
}

static const struct command_syntax syntax = {
    .name = "check",
    .usage =
        "Usage: evpnprobe check PROFILE [OPTIONS]\n\n"
        "Validates a profile, and says how to cable and configure the device and which suites\n"
        "will run. Without --live, nothing is sent.\n",
    .specs = specs,
    .spec_count = COUNT_OF(specs),
    .epilogue =
        "\nExamples:\n"
        "  evpnprobe check router.yaml\n"
        "  sudo evpnprobe check router.yaml --live\n"
        "  evpnprobe check router.yaml --json | jq -r '.host[].command'\n\n"
        "Exit status: 0 valid and, with --live, ready; 2 bad input; 3 the lab is not ready.",
    .take = take,
    .help = HELP_AT_ONCE,
};

bool command_check(char **words, struct error *error)
{
    struct request request = {.wait_ns = USUAL_WAIT};
    if (!options_read(&syntax, words, request.values, &request, error))
        return false;
    if (!request.lab.profile)
        return bad_input(error, "check needs a profile; 'evpnprobe init' writes one");
    if (request.values[CHECK_WAIT] && !request.values[CHECK_LIVE])
        return bad_input(error, "--wait needs --live");
    struct profile *profile = lab_request_load(&request.lab, error);
    bool good = profile && (check(&request, profile) || command_exit(STATUS_NO_VERDICT, error));
    profile_free(profile);
    return good;
}
