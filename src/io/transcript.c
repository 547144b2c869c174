#include "io/transcript.h"

#include "wire/bgp_message.h"
#include "wire/ethernet.h"

enum { LARGEST_FRAME = 1514, IPV4_MSS = 1460, IPV6_MSS = 1440, WINDOW = 65535, MOST_MESSAGES = 4 };

static enum side other_than(enum side side)
{
    return side == SIDE_LOCAL ? SIDE_REMOTE : SIDE_LOCAL;
}

static struct mac_addr mac_for(const struct ip_addr *ip)
{
    struct mac_addr mac = {{0x02}};
    memcpy(mac.bytes + 2, ip->bytes + ip_size(ip) - 4, 4);
    return mac;
}

static uint64_t write_segment(struct transcript *transcript, enum side from, uint8_t flags,
                              const uint8_t *payload, size_t size)
{
    struct transcript_side *sender = &transcript->sides[from];
    struct transcript_side *receiver = &transcript->sides[other_than(from)];
    struct tcp_header tcp = {
        .src_port = sender->port,
        .dst_port = receiver->port,
        .sequence = sender->sequence,
        .acknowledgment = flags & TCP_FLAG_ACK ? receiver->sequence : 0,
        .flags = flags,
        .window = flags & TCP_FLAG_RST ? 0 : WINDOW,
    };
    sender->sequence += (uint32_t)size + !!(flags & (TCP_FLAG_SYN | TCP_FLAG_FIN));
    receiver->acknowledged = receiver->sequence;
    if (!transcript->tap->see)
        return 0;

    uint8_t bytes[LARGEST_FRAME];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    struct ip_header ip = ip_header_for(&sender->ip, &receiver->ip, PROTOCOL_TCP);
    ethernet_write(&writer, &(struct ethernet_header){.dst = mac_for(&receiver->ip),
                                                      .src = mac_for(&sender->ip),
                                                      .type = ethernet_type_for(&sender->ip)});
    size_t ip_start = ip_begin(&writer, &ip);
    size_t tcp_start = tcp_begin(&writer, &tcp);
    if (size)
        write_bytes(&writer, payload, size);
    tcp_finish(&writer, &ip, &tcp, tcp_start);
    ip_finish(&writer, &ip, ip_start);
    struct timed_frame frame = {bytes, writer.size, writer.size, loop_clock(transcript->loop)};
    return transcript->tap->see(transcript->tap->context, &frame, from == SIDE_LOCAL);
}

void transcript_flags(struct transcript *transcript, enum side from, uint8_t flags)
{
    write_segment(transcript, from, flags, NULL, 0);
}

void transcript_accept(struct transcript *transcript, enum side from)
{
    transcript_flags(transcript, from, TCP_FLAG_SYN | TCP_FLAG_ACK);
    transcript_flags(transcript, other_than(from), TCP_FLAG_ACK);
}

/* A segment ends where a BGP message does, if it can, and has only a few. A cited frame then shows
 * its message by itself. */
static size_t segment_size(struct bgp_bytes bytes, size_t mss)
{
    static const char marker[] = "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff";
    size_t whole = 0, most = min_size(bytes.size, mss);
    struct bgp_message message;
    for (size_t count = 0; count < MOST_MESSAGES; count++) {
        struct bgp_bytes rest = {bytes.data + whole, most - whole};
        if (bgp_message_read(rest, BGP_MAX_MESSAGE, &message) != BGP_FRAME_WHOLE)
            break;
        whole += message.length;
    }
    if (whole || most <= BGP_HEADER_SIZE)
        return whole ? whole : most;
    /* The rest of a message that began earlier. */
    const uint8_t *next = memmem(bytes.data, most, marker, strlen(marker));
    return next && next > bytes.data ? (size_t)(next - bytes.data) : most;
}

size_t transcript_data(struct transcript *transcript, enum side from, const uint8_t *bytes,
                       size_t size, uint64_t *frame)
{
    const struct transcript_side *sender = &transcript->sides[from];
    /* A bare acknowledgment is made up only where the window would otherwise fill. */
    if (sender->sequence - sender->acknowledged > WINDOW / 2)
        transcript_flags(transcript, other_than(from), TCP_FLAG_ACK);
    size = segment_size((struct bgp_bytes){bytes, size},
                        sender->ip.family == IPV4 ? IPV4_MSS : IPV6_MSS);
    *frame = write_segment(transcript, from, TCP_FLAG_PSH | TCP_FLAG_ACK, bytes, size);
    return size;
}

void transcript_finish(struct transcript *transcript, enum side from)
{
    if (transcript->sides[from].finished)
        return;
    transcript->sides[from].finished = true;
    transcript_flags(transcript, from, TCP_FLAG_FIN | TCP_FLAG_ACK);
    if (transcript->sides[other_than(from)].finished)
        transcript_flags(transcript, other_than(from), TCP_FLAG_ACK);
}
