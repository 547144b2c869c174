/* The expected bytes are laid out from the figures in the specifications, one header to a line.
 * Their checksums and digests were computed with Scapy and Python's hashlib. */
#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"
#include "unit.h"
#include "wire/neighbor.h"

#define BFD_BYTES "20c00318 11223344 55667788 000186a0 00030d40 00000000"

static const struct ethernet_header untagged = {.dst = {{0, 0, 0x5e, 0, 0x53, 2}},
                                                .src = {{0, 0, 0x5e, 0, 0x53, 1}}};

static const struct bfd_control up_packet = {
    .version = 1,
    .state = BFD_UP,
    .detect_mult = 3,
    .length = 24,
    .my_disc = 0x11223344,
    .your_disc = 0x55667788,
    .desired_tx_us = 100000,
    .required_rx_us = 200000,
};

static void check_bytes(const uint8_t *bytes, size_t size, const char *hex)
{
    uint8_t expected[256];
    size_t expected_size = 0;
    CHECK(parse_hex_bytes(hex, expected, sizeof expected, &expected_size));
    CHECK_EQUAL(size, expected_size);
    for (size_t i = 0; i < min_size(size, expected_size); i++)
        CHECK_THAT(bytes[i] == expected[i], "byte %zu: expected %02x, got %02x", i, expected[i],
                   bytes[i]);
}

static void check_frame(const char *item, const struct ethernet_header *link, const char *hex)
{
    struct profile *profile = profile_with(item);
    struct bfd_frame frame;
    uint8_t bytes[256];
    bfd_path_frame(&profile->nodes[0].sessions[0].path, link, &profile->codepoints, &frame);
    frame.bfd = up_packet;
    check_bytes(bytes, bfd_frame_encode(&frame, bytes, sizeof bytes), hex);
    profile_free(profile);
}

TEST(plain_frame_with_qinq)
{
    struct ethernet_header link = untagged;
    vlan_push(&link.vlans, 10);
    vlan_push(&link.vlans, 20);
    check_frame("{encap: udp}", &link,
                "00005e005302 00005e005301 88a8 000a 8100 0014 0800 "
                "45c00034 00004000 ff11f6f4 c0000201 c0000202 "
                "c000 0ec8 0020 e3cf " BFD_BYTES);
}

TEST(mpls_unicast_frame_of_figure_2)
{
    check_frame("{encap: mpls, lsp-label: 0x12345, entropy-label: 0xabcde, evpn-label: 0xbb8}",
                &untagged,
                "00005e005302 00005e005301 8847 "
                "123450ff 000070ff abcde000 00bb80ff 0000d101 " /* LSP, ELI, EL, EVPN, GAL */
                "10007ff8 "
                "00005e900101 00005e005301 0800 "
                "45c00034 00004000 ff1139f6 c0000201 7f000001 "
                "c000 0ec8 0020 26d1 " BFD_BYTES);
}

TEST(mpls_ingress_replication_frame_after_php_with_ipv6)
{
    check_frame(
        "{encap: mpls, traffic: ingress-replication, evpn-label: 0xc1c, esi-label: 0xc4e, family: "
        "ipv6}",
        &untagged,
        "00005e005302 00005e005301 8847 "
        "00c1c0ff 00c4e0ff 0000d101 " /* BUM, split horizon, GAL */
        "10007ff8 "
        "01005e900101 00005e005301 86dd "
        "6c000000 002011ff 20010db8000000000000000000000001 00000000000000000000000000000001 "
        "c000 0ec8 0020 3a19 " BFD_BYTES);
}

TEST(vxlan_frame_of_figure_3)
{
    check_frame("{encap: vxlan, vni: 0x123456, outer-source-port: 0xd001}", &untagged,
                "00005e005302 00005e005301 0800 "
                "45c00066 00004000 ff11f6c2 c0000201 c0000202 "
                "d001 12b5 0052 0000 "
                "08000000 12345600 "
                "00005e005202 00005e005301 0800 "
                "45c00034 00004000 ff11f6f4 c0000201 c0000202 "
                "c000 0ec8 0020 e3cf " BFD_BYTES);
}

TEST(authentication_sections)
{
    static const struct {
        enum bfd_auth_type type;
        const char *hex;
    } cases[] = {
        {BFD_AUTH_SIMPLE, "010907 736563726574"},
        {BFD_AUTH_KEYED_MD5, "02180700 01020304 a9210f7adc28101291b2ad5cf11b9824"},
        {BFD_AUTH_METICULOUS_SHA1, "051c0700 01020304 a0641090e68f4d196c37055c41519358653f69b5"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bfd_keys keys = {cases[i].type, 2, {{1, 5, "other"}, {7, 6, "secret"}}};
        struct bfd_control control = up_packet;
        uint8_t bytes[64];
        struct writer writer = {.data = bytes, .capacity = sizeof bytes};
        bfd_auth_attach(&control, keys.type, &keys.keys[1], 0x01020304);
        bfd_auth_sign(&control, &keys.keys[1]);
        bfd_write(&writer, &control);
        check_bytes(bytes + 24, writer.size - 24, cases[i].hex);
        CHECK_EQUAL(bfd_auth_verify(&keys, &control, bytes, writer.size), BFD_AUTH_VALID);
        CHECK_EQUAL(bfd_auth_verify(&keys, &control, bytes, writer.size - 1),
                    BFD_AUTH_WRONG_LENGTH);
        keys.keys[1].secret[5]++;
        CHECK_EQUAL(bfd_auth_verify(&keys, &control, bytes, writer.size), BFD_AUTH_WRONG_SECRET);
        keys.count = 1;
        CHECK_EQUAL(bfd_auth_verify(&keys, &control, bytes, writer.size), BFD_AUTH_WRONG_KEY_ID);
    }
}

TEST(neighbor_requests)
{
    uint8_t bytes[128];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    neighbor_write(&writer, untagged,
                   &(struct neighbor_message){false, untagged.src, ip_literal("192.0.2.1"),
                                              ip_literal("192.0.2.2")});
    check_bytes(bytes, writer.size,
                "ffffffffffff 00005e005301 0806 "
                "0001 0800 0604 0001 00005e005301 c0000201 000000000000 c0000202 "
                "000000000000000000000000000000000000");
    writer.size = 0;
    neighbor_write(&writer, untagged,
                   &(struct neighbor_message){false, untagged.src, ip_literal("2001:db8::1"),
                                              ip_literal("2001:db8::2")});
    check_bytes(
        bytes, writer.size,
        "3333ff000002 00005e005301 86dd "
        "6c000000 00203aff 20010db8000000000000000000000001 ff0200000000000000000001ff000002 "
        "87006d26 00000000 20010db8000000000000000000000002 0101 00005e005301");
}

static struct ip_addr random_ip(struct random *random, uint8_t family)
{
    struct ip_addr ip = {.family = family};
    for (size_t i = 0; i < ip_size(&ip); i++)
        ip.bytes[i] = (uint8_t)random_next(random);
    return ip;
}

static struct bfd_path random_path(struct random *random)
{
    uint8_t outer = random_below(random, 2) ? IPV4 : IPV6;
    uint8_t inner = random_below(random, 2) ? IPV4 : IPV6;
    struct bfd_path path = {.encap = (enum encap)random_below(random, 3),
                            .traffic = (enum traffic)random_below(random, 2)};
    path.local.ip = random_ip(random, outer);
    path.remote.ip = random_ip(random, outer);
    path.local.inner_src = random_ip(random, inner);
    path.remote.inner_dst = random_ip(random, inner);
    path.remote.service = 16 + random_below(random, 1000000);
    path.remote.esi_label = random_below(random, 2) * 77;
    path.remote.transport_count = (uint8_t)random_below(random, MAX_TRANSPORT_LABELS + 1);
    for (size_t i = 0; i < MAX_TRANSPORT_LABELS; i++)
        path.remote.transport_labels[i] = random_below(random, MAX_LABEL);
    path.entropy_label = random_below(random, 2) * 5000;
    path.src_port = (uint16_t)random_next(random);
    path.outer_src_port = (uint16_t)random_next(random);
    return path;
}

static size_t random_frame(struct random *random, enum bfd_auth_type auth, uint8_t bytes[256])
{
    struct codepoints codepoints = codepoints_default();
    struct bfd_path path = random_path(random);
    struct ethernet_header link = untagged;
    for (uint32_t tags = random_below(random, 3); tags > 0; tags--)
        vlan_push(&link.vlans, (uint16_t)random_below(random, 4096));
    struct bfd_frame frame;
    bfd_path_frame(&path, &link, &codepoints, &frame);
    uint8_t packet[BFD_HEADER_SIZE];
    for (size_t i = 0; i < sizeof packet; i++)
        packet[i] = (uint8_t)random_next(random);
    struct cursor cursor = cursor_over(packet, sizeof packet, 0);
    bfd_read(&cursor, &frame.bfd);
    frame.bfd.authenticated = false;
    frame.bfd.length = BFD_HEADER_SIZE;
    if (auth != BFD_AUTH_NONE) {
        struct bfd_key key = {1, 6, "secret"};
        bfd_auth_attach(&frame.bfd, auth, &key, (uint32_t)random_next(random));
        bfd_auth_sign(&frame.bfd, &key);
    }
    frame.udp.checksum_pinned = random_below(random, 4) == 0;
    return bfd_frame_encode(&frame, bytes, 256);
}

/* From an exact copy on the heap, so that a sanitizer sees any read past the end. */
static enum frame_kind decode(struct bfd_frame *frame, const uint8_t *bytes, size_t captured,
                              size_t wire_size)
{
    struct codepoints codepoints = codepoints_default();
    uint8_t *copy = memcpy(allocate(captured, 1), bytes, captured);
    enum frame_kind kind =
        bfd_frame_decode(frame, cursor_over(copy, captured, wire_size), &codepoints);
    free(copy);
    return kind;
}

/* A random frame may leave its checksum out, which IPv6 forbids (RFC 8200 section 8.1). */
static bool is_as_sound_as_sent(const struct bfd_frame *frame)
{
    const char *damage = bfd_frame_damage(frame);
    if (frame->udp.checksum == 0 && frame->ip.src.family == IPV6)
        return damage && strstr(damage, "UDP checksum 0 over IPv6");
    return !damage;
}

TEST(any_frame_survives_a_round_trip)
{
    struct random random = {3};
    for (unsigned round = 0; round < 3000; round++) {
        uint8_t bytes[256];
        uint8_t again[256];
        struct bfd_frame frame;
        size_t size = random_frame(&random, (enum bfd_auth_type)(round % 6), bytes);
        CHECK(decode(&frame, bytes, size, size) == FRAME_BFD && is_as_sound_as_sent(&frame));
        frame.udp.checksum_pinned = frame.udp.checksum == 0;
        frame.outer_udp.checksum_pinned = frame.outer_udp.checksum == 0;
        CHECK(bfd_frame_encode(&frame, again, sizeof again) == size &&
              memcmp(bytes, again, size) == 0);
        CHECK_EQUAL(bfd_frame_encode(&frame, again, size - 1), 0);
    }
}

TEST(a_short_capture_is_cut_and_a_short_frame_is_never_whole)
{
    struct random random = {4};
    for (unsigned round = 0; round < 300; round++) {
        uint8_t bytes[256];
        struct bfd_frame frame;
        size_t size = random_frame(&random, (enum bfd_auth_type)(round % 6), bytes);
        for (size_t cut = 0; cut < size; cut++) {
            CHECK_THAT(decode(&frame, bytes, cut, size) == FRAME_CUT, "round %u, %zu of %zu bytes",
                       round, cut, size);
            enum frame_kind kind = decode(&frame, bytes, cut, cut);
            CHECK(kind == FRAME_OTHER || (kind == FRAME_BFD && bfd_frame_damage(&frame)));
        }
    }
}

TEST(masking_a_password_keeps_checksums_right)
{
    struct random random = {5};
    for (unsigned round = 0; round < 500; round++) {
        uint8_t bytes[256];
        struct bfd_frame frame;
        size_t size = random_frame(&random, BFD_AUTH_SIMPLE, bytes);
        decode(&frame, bytes, size, size);
        bfd_frame_mask_password(&frame, bytes);
        CHECK(decode(&frame, bytes, size, size) == FRAME_BFD && is_as_sound_as_sent(&frame));
        CHECK(memcmp(bytes + size - 6, "******", 6) == 0);
    }
}

TEST(an_offloaded_checksum_is_not_a_wrong_one)
{
    uint8_t bytes[128];
    size_t size = 0;
    struct bfd_frame frame;
    /* 0x8435 is the sum of the pseudo-header alone. */
    CHECK(parse_hex_bytes("00005e005302 00005e005301 0800 45c00034 00004000 ff11f6f4 c0000201 "
                          "c0000202 c000 0ec8 0020 8435 " BFD_BYTES,
                          bytes, sizeof bytes, &size));
    CHECK(decode(&frame, bytes, size, size) == FRAME_BFD &&
          frame.udp.checksum_state == CHECKSUM_UNKNOWN);
    bytes[41]++;
    CHECK(decode(&frame, bytes, size, size) == FRAME_BFD &&
          frame.udp.checksum_state == CHECKSUM_BAD);
}
