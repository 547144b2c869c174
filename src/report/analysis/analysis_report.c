#include "report/analysis/analysis_report.h"

#include "report/analysis/sections.h"
#include "report/cite.h"
#include "report/terminal.h"

static void write_finding(struct record record, const struct rule *rule,
                          const struct capture_finding *finding, enum rule_level level)
{
    const struct frame_set *frames = &finding->frames;
    enum verdict verdict = level == LEVEL_MUST ? VERDICT_FAIL : VERDICT_WARN;
    RECORD(record, "{level}{rule}   {_clause}\n      {detail}\n      {frames}",
           fact_text("rule", rule->id), fact_text("spec", rule->spec),
           fact_text("section", rule->section), fact_text("_clause", cite_clause(rule).s),
           fact_worded(fact_text("level", rule_level_name(level)),
                       level == LEVEL_NOTE ? "NOTE  " : terminal_verdict(verdict, record.colour).s),
           fact_count("count", frames->count), fact_frames("frames", frames->first, frames->count),
           fact_text("detail", frames->detail), fact_text("requirement", rule->sentence),
           fact_flag("level_is_our_reading", rule_level_is_our_reading(rule)),
           fact_or_null(fact_text("url", cite_url(rule).s)));
    struct record_list senders = record_list(record, "senders", NO_LIMIT);
    const char *opening = level == LEVEL_NOTE ? "; concerns {sender}" : "; the fault of {sender}";
    for (size_t i = 0; i < finding->sender_count; i++)
        RECORD(record_value(&senders), i ? ", {sender}" : opening,
               fact_ip("sender", &finding->senders[i]));
    record_say(record, "%s\n", finding->sender_count == SENDERS_KEPT ? " and maybe others" : "");
}

/* JSON has the broken rules in the registry's order, and the text has each MUST first. */
void analysis_report_findings(struct record_list *findings, const struct verdicts *verdicts)
{
    const struct rule *rule = NULL;
    for (size_t i = 0; (rule = rule_at(i)); i++)
        if (verdicts_broken(verdicts, rule)->frames.count)
            write_finding(record_item_shown_if(findings, rule->level == LEVEL_MUST), rule,
                          verdicts_broken(verdicts, rule), rule->level);
    for (size_t i = 0; (rule = rule_at(i)); i++)
        if (verdicts_broken(verdicts, rule)->frames.count && rule->level == LEVEL_SHOULD)
            write_finding(record_text_only(findings->record), rule, verdicts_broken(verdicts, rule),
                          LEVEL_SHOULD);
    for (size_t i = 0; (rule = rule_at(i)); i++)
        if (verdicts_notes(verdicts, rule)->frames.count)
            write_finding(record_item(findings), rule, verdicts_notes(verdicts, rule), LEVEL_NOTE);
}

static void write_caveats(struct record_list *notes, const struct analysis *analysis)
{
    for (size_t i = 0; i < CAVEAT_COUNT; i++) {
        const struct frame_list *frames = &analysis->caveats[i];
        if (frames->count)
            RECORD(record_item(notes), "NOTE  {detail}\n      {frames}\n",
                   fact_text("note", caveat_words[i].id), fact_count("count", frames->count),
                   fact_frames("frames", frames->first, frames->count),
                   fact_text("detail", caveat_words[i].sentence));
    }
}

static void write_counts(struct record record, const struct analysis *analysis, const char *name)
{
    record.escape = printable_text;
    RECORD(record, "{capture}: {frames} frame{s} over {duration_us}; ", fact_text("capture", name),
           fact_count("frames", analysis->frames),
           fact_duration("duration_us", max_i64(0, analysis->latest_ns - analysis->first_ns)));
    RECORD(record_object(record, "counts"),
           "{bfd} BFD packet{s} in {_sessions} session{s}\n"
           "[{bgp_messages} BGP message{s} in {_bgp_sessions} session{s}, with {evpn_routes} EVPN "
           "route{s}\n][{lacp} LACP frame{s} from {_ports} port{s}\n]",
           fact_count("bfd", analysis->bfd_packets),
           fact_count("_sessions", analysis->history_count),
           fact_count("bgp_messages", analysis->bgp.messages),
           fact_count("_bgp_sessions", analysis->bgp.count),
           fact_count("evpn_routes", analysis->bgp.evpn_routes),
           fact_count("lacp", analysis->lacp_frames), fact_count("_ports", analysis->lacp.count));
}

void analysis_report(struct record record, const struct analysis *analysis, const char *name,
                     const char *warning)
{
    const struct verdicts *verdicts = &analysis->verdicts;
    record.origin_ns = analysis->first_ns;
    write_counts(record, analysis, name);
    struct record_list findings = record_list(record, "findings", NO_LIMIT);
    struct record_list notes = record_list(record, "notes", NO_LIMIT);
    RECORD(record, "", fact_text("warning", warning));
    section_bfd(record, analysis);
    section_trees(record, analysis);
    section_control_plane(record, analysis);
    section_data_plane(record, analysis);
    record_move_last(record, "routes"); /* a route_list has filled it while the frames were read */
    record_say(record, "\n");
    analysis_report_findings(&findings, verdicts);
    write_caveats(&notes, analysis);
    record_say(record, "Rules broken: %zu MUST, %zu SHOULD; %zu undecided or noted\n",
               verdicts_count(verdicts, LEVEL_MUST), verdicts_count(verdicts, LEVEL_SHOULD),
               verdicts_count(verdicts, LEVEL_NOTE));
}
