#include "io/port.h"

#include <errno.h>
#include <time.h>

#include "base/duration.h"
#include "io/loop.h"

#define ROOM_WAIT (50 * MICROSECOND)
#define FLOOD_WINDOW (100 * MILLISECOND)

enum { FLOOD_FRAMES = 2000 };

void port_listen(struct port *port, struct port_listener *listener)
{
    listener->next = port->listeners;
    port->listeners = listener;
}

void port_unlisten(struct port *port, const struct port_listener *listener)
{
    LIST_UNLINK(port->listeners, listener);
}

void port_send(struct port *port, const uint8_t *data, size_t size)
{
    if (port->tap.see) {
        struct timed_frame frame = {data, size, size, loop_clock(port->loop)};
        port->tap.see(port->tap.context, port, &frame, true);
    }
    port->loop->frames++;
    port->driver->send(port, data, size);
}

void port_flush(struct port *port)
{
    if (port->driver->flush)
        port->driver->flush(port);
}

uint64_t port_losses(struct port *port)
{
    if (port->driver->new_drops)
        port->dropped += port->driver->new_drops(port);
    port->dropped += card_new_drops(&port->card);
    return port->dropped + port->unsent;
}

void port_deliver(struct port *port, const struct timed_frame *frame)
{
    port->received++;
    port->loop->frames++;
    if (port->tap.see)
        port->tap.see(port->tap.context, port, frame, false);
    for (struct port_listener *listener = port->listeners; listener; listener = listener->next)
        listener->hear(listener->context, frame);
}

/* A time in the future means that the wall clock was stepped, and says nothing. */
bool port_has_caught_up(const struct port *port, int64_t frame_time_ns)
{
    return frame_time_ns > port->loop->now_ns && frame_time_ns <= loop_clock(port->loop);
}

void port_note_unrelated(struct port *port, const struct timed_frame *frame)
{
    /* Each node on the port may say so of the same frame. */
    if (port->flood_window.last_frame == port->received)
        return;
    port->flood_window.last_frame = port->received;
    if (frame->time_ns - port->flood_window.start_ns > FLOOD_WINDOW) {
        port->flood_window.start_ns = frame->time_ns;
        port->flood_window.first_count = port->unrelated;
    }
    if (++port->unrelated - port->flood_window.first_count >= FLOOD_FRAMES)
        port->loop->flooded = port;
}

void port_note_unsent(struct port *port, size_t size, int cause)
{
    port->unsent++;
    port->unsent_bytes += size;
    port->last_errno = cause;
}

bool port_wait_for_room(struct port *port, int cause)
{
    if (!port->patience_ns || (cause != EAGAIN && cause != ENOBUFS))
        return false;
    int64_t now_ns = loop_clock(port->loop);
    if (!port->blocked_since_ns)
        port->blocked_since_ns = now_ns;
    if (now_ns - port->blocked_since_ns > port->patience_ns || loop_interrupts(port->loop))
        return false;
    /* poll cannot tell when a queueing discipline has room again. */
    nanosleep(&(struct timespec){.tv_nsec = ROOM_WAIT}, NULL);
    return true;
}
