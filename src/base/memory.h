/* Allocation that cannot return NULL: without memory the program says so and exits 3. */
#ifndef EVPNPROBE_BASE_MEMORY_H
#define EVPNPROBE_BASE_MEMORY_H

#include <stddef.h>
#include <stdio.h>

#include "base/util.h"

#define NEVER_NULL __attribute__((returns_nonnull))

/* For a library's allocation that failed. */
_Noreturn void out_of_memory(void);

/* Zeroed. */
void *allocate(size_t count, size_t size) NEVER_NULL;
void *copy_memory(const void *memory, size_t size) NEVER_NULL;
char *copy_string(const char *string) NEVER_NULL;
char *format_string(const char *format, ...) PRINTF_LIKE(1, 2) NEVER_NULL;

/* Makes room for one zeroed element after `count`. The array must only ever have grown by this
 * call, which derives its capacity from the count. */
void *grow_array(void *array, size_t count, size_t size) NEVER_NULL;

/* A stream into a string, which is whole after fclose. The caller frees it. */
FILE *memory_stream_open(char **text) NEVER_NULL;

#endif
