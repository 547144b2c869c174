/* Egress protection: its packets, its profile keys, and its suite in every scenario. */
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/sim_link.h"
#include "node/egress/scenario.h"
#include "suites/egress/labs.h"
#include "unit.h"

static const char *const planes[] = {"vxlan", "srv6", "mpls"};

static struct profile *scenario(const char *settings)
{
    char *text = format_string("version: 1\negress: {%s}\n", settings);
    struct profile *profile = profile_of(text);
    free(text);
    return profile;
}

static struct test_run *open_suite(const struct profile *profile, uint64_t seed)
{
    struct error error;
    struct test_run_options options = {
        .simulated = true, .seed = seed, .selection.suites = PATTERNS("egress")};
    return test_run_open(profile, &options, &error);
}

/* Runs and closes it, and returns how many tests passed. */
static size_t passes(struct test_run *run, enum verdict worst, const char *situation)
{
    struct error error;
    CHECK(test_run_execute(run, &error));
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++)
        CHECK_THAT(result->verdict <= worst, "%s: %s is %s: %s", situation, result->rule->id,
                   verdict_name(result->verdict), result->frames.detail);
    size_t passed = test_run_count(run, VERDICT_PASS);
    test_run_close(run);
    return passed;
}

TEST(the_built_in_labs_skip_no_test)
{
    struct error error;
    struct profile *profile = profile_builtin(&error);
    size_t count = 0;
    while (suite_rule_at(&egress_suite, count))
        count++;
    for (uint64_t seed = 0; seed < 3; seed++)
        CHECK_EQUAL(passes(open_suite(profile, seed), VERDICT_PASS, "built in"), count);
    profile_free(profile);
}

TEST(the_reference_pe_passes_in_every_role_with_every_setting)
{
    static const char *const variants[] = {
        "dut: protected",
        "dut: protector, ndf-bias: true, vlan: 7, family: ipv6",
        "dut: protected, segment: {lacp-system: '00:00:5e:00:53:aa'}, ndf-bias: true",
        "dut: protector, segment: {mode: single-active, algorithm: lowest-preference}",
        "dut: protected, segment: {algorithm: modulo}",
        "dut: protector, segment: {algorithm: hrw}, withdraw-after: 20ms",
        "dut: ingress",
        "dut: ingress, segment: {mode: single-active}, vlan: 7",
        "dut: plr, plr: {restore: 0s, bfd: {}}"};
    for (size_t i = 0; i < COUNT_OF(variants) * COUNT_OF(planes); i++) {
        struct text settings = text_format("encap: %s, %s", planes[i % COUNT_OF(planes)],
                                           variants[i / COUNT_OF(planes)]);
        struct profile *profile = scenario(settings.s);
        size_t passed = passes(open_suite(profile, i), VERDICT_PASS, settings.s);
        CHECK_THAT(passed >= (place_is_in_group(profile->egress->dut) ? 18 : 3),
                   "%s: only %zu passed", settings.s, passed);
        profile_free(profile);
    }
}

TEST(a_fault_is_caught_over_each_data_plane)
{
    static const struct {
        const char *fault, *dut;
        const struct rule *rule;
        enum verdict verdict;
    } cases[] = {
        {"protects-nothing", "protector", &rule_egress_protector_delivers, VERDICT_FAIL},
        {"bypass-bum-everywhere", "protector", &rule_egress_bum_filter, VERDICT_FAIL},
        {"no-ndf-bias", "protector", &rule_egress_ndf_bias, VERDICT_FAIL},
        {"no-link-protection", "protected", &rule_egress_link_all_active, VERDICT_FAIL},
        {"no-source-squelching", "protected", &rule_egress_link_squelch, VERDICT_FAIL},
        {"bypasses-bum", "protected", &rule_egress_link_no_bum, VERDICT_FAIL},
        {"bypass-to-next-hop", "protected", &rule_egress_c4_bypass_tunnel, VERDICT_FAIL},
        {"keeps-withdrawn-paths", "ingress", &rule_egress_link_ingress_leaves, VERDICT_FAIL},
        {"plr-no-backup", "plr", &rule_egress_plr_link_loss, VERDICT_FAIL},
        {"plr-protects-bypass", "plr", &rule_egress_plr_unprotected, VERDICT_WARN},
    };
    for (size_t i = 0; i < COUNT_OF(cases) * COUNT_OF(planes); i++) {
        size_t n = i / COUNT_OF(planes);
        struct error error;
        struct profile *profile = scenario(text_format("encap: %s, dut: %s, ndf-bias: true",
                                                       planes[i % COUNT_OF(planes)], cases[n].dut)
                                               .s);
        struct test_run_options options = {.simulated = true,
                                           .fault = fault_find(KIND_FAULT, cases[n].fault, &error),
                                           .selection.only = PATTERNS(cases[n].rule->id)};
        struct test_run *run = test_run_open(profile, &options, &error);
        CHECK(test_run_execute(run, &error));
        CHECK_THAT(run->results[0].verdict == cases[n].verdict, "%s over %s: %s", cases[n].fault,
                   planes[i % COUNT_OF(planes)], run->results[0].frames.detail);
        test_run_close(run);
        profile_free(profile);
    }
}

static void set_conditions(const struct lab *lab, struct link_conditions conditions)
{
    for (const struct cable *cable = lab->reference.cables; cable; cable = cable->next)
        *sim_link_conditions(cable->port) = *sim_link_conditions(cable->far->port) = conditions;
}

TEST(lossy_or_long_links_fail_no_sound_device)
{
    for (size_t i = 0; egress_labs[i / 2]; i++) {
        struct profile *profile = scenario(egress_labs[i / 2]);
        struct test_run *run = open_suite(profile, i);
        set_conditions(run->lab, (struct link_conditions){.delay_ns = i % 2 ? 10 * MILLISECOND
                                                                            : 100 * MICROSECOND,
                                                          .loss_permille = i % 2 ? 0 : 10});
        CHECK(passes(run, i % 2 ? VERDICT_PASS : VERDICT_INCONCLUSIVE, egress_labs[i / 2]) >= 2);
        profile_free(profile);
    }
}

TEST(a_silent_device_passes_nothing)
{
    for (const char *const *settings = egress_labs; *settings; settings++) {
        struct profile *profile = scenario(*settings);
        struct test_run *run = open_suite(profile, 1);
        node_fail(run->lab->reference.nodes, true);
        CHECK_EQUAL(passes(run, VERDICT_INCONCLUSIVE, *settings), 0);
        profile_free(profile);
    }
}

TEST(a_device_whose_data_links_are_dead_is_blamed_for_nothing)
{
    for (const char *const *settings = egress_labs; *settings; settings++) {
        struct profile *profile = scenario(*settings);
        struct test_run *run = open_suite(profile, 1);
        set_conditions(run->lab, (struct link_conditions){.loss_permille = 1000});
        CHECK_EQUAL(passes(run, VERDICT_INCONCLUSIVE, *settings), 0);
        profile_free(profile);
    }
}

static const uint8_t customer_frame[14] = {2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 0x88, 0xb5};

/* From pe1 through the bypass tunnel to pe2. Returns its size. */
static size_t write_bypassed(const char *encap, struct evpn_offer offer, uint32_t split_horizon,
                             uint8_t *bytes, size_t capacity)
{
    struct profile *profile = scenario(text_format("encap: %s, dut: plr", encap).s);
    struct writer writer = {.data = bytes, .capacity = capacity};
    struct evpn_packet packet = egress_packet_for(
        profile->egress, &offer,
        (struct egress_way){PLACE_PE1, profile->egress->pes[PLACE_PE2].source, split_horizon});
    struct tunnel_header tunnel = evpn_packet_tunnel(&packet, &profile->codepoints);
    ethernet_write(&writer, &(struct ethernet_header){.type = tunnel_ethertype(&tunnel, 0)});
    tunnel_write(&writer, &tunnel, customer_frame, sizeof customer_frame);
    profile_free(profile);
    return writer.size;
}

static void check_bytes(const uint8_t *bytes, size_t size, const char *hex)
{
    uint8_t expected[128];
    size_t count = 0;
    CHECK(parse_hex_bytes(hex, expected, sizeof expected, &count));
    CHECK_EQUAL(size, 12 + count + sizeof customer_frame);
    CHECK(memcmp(bytes + 12, expected, count) == 0);
}

TEST(a_bypassed_packet_hides_its_sid_in_the_srh)
{
    uint8_t bytes[256];
    struct evpn_offer offer = {.sid = ip_literal("2001:db8:2:e002::"),
                               .structure = {32, 16, 16, 16, 0, 0}};
    /* RFC 8754 section 2: Ethernet next, two segments with one left, the last of them first. */
    check_bytes(bytes, write_bypassed("srv6", offer, 7, bytes, sizeof bytes),
                "86dd"
                "6000000000362b40"
                "20010db800ff00000000000000000001"
                "20010db800ff00000000000000000002"
                "8f04040101000000"
                "20010db80002e0020007000000000000"
                "20010db800ff00000000000000000002");
}

TEST(the_context_label_lies_between_the_transport_and_evpn_labels)
{
    uint8_t bytes[256];
    /* 16012, 1001, 4001 and 5001, each with TTL 64. */
    check_bytes(bytes,
                write_bypassed("mpls", (struct evpn_offer){.context_label = 1001, .service = 4001},
                               5001, bytes, sizeof bytes),
                "8847"
                "03e8c040"
                "003e9040"
                "00fa1040"
                "01389140");
}

static struct evpn_offer offer_with(struct bgp_route route, const char *sid, uint16_t behavior,
                                    uint8_t argument_bits)
{
    uint8_t bytes[64];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    struct service_sid item = {.sid = ip_literal(sid),
                               .behavior = behavior,
                               .has_structure = true,
                               .structure = {32, 16, 16, argument_bits, 0, 0}};
    prefix_sid_write(&writer, SRV6_L2_SERVICE, &(struct srv6_service){{item}, 1});
    route.family = BGP_EVPN;
    struct codepoints codepoints = codepoints_default();
    return evpn_offer_read(&route, &item.sid,
                           &(struct bgp_attributes){.prefix_sid = bgp_written(&writer)},
                           &codepoints);
}

TEST(only_a_behavior_that_takes_an_argument_may_have_one)
{
    enum { DT2M_WITH_NEXT_CSID = 68, UNKNOWN = 0x7000 };
    const struct bgp_route mac = {.type = EVPN_MAC_IP}, imet = {.type = EVPN_IMET};
    const char *sid = "2001:db8:1:e001::";
    CHECK(offer_with(mac, sid, SRV6_END_DT2U, 0).sid.family);
    CHECK(!offer_with(mac, sid, SRV6_END_DT2U, 16).sid.family);
    CHECK(offer_with(imet, sid, UNKNOWN, 0).sid.family);
    CHECK(!offer_with(imet, sid, UNKNOWN, 16).sid.family);
    CHECK(offer_with(imet, sid, DT2M_WITH_NEXT_CSID, 16).sid.family);
    struct evpn_offer offer = offer_with(imet, "2001:db8:1:e002:5::9", SRV6_END_DT2M, 16);
    CHECK(strcmp(ip_text(&offer.sid).s, "2001:db8:1:e002::") == 0);
}

static bool shorten_per_es_argument(UNUSED const struct node *node, const struct bgp_route *route,
                                    struct evpn_offer *offer)
{
    if (bgp_route_is_per_es(route))
        offer->structure.argument /= 2;
    return true;
}

/* How many copies of a broadcast from the segment pe1 sends to other PEs. */
static uint64_t copies_flooded(bool lengths_differ)
{
    struct error error;
    struct profile *profile = scenario("encap: srv6, dut: plr");
    struct lab *lab = lab_open(profile, &(struct lab_options){.simulated = true}, &error);
    struct node *pe1 = lab->ours.nodes;
    while (!pe1->egress || pe1->egress->place != PLACE_PE1)
        pe1++;
    pe1->evpn->seams.on_import = lengths_differ ? shorten_per_es_argument : NULL;
    loop_run_until(lab->loop, 10 * SECOND);
    uint64_t before = pe1->evpn->counters.to_core;
    evpn_forward(&(struct evpn_frame){.instance = pe1->evpn->instances,
                                      .from = pe1->evpn->segments[0].attachments,
                                      .link.dst = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}},
                                      .payload = customer_frame,
                                      .payload_size = sizeof customer_frame});
    uint64_t copies = pe1->evpn->counters.to_core - before;
    lab_close(lab);
    profile_free(profile);
    return copies;
}

TEST(no_bum_goes_to_a_peer_whose_argument_lengths_differ)
{
    CHECK_EQUAL(copies_flooded(false), 2);
    CHECK_EQUAL(copies_flooded(true), 1);
}

static void hear_damaged(struct node *node, const uint8_t *sound, size_t size,
                         struct random *random)
{
    for (int round = 0; round < 3000; round++) {
        size_t length = round % 4 ? size : 1 + random_next(random) % size;
        uint8_t *bytes = memcpy(allocate(length, 1), sound, length);
        for (int i = 0; i < round % 3; i++)
            bytes[random_next(random) % length] = (uint8_t)random_next(random);
        memcpy(bytes, &node->interfaces->mac, min_size(length, sizeof node->interfaces->mac));
        struct timed_frame raw = {bytes, length, length, 0};
        struct reception reception;
        reception_decode(&reception, &raw, node->codepoints);
        node_receive(node->interfaces, &reception);
        free(bytes);
    }
}

TEST(every_router_survives_damaged_packets)
{
    struct random random = {1};
    for (size_t i = 0; i < COUNT_OF(planes); i++) {
        struct error error;
        uint8_t bytes[256];
        struct profile *profile = scenario(text_format("encap: %s, dut: ingress, ndf-bias: true%s",
                                                       planes[i], i == 2 ? ", stitching: {}" : "")
                                               .s);
        struct lab *lab = lab_open(profile, &(struct lab_options){.simulated = true}, &error);
        while (lab->loop->now_ns < 5 * SECOND)
            loop_step(lab->loop, 5 * SECOND);
        struct egress *protector = lab_find_node(lab, "pe2")->egress;
        size_t size = write_bypassed(
            planes[i], evpn_own_offer(lab_find_node(lab, "pe1")->evpn->instances, SERVICE_UNICAST),
            0, bytes, sizeof bytes);
        for (size_t n = 0; n < profile->node_count; n++)
            if (lab->ours.nodes[n].egress)
                hear_damaged(&lab->ours.nodes[n], bytes, size, &random);
        CHECK(protector->counts[EVPN_DROP_UNKNOWN] > 0 &&
              protector->node->evpn->counters.from_core > 0);
        lab_close(lab);
        profile_free(profile);
    }
}

static uint64_t repairs_after_five_seconds(struct lab *lab)
{
    const struct egress *plr = lab_find_node(lab, "plr")->egress;
    uint64_t repairs = 0;
    loop_run_until(lab->loop, lab->loop->now_ns + 5 * SECOND);
    for (size_t i = 0; i < plr->route_count; i++)
        repairs += plr->routes[i].repairs;
    return repairs;
}

TEST(the_plr_repairs_for_a_failed_session_and_not_for_one_that_is_shut_and_enabled)
{
    static const char *const shut_at[] = {"pe1", "plr"};
    for (size_t i = 0; i < COUNT_OF(shut_at); i++) {
        struct error error;
        struct profile *profile = scenario("encap: srv6, dut: ingress, plr: {bfd: {}}");
        struct lab *lab = lab_open(profile, &(struct lab_options){.simulated = true}, &error);
        struct bfd_endpoint *endpoint = lab_find_node(lab, shut_at[i])->bfd->endpoints;
        CHECK_EQUAL(repairs_after_five_seconds(lab), 0);
        CHECK_EQUAL(endpoint->status->state, BFD_UP);
        bfd_session_disable(endpoint->session, BFD_DIAG_ADMIN_DOWN);
        bfd_endpoint_update(endpoint);
        CHECK_EQUAL(repairs_after_five_seconds(lab), 0);
        bfd_session_enable(endpoint->session);
        bfd_endpoint_update(endpoint);
        CHECK_EQUAL(repairs_after_five_seconds(lab), 0);
        CHECK_EQUAL(endpoint->status->state, BFD_UP);
        endpoint->muted = true;
        CHECK_EQUAL(repairs_after_five_seconds(lab), 1);
        lab_close(lab);
        profile_free(profile);
    }
}

TEST(bad_settings_are_named)
{
    static const char *const cases[][2] = {
        {"dut: plr", "encap"},
        {"encap: srv6, dut: stitching", "need 'encap: mpls'"},
        {"encap: srv6, dut: plr, family: ipv4", "SRv6 needs ipv6"},
        {"encap: srv6, dut: plr, behavior: dx2v", "needs 'vlan'"},
        {"encap: srv6, dut: plr, protected: {locator: '2001:db8::/33'}", "from 40 to 80"},
        {"encap: srv6, dut: plr, protected: {update-source: '2001:db8:2::9'}",
         "outside the address or locator of pe2"},
        {"encap: vxlan, dut: plr, protector: {address: 198.51.100.1}", "of their own"},
        {"encap: vxlan, dut: plr, protector: {address: '2001:db8::1'}", "IPv4"},
        {"encap: vxlan, dut: plr, ingress: {label: 99}", "needs 'encap: mpls'"},
        {"encap: vxlan, dut: plr, approach: 1", "same VNI"},
        {"encap: mpls, dut: plr, protected: {label: 1002}", "label 1002 has two meanings"},
        {"encap: vxlan, dut: plr, interfaces: {plr-pe1: a, plr-pe2: b}", "plr-pe3"},
        {"encap: vxlan, dut: ingress, interfaces: {plr-pe3: a, ce4-pe3: a}", "needs its own"},
        {"encap: vxlan, dut: ingress, interfaces: {plr-pe1: a}", "plr-pe1"},
        {"encap: vxlan, dut: plr, subnets: {plr-pe1: 192.0.2.1/32}", "room for both ends"},
        {"encap: srv6, dut: plr, vlan: 10}\nflows:\n- {from: ce4, to: ce2, vlan: 10, count: 4",
         "only VLAN 10"},
        {"encap: vxlan, dut: plr}\nnodes: {name: a", "makes its own nodes"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        char *text = format_string("version: 1\negress: {%s}\n", cases[i][0]);
        CHECK_THAT(!profile_parse("lab", (const uint8_t *)text, strlen(text), &error),
                   "accepted: %s", cases[i][0]);
        CHECK_CONTAINS(error.message, cases[i][1]);
        free(text);
    }
}
