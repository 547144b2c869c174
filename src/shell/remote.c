/* The client's end of the control socket. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "io/loop.h"
#include "shell/command.h"

/* Bounds the wait for a signal that came just before poll. */
#define LONGEST_SLEEP (100 * MILLISECOND)

enum { LONGEST_LINE = 17 << 20 };

static void send_request(struct remote *remote, json_t *request)
{
    char *text = json_dumps(request, JSON_COMPACT);
    char *line = format_string("%s\n", text ? text : "{}");
    for (const char *rest = line; *rest;) {
        ssize_t size = send(remote->fd, rest, strlen(rest), MSG_NOSIGNAL);
        if (size < 0 && errno != EINTR)
            break; /* reading finds the end, after the lab's last reply */
        rest += size > 0 ? size : 0;
    }
    free(line);
    free(text);
    json_decref(request);
}

/* True if `other_fd` is ready. */
static bool receive(struct remote *remote, int64_t patience_ns, int other_fd)
{
    struct pollfd waits[] = {{.fd = remote->fd, .events = POLLIN},
                             {.fd = other_fd, .events = POLLIN}};
    poll(waits, COUNT_OF(waits),
         (int)((min_i64(patience_ns, LONGEST_SLEEP) + MILLISECOND - 1) / MILLISECOND));
    if (!remote->input)
        remote->input = allocate(LONGEST_LINE, 1);
    if (waits[0].revents) {
        ssize_t size =
            recv(remote->fd, remote->input + remote->size, LONGEST_LINE - remote->size, 0);
        remote->is_lost = size == 0 || (size < 0 && errno != EINTR);
        remote->size += size > 0 ? (size_t)size : 0;
    }
    return waits[1].revents;
}

/* Handles the whole lines, up to the reply that is awaited. Older replies were given up. */
static json_t *take_lines(struct remote *remote)
{
    json_t *reply = NULL;
    size_t taken = 0;
    for (const char *end; !reply && remote->size &&
                          (end = memchr(remote->input + taken, '\n', remote->size - taken));) {
        const char *line = remote->input + taken;
        json_t *message = json_loadb(line, (size_t)(end - line), 0, NULL);
        json_t *id = json_object_get(message, "id");
        taken += (size_t)(end - line) + 1;
        if (json_object_get(message, "ok") && (!id || json_integer_value(id) == remote->last_id))
            reply = json_incref(message);
        else if (json_object_get(message, "event") && remote->on_event)
            remote->on_event(remote->context, message);
        json_decref(message);
    }
    remote->size -= taken;
    if (taken)
        memmove(remote->input, remote->input + taken, remote->size);
    return reply;
}

json_t *remote_call(struct remote *remote, json_t *request, struct error *error)
{
    if (!request) {
        bad_input(error, "the command is not UTF-8 text");
        return NULL;
    }
    int before = *remote->interrupts;
    bool cancelled = false;
    json_t *reply = NULL;
    json_object_set_new(request, "id", json_integer(++remote->last_id));
    send_request(remote, request);
    while (!(reply = take_lines(remote)) && !remote->is_lost && *remote->interrupts < before + 2) {
        if (*remote->interrupts > before && !cancelled) {
            send_request(remote, json_pack("{s:s, s:i}", "method", "cancel", "id", 0));
            cancelled = true;
        }
        receive(remote, NEVER, -1);
    }
    if (!reply) {
        no_verdict(error, "%s",
                   remote->is_lost ? "the lab has ended" : "gave up waiting for the lab");
    } else if (!json_is_true(json_object_get(reply, "ok"))) {
        json_int_t status = json_integer_value(json_object_get(reply, "status"));
        no_verdict(error, "%s", row_string(reply, "error"));
        if (status == STATUS_FAILED || status == STATUS_BAD_INPUT)
            error->status = (enum exit_status)status;
    }
    json_object_del(reply, "id");
    return reply;
}

bool remote_listen(struct remote *remote, int64_t duration_ns, int other_fd)
{
    int64_t start_ns = loop_real_clock();
    for (int64_t left_ns = duration_ns; left_ns > 0 && !remote->is_lost && !*remote->interrupts;
         left_ns = duration_ns - (loop_real_clock() - start_ns)) {
        json_decref(take_lines(remote));
        if (receive(remote, left_ns, other_fd))
            return true;
    }
    return false;
}

void remote_close(struct remote *remote)
{
    close(remote->fd);
    free(remote->input);
}
