/* A steady stream of probes across a failure or a recovery, and the verdict on its outage. */
#ifndef EVPNPROBE_SUITES_OUTAGE_H
#define EVPNPROBE_SUITES_OUTAGE_H

#include "proto/packet_tracker.h"
#include "suites/attempt.h"

/* A timer sends the probes, so that they go on while a hook runs. */
struct probe_stream {
    struct loop *loop;
    void (*send)(struct fixture *fixture);
    struct fixture *fixture;
    int64_t interval_ns; /* a small part of the profile's budget */
    struct timer timer;
};

/* Sends nothing if the attempt is over. */
void probe_stream_start(struct probe_stream *stream, const struct attempt *attempt,
                        void (*send)(struct fixture *fixture), struct fixture *fixture);
void probe_stream_stop(struct probe_stream *stream);

/* "outage of 12 ms +/- 1 ms" */
struct text outage_text(const struct episode *episode);
/* Ends the attempt, by the profile's budget. */
void outage_judge(struct attempt *attempt, const struct episode *episode);

#endif
