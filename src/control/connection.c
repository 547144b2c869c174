#include "control/connection.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "base/memory.h"

enum { CHUNKS_PER_WRITE = 64 };

struct chunk {
    struct chunk *next;
    size_t sent;
    size_t size;
    char bytes[];
};

void byte_queue_add(struct byte_queue *queue, const char *bytes, size_t size)
{
    struct chunk *chunk = allocate(1, sizeof *chunk + size);
    chunk->size = size;
    memcpy(chunk->bytes, bytes, size);
    byte_queue_move(queue, &(struct byte_queue){chunk, chunk, size});
}

void byte_queue_move(struct byte_queue *to, struct byte_queue *from)
{
    if (!from->first)
        return;
    *(to->first ? &to->last->next : &to->first) = from->first;
    to->last = from->last;
    to->size += from->size;
    *from = (struct byte_queue){0};
}

static void drop_first(struct byte_queue *queue)
{
    struct chunk *chunk = queue->first;
    queue->first = chunk->next;
    queue->size -= chunk->size;
    free(chunk);
}

void byte_queue_clear(struct byte_queue *queue)
{
    while (queue->first)
        drop_first(queue);
}

bool connection_has_room(const struct connection *connection)
{
    return !connection->has_ended &&
           connection->size - connection->taken < sizeof connection->input;
}

void connection_read(struct connection *connection)
{
    if (!connection_has_room(connection))
        return;
    connection->size -= connection->taken;
    memmove(connection->input, connection->input + connection->taken, connection->size);
    connection->taken = 0;
    ssize_t size = recv(connection->fd, connection->input + connection->size,
                        sizeof connection->input - connection->size, MSG_DONTWAIT);
    if (size > 0)
        connection->size += (size_t)size;
    else if (size == 0 || (errno != EAGAIN && errno != EINTR))
        connection->has_ended = true;
}

void connection_write(struct connection *connection)
{
    struct byte_queue *output = &connection->output;
    size_t total = 0;
    for (int i = 0;
         i < CHUNKS_PER_WRITE && total < IO_SLICE && output->first && !connection->has_hung_up;
         i++) {
        struct chunk *chunk = output->first;
        ssize_t size = send(connection->fd, chunk->bytes + chunk->sent, chunk->size - chunk->sent,
                            MSG_DONTWAIT | MSG_NOSIGNAL);
        if (size < 0) {
            connection->has_hung_up = errno != EAGAIN && errno != EINTR;
            break;
        }
        total += (size_t)size;
        chunk->sent += (size_t)size;
        if (chunk->sent == chunk->size)
            drop_first(output);
    }
    if (connection->has_hung_up)
        byte_queue_clear(output);
}

enum line_kind connection_take_line(struct connection *connection, const char **line, size_t *size)
{
    char *start = connection->input + connection->taken;
    size_t left = connection->size - connection->taken;
    const char *end = memchr(start, '\n', left);
    if (connection->skipping) {
        size_t skipped = end ? (size_t)(end - start) + 1 : left;
        connection->skipping = !end;
        connection->taken += skipped;
        start += skipped;
        left -= skipped;
        end = memchr(start, '\n', left);
    }
    if (!end && left > LONGEST_REQUEST) {
        connection->skipping = true;
        connection->taken += left;
        return LINE_TOO_LONG;
    }
    if (!end && !(left && connection->has_ended))
        return LINE_NONE;
    *line = start;
    *size = end ? (size_t)(end - start) : left;
    connection->taken += *size + (end != NULL);
    return LINE_WHOLE;
}
