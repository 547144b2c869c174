/* One run of `test`: a lab, the tests selected, and their results. */
#ifndef EVPNPROBE_SUITES_RUNNER_H
#define EVPNPROBE_SUITES_RUNNER_H

#include "judge/findings.h"
#include "lab/recorder.h"
#include "suites/selection.h"

/* From best to worst. */
enum verdict {
    VERDICT_SKIP,
    VERDICT_PASS,
    VERDICT_INCONCLUSIVE,
    VERDICT_WARN,
    VERDICT_FAIL,
    VERDICT_COUNT
};

const char *verdict_name(enum verdict verdict);

struct result {
    const struct rule *rule;
    const char *suite;
    enum verdict verdict;
    struct frame_set frames; /* holds the detail too */
    struct text session;     /* empty when all sessions were watched */
    unsigned attempts;
    int64_t duration_ns;
    struct text evidence; /* its own capture, within the folder of results; or empty */
};

/* A session that never came Up. */
struct absence {
    struct text session;
    char *reason;
};

/* Why the run as a whole cannot be relied on, or needs the user. Any alert makes the status 3. */
struct alert {
    const char *kind;  /* for scripts */
    const char *title; /* for people */
    char *message;
};

struct test_run_options {
    struct selection selection; /* read only while the run is opened */
    bool simulated;
    bool each_entry; /* run an active test on every entry that suits it, not only the first */
    uint64_t seed;
    const struct fault *fault;
    const char *evidence; /* a pcapng file to write, or NULL */
    const volatile sig_atomic_t *interrupts;
    /* Both may be NULL. */
    void (*on_progress)(void *context, const char *activity);
    void (*on_result)(void *context, const struct result *result);
    void *context;
};

struct test_run {
    const struct profile *profile;
    struct test_run_options options;
    struct rule_table selected; /* of bool */
    struct lab_options lab_options;
    struct lab *lab;
    struct recorder recorder;
    struct findings findings;

    struct scale_figures *scale; /* NULL unless that suite has run */
    struct result *results;
    size_t result_count;
    struct absence *absences;
    size_t absence_count;
    size_t sessions_absent; /* may exceed the absences kept */
    char *loop; /* "there is a loop: ...", once our own frames have come back for the device's */
    struct alert *alerts;
    size_t alert_count;
    bool has_changed[HOOK_COUNT]; /* the hook has changed the device, and not yet restored it */
    struct leftover *leftovers;
    size_t leftover_count;
    int64_t started_ns; /* since 1970 */
    int64_t duration_ns;
    int64_t worst_lateness_ns;
    uint64_t losses;
    unsigned mishaps_awaited;
    bool path_lossy; /* a packet was lost between us and the device, so chance can fail a test */
};

/* How many tests a run with these options would have. */
size_t test_run_size(const struct profile *profile, const struct test_run_options *options);
struct test_run *test_run_open(const struct profile *profile,
                               const struct test_run_options *options, struct error *error);
/* False if the evidence could not be written; the results hold all the same. */
bool test_run_execute(struct test_run *run, struct error *error);
void test_run_close(struct test_run *run);
size_t test_run_count(const struct test_run *run, enum verdict verdict);
enum exit_status test_run_status(const struct test_run *run);

/* For suites */

bool test_run_has(const struct test_run *run, const struct rule *rule);
/* NULL clears the line, for something else to be said on the terminal. */
void test_run_progress(const struct test_run *run, const char *activity);
/* Puts a breach into the evidence, as a comment on that frame. */
void test_run_comment(void *run, uint64_t frame, const struct rule *rule, const char *detail);
/* The run's loop, or NULL. One that was seen stays, since it may have decided any test. */
const char *test_run_loop(struct test_run *run);
/* Takes over the reason. */
void test_run_note_absence(struct test_run *run, struct text session, char *reason);
/* The loop's time when the run began. */
int64_t test_run_start_time(const struct test_run *run);
/* A BGP session of the lab that is not Established, or NULL. */
const struct bgp_neighbor *test_run_bgp_down(const struct test_run *run);

#endif
