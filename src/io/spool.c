#include "io/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text.h"
#include "io/privilege.h"

enum {
    MOST_WAITING = 64 << 20,
    BLOCK_SIZE = 1 << 16,
    SPARE_BLOCKS = 2, /* one to fill while the other is written */
    STACK_SIZE = 1 << 18,
    PATIENCE_S = 2, /* with a reader that takes nothing, once we are asked to end */
};

/* Whole records. Blocks are mapped, since the heap would keep the longest backlog for good. */
struct block {
    struct block *next;
    size_t size;
    size_t capacity;
    char bytes[];
};

struct spool {
    FILE *stream;
    char *name;
    int fd;
    bool is_ours; /* and not a descriptor that the program was given */
    bool has_thread;
    bool has_warned;
    pthread_t thread;
    struct spool *next;

    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t changed;
    struct block *first;
    struct block *last;
    struct block *spares[SPARE_BLOCKS];
    size_t spare_count;
    size_t waiting;
    int failure;
    bool is_closing;
    char line[BLOCK_SIZE];
};

static struct spool *spools;
static const volatile sig_atomic_t *interrupted; /* NULL until spools_start */
static FILE *plain_stdout;
static FILE *plain_stderr;

static struct block *map_block(size_t least_capacity)
{
    size_t size = sizeof(struct block) + least_capacity;
    size = size < BLOCK_SIZE ? BLOCK_SIZE : size;
    struct block *block =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED)
        out_of_memory();
    block->capacity = size - sizeof *block;
    return block;
}

static void unmap_block(struct block *block)
{
    munmap(block, sizeof *block + block->capacity);
}

/* Returns 0 or an errno. */
static int write_records(const struct spool *spool, const char *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = write(spool->fd, bytes + done, size - done);
        int cause = errno;
        if (written >= 0) {
            done += (size_t)written;
        } else if (cause == EAGAIN) {
            poll(&(struct pollfd){.fd = spool->fd, .events = POLLOUT}, 1, -1);
        } else if (cause != EINTR) {
            /* A full disk leaves half a record. A pipe cannot be cut back. */
            if (spool->is_ours && ftruncate(spool->fd, lseek(spool->fd, 0, SEEK_CUR) - (off_t)done))
                errno = cause;
            return cause;
        }
    }
    return 0;
}

static void *write_blocks(void *context)
{
    struct spool *spool = context;
    int failure = 0;
    privilege_keep_only(0); /* each thread has capabilities of its own */
    pthread_mutex_lock(&spool->lock);
    while (spool->first || !spool->is_closing) {
        struct block *block = spool->first;
        if (!block) {
            pthread_cond_wait(&spool->changed, &spool->lock);
            continue;
        }
        spool->first = block->next;
        pthread_mutex_unlock(&spool->lock);
        size_t size = block->size;
        failure = failure ? failure : write_records(spool, block->bytes, size);
        pthread_mutex_lock(&spool->lock);
        spool->waiting -= size;
        spool->failure = spool->failure ? spool->failure : failure;
        if (spool->spare_count < SPARE_BLOCKS && sizeof *block + block->capacity == BLOCK_SIZE) {
            *block = (struct block){.capacity = block->capacity};
            spool->spares[spool->spare_count++] = block;
        } else {
            pthread_mutex_unlock(&spool->lock);
            unmap_block(block);
            pthread_mutex_lock(&spool->lock);
        }
    }
    pthread_mutex_unlock(&spool->lock);
    return NULL;
}

static void enqueue(struct spool *spool, const char *bytes, size_t size)
{
    if (!spool->first || spool->last->capacity - spool->last->size < size) {
        bool has_spare = spool->spare_count && size <= spool->spares[0]->capacity;
        struct block *block = has_spare ? spool->spares[--spool->spare_count] : map_block(size);
        *(spool->first ? &spool->last->next : &spool->first) = block;
        spool->last = block;
    }
    memcpy(spool->last->bytes + spool->last->size, bytes, size);
    spool->last->size += size;
    spool->waiting += size;
}

static ssize_t take(void *context, const char *bytes, size_t size)
{
    struct spool *spool = context;
    pthread_mutex_lock(&spool->lock);
    if (!spool->failure && !spool->has_thread)
        spool->failure = write_records(spool, bytes, size);
    else if (!spool->failure && spool->waiting > MOST_WAITING)
        spool->failure = ENOBUFS;
    else if (!spool->failure)
        enqueue(spool, bytes, size);
    int failure = spool->failure;
    pthread_mutex_unlock(&spool->lock);
    pthread_cond_signal(&spool->changed);
    if (failure && interrupted && !spool->has_warned && spool->stream != stderr) {
        spool->has_warned = true;
        fprintf(stderr, "evpnprobe: cannot write to %s: %s; going on without it\n", spool->name,
                failure == ENOBUFS ? "it does not keep up" : strerror(failure));
    }
    return (ssize_t)size;
}

/* False if the thread is stuck in a write, and is left there. */
static bool join_thread(struct spool *spool)
{
    pthread_mutex_lock(&spool->lock);
    spool->is_closing = true;
    pthread_mutex_unlock(&spool->lock);
    pthread_cond_signal(&spool->changed);
    for (size_t before = SIZE_MAX;;) {
        pthread_mutex_lock(&spool->lock);
        size_t waiting = spool->waiting;
        pthread_mutex_unlock(&spool->lock);
        if (waiting && waiting == before && *interrupted)
            return false;
        before = waiting;
        struct timespec deadline;
        clock_gettime(CLOCK_REALTIME, &deadline);
        deadline.tv_sec += PATIENCE_S;
        if (pthread_timedjoin_np(spool->thread, NULL, &deadline) == 0)
            return true;
    }
}

static int finish(void *context)
{
    struct spool *spool = context;
    LIST_UNLINK(spools, spool);
    if (spool->has_thread && !join_thread(spool)) {
        pthread_detach(spool->thread);
        errno = ETIMEDOUT;
        return EOF;
    }
    int failure = spool->failure;
    if (spool->is_ours && close(spool->fd) != 0 && !failure)
        failure = errno;
    while (spool->spare_count)
        unmap_block(spool->spares[--spool->spare_count]);
    free(spool->name);
    free(spool);
    errno = failure;
    return failure ? EOF : 0;
}

/* Without a thread, the spool still writes. */
static void start_thread(struct spool *spool)
{
    pthread_attr_t attributes;
    sigset_t signals;
    sigfillset(&signals);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_attr_setsigmask_np(&attributes, &signals);
    spool->has_thread = pthread_create(&spool->thread, &attributes, write_blocks, spool) == 0;
    pthread_attr_destroy(&attributes);
}

static FILE *spool_over(int fd, const char *name, bool is_ours)
{
    struct spool *spool = allocate(1, sizeof *spool);
    FILE *stream = fopencookie(spool, "w", (cookie_io_functions_t){.write = take, .close = finish});
    if (!stream) {
        free(spool);
        return NULL;
    }
    spool->stream = stream;
    spool->name = copy_string(name);
    spool->fd = fd;
    spool->is_ours = is_ours;
    spool->next = spools;
    spools = spool;
    pthread_mutex_init(&spool->lock, NULL);
    pthread_cond_init(&spool->changed, NULL);
    setvbuf(stream, spool->line, _IOLBF, sizeof spool->line);
    if (interrupted)
        start_thread(spool);
    return stream;
}

FILE *spool_create(const char *path)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    FILE *stream = fd < 0 ? NULL : spool_over(fd, text_quoted(path).s, true);
    if (fd >= 0 && !stream)
        close(fd);
    return stream;
}

static bool outputs_are_one(void)
{
    struct stat out;
    struct stat err;
    return fstat(STDOUT_FILENO, &out) == 0 && fstat(STDERR_FILENO, &err) == 0 &&
           out.st_dev == err.st_dev && out.st_ino == err.st_ino;
}

void spools_start(const volatile sig_atomic_t *interrupts)
{
    if (interrupted)
        return;
    interrupted = interrupts;
    for (struct spool *spool = spools; spool; spool = spool->next)
        start_thread(spool);
    fflush(stdout);
    FILE *out = spool_over(STDOUT_FILENO, "standard output", false);
    if (!out)
        return;
    /* One queue keeps the order of lines on one terminal. */
    FILE *err = outputs_are_one() ? out : spool_over(STDERR_FILENO, "standard error", false);
    plain_stdout = stdout;
    plain_stderr = stderr;
    stdout = out;
    stderr = err ? err : stderr;
}

int spools_finish(void)
{
    if (!plain_stdout)
        return 0;
    FILE *out = stdout;
    FILE *err = stderr;
    fflush(out);
    stdout = plain_stdout;
    stderr = plain_stderr;
    plain_stdout = NULL;
    if (err != out && err != stderr)
        fclose(err);
    return fclose(out) == 0 ? 0 : errno;
}

int spool_descriptor(FILE *stream)
{
    for (const struct spool *spool = spools; spool; spool = spool->next)
        if (spool->stream == stream)
            return spool->fd;
    return fileno(stream);
}
