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

/* The frames around the longest pause in what the device forwards of a stream. Zero it first. */
struct pause_frames {
    uint64_t last_out;  /* the device's, before the pause */
    uint64_t first_in;  /* our first probe after that one */
    uint64_t first_out; /* the device's, after the pause; 0 while it lasts */
    int64_t start_ns;
};

struct stream_evidence {
    struct pause_frames current;
    struct pause_frames longest;
    int64_t longest_ns;
};

void stream_evidence_sent(struct stream_evidence *evidence, uint64_t frame);
void stream_evidence_heard(struct stream_evidence *evidence, uint64_t frame, int64_t time_ns);
/* Cites the longest pause; or the last, if the stream never came back. */
void stream_evidence_cite(const struct stream_evidence *evidence, struct attempt *attempt,
                          bool came_back);

/* "outage of 12 ms +/- 1 ms" */
struct text outage_text(const struct episode *episode);
/* Ends the attempt, by the profile's budget. */
void outage_judge(struct attempt *attempt, const struct episode *episode);

#endif
