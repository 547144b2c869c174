/* One program holds all the targets, and FUZZ_TARGET picks one. See run.sh. */
#ifndef EVPNPROBE_TESTS_FUZZ_FUZZ_H
#define EVPNPROBE_TESTS_FUZZ_FUZZ_H

#include <stdio.h>

#include "analysis/analysis.h"
#include "lab/lab.h"

struct fuzz_target {
    const char *name;
    void (*take)(const uint8_t *data, size_t size);
    /* Calls fuzz_add_seed. NULL if run.sh gathers the seeds. */
    void (*make_seeds)(void);
    bool is_text;
};

extern const struct fuzz_target frame_target, bgp_target, capture_target, profile_target,
    control_target, results_target;

/* Ends the program as a crash does, so that libFuzzer keeps the input. */
_Noreturn void fuzz_fail(const char *format, ...) PRINTF_LIKE(1, 2);
void fuzz_add_seed(const void *head, size_t head_size, const void *body, size_t body_size);
/* Output that nobody reads. */
FILE *fuzz_sink(void);
/* The path of a file in memory that holds these bytes until the next call. */
const char *fuzz_file(const uint8_t *data, size_t size);
/* A copy with nothing behind it, so that ASan sees a read past its end. The caller frees it. */
uint8_t *fuzz_exact_copy(const uint8_t *data, size_t size);

/* Finishes the analysis, and writes it as text and as JSON. */
void fuzz_report(struct analysis *analysis);

/* Shipped profiles that have every protocol between them. Any number will do. */
enum { FUZZ_LABS = 6 };
const char *fuzz_lab_path(unsigned number);
const struct profile *fuzz_lab_profile(unsigned number);
/* In simulation, at time 0. */
struct lab *fuzz_lab_open(unsigned number);
void fuzz_lab_run(struct lab *lab, int64_t length_ns);

/* Changes whole words and lines, which changes of bytes seldom hit. Returns the new size. */
size_t fuzz_mutate_text(uint8_t *data, size_t size, size_t capacity, unsigned seed);

#endif
