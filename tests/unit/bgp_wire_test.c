#include "base/duration.h"
#include "base/random.h"
#include "bgp_bytes.h"

#define RD "0001c00002010064 "
#define ESI "00112233445566778899 "
#define BASIC "40010100 400200 "
#define IMET_REACH "800e1c 001946 04c0000201 00 0311 " RD "00000000 20c0000201 "

static const struct bgp_dialect internal;

TEST(frames_messages_and_names_header_errors)
{
    static const struct {
        const char *stream;
        enum bgp_framing framing;
        uint8_t subcode;
    } cases[] = {
        {MARKER "0013 04 ff", BGP_FRAME_WHOLE, 0}, {MARKER "0017 02 0000", BGP_FRAME_PARTIAL, 0},
        {MARKER "0014 04 00", BGP_FRAME_BAD, 2},   {MARKER "1001 02", BGP_FRAME_BAD, 2},
        {MARKER "0013 09", BGP_FRAME_BAD, 3},      {"00" MARKER "13 04", BGP_FRAME_BAD, 1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bgp_message message;
        CHECK_EQUAL(bgp_message_read(hex(cases[i].stream), BGP_MAX_MESSAGE, &message),
                    cases[i].framing);
        CHECK_EQUAL(message.error.subcode, cases[i].subcode);
    }
    CHECK_CONTAINS(bgp_notification_text(&(struct bgp_notification){6, 2, hex("03 621b65")}).s,
                   "Cease, Administrative Shutdown (6/2): \"b?e\"");
}

TEST(writes_and_reads_an_open_in_both_forms)
{
    struct bgp_open open = {
        .version = 4,
        .as = 4200000000,
        .hold_time_s = 90,
        .identifier = ip_literal("192.0.2.1"),
        .four_octet_as = true,
        .families = BGP_FAMILY_BIT(BGP_EVPN),
        .extended_next_hop = BGP_FAMILY_BIT(BGP_VPNV4),
        .add_path_send = BGP_FAMILY_BIT(BGP_EVPN),
        .others = {{73, hex("aa")}},
        .other_count = 1,
    };
    const char *capabilities = "0104 00190046 0506 000100800002 4504 00194602 4104 fa56ea00 4901aa";
    for (int extended = 0; extended < 2; extended++) {
        struct writer writer = WRITER(100);
        open.extended_parameters = extended;
        bgp_open_write(&writer, &open);
        char expected[200] = MARKER;
        text_append(expected, sizeof expected, "%s 01 04 5ba0 005a c0000201 %s %s",
                    extended ? "0040" : "003c", extended ? "ffff 0020 02 001d" : "1f 02 1d",
                    capabilities);
        CHECK_WRITTEN(&writer, expected);

        struct bgp_open read;
        struct bgp_bytes body = {writer.data + BGP_HEADER_SIZE, writer.size - BGP_HEADER_SIZE};
        CHECK(bgp_open_read(body, &read));
        CHECK_EQUAL(read.as, 4200000000);
        CHECK_CONTAINS(bgp_capabilities_text(&read).s,
                       "evpn, four-octet-as, extended-next-hop, add-path, capability 73");
        body.size--;
        CHECK(!bgp_open_read(body, &read));
    }
}

TEST(parses_route_distinguishers)
{
    static const char *const cases[][2] = {{"65000:4294967295", "0000fde8ffffffff"},
                                           {"192.0.2.1:100", "0001c00002010064"},
                                           {"4200000000:7", "0002fa56ea000007"},
                                           {"65000L:7", "00020000fde80007"}};
    struct rd rd;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        CHECK(rd_parse(cases[i][0], &rd));
        check_bytes((struct bgp_bytes){rd.bytes, 8}, cases[i][1], __FILE__, __LINE__);
        CHECK_CONTAINS(rd_text(&rd).s, cases[i][0]);
    }
    CHECK(!rd_parse("192.0.2.1:65536", &rd) && !rd_parse("70000:70000", &rd));
    CHECK(!rd_parse("65000", &rd) && !rd_parse(":1", &rd) && !rd_parse("L:1", &rd));
}

static struct bgp_route route_of(enum bgp_family family, const char *bytes)
{
    struct cursor cursor = bgp_cursor(hex(bytes));
    struct bgp_route route;
    CHECK(bgp_route_read(&cursor, family, false, &route) && cursor_left(&cursor) == 0);
    return route;
}

TEST(reads_and_writes_every_type_of_route)
{
    static const struct {
        enum bgp_family family;
        const char *bytes, *text, *labels;
    } cases[] = {
        {BGP_EVPN, "0119 " RD ESI "ffffffff 000000", "per-ES A-D rd 192.0.2.1:100 esi 00:11:22",
         "label 0"},
        {BGP_EVPN, "0228 " RD ESI "00000005 30 00005e005301 20 c6336401 000640 000c80",
         "tag 5 00:00:5e:00:53:01 198.51.100.1", "labels 100 and 200"},
        {BGP_EVPN, "0311 " RD "00000000 20 c0000201", "IMET rd 192.0.2.1:100 from 192.0.2.1", ""},
        {BGP_EVPN, "0423 " RD ESI "80 20010db8000000000000000000000001", "88:99 from 2001:db8::1",
         ""},
        {BGP_EVPN, "0522 " RD ESI "00000000 18 c6336400 c0000209 000640", "198.51.100.0/24",
         "label 100"},
        {BGP_EVPN, "0902 abcd", "EVPN type 9 abcd", ""},
        {BGP_VPNV4, "71 000641 " RD "c6336480", "VPNv4 rd 192.0.2.1:100 198.51.100.128/25",
         "label 100"},
        {BGP_VPNV6, "78 000031 " RD "20010db8", "2001:db8::/32", "label 3"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bgp_route route = route_of(cases[i].family, cases[i].bytes);
        CHECK(!route.malformed);
        CHECK_CONTAINS(bgp_route_text(&route).s, cases[i].text);
        CHECK(strcmp(bgp_route_labels_text(&route, false).s, cases[i].labels) == 0);
        struct writer writer = WRITER(100);
        bgp_route_write(&writer, &route, false);
        CHECK_WRITTEN(&writer, cases[i].bytes);
    }
}

TEST(a_key_leaves_out_what_counts_as_an_attribute)
{
    struct bgp_route a = route_of(BGP_EVPN, "0221 " RD ESI "00000005 30 00005e005301 00 000640");
    struct bgp_route b = a;
    b.esi = esi_add(b.esi, 1);
    b.label_field++;
    CHECK(bgp_route_same_key(&a, &b) && bgp_route_hash(&a) == bgp_route_hash(&b));
    a.type = b.type = EVPN_AD;
    CHECK(!bgp_route_same_key(&a, &b) && bgp_route_hash(&a) != bgp_route_hash(&b));
    b = a;
    b.rd = rd_add(b.rd, 1);
    CHECK(!bgp_route_same_key(&a, &b));
    a = route_of(BGP_VPNV4, "71 000641 " RD "c6336480");
    b = route_of(BGP_VPNV4, "71 800000 " RD "c63364ff");
    CHECK(bgp_route_same_key(&a, &b));
}

TEST(makes_and_shows_communities)
{
    struct codepoints codepoints = codepoints_default();
    struct esi esi = {{0, 0x11, 0x22, 0x33, 0x44, 0x55, 0x66, 0x77}};
    const struct {
        struct bgp_community community;
        const char *bytes, *text;
    } cases[] = {
        {community_route_target(65000, 100), "0002 fde8 00000064", "target 65000:100"},
        {community_es_import_for(&esi), "0602 112233445566", "ES-Import 11:22:33:44:55:66"},
        {community_esi_label((struct bgp_esi_label){1, 100 << 4}), "0601 01 0000 000640",
         "ESI Label 100, Single-Active"},
        {community_encapsulation(BGP_TUNNEL_VXLAN), "030c 00000000 0008", "VXLAN"},
        {community_df_election(
             (struct bgp_df_election){.algorithm = 2, .bitmap = 0x8400, .preference = 500}),
         "0606 02 8400 00 01f4", "highest-preference 500, Port Mode, Don't Preempt"},
        {community_carving_time(SECOND * 3 / 2), "060f 83aa7e81 8000",
         "1970-01-01T00:00:01.500000Z"},
        {community_carving_time(INT64_C(2085978497) * SECOND), "060f 00000001 0000",
         "2036-02-07T06:28:17"},
        {community_l2_attributes((struct bgp_l2_attributes){2, 1500, 0}), "0604 0002 05dc 0000",
         "MTU 1500, primary"},
        {community_mac_mobility((struct bgp_mac_mobility){true, 7}), "0600 01 00 00000007",
         "7, sticky"},
        {{{0x80, 0x09, 1, 2, 3, 4, 5, 6}}, "8009010203040506", "0x8009010203040506"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        check_bytes((struct bgp_bytes){cases[i].community.bytes, 8}, cases[i].bytes, __FILE__,
                    __LINE__);
        CHECK_CONTAINS(community_text(&cases[i].community, false, &codepoints).s, cases[i].text);
    }
}

TEST(builds_an_update_whose_label_is_a_vni)
{
    struct ip_addr pe = ip_literal("192.0.2.1");
    struct bgp_community vxlan = community_encapsulation(BGP_TUNNEL_VXLAN);
    struct bgp_attributes attributes = {
        .has_local_pref = true,
        .local_pref = 100,
        .communities = {&vxlan, 1},
        .has_pmsi = true,
        .pmsi = {.type = PMSI_INGRESS_REPLICATION, .label_field = 5000, .endpoint = pe},
        .has_bfd = true,
        .bfd = {.mode = 250, .discriminator = 7, .source = pe},
    };
    struct writer bytes = WRITER(100), writer = WRITER(200);
    bgp_attributes_write(&bytes, &attributes, false);
    struct bgp_update_packer packer;
    bgp_update_begin_announce(&packer, &writer, &internal, BGP_EVPN, &pe, bgp_written(&bytes));
    CHECK(bgp_update_add(
        &packer, &(struct bgp_route){.type = EVPN_IMET, .rd = rd_of_address(&pe, 100), .ip = pe}));
    bgp_update_finish(&packer);
    CHECK_WRITTEN(&writer, MARKER "006a 02 0000 0053 900e001c 001946 04c0000201 00 0311 " RD
                                  "00000000 20c0000201 " BASIC
                                  "40050400000064 c01008 030c000000000008 c01609 00 06 001388 "
                                  "c0000201 c0260b fa 00000007 0104c0000201");

    struct bgp_update update;
    bgp_update_read(
        (struct bgp_bytes){writer.data + BGP_HEADER_SIZE, writer.size - BGP_HEADER_SIZE}, &internal,
        &update);
    CHECK(update.outcome == BGP_ACCEPT && update.labels_are_vnis && update.attributes.has_bfd);
    CHECK(ip_equal(&update.next_hop, &pe) && ip_equal(&update.attributes.pmsi.endpoint, &pe));
}

TEST(packs_routes_until_the_message_is_full)
{
    struct writer writer = WRITER(8000);
    struct bgp_update_packer packer;
    bgp_update_begin_withdraw(&packer, &writer, &internal, BGP_EVPN);
    size_t added = 0, found = 0;
    while (bgp_update_add(&packer, &(struct bgp_route){.type = EVPN_AD, .tag = (uint32_t)added}))
        added++;
    bgp_update_finish(&packer);
    CHECK_EQUAL(added, (4096 - 30) / 27);
    struct bgp_update update;
    bgp_update_read(
        (struct bgp_bytes){writer.data + BGP_HEADER_SIZE, writer.size - BGP_HEADER_SIZE}, &internal,
        &update);
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(&update, &walk);)
        found += walk.withdrawn && walk.route.tag == found;
    CHECK_EQUAL(found, added);
    CHECK(!update.end_of_rib);
    CHECK(update_with("800f03 001946", internal).end_of_rib &&
          update_with("", internal).end_of_rib);
}

TEST(names_the_outcome_of_a_wrong_update)
{
    static const struct {
        const char *attributes;
        enum bgp_outcome outcome;
        const char *reason;
    } cases[] = {
        {IMET_REACH BASIC "c06302abcd 400300", BGP_ACCEPT, ""},
        {IMET_REACH BASIC "c02605 fa00000007", BGP_DISCARD, "at least 11 octets"},
        {IMET_REACH BASIC "c0260b 0100000007 0204c0000201", BGP_DISCARD, "needs a Source IP"},
        {IMET_REACH BASIC "40010101", BGP_DISCARD, "more than once"},
        {IMET_REACH BASIC "c01106 0201fa56ea00", BGP_DISCARD, "AS4_PATH: sent although both"},
        {IMET_REACH BASIC "c01208 fa56ea00c0000201", BGP_DISCARD, "AS4_AGGREGATOR: sent"},
        {BASIC "800e09 000201 04c0000201 00", BGP_RESET, "next hop of 4"},
        {BASIC "800e11 000280 0c0000000000000000c0000201 00", BGP_RESET, "next hop of 12"},
        {IMET_REACH BASIC "c02803 010001", BGP_DISCARD, "Prefix-SID"},
        {IMET_REACH BASIC "c02803 050000", BGP_WITHDRAW, "Service TLV is empty"},
        {IMET_REACH BASIC "c01700", BGP_WITHDRAW, "no TLV"},
        {IMET_REACH "40010103 400200", BGP_WITHDRAW, "ORIGIN: expected 0, 1 or 2, got 3"},
        {IMET_REACH "40010100", BGP_WITHDRAW, "AS_PATH: missing"},
        {IMET_REACH "40010100 400202 0200", BGP_WITHDRAW, "segment is empty"},
        {IMET_REACH BASIC "40060100 c01001 00", BGP_WITHDRAW, "multiple of 8"},
        {IMET_REACH BASIC "80260b fa00000007 0104c0000201", BGP_WITHDRAW, "flags 0xc0, got 0x80"},
        {IMET_REACH BASIC "c01008 00", BGP_WITHDRAW, "runs past"},
        {"40010103 400200", BGP_RESET, "ORIGIN"},
        {IMET_REACH IMET_REACH "40010103 400200", BGP_RESET, "more than once"},
        {IMET_REACH BASIC "406300", BGP_RESET, "not marked optional"},
        {BASIC "800e0a 001946 05c000020100 00", BGP_RESET, "next hop of 5"},
        {"800f06 001946 040100", BGP_RESET, "type 4 route"},
        {"800f06 001946 090200", BGP_RESET, "past the end"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bgp_update update = update_with(cases[i].attributes, internal);
        CHECK_THAT(update.outcome == cases[i].outcome, "case %zu: %s", i,
                   bgp_outcome_name(update.outcome));
        CHECK_CONTAINS(update.flaws[0].reason.s, cases[i].reason);
    }
    struct bgp_update update =
        update_with(IMET_REACH BASIC "40050400000064", (struct bgp_dialect){.external = true});
    CHECK(update.outcome == BGP_DISCARD && !update.attributes.has_local_pref);
}

TEST(reflects_attributes_with_their_values_unchanged)
{
    struct bgp_update update = update_with(
        IMET_REACH BASIC "40060100 c0260d fa00000007 0900 0104c0000201 c06301aa 806401bb",
        internal);
    struct writer kept = WRITER(100), sent = WRITER(100);
    bgp_update_keep_attributes(&update, &kept);
    struct bgp_attributes attributes;
    bgp_attributes_read(bgp_written(&kept), false, &attributes);
    attributes.originator_id = ip_literal("192.0.2.1");
    attributes.prepend_cluster = ip_literal("192.0.2.9");
    bgp_attributes_pass_on(&sent, &attributes, false);
    CHECK_WRITTEN(&sent, BASIC
                  "800904c0000201 800a04c0000209 c0260d fa00000007 0900 0104c0000201 e06301aa");
}

TEST(carries_a_wide_as_past_a_two_octet_peer)
{
    struct bgp_attributes attributes = {
        .as_path = {.segments = hex("0201 fa56ea00"), .prepend = 65001}};
    struct writer narrow = WRITER(100), wide = WRITER(100);
    bgp_attributes_write(&narrow, &attributes, true);
    CHECK_WRITTEN(&narrow, "40010100 400206 0202 fde9 5ba0 c0110a 0202 0000fde9 fa56ea00");
    bgp_attributes_read(bgp_written(&narrow), true, &attributes);
    CHECK(as_path_contains(&attributes.as_path, 4200000000) &&
          as_path_length(&attributes.as_path) == 2);
    bgp_attributes_pass_on(&wide, &attributes, false);
    CHECK_WRITTEN(&wide, "40010100 40020a 0202 0000fde9 fa56ea00");
}

TEST(merges_as4_path_by_the_length_of_the_paths)
{
    static const struct {
        const char *attributes, *path;
        enum bgp_outcome outcome;
    } cases[] = {
        {"400208 0203fde9fdea5ba0 c01106 0201fa56ea00", "65001 65002 4200000000", BGP_ACCEPT},
        /* A set is one long, however many ASes the two forms of it hold. */
        {"400208 0201fde9 01015ba0 c0110a 0102fa56ea00fa56ea01", "65001 {4200000000 4200000001}",
         BGP_ACCEPT},
        {"40020a 0102fde9fdea 02015ba0 c01106 0201fa56ea00", "{65001 65002} 4200000000",
         BGP_ACCEPT},
        {"400208 0301fdf2 02015ba0 c0110c 0301fa56ea09 0201fa56ea00", "(65010) 4200000000",
         BGP_ACCEPT},
        {"400204 02015ba0 c0110a 0202fa56ea00fa56ea01", "23456", BGP_ACCEPT},
        {"400204 02015ba0 c00706 fde9c0000201 c01106 0201fa56ea00 c01208 fa56ea00c0000201", "23456",
         BGP_ACCEPT},
        {"400204 02015ba0 c00706 5ba0c0000201 c01106 0201fa56ea00 c01208 fa56ea00c0000201",
         "4200000000", BGP_ACCEPT},
        {"400204 02015ba0 c01100", "23456", BGP_DISCARD},
        {"400204 02015ba0 c01206 5ba0c0000201", "23456", BGP_DISCARD},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char attributes[256] = IMET_REACH "40010100 ";
        text_append(attributes, sizeof attributes, "%s", cases[i].attributes);
        struct bgp_update update =
            update_with(attributes, (struct bgp_dialect){.two_octet_as = true});
        struct writer wide = WRITER(100);
        as_path_write(&wide, &update.attributes.as_path, false);
        struct text path = as_path_text(&(struct as_path){.segments = bgp_written(&wide)});
        CHECK_THAT(update.outcome == cases[i].outcome && strcmp(path.s, cases[i].path) == 0,
                   "case %zu: %s, %s", i, bgp_outcome_name(update.outcome), path.s);
    }
}

TEST(leaves_a_confederation_out_of_as4_path)
{
    struct bgp_attributes attributes = {.as_path.segments = hex("0301 0000fdf2 0201 fa56ea00")};
    struct writer narrow = WRITER(100);
    bgp_attributes_write(&narrow, &attributes, true);
    CHECK_WRITTEN(&narrow, "40010100 400208 0301 fdf2 0201 5ba0 c01106 0201 fa56ea00");
}

TEST(a_long_attribute_gets_two_bytes_of_length)
{
    struct bgp_community many[32] = {{{0}}};
    struct writer writer = WRITER(300);
    bgp_attributes_write(&writer, &(struct bgp_attributes){.communities = {many, 32}}, false);
    CHECK_EQUAL(writer.size, 7 + 4 + 256);
    check_bytes((struct bgp_bytes){writer.data, 11}, BASIC "d0100100", __FILE__, __LINE__);
}

/* Whatever is accepted of a damaged UPDATE can be kept and passed on without a flaw. */
TEST(keeps_nothing_malformed_of_damaged_updates)
{
    struct bgp_bytes good =
        hex("0000 005b " IMET_REACH
            "40010100 400206 020100000001 c01008 030c000000000008 c01609 0006001388c0000201 c0260b "
            "fa000000070104c0000201 c02807 05000400020000");
    struct random random = {1};
    size_t outcomes[BGP_RESET + 1] = {0};
    for (int round = 0; round < 20000; round++) {
        uint8_t bytes[200];
        memcpy(bytes, good.data, good.size);
        for (int i = 0; i < 2; i++)
            bytes[random_below(&random, (uint32_t)good.size)] = (uint8_t)random_next(&random);
        struct bgp_update update;
        bgp_update_read((struct bgp_bytes){bytes, good.size}, &internal, &update);
        outcomes[update.outcome]++;
        if (update.outcome > BGP_DISCARD || !update.reach.bytes.size)
            continue;
        struct writer again = WRITER(200);
        write_u32(&again, 0);
        bgp_update_keep_attributes(&update, &again);
        patch_u16(&again, 2, again.size - 4);
        bgp_update_read(bgp_written(&again), &internal, &update);
        CHECK_THAT(update.outcome == BGP_ACCEPT, "round %d: %s", round, update.flaws[0].reason.s);
    }
    CHECK(outcomes[BGP_ACCEPT] && outcomes[BGP_DISCARD] && outcomes[BGP_WITHDRAW] &&
          outcomes[BGP_RESET]);
}
