/* One run of `test`: a lab, the tests chosen, and their results. */
#ifndef EVPNPROBE_SUITES_CAMPAIGN_H
#define EVPNPROBE_SUITES_CAMPAIGN_H

#include "faults/fault.h"
#include "judge/findings.h"
#include "lab/recorder.h"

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
#ifdef RULES_AS_OBJECTS
    enum rule_id rule_number;
    const struct rule *rule;
#else
    enum rule_id rule;
    const struct rule *rule_object;
#endif
    const char *suite;
    enum verdict verdict;
    struct frame_set frames; /* holds the detail too */
    struct text session;     /* empty when all sessions were watched */
    unsigned attempts;
    int64_t duration_ns;
};

/* A session that never came Up. */
struct absence {
    struct text session;
    char *reason;
};

struct selection {
    const char *const *suites;
    const char *const *only;
};
#define PATTERNS(...) ((const char *const[]){__VA_ARGS__, NULL})

struct campaign_options {
    struct selection selection;
    bool simulated;
    bool each_entry; /* run an active test on every entry that suits it, not only the first */
    uint64_t seed;
    const struct fault *fault;
    const char *evidence; /* a pcapng file to write, or NULL */
    bool selected[RULE_COUNT];
    const volatile sig_atomic_t *interrupts;
    /* Both may be NULL. */
    void (*on_progress)(void *context, const char *activity);
    void (*on_result)(void *context, const struct result *result);
    void *context;
};

struct campaign {
    const struct profile *profile;
    struct campaign_options options;
    struct lab_options lab_options;
    struct lab *lab;
    struct recorder recorder;
    struct findings findings;
    struct p2mp_bench *p2mp; /* between that suite's `listen` and the end of its `run` */

    struct scale_figures *scale; /* NULL unless that suite has run */
    struct result *results;
    size_t result_count;
    struct absence *absences;
    size_t absence_count;
    size_t sessions_absent; /* may exceed the absences kept */
    struct frame_comment *comments;
    size_t comment_count;
    int64_t started_ns; /* since 1970 */
    int64_t duration_ns;
    int64_t worst_lateness_ns;
    uint64_t losses;
    unsigned mishaps_awaited;
    bool path_lossy; /* a packet has gone missing between us and the device, so chance can fail a
                        test */
};

struct suite {
    const char *name;
    /* The rule of the suite's nth test, or RULE_COUNT after the last. */
    enum rule_id (*test_at)(size_t index);
    void (*run)(struct campaign *campaign);
    /* Whether a profile has anything for it. If not, it runs only when asked for by name. */
    bool (*applies)(const struct profile *profile);
    /* Called before any suite runs, to see how the device starts. May be NULL. */
    void (*listen)(struct campaign *campaign);
    /* The text of a profile that stands in for the built-in lab. May be NULL. */
    const uint8_t *own_lab;
    size_t own_lab_size;
    bool has_built_in_labs; /* its `run` opens several in place of the built-in lab */
    bool only_by_name;      /* no pattern such as "*" is taken to ask for it */
};

/* Ends with NULL. */
extern const struct suite *const suites[];
const struct suite *suite_at(size_t index);
const struct rule *suite_rule_at(const struct suite *suite, size_t index);
extern const struct suite p2mp_suite;
extern const struct suite egress_suite;
extern const struct suite port_active_suite;

struct campaign *campaign_open(const struct profile *profile,
                               const struct campaign_options *options, struct error *error);
/* False if the evidence could not be written; the results hold all the same. */
bool campaign_run(struct campaign *campaign, struct error *error);
void campaign_close(struct campaign *campaign);
size_t campaign_count(const struct campaign *campaign, enum verdict verdict);
enum exit_status campaign_status(const struct campaign *campaign);

/* For suites. A failure of a SHOULD becomes a warning here. */
void campaign_record(struct campaign *campaign, const struct result *result);
/* NULL clears the line, for something else to be said on the terminal. */
void campaign_progress(const struct campaign *campaign, const char *activity);
void campaign_comment(void *campaign, uint64_t frame, enum rule_id rule, const char *detail);

/* Gives the result its verdict from what the observer saw. False if it saw no breach and the device
 * was not there, which is for the suite to explain. */
bool campaign_read_finding(const struct campaign *campaign, bool device_present,
                           struct result *result);
/* Takes over the reason. */
void campaign_note_absence(struct campaign *campaign, struct text session, char *reason);

#endif
