#include <unistd.h>

#include "cli/lab_request.h"
#include "io/output_file.h"
#include "lab/failure.h"
#include "report/run/run_log.h"

enum {
    OPTION_DURATION = LAB_OPTION_COUNT,
    OPTION_PCAP,
    OPTION_EVENTS,
    OPTION_RESPOND,
    OPTION_REFERENCE,
    OPTION_FAIL,
    OPTION_CONTROL
};

enum { MOST_FAILURES = 64 };

static const struct option_spec specs[] = {
    LAB_OPTION_SPECS,
    {"duration", "TIME", "stop after this long, such as 30s; otherwise run until Ctrl-C", 0},
    {"pcap", "FILE", "capture every frame; a name ending in .pcapng gets that format", 0},
    {"events", "FILE", "log every change of state as a line of JSON", 0},
    {"respond", NULL, "take the passive role in every session", 0},
    {"reference", NULL, "play the profile's device instead: the reference PE", 0},
    {"fail", "WHAT@WHEN", "fail an entry, a node or NODE/PORT, such as 'bfd[0]:1-3@5s+2s'", 0},
    {"control", "SOCKET", "take commands there, from 'evpnprobe shell' or a script", 0},
};

struct request {
    const char *values[COUNT_OF(specs)];
    struct lab_request lab;
    int64_t duration_ns;
    const char *failure_words[MOST_FAILURES];
    struct failure failures[MOST_FAILURES];
    size_t failure_count;
};

static bool take(void *context, int option, const char *value, struct error *error)
{
    struct request *request = context;
    switch (option) {
    case OPTION_DURATION:
        return option_duration("duration", value, &request->duration_ns, error);
    case OPTION_FAIL:
        if (request->failure_count == MOST_FAILURES)
            return bad_input(error, "--fail: given more than %d times", MOST_FAILURES);
        request->failure_words[request->failure_count++] = value;
        return true;
    default:
        return lab_request_take(&request->lab, option, value, error);
    }
}

static bool check_request(const struct request *request, struct error *error)
{
    if (!request->lab.profile)
        return bad_input(error, "run needs a profile (see 'evpnprobe run --help')");
    if (request->lab.simulated && request->duration_ns == NEVER && !request->values[OPTION_CONTROL])
        return bad_input(error,
                         "--simulate needs --duration, since virtual time would race on for ever");
    if (request->lab.simulated && request->values[OPTION_REFERENCE])
        return bad_input(
            error,
            "--reference is for a live interface; --simulate already includes the reference PE");
    for (int option = OPTION_PCAP; option <= OPTION_EVENTS; option++)
        if (output_overwrites(request->values[option], request->lab.profile))
            return bad_input(error, "--%s %s would overwrite the profile; name another file",
                             specs[option].name, request->values[option]);
    const char *pcap = request->values[OPTION_PCAP];
    const char *events = request->values[OPTION_EVENTS];
    if (pcap && events &&
        (output_overwrites(pcap, events) || (strcmp(pcap, events) == 0 && access(pcap, F_OK) != 0)))
        return bad_input(error, "--pcap and --events name the same file, %s", pcap);
    return true;
}

static bool hold_sessions(struct request *request, struct lab *lab, FILE *events)
{
    struct loop *loop = lab->loop;
    struct run_log log;
    loop->interrupts = command_count_interrupts();
    lab_guard(lab, request->failure_count ? NEED_LINKS : 0);
    run_log_start(&log, lab, request->lab.json ? stderr : stdout, events);
    for (size_t i = 0; i < request->failure_count; i++)
        failure_schedule(&request->failures[i], lab);
    lab_start_flows(lab);
    int64_t end_ns = request->duration_ns == NEVER ? NEVER : loop->now_ns + request->duration_ns;
    while (loop->now_ns < end_ns && !loop_interrupts(loop) && !lab->links.deleted)
        loop_step(loop, end_ns);
    for (size_t i = 0; i < request->failure_count; i++)
        failure_cancel(&request->failures[i]);
    lab_finish_flows(lab);
    run_log_stop(&log);
    run_log_print_summary(&log, request->lab.json, stdout);
    bool came_up = run_log_all_came_up(lab);
    lab_shut_down(lab);
    return came_up;
}

static bool run_lab(struct request *request, struct lab *lab, struct error *error)
{
    struct recorder recorder;
    if (!recorder_start(&recorder, lab, request->values[OPTION_PCAP], false, error))
        return false;
    FILE *events = NULL;
    bool came_up = event_log_open(request->values[OPTION_EVENTS], &events, error) &&
                   hold_sessions(request, lab, events);
    link_health_check(&lab->links, error);
    event_log_close(request->values[OPTION_EVENTS], events, error);
    return recorder_stop(&recorder, error) && !error->status &&
           (came_up || command_exit(STATUS_NO_VERDICT, error));
}

static bool run_profile(struct request *request, struct profile *profile, struct error *error)
{
    for (size_t i = 0; i < request->failure_count; i++)
        if (!failure_parse(&request->failures[i], request->failure_words[i], profile, error))
            return option_blame("fail", error);
    for (struct bfd_entry *entry = profile->entries; entry; entry = entry->next)
        entry->passive |= request->values[OPTION_RESPOND] != NULL;
    struct lab_options options = {.simulated = request->lab.simulated, .seed = request->lab.seed};
    fault_install(request->lab.fault, options.simulated ? &options.reference : &options.ours);
    struct lab *lab = lab_open(profile, &options, error);
    bool good = lab && run_lab(request, lab, error);
    lab_close(lab);
    return good;
}

static bool run_with_control(const struct request *request, const struct profile *profile,
                             struct error *error)
{
    struct controlled_run run = {
        .lab = &request->lab,
        .socket = request->values[OPTION_CONTROL],
        .respond = request->values[OPTION_RESPOND],
        .reference = request->values[OPTION_REFERENCE],
        .duration_ns = request->duration_ns,
        .pcap = request->values[OPTION_PCAP],
        .events = request->values[OPTION_EVENTS],
        .failures = request->failure_words,
        .failure_count = request->failure_count,
    };
    return controlled_run_serve(&run, profile, error);
}

static const struct command_syntax syntax = {
    .name = "run",
    .usage =
        "Usage: evpnprobe run PROFILE [OPTIONS]\n\n"
        "Brings up the profile's sessions and holds them. On exit it sends AdminDown and Cease.\n",
    .specs = specs,
    .spec_count = COUNT_OF(specs),
    .epilogue = "\nExamples:\n"
                "  evpnprobe run router.yaml --duration 30s --pcap session.pcap\n"
                "  evpnprobe run router.yaml --reference -i veth1 --fault low-ttl\n\n"
                "Exit status: 0 every session came Up, 2 bad input, 3 some never did.",
    .take = take,
};

bool command_run(char **words, struct error *error)
{
    struct request request = {.duration_ns = NEVER};
    if (!options_read(&syntax, words, request.values, &request, error))
        return false;
    struct profile *profile =
        check_request(&request, error) ? lab_request_load(&request.lab, error) : NULL;
    if (!profile)
        return false;
    struct profile *device = request.values[OPTION_REFERENCE] ? profile_for_device(profile) : NULL;
    bool good = request.values[OPTION_CONTROL]
                    ? run_with_control(&request, profile, error)
                    : run_profile(&request, device ? device : profile, error);
    profile_free(device);
    profile_free(profile);
    return good;
}
