#include "io/loop.h"

#include <stdlib.h>
#include <sys/prctl.h>
#include <time.h>

#include "base/duration.h"
#include "base/memory.h"

/* Bounds the wait for a signal that came just before ppoll. */
#define LONGEST_SLEEP (100 * MILLISECOND)
/* A smaller change between the two clocks is the noise of reading them one after the other. */
#define CLOCK_NOISE (20 * MICROSECOND)
/* Waking costs ten times as much as a frame does. So above 20,000 frames a second, timers and
 * received frames are gathered for a short while, and handled in one step. */
#define LOAD_WINDOW (5 * MILLISECOND)
#define BUSY_FRAME_GAP (50 * MICROSECOND)
#define GATHERING (200 * MICROSECOND)

static int64_t read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

/* The kernel stamps frames by the wall clock, which can be stepped while we run. */
static void read_clocks(struct loop *loop)
{
    int64_t before_ns = read_clock(CLOCK_MONOTONIC);
    int64_t offset_ns = read_clock(CLOCK_REALTIME) - before_ns;
    loop->now_ns = read_clock(CLOCK_MONOTONIC);
    int64_t step_ns = llabs(offset_ns - loop->wall_offset_ns);
    if (!loop->wall_offset_ns) {
        loop->wall_offset_ns = offset_ns;
    } else if (step_ns > CLOCK_NOISE && loop->now_ns - before_ns < CLOCK_NOISE) {
        loop->wall_offset_ns = offset_ns;
        /* Pending frames may be misdated by that much. */
        loop->worst_lateness_ns = max_i64(loop->worst_lateness_ns, step_ns);
    }
}

struct loop *loop_create(bool simulated)
{
    struct loop *loop = allocate(1, sizeof *loop);
    loop->simulated = simulated;
    if (!simulated) {
        prctl(PR_SET_TIMERSLACK, 1000UL); /* the default 50 us would be added to every sleep */
        read_clocks(loop);
    }
    loop->timers = timer_wheel_create(loop->now_ns);
    return loop;
}

void loop_destroy(struct loop *loop)
{
    if (!loop)
        return;
    for (size_t i = 0; i < loop->port_count; i++)
        loop->ports[i]->driver->close(loop->ports[i]);
    timer_wheel_destroy(loop->timers);
    free(loop->ports);
    free(loop->watches);
    free(loop->waits);
    free(loop);
}

static void add_wait(struct loop *loop)
{
    loop->waits =
        grow_array(loop->waits, loop->port_count + loop->watch_count, sizeof *loop->waits);
}

void loop_add_port(struct loop *loop, struct port *port)
{
    loop->ports = grow_array(loop->ports, loop->port_count, sizeof(struct port *));
    add_wait(loop);
    port->loop = loop;
    port->index = loop->port_count++;
    loop->ports[port->index] = port;
    loop->waits[port->index] = (struct pollfd){0};
}

void loop_add_watch(struct loop *loop, struct loop_watch *watch)
{
    size_t slot = 0;
    while (slot < loop->watch_count && loop->watches[slot])
        slot++;
    if (slot == loop->watch_count) {
        add_wait(loop);
        loop->watches = grow_array(loop->watches, loop->watch_count++, sizeof(struct loop_watch *));
    }
    loop->watches[slot] = watch;
    loop->waits[loop->port_count + slot].revents = 0;
}

void loop_remove_watch(struct loop *loop, const struct loop_watch *watch)
{
    for (size_t i = 0; i < loop->watch_count; i++)
        if (loop->watches[i] == watch)
            loop->watches[i] = NULL;
}

static void serve_watches(struct loop *loop)
{
    for (size_t i = 0; i < loop->watch_count; i++) {
        short events = loop->waits[loop->port_count + i].revents;
        if (events && loop->watches[i])
            loop->watches[i]->ready(loop->watches[i]->context, events);
    }
}

int64_t loop_clock(const struct loop *loop)
{
    return loop->simulated ? loop->now_ns : read_clock(CLOCK_MONOTONIC);
}

int64_t loop_real_clock(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

int64_t loop_time_of(const struct loop *loop, int64_t seconds, int64_t nanoseconds)
{
    return seconds * SECOND + nanoseconds - loop->wall_offset_ns;
}

/* Only live ports queue what they send. */
static void flush_ports(struct loop *loop)
{
    for (size_t i = 0; !loop->simulated && i < loop->port_count; i++)
        port_flush(loop->ports[i]);
}

static void advance_virtual_time(struct loop *loop, int64_t wakeup_ns)
{
    for (size_t i = 0; i < loop->port_count; i++)
        wakeup_ns = min_i64(wakeup_ns, loop->ports[i]->driver->next_arrival(loop->ports[i]));
    if (wakeup_ns != NEVER)
        loop->now_ns = max_i64(loop->now_ns, wakeup_ns);
}

static void gauge_load(struct loop *loop)
{
    int64_t span_ns = loop->now_ns - loop->counted_ns;
    if (span_ns < LOAD_WINDOW)
        return;
    loop->busy = (int64_t)loop->frames * BUSY_FRAME_GAP > span_ns;
    loop->frames = 0;
    loop->counted_ns = loop->now_ns;
}

/* The caller's deadline is kept exactly, however busy the loop is. */
static void sleep_until(struct loop *loop, int64_t deadline_ns, int64_t next_timer_ns)
{
    gauge_load(loop);
    int64_t wakeup_ns = min_i64(deadline_ns, loop->busy ? loop->now_ns + GATHERING : next_timer_ns);
    for (size_t i = 0; i < loop->port_count; i++)
        loop->waits[i] =
            (struct pollfd){.fd = loop->busy ? -1 : loop->ports[i]->fd, .events = POLLIN};
    for (size_t i = 0; i < loop->watch_count; i++) {
        const struct loop_watch *watch = loop->watches[i];
        loop->waits[loop->port_count + i] =
            watch && watch->events ? (struct pollfd){.fd = watch->fd, .events = watch->events}
                                   : (struct pollfd){.fd = -1};
    }
    int64_t sleep_ns = max_i64(0, min_i64(wakeup_ns - loop_clock(loop), LONGEST_SLEEP));
    ppoll(loop->waits, loop->port_count + loop->watch_count,
          &(struct timespec){.tv_nsec = sleep_ns}, NULL);
    read_clocks(loop);
}

void loop_step(struct loop *loop, int64_t deadline_ns)
{
    flush_ports(loop);
    int64_t next_timer_ns = timer_wheel_wakeup(loop->timers);
    if (loop->simulated)
        advance_virtual_time(loop, min_i64(deadline_ns, next_timer_ns));
    else
        sleep_until(loop, deadline_ns, next_timer_ns);

    /* Frames come before timers, and the clock before both: after a stall of ours, no session
     * times out on a packet that was waiting to be read. */
    for (size_t i = 0; i < loop->port_count; i++)
        loop->ports[i]->driver->drain(loop->ports[i], loop->waits[i].revents & POLLERR);
    /* A frame can do the work of an overdue timer and set it again, so that it never fires. */
    int64_t earliest_ns = min_i64(next_timer_ns, timer_wheel_expire(loop->timers, loop->now_ns));
    flush_ports(loop);
    if (earliest_ns <= loop->now_ns)
        loop->worst_lateness_ns = max_i64(loop->worst_lateness_ns, loop_clock(loop) - earliest_ns);
    serve_watches(loop);
}

void loop_run_until(struct loop *loop, int64_t deadline_ns)
{
    while (loop->now_ns < deadline_ns && !loop_interrupts(loop))
        loop_step(loop, deadline_ns);
}

void loop_yield(struct loop *loop)
{
    if (!loop->simulated)
        loop_step(loop, 0);
}

uint64_t loop_losses(struct loop *loop)
{
    uint64_t losses = 0;
    for (size_t i = 0; i < loop->port_count; i++)
        losses += port_losses(loop->ports[i]);
    return losses;
}
