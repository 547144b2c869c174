#include "analysis/tcp_stream.h"

#include <stdlib.h>

#include "base/memory.h"

enum { MOST_HELD_SEGMENTS = 1024, MOST_HELD_BY_ALL = 32 << 20, WIDEST_WINDOW = 1 << 26 };

struct piece {
    uint32_t sequence;
    const uint8_t *data;
    size_t captured;
    size_t size;
};

struct held_segment {
    struct held_segment *next;
    struct moment when;
    struct piece piece;
    uint8_t bytes[];
};

static const struct layer *behind_labels(const struct layer *layer)
{
    return layer->kind == LAYER_MPLS ? &layer[1] : layer;
}

bool tcp_segment_find(const struct envelope *envelope, uint16_t vxlan_port,
                      struct tcp_segment *segment)
{
    const struct layer *layer = behind_labels(envelope->inner);
    const struct layer *vxlan = layer_vxlan(layer);
    if (vxlan && layer[1].carries == vxlan_port && vxlan[1].kind == LAYER_ETHERNET)
        layer = behind_labels(&vxlan[2]);
    const struct ip_header *ip = &layer->ip;
    if (!layer_is_ip(layer) || ip->protocol != PROTOCOL_TCP || ip_is_fragment(ip))
        return false;
    struct cursor cursor = layer->payload;
    size_t end = layer->offset + ip->length + (layer->kind == LAYER_IPV6 ? IPV6_HEADER_SIZE : 0);
    /* Segmentation offload leaves the length zero. */
    if (ip->length == 0)
        end = cursor.end = layer == envelope->inner ? envelope->payload.end : layer[-1].payload.end;
    if (!tcp_read(&cursor, &segment->header) || end < cursor.offset)
        return false;
    segment->src = ip->src;
    segment->dst = ip->dst;
    segment->data = cursor.data + cursor.offset;
    segment->size = end - cursor.offset;
    segment->captured = min_size(cursor.captured, cursor.end) - cursor.offset;
    return true;
}

/* Sequence numbers wrap. */
static int64_t distance(uint32_t from, uint32_t to)
{
    return (int32_t)(to - from);
}

/* The piece must not start beyond the next byte. */
static void deliver(struct tcp_stream *stream, const struct moment *when, const struct piece *piece)
{
    const struct tcp_reader *reader = &stream->reader;
    size_t known = stream->next - piece->sequence;
    if (known >= piece->size)
        return;
    stream->next = piece->sequence + (uint32_t)piece->size;
    if (known < piece->captured)
        reader->take(reader->context, when, piece->data + known, piece->captured - known);
    if (piece->captured < piece->size)
        reader->miss(reader->context, when, true);
}

/* Without `now`, each segment is taken at the time when it was captured. */
static void deliver_held(struct tcp_stream *stream, const struct moment *now)
{
    while (stream->held && distance(stream->next, stream->held->piece.sequence) <= 0) {
        struct held_segment *first = stream->held;
        stream->held = first->next;
        stream->held_count--;
        *stream->reader.held_by_all -= sizeof *first + first->piece.captured;
        deliver(stream, now ? now : &first->when, &first->piece);
        free(first);
    }
}

static void skip_first_gap(struct tcp_stream *stream)
{
    stream->reader.miss(stream->reader.context, &stream->held->when, false);
    stream->next = stream->held->piece.sequence;
    deliver_held(stream, NULL);
}

static void hold(struct tcp_stream *stream, const struct moment *now, const struct piece *piece)
{
    struct held_segment **link = &stream->held;
    if (stream->held && distance(stream->last_held->piece.sequence, piece->sequence) > 0)
        link = &stream->last_held->next;
    while (*link && distance((*link)->piece.sequence, piece->sequence) > 0)
        link = &(*link)->next;
    if (*link && (*link)->piece.sequence == piece->sequence &&
        (*link)->piece.captured >= piece->captured)
        return;
    struct held_segment *held = allocate(1, sizeof *held + piece->captured);
    held->next = *link;
    held->when = *now;
    held->piece = *piece;
    held->piece.data = memcpy(held->bytes, piece->data, piece->captured);
    *link = held;
    if (!held->next)
        stream->last_held = held;
    stream->held_count++;
    *stream->reader.held_by_all += sizeof *held + piece->captured;
    while (stream->held && (stream->held_count > MOST_HELD_SEGMENTS ||
                            *stream->reader.held_by_all > MOST_HELD_BY_ALL))
        skip_first_gap(stream);
}

void tcp_stream_take(struct tcp_stream *stream, const struct moment *now,
                     const struct tcp_segment *segment)
{
    bool syn = segment->header.flags & TCP_FLAG_SYN;
    struct piece piece = {segment->header.sequence + syn, segment->data, segment->captured,
                          segment->size};
    if (!syn && !piece.size)
        return;
    int64_t ahead = distance(stream->next, piece.sequence);
    if (!stream->started) {
        stream->started = true;
        stream->saw_syn = syn;
        stream->syn_had_data = syn && piece.size;
        stream->first_sequence = segment->header.sequence;
        stream->next = piece.sequence;
    } else if (llabs(ahead) > WIDEST_WINDOW) {
        tcp_stream_flush(stream);
        stream->reader.miss(stream->reader.context, now, false);
        stream->next = piece.sequence;
    } else if (stream->syn_had_data && !syn) {
        /* Tools that pack a stream anew put data in the SYN, and do not count the SYN itself. */
        stream->next -= ahead == -1 && piece.size > 1;
        stream->syn_had_data = false;
    }
    if (distance(stream->next, piece.sequence) > 0) {
        hold(stream, now, &piece);
        return;
    }
    deliver(stream, now, &piece);
    deliver_held(stream, now);
}

void tcp_stream_acknowledged(struct tcp_stream *stream, uint32_t acknowledgment)
{
    while (stream->held && distance(stream->held->piece.sequence, acknowledgment) > 0)
        skip_first_gap(stream);
}

void tcp_stream_flush(struct tcp_stream *stream)
{
    while (stream->held)
        skip_first_gap(stream);
}
