/* Faults that show only when many sessions are Up. */
#include "faults/bfd.h"

enum { CAPACITY = 120, DELAY_PER_SESSION_US = 200 };

static bool is_overloaded(const struct bfd_endpoint *endpoint)
{
    return endpoint->service->counters.up > CAPACITY;
}

ON_RECEIVE(refuses_more)
{
    if (endpoint->status->state != BFD_UP && endpoint->service->counters.up >= CAPACITY)
        *objections |= REFUSED;
}

ON_RECEIVE(stops_reading)
{
    if (is_overloaded(endpoint) && endpoint->status->state == BFD_UP && frame->bfd.state == BFD_UP)
        *objections |= REFUSED;
}

ON_SEND(stops_sending)
{
    return !is_overloaded(endpoint) || frame->bfd.state != BFD_UP;
}

ON_SEND(asks_for_less)
{
    if (is_overloaded(endpoint))
        frame->bfd.required_rx_us += frame->bfd.required_rx_us / 2;
    return true;
}

/* As if it walked a list of the sessions that are Up, in which each has a place. */
ON_RECEIVE(detects_late)
{
    uint64_t place = endpoint->status->local_disc % (endpoint->service->counters.up + 1);
    frame->bfd.desired_tx_us += (uint32_t)place * DELAY_PER_SESSION_US;
}

static const struct fault faults[] = {
    FAULT("session-cap", "scale.sessions", "refuses more than 120 sessions",
          RECEIVES(refuses_more)),
    FAULT("deaf-under-load", "scale.sessions", "misses packets while more than 120 sessions are Up",
          RECEIVES(stops_reading)),
    FAULT("mute-under-load", "scale.sessions", "stops sending while more than 120 sessions are Up",
          SENDS(stops_sending)),
    FAULT("slows-under-load", "scale.sessions", "asks for a longer interval above 120 sessions",
          SENDS(asks_for_less)),
    FAULT("detects-late-under-load", "scale.detection-time",
          "detects later, the more sessions are Up", RECEIVES(detects_late)),
};

const struct fault_list scale_faults = {"scale", faults, COUNT_OF(faults)};
