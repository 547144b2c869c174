/* What one sender did over time: its changes of state and its silences. */
#include "analysis/bfd_flow.h"
#include "base/duration.h"
#include "base/memory.h"

static void add_event(struct bfd_flow *flow, struct bfd_event event)
{
    if (flow->event_count == MOST_EVENTS) {
        flow->events_dropped++;
        return;
    }
    event.flow = flow;
    flow->events = grow_array(flow->events, flow->event_count, sizeof event);
    flow->events[flow->event_count++] = event;
}

static const struct bfd_control *wishes_of_peer(const struct bfd_flow *flow)
{
    return flow->partner && flow->partner->last_up.version ? &flow->partner->last_up : NULL;
}

/* Whether the flow was Up, and then sent nothing until `now` for as long as its peer would wait. */
static bool fell_silent(const struct bfd_flow *flow, const struct moment *now)
{
    const struct bfd_control *peer = wishes_of_peer(flow);
    if (flow->last.state != BFD_UP || !moments_in_order(&flow->seen, now) ||
        (peer && (peer->demand || !peer->required_rx_us)))
        return false;
    /* Without the other direction, only the usual gap shows what the peer asked for. */
    int64_t usual_ns =
        peer ? 0 : max_i64((int64_t)flow->run.mean_ns, (int64_t)flow->longest_run.mean_ns);
    int64_t interval_ns = max_i64(bfd_agreed_interval(&flow->last, peer), usual_ns);
    return now->time_ns - flow->seen.time_ns >
           max_i64(flow->last.detect_mult, 2) * interval_ns * 9 / 10;
}

static void add_silence(struct bfd_flow *flow, int64_t length_ns)
{
    add_event(flow, (struct bfd_event){.kind = EVENT_SILENCE,
                                       .frame = flow->seen.frame,
                                       .time_ns = flow->seen.time_ns,
                                       .from = BFD_UP,
                                       .to = BFD_UP,
                                       .silence_ns = length_ns});
}

const struct bfd_event *bfd_flow_silence_since(const struct bfd_flow *peer, int64_t time_ns)
{
    for (size_t i = peer->event_count; i > 0 && i + 3 > peer->event_count; i--) {
        const struct bfd_event *event = &peer->events[i - 1];
        if (event->kind == EVENT_SILENCE && event->time_ns + event->silence_ns >= time_ns)
            return event;
    }
    return NULL;
}

static void explain_fall(const struct bfd_flow *flow, const struct moment *now,
                         struct bfd_event *event)
{
    const struct bfd_flow *peer = flow->partner;
    bool self_quiet = fell_silent(flow, now);
    if (self_quiet) {
        event->quiet = QUIET_SELF;
        event->quiet_frame = flow->seen.frame;
    }
    if (!peer || !peer->last_up.version || !moments_in_order(&peer->seen, now))
        return;
    event->detection_ns = bfd_agreed_detection(&peer->last_up, &flow->last);
    int64_t interval_ns = bfd_agreed_interval(&peer->last_up, &flow->last);
    const struct bfd_event *earlier = bfd_flow_silence_since(peer, flow->seen.time_ns);
    int64_t peer_last_ns = earlier ? earlier->time_ns : peer->seen.time_ns;
    if (now->time_ns - peer_last_ns < min_i64(2 * interval_ns, event->detection_ns * 9 / 10)) {
        event->quiet = self_quiet ? QUIET_SELF : QUIET_NEITHER;
        return;
    }
    int64_t lead_ns = flow->seen.time_ns - peer_last_ns;
    if (self_quiet && lead_ns < -bfd_agreed_interval(&flow->last, &peer->last_up))
        return;
    event->quiet = self_quiet && lead_ns <= interval_ns ? QUIET_BOTH : QUIET_PEER;
    event->quiet_frame = earlier ? earlier->frame : peer->seen.frame;
    if (event->quiet == QUIET_PEER && event->diag == BFD_DIAG_DETECTION_EXPIRED)
        event->detected_ns = now->time_ns - peer_last_ns;
}

void bfd_events_take(struct bfd_flow *flow, const struct bfd_control *packet,
                     const struct moment *now)
{
    if (fell_silent(flow, now))
        add_silence(flow, now->time_ns - flow->seen.time_ns);
    if (flow->packets && packet->state == flow->last.state)
        return;
    struct bfd_event event = {.kind = flow->packets ? EVENT_STATE : EVENT_FIRST_SEEN,
                              .frame = now->frame,
                              .time_ns = now->time_ns,
                              .from = flow->last.state,
                              .to = packet->state,
                              .diag = packet->diag};
    if (flow->last.state == BFD_UP)
        explain_fall(flow, now, &event);
    add_event(flow, event);
}

void bfd_events_finish(struct bfd_flow *flow, const struct moment *end)
{
    if (fell_silent(flow, end) && end->last_disorder <= flow->seen.frame)
        add_silence(flow, NEVER);
}
