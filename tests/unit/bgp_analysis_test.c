/* The same stream of UPDATEs, segmented and captured in many ways. */
#include "analysis/analysis.h"
#include "base/random.h"
#include "bgp_bytes.h"
#include "wire/envelope.h"

enum { MESSAGES = 40, MESSAGE_SIZE = 71, STREAM_SIZE = MESSAGES * MESSAGE_SIZE };

struct capture {
    struct analysis *analysis;
    struct route_listener listener;
    uint8_t stream[STREAM_SIZE];
    uint16_t port;
    size_t snap_length;
    uint32_t tags[MESSAGES]; /* of the routes heard */
    size_t heard;
};

static void hear(void *context, const struct seen_route *seen)
{
    struct capture *capture = context;
    capture->tags[capture->heard++ % MESSAGES] = seen->route->tag;
}

static void start(struct capture *capture)
{
    struct codepoints codepoints = codepoints_default();
    static const struct bfd_keys no_keys;
    *capture = (struct capture){.analysis = analysis_create(NULL, &codepoints, &no_keys),
                                .listener = {.hear = hear, .context = capture},
                                .port = BGP_PORT,
                                .snap_length = SIZE_MAX};
    bgp_sessions_listen(&capture->analysis->bgp, &capture->listener);
    struct writer writer = {.data = capture->stream, .capacity = STREAM_SIZE};
    struct ip_addr pe = ip_literal("192.0.2.1");
    for (uint32_t tag = 0; tag < MESSAGES; tag++) {
        struct bgp_update_packer packer;
        bgp_update_begin_announce(&packer, &writer, &(struct bgp_dialect){0}, BGP_EVPN, &pe,
                                  hex("40010100 5002 0000"));
        /* The label ends in ones, which a hunt for the marker must get past. */
        bgp_update_add(&packer,
                       &(struct bgp_route){.type = EVPN_AD, .tag = tag, .label_field = 0xffffff});
        bgp_update_finish(&packer);
    }
    CHECK(writer.size == STREAM_SIZE && !writer.overflow);
}

/* Sequence numbers wrap early in the stream. */
static void send_segment(struct capture *capture, bool back, uint8_t flags, size_t from, size_t to)
{
    const uint32_t first = UINT32_MAX - 500;
    struct ip_addr ends[] = {ip_literal("192.0.2.1"), ip_literal("192.0.2.2")};
    uint16_t ports[] = {50000, capture->port};
    struct ip_header ip = ip_header_for(&ends[back], &ends[!back], PROTOCOL_TCP);
    uint32_t number = first + (uint32_t)from - (flags & TCP_FLAG_SYN ? 1 : 0);
    struct tcp_header tcp = {.src_port = ports[back],
                             .dst_port = ports[!back],
                             .sequence = back ? 1 : number,
                             .acknowledgment = back ? number : 1,
                             .flags = flags};
    struct writer writer = WRITER(STREAM_SIZE + 100);
    size_t ip_start = ip_begin(&writer, &ip), tcp_start = tcp_begin(&writer, &tcp);
    write_bytes(&writer, capture->stream + from, min_size(to, STREAM_SIZE) - from);
    tcp_finish(&writer, &ip, &tcp, tcp_start);
    ip_finish(&writer, &ip, ip_start);
    size_t tcp_size = writer.size - tcp_start;
    uint16_t pseudo_header = checksum_pseudo_header(&ip, PROTOCOL_TCP, tcp_size);
    CHECK_EQUAL(checksum_add(pseudo_header, writer.data + tcp_start, tcp_size), 0xffff);
    analysis_take(
        capture->analysis,
        &(struct captured_frame){
            .frame = {writer.data, min_size(writer.size, capture->snap_length), writer.size, 0},
            .number = capture->analysis->frames + 1,
            .link_type = LINK_RAW_IP});
}

static void send_data(struct capture *capture, size_t from, size_t to)
{
    send_segment(capture, false, TCP_FLAG_ACK, from, to);
}

/* Expects the routes in rising order, and no finding. */
static void finish(struct capture *capture, size_t messages, size_t routes, size_t gaps)
{
    struct analysis *analysis = capture->analysis;
    analysis_finish(analysis);
    CHECK_EQUAL(analysis->bgp.messages, messages);
    CHECK_EQUAL(capture->heard, routes);
    CHECK_EQUAL(analysis->caveats[CAVEAT_BGP_GAP].count, gaps);
    for (size_t i = 1; i < min_size(capture->heard, MESSAGES); i++)
        CHECK(capture->tags[i] > capture->tags[i - 1]);
    CHECK_EQUAL(verdicts_count(&analysis->verdicts, LEVEL_MUST) +
                    verdicts_count(&analysis->verdicts, LEVEL_NOTE),
                0);
    CHECK_EQUAL(analysis->bgp.held_bytes, 0);
    analysis_destroy(analysis);
}

TEST(reads_segments_of_any_size_each_seen_twice)
{
    for (size_t size = 1; size < 200; size += 7) {
        struct capture capture;
        start(&capture);
        for (size_t at = 0; at < STREAM_SIZE; at += size)
            for (int copy = 0; copy < 2; copy++)
                send_data(&capture, at, at + size);
        finish(&capture, MESSAGES, MESSAGES, 0);
    }
}

TEST(reads_overlapping_segments_in_any_order)
{
    enum { PIECES = 40 };
    struct random random = {1};
    for (int round = 0; round < 50; round++) {
        struct capture capture;
        start(&capture);
        send_segment(&capture, false, TCP_FLAG_SYN, 0, 0);
        size_t offset = random_below(&random, PIECES);
        for (size_t i = 0; i < PIECES; i++) {
            size_t at = (offset + i * 7) % PIECES * MESSAGE_SIZE;
            send_data(&capture, at - min_size(at, random_below(&random, 50)),
                      at + MESSAGE_SIZE + random_below(&random, 50));
        }
        finish(&capture, MESSAGES, MESSAGES, 0);
    }
}

TEST(starts_in_the_middle_of_a_message_on_any_port)
{
    for (size_t at = 1; at <= MESSAGE_SIZE; at++) {
        struct capture capture;
        start(&capture);
        capture.port = at % 2 ? BGP_PORT : 1790;
        send_data(&capture, at, 500);
        send_data(&capture, 500, STREAM_SIZE);
        finish(&capture, MESSAGES - 1, MESSAGES - 1, 0);
    }
}

TEST(goes_on_behind_bytes_that_were_never_captured)
{
    for (int acknowledged = 0; acknowledged < 2; acknowledged++) {
        struct capture capture;
        start(&capture);
        send_data(&capture, 0, 100);
        send_data(&capture, 200, STREAM_SIZE);
        if (acknowledged)
            send_segment(&capture, true, TCP_FLAG_ACK, STREAM_SIZE, STREAM_SIZE);
        CHECK_EQUAL(capture.heard, acknowledged ? MESSAGES - 2 : 1);
        finish(&capture, MESSAGES - 1, MESSAGES - 2, 1);
    }
}

TEST(holds_only_so_many_segments)
{
    struct capture capture;
    start(&capture);
    send_data(&capture, 0, MESSAGE_SIZE);
    for (size_t at = 2 * (size_t)MESSAGE_SIZE; at < STREAM_SIZE; at++)
        send_data(&capture, at, at + 1);
    CHECK_EQUAL(capture.heard, MESSAGES - 1);
    finish(&capture, MESSAGES - 1, MESSAGES - 1, 1);
}

TEST(counts_but_does_not_read_what_the_snap_length_cut)
{
    struct capture capture;
    start(&capture);
    capture.snap_length = 40 + MESSAGE_SIZE + 30;
    for (size_t at = 0; at < STREAM_SIZE; at += 2 * (size_t)MESSAGE_SIZE)
        send_data(&capture, at, at + 2 * (size_t)MESSAGE_SIZE);
    CHECK_EQUAL(capture.analysis->caveats[CAVEAT_BGP_CUT].count, MESSAGES / 2);
    finish(&capture, MESSAGES, MESSAGES / 2, 0);
}

TEST(a_damaged_stream_costs_only_the_messages_near_the_damage)
{
    struct random random = {2};
    for (int round = 0; round < 300; round++) {
        struct capture capture;
        start(&capture);
        size_t at = random_below(&random, STREAM_SIZE);
        bool in_length = at % MESSAGE_SIZE == BGP_MARKER_SIZE;
        capture.stream[at] = (uint8_t)random_next(&random);
        for (size_t from = 0; from < STREAM_SIZE; from += 100)
            send_data(&capture, from, from + 100);
        analysis_finish(capture.analysis);
        CHECK_THAT(in_length || capture.heard >= MESSAGES - 4, "byte %zu: %zu routes", at,
                   capture.heard);
        analysis_destroy(capture.analysis);
    }
}
