#include "report/junit.h"

#include "base/duration.h"
#include "report/printable.h"
#include "report/terminal.h"

static void write_case(const struct result *result, FILE *out)
{
    static const char *const elements[VERDICT_COUNT] = {
        [VERDICT_SKIP] = "skipped", [VERDICT_INCONCLUSIVE] = "error", [VERDICT_FAIL] = "failure"};
    const struct rule *rule = result->rule;
    fprintf(out, "    <testcase classname=\"%s\" name=\"%s\" time=\"%.3f\">\n", result->suite,
            rule->id, (double)result->duration_ns / (double)SECOND);
    if (elements[result->verdict]) {
        fprintf(out, "      <%s message=\"", elements[result->verdict]);
        print_markup(out, result->frames.detail);
        fputs("\"/>\n", out);
    }
    fprintf(out, "      <system-out>%s: %s: ", verdict_name(result->verdict), clause_text(rule).s);
    print_markup(out, result->frames.detail);
    if (*result->session.s)
        print_markup(out, text_format("; on %.120s", result->session.s).s);
    if (result->frames.count)
        fprintf(out, "; %s", frames_text(&result->frames).s);
    fputs("</system-out>\n    </testcase>\n", out);
}

static void write_suite(const struct test_run *run, const char *name, FILE *out)
{
    size_t count[VERDICT_COUNT] = {0};
    size_t total = 0;
    int64_t duration_ns = 0;
    const struct result *end = run->results + run->result_count;
    for (const struct result *result = run->results; result < end; result++) {
        if (result->suite == name) {
            count[result->verdict]++;
            total++;
            duration_ns += result->duration_ns;
        }
    }
    if (total == 0)
        return;
    fprintf(out,
            "  <testsuite name=\"%s\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\" "
            "skipped=\"%zu\" time=\"%.3f\">\n",
            name, total, count[VERDICT_FAIL], count[VERDICT_INCONCLUSIVE], count[VERDICT_SKIP],
            (double)duration_ns / (double)SECOND);
    for (const struct result *result = run->results; result < end; result++)
        if (result->suite == name)
            write_case(result, out);
    fputs("  </testsuite>\n", out);
}

void junit_write(const struct test_run *run, FILE *out)
{
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"evpnprobe\">\n", out);
    for (size_t i = 0; suites[i]; i++)
        write_suite(run, suites[i]->name, out);
    fputs("</testsuites>\n", out);
}
