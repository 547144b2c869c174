#include "report/test/junit.h"

#include "report/test/test_report.h"
#include "suites/suite.h"

static void write_case(struct record xml, const struct result *result)
{
    static const char *const outcomes[VERDICT_COUNT] = {
        [VERDICT_SKIP] = "      <skipped message=\"{detail}\"/>\n",
        [VERDICT_INCONCLUSIVE] = "      <error message=\"{detail}\"/>\n",
        [VERDICT_FAIL] = "      <failure message=\"{detail}\"/>\n"};
    test_report_result(
        xml, "    <testcase classname=\"{suite}\" name=\"{id}\" time=\"{duration_ms:.3}\">\n",
        result);
    if (outcomes[result->verdict])
        test_report_result(xml, outcomes[result->verdict], result);
    test_report_result(xml,
                       "      <system-out>{verdict}: {_clause}: {detail}[; on {session:.120}]"
                       "[; {frames}][; see {evidence}]</system-out>\n    </testcase>\n",
                       result);
}

static void write_suite(struct record xml, const struct test_run *run, const char *name)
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
    record_say(xml,
               "  <testsuite name=\"%s\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\" "
               "skipped=\"%zu\" time=\"%.3f\">\n",
               name, total, count[VERDICT_FAIL], count[VERDICT_INCONCLUSIVE], count[VERDICT_SKIP],
               (double)duration_ns / (double)SECOND);
    for (const struct result *result = run->results; result < end; result++)
        if (result->suite == name)
            write_case(xml, result);
    record_say(xml, "  </testsuite>\n");
}

/* A pipeline shows only test cases, so each alert becomes one. */
static void write_alerts(struct record xml, const struct test_run *run)
{
    if (!run->alert_count)
        return;
    record_say(xml,
               "  <testsuite name=\"alerts\" tests=\"%zu\" failures=\"0\" errors=\"%zu\" "
               "skipped=\"0\" time=\"0.000\">\n",
               run->alert_count, run->alert_count);
    for (size_t i = 0; i < run->alert_count; i++)
        test_report_alert(xml,
                          "    <testcase classname=\"alerts\" name=\"{kind}\" time=\"0.000\">\n"
                          "      <error message=\"{message}\"/>\n    </testcase>\n",
                          &run->alerts[i]);
    record_say(xml, "  </testsuite>\n");
}

void junit_write(const struct test_run *run, FILE *out)
{
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"evpnprobe\">\n", out);
    for (size_t i = 0; suite_at(i); i++)
        write_suite(record_of_markup(out), run, suite_at(i)->name);
    write_alerts(record_of_markup(out), run);
    fputs("</testsuites>\n", out);
}
