/* One direction of a TCP connection, put back in order. Bytes that were seen before are passed
 * over, and bytes that come early wait, within a bound, for those before them. */
#ifndef EVPNPROBE_ANALYSIS_TCP_STREAM_H
#define EVPNPROBE_ANALYSIS_TCP_STREAM_H

#include "analysis/bfd_flow.h"
#include "wire/envelope.h"
#include "wire/tcp.h"

struct tcp_segment {
    struct ip_addr src, dst;
    struct tcp_header header;
    const uint8_t *data;
    size_t captured;
    size_t size; /* on the wire */
};

/* Finds TCP in IP, under MPLS labels, or inside VXLAN on this port. */
bool tcp_segment_find(const struct envelope *envelope, uint16_t vxlan_port,
                      struct tcp_segment *segment);

struct tcp_reader {
    void (*take)(void *context, const struct moment *when, const uint8_t *bytes, size_t size);
    /* Bytes are missing here: cut off by the snap length, or else never captured. */
    void (*miss)(void *context, const struct moment *when, bool cut);
    void *context;
    size_t *held_by_all; /* bytes that wait in any stream */
};

struct held_segment;

/* Zeroed, apart from its reader, it has seen nothing. */
struct tcp_stream {
    struct tcp_reader reader;
    bool started;
    bool saw_syn;
    bool syn_had_data;
    uint32_t first_sequence; /* of the SYN */
    uint32_t next;
    struct held_segment *held, *last_held; /* in order */
    size_t held_count;
};

void tcp_stream_take(struct tcp_stream *stream, const struct moment *now,
                     const struct tcp_segment *segment);
/* The other end has everything before this number, so what we lack of that will not come again. */
void tcp_stream_acknowledged(struct tcp_stream *stream, uint32_t acknowledgment);
/* Gives up on all missing bytes, and passes on what waited for them. */
void tcp_stream_flush(struct tcp_stream *stream);

#endif
