/* The figures of the suite `scale`. */
#include "report/test/test_report.h"

static const struct term limits[] = {
    [LIMIT_NONE] = {"none", "all held"},
    [LIMIT_NOT_UP] = {"not-up", "the others never came Up"},
    [LIMIT_DROPPED] = {"dropped", "the device dropped sessions"},
    [LIMIT_SLOWED] = {"slowed", "the device asked for slower timers"},
    [LIMIT_TESTER] = {"tester", "the tester was late or lost frames"},
    [LIMIT_INTERRUPTED] = {"interrupted", "interrupted"},
};

static void write_step(struct record record, const struct scale_step *step)
{
    RECORD(record, "  {offered:7}  {held:7}  {attempts:8}  {longest_gap_us:11}  {limit}\n",
           fact_count("offered", step->offered),
           fact_worded(fact_count("held", step->held), step->limit <= LIMIT_NOT_UP ? NULL : "-"),
           fact_count("not_up", step->not_up), fact_term("limit", limits[step->limit]),
           fact_count("attempts", step->attempts),
           fact_worded(fact_if(step->held, fact_duration("longest_gap_us", step->longest_gap_ns)),
                       step->held ? NULL : "-"));
}

void scale_report_search(struct record record, const struct scale_figures *figures)
{
    RECORD(record,
           "\nThe search, with a hold of {hold_ms} and a resolution of {resolution_percent}%:\n"
           "  Offered     Held  Attempts  Longest gap\n",
           fact_count("held", figures->held), fact_term("limit", limits[figures->limit]),
           fact_count("ceiling", figures->ceiling),
           fact_duration("interval_us", figures->interval_ns),
           fact_duration("hold_ms", figures->hold_ns),
           fact_count("resolution_percent", figures->resolution_percent));
    struct record_list steps = record_list(record, "steps", NO_LIMIT);
    for (size_t i = 0; i < figures->step_count; i++)
        write_step(record_item(&steps), &figures->steps[i]);
}

static void write_detection(struct record record, const struct scale_detection *figures)
{
    const struct spread *spread = &figures->spread;
    bool seen = figures->samples;
    RECORD(record, "", fact_count("sessions", figures->sessions),
           fact_count("samples", figures->samples), fact_count("early", figures->early),
           fact_count("late", figures->late), fact_count("undetected", figures->undetected),
           fact_duration("negotiated_us", figures->negotiated_ns),
           fact_duration("tolerance_us", figures->tolerance_ns),
           fact_duration("round_trip_us", figures->round_trip_ns),
           fact_if(seen, fact_duration("min_us", spread->min_ns)),
           fact_if(seen, fact_duration("median_us", spread->median_ns)),
           fact_if(seen, fact_duration("p99_us", spread->p99_ns)),
           fact_if(seen, fact_duration("max_us", spread->max_ns)));
}

void scale_report_figures(struct record test, const struct rule *rule,
                          const struct scale_figures *figures)
{
    if (rule == &rule_scale_sessions)
        scale_report_search(record_object(test, "figures"), figures);
    else if (rule == &rule_scale_detection && figures->detection.negotiated_ns)
        write_detection(record_object(test, "figures"), &figures->detection);
}
