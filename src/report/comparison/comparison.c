#include "report/comparison/comparison.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/memory.h"

static enum verdict verdict_of(const json_t *test)
{
    int verdict = 0;
    while (verdict < VERDICT_COUNT &&
           strcmp(verdict_name((enum verdict)verdict), json_text_at(test, "verdict")) != 0)
        verdict++;
    return (enum verdict)verdict;
}

static bool check_results(const json_t *results, const char *path, struct error *error)
{
    const json_t *tests = json_object_get(results, "tests");
    json_int_t format = json_integer_value(json_object_get(results, "format"));
    if (format > RESULTS_FORMAT)
        return bad_input(error, "%s has format %lld, which needs a newer evpnprobe", path, format);
    if (format < 1 || !json_is_array(tests))
        return bad_input(error, "%s %s; give a results.json of 'evpnprobe test --out'", path,
                         json_object_get(results, "findings")
                             ? "is from 'evpnprobe analyze', which runs no tests"
                             : "holds no test results");
    for (size_t i = 0; i < json_array_size(tests); i++) {
        const json_t *test = json_array_get(tests, i);
        if (!*json_text_at(test, "id"))
            return bad_input(error, "%s: tests[%zu] has no id", path, i);
        if (verdict_of(test) == VERDICT_COUNT)
            return bad_input(error, "%s: tests[%zu]: expected a verdict, got %s", path, i,
                             text_quoted(json_text_at(test, "verdict")).s);
    }
    return true;
}

static json_t *load_results(const char *path, struct error *error)
{
    FILE *file = fopen(path, "re");
    if (!file) {
        bad_input(error, "cannot read %s: %s", path, strerror(errno));
        return NULL;
    }
    json_error_t cause;
    json_t *results = json_loadf(file, JSON_DECODE_ANY, &cause);
    fclose(file);
    if (!results)
        bad_input(error, "%s:%d: not JSON (%s); give a results.json of 'evpnprobe test --out'",
                  path, cause.line, cause.text);
    else if (check_results(results, path, error))
        return results;
    json_decref(results);
    return NULL;
}

static struct compared_test *row_for(struct comparison *comparison, const char *id)
{
    const json_t *position = json_object_get(comparison->index, id);
    if (position)
        return &comparison->tests[json_integer_value(position)];
    json_object_set_new(comparison->index, id, json_integer((json_int_t)comparison->test_count));
    comparison->tests =
        grow_array(comparison->tests, comparison->test_count, sizeof *comparison->tests);
    return &comparison->tests[comparison->test_count++];
}

static bool is_judged(const struct compared_result *result)
{
    return result->test && result->verdict != VERDICT_SKIP &&
           result->verdict != VERDICT_INCONCLUSIVE;
}

/* A test that one of the runs did not judge is neither better nor worse. */
static enum change change_between(const struct compared_result *before,
                                  const struct compared_result *after)
{
    if (!before->test == !after->test && before->verdict == after->verdict)
        return CHANGE_NONE;
    if (!is_judged(before) || !is_judged(after))
        return CHANGE_DIFFERENT;
    return after->verdict > before->verdict ? CHANGE_WORSE : CHANGE_BETTER;
}

static void mark_changes(struct compared_test *test, size_t run_count)
{
    test->change = change_between(&test->results[0], &test->results[run_count - 1]);
    for (size_t i = 1; i < run_count; i++) {
        test->results[i].change = change_between(&test->results[i - 1], &test->results[i]);
        if (test->results[i].change && !test->change)
            test->change = CHANGE_DIFFERENT;
    }
}

bool comparison_add(struct comparison *comparison, const char *path, struct error *error)
{
    if (comparison->run_count == MOST_RUNS)
        return bad_input(error, "at most %d results can be set side by side", MOST_RUNS);
    struct stat status;
    bool is_folder = stat(path, &status) == 0 && S_ISDIR(status.st_mode);
    char *file = format_string("%s%s", path, is_folder ? "/results.json" : "");
    json_t *results = load_results(file, error);
    free(file);
    if (!results)
        return false;
    if (!comparison->index)
        comparison->index = json_object();
    size_t run = comparison->run_count++;
    comparison->runs[run] = (struct compared_run){path, results};
    const json_t *tests = json_object_get(results, "tests");
    for (size_t i = 0; i < json_array_size(tests); i++) {
        const json_t *test = json_array_get(tests, i);
        struct compared_test *row = row_for(comparison, json_text_at(test, "id"));
        row->rule = test;
        if (!row->results[run].test || verdict_of(test) > row->results[run].verdict)
            row->results[run] = (struct compared_result){test, verdict_of(test), CHANGE_NONE};
    }
    for (size_t i = 0; i < comparison->test_count; i++)
        mark_changes(&comparison->tests[i], comparison->run_count);
    return true;
}

size_t comparison_count(const struct comparison *comparison, enum change change)
{
    size_t count = 0;
    for (size_t i = 0; i < comparison->test_count; i++)
        count += comparison->tests[i].change == change;
    return count;
}

void comparison_clear(struct comparison *comparison)
{
    for (size_t i = 0; i < comparison->run_count; i++)
        json_decref(comparison->runs[i].results);
    json_decref(comparison->index);
    free(comparison->tests);
}
