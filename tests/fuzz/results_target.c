/* The results that `report` compares: the input's two halves, parted by a form feed. */
#include "fuzz.h"
#include "report/comparison/comparison.h"
#include "report/json.h"

static void take(const uint8_t *data, size_t size)
{
    const uint8_t *middle = memchr(data, '\f', size);
    size_t first = middle ? (size_t)(middle - data) : size;
    size_t second = middle ? first + 1 : 0;
    struct comparison comparison = {0};
    struct error error;
    if (comparison_add(&comparison, fuzz_file(data, first), &error) &&
        comparison_add(&comparison, fuzz_file(data + second, size - second), &error)) {
        struct record record = {.out = fuzz_sink(), .json = json_document(), .all = size % 2};
        comparison_report(record, &comparison);
        record_end(record, fuzz_sink());
        comparison_html(fuzz_sink(), &comparison);
    }
    comparison_clear(&comparison);
}

const struct fuzz_target results_target = {"results", take, NULL, true};
