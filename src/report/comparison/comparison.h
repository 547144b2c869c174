/* The results of several runs of `test`, side by side. */
#ifndef EVPNPROBE_REPORT_COMPARISON_COMPARISON_H
#define EVPNPROBE_REPORT_COMPARISON_COMPARISON_H

#include "report/record.h"
#include "suites/runner.h"

enum { MOST_RUNS = 16 };

enum change { CHANGE_NONE, CHANGE_WORSE, CHANGE_BETTER, CHANGE_DIFFERENT, CHANGE_COUNT };

struct compared_run {
    const char *name;
    json_t *results;
};

struct compared_result {
    const json_t *test; /* NULL if the run lacks it; of several, the one with the worst verdict */
    enum verdict verdict;
    enum change change; /* from the run before */
};

struct compared_test {
    const json_t *rule; /* the latest result, for its id and clause */
    struct compared_result results[MOST_RUNS];
    enum change change; /* from the first run to the last; "different" if only others differ */
};

/* Zeroed, it is empty. */
struct comparison {
    struct compared_run runs[MOST_RUNS];
    size_t run_count;
    struct compared_test *tests;
    size_t test_count;
    json_t *index; /* from a test's id to its position */
};

/* The path is that of a results.json, or of its folder, and must outlive the comparison. */
bool comparison_add(struct comparison *comparison, const char *path, struct error *error);
void comparison_clear(struct comparison *comparison);
size_t comparison_count(const struct comparison *comparison, enum change change);

/* Unless the record asks for all, the text leaves out the tests that did not change. */
void comparison_report(struct record record, const struct comparison *comparison);
void comparison_html(FILE *out, const struct comparison *comparison);

#endif
