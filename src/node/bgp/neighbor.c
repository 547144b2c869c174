/* Joins one session's machine to its streams. */
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/random.h"
#include "node/bgp/internal.h"

#define CATCH_UP (20 * MILLISECOND)

static int64_t now_of(const struct bgp_neighbor *neighbor)
{
    return neighbor->speaker->loop->now_ns;
}

static enum bgp_link link_of(const struct bgp_connection *connection)
{
    return (enum bgp_link)(connection - connection->neighbor->connections);
}

void bgp_neighbor_wake(struct bgp_neighbor *neighbor)
{
    if (!neighbor->work_timer.link)
        timer_set(neighbor->speaker->loop->timers, &neighbor->work_timer, now_of(neighbor) + 1);
}

static void work(void *context)
{
    struct bgp_neighbor *neighbor = context;
    bool more = bgp_import_purge(neighbor);
    if (bgp_export_work(neighbor) || more)
        bgp_neighbor_wake(neighbor);
}

/* Follows every call into the machine. */
static void follow_machine(struct bgp_neighbor *neighbor)
{
    struct bgp_speaker *speaker = neighbor->speaker;
    enum bgp_state before = neighbor->reported_state;
    timer_set(speaker->loop->timers, &neighbor->timer,
              max_i64(now_of(neighbor), bgp_session_wakeup(neighbor->session)));
    if (neighbor->status->state == before)
        return;
    neighbor->reported_state = neighbor->status->state;
    if (before == BGP_ESTABLISHED) {
        neighbor->counters.flaps++;
        neighbor->fell_ns = now_of(neighbor);
        neighbor->late_refusals += bgp_ending_refuses_open(&neighbor->status->ending);
        neighbor->has_been_established = neighbor->counters.flaps > neighbor->late_refusals;
        neighbor->epoch++;
        bgp_export_end(neighbor);
    } else if (bgp_neighbor_is_up(neighbor)) {
        neighbor->has_been_established = true;
        bgp_export_begin(neighbor);
    }
    for (const struct bgp_watcher *watcher = speaker->watchers; watcher; watcher = watcher->next)
        if (watcher->state_changed)
            watcher->state_changed(watcher->context, neighbor, before);
}

static void report_message(struct bgp_neighbor *neighbor, const struct bgp_message *message,
                           bool outgoing, uint64_t frame)
{
    struct bgp_counters *counters = &neighbor->counters;
    ++*(outgoing ? &counters->messages_sent : &counters->messages_received);
    *(outgoing ? &counters->updates_sent : &counters->updates_received) +=
        message->type == BGP_UPDATE;
    for (const struct bgp_watcher *watcher = neighbor->speaker->watchers; watcher;
         watcher = watcher->next)
        if (watcher->message)
            watcher->message(watcher->context, neighbor, message, outgoing, frame);
}

static bool write_message(struct bgp_connection *connection, struct bgp_bytes bytes,
                          uint64_t *frame)
{
    struct bgp_message message;
    if (!connection->stream || !stream_write(connection->stream, bytes.data, bytes.size, frame))
        return false;
    if (bgp_message_read(bytes, BGP_MAX_MESSAGE, &message) == BGP_FRAME_WHOLE)
        report_message(connection->neighbor, &message, true, *frame);
    return true;
}

static void send_on(void *context, enum bgp_link link, struct bgp_bytes message)
{
    struct bgp_neighbor *neighbor = context;
    const struct bgp_seams *seams = &neighbor->speaker->seams;
    uint64_t frame = 0;
    if (neighbor->muted)
        return;
    uint8_t bytes[BGP_MAX_MESSAGE];
    unsigned copies = 1;
    if (seams->on_send) {
        message.data = memcpy(bytes, message.data, message.size);
        copies = seams->on_send(neighbor, bytes, message.size);
    }
    for (; copies; copies--)
        write_message(&neighbor->connections[link], message, &frame);
}

void bgp_neighbor_send(struct bgp_neighbor *neighbor, struct bgp_bytes message)
{
    send_on(neighbor, neighbor->status->link, message);
}

bool bgp_neighbor_send_raw(struct bgp_neighbor *neighbor, struct bgp_bytes message, uint64_t *frame)
{
    uint64_t unused_frame = 0;
    return neighbor->status->state >= BGP_OPEN_SENT &&
           write_message(&neighbor->connections[neighbor->status->link], message,
                         frame ? frame : &unused_frame);
}

bool bgp_neighbor_has_room(const struct bgp_neighbor *neighbor)
{
    return bgp_neighbor_is_up(neighbor) &&
           stream_has_room(neighbor->connections[neighbor->status->link].stream);
}

bool bgp_neighbor_is_stalled(const struct bgp_neighbor *neighbor)
{
    return bgp_neighbor_is_up(neighbor) &&
           stream_is_stalled(neighbor->connections[neighbor->status->link].stream);
}

bool bgp_neighbor_refresh(struct bgp_neighbor *neighbor, enum bgp_family family, uint64_t *frame)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    bgp_route_refresh_write(&writer,
                            &(struct bgp_route_refresh){.family = bgp_family_code(family)});
    return bgp_neighbor_is_up(neighbor) && neighbor->status->remote.route_refresh &&
           neighbor->status->families & BGP_FAMILY_BIT(family) &&
           bgp_neighbor_send_raw(neighbor, bgp_written(&writer), frame);
}

static void take_update(struct bgp_neighbor *neighbor, struct bgp_bytes body, uint64_t frame)
{
    struct bgp_update update;
    bgp_update_read(body, &neighbor->status->receiving, &update);
    if (neighbor->speaker->seams.on_update)
        neighbor->speaker->seams.on_update(neighbor, &update);
    neighbor->counters.by_outcome[update.outcome]++;
    if (bgp_session_survives(neighbor->session, &update, now_of(neighbor)) &&
        !bgp_import_update(neighbor, &update, frame))
        bgp_session_overflow(neighbor->session,
                             text_format("it sent more than %u routes; see 'max-routes'",
                                         neighbor->config->max_routes),
                             now_of(neighbor));
}

static void take_refresh(struct bgp_neighbor *neighbor, struct bgp_bytes body)
{
    struct bgp_route_refresh refresh;
    bgp_route_refresh_read(body, &refresh);
    if (refresh.subtype == 0)
        bgp_export_again(neighbor, bgp_family_of(refresh.family));
}

/* Returns how many of the bytes were used. */
static size_t take_message(struct bgp_connection *connection, uint8_t *bytes, size_t size,
                           uint64_t frame)
{
    struct bgp_neighbor *neighbor = connection->neighbor;
    const struct bgp_seams *seams = &neighbor->speaker->seams;
    struct bgp_message message;
    enum bgp_framing framing =
        bgp_message_read((struct bgp_bytes){bytes, size}, BGP_MAX_MESSAGE, &message);
    if (framing == BGP_FRAME_PARTIAL)
        return 0;
    size_t used = framing == BGP_FRAME_WHOLE ? message.length : min_size(size, BGP_HEADER_SIZE);
    if (framing == BGP_FRAME_WHOLE)
        report_message(neighbor, &message, false, frame);
    if (seams->on_receive && !seams->on_receive(neighbor, framing, bytes, &message))
        return used;
    if (bgp_session_receive(neighbor->session, link_of(connection), framing, &message,
                            now_of(neighbor))) {
        if (message.type == BGP_UPDATE)
            take_update(neighbor, message.body, frame);
        else
            take_refresh(neighbor, message.body);
    }
    follow_machine(neighbor);
    return used;
}

/* The input has room: what is left over is less than a message, and so is a piece of a stream. */
static void on_received(void *context, const uint8_t *bytes, size_t size, uint64_t frame)
{
    struct bgp_connection *connection = context;
    memcpy(connection->input + connection->size, bytes, size);
    size += connection->size;
    size_t done = 0;
    for (size_t used = 1; used && connection->stream; done += used)
        used = take_message(connection, connection->input + done, size - done, frame);
    connection->size = connection->stream ? size - done : 0;
    memmove(connection->input, connection->input + done, connection->size);
}

static void on_opened(void *context)
{
    struct bgp_connection *connection = context;
    struct bgp_neighbor *neighbor = connection->neighbor;
    connection->size = 0;
    bgp_session_connected(neighbor->session, link_of(connection), now_of(neighbor));
    follow_machine(neighbor);
}

static void on_drained(void *context)
{
    bgp_neighbor_wake(((struct bgp_connection *)context)->neighbor);
}

static void on_ended(void *context, int cause)
{
    struct bgp_connection *connection = context;
    struct bgp_neighbor *neighbor = connection->neighbor;
    connection->stream = NULL;
    bgp_session_disconnected(neighbor->session, link_of(connection), cause, now_of(neighbor));
    follow_machine(neighbor);
}

static struct stream_handler handler_for(struct bgp_connection *connection)
{
    return (struct stream_handler){on_opened, on_received, on_drained, on_ended, connection};
}

static void on_accepted(void *context, struct stream *stream)
{
    struct bgp_neighbor *neighbor = context;
    struct bgp_connection *connection = &neighbor->connections[BGP_INCOMING];
    const struct bgp_seams *seams = &neighbor->speaker->seams;
    if ((seams->on_connection && !seams->on_connection(neighbor)) ||
        !bgp_session_admit(neighbor->session)) {
        stream_close(stream);
        return;
    }
    connection->stream = stream;
    stream_attach(stream, handler_for(connection));
    on_opened(connection);
}

static void start_connecting(void *context)
{
    struct bgp_neighbor *neighbor = context;
    struct bgp_connection *connection = &neighbor->connections[BGP_OUTGOING];
    connection->stream = stream_connect(neighbor->speaker->host, &neighbor->config->peering,
                                        handler_for(connection));
}

static void close_link(void *context, enum bgp_link link)
{
    struct bgp_connection *connection = &((struct bgp_neighbor *)context)->connections[link];
    stream_close(connection->stream);
    connection->stream = NULL;
}

static void on_timer(void *context)
{
    struct bgp_neighbor *neighbor = context;
    struct loop *loop = neighbor->speaker->loop;
    /* After a stall of ours, the hold timer must not expire on messages that wait to be read. */
    neighbor->is_catching_up = !loop->simulated && !neighbor->is_catching_up &&
                               loop->now_ns - bgp_session_wakeup(neighbor->session) > CATCH_UP;
    if (neighbor->is_catching_up) {
        timer_set(loop->timers, &neighbor->timer, loop->now_ns + CATCH_UP);
        return;
    }
    bgp_session_expire(neighbor->session, now_of(neighbor));
    follow_machine(neighbor);
}

struct bgp_neighbor *bgp_speaker_add_neighbor(struct bgp_speaker *speaker,
                                              const struct bgp_neighbor_config *config,
                                              uint64_t seed, struct error *error)
{
    size_t place = speaker->neighbor_count++;
    struct bgp_neighbor *neighbor = &speaker->neighbors[place];
    neighbor->speaker = speaker;
    neighbor->config = config;
    neighbor->params = (struct bgp_params){
        .open = bgp_config_open(speaker->config, config),
        .remote_as = config->as,
        .connects = config->role != BGP_ROLE_PASSIVE,
        .retry_ns = config->retry_ns,
    };
    if (speaker->seams.on_open)
        speaker->seams.on_open(&neighbor->params.open);
    neighbor->session =
        bgp_session_create((struct bgp_transport){start_connecting, send_on, close_link, neighbor},
                           mix_bits(seed + place));
    neighbor->status = bgp_session_status(neighbor->session);
    neighbor->in.store = neighbor->out.store = &speaker->paths;
    neighbor->connections[BGP_OUTGOING].neighbor = neighbor;
    neighbor->connections[BGP_INCOMING].neighbor = neighbor;
    neighbor->timer = (struct timer){.fire = on_timer, .context = neighbor};
    neighbor->work_timer = neighbor->pacing_timer =
        (struct timer){.fire = work, .context = neighbor};
    bgp_rib_add_mark(&speaker->selected, &neighbor->unoffered);
    bgp_rib_add_mark(&neighbor->out, &neighbor->unsent);
    bool is_usable = stream_host_check(speaker->host, &config->peering, error) &&
                     (config->role == BGP_ROLE_ACTIVE ||
                      stream_listen(speaker->host, &config->peering, on_accepted, neighbor, error));
    return is_usable ? neighbor : NULL;
}

void bgp_neighbor_remove(struct bgp_neighbor *neighbor)
{
    neighbor->config = neighbor->removed = copy_memory(neighbor->config, sizeof *neighbor->config);
    bgp_neighbor_stop(neighbor, BGP_PEER_DECONFIGURED);
}

void bgp_neighbor_clear(struct bgp_neighbor *neighbor)
{
    timer_cancel(&neighbor->timer);
    timer_cancel(&neighbor->work_timer);
    timer_cancel(&neighbor->pacing_timer);
    timer_cancel(&neighbor->seam_timer);
    bgp_session_destroy(neighbor->session);
    bgp_rib_clear(&neighbor->in);
    bgp_rib_clear(&neighbor->out);
    free(neighbor->removed);
    free(neighbor->seam_state);
}

void bgp_neighbor_stop(struct bgp_neighbor *neighbor, uint8_t subcode)
{
    bgp_session_stop(neighbor->session, subcode);
    follow_machine(neighbor);
}

void bgp_neighbor_start(struct bgp_neighbor *neighbor)
{
    bgp_session_start(neighbor->session, &neighbor->params, now_of(neighbor));
    follow_machine(neighbor);
}

struct text bgp_neighbor_text(const struct bgp_neighbor *neighbor)
{
    const struct bgp_neighbor_config *config = neighbor->config;
    return text_format("%s (%s to %s, AS %u)", config->name, ip_text(&config->peering.local).s,
                       ip_text(&config->peering.remote).s, config->as);
}
