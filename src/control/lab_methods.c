/* The lab as a whole: its configuration, its fault and its capture. */
#include <stdlib.h>
#include <sys/stat.h>

#include "control/config_tree.h"
#include "control/method.h"
#include "io/output_file.h"
#include "report/redact.h"

static json_t *status(struct call *call)
{
    const struct host *host = call->host;
    struct record answer = record_of_json(json_document());
    RECORD(answer, "", fact_text("profile", host->options.source),
           fact_flag("simulated", host->options.simulated), fact_flag("running", host->lab),
           fact_count("seed", host->options.seed), fact_count("restarts", host->restarts),
           fact_text("fault", fault_name_if(host->options.fault, KIND_FAULT)),
           fact_text("variant", fault_name_if(host->options.fault, KIND_VARIANT)),
           fact_or_null(fact_text("capture", host->capture_path)));
    if (host->lab)
        RECORD(answer, "", fact_duration("uptime_us", host->lab->loop->now_ns - host->log.start_ns),
               fact_duration("worst_lateness_us", host->lab->loop->worst_lateness_ns),
               fact_count("lost_frames", loop_losses(host->lab->loop)));
    return answer.json;
}

static json_t *get_config(struct call *call)
{
    char *text = config_tree_text(call->host->config);
    if (!json_is_true(json_object_get(call->request, "secrets"))) {
        char *redacted = redact_profile((const uint8_t *)text, strlen(text));
        free(text);
        text = redacted;
    }
    json_t *tree = text ? config_tree_parse("the configuration", (const uint8_t *)text,
                                            strlen(text), &call->error)
                        : call_refuse(call, "the configuration could not be written out");
    json_t *answer = tree ? json_pack("{s:o, s:o}", "text", json_text(text), "config", tree) : NULL;
    free(text);
    return answer;
}

static json_t *configure(struct call *call)
{
    json_t *changes = json_object_get(call->request, "changes");
    json_t *config = json_deep_copy(call->host->config);
    for (size_t i = 0; i < json_array_size(changes); i++) {
        host_yield(call->host);
        if (!config_tree_edit(config, json_array_get(changes, i), &call->error)) {
            json_decref(config);
            return NULL;
        }
    }
    unsigned restarts = call->host->restarts;
    json_t *notes = json_array();
    host_configure(call->host, config, notes, &call->error);
    for (size_t i = 0; i < json_array_size(notes) && call->host->restarts == restarts; i++)
        host_log_action(call->host, "%s", json_string_value(json_array_get(notes, i)));
    return json_pack("{s:b, s:o}", "restarted", call->host->restarts != restarts, "notes", notes);
}

static void install_now(const struct host *host)
{
    const struct lab_side *side =
        host->options.simulated ? &host->lab->reference : &host->lab->ours;
    for (struct node *node = side->nodes; node < side_end(side); node++)
        fault_replace(host->options.fault, node);
}

static json_t *set_fault(struct call *call)
{
    struct host *host = call->host;
    const char *name = call_string(call, "name");
    const struct fault *fault = name ? fault_find(KIND_FAULT, name, &call->error) : NULL;
    if (call->error.status)
        return NULL;
    bool restarts = !fault_needs_no_restart(fault) || !fault_needs_no_restart(host->options.fault);
    if (restarts)
        host_stop(host);
    host->options.fault = fault;
    if (!restarts)
        install_now(host);
    else if (!host_start(host, &call->error))
        return NULL;
    json_t *answer = call_done(call, "%s %s%s%s",
                               host->options.simulated ? "The reference PE has" : "Our nodes have",
                               fault ? "the fault " : "no fault", fault ? fault->name : "",
                               restarts ? "; the whole lab restarted for that" : "");
    json_object_set_new(answer, "restarted", json_boolean(restarts));
    return answer;
}

static json_t *start_capture(struct call *call)
{
    const char *path = call_string(call, "file");
    struct stat file;
    if (call->host->capture_path)
        return call_refuse(call, "a capture to %s is running; stop it first",
                           call->host->capture_path);
    if (stat(path, &file) == 0 && !S_ISREG(file.st_mode))
        return call_refuse(call, "%s is no regular file, and could hold up the packets",
                           text_quoted(path).s);
    if (output_overwrites(path, call->host->options.source))
        return call_refuse(call, "a capture to %s would overwrite the profile",
                           text_quoted(path).s);
    return host_capture(call->host, path, &call->error) ? call_done(call, "Capturing to %s", path)
                                                        : NULL;
}

static json_t *stop_capture(struct call *call)
{
    uint64_t frames = call->host->recorder.frames;
    if (!call->host->capture_path)
        return call_refuse(call, "no capture is running");
    if (!host_capture(call->host, NULL, &call->error))
        return NULL;
    json_t *answer =
        call_done(call, "Captured %llu frame%s", (unsigned long long)frames, plural(frames));
    row_set_number(answer, "frames", frames);
    return answer;
}

static json_t *clear_findings(struct call *call)
{
    host_forget_findings(call->host);
    return call_done(call, "The findings start anew");
}

static json_t *stop(struct call *call)
{
    call->stops_the_run = true;
    return call_done(call, "The run ends");
}

const struct method lab_methods[] = {
    {"status", "", ANY_TIME, status},
    {"get-config", "secrets:flag?", READ_ONLY, get_config},
    {"configure", "changes:list", IN_THE_LAB, configure},
    {"set-fault", "name:string?", IN_THE_LAB, set_fault},
    {"start-capture", "file:string", IN_THE_LAB, start_capture},
    {"stop-capture", "", IN_THE_LAB, stop_capture},
    {"clear-findings", "", IN_THE_LAB, clear_findings},
    {"stop", "", ANY_TIME, stop},
    {0},
};
