/* The event loop and its clock, real or virtual. Everything above it runs the same on both. */
#ifndef EVPNPROBE_IO_LOOP_H
#define EVPNPROBE_IO_LOOP_H

#include <poll.h>
#include <signal.h>

#include "base/timer.h"
#include "io/port.h"

/* A descriptor other than a port's, on the real clock. Its owner may change `events` at any time;
 * with none, it is not looked at. */
struct loop_watch {
    int fd;
    short events;
    void (*ready)(void *context, short events);
    void *context;
};

struct loop {
    bool simulated;
    int64_t now_ns;         /* read once a step */
    int64_t wall_offset_ns; /* add to a loop time to get time since 1970 */
    /* The longest that a timer's work waited. Its reader resets it. */
    int64_t worst_lateness_ns;
    const struct port *flooded; /* by unrelated frames, or NULL. Its reader resets it too. */
    uint64_t frames;            /* sent and received since `counted_ns`; ports add to it */
    int64_t counted_ns;
    bool busy;
    const volatile sig_atomic_t *interrupts; /* counted by a signal handler; may be NULL */
    struct timer_wheel *timers;
    struct port **ports;
    size_t port_count;
    struct loop_watch **watches; /* NULL where one was removed */
    size_t watch_count;
    struct pollfd *waits; /* the ports', then the watches' */
};

struct loop *loop_create(bool simulated);
/* Closes its ports too. */
void loop_destroy(struct loop *loop);
void loop_add_port(struct loop *loop, struct port *port);
/* Both may be called from a callback. */
void loop_add_watch(struct loop *loop, struct loop_watch *watch);
void loop_remove_watch(struct loop *loop, const struct loop_watch *watch);

/* Waits for a frame, a timer or the deadline, and does what is due. */
void loop_step(struct loop *loop, int64_t deadline_ns);
/* Steps until the deadline or an interrupt. */
void loop_run_until(struct loop *loop, int64_t deadline_ns);
/* For long work on the real clock: does what is due, without waiting. No callback may call it. */
void loop_yield(struct loop *loop);
/* The time at this instant, which on the real clock has moved on from `now_ns`. */
int64_t loop_clock(const struct loop *loop);
/* The real clock, for whoever has no loop or a simulated one. */
int64_t loop_real_clock(void);
/* The loop time of a kernel timestamp. */
int64_t loop_time_of(const struct loop *loop, int64_t seconds, int64_t nanoseconds);
uint64_t loop_losses(struct loop *loop);

static inline int loop_interrupts(const struct loop *loop)
{
    return loop->interrupts ? *loop->interrupts : 0;
}

#endif
