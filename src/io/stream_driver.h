/* What the two kinds of stream share. Only they include this. */
#ifndef EVPNPROBE_IO_STREAM_DRIVER_H
#define EVPNPROBE_IO_STREAM_DRIVER_H

#include <unistd.h>

#include "base/table.h"
#include "io/stream.h"
#include "io/transcript.h"

/* The most that one stream reads in a step of the loop, so that timers keep their time. */
enum { STREAM_SLICE = 6 * 1460 };

struct stream_listener {
    struct stream_host *host;
    struct stream_peering peering;
    void (*accepted)(void *context, struct stream *stream);
    void *context;
    struct loop_watch watch; /* its fd is -1 unless this listener owns a socket */
    struct stream_listener *next;
};

struct stream {
    struct stream_host *host;
    struct stream_peering peering;
    struct stream_handler handler; /* zeroed once the owner is done with the stream */
    enum { STREAM_CONNECTING, STREAM_OPEN, STREAM_CLOSING, STREAM_DEAD } state;
    struct transcript transcript;
    uint8_t *queue;
    size_t queued;
    size_t unrecorded; /* the last of those, which the transcript has yet to get */
    struct timer reaper;
    struct stream *next;

    struct timer timer;
    int failure;             /* kernel: why connecting failed at once */
    bool finished;           /* kernel: our FIN is out */
    struct loop_watch watch; /* kernel */
    struct stream *far_end;  /* simulated */
};

struct stream_driver {
    bool (*check)(const struct stream_peering *peering, struct error *error); /* may be NULL */
    bool (*listen)(struct stream_listener *listener, struct error *error);    /* may be NULL */
    /* Returns the local port. */
    uint16_t (*connect)(struct stream *stream);
    /* After a change to the stream's queue or state, or to its host's cut. */
    void (*update)(struct stream *stream);
    void (*release)(struct stream *stream);
    bool (*is_stalled)(const struct stream *stream); /* may be NULL */
};

struct stream_host {
    struct stream_net *net;
    bool recorded;
    bool cut;
    struct stream_host *next;
};

struct stream_net {
    struct loop *loop;
    const struct stream_driver *driver;
    struct stream_tap tap;
    struct stream_host *hosts;
    struct stream_listener *listeners;
    struct stream *streams;
    struct table callers; /* the addresses that recorded hosts connect from */
    unsigned connections;
};

extern const struct stream_driver kernel_streams;
extern const struct stream_driver simulated_streams;

/* The listener that expects this caller, whose view the peering is; or NULL. */
struct stream_listener *stream_find_listener(const struct stream_net *net,
                                             const struct stream_peering *caller);
/* An open stream, which the driver completes and then hands to the listener's owner. */
struct stream *stream_create_accepted(const struct stream_listener *listener, uint16_t remote_port);
void stream_note_opened(struct stream *stream);
void stream_note_received(struct stream *stream, const uint8_t *bytes, size_t size);
void stream_note_sent(struct stream *stream, size_t size);
void stream_note_ended(struct stream *stream, int cause);

#endif
