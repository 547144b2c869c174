/* Writes what happens on a stream as TCP segments, for the evidence. The payload, addresses and
 * ports are the true ones; MACs, sequence numbers and the cuts between segments are made up. */
#ifndef EVPNPROBE_IO_TRANSCRIPT_H
#define EVPNPROBE_IO_TRANSCRIPT_H

#include "io/stream.h"
#include "wire/tcp.h"

enum side { SIDE_LOCAL, SIDE_REMOTE };

struct transcript_side {
    struct ip_addr ip;
    uint16_t port;
    uint32_t sequence;     /* of the next byte */
    uint32_t acknowledged; /* by the other side */
    bool finished;
};

struct transcript {
    const struct loop *loop;
    const struct stream_tap *tap;
    struct transcript_side sides[2];
};

/* A segment without data, such as SYN or RST. */
void transcript_flags(struct transcript *transcript, enum side from, uint8_t flags);
/* The rest of the handshake. */
void transcript_accept(struct transcript *transcript, enum side from);
/* Writes one segment, and returns how many of the bytes it holds. */
size_t transcript_data(struct transcript *transcript, enum side from, const uint8_t *bytes,
                       size_t size, uint64_t *frame);
void transcript_finish(struct transcript *transcript, enum side from);

#endif
