/* One client's bytes in both directions. Nothing here blocks, and each call does bounded work. */
#ifndef EVPNPROBE_CONTROL_CONNECTION_H
#define EVPNPROBE_CONTROL_CONNECTION_H

#include <stdbool.h>
#include <stddef.h>

enum { LONGEST_REQUEST = 64 * 1024, IO_SLICE = 64 * 1024 };

/* Zeroed, it is empty. */
struct byte_queue {
    struct chunk *first;
    struct chunk *last;
    size_t size;
};

void byte_queue_add(struct byte_queue *queue, const char *bytes, size_t size);
/* Leaves `from` empty. */
void byte_queue_move(struct byte_queue *to, struct byte_queue *from);
void byte_queue_clear(struct byte_queue *queue);

struct connection {
    int fd;
    bool has_ended;   /* it will send nothing more */
    bool has_hung_up; /* it will read nothing more */
    struct byte_queue output;
    bool skipping; /* the rest of a line that is too long */
    size_t taken;
    size_t size;
    char input[LONGEST_REQUEST + 1];
};

bool connection_has_room(const struct connection *connection);
void connection_read(struct connection *connection);
void connection_write(struct connection *connection);

enum line_kind { LINE_NONE, LINE_WHOLE, LINE_TOO_LONG };

/* The line has no end mark, and lasts until the next read. */
enum line_kind connection_take_line(struct connection *connection, const char **line, size_t *size);

#endif
