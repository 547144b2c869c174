#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"
#include "replay/lateness.h"
#include "replay/rewrite.h"
#include "replay/schedule.h"
#include "replay/session_table.h"
#include "unit.h"
#include "wire/envelope.h"

static struct editor editor;

static struct schedule at_speed(double speed)
{
    return (struct schedule){.pace = {.speed = speed, .longest_gap_ns = NEVER}};
}

/* Both lists are in milliseconds; a recorded time of -1 is a missing one. */
static void check_schedule(const int64_t *recorded, const int64_t *due, size_t count)
{
    struct schedule schedule = at_speed(1);
    for (size_t i = 0; i < count; i++)
        CHECK_EQUAL(schedule_next(&schedule, recorded[i] >= 0, recorded[i] * MILLISECOND),
                    due[i] * MILLISECOND);
}

TEST(odd_timestamps_neither_stall_nor_rush_a_replay)
{
    check_schedule((int64_t[]){50, 60, 55, 70}, (int64_t[]){0, 10, 10, 20}, 4);
    check_schedule((int64_t[]){9000000, 0, 9000010, -1}, (int64_t[]){0, 0, 10, 10}, 4);
    check_schedule((int64_t[]){9000000, 100, 130, 150}, (int64_t[]){0, 0, 30, 50}, 4);
    check_schedule((int64_t[]){0, 1700000000000, 1700000000005}, (int64_t[]){0, 0, 5}, 3);
}

TEST(rounding_does_not_add_up_over_a_replay)
{
    struct schedule schedule = at_speed(3);
    int64_t due_ns = 0;
    for (int64_t i = 0; i <= 3000; i++)
        due_ns = schedule_next(&schedule, true, i * 1000);
    CHECK_EQUAL(due_ns, MILLISECOND);
}

TEST(lateness_percentiles_are_close_and_never_flatter)
{
    struct lateness *lateness = allocate(1, sizeof *lateness);
    for (int64_t i = 1; i <= 1000; i++)
        lateness_add(lateness, i * MICROSECOND);
    for (unsigned percent = 1; percent <= 100; percent++) {
        int64_t exact_ns = 10 * MICROSECOND * percent;
        int64_t found_ns = lateness_percentile(lateness, percent);
        CHECK(found_ns >= exact_ns && found_ns <= exact_ns * 102 / 100);
    }
    free(lateness);
}

static struct bfd_frame frame_between(enum encap encap, const char *src, const char *dst)
{
    struct codepoints codepoints = codepoints_default();
    struct bfd_path path = {.encap = encap,
                            .local.ip = ip_literal(src),
                            .remote = {.ip = ip_literal(dst), .service = 100},
                            .entropy_label = 100,
                            .src_port = 50000,
                            .outer_src_port = 50001};
    struct bfd_frame frame;
    bfd_path_complete(&path);
    bfd_path_frame(&path, &(struct ethernet_header){0}, &codepoints, &frame);
    frame.bfd = (struct bfd_control){.version = 1, .length = BFD_HEADER_SIZE, .my_disc = 1};
    return frame;
}

static struct bfd_frame rewritten(const struct bfd_frame *frame, enum layout_kind kind,
                                  const char *map)
{
    uint8_t bytes[256];
    size_t size = bfd_frame_encode(frame, bytes, sizeof bytes);
    struct captured_frame captured = {.frame = {bytes, size, size, 0}, .link_type = LINK_ETHERNET};
    struct rewrite rewrite = {.codepoints = codepoints_default()};
    struct error error;
    struct timed_frame result;
    struct bfd_frame decoded;
    CHECK(rewrite_add_map(&rewrite, kind, map, &error));
    CHECK_EQUAL(rewrite_frame(&rewrite, &captured, &editor, &result), REWRITE_READY);
    bfd_frame_decode(&decoded, cursor_over(result.data, result.size, 0), &rewrite.codepoints);
    rewrite_clear(&rewrite);
    return decoded;
}

TEST(offloaded_checksums_are_finished_only_in_a_changed_frame)
{
    struct bfd_frame frame = frame_between(ENCAP_VXLAN, "2001:db8::1", "2001:db8::2");
    /* As Linux leaves it: the outer sum is that of the finished frame. */
    frame.outer_udp.checksum = rewritten(&frame, LAYOUT_DISC, "8=9").outer_udp.checksum;
    frame.outer_udp.checksum_pinned = true;
    frame.udp.checksum =
        checksum_pseudo_header(&frame.ip, PROTOCOL_UDP, UDP_HEADER_SIZE + BFD_HEADER_SIZE);
    frame.udp.checksum_pinned = true;
    CHECK_EQUAL(rewritten(&frame, LAYOUT_DISC, "8=9").udp.checksum, frame.udp.checksum);
    struct bfd_frame changed = rewritten(&frame, LAYOUT_DISC, "1=9");
    CHECK_EQUAL(changed.udp.checksum_state, CHECKSUM_GOOD);
    CHECK_EQUAL(changed.outer_udp.checksum_state, CHECKSUM_GOOD);
}

TEST(a_mended_udp_checksum_is_right_for_every_sum)
{
    struct bfd_frame frame = frame_between(ENCAP_UDP, "192.0.2.1", "192.0.2.2");
    unsigned wrong = 0;
    for (unsigned disc = 0; disc <= UINT16_MAX; disc++)
        wrong += rewritten(&frame, LAYOUT_DISC, text_format("1=%u", disc).s).udp.checksum_state !=
                 CHECKSUM_GOOD;
    CHECK_EQUAL(wrong, 0);
}

TEST(a_label_map_spares_the_entropy_label_and_the_other_bits)
{
    struct bfd_frame frame = frame_between(ENCAP_MPLS, "192.0.2.1", "192.0.2.2");
    frame.labels.entries[2].traffic_class = 5;
    struct bfd_frame changed = rewritten(&frame, LAYOUT_LABEL, "100=1048575");
    CHECK_CONTAINS(mpls_text(&changed.labels).s, "[ELI, 100, 1048575, GAL]");
    CHECK_EQUAL(changed.labels.entries[2].traffic_class, 5);
}

TEST(spots_stay_inside_damaged_and_cut_frames)
{
    struct codepoints codepoints = codepoints_default();
    struct random random = {1};
    unsigned outside = 0;
    for (unsigned round = 0; round < 100000; round++) {
        struct bfd_frame frame = round & 1 ? frame_between(round % 3, "192.0.2.1", "192.0.2.2")
                                           : frame_between(round % 3, "2001:db8::1", "2001:db8::2");
        uint8_t bytes[256];
        uint32_t wire_size = (uint32_t)bfd_frame_encode(&frame, bytes, sizeof bytes);
        for (int i = 0; i < 4; i++)
            bytes[random_below(&random, wire_size)] = (uint8_t)random_next(&random);
        size_t size = min_size(wire_size, random_below(&random, 2 * wire_size));
        editor_open(&editor, &(struct timed_frame){bytes, size, wire_size, 0}, &codepoints);
        const struct layout *layout = &editor.layout;
        for (size_t i = 0; i < layout->field_count; i++)
            outside += layout->fields[i].offset + layout->fields[i].size > size;
        for (size_t i = 0; i < layout->checksum_count; i++)
            outside += layout->checksums[i].end > size;
    }
    CHECK_EQUAL(outside, 0);
}

TEST(a_device_is_paired_by_path_by_our_discriminator_or_by_its_own)
{
    struct session_table sessions = {0};
    struct bfd_frame udp = frame_between(ENCAP_UDP, "192.0.2.1", "192.0.2.2");
    struct bfd_frame mpls = frame_between(ENCAP_MPLS, "192.0.2.1", "192.0.2.2");
    session_table_add(&sessions, &udp, editor.bytes, 1);
    session_table_add(&sessions, &mpls, editor.bytes, 1);
    CHECK(!session_table_find_two_way(&sessions));

    struct bfd_frame stranger = frame_between(ENCAP_UDP, "192.0.2.3", "192.0.2.1");
    struct bfd_frame answer = frame_between(ENCAP_UDP, "192.0.2.2", "192.0.2.1");
    CHECK(!session_table_find_answered(&sessions, &stranger));
    CHECK(session_table_find_answered(&sessions, &answer) == sessions.items[0]);

    struct bfd_frame labelled = frame_between(ENCAP_MPLS, "192.0.2.2", "192.0.2.1");
    CHECK(!session_table_find_answered(&sessions, &labelled));
    labelled.bfd.your_disc = mpls.bfd.my_disc;
    CHECK(session_table_find_answered(&sessions, &labelled) == sessions.items[1]);
    labelled.bfd.your_disc = 0;
    CHECK(session_table_find_answered(&sessions, &labelled) == sessions.items[1]);

    session_table_add(&sessions, &answer, editor.bytes, 1);
    CHECK(session_table_find_two_way(&sessions));
    session_table_clear(&sessions);
}
