#include "report/test/test_report.h"

#include <time.h>

#include "report/cite.h"

/* The suite may be NULL. */
#define RULE_FACTS(rule, suite)                                                                    \
    fact_text("id", (rule)->id), fact_only_if(suite, fact_text("suite", suite)),                   \
        fact_text("spec", (rule)->spec), fact_text("section", (rule)->section),                    \
        fact_text("level", rule_level_name((rule)->level)),                                        \
        fact_text("requirement", (rule)->sentence), fact_text("_clause", cite_clause(rule).s),     \
        fact_flag("level_is_our_reading", rule_level_is_our_reading(rule)),                        \
        fact_or_null(fact_text("url", cite_url(rule).s))

void test_report_rule(struct record record, const struct rule *rule, const char *suite)
{
    RECORD(record, "{id:-36} {_clause}: {requirement}\n", RULE_FACTS(rule, suite));
}

void test_report_all_rules(struct record record)
{
    struct record_list list = record_list(record, "rules", NO_LIMIT);
    const struct rule *rule = NULL;
    for (size_t i = 0; (rule = rule_at(i)); i++)
        RECORD(record_item(&list), "{id}   {_clause}\n      {requirement}\n",
               RULE_FACTS(rule, NULL));
}

void test_report_result(struct record record, const char *sentence, const struct result *result)
{
    const struct frame_set *frames = &result->frames;
    RECORD(record, sentence, RULE_FACTS(result->rule, result->suite),
           fact_text("verdict", verdict_name(result->verdict)), fact_text("detail", frames->detail),
           fact_or_null(fact_text("session", result->session.s)),
           fact_frames("frames", frames->first, frames->count),
           fact_count("frame_count", frames->count), fact_count("attempts", result->attempts),
           fact_duration("duration_ms", result->duration_ns),
           fact_only_if(*result->evidence.s, fact_text("evidence", result->evidence.s)));
}

/* In UTC; empty for a simulated run. */
static struct text start_text(const struct test_run *run)
{
    struct text text = {""};
    struct tm parts;
    time_t seconds = run->started_ns / SECOND;
    if (!run->options.simulated && gmtime_r(&seconds, &parts))
        strftime(text.s, sizeof text.s, "%Y-%m-%dT%H:%M:%SZ", &parts);
    return text;
}

static void print_verdict(struct test_printer *printer, struct record record,
                          const struct result *result)
{
    record_say(record, "%s", terminal_verdict(result->verdict, printer->terminal.colour).s);
    if (result->verdict <= VERDICT_PASS) {
        test_report_result(record, "{id:-36} {detail}\n", result);
        return;
    }
    /* A session that is not Up would give a hundred tests the same paragraph. */
    bool repeated = result->verdict == VERDICT_INCONCLUSIVE &&
                    strcmp(printer->last_detail, result->frames.detail) == 0;
    memcpy(printer->last_detail, result->frames.detail, DETAIL_SIZE);
    test_report_result(
        record, repeated ? "{id}   {_clause}\n" : "{id}   {_clause}\n      {detail}\n", result);
    if (!repeated && printer->folder)
        RECORD(record, "[      {frames} in {folder}/evidence.pcapng\n]",
               fact_text("folder", printer->folder),
               fact_frames("frames", result->frames.first, result->frames.count));
    if (*result->evidence.s && printer->folder)
        RECORD(record, "      for the vendor: {folder}/{name}\n",
               fact_text("folder", printer->folder), fact_text("name", result->evidence.s));
}

void test_report_print(struct test_printer *printer, const struct result *result)
{
    struct record record = {.out = printer->terminal.out, .escape = printable_text};
    terminal_progress(&printer->terminal, NULL);
    if (result->verdict != VERDICT_SKIP &&
        (!printer->has_printed || strcmp(printer->last_session.s, result->session.s) != 0)) {
        printer->has_printed = true;
        printer->last_session = result->session;
        test_report_result(record, "On [{session}|all sessions]:\n", result);
    }
    print_verdict(printer, record, result);
    fflush(record.out);
}

void test_report_setup(struct record record, const char *sentence, const struct test_run *run)
{
    const struct profile *profile = run->profile;
    const struct test_run_options *options = &run->options;
    RECORD(record, sentence, fact_text("profile", profile->source),
           fact_or_null(fact_text("dut", profile->dut.name)),
           fact_flag("simulated", options->simulated),
           fact_text("fault", fault_name_if(options->fault, KIND_FAULT)),
           fact_text("variant", fault_name_if(options->fault, KIND_VARIANT)),
           fact_count("seed", options->seed), fact_or_null(fact_text("started", start_text(run).s)),
           fact_duration("duration_ms", run->duration_ns), fact_count("_tests", run->result_count));
    struct record codepoints = record_json_only(record_object(record, "code_points"));
    for (const struct codepoint *point = codepoint_table; point < codepoint_table + codepoint_count;
         point++)
        RECORD(codepoints, "",
               fact_text(point->name, codepoint_text(&profile->codepoints, point).s));
    record_move_last(record, "started duration_ms");
}

void test_report_tester(struct record record, const char *sentence, const struct test_run *run)
{
    RECORD(record_object(record, "tester"), sentence,
           fact_duration("worst_lateness_us", run->worst_lateness_ns),
           fact_count("lost_frames", run->losses));
}

void test_report_alert(struct record record, const char *sentence, const struct alert *alert)
{
    RECORD(record, sentence, fact_text("kind", alert->kind), fact_text("_title", alert->title),
           fact_text("message", alert->message));
}

static void print_problems(struct test_printer *printer, struct record text,
                           const struct test_run *run)
{
    record_say(text, "\nWhat the device gets wrong:\n");
    for (enum verdict verdict = VERDICT_FAIL; verdict >= VERDICT_WARN; verdict--)
        for (size_t i = 0; i < run->result_count; i++)
            if (run->results[i].verdict == verdict)
                print_verdict(printer, text, &run->results[i]);
}

static void write_absences(struct record record, const struct test_run *run)
{
    struct record_list list = record_list(record, "not_up", NO_LIMIT);
    RECORD(record, "[\n{_absent} session{s} did not come Up:\n]",
           fact_count("_absent", run->sessions_absent));
    for (size_t i = 0; i < run->absence_count; i++)
        RECORD(record_item(&list), "  {session}\n      {reason}\n",
               fact_text("session", run->absences[i].session.s),
               fact_text("reason", run->absences[i].reason));
}

static void write_alerts(struct record record, const struct test_run *run)
{
    struct record_list list = record_list(record, "alerts", NO_LIMIT);
    for (const struct alert *alert = run->alerts; alert < run->alerts + run->alert_count; alert++)
        test_report_alert(record_item(&list), "\n{_title}: {message}\n", alert);
}

static void write_totals(struct record record, const struct test_run *run)
{
    struct fact counts[VERDICT_COUNT + 1] = {0};
    for (enum verdict verdict = 0; verdict < VERDICT_COUNT; verdict++)
        counts[verdict] = fact_count(verdict_name(verdict), test_run_count(run, verdict));
    record_say(record, "\n%zu test%s: ", run->result_count, plural(run->result_count));
    record_write(record,
                 "{pass} pass, {fail} fail, {warn} warn, {inconclusive} inconclusive, {skip} skip",
                 counts);
    record_say(record, ", in %s%s\n", duration_text(run->duration_ns).s,
               run->options.simulated ? " of simulated time against the reference PE" : "");
}

void test_report_summary(struct test_printer *printer, struct record record,
                         const struct test_run *run)
{
    record.escape = printable_text;
    bool has_problems = test_run_count(run, VERDICT_FAIL) + test_run_count(run, VERDICT_WARN);
    test_report_setup(record, "", run);
    test_report_tester(record, "", run);
    struct record totals = record_object(record, "summary");
    if (run->scale)
        scale_report_search(record_text_only(record), run->scale);
    if (has_problems)
        print_problems(printer, record_text_only(record), run);
    write_absences(record, run);
    struct record_list tests = record_list(record, "tests", 0);
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++) {
        struct record test = record_item(&tests);
        test_report_result(test, "", result);
        if (run->scale)
            scale_report_figures(test, result->rule, run->scale);
    }
    write_totals(totals, run);
    if (has_problems && !printer->folder)
        record_say(record, "Add --out DIR to keep the frames as evidence.\n");
    write_alerts(record, run);
}
