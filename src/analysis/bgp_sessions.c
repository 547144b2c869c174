/* From TCP segments to the messages of each connection. */
#include "analysis/bgp_sessions.h"

#include <stdlib.h>

#include "analysis/analysis.h"
#include "base/memory.h"
#include "judge/bgp_judge.h"

enum { MOST_CONNECTIONS = 100000 };

void bgp_sessions_listen(struct bgp_sessions *sessions, struct route_listener *listener)
{
    listener->next = sessions->listeners;
    sessions->listeners = listener;
}

static void count_message(struct bgp_side *side)
{
    side->messages++;
    side->connection->analysis->bgp.messages++;
}

static void take_bytes(void *context, const struct moment *when, const uint8_t *bytes, size_t size)
{
    struct bgp_side *side = context;
    struct bgp_splitter *splitter = &side->splitter;
    struct verdicts *verdicts = &side->connection->analysis->verdicts;
    verdicts->sender = side->address;
    verdicts->findings.frame = when->frame;
    bgp_splitter_feed(splitter, (struct bgp_bytes){bytes, size});
    for (;;) {
        const struct bgp_open *receiver = bgp_other_side(side)->open;
        size_t longest =
            receiver && !receiver->extended_message ? BGP_MAX_MESSAGE : BGP_MAX_EXTENDED_MESSAGE;
        struct bgp_message message;
        enum bgp_framing framing = bgp_splitter_next(splitter, longest, &message);
        if (framing == BGP_FRAME_PARTIAL)
            return;
        if (message.error.subcode != BGP_NOT_SYNCHRONIZED)
            count_message(side);
        if (framing == BGP_FRAME_WHOLE)
            bgp_side_take_message(side, when, &message);
        else /* Anyone may connect to the port and send anything. */
            bgp_judge_header(&verdicts->findings, &message, splitter->proven && side->messages);
    }
}

static void miss_bytes(void *context, const struct moment *when, bool cut)
{
    struct bgp_side *side = context;
    if (bgp_splitter_reset(&side->splitter))
        count_message(side);
    frame_list_add(&side->connection->analysis->caveats[cut ? CAVEAT_BGP_CUT : CAVEAT_BGP_GAP],
                   when->frame);
}

/* The same for both directions. */
static uint64_t key_of(const struct tcp_segment *segment)
{
    return ip_hash(&segment->src, segment->header.src_port) +
           ip_hash(&segment->dst, segment->header.dst_port);
}

static bool is_at(const struct bgp_side *side, const struct ip_addr *address, uint16_t port)
{
    return side->port == port && ip_equal(&side->address, address);
}

static struct bgp_side *find_sender(const struct bgp_sessions *sessions,
                                    const struct tcp_segment *segment)
{
    uint64_t key = key_of(segment);
    size_t position = 0;
    for (struct bgp_history *connection;
         (connection = table_next(&sessions->by_ends, key, &position));)
        for (size_t i = 0; i < 2; i++)
            if (is_at(&connection->sides[i], &segment->src, segment->header.src_port) &&
                is_at(&connection->sides[!i], &segment->dst, segment->header.dst_port))
                return &connection->sides[i];
    return NULL;
}

static struct bgp_side *add_connection(struct analysis *analysis, const struct tcp_segment *segment)
{
    struct bgp_sessions *sessions = &analysis->bgp;
    if (sessions->count == MOST_CONNECTIONS) {
        frame_list_add(&analysis->caveats[CAVEAT_HISTORIES_FULL], analysis->now.frame);
        return NULL;
    }
    struct bgp_history *connection = allocate(1, sizeof *connection);
    connection->analysis = analysis;
    for (size_t i = 0; i < 2; i++)
        connection->sides[i] = (struct bgp_side){
            .connection = connection,
            .address = i ? segment->dst : segment->src,
            .port = i ? segment->header.dst_port : segment->header.src_port,
            .stream.reader = {take_bytes, miss_bytes, &connection->sides[i], &sessions->held_bytes},
        };
    sessions->connections =
        grow_array(sessions->connections, sessions->count, sizeof(struct bgp_history *));
    sessions->connections[sessions->count++] = connection;
    table_insert(&sessions->by_ends, key_of(segment), connection);
    return connection->sides;
}

static void flush(struct bgp_history *connection)
{
    for (size_t i = 0; i < 2; i++)
        tcp_stream_flush(&connection->sides[i].stream);
}

/* A SYN that is no repeat starts a new connection between the same ports. */
static bool starts_anew(const struct bgp_side *side, const struct tcp_header *header)
{
    const struct tcp_stream *stream = &side->stream;
    return header->flags & TCP_FLAG_SYN && stream->started &&
           !(stream->saw_syn && stream->first_sequence == header->sequence &&
             !side->connection->ended);
}

static struct bgp_side *sender_of(struct analysis *analysis, const struct tcp_segment *segment)
{
    const struct tcp_header *header = &segment->header;
    struct bgp_side *side = find_sender(&analysis->bgp, segment);
    if (side && !starts_anew(side, header))
        return side;
    if (side) {
        flush(side->connection);
        bgp_history_end(side->connection, &analysis->now);
        table_remove(&analysis->bgp.by_ends, key_of(segment), side->connection);
    }
    bool on_port = header->src_port == BGP_PORT || header->dst_port == BGP_PORT;
    bool wanted =
        on_port ? segment->size || header->flags & TCP_FLAG_SYN
                : bgp_splitter_recognizes((struct bgp_bytes){segment->data, segment->captured});
    return wanted ? add_connection(analysis, segment) : NULL;
}

static void take_close(struct bgp_side *side, const struct moment *now, bool reset)
{
    struct bgp_history *connection = side->connection;
    if (connection->ended)
        return;
    flush(connection);
    timeline_add(&connection->timeline, now, "closed", &side->address, "closes the connection (%s)",
                 reset ? "RST" : "FIN");
    bgp_history_end(connection, now);
}

void bgp_sessions_take(struct analysis *analysis, const struct tcp_segment *segment)
{
    const struct tcp_header *header = &segment->header;
    struct bgp_side *side = sender_of(analysis, segment);
    if (!side)
        return;
    if (header->flags & TCP_FLAG_ACK)
        tcp_stream_acknowledged(&side->connection->sides[side == side->connection->sides].stream,
                                header->acknowledgment);
    if (header->flags & TCP_FLAG_SYN && !side->stream.started)
        side->splitter.in_step = side->splitter.proven = true;
    /* What a reset carries is no part of the stream. */
    if (!(header->flags & TCP_FLAG_RST))
        tcp_stream_take(&side->stream, &analysis->now, segment);
    /* What our evidence leaves out never comes, and a mark holds only while its frame is read. */
    if (analysis->now.last_gap)
        tcp_stream_flush(&side->stream);
    if (header->flags & (TCP_FLAG_FIN | TCP_FLAG_RST))
        take_close(side, &analysis->now, header->flags & TCP_FLAG_RST);
}

static void free_connection(struct bgp_history *connection)
{
    for (size_t i = 0; i < 2; i++) {
        bgp_splitter_reset(&connection->sides[i].splitter);
        free(connection->sides[i].open);
    }
    timeline_clear(&connection->timeline);
    free(connection);
}

void bgp_sessions_finish(struct bgp_sessions *sessions)
{
    size_t kept = sessions->finished;
    table_clear(&sessions->by_ends);
    for (size_t i = kept; i < sessions->count; i++) {
        struct bgp_history *connection = sessions->connections[i];
        flush(connection);
        if (connection->sides[0].messages || connection->sides[1].messages)
            sessions->connections[kept++] = connection;
        else
            free_connection(connection);
    }
    sessions->count = sessions->finished = kept;
}

void bgp_sessions_clear(struct bgp_sessions *sessions)
{
    bgp_sessions_finish(sessions);
    for (size_t i = 0; i < sessions->count; i++)
        free_connection(sessions->connections[i]);
    free(sessions->connections);
}
