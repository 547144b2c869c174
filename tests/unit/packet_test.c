#include "wire/packet.h"

#include <stdlib.h>

#include "base/memory.h"
#include "unit.h"
#include "wire/envelope.h"
#include "wire/tunnel.h"

#define MACS "00005e00530200005e005301"
#define SID "20010db8000100000000000000000000"
/* IPv4 from 192.0.2.1 to 198.51.100.7, with eight bytes of UDP to port 9. */
#define DATAGRAM "4500001c0000400040114e95c0000201c6336407c000000900080000"
#define LABEL "00064140"
#define GAL "000640400000d101"

struct bytes {
    uint8_t data[2048];
    size_t size;
};

static struct bytes bytes_of(const char *hex)
{
    struct bytes bytes = {0};
    CHECK(parse_hex_bytes(hex, bytes.data, sizeof bytes.data, &bytes.size));
    return bytes;
}

static void decode(struct packet *packet, const struct bytes *frame)
{
    struct codepoints codepoints = codepoints_default();
    packet_decode(packet, cursor_over(frame->data, frame->size, 0), &codepoints);
}

/* "eth ipv4 udp", with "!" before a broken header. */
static void check_layers(const struct packet *packet, const char *expected)
{
    static const char *const names[] = {"",     "eth", "mpls", "cw",    "ach", "ipv4",
                                        "ipv6", "srh", "udp",  "vxlan", "gre", "erspan"};
    struct text text = {""};
    for (size_t i = 0; i < packet->count; i++)
        text_append(text.s, sizeof text.s, i ? " %s" : "%s", names[packet->layers[i].kind]);
    if (packet->layers[packet->count].broken)
        text_append(text.s, sizeof text.s, " !%s", names[packet->layers[packet->count].broken]);
    CHECK_THAT(strcmp(text.s, expected) == 0, "expected %s, got %s", expected, text.s);
}

static void check_frame(const char *hex, const char *expected)
{
    struct bytes frame = bytes_of(hex);
    struct packet packet;
    decode(&packet, &frame);
    check_layers(&packet, expected);
}

static void put_link(struct writer *writer, uint16_t type)
{
    write_bytes(writer, bytes_of(MACS).data, 2 * sizeof(struct mac_addr));
    write_u16(writer, type);
}

static struct bytes in_tunnel(struct tunnel_header tunnel, struct bytes payload)
{
    struct bytes frame;
    struct writer writer = {.data = frame.data, .capacity = sizeof frame.data};
    put_link(&writer, tunnel_ethertype(&tunnel, ETHERNET_IPV4));
    tunnel_write(&writer, &tunnel, payload.data, payload.size);
    frame.size = writer.size;
    return frame;
}

static struct bytes in_vxlan(const char *address, struct bytes payload)
{
    struct ip_addr ip = ip_literal(address);
    return in_tunnel(tunnel_vxlan(&ip, &ip, VXLAN_PORT, 100, 7), payload);
}

static struct bytes in_srv6(struct bytes payload)
{
    struct ip_addr path[] = {ip_literal("2001:db8:1::"), ip_literal("2001:db8:2::")};
    return in_tunnel(tunnel_srv6(path, path, 2, SRV6_ENCAPS, SRV6_CARRIES_ETHERNET), payload);
}

static struct bytes in_gre(const char *gre, struct bytes payload)
{
    struct ip_addr address = ip_literal("192.0.2.9");
    struct ip_header ip = ip_header_for(&address, &address, PROTOCOL_GRE);
    struct bytes frame, header = bytes_of(gre);
    struct writer writer = {.data = frame.data, .capacity = sizeof frame.data};
    put_link(&writer, ETHERNET_IPV4);
    size_t start = ip_begin(&writer, &ip);
    write_bytes(&writer, header.data, header.size);
    write_bytes(&writer, payload.data, payload.size);
    ip_finish(&writer, &ip, start);
    frame.size = writer.size;
    return frame;
}

static struct bytes in_every_tunnel(void)
{
    struct bytes frame = in_vxlan("2001:db8::1", bytes_of(MACS "810000070800" DATAGRAM));
    frame = in_tunnel(tunnel_mpls((uint32_t[]){16, 0, 100}, 3, true), frame);
    return in_gre("100088be000000011000000500000000", in_srv6(frame));
}

/* The outermost layer of a kind, or NULL. */
static const struct layer *packet_find(const struct packet *packet, enum layer_kind kind)
{
    for (const struct layer *layer = packet->layers; layer->kind != LAYER_END; layer++)
        if (layer->kind == kind)
            return layer;
    return NULL;
}

TEST(tunnels_nest_in_any_order)
{
    struct bytes frame = in_every_tunnel();
    struct packet packet;
    decode(&packet, &frame);
    check_layers(&packet,
                 "eth ipv4 gre erspan eth ipv6 srh eth mpls cw eth ipv6 udp vxlan eth ipv4 udp");
    for (size_t i = 0; i < packet.count; i++) {
        CHECK_EQUAL(packet.layers[i].payload.offset, packet.layers[i + 1].offset);
        CHECK_EQUAL(packet.layers[i].payload.end, frame.size);
    }
    CHECK_EQUAL(packet_find(&packet, LAYER_ERSPAN)->erspan.session, 5);
    CHECK_CONTAINS(mpls_text(&packet_find(&packet, LAYER_MPLS)->labels).s, "[16, 100]");
    CHECK(!packet_find(&packet, LAYER_ACH));

    struct srv6_header srv6;
    CHECK(layer_srv6(packet_find(&packet, LAYER_IPV6), &srv6) == packet_find(&packet, LAYER_SRH));
    CHECK_CONTAINS(ip_text(srv6_last_segment(&srv6)).s, "2001:db8:2::");

    const struct layer *udp = packet_find(&packet, LAYER_UDP);
    CHECK_EQUAL(udp->udp.src_port, FIRST_DYNAMIC_PORT + 7);
    CHECK_EQUAL(layer_udp_checksum(udp, &udp[-1].ip), CHECKSUM_GOOD);
    CHECK_EQUAL(layer_vxlan(&udp[-1])->vxlan.vni, 100);
    CHECK_EQUAL(udp[2].ethernet.vlans.tags[0].id, 7);
}

TEST(a_cut_frame_ends_in_the_header_that_was_cut)
{
    struct bytes frame = in_every_tunnel();
    struct codepoints codepoints = codepoints_default();
    for (size_t size = 1; size < frame.size; size++) {
        uint8_t *exact = memcpy(allocate(size, 1), frame.data, size);
        struct packet packet;
        packet_decode(&packet, cursor_over(exact, size, frame.size), &codepoints);
        const struct layer *end = &packet.layers[packet.count];
        /* Too little behind the labels leaves nothing to guess from. */
        CHECK_THAT(end->broken ? end->payload.cut : end[-1].kind == LAYER_MPLS, "%zu bytes", size);
        CHECK(end->offset <= size);
        free(exact);
    }
}

TEST(what_follows_labels_is_told_by_the_best_fit)
{
    check_frame(MACS "8847" LABEL DATAGRAM, "eth mpls ipv4 udp");
    check_frame(MACS "8847" LABEL MACS "0800" DATAGRAM, "eth mpls eth ipv4 udp");
    check_frame(MACS "8847" LABEL "00000000" MACS "0800" DATAGRAM, "eth mpls cw eth ipv4 udp");
    check_frame(MACS "8847" LABEL "10000021" DATAGRAM, "eth mpls ach ipv4 udp");
    check_frame(MACS "8847" GAL "00007ff8" MACS "0800" DATAGRAM, "eth mpls ach eth ipv4 udp");
    check_frame(MACS "8847" LABEL "ffffffff" SID, "eth mpls");
    /* MAC addresses that begin like IPv4, IPv6 and an ACH. */
    check_frame(MACS "8847" LABEL "45005e00530200005e0053010800" DATAGRAM, "eth mpls eth ipv4 udp");
    check_frame(MACS "8847" LABEL "62000000000102005e0053010800" DATAGRAM, "eth mpls eth ipv4 udp");
    check_frame(MACS "8847" LABEL "10005e00530200005e005301810000070800" DATAGRAM,
                "eth mpls eth ipv4 udp");
}

TEST(a_router_overrides_the_guess)
{
    struct bytes frame = bytes_of(MACS "8847" LABEL "00000000" MACS "88b5");
    struct codepoints codepoints = codepoints_default();
    struct packet packet, inner;
    decode(&packet, &frame);
    check_layers(&packet, "eth mpls");
    packet_decode_from(&inner, packet.layers[1].payload, LAYER_CONTROL_WORD, &codepoints);
    check_layers(&inner, "cw eth");
    CHECK_EQUAL(inner.layers[1].offset, 22);
    CHECK_EQUAL(inner.layers[1].carries, 0x88b5);
}

TEST(decoding_stops_at_fragments_and_malformed_headers)
{
    check_frame(MACS "08004500001c0000200040116e95c0000201c6336407c000000900080000", "eth ipv4");
    check_frame(MACS "86dd" DATAGRAM SID, "eth !ipv6");
    check_frame(MACS "884700064040", "eth !mpls");
    check_frame(MACS "86dd6000000000082b40" SID SID "2902040000000000" SID, "eth ipv6 !srh");
    check_frame(MACS "86dd6000000000082b40" SID SID "1100020000000000", "eth ipv6");
}

TEST(wrong_values_are_kept)
{
    struct bytes frame =
        bytes_of(MACS "0800450000ff000040004011deadc0000201c6336407c00000090003beef");
    struct packet packet;
    decode(&packet, &frame);
    check_layers(&packet, "eth ipv4 udp");
    const struct layer *ip = &packet.layers[1];
    CHECK(ip->ip.length == 0xff && ip->ip.length_wrong && ip->ip.checksum == 0xdead);
    CHECK(!layer_is_valid_ip(ip));
    CHECK(ip[1].udp.length == 3 && ip[1].udp.length_wrong);
}

TEST(endless_nesting_fills_the_packet_and_no_more)
{
    struct bytes frame = bytes_of(MACS "0800" DATAGRAM);
    for (int i = 0; i < 20; i++)
        frame = in_vxlan("192.0.2.1", frame);
    struct packet packet;
    decode(&packet, &frame);
    CHECK_EQUAL(packet.count, MAX_LAYERS);
    CHECK_EQUAL(layer_expected_kind(&packet.layers[MAX_LAYERS]), LAYER_END);
}

TEST(an_envelope_takes_off_eight_mirrors_and_no_service_tunnel)
{
    struct codepoints codepoints = codepoints_default();
    struct bytes frame = in_vxlan("192.0.2.1", bytes_of(MACS "0800" DATAGRAM));
    size_t size = frame.size;
    for (int depth = 1; depth <= 9; depth++) {
        frame = in_gre("100088be000000011000000500000000", frame);
        struct envelope envelope;
        CHECK(envelope_open(&envelope, cursor_over(frame.data, frame.size, 0), LINK_ETHERNET,
                            &codepoints));
        CHECK(envelope.mirrored && envelope.has_ethernet);
        CHECK_EQUAL(envelope.too_deep, depth == 9);
        CHECK_EQUAL(layer_vxlan(envelope.inner) != NULL, depth < 9);
        CHECK_EQUAL(envelope.ethernet_offset == frame.size - size, depth < 9);
    }
}

static void check_bytes(struct bytes frame, const char *hex)
{
    struct bytes expected = bytes_of(hex);
    CHECK_EQUAL(frame.size, expected.size);
    CHECK(memcmp(frame.data, expected.data, expected.size) == 0);
}

TEST(the_encoder_writes_each_tunnel)
{
    struct bytes payload = bytes_of("abcd");
    check_bytes(in_tunnel((struct tunnel_header){0}, payload), MACS "0800abcd");
    check_bytes(in_tunnel(tunnel_mpls((uint32_t[]){0, 100}, 2, true), payload),
                MACS "8847" LABEL "00000000abcd");
    check_bytes(in_vxlan("192.0.2.1", payload), MACS "080045000026000040004011b6c4c0000201c0000201"
                                                     "c00712b5001200000800000000006400abcd");
}
