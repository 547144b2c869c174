/* Small helpers that every layer uses. */
#ifndef EVPNPROBE_BASE_UTIL_H
#define EVPNPROBE_BASE_UTIL_H

#include <stddef.h>
#include <stdint.h>

#define UNUSED __attribute__((unused))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(format_index, first_argument)                                                  \
    __attribute__((format(printf, format_index, first_argument)))

#define SWAP(a, b)                                                                                 \
    do {                                                                                           \
        __typeof__(a) swapped = (a);                                                               \
        (a) = (b);                                                                                 \
        (b) = swapped;                                                                             \
    } while (0)

/* Takes the item, if it is there, out of a list that is linked by `next`. */
#define LIST_UNLINK(first, item)                                                                   \
    do {                                                                                           \
        __typeof__(first) *place = &(first);                                                       \
        while (*place && *place != (item))                                                         \
            place = &(*place)->next;                                                               \
        if (*place)                                                                                \
            *place = (item)->next;                                                                 \
    } while (0)

static inline int64_t min_i64(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t max_i64(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

#endif
