/* The sessions that are offered to the device, and what it does with them.
 *
 * A session that is not offered is AdminDown and sends nothing, so it is no load on the device. */
#ifndef EVPNPROBE_SUITES_SCALE_LOAD_H
#define EVPNPROBE_SUITES_SCALE_LOAD_H

#include "suites/steps.h"

/* A silence that begins with a Poll. Times are 0 until they are known. */
struct silence {
    int64_t start_ns; /* the Poll left between this time */
    int64_t sent_ns;  /* and this one */
    int64_t final_ns;
    int64_t last_up_ns;
    int64_t down_ns;
    uint64_t frame; /* the Down, or else the device's last */
};

struct load_session {
    struct bfd_endpoint *endpoint;
    struct silence *silence; /* NULL unless it is silenced */
    int64_t heard_ns;
    uint64_t frame; /* the device's last */
    unsigned falls;
    bool wanted; /* load_apply makes `offered` so */
    bool offered;
    bool device_up;
    bool device_keeps_pace; /* its packets ask for nothing slower than the profile's timers */
    bool up;                /* at both ends */
    bool ready;             /* and at the profile's timers */
    bool came_up;           /* since it was offered */
    bool in_best;           /* part of the largest load that was held */
};

/* Since load_forget. */
struct load_events {
    size_t fallen;       /* sessions that left Up */
    unsigned most_falls; /* of one session */
    bool slowed;
    int64_t longest_gap_ns;
    struct text first_fall;
    uint64_t first_fall_frame;
};

struct load {
    struct test_run *run;
    struct loop *loop;
    struct bfd_timers timers; /* ours, in every session */
    struct load_session *sessions;
    size_t count;
    struct table session_of_endpoint;
    size_t offered;
    size_t ready;
    struct load_events events;
    bool strained; /* the last load was too much, and either end may still be behind */
};

/* Starts with no session offered. */
void load_open(struct load *load, struct test_run *run);
void load_close(struct load *load);
/* Offers the sessions that are wanted and withdraws the others, a few at a time. */
void load_apply(struct load *load);
/* If the load is strained, withdraws every session and lets both ends catch up. */
void load_rest(struct load *load);
void load_forget(struct load *load);
/* Waits until every offered session is ready. False at the limit, or once one keeps falling. */
bool load_await(struct load *load, struct attempt *attempt, int64_t limit_ns);

/* The device's detection time for a session that is ready. */
int64_t load_detection_time(const struct load *load);
/* How late we may run without being a cause of a fall. */
int64_t load_harmless_lateness(const struct load *load);

/* Repeats the session's last packet at once, as a Poll. Returns the frame, or 0 if it has none. */
uint64_t load_poll(struct load *load, struct load_session *session);
/* Sends a last packet, and records what follows. The record must outlive the silence. */
void load_silence(struct load *load, struct load_session *session, struct silence *silence);
void load_resume(struct load_session *session);

#endif
