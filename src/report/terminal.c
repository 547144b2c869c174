#include "report/terminal.h"

#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/duration.h"
#include "io/spool.h"
#include "report/printable.h"
#include "report/scale_report.h"

enum { FRAMES_SHOWN = 3, USUAL_WIDTH = 80 };

struct terminal terminal_open(FILE *out)
{
    const char *no_colour = getenv("NO_COLOR");
    const char *kind = getenv("TERM");
    bool capable = !kind || strcmp(kind, "dumb") != 0;
    return (struct terminal){
        .out = out,
        .last_session = {"?"},
        .colour = capable && isatty(spool_descriptor(out)) && !(no_colour && *no_colour),
        .shows_progress = capable && isatty(STDERR_FILENO),
    };
}

void terminal_progress(struct terminal *terminal, const char *activity)
{
    if (!terminal->shows_progress || (!activity && !terminal->progress_on_screen))
        return;
    /* A line that wraps could not be erased. */
    struct winsize size = {0};
    int width =
        ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : USUAL_WIDTH;
    const char *shown = activity ? activity : "";
    size_t used = 0;
    for (int column = 1; column < width && printable_size(shown + used); column++)
        used += printable_size(shown + used);
    fprintf(stderr, "\r\033[K%.*s", (int)used, shown);
    fflush(stderr);
    terminal->progress_on_screen = activity != NULL;
}

struct text clause_text(const struct rule *rule)
{
    return text_format("%s \xc2\xa7%s (%s)", rule->spec, rule->section,
                       rule_level_name(rule->level));
}

struct text frames_text(const struct frame_set *frames)
{
    struct text text = text_format("frame%s", plural(frames->count));
    size_t shown = min_size(frames->count, FRAMES_SHOWN);
    for (size_t i = 0; i < shown; i++) {
        const char *joint = i + 1 == frames->count ? " and" : ",";
        text_append(text.s, sizeof text.s, "%s %llu", i ? joint : "",
                    (unsigned long long)frames->first[i]);
    }
    if (frames->count > shown)
        text_append(text.s, sizeof text.s, " and %llu more",
                    (unsigned long long)(frames->count - shown));
    return text;
}

void terminal_label(const struct terminal *terminal, enum verdict verdict)
{
    static const struct {
        const char *word;
        const char *colour;
    } labels[] = {
        {"SKIP", "2"}, {"PASS", "32"}, {"INCONCLUSIVE", "35"}, {"WARN", "33"}, {"FAIL", "1;31"}};
    if (terminal->colour)
        fprintf(terminal->out, "\033[%sm%s\033[0m  ", labels[verdict].colour, labels[verdict].word);
    else
        fprintf(terminal->out, "%s  ", labels[verdict].word);
}

static void print_problem(struct terminal *terminal, const struct result *result)
{
    const struct rule *rule = result->rule;
    terminal_label(terminal, result->verdict);
    fprintf(terminal->out, "%s   %s\n", rule->id, clause_text(rule).s);
    /* A session that is not Up would give a hundred tests the same paragraph. */
    bool repeated = result->verdict == VERDICT_INCONCLUSIVE &&
                    strcmp(terminal->last_detail, result->frames.detail) == 0;
    memcpy(terminal->last_detail, result->frames.detail, DETAIL_SIZE);
    if (repeated)
        return;
    print_between(terminal->out, "      ", result->frames.detail, "\n");
    if (result->frames.count && terminal->evidence)
        print_between(terminal->out,
                      text_format("      %.100s in ", frames_text(&result->frames).s).s,
                      terminal->evidence, "\n");
}

void terminal_result(struct terminal *terminal, const struct result *result)
{
    terminal_progress(terminal, NULL);
    if (result->verdict != VERDICT_SKIP &&
        strcmp(terminal->last_session.s, result->session.s) != 0) {
        terminal->last_session = result->session;
        print_between(terminal->out, "On ", *result->session.s ? result->session.s : "all sessions",
                      ":\n");
    }
    if (result->verdict > VERDICT_PASS) {
        print_problem(terminal, result);
    } else {
        terminal_label(terminal, result->verdict);
        print_between(terminal->out, text_format("%-36s ", result->rule->id).s,
                      result->frames.detail, "\n");
    }
    fflush(terminal->out);
}

void terminal_summary(struct terminal *terminal, const struct test_run *run)
{
    FILE *out = terminal->out;
    terminal_progress(terminal, NULL);
    scale_print_steps(out, run->scale);
    size_t failed = test_run_count(run, VERDICT_FAIL);
    size_t warned = test_run_count(run, VERDICT_WARN);
    if (failed + warned)
        fputs("\nWhat the device gets wrong:\n", out);
    for (int verdict = VERDICT_FAIL; verdict >= VERDICT_WARN; verdict--)
        for (size_t i = 0; i < run->result_count; i++)
            if (run->results[i].verdict == (enum verdict)verdict)
                print_problem(terminal, &run->results[i]);
    if (run->sessions_absent)
        fprintf(out, "\n%zu session%s did not come Up:\n", run->sessions_absent,
                plural(run->sessions_absent));
    for (size_t i = 0; i < run->absence_count; i++) {
        print_between(out, "  ", run->absences[i].session.s, "\n");
        print_between(out, "      ", run->absences[i].reason, "\n");
    }

    fprintf(out,
            "\n%zu test%s: %zu pass, %zu fail, %zu warn, %zu inconclusive, %zu skip, in %s%s\n",
            run->result_count, plural(run->result_count), test_run_count(run, VERDICT_PASS), failed,
            warned, test_run_count(run, VERDICT_INCONCLUSIVE), test_run_count(run, VERDICT_SKIP),
            duration_text(run->duration_ns).s,
            run->options.simulated ? " of simulated time against the reference PE" : "");
    if (failed + warned && !terminal->evidence)
        fputs("Add --out DIR to keep the frames as evidence.\n", out);
}
