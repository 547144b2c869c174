/* Faults that show only when many sessions are Up. */
#include "faults/table.h"

enum { CAPACITY = 120, DELAY_PER_SESSION_US = 200 };

static bool is_overloaded(const struct bfd_endpoint *endpoint)
{
    return endpoint->service->counters.up > CAPACITY;
}

static void refuses_more(struct bfd_endpoint *endpoint, UNUSED struct bfd_frame *frame,
                         uint64_t *objections)
{
    if (endpoint->status->state != BFD_UP && endpoint->service->counters.up >= CAPACITY)
        *objections |= OBJECTION(DAMAGED);
}

static void stops_reading(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                          uint64_t *objections)
{
    if (is_overloaded(endpoint) && endpoint->status->state == BFD_UP && frame->bfd.state == BFD_UP)
        *objections |= OBJECTION(DAMAGED);
}

static bool stops_sending(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                          UNUSED struct bfd_key *key)
{
    return !is_overloaded(endpoint) || frame->bfd.state != BFD_UP;
}

static bool asks_for_less(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                          UNUSED struct bfd_key *key)
{
    if (is_overloaded(endpoint))
        frame->bfd.required_rx_us += frame->bfd.required_rx_us / 2;
    return true;
}

/* As if it walked a list of the sessions that are Up, in which each has a place. */
static void detects_late(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                         UNUSED uint64_t *objections)
{
    uint64_t place = endpoint->status->local_disc % (endpoint->service->counters.up + 1);
    frame->bfd.desired_tx_us += (uint32_t)place * DELAY_PER_SESSION_US;
}

static const struct fault faults[] = {
    FAULT("session-cap", "scale.sessions", "refuses more than 120 sessions",
          .bfd.seams.on_receive = refuses_more),
    FAULT("deaf-under-load", "scale.sessions", "misses packets while more than 120 sessions are Up",
          .bfd.seams.on_receive = stops_reading),
    FAULT("mute-under-load", "scale.sessions", "stops sending while more than 120 sessions are Up",
          .bfd.seams.on_send = stops_sending),
    FAULT("slows-under-load", "scale.sessions", "asks for a longer interval above 120 sessions",
          .bfd.seams.on_send = asks_for_less),
    FAULT("detects-late-under-load", "scale.detection-time",
          "detects later, the more sessions are Up", .bfd.seams.on_receive = detects_late),
};

const struct fault_list scale_faults = {"scale", faults, COUNT_OF(faults)};
