#include "wire/srv6.h"

#include "base/prefix_table.h"
#include "unit.h"
#include "wire/ip_packet.h"
#include "wire/tunnel.h"

#define SOURCE "20010db8000000000000000000000001"
#define S1 "20010db8000100000000000000000000"
#define S2 "20010db8000200000000000000000000"
#define S3 "20010db8000300000000000000000000"

struct bytes {
    uint8_t data[256];
    size_t size;
};

static struct bytes bytes_of(const char *hex)
{
    struct bytes bytes = {0};
    CHECK(parse_hex_bytes(hex, bytes.data, sizeof bytes.data, &bytes.size));
    return bytes;
}

static const struct layer *decode(struct cursor cursor, enum layer_kind first)
{
    static struct packet packet;
    struct codepoints codepoints = codepoints_default();
    packet_decode_from(&packet, cursor, first, &codepoints);
    return packet.layers;
}

/* Leaves the cursor on the upper-layer header. */
static bool read_headers(struct cursor *cursor, struct srv6_header *header)
{
    const struct layer *last = layer_srv6(decode(*cursor, LAYER_IPV6), header);
    if (last)
        *cursor = last->payload;
    return last;
}

static void check_encapsulation(size_t count, enum srv6_encaps encaps, uint8_t upper_layer,
                                const char *hex)
{
    struct ip_addr src = ip_literal("2001:db8::1");
    struct ip_addr path[] = {ip_literal("2001:db8:1::"), ip_literal("2001:db8:2::"),
                             ip_literal("2001:db8:3::")};
    struct tunnel_header tunnel = tunnel_srv6(&src, path, count, encaps, upper_layer);
    struct bytes expected = bytes_of(hex), written;
    struct writer writer = {.data = written.data, .capacity = sizeof written.data};
    tunnel_write(&writer, &tunnel, (const uint8_t[]){0xab, 0xcd}, 2);
    CHECK_EQUAL(writer.size, expected.size);
    CHECK(memcmp(written.data, expected.data, expected.size) == 0);

    struct cursor cursor = cursor_over(expected.data, expected.size, 0);
    struct srv6_header header;
    CHECK(read_headers(&cursor, &header));
    CHECK_EQUAL(header.upper_layer, upper_layer);
    CHECK_EQUAL(read_u16(&cursor), 0xabcd);
    CHECK(ip_equal(srv6_last_segment(&header), &path[count - 1]));
    CHECK(!header.srh.inconsistent);
    CHECK_EQUAL(header.srh.segments_left, count - 1);
    for (size_t i = 1; i < count; i++)
        CHECK(ip_equal(&header.srh.segments[count - 1 - i], &path[i]));
}

/* RFC 8986 sections 5.1 and 5.2, laid out as in RFC 8754 section 2. */
TEST(headend_behaviors_match_the_rfc)
{
    check_encapsulation(3, SRV6_ENCAPS, SRV6_CARRIES_IPV4,
                        "60000000003a2b40" SOURCE S1 "0406040202000000" S3 S2 S1 "abcd");
    check_encapsulation(3, SRV6_ENCAPS_RED, SRV6_CARRIES_IPV6,
                        "60000000002a2b40" SOURCE S1 "2904040201000000" S3 S2 "abcd");
    check_encapsulation(1, SRV6_ENCAPS, SRV6_CARRIES_ETHERNET,
                        "60000000001a2b40" SOURCE S1 "8f02040000000000" S1 "abcd");
    check_encapsulation(1, SRV6_ENCAPS_RED, SRV6_CARRIES_IPV4, "6000000000020440" SOURCE S1 "abcd");
}

TEST(a_bad_srh_is_kept_and_marked)
{
    static const char *const packets[] = {
        "6000000000182b40" SOURCE S1 "0402040101000000" S2, /* Last Entry beyond the header */
        "6000000000182b40" SOURCE S1 "0402040200000000" S2, /* Segments Left beyond the list */
    };
    for (size_t i = 0; i < COUNT_OF(packets); i++) {
        struct bytes bytes = bytes_of(packets[i]);
        struct cursor cursor = cursor_over(bytes.data, bytes.size, 0);
        struct srv6_header header;
        CHECK(read_headers(&cursor, &header) && header.srh.inconsistent);
        for (size_t size = 0; size < bytes.size; size++) {
            cursor = cursor_over(bytes.data, size, 0);
            CHECK(!read_headers(&cursor, &header));
        }
    }
}

TEST(tlvs_and_destination_options_are_passed_over)
{
    struct bytes bytes =
        bytes_of("6000000000292b40" SOURCE S1 "3c03040000000000" S1 "0406000000000000"
                 "2900010400000000"
                 "60");
    struct cursor cursor = cursor_over(bytes.data, bytes.size, 0);
    struct srv6_header header;
    CHECK(read_headers(&cursor, &header));
    CHECK_EQUAL(srv6_inner_family(&header), IPV6);
    CHECK_EQUAL(read_u8(&cursor), 0x60);
}

TEST(a_new_ttl_keeps_the_checksum_good)
{
    struct bytes bytes = bytes_of("450000140000400040114e9dc0000201c63364070000"), copy;
    struct ip_packet packet;
    CHECK(ip_packet_of(decode(cursor_over(bytes.data, bytes.size, 0), LAYER_IPV4), &packet));
    struct writer writer = {.data = copy.data, .capacity = sizeof copy.data};
    ip_packet_write(&writer, &packet, 63);
    CHECK_EQUAL(writer.size, 20);
    CHECK(memcmp(copy.data + 8, "\x3f\x11\x4f\x9d", 4) == 0);
}

static const char *match(const struct prefix_table *table, const char *address)
{
    struct ip_addr ip = ip_literal(address);
    const char *found = prefix_table_match(table, &ip);
    return found ? found : "none";
}

TEST(the_longest_prefix_of_the_family_wins)
{
    static char prefixes[][24] = {"0.0.0.0/0", "192.0.2.0/24", "192.0.2.129/25", "2001:db8::/33",
                                  "2001:db8::1/128"};
    struct prefix_table table = {0};
    struct ip_prefix prefix;
    for (size_t i = 0; i < COUNT_OF(prefixes); i++)
        CHECK(prefix_parse(prefixes[i], &prefix) &&
              !prefix_table_set(&table, &prefix, prefixes[i]));
    CHECK_CONTAINS(match(&table, "192.0.2.127"), "/24");
    CHECK_CONTAINS(match(&table, "192.0.2.128"), "/25");
    CHECK_CONTAINS(match(&table, "198.51.100.1"), "/0");
    CHECK_CONTAINS(match(&table, "2001:db8::1"), "/128");
    CHECK_CONTAINS(match(&table, "2001:db8:8000::"), "none");
    CHECK(prefix_table_set(&table, &prefix, NULL) == prefixes[4]);
    CHECK_CONTAINS(match(&table, "2001:db8::1"), "/33");
    prefix_table_clear(&table, NULL);
}
