#include "report/html/report.h"

#include <stdlib.h>

#include "base/memory.h"
#include "report/analysis/analysis_report.h"
#include "report/html/overview.h"
#include "report/html/verdict_list.h"
#include "report/redact.h"
#include "report/test/test_report.h"

enum { LONGEST_LISTING = 64 << 10 };

/* The table at the end of a page. */
#define ROW(name, value) "<tr><th>" name "</th><td>" value "</td></tr>\n"
#define ROW_IF_ANY(name, value) "[" ROW(name, value) "]"
#define SETUP                                                                                      \
    "<h2 id='run'>How to repeat it</h2>\n<section class='card'><table class='pairs'>\n" ROW(       \
        "Version", "evpnprobe " EVPNPROBE_VERSION)

struct report {
    FILE *out;
    struct page_names names;
    const struct codepoints *codepoints;
    struct verdict_list verdicts;
    struct overview overview;
};

static void scan(void *context, struct stored_frame *stored)
{
    struct report *report = context;
    overview_scan(&report->overview, stored);
    for (size_t i = 0; i < report->verdicts.evidence_count; i++)
        evidence_scan(report->verdicts.evidence[i], stored);
}

static void gather(void *context, struct stored_frame *stored)
{
    struct report *report = context;
    overview_gather(&report->overview, stored);
    for (size_t i = 0; i < report->verdicts.evidence_count; i++)
        evidence_gather(report->verdicts.evidence[i], stored);
}

static void read_frames(struct report *report, struct frame_store *store, uint64_t last)
{
    verdict_list_finish(&report->verdicts);
    frame_store_visit(store, report->codepoints, last, scan, report);
    overview_plan(&report->overview);
    for (size_t i = 0; i < report->verdicts.evidence_count; i++)
        evidence_plan(report->verdicts.evidence[i], report->overview.end_ns);
    frame_store_visit(store, report->codepoints, last, gather, report);
}

static void write_tiles(const struct report *report, const char *const *words)
{
    fputs("<div class='tiles'>", report->out);
    for (; *words; words++)
        page_tile(report->out, verdict_list_count(&report->verdicts, *words), *words);
    fputs("</div>\n<nav><a href='#plots'>Plots</a><a href='#verdicts'>Verdicts by document</a>"
          "<a href='#run'>How to repeat it</a></nav>\n",
          report->out);
}

static void write_warning(FILE *out, const char *title, const char *text)
{
    HTML(out, "[<article class='card inconclusive'><h3>{title}</h3><p>{text}</p></article>\n]",
         fact_if(text && *text, fact_text("title", title)), fact_text("text", text));
}

/* Takes over the text, which may be NULL. */
static void write_listing(FILE *out, const char *title, char *text)
{
    if (!text)
        return;
    bool cut = strlen(text) > LONGEST_LISTING;
    if (cut)
        text[LONGEST_LISTING] = '\0';
    HTML(out,
         "<h4>{title}</h4><pre>{text}</pre>\n[{cut}<p class='soft'>The rest is left out.</p>\n]",
         fact_text("title", title), fact_text("text", text), fact_flag("cut", cut));
    free(text);
}

static void write_body(const struct report *report, const struct frame_store *store,
                       const char *remark)
{
    write_warning(report->out, "Frames are missing from the diagrams", store->trouble.s);
    verdict_list_write_problems(report->out, &report->verdicts, &report->names);
    fprintf(report->out, "<h2 id='plots'>Plots</h2><p class='soft'>%s</p>\n", remark);
    overview_write(report->out, &report->overview, &report->names);
    fputs("<h2 id='verdicts'>Verdicts by document and clause</h2>\n", report->out);
    verdict_list_write_tables(report->out, &report->verdicts);
}

static void finish(struct report *report, const char *command, const struct invocation *invocation,
                   const uint64_t *seed)
{
    FILE *out = report->out;
    fputs("</table>", out);
    write_listing(out, "Command", redact_command(command, invocation->words, seed));
    fputs("<h4>Code points</h4><div class='fields'>", out);
    for (size_t i = 0; i < codepoint_count; i++)
        page_field(out, codepoint_table[i].name,
                   codepoint_text(report->codepoints, &codepoint_table[i]).s);
    fputs("</div>\n", out);
    if (invocation->profile_text)
        write_listing(out, "Profile, without its keys, hook commands and comments",
                      redact_profile(invocation->profile_text, invocation->profile_size));
    fputs("</section>\n", out);
    page_end(out);
    verdict_list_clear(&report->verdicts);
    overview_clear(&report->overview);
}

static void name_roles(const struct verdict_list *list, const struct recorder *recorder)
{
    for (const struct listed_verdict *item = list->items; item < list->items + list->count; item++)
        for (size_t i = 0; item->evidence && i < item->evidence->key_frame_count; i++) {
            struct key_frame *key = &item->evidence->key_frames[i];
            key->role = recorder_find_remark(recorder, key->frame, REMARK_ROLE, item->rule);
        }
}

static void write_test_head(const struct report *report, const struct test_run *run)
{
    const struct dut_config *dut = &run->profile->dut;
    struct text device =
        text_format("%s", run->options.simulated ? "the reference PE"
                          : *dut->name           ? dut->name
                          : dut->addresses.count ? ip_text(&dut->addresses.items[0].address).s
                                                 : "a device");
    page_begin(report->out, text_format("evpnprobe test of %.100s", device.s).s);
    test_report_setup(
        record_of_markup(report->out),
        "<p class='soft'>{_tests} test{s} in {duration_ms}[{simulated} of simulated time]"
        "[, with the fault {fault}][, as the variant {variant}]. "
        "Frame numbers refer to evidence.pcapng.</p>\n",
        run);
    write_tiles(report,
                (const char *const[]){"fail", "warn", "inconclusive", "pass", "skip", NULL});
    for (size_t i = 0; i < run->alert_count; i++)
        write_warning(report->out, run->alerts[i].title, run->alerts[i].message);
    for (size_t i = 0; i < run->absence_count; i++)
        write_warning(report->out, text_format("Not Up: %.119s", run->absences[i].session.s).s,
                      run->absences[i].reason);
}

void html_report_test(FILE *out, const struct test_run *run, const struct invocation *invocation)
{
    const struct profile *profile = run->profile;
    struct report report = {
        .out = out,
        .names = {profile, run->recorder.interface_names, run->recorder.interface_count},
        .codepoints = &profile->codepoints};
    for (size_t i = 0; i < run->result_count; i++) {
        const struct result *result = &run->results[i];
        verdict_list_add(
            &report.verdicts, result->rule, verdict_name(result->verdict), &result->frames,
            *result->session.s ? text_format("on %.124s", result->session.s) : result->session);
        report.verdicts.items[i].capture = result->evidence;
    }
    struct frame_store store = {.path = run->options.evidence};
    read_frames(&report, &store, UINT64_MAX);
    name_roles(&report.verdicts, &run->recorder);
    write_test_head(&report, run);
    write_body(&report, &store, "The tests take sessions Down and break paths on purpose.");
    test_report_setup(record_of_markup(out),
                      SETUP ROW_IF_ANY("Profile", "{profile}") ROW_IF_ANY("Device", "{dut}")
                          ROW_IF_ANY("Started", "{started}") ROW("Seed", "{seed}"),
                      run);
    test_report_tester(
        record_of_markup(out),
        ROW("The tester", "ran at most {worst_lateness_us} late, and lost {lost_frames} frame{s}"),
        run);
    finish(&report, "test", invocation, &run->options.seed);
}

static void list_finding(struct verdict_list *list, const struct rule *rule, const char *word,
                         const struct capture_finding *finding)
{
    if (finding->frames.count == 0)
        return;
    struct text senders = {""};
    size_t shown = min_size(finding->sender_count, 2);
    for (size_t i = 0; i < shown; i++)
        text_append(senders.s, sizeof senders.s, "%s %s", i ? "," : "concerns",
                    ip_text(&finding->senders[i]).s);
    text_append(senders.s, sizeof senders.s, "%s",
                shown < finding->sender_count ? " and others" : "");
    verdict_list_add(list, rule, word, &finding->frames, senders);
}

static void list_findings(struct verdict_list *list, const struct verdicts *verdicts)
{
    static const char *const words[] = {
        [LEVEL_MUST] = "fail", [LEVEL_SHOULD] = "warn", [LEVEL_NOTE] = "note"};
    for (size_t i = 0; i < rule_count(); i++) {
        const struct rule *rule = rule_at(i);
        size_t before = list->count;
        uint64_t held = findings_of(&verdicts->findings, rule)->held;
        list_finding(list, rule, words[rule->level], verdicts_broken(verdicts, rule));
        list_finding(list, rule, "note", verdicts_notes(verdicts, rule));
        if (list->count > before || !held)
            continue;
        struct frame_set frames = {0};
        snprintf(frames.detail, sizeof frames.detail, "held in %llu frame%s",
                 (unsigned long long)held, plural(held));
        verdict_list_add(list, rule, "held", &frames, (struct text){""});
    }
}

static char *analysis_text(const struct analysis *analysis, const char *name)
{
    char *text = NULL;
    FILE *out = memory_stream_open(&text);
    analysis_report(record_of_text(out), analysis, name, NULL);
    fclose(out);
    return text;
}

void html_report_analysis(FILE *out, const struct analysis *analysis,
                          const struct analyzed_capture *capture,
                          const struct invocation *invocation)
{
    struct report report = {
        .out = out, .names.profile = capture->profile, .codepoints = &analysis->codepoints};
    list_findings(&report.verdicts, &analysis->verdicts);
    read_frames(&report, capture->store, analysis->now.frame);
    char *title = format_string("evpnprobe analysis of %s", capture->name);
    page_begin(out, title);
    free(title);
    fprintf(out, "<p class='soft'>%llu frame%s over %s. The counts are of rules.</p>\n",
            (unsigned long long)analysis->frames, plural(analysis->frames),
            duration_text(report.overview.end_ns).s);
    write_tiles(&report, (const char *const[]){"fail", "warn", "note", "held", NULL});
    write_warning(out, "Not all of the capture was read", capture->warning);
    if (analysis->caveats[CAVEAT_UNKNOWN_LINK].count)
        write_warning(out, "Some frames were not read", caveat_words[CAVEAT_UNKNOWN_LINK].sentence);
    write_body(&report, capture->store, "Times count from the first frame that was read.");
    fputs("<h2>What happened</h2>\n<section class='card'>", out);
    write_listing(out, "Sessions, outages and limits of the capture",
                  analysis_text(analysis, capture->name));
    fputs("</section>\n", out);
    HTML(out, SETUP ROW("Capture", "{capture}") ROW_IF_ANY("Profile", "{profile}"),
         fact_text("capture", capture->name),
         fact_text("profile", capture->profile ? capture->profile->source : NULL));
    finish(&report, "analyze", invocation, NULL);
}
