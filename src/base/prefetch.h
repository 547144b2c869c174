/* Among thousands of sessions, each packet finds its session's memory outside the cache. Asking for
 * all of it at once lets the waits overlap. */
#ifndef EVPNPROBE_BASE_PREFETCH_H
#define EVPNPROBE_BASE_PREFETCH_H

#include <stddef.h>

static inline void prefetch(const void *memory, size_t size)
{
    enum { CACHE_LINE = 64 };
    for (size_t offset = 0; offset < size; offset += CACHE_LINE)
        __builtin_prefetch((const char *)memory + offset);
    __builtin_prefetch((const char *)memory + size - 1);
}

#endif
