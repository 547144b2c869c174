#include "base/duration.h"
#include "proto/flow_meter.h"
#include "unit.h"
#include "wire/packet.h"

TEST(the_test_payload_has_its_layout)
{
    uint8_t bytes[TEST_PAYLOAD_SIZE], expected[TEST_PAYLOAD_SIZE];
    size_t size = 0;
    /* The words add up to 0x12846, which folds to 0x2847. */
    CHECK(parse_hex_bytes("4556504e50524231"
                          "00000001"
                          "0000000200000003"
                          "0000000400000015"
                          "0000d7b8",
                          expected, sizeof expected, &size));
    test_payload_stamp(bytes, &(struct test_payload){1, 0x200000003, 0x400000015});
    CHECK(memcmp(bytes, expected, sizeof bytes) == 0);
    for (size_t bit = 0; bit < 8 * sizeof bytes; bit++) {
        struct test_payload payload;
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        CHECK(!test_payload_find(bytes, sizeof bytes, &payload));
        bytes[bit / 8] = expected[bit / 8];
    }
}

static void check_stamping(const char *src, const char *dst)
{
    struct test_frame frame = {.src = ip_literal(src), .dst = ip_literal(dst), .size = 129};
    vlan_push(&frame.vlans, 10);
    uint8_t bytes[200];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    write_bytes(&writer, "EVPNPRB1 is a decoy", 19);
    size_t offset = test_frame_write(&writer, &frame, &(struct test_payload){.flow = 7});
    CHECK_EQUAL(writer.size, 19 + 129);
    for (uint64_t i = 0; i < 1000; i++) {
        struct test_payload sent = {7, i * 0x9e3779b97f4a7c15, (int64_t)i * SECOND}, found = {0};
        test_payload_stamp(bytes + offset, &sent);
        CHECK(test_payload_find(bytes, writer.size, &found) == bytes + offset);
        CHECK(found.flow == 7 && found.sequence == sent.sequence && found.sent_ns == sent.sent_ns);
        CHECK(!test_payload_find(bytes, offset + TEST_PAYLOAD_SIZE - 1, &found));

        struct codepoints codepoints = codepoints_default();
        struct packet packet;
        packet_decode(&packet, cursor_over(bytes + 19, 129, 0), &codepoints);
        const struct layer *ethernet = packet.layers, *ip = ethernet + 1, *udp = ip + 1;
        CHECK(packet.count == 3 && udp->kind == LAYER_UDP);
        CHECK(ethernet->ethernet.vlans.tags[0].id == 10 && ip->ip.version == frame.src.family);
        CHECK(layer_udp_checksum(udp, &ip->ip) == CHECKSUM_GOOD && udp->carries == TEST_FLOW_PORT);
    }
    writer = (struct writer){.data = bytes, .capacity = 100};
    test_packet_write(&writer, &frame, &(struct test_payload){0});
    CHECK(writer.overflow);
}

TEST(stamping_keeps_the_checksums_right)
{
    check_stamping("192.0.2.1", "198.51.100.1");
    check_stamping("2001:db8::1", "2001:db8::2");
}

/* One packet each millisecond: a digit is the copies that arrive, and a space sends nothing. */
static struct flow_report measure(const char *fates, size_t window)
{
    struct flow_meter *meter = flow_meter_create(1, window);
    for (int64_t i = 0; fates[i]; i++) {
        if (fates[i] == ' ')
            continue;
        struct test_payload payload = flow_meter_send(meter, i * MILLISECOND);
        for (int copy = 0; copy < fates[i] - '0'; copy++)
            flow_meter_deliver(meter, &payload, (unsigned)copy, i * MILLISECOND + 5);
    }
    flow_meter_settle(meter, NEVER);
    struct flow_report report = *flow_meter_report(meter);
    flow_meter_destroy(meter);
    CHECK_EQUAL(report.delivered + report.lost, report.sent);
    return report;
}

static bool spans(const struct flow_period *period, int start_ms, int length_ms, int resolution_ms)
{
    return period->start_ns == start_ms * MILLISECOND &&
           period->length_ns == length_ms * MILLISECOND &&
           period->resolution_ns == resolution_ms * MILLISECOND;
}

TEST(duplicates_do_not_hide_loss)
{
    for (size_t window = 1; window < 20; window++) {
        struct flow_report report = measure("110001232101", window);
        CHECK(report.lost == 4 && report.duplicates == 4 && report.reordered == 0);
        CHECK(report.outages.count == 2 && report.outages.total_ns == 4 * MILLISECOND);
        CHECK(spans(&report.outages.kept[0], 2, 3, 1) && spans(&report.outages.kept[1], 10, 1, 1));
        CHECK(spans(&report.outages.longest, 2, 3, 1) && !report.outages.longest.open);
        CHECK(report.duplications.count == 1 && spans(&report.duplications.kept[0], 6, 3, 1));
        CHECK(report.vias[0].delivered == 8 && report.vias[1].duplicates == 3);
        CHECK(report.vias[1].first_sent_ns == 6 * MILLISECOND &&
              report.vias[1].last_sent_ns == 8 * MILLISECOND);
        CHECK(report.min_delay_ns == 5 && report.max_delay_ns == 5);
    }
}

TEST(a_stall_of_the_sender_coarsens_the_resolution)
{
    struct flow_report before = measure("1    01", 4), after = measure("10    1", 4),
                       apart = measure("1    101", 4);
    CHECK(spans(&before.outages.longest, 5, 1, 5));
    CHECK(spans(&after.outages.longest, 1, 5, 5));
    CHECK(spans(&apart.outages.longest, 6, 1, 1) && apart.widest_gap_ns == 5 * MILLISECOND);
}

TEST(an_outage_at_either_end_is_marked)
{
    struct flow_report report = measure("0011000", 4);
    CHECK(report.outages.kept[0].from_start && !report.outages.kept[0].open);
    CHECK(report.outages.latest.open && !report.outages.latest.from_start &&
          report.outages.latest.packets == 3);
    CHECK_EQUAL(measure("111", 4).outages.count, 0);
}

TEST(the_longest_outage_is_known_beyond_those_kept)
{
    struct flow_report report = measure("1010101010101010101010101010101010100101", 4);
    CHECK(report.outages.count == 19 && spans(&report.outages.longest, 35, 2, 1));
}

TEST(each_arrival_has_one_kind)
{
    struct flow_meter *meter = flow_meter_create(1, 8);
    const struct flow_report *report = flow_meter_report(meter);
    struct test_payload sent[4];
    for (int64_t i = 0; i < 4; i++)
        sent[i] = flow_meter_send(meter, i);
    CHECK_EQUAL(flow_meter_deliver(meter, &sent[2], 0, 9), FLOW_IN_ORDER);
    CHECK_EQUAL(flow_meter_deliver(meter, &sent[1], 0, 9), FLOW_REORDERED);
    CHECK_EQUAL(flow_meter_deliver(meter, &sent[1], 0, 9), FLOW_DUPLICATE);
    CHECK_EQUAL(flow_meter_deliver(meter, &(struct test_payload){1, 4, 4}, 0, 9), FLOW_STRAY);
    CHECK_EQUAL(flow_meter_deliver(meter, &(struct test_payload){2, 3, 3}, 0, 9), FLOW_STRAY);
    CHECK_EQUAL(flow_meter_deliver(meter, &(struct test_payload){1, 3, 99}, 0, 9), FLOW_STRAY);
    flow_meter_settle(meter, 2);
    CHECK_EQUAL(flow_meter_deliver(meter, &sent[0], 0, 9), FLOW_LATE);
    CHECK(report->sent == 4 && report->delivered == 2 && report->lost == 1);
    CHECK(report->reordered == 1 && report->late == 1 && report->stray == 3);
    CHECK_EQUAL(flow_meter_deliver(meter, &sent[3], FLOW_VIAS, 9), FLOW_IN_ORDER);
    flow_meter_destroy(meter);
}

TEST(a_packet_that_passes_a_point_twice_has_looped)
{
    struct flow_meter *meter = flow_meter_create(1, 8);
    struct test_payload payload = flow_meter_send(meter, 0);
    CHECK(!flow_meter_pass(meter, &payload, 0) && !flow_meter_pass(meter, &payload, 15));
    CHECK(flow_meter_pass(meter, &payload, 15) && flow_meter_pass(meter, &payload, 0));
    flow_meter_settle(meter, NEVER);
    const struct flow_report *report = flow_meter_report(meter);
    CHECK(report->looped == 1 && report->loops.count == 1 && report->lost == 1);
    flow_meter_destroy(meter);
}
