/* The TCP header (RFC 9293 section 3.1). It is written as ip.h's headers are. */
#ifndef EVPNPROBE_WIRE_TCP_H
#define EVPNPROBE_WIRE_TCP_H

#include "wire/ip.h"

enum { TCP_HEADER_SIZE = 20 };
enum {
    TCP_FLAG_FIN = 0x01,
    TCP_FLAG_SYN = 0x02,
    TCP_FLAG_RST = 0x04,
    TCP_FLAG_PSH = 0x08,
    TCP_FLAG_ACK = 0x10
};

struct tcp_header {
    uint16_t src_port;
    uint16_t dst_port;
    uint32_t sequence;
    uint32_t acknowledgment;
    uint8_t flags;
    uint16_t window;
    uint16_t checksum;
    bool checksum_pinned;
};

/* Skips the options and leaves the cursor on the payload. False if the header is not all there. */
bool tcp_read(struct cursor *cursor, struct tcp_header *header);
size_t tcp_begin(struct writer *writer, const struct tcp_header *header);
void tcp_finish(struct writer *writer, const struct ip_header *ip, const struct tcp_header *header,
                size_t start);

#endif
