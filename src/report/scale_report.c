#include "report/scale_report.h"

#include "base/duration.h"

static const struct {
    const char *name;
    const char *words;
} limits[] = {
    [LIMIT_NONE] = {"none", "all held"},
    [LIMIT_NOT_UP] = {"not-up", "the others never came Up"},
    [LIMIT_DROPPED] = {"dropped", "the device dropped sessions"},
    [LIMIT_SLOWED] = {"slowed", "the device asked for slower timers"},
    [LIMIT_TESTER] = {"tester", "the tester was late or lost frames"},
    [LIMIT_INTERRUPTED] = {"interrupted", "interrupted"},
};

static json_t *json_us(int64_t time_ns, bool known)
{
    return known ? json_integer(time_ns / MICROSECOND) : json_null();
}

static json_t *json_search(const struct scale_figures *figures)
{
    json_t *steps = json_array();
    for (const struct scale_step *step = figures->steps;
         step < figures->steps + figures->step_count; step++)
        json_array_append_new(
            steps, json_pack("{s:I, s:I, s:I, s:s, s:i, s:o}", "offered", (json_int_t)step->offered,
                             "held", (json_int_t)step->held, "not_up", (json_int_t)step->not_up,
                             "limit", limits[step->limit].name, "attempts", (int)step->attempts,
                             "longest_gap_us", json_us(step->longest_gap_ns, step->held)));
    return json_pack("{s:I, s:s, s:I, s:o, s:I, s:i, s:o}", "held", (json_int_t)figures->held,
                     "limit", limits[figures->limit].name, "ceiling", (json_int_t)figures->ceiling,
                     "interval_us", json_us(figures->interval_ns, true), "hold_ms",
                     (json_int_t)(figures->hold_ns / MILLISECOND), "resolution_percent",
                     (int)figures->resolution_percent, "steps", steps);
}

static json_t *json_detection(const struct scale_detection *figures)
{
    const struct spread *spread = &figures->spread;
    bool seen = figures->samples;
    return json_pack("{s:I, s:I, s:I, s:I, s:I, s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "sessions",
                     (json_int_t)figures->sessions, "samples", (json_int_t)figures->samples,
                     "early", (json_int_t)figures->early, "late", (json_int_t)figures->late,
                     "undetected", (json_int_t)figures->undetected, "negotiated_us",
                     json_us(figures->negotiated_ns, true), "tolerance_us",
                     json_us(figures->tolerance_ns, true), "round_trip_us",
                     json_us(figures->round_trip_ns, true), "min_us", json_us(spread->min_ns, seen),
                     "median_us", json_us(spread->median_ns, seen), "p99_us",
                     json_us(spread->p99_ns, seen), "max_us", json_us(spread->max_ns, seen));
}

void scale_add_json(json_t *test, const struct rule *rule, const struct scale_figures *figures)
{
    if (figures && rule == &rule_scale_sessions)
        json_object_set_new(test, "figures", json_search(figures));
    else if (figures && rule == &rule_scale_detection && figures->detection.negotiated_ns)
        json_object_set_new(test, "figures", json_detection(&figures->detection));
}

void scale_print_steps(FILE *out, const struct scale_figures *figures)
{
    if (!figures)
        return;
    fprintf(out, "\nThe search, with a hold of %s and a resolution of %u%%:\n",
            duration_text(figures->hold_ns).s, figures->resolution_percent);
    fputs("  Offered     Held  Attempts  Longest gap\n", out);
    for (const struct scale_step *step = figures->steps;
         step < figures->steps + figures->step_count; step++)
        fprintf(out, "  %7zu  %7s  %8u  %11s  %s\n", step->offered,
                step->limit <= LIMIT_NOT_UP ? text_format("%zu", step->held).s : "-",
                step->attempts, step->held ? duration_text(step->longest_gap_ns).s : "-",
                limits[step->limit].words);
}
