#include <errno.h>
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/random.h"
#include "io/stream_driver.h"

/* How long a closed stream may take to deliver its last bytes. */
#define LINGER (2 * SECOND)

enum { QUEUE_HIGH_WATER = 32 * 1024, QUEUE_SIZE = 256 * 1024 };

struct stream_net *stream_net_create(struct loop *loop)
{
    struct stream_net *net = allocate(1, sizeof *net);
    net->loop = loop;
    net->driver = loop->simulated ? &simulated_streams : &kernel_streams;
    return net;
}

static void retire(struct stream *stream)
{
    if (stream->state == STREAM_DEAD)
        return;
    stream->state = STREAM_DEAD;
    stream->handler = (struct stream_handler){0};
    timer_cancel(&stream->timer);
    stream->host->net->driver->release(stream);
}

/* Always from a timer, so that no callback loses its stream. */
static void reap(void *context)
{
    struct stream *stream = context;
    LIST_UNLINK(stream->host->net->streams, stream);
    retire(stream);
    timer_cancel(&stream->reaper);
    free(stream->queue);
    free(stream);
}

static void reap_after(struct stream *stream, int64_t delay_ns)
{
    struct loop *loop = stream->host->net->loop;
    timer_set(loop->timers, &stream->reaper, loop->now_ns + delay_ns);
}

void stream_net_destroy(struct stream_net *net)
{
    if (!net)
        return;
    for (struct stream *stream = net->streams, *next; stream; stream = next) {
        next = stream->next;
        reap(stream);
    }
    while (net->listeners) {
        struct stream_listener *listener = net->listeners;
        net->listeners = listener->next;
        loop_remove_watch(net->loop, &listener->watch);
        if (listener->watch.fd >= 0)
            close(listener->watch.fd);
        free(listener);
    }
    while (net->hosts) {
        struct stream_host *host = net->hosts;
        net->hosts = host->next;
        free(host);
    }
    table_clear(&net->callers);
    free(net);
}

void stream_net_set_tap(struct stream_net *net, struct stream_tap tap)
{
    net->tap = tap;
}

bool stream_net_is_closing(const struct stream_net *net)
{
    for (const struct stream *stream = net->streams; stream; stream = stream->next)
        if (stream->state == STREAM_CLOSING && !stream->host->cut)
            return true;
    return false;
}

bool stream_is_stalled(const struct stream *stream)
{
    const struct stream_driver *driver = stream->host->net->driver;
    return (stream->state == STREAM_OPEN || stream->state == STREAM_CLOSING) &&
           !stream->host->cut && driver->is_stalled && driver->is_stalled(stream);
}

const struct ip_addr *stream_net_stalled_peer(const struct stream_net *net)
{
    for (const struct stream *stream = net->streams; stream; stream = stream->next)
        if (stream_is_stalled(stream))
            return &stream->peering.remote;
    return NULL;
}

struct stream_host *stream_host_create(struct stream_net *net, bool recorded)
{
    struct stream_host *host = allocate(1, sizeof *host);
    *host = (struct stream_host){.net = net, .recorded = recorded, .next = net->hosts};
    net->hosts = host;
    return host;
}

/* Lets out what the owner has done, unless its host is cut off. Returns the last frame. */
static uint64_t push(struct stream *stream)
{
    uint64_t frame = 0;
    stream->host->net->driver->update(stream);
    if (stream->host->cut)
        return frame;
    while (stream->unrecorded)
        stream->unrecorded -= transcript_data(&stream->transcript, SIDE_LOCAL,
                                              stream->queue + stream->queued - stream->unrecorded,
                                              stream->unrecorded, &frame);
    if (stream->state == STREAM_CLOSING) {
        transcript_finish(&stream->transcript, SIDE_LOCAL);
        reap_after(stream, LINGER);
    }
    return frame;
}

void stream_host_cut(struct stream_host *host, bool cut)
{
    host->cut = cut;
    for (struct stream *stream = host->net->streams; stream; stream = stream->next)
        if (stream->state != STREAM_DEAD)
            push(stream);
}

bool stream_host_check(struct stream_host *host, const struct stream_peering *peering,
                       struct error *error)
{
    return !host->net->driver->check || host->net->driver->check(peering, error);
}

bool stream_listen(struct stream_host *host, const struct stream_peering *peering,
                   void (*accepted)(void *context, struct stream *stream), void *context,
                   struct error *error)
{
    struct stream_net *net = host->net;
    struct stream_listener *listener = allocate(1, sizeof *listener);
    *listener =
        (struct stream_listener){host, *peering, accepted, context, {.fd = -1}, net->listeners};
    net->listeners = listener;
    return !net->driver->listen || net->driver->listen(listener, error);
}

struct stream_listener *stream_find_listener(const struct stream_net *net,
                                             const struct stream_peering *caller)
{
    struct stream_listener *listener = net->listeners;
    while (listener && !(listener->peering.port == caller->port &&
                         ip_equal(&listener->peering.local, &caller->remote) &&
                         ip_equal(&listener->peering.remote, &caller->local)))
        listener = listener->next;
    return listener;
}

static struct stream *create(struct stream_host *host, const struct stream_peering *peering)
{
    struct stream *stream = allocate(1, sizeof *stream);
    *stream = (struct stream){
        .host = host,
        .peering = *peering,
        .reaper = {.fire = reap, .context = stream},
        .watch.fd = -1,
        .next = host->net->streams,
    };
    host->net->streams = stream;
    host->net->connections++;
    return stream;
}

static void start_transcript(struct stream *stream, uint16_t local_port, uint16_t remote_port,
                             bool recorded)
{
    static const struct stream_tap no_tap = {0};
    struct stream_net *net = stream->host->net;
    uint64_t sequences = mix_bits(net->connections);
    stream->transcript = (struct transcript){
        .loop = net->loop,
        .tap = recorded ? &net->tap : &no_tap,
        .sides = {[SIDE_LOCAL] = {stream->peering.local, local_port, (uint32_t)sequences},
                  [SIDE_REMOTE] = {stream->peering.remote, remote_port,
                                   (uint32_t)(sequences >> 32)}},
    };
}

struct stream *stream_connect(struct stream_host *host, const struct stream_peering *peering,
                              struct stream_handler handler)
{
    struct stream_net *net = host->net;
    struct stream *stream = create(host, peering);
    stream->handler = handler;
    if (host->recorded && !table_find(&net->callers, ip_hash(&peering->local, 0)))
        table_insert(&net->callers, ip_hash(&peering->local, 0), host);
    uint16_t local_port = net->driver->connect(stream);
    start_transcript(stream, local_port, peering->port, host->recorded);
    if (local_port && !host->cut)
        transcript_flags(&stream->transcript, SIDE_LOCAL, TCP_FLAG_SYN);
    return stream;
}

bool stream_is_other_end(const struct stream *calling, const struct stream *accepted)
{
    return calling->transcript.sides[SIDE_LOCAL].port ==
           accepted->transcript.sides[SIDE_REMOTE].port;
}

struct stream *stream_create_accepted(const struct stream_listener *listener, uint16_t remote_port)
{
    struct stream *stream = create(listener->host, &listener->peering);
    stream->state = STREAM_OPEN;
    /* Between two of our nodes, the caller's transcript has it all. */
    bool is_ours = table_find(&listener->host->net->callers, ip_hash(&listener->peering.remote, 0));
    start_transcript(stream, listener->peering.port, remote_port,
                     listener->host->recorded && !is_ours);
    transcript_flags(&stream->transcript, SIDE_REMOTE, TCP_FLAG_SYN);
    transcript_accept(&stream->transcript, SIDE_LOCAL);
    return stream;
}

void stream_attach(struct stream *stream, struct stream_handler handler)
{
    stream->handler = handler;
}

bool stream_has_room(const struct stream *stream)
{
    return stream->queued < QUEUE_HIGH_WATER;
}

bool stream_write(struct stream *stream, const uint8_t *bytes, size_t size, uint64_t *frame)
{
    if (size > QUEUE_SIZE - stream->queued)
        return false;
    if (!stream->queue)
        stream->queue = allocate(QUEUE_SIZE, 1);
    memcpy(stream->queue + stream->queued, bytes, size);
    stream->queued += size;
    stream->unrecorded += size;
    *frame = push(stream);
    return true;
}

void stream_close(struct stream *stream)
{
    stream->handler = (struct stream_handler){0};
    if (stream->state == STREAM_CONNECTING) {
        retire(stream);
        reap_after(stream, 0);
        return;
    }
    stream->state = STREAM_CLOSING;
    push(stream);
}

void stream_note_opened(struct stream *stream)
{
    stream->state = STREAM_OPEN;
    transcript_accept(&stream->transcript, SIDE_REMOTE);
    stream->host->net->driver->update(stream);
    stream->handler.opened(stream->handler.context);
}

void stream_note_received(struct stream *stream, const uint8_t *bytes, size_t size)
{
    for (size_t done = 0, part; done < size; done += part) {
        uint64_t frame = 0;
        part = transcript_data(&stream->transcript, SIDE_REMOTE, bytes + done, size - done, &frame);
        if (stream->handler.received)
            stream->handler.received(stream->handler.context, bytes + done, part, frame);
    }
}

void stream_note_sent(struct stream *stream, size_t size)
{
    stream->queued -= size;
    memmove(stream->queue, stream->queue + size, stream->queued);
    if (!stream->queued && stream->handler.drained)
        stream->handler.drained(stream->handler.context);
}

void stream_note_ended(struct stream *stream, int cause)
{
    struct stream_handler handler = stream->handler;
    if (cause == ECONNREFUSED || cause == ECONNRESET || cause == EPIPE) {
        transcript_flags(&stream->transcript, SIDE_REMOTE, TCP_FLAG_RST | TCP_FLAG_ACK);
    } else if (!cause) {
        transcript_finish(&stream->transcript, SIDE_REMOTE);
        transcript_finish(&stream->transcript, SIDE_LOCAL);
    }
    retire(stream);
    reap_after(stream, 0);
    if (handler.ended)
        handler.ended(handler.context, cause);
}
