#include "suites/scale/load.h"

#include <stdlib.h>

#include "base/memory.h"

/* A burst of handshakes would measure the device's queues, and not what it holds. */
#define SPACING MILLISECOND
#define LONGEST_RAMP (5 * SECOND)
#define REST SECOND

enum { FLAPPING = 3 };

static struct load_session *session_of(const struct load *load, const struct bfd_endpoint *endpoint)
{
    return table_find(&load->session_of_endpoint, (uintptr_t)endpoint);
}

static void note_fall(struct load *load, struct load_session *session, const char *how)
{
    struct load_events *events = &load->events;
    if (!session->offered || session->silence)
        return;
    if (!events->fallen) {
        events->first_fall = text_format("%s", how);
        events->first_fall_frame = session->frame;
    }
    events->fallen += session->falls++ == 0;
    if (session->falls > events->most_falls)
        events->most_falls = session->falls;
}

static void recount(struct load *load, struct load_session *session)
{
    bool was_ready = session->ready;
    session->up = session->device_up && session->endpoint->status->state == BFD_UP;
    session->ready = session->up && session->device_keeps_pace;
    session->came_up |= session->up;
    load->ready = load->ready + session->ready - was_ready;
    load->events.slowed |= was_ready && session->up && !session->ready;
}

/* RFC 5880 section 6.8.7: the slower end sets the rate, and either may stop the other's packets. */
static bool keeps_pace(const struct bfd_control *bfd, const struct bfd_timers *ours)
{
    return !bfd->demand && bfd->required_rx_us && bfd->required_rx_us <= ours->desired_tx_us &&
           bfd->desired_tx_us <= ours->required_rx_us;
}

static void follow_silence(struct load_session *session, const struct bfd_control *bfd)
{
    struct silence *silence = session->silence;
    if (silence->down_ns || session->heard_ns < silence->start_ns)
        return;
    silence->frame = session->frame;
    if (bfd->state != BFD_UP) {
        silence->down_ns = session->heard_ns;
        return;
    }
    silence->last_up_ns = session->heard_ns;
    if (bfd->final && !silence->final_ns)
        silence->final_ns = session->heard_ns;
}

static void on_received(void *context, struct bfd_endpoint *endpoint, const struct bfd_frame *frame,
                        const struct timed_frame *raw, uint64_t objections)
{
    struct load *load = context;
    struct load_session *session = session_of(load, endpoint);
    const struct bfd_control *bfd = &frame->bfd;
    if (objections || !session->offered)
        return;
    int64_t gap_ns = raw->time_ns - session->heard_ns;
    session->heard_ns = raw->time_ns;
    session->frame = load->run->recorder.frames;
    if (session->silence)
        follow_silence(session, bfd);
    if (session->ready)
        load->events.longest_gap_ns = max_i64(load->events.longest_gap_ns, gap_ns);
    if (session->up && bfd->state != BFD_UP)
        note_fall(
            load, session,
            text_format("it said %s (%s)", bfd_state_name(bfd->state), bfd_diag_name(bfd->diag)).s);
    /* Our state machine misses a gap that ended while the tester ran late. */
    else if (session->up && gap_ns > endpoint->status->detection_ns)
        note_fall(load, session, text_format("it sent nothing for %s", duration_text(gap_ns).s).s);
    session->device_up = bfd->state == BFD_UP;
    session->device_keeps_pace = keeps_pace(bfd, &load->timers);
    recount(load, session);
}

static void on_state_changed(void *context, struct bfd_endpoint *endpoint,
                             UNUSED enum bfd_state before)
{
    struct load *load = context;
    struct load_session *session = session_of(load, endpoint);
    /* A Down from the device has been counted by now, so this is our own timeout. */
    if (session->up)
        note_fall(load, session,
                  text_format("it sent nothing for %s",
                              duration_text(load->loop->now_ns - session->heard_ns).s)
                      .s);
    session->device_up &= endpoint->status->state == BFD_UP;
    recount(load, session);
}

/* Should the one AdminDown be lost, the device times out. */
static void withdraw(struct load *load, struct load_session *session)
{
    struct bfd_endpoint *endpoint = session->endpoint;
    session->offered = false;
    load->offered--;
    endpoint->muted = !endpoint->built_size; /* it has never sent, so there is nothing to end */
    bfd_session_disable(endpoint->session, BFD_DIAG_ADMIN_DOWN);
    bfd_endpoint_update(endpoint);
    endpoint->muted = true;
}

static void offer(struct load *load, struct load_session *session)
{
    session->offered = true;
    session->came_up = false;
    load->offered++;
    session->endpoint->muted = false;
    bfd_session_enable(session->endpoint->session);
    bfd_endpoint_update(session->endpoint);
}

void load_apply(struct load *load)
{
    struct load_session *end = load->sessions + load->count;
    int64_t changes = 1;
    for (const struct load_session *session = load->sessions; session < end; session++)
        changes += session->wanted != session->offered;
    int64_t spacing_ns = min_i64(SPACING, LONGEST_RAMP / changes);
    int64_t next_ns = load->loop->now_ns;
    for (struct load_session *session = load->sessions; session < end; session++) {
        if (session->wanted == session->offered)
            continue;
        if (loop_interrupts(load->loop))
            return;
        (session->wanted ? offer : withdraw)(load, session);
        next_ns += session->wanted ? spacing_ns : spacing_ns / 4; /* it takes no handshake */
        loop_run_until(load->loop, next_ns);
    }
}

void load_rest(struct load *load)
{
    if (!load->strained)
        return;
    load->strained = false;
    for (size_t i = 0; i < load->count; i++)
        load->sessions[i].wanted = false;
    load_apply(load);
    loop_run_until(load->loop, load->loop->now_ns + load_detection_time(load) + REST);
}

void load_open(struct load *load, struct test_run *run)
{
    struct lab *lab = run->lab;
    *load = (struct load){
        .run = run,
        .loop = lab->loop,
        .timers = lab->endpoints[0]->config->entry->timers,
        .sessions = allocate(lab->endpoint_count, sizeof *load->sessions),
        .count = lab->endpoint_count,
        .offered = lab->endpoint_count,
    };
    for (size_t i = 0; i < load->count; i++) {
        struct load_session *session = &load->sessions[i];
        *session = (struct load_session){.endpoint = lab->endpoints[i], .offered = true};
        table_insert(&load->session_of_endpoint, (uintptr_t)session->endpoint, session);
        /* An earlier suite may have left it Up. */
        if (session->endpoint->built_size)
            load->strained = true;
        else
            withdraw(load, session);
    }
    lab_watch_bfd(lab, (struct bfd_watcher){on_received, NULL, on_state_changed, load});
    load_rest(load);
}

void load_close(struct load *load)
{
    for (size_t i = 0; i < load->count; i++)
        load->sessions[i].wanted = false;
    load_apply(load);
    lab_watch_bfd(load->run->lab, (struct bfd_watcher){0});
    table_clear(&load->session_of_endpoint);
    free(load->sessions);
}

void load_forget(struct load *load)
{
    load->events = (struct load_events){0};
    for (size_t i = 0; i < load->count; i++)
        load->sessions[i].falls = 0;
}

bool load_await(struct load *load, struct attempt *attempt, int64_t limit_ns)
{
    int64_t deadline_ns = load->loop->now_ns + limit_ns;
    while (attempt_step(attempt, load->ready < load->offered ? deadline_ns : 0))
        if (load->events.most_falls >= FLAPPING)
            return false;
    return load->ready == load->offered;
}

int64_t load_detection_time(const struct load *load)
{
    return load->timers.detect_mult * from_us(load->timers.desired_tx_us);
}

int64_t load_harmless_lateness(const struct load *load)
{
    return (load_detection_time(load) - from_us(load->timers.desired_tx_us) * 9 / 10) / 2;
}

uint64_t load_poll(struct load *load, struct load_session *session)
{
    struct bfd_endpoint *endpoint = session->endpoint;
    struct bfd_frame frame;
    if (!endpoint->built_size)
        return 0;
    bfd_endpoint_repeat(endpoint, &frame);
    frame.bfd.poll = true;
    bfd_endpoint_sign(endpoint, &frame, &endpoint->config->entry->keys.keys[0]);
    bfd_endpoint_inject(endpoint, &frame);
    port_flush(endpoint->interface->port);
    return load->run->recorder.frames;
}

/* The Final proves that the device took this very packet, and so timed the silence from it. */
void load_silence(struct load *load, struct load_session *session, struct silence *silence)
{
    session->endpoint->muted = true;
    port_flush(session->endpoint->interface->port);
    *silence = (struct silence){.start_ns = loop_clock(load->loop)};
    session->silence = silence;
    load_poll(load, session);
    silence->sent_ns = loop_clock(load->loop);
}

void load_resume(struct load_session *session)
{
    struct bfd_endpoint *endpoint = session->endpoint;
    /* Begins the handshake at once, and not with the next slow packet. */
    bfd_session_disable(endpoint->session, BFD_DIAG_NONE);
    bfd_session_enable(endpoint->session);
    endpoint->muted = false;
    bfd_endpoint_update(endpoint);
    session->silence = NULL;
}
