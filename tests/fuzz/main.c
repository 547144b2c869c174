/* libFuzzer's entry points, and what the targets share. */
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "fuzz.h"
#include "report/analysis/analysis_report.h"
#include "report/json.h"

int LLVMFuzzerInitialize(const int *count, char ***words);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t capacity);

static const struct fuzz_target *target;

void fuzz_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    abort();
}

void fuzz_add_seed(const void *head, size_t head_size, const void *body, size_t body_size)
{
    static unsigned count;
    char *path = format_string("%s/%05u", getenv("FUZZ_SEEDS"), count++);
    FILE *file = fopen(path, "we");
    if (!file || fwrite(head, 1, head_size, file) != head_size ||
        fwrite(body, 1, body_size, file) != body_size || fclose(file) != 0)
        fuzz_fail("cannot write %s: %s", path, strerror(errno));
    free(path);
}

FILE *fuzz_sink(void)
{
    static FILE *sink;
    if (!sink)
        sink = fopen("/dev/null", "we");
    return sink;
}

const char *fuzz_file(const uint8_t *data, size_t size)
{
    static int fd = -1;
    static struct text path;
    if (fd < 0) {
        fd = memfd_create("input", MFD_CLOEXEC);
        path = text_format("/proc/self/fd/%d", fd);
    }
    if (pwrite(fd, data, size, 0) != (ssize_t)size || ftruncate(fd, (off_t)size) != 0)
        fuzz_fail("cannot keep the input in memory: %s", strerror(errno));
    return path.s;
}

uint8_t *fuzz_exact_copy(const uint8_t *data, size_t size)
{
    return memcpy(allocate(size, 1), data, size);
}

void fuzz_report(struct analysis *analysis)
{
    analysis_finish(analysis);
    struct record record = {
        .out = fuzz_sink(), .json = json_document(), .all = analysis->frames % 2};
    analysis_report(record, analysis, "input", NULL);
    record_end(record, fuzz_sink());
}

int LLVMFuzzerInitialize(UNUSED const int *count, UNUSED char ***words)
{
    static const struct fuzz_target *const targets[] = {&frame_target,   &bgp_target,
                                                        &capture_target, &profile_target,
                                                        &control_target, &results_target};
    const char *name = getenv("FUZZ_TARGET");
    for (size_t i = 0; name && i < COUNT_OF(targets); i++)
        if (strcmp(targets[i]->name, name) == 0)
            target = targets[i];
    if (!target)
        fuzz_fail("FUZZ_TARGET names no target; see tests/fuzz/run.sh");
    json_object_seed(1);
    if (!getenv("FUZZ_SEEDS"))
        return 0;
    if (target->make_seeds)
        target->make_seeds();
    exit(0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    target->take(data, size);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed)
{
    enum { ONE_IN = 5 };
    return target->is_text && size && seed % ONE_IN ? fuzz_mutate_text(data, size, capacity, seed)
                                                    : LLVMFuzzerMutate(data, size, capacity);
}
