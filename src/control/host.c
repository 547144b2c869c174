#include "control/host.h"

#include <malloc.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdlib.h>

#include "base/memory.h"
#include "control/config_tree.h"
#include "wire/envelope.h"

/* By then every session on the link has been heard. */
#define HISTORY_SETTLING (3 * SECOND)

enum { HISTORY_PER_SESSION = 8, LEAST_HISTORY = 256, MAPPED_FROM = 1 << 17 };

/* The line would be one of the generated YAML, which the user has not seen. */
static void drop_line_number(const char *source, struct error *error)
{
    size_t length = strlen(source);
    if (strncmp(error->message, source, length) != 0)
        return;
    length += strspn(error->message + length, ":0123456789 ");
    memmove(error->message, error->message + length, strlen(error->message + length) + 1);
}

/* Does work that touches nothing of the lab's in a thread, while the packets go on. */
static void run_in_thread(const struct host *host, void *(*work)(void *context), void *context)
{
    pthread_t thread;
    if (!host->lab || host->options.simulated ||
        pthread_create(&thread, NULL, work, context) != 0) {
        work(context);
        return;
    }
    while (pthread_tryjoin_np(thread, NULL) != 0)
        loop_step(host->lab->loop, host->lab->loop->now_ns + MILLISECOND);
}

struct reading {
    const char *source;
    json_t *config;
    struct profile *profile;
    struct analysis *analysis;
    bool keeps_findings;
    struct error error;
};

static void *read_profile(void *context)
{
    struct reading *reading = context;
    char *text = config_tree_text(reading->config);
    reading->profile =
        profile_parse(reading->source, (const uint8_t *)text, strlen(text), &reading->error);
    free(text);
    return NULL;
}

struct profile *host_read(const struct host *host, json_t *config, struct error *error)
{
    struct reading reading = {.source = host->options.source, .config = config};
    run_in_thread(host, read_profile, &reading);
    if (!reading.profile) {
        *error = reading.error;
        drop_line_number(host->options.source, error);
    }
    return reading.profile;
}

static void judge(void *context, const struct timed_frame *frame, size_t interface)
{
    struct analysis *analysis = ((struct host *)context)->analysis;
    if (analysis)
        analysis_take(analysis, &(struct captured_frame){.frame = *frame,
                                                         .number = analysis->frames + 1,
                                                         .link_type = LINK_ETHERNET,
                                                         .interface = (uint32_t)interface,
                                                         .timed = true});
}

/* Without a configuration, it only ends the old one. */
static void *replace_analysis(void *context)
{
    struct reading *reading = context;
    struct verdicts kept = {0};
    if (reading->keeps_findings) {
        analysis_finish(reading->analysis);
        verdicts_move(&kept, &reading->analysis->verdicts);
    }
    if (reading->analysis)
        analysis_destroy(reading->analysis);
    profile_free(reading->profile);
    reading->profile = NULL;
    if (reading->config)
        read_profile(reading);
    reading->analysis = reading->profile
                            ? analysis_create(reading->profile, &reading->profile->codepoints,
                                              &(struct bfd_keys){0})
                            : NULL;
    if (reading->keeps_findings && reading->analysis)
        verdicts_move(&reading->analysis->verdicts, &kept);
    verdicts_clear(&kept);
    /* The old analysis lay all over the heap, and free gives back only its top. */
    malloc_trim(0);
    return NULL;
}

static void renew_analysis(struct host *host, json_t *config, bool keeps_findings)
{
    struct reading reading = {.source = host->options.source,
                              .keeps_findings = keeps_findings,
                              .config = config,
                              .profile = host->judged,
                              .analysis = host->analysis};
    host->analysis = NULL;
    run_in_thread(host, replace_analysis, &reading);
    host->judged = reading.profile;
    host->analysis = reading.analysis;
    host->analysis_start_ns = host_time(host);
    host->settled_history = 0;
}

void host_forget_findings(struct host *host)
{
    renew_analysis(host, host->config, false);
}

void host_trim_history(struct host *host)
{
    const struct analysis *analysis = host->analysis;
    if (!host->lab || !analysis)
        return;
    size_t history = analysis->directory.count + analysis->trees.count + analysis->bgp.count;
    if (!host->settled_history && host_time(host) - host->analysis_start_ns >= HISTORY_SETTLING)
        host->settled_history = history + 1;
    size_t sessions = host->lab->endpoint_count + lab_learnt_counts(host->lab).sessions +
                      host->lab->tree_count + host->lab->neighbor_count;
    if (host->settled_history && history > 2 * host->settled_history &&
        history > HISTORY_PER_SESSION * sessions + LEAST_HISTORY)
        renew_analysis(host, host->config, true);
}

static void drop_profiles(struct host *host)
{
    if (host->played != host->profile)
        profile_free(host->played);
    profile_free(host->profile);
    host->profile = host->played = NULL;
}

static bool record(struct host *host, const char *path, struct error *error)
{
    host->capture_path = path ? copy_string(path) : NULL;
    bool started = recorder_start(&host->recorder, host->lab, host->capture_path, false, error);
    if (!started) {
        free(host->capture_path);
        host->capture_path = NULL;
        recorder_start(&host->recorder, host->lab, NULL, false, error);
    }
    host->recorder.observer = (struct recorder_observer){judge, host};
    return started;
}

bool host_start(struct host *host, struct error *error)
{
    const struct host_options *options = &host->options;
    host->profile = host_read(host, host->config, error);
    if (!host->profile)
        return false;
    host->played = options->reference ? profile_for_device(host->profile) : host->profile;
    struct lab_options lab_options = {.simulated = options->simulated,
                                      .seed = options->seed + host->restarts};
    fault_install(options->fault, options->simulated ? &lab_options.reference : &lab_options.ours);
    host_forget_findings(host);
    struct lab *lab = lab_open(host->played, &lab_options, error);
    if (!lab) {
        renew_analysis(host, NULL, false);
        drop_profiles(host);
        return false;
    }
    lab->loop->interrupts = options->interrupts;
    lab->loop->wall_offset_ns += host->earlier_ns;
    host->lab = lab;
    if (host->restarts)
        recorder_join(&host->recorder, lab);
    else
        record(host, NULL, error);
    run_log_start(&host->log, lab, options->out, host->journal.stream);
    lab_start_flows(lab);
    return true;
}

void host_stop(struct host *host)
{
    if (!host->lab)
        return;
    while (host->failures)
        host_release_failure(&host->failures);
    run_log_stop(&host->log);
    renew_analysis(host, NULL, false);
    lab_shut_down(host->lab);
    if (host->options.simulated)
        host->earlier_ns = host_time(host);
    recorder_leave(&host->recorder);
    lab_close(host->lab);
    host->lab = NULL;
    host->restarts++;
    drop_profiles(host);
}

bool host_capture(struct host *host, const char *path, struct error *error)
{
    bool whole = recorder_stop(&host->recorder, error);
    free(host->capture_path);
    return record(host, path, error) && whole;
}

struct host *host_open(json_t *config, const struct host_options *options, struct error *error)
{
    struct host *host = allocate(1, sizeof *host);
    /* Once such a block is freed, glibc would take the next analysis's large and mostly unused
     * tables from the heap, and touch every page to zero them. */
    mallopt(M_MMAP_THRESHOLD, MAPPED_FROM);
    host->options = *options;
    host->config = config;
    journal_open(&host->journal, options->events);
    if (host_start(host, error) && host_capture(host, options->pcap, error))
        return host;
    host_close(host, error);
    return NULL;
}

bool host_close(struct host *host, struct error *error)
{
    host_stop(host);
    bool whole = recorder_stop(&host->recorder, error);
    journal_close(&host->journal);
    json_decref(host->config);
    free(host->capture_path);
    free(host);
    return whole;
}

int64_t host_time(const struct host *host)
{
    if (host->options.simulated)
        return host->earlier_ns + (host->lab ? host->lab->loop->now_ns : 0);
    return loop_real_clock();
}

void host_yield(const struct host *host)
{
    if (host->lab)
        loop_yield(host->lab->loop);
}

void host_log_action(struct host *host, const char *format, ...)
{
    char action[sizeof(struct error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(action, sizeof action, format, arguments);
    va_end(arguments);
    if (!host->lab || !host->log.events)
        return;
    struct record event = run_log_begin_event(&host->log, "control", true);
    RECORD(event, "control: {action}\n", fact_text("action", action));
    run_log_end_event(&host->log, event);
}

struct held_failure *host_schedule_failure(struct host *host, const char *words,
                                           struct error *error)
{
    struct held_failure *held = allocate(1, sizeof *held);
    if (!failure_parse(&held->failure, words, host->played, error)) {
        free(held);
        return NULL;
    }
    held->target = text_format("%.*s", (int)(strrchr(words, '@') - words), words);
    held->next = host->failures;
    host->failures = held;
    failure_schedule(&held->failure, host->lab);
    return held;
}

void host_release_failure(struct held_failure **link)
{
    struct held_failure *held = *link;
    *link = held->next;
    failure_cancel(&held->failure);
    free(held);
}
