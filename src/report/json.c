#include "report/json.h"

#include <stdlib.h>
#include <time.h>

#include "base/duration.h"
#include "base/memory.h"
#include "report/printable.h"
#include "report/scale_report.h"

json_t *json_text(const char *text)
{
    json_t *value = json_string(text);
    if (value)
        return value;
    char *valid = copy_string(text);
    for (char *c = valid; *c; c += utf8_size(c))
        if (utf8_size(c) == 0)
            *c = '?';
    value = json_string(valid);
    free(valid);
    return value;
}

static json_t *text_or_null(const char *text)
{
    return text && *text ? json_text(text) : json_null();
}

json_t *json_document(void)
{
    return json_pack("{s:i, s:s}", "format", RESULTS_FORMAT, "evpnprobe", EVPNPROBE_VERSION);
}

json_t *json_rule(const struct rule *rule, const char *suite)
{
    return json_pack("{s:s, s:s, s:s, s:s, s:s, s:s}", "id", rule->id, "suite", suite, "spec",
                     rule->spec, "section", rule->section, "level", rule_level_name(rule->level),
                     "requirement", rule->sentence);
}

json_t *json_frames(const uint64_t first[FRAMES_KEPT], uint64_t count)
{
    json_t *frames = json_array();
    for (size_t i = 0; i < min_size(count, FRAMES_KEPT); i++)
        json_array_append_new(frames, json_integer((json_int_t)first[i]));
    return frames;
}

json_t *json_result(const struct result *result)
{
    json_t *frames = json_frames(result->frames.first, result->frames.count);
    json_t *test = json_rule(result->rule, result->suite);
    json_object_update_new(
        test, json_pack("{s:s, s:o, s:o, s:o, s:I, s:i, s:I}", "verdict",
                        verdict_name(result->verdict), "detail", json_text(result->frames.detail),
                        "session", text_or_null(result->session.s), "frames", frames, "frame_count",
                        (json_int_t)result->frames.count, "attempts", (int)result->attempts,
                        "duration_ms", (json_int_t)(result->duration_ns / MILLISECOND)));
    return test;
}

struct text campaign_start_text(const struct test_run *run)
{
    struct text text = {""};
    struct tm parts;
    time_t seconds = run->started_ns / SECOND;
    if (!run->options.simulated && gmtime_r(&seconds, &parts))
        strftime(text.s, sizeof text.s, "%Y-%m-%dT%H:%M:%SZ", &parts);
    return text;
}

static json_t *json_setup(const struct test_run *run)
{
    const struct profile *profile = run->profile;
    const struct test_run_options *options = &run->options;
    json_t *codepoints = json_object();
    for (size_t i = 0; i < codepoint_count; i++)
        json_object_set_new(codepoints, codepoint_table[i].name,
                            json_text(codepoint_text(&profile->codepoints, &codepoint_table[i]).s));
    return json_pack("{s:o, s:o, s:b, s:o, s:I, s:o, s:o, s:I}", "profile",
                     json_text(profile->source), "dut", text_or_null(profile->dut.name),
                     "simulated", options->simulated, "fault",
                     text_or_null(options->fault ? options->fault->name : NULL), "seed",
                     (json_int_t)options->seed, "code_points", codepoints, "started",
                     text_or_null(campaign_start_text(run).s), "duration_ms",
                     (json_int_t)(run->duration_ns / MILLISECOND));
}

json_t *json_campaign(const struct test_run *run)
{
    json_t *summary = json_object();
    for (int verdict = 0; verdict < VERDICT_COUNT; verdict++)
        json_object_set_new(summary, verdict_name((enum verdict)verdict),
                            json_integer((json_int_t)test_run_count(run, (enum verdict)verdict)));
    json_t *absences = json_array();
    for (size_t i = 0; i < run->absence_count; i++)
        json_array_append_new(absences, json_pack("{s:o, s:o}", "session",
                                                  json_text(run->absences[i].session.s), "reason",
                                                  json_text(run->absences[i].reason)));
    json_t *tests = json_array();
    for (size_t i = 0; i < run->result_count; i++) {
        json_array_append_new(tests, json_result(&run->results[i]));
        scale_add_json(json_array_get(tests, i), run->results[i].rule, run->scale);
    }

    json_t *document = json_document();
    json_object_update_new(document, json_setup(run));
    json_object_update_new(document,
                           json_pack("{s:{s:I, s:I}, s:o, s:o, s:o}", "tester", "worst_lateness_us",
                                     (json_int_t)(run->worst_lateness_ns / MICROSECOND),
                                     "lost_frames", (json_int_t)run->losses, "summary", summary,
                                     "not_up", absences, "tests", tests));
    return document;
}

void json_print(json_t *value, FILE *out)
{
    /* In ASCII, no character can act on a terminal. */
    json_dumpf(value, out, JSON_INDENT(2) | JSON_ENSURE_ASCII);
    fputc('\n', out);
    json_decref(value);
}
