/* The folder of `test --out`. Until the reports are written, verdicts.jsonl has the results so far,
 * so that a killed run loses none. */
#ifndef EVPNPROBE_CLI_RESULT_FOLDER_H
#define EVPNPROBE_CLI_RESULT_FOLDER_H

#include "report/html/report.h"

struct result_folder {
    const char *path;
    FILE *so_far; /* may be NULL */
};

/* Makes the folder, and holds it until the process ends. Refuses one that another run holds. */
bool result_folder_claim(const char *path, struct error *error);
/* Removes an earlier run's reports, which would pass for this run's and cite the wrong frames. */
void result_folder_begin(struct result_folder *folder, const char *path);
/* Does nothing to a zeroed folder. */
void result_folder_add(const struct result_folder *folder, const struct result *result);
bool result_folder_finish(struct result_folder *folder, struct test_run *run, char **words,
                          struct error *error);

#endif
