#include "base/memory.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/error.h"

void out_of_memory(void)
{
    struct rlimit cap;
    /* The stream stderr may be a spool, which needs memory. */
    dprintf(STDERR_FILENO, "evpnprobe: out of memory");
    if (getrlimit(RLIMIT_AS, &cap) == 0 && cap.rlim_cur != RLIM_INFINITY)
        dprintf(STDERR_FILENO, " at the %llu MiB that 'ulimit -v' allows",
                (unsigned long long)cap.rlim_cur >> 20);
    dprintf(STDERR_FILENO, "; give it more, or use a smaller profile or capture\n");
    exit(STATUS_NO_VERDICT);
}

static void *checked(void *memory)
{
    if (!memory)
        out_of_memory();
    return memory;
}

void *allocate(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size));
}

void *copy_memory(const void *memory, size_t size)
{
    return memcpy(allocate(1, size), memory, size);
}

char *copy_string(const char *string)
{
    return checked(strdup(string));
}

char *format_string(const char *format, ...)
{
    char *string = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&string, format, arguments);
    va_end(arguments);
    return checked(length < 0 ? NULL : string);
}

void *grow_array(void *array, size_t count, size_t size)
{
    bool full = (count & (count - 1)) == 0;
    if (full)
        array = checked(reallocarray(array, count ? count * 2 : 1, size));
    memset((char *)array + count * size, 0, size);
    return array;
}

struct memory_stream {
    char **text;
    size_t size;
    size_t capacity;
};

static ssize_t append(void *context, const char *bytes, size_t size)
{
    struct memory_stream *stream = context;
    if (stream->size + size >= stream->capacity) {
        stream->capacity = 2 * (stream->size + size) + 1;
        *stream->text = checked(realloc(*stream->text, stream->capacity));
    }
    memcpy(*stream->text + stream->size, bytes, size);
    stream->size += size;
    (*stream->text)[stream->size] = '\0';
    return (ssize_t)size;
}

static int forget(void *context)
{
    free(context);
    return 0;
}

/* Where memory runs out, open_memstream would cut the text short and not tell. */
FILE *memory_stream_open(char **text)
{
    struct memory_stream *stream = allocate(1, sizeof *stream);
    stream->text = text;
    *text = copy_string("");
    return checked(
        fopencookie(stream, "w", (cookie_io_functions_t){.write = append, .close = forget}));
}
