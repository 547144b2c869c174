/* A comparison on the terminal, in JSON and as a page. */
#include "report/comparison/comparison.h"
#include "report/html/page.h"
#include "report/terminal.h"

enum { VERDICT_WIDTH = 14 };

static const char *const change_names[] = {"same", "worse", "better", "different"};
static const enum change worst_first[] = {CHANGE_WORSE, CHANGE_BETTER, CHANGE_DIFFERENT,
                                          CHANGE_NONE};

static struct text letter_of(size_t run)
{
    return text_format("%c", (char)('A' + run));
}

static struct text tally_text(const struct comparison *comparison, size_t run)
{
    struct text text = {""};
    for (int verdict = VERDICT_FAIL; verdict >= VERDICT_SKIP; verdict--) {
        size_t count = 0;
        for (size_t i = 0; i < comparison->test_count; i++) {
            const struct compared_result *result = &comparison->tests[i].results[run];
            count += result->test && result->verdict == (enum verdict)verdict;
        }
        if (count)
            text_append(text.s, sizeof text.s, "%s%zu %s", *text.s ? ", " : "", count,
                        verdict_name((enum verdict)verdict));
    }
    return *text.s ? text : text_format("no tests");
}

static struct text device_text(const struct compared_run *run)
{
    const char *fault = json_text_at(run->results, "fault");
    const char *variant = json_text_at(run->results, "variant");
    const char *name = json_text_at(run->results, "dut");
    if (json_is_true(json_object_get(run->results, "simulated")))
        return text_format("simulated reference PE%s%s%s", *fault || *variant ? " with " : "",
                           fault, variant);
    return text_format("%s", *name ? name : "unnamed device");
}

/* Reasons other than the device for which verdicts could differ. */
static struct text caution_text(const struct comparison *comparison)
{
    bool versions = false;
    bool codepoints = false;
    const json_t *first = comparison->runs[0].results;
    for (size_t i = 1; i < comparison->run_count; i++) {
        const json_t *other = comparison->runs[i].results;
        versions |= strcmp(json_text_at(first, "evpnprobe"), json_text_at(other, "evpnprobe")) != 0;
        const json_t *ours = json_object_get(first, "code_points");
        codepoints |= ours && !json_equal(ours, json_object_get(other, "code_points"));
    }
    if (!versions && !codepoints)
        return (struct text){""};
    return text_format("The runs differ in %s%s%s.", versions ? "the version of evpnprobe" : "",
                       versions && codepoints ? " and in " : "",
                       codepoints ? "their code points" : "");
}

/* The detail of a test with figures is worth comparing, whatever its verdict. */
static bool has_figures(const struct compared_test *test, size_t run_count)
{
    for (size_t run = 0; run < run_count; run++)
        if (json_object_get(test->results[run].test, "figures"))
            return true;
    return false;
}

static void write_run(struct record record, const char *sentence,
                      const struct comparison *comparison, size_t index)
{
    const struct compared_run *run = &comparison->runs[index];
    const json_t *results = run->results;
    RECORD(record, sentence, fact_copy("evpnprobe", results), fact_copy("dut", results),
           fact_copy("profile", results), fact_copy("simulated", results),
           fact_copy("fault", results), fact_copy("variant", results), fact_copy("seed", results),
           fact_copy("started", results), fact_text("file", run->name),
           fact_text("_letter", letter_of(index).s), fact_text("_device", device_text(run).s),
           fact_text("_tally", tally_text(comparison, index).s));
}

static void write_test(struct record record, const char *sentence, const struct compared_test *test)
{
    const json_t *rule = test->rule;
    RECORD(record, sentence, fact_copy("id", rule), fact_copy("suite", rule),
           fact_copy("spec", rule), fact_copy("section", rule), fact_copy("level", rule),
           fact_text("change", change_names[test->change]),
           fact_text("_requirement", json_text_at(rule, "requirement")));
}

static void write_result(struct record record, const char *sentence,
                         const struct compared_test *test, size_t run)
{
    const struct compared_result *result = &test->results[run];
    RECORD(record, sentence, fact_copy("verdict", result->test), fact_copy("detail", result->test),
           fact_copy("figures", result->test), fact_text("_letter", letter_of(run).s),
           fact_if(result->change, fact_text("_change", change_names[result->change])),
           fact_flag("_explained",
                     result->verdict > VERDICT_PASS || json_object_get(result->test, "figures")));
}

static void write_row(struct record record, const struct compared_test *test, size_t run_count)
{
    write_test(record, "{id:-39} ", test);
    for (const struct compared_result *result = test->results; result < test->results + run_count;
         result++) {
        size_t width = strlen(result->test ? verdict_name(result->verdict) : "-") + 2;
        record_say(record, "%s%*s",
                   result->test ? terminal_verdict(result->verdict, record.colour).s : "-  ",
                   VERDICT_WIDTH - (int)width, "");
    }
    record_say(record, "%s\n", change_names[test->change]);
    struct record_list results = record_list(record, "results", NO_LIMIT);
    for (size_t run = 0; run < run_count; run++) {
        bool explained = (test->change && test->results[run].verdict > VERDICT_PASS) ||
                         has_figures(test, run_count);
        if (test->results[run].test)
            write_result(record_item_shown_if(&results, explained), "      {_letter}: {detail}\n",
                         test, run);
        else
            RECORD(record_value(&results), "", fact_text("result", NULL));
    }
}

static bool has_row(const struct compared_test *test, size_t run_count)
{
    return test->change || has_figures(test, run_count);
}

/* The text has the worst changes first. */
static void print_table(struct record text, const struct comparison *comparison)
{
    const struct compared_test *tests = comparison->tests;
    bool any = text.all;
    for (size_t t = 0; t < comparison->test_count; t++)
        any |= has_row(&tests[t], comparison->run_count);
    if (!any)
        return;
    record_say(text, "\n%-40s", "Test");
    for (size_t run = 0; run < comparison->run_count; run++)
        record_say(text, "%-*s", VERDICT_WIDTH, letter_of(run).s);
    record_say(text, "Change\n");
    for (size_t i = 0; i < COUNT_OF(worst_first); i++)
        for (size_t t = 0; t < comparison->test_count; t++)
            if (tests[t].change == worst_first[i] &&
                (text.all || has_row(&tests[t], comparison->run_count)))
                write_row(text, &tests[t], comparison->run_count);
}

void comparison_report(struct record record, const struct comparison *comparison)
{
    record.escape = printable_text;
    struct record_list runs = record_list(record, "runs", NO_LIMIT);
    for (size_t run = 0; run < comparison->run_count; run++)
        write_run(record_item(&runs), "{_letter}  {file}: {_device}; {_tally}\n", comparison, run);
    RECORD(record, "[{_caution}\n]", fact_text("_caution", caution_text(comparison).s));
    struct record summary = record_object(record, "summary");
    struct record_list tests = record_list(record_json_only(record), "comparison", NO_LIMIT);
    for (size_t i = 0; i < comparison->test_count; i++)
        write_row(record_item(&tests), &comparison->tests[i], comparison->run_count);
    print_table(record_text_only(record), comparison);
    RECORD(summary, "\n{_tests} test{s}", fact_count("_tests", comparison->test_count));
    for (size_t i = 0; i < COUNT_OF(worst_first); i++)
        record_counter(summary, i ? ", {count} {name}" : ": {count} {name}",
                       change_names[worst_first[i]], comparison_count(comparison, worst_first[i]));
    record_say(record, "\n");
}

static void write_group(struct record html, const struct comparison *comparison, enum change change)
{
    static const char *const titles[] = {
        "The same in every run", "Worse in the last run than in the first",
        "Better in the last run than in the first", "Different in other ways"};
    if (comparison_count(comparison, change) == 0)
        return;
    record_say(html, "<h2>%s</h2><section class='card'><table class='comparison'><tr><th>Test</th>",
               titles[change]);
    for (size_t run = 0; run < comparison->run_count; run++)
        write_run(html, "<th><b>{_letter}</b> {file}</th>", comparison, run);
    record_say(html, "</tr>\n");
    for (size_t i = 0; i < comparison->test_count; i++) {
        const struct compared_test *test = &comparison->tests[i];
        if (test->change != change)
            continue;
        write_test(html,
                   "<tr><td title='{_requirement}'><code>{id}</code><br/><span class='soft'>{spec} "
                   "\xc2\xa7{section} ({level})</span></td>",
                   test);
        for (size_t run = 0; run < comparison->run_count; run++)
            write_result(html,
                         "<td class='[moved {_change}| same]'>"
                         "[" BADGE "|<span class='soft'>not run</span>]"
                         "[ <b>{_change}</b>][{_explained}<br/>{detail}]</td>",
                         test, run);
        record_say(html, "</tr>\n");
    }
    record_say(html, "</table></section>\n");
}

void comparison_html(FILE *out, const struct comparison *comparison)
{
    struct record html = record_of_markup(out);
    page_begin(out, text_format("evpnprobe comparison of %zu runs", comparison->run_count).s);
    HTML(out,
         "<p class='soft'>A shaded result differs from the one to its left. {caution}</p>"
         "<div class='tiles'>",
         fact_text("caution", caution_text(comparison).s));
    for (size_t i = 0; i < COUNT_OF(worst_first); i++)
        page_tile(out, comparison_count(comparison, worst_first[i]), change_names[worst_first[i]]);
    fputs("</div>\n<section class='card'><table><tr><th>Run</th><th>Device</th><th>Profile</th>"
          "<th>Started</th><th>Version</th><th>Verdicts</th></tr>\n",
          out);
    for (size_t run = 0; run < comparison->run_count; run++)
        write_run(html,
                  "<tr><td><b>{_letter}</b> {file}</td><td>{_device}</td><td>{profile}</td>"
                  "<td>{started}</td><td>{evpnprobe}</td><td>{_tally}</td></tr>\n",
                  comparison, run);
    fputs("</table></section>\n", out);
    for (size_t i = 0; i < COUNT_OF(worst_first); i++)
        write_group(html, comparison, worst_first[i]);
    page_end(out);
}
