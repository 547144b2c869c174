/* Byte streams: the kernel's TCP on the real clock, and queues in memory on the virtual one. No
 * call here blocks, or calls back before it returns. */
#ifndef EVPNPROBE_IO_STREAM_H
#define EVPNPROBE_IO_STREAM_H

#include "base/error.h"
#include "io/loop.h"

enum { STREAM_PASSWORD_SIZE = 81 };

/* All the streams of a lab. */
struct stream_net;
/* One node's share of them. */
struct stream_host;
struct stream;

/* One end's view of a connection that is yet to be made. */
struct stream_peering {
    struct ip_addr local;
    struct ip_addr remote;
    uint16_t port;                       /* of the end that listens */
    char password[STREAM_PASSWORD_SIZE]; /* for TCP MD5 (RFC 2385); empty for none */
};

struct stream_handler {
    void (*opened)(void *context);
    /* `frame` is the number that the tap gave to these bytes, or 0. */
    void (*received)(void *context, const uint8_t *bytes, size_t size, uint64_t frame);
    /* Everything that was written has left. */
    void (*drained)(void *context);
    /* The cause is an errno, or 0 if the peer closed. The stream must not be used again. */
    void (*ended)(void *context, int cause);
    void *context;
};

/* Gets the streams of recorded hosts as Ethernet frames with TCP, and numbers them. */
struct stream_tap {
    uint64_t (*see)(void *context, const struct timed_frame *frame, bool outgoing);
    void *context;
};

struct stream_net *stream_net_create(struct loop *loop);
/* Drops its hosts and streams, and tells nobody. */
void stream_net_destroy(struct stream_net *net);
void stream_net_set_tap(struct stream_net *net, struct stream_tap tap);
/* Whether a stream that was closed has yet to hear that its last bytes arrived. */
bool stream_net_is_closing(const struct stream_net *net);
/* A peer that is not taking our bytes, because it does not read or cannot be reached; or NULL. */
const struct ip_addr *stream_net_stalled_peer(const struct stream_net *net);
/* Likewise for one stream. */
bool stream_is_stalled(const struct stream *stream);
/* Whether we have accepted our own call, which a loopback has returned with its addresses swapped.
 */
bool stream_is_other_end(const struct stream *calling, const struct stream *accepted);

struct stream_host *stream_host_create(struct stream_net *net, bool recorded);
/* While it is cut off, nothing reaches or leaves the host, and its peers are not told. */
void stream_host_cut(struct stream_host *host, bool cut);
/* Says what is missing if the host could not use the peering's address or password. */
bool stream_host_check(struct stream_host *host, const struct stream_peering *peering,
                       struct error *error);
/* Takes connections from that one peer, for as long as the net lives. `accepted` must attach a
 * handler or close the stream. */
bool stream_listen(struct stream_host *host, const struct stream_peering *peering,
                   void (*accepted)(void *context, struct stream *stream), void *context,
                   struct error *error);
struct stream *stream_connect(struct stream_host *host, const struct stream_peering *peering,
                              struct stream_handler handler);
void stream_attach(struct stream *stream, struct stream_handler handler);

/* Bulk data should wait for `drained` once this is false. */
bool stream_has_room(const struct stream *stream);
/* False if the queue is full, which takes far more than `stream_has_room` allows. Otherwise *frame
 * is the tap's number for the last of the bytes, or 0. */
bool stream_write(struct stream *stream, const uint8_t *bytes, size_t size, uint64_t *frame);
/* What was written is still sent. The stream must not be used again. */
void stream_close(struct stream *stream);

#endif
