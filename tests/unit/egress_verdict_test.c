/* The suite `egress` on awkward wiring, and against devices that differ from the reference PE. */
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "io/sim_link.h"
#include "node/core/cable.h"
#include "node/egress/scenario.h"
#include "suites/egress/labs.h"
#include "unit.h"

#define LACP "segment: {lacp-system: '00:00:5e:00:53:aa'}"

struct situation {
    const char *settings;
    const struct rule *rule;
    const char *fault;
    void (*arrange)(struct lab *lab);
    uint64_t seed;
};

/* The result of that one test, with no other before it. */
static struct result result_in(struct situation situation)
{
    struct error error;
    char *text = format_string("version: 1\negress: {%s}\n", situation.settings);
    struct profile *profile = profile_of(text);
    struct test_run_options options = {
        .simulated = true,
        .seed = situation.seed,
        .fault = situation.fault ? fault_find(KIND_FAULT, situation.fault, &error) : NULL,
        .selection.only = PATTERNS(situation.rule->id)};
    CHECK(!situation.fault || options.fault);
    struct test_run *run = test_run_open(profile, &options, &error);
    if (situation.arrange)
        situation.arrange(run->lab);
    CHECK(test_run_execute(run, &error));
    struct result result = run->results[0];
    test_run_close(run);
    profile_free(profile);
    free(text);
    return result;
}

static void expect(enum verdict verdict, const char *settings, const struct rule *rule,
                   const char *fault, void (*arrange)(struct lab *lab))
{
    struct result result = result_in((struct situation){settings, rule, fault, arrange, 1});
    CHECK_THAT(result.verdict == verdict, "%s: %s is %s: %s", settings, rule->id,
               verdict_name(result.verdict), result.frames.detail);
}

TEST(each_test_stands_alone)
{
    for (const char *const *settings = egress_labs; *settings; settings++) {
        for (size_t i = 0; suite_rule_at(&egress_suite, i); i++) {
            struct result result = result_in(
                (struct situation){.settings = *settings, .rule = suite_rule_at(&egress_suite, i)});
            CHECK_THAT(result.verdict <= VERDICT_PASS, "%s: %s: %s", *settings, result.rule->id,
                       result.frames.detail);
        }
    }
}

TEST(a_cross_connect_is_no_control_for_a_bridged_probe)
{
    const char *settings =
        "encap: srv6, dut: protected, ndf-bias: true, approach: 1, behavior: dx2v, vlan: 10";
    expect(VERDICT_FAIL, settings, &rule_egress_link_squelch, "no-source-squelching", NULL);
    expect(VERDICT_FAIL, settings, &rule_egress_link_mirrored_local, "bypasses-mirrored", NULL);
}

static void insert_switches(struct lab *lab)
{
    for (struct cable *cable = lab->reference.cables; cable; cable = cable->next) {
        cable->far->far = NULL;
        cable->far = NULL;
    }
}

TEST(a_device_that_keeps_its_carrier_is_not_blamed)
{
    const char *plr = "encap: srv6, dut: plr", *pe = "encap: vxlan, dut: protected, " LACP;
    expect(VERDICT_INCONCLUSIVE, plr, &rule_egress_plr_link_loss, NULL, insert_switches);
    expect(VERDICT_INCONCLUSIVE, plr, &rule_egress_plr_outage, NULL, insert_switches);
    expect(VERDICT_INCONCLUSIVE, "encap: mpls, dut: plr, plr: {bfd: {interval: 100ms}}",
           &rule_egress_plr_outage, NULL, insert_switches);
    expect(VERDICT_PASS, pe, &rule_egress_link_all_active, NULL, insert_switches);
    expect(VERDICT_INCONCLUSIVE, pe, &rule_egress_link_outage, NULL, insert_switches);
    expect(VERDICT_FAIL, pe, &rule_egress_link_all_active, "no-link-protection", insert_switches);
}

/* RFC 792: type 3 and a code, then the header of a packet for 198.51.100.1. */
static bool send_unreachable(const struct egress *egress, const char *code)
{
    uint8_t bytes[128];
    size_t size = 0;
    char *hex = format_string("00005e00530100005e0053020800"
                              "450000380000000040010000c0000209c6336403"
                              "03%s000000000000"
                              "450000b20000000040110000c6336403c6336401c00012b5009e0000",
                              code);
    CHECK(parse_hex_bytes(hex, bytes, sizeof bytes, &size));
    interface_send(egress_neighbor(egress->node, PLACE_PE3)->interface, bytes, size);
    free(hex);
    return true;
}

static bool deny_route(const struct egress *egress, UNUSED struct evpn_packet *packet)
{
    return send_unreachable(egress, "00");
}

static bool deny_host(const struct egress *egress, UNUSED struct evpn_packet *packet)
{
    return send_unreachable(egress, "01");
}

static void report_no_route(struct lab *lab)
{
    insert_switches(lab);
    lab->reference.nodes->egress->seams.on_transit = deny_route;
}

static void report_no_host(struct lab *lab)
{
    insert_switches(lab);
    lab->reference.nodes->egress->seams.on_transit = deny_host;
}

TEST(a_plr_that_reports_no_route_knew_of_the_failure)
{
    const char *plr = "encap: vxlan, dut: plr";
    expect(VERDICT_FAIL, plr, &rule_egress_plr_link_loss, NULL, report_no_route);
    expect(VERDICT_INCONCLUSIVE, plr, &rule_egress_plr_link_loss, NULL, report_no_host);
}

static void lose_frames(struct lab *lab)
{
    for (const struct cable *cable = lab->reference.cables; cable; cable = cable->next)
        sim_link_conditions(cable->port)->loss_permille =
            sim_link_conditions(cable->far->port)->loss_permille = 30;
}

TEST(scattered_losses_are_no_outage_and_hide_none)
{
    for (uint64_t seed = 0; seed < 10; seed++) {
        struct situation situation = {seed % 2 ? "encap: vxlan, dut: plr" : "encap: srv6, dut: plr",
                                      &rule_egress_plr_recovery, NULL, lose_frames, seed};
        CHECK(result_in(situation).verdict <= VERDICT_INCONCLUSIVE);
        situation.fault = "plr-breaks-before-make";
        CHECK_EQUAL(result_in(situation).verdict, VERDICT_WARN);
    }
}

/* By the frame's UDP source port, such that the first flow goes to pe1. */
static bool share_load(const struct egress *egress, struct evpn_packet *packet)
{
    enum { LOW_BYTE_OF_PORT = 14 + 20 + 1 };
    if (egress_addressee(egress->config, packet) != PLACE_PE1 ||
        packet->frame[LOW_BYTE_OF_PORT] % 2 == 0)
        return true;
    evpn_packet_send(egress_neighbor(egress->node, PLACE_PE2), packet, egress->node->codepoints);
    return false;
}

static void make_metrics_equal(struct lab *lab)
{
    lab->reference.nodes->egress->seams.on_transit = share_load;
}

TEST(a_plr_with_equal_metrics_has_no_primary)
{
    expect(VERDICT_FAIL, "encap: vxlan, dut: plr", &rule_egress_plr_primary, NULL,
           make_metrics_equal);
    expect(VERDICT_FAIL, "encap: mpls, dut: plr", &rule_egress_plr_primary, NULL,
           make_metrics_equal);
}

static unsigned use_ordinary_tunnel(const struct evpn *evpn, enum evpn_purpose purpose,
                                    struct evpn_packet *packet)
{
    const struct egress *egress = evpn->node->egress;
    if (purpose == PURPOSE_PEER)
        packet->labels.entries[0].label = egress->config->pes[place_peer(egress->place)].lsp_label;
    return 1;
}

static void make_t1_equal_t2(struct lab *lab)
{
    lab->reference.nodes->evpn->seams.on_send = use_ordinary_tunnel;
}

TEST(with_mpls_only_bypassed_packets_need_the_bypass_tunnel)
{
    expect(VERDICT_PASS, "encap: mpls, dut: protected", &rule_egress_c4_bypass_tunnel, NULL,
           make_t1_equal_t2);
    expect(VERDICT_SKIP, "encap: mpls, dut: protected, approach: 2", &rule_egress_c4_bypass_tunnel,
           NULL, make_t1_equal_t2);
}

TEST(a_bypass_that_misses_the_peer_repairs_nothing)
{
    const char *pe = "encap: vxlan, dut: protected";
    expect(VERDICT_FAIL, pe, &rule_egress_link_all_active, "bypasses-to-itself", NULL);
    expect(VERDICT_INCONCLUSIVE, pe, &rule_egress_link_outage, "bypasses-to-itself", NULL);
}

TEST(what_the_draft_leaves_open_is_no_failure)
{
    expect(VERDICT_WARN, "encap: vxlan, dut: protector, ndf-bias: false",
           &rule_egress_bum_filter_ndf, "ndf-bias-unasked", NULL);
    expect(VERDICT_SKIP, "encap: mpls, dut: protector", &rule_egress_link_mirrored_local,
           "bypasses-mirrored", NULL);
}

TEST(a_mirrored_dt2m_sid_shows_behind_a_filter_for_broadcasts)
{
    const char *pe = "encap: srv6, dut: protector";
    expect(VERDICT_PASS, pe, &rule_egress_bum_filter, "mirrors-dt2m", NULL);
    expect(VERDICT_WARN, pe, &rule_egress_6b_dt2m, "mirrors-dt2m", NULL);
}

static const struct egress_pe_config *device_of(const struct lab *lab)
{
    const struct egress *egress = lab->reference.nodes->egress;
    return &egress->config->pes[egress->place];
}

static struct ip_addr update_source;

static bool imet_by_update_source(const struct bgp_entry *entry, UNUSED struct writer *attributes,
                                  struct ip_addr *next_hop)
{
    if (bgp_route_is(&entry->route, EVPN_IMET))
        *next_hop = update_source;
    return true;
}

/* The PMSI Tunnel attribute is the only one that holds the next hop's address. */
static bool tunnel_to_update_source(const struct bgp_entry *entry, struct writer *attributes,
                                    struct ip_addr *next_hop)
{
    uint8_t *endpoint =
        memmem(attributes->data, attributes->size, next_hop->bytes, ip_size(next_hop));
    CHECK(endpoint || !bgp_route_is(&entry->route, EVPN_IMET));
    if (endpoint)
        memcpy(endpoint, update_source.bytes, ip_size(next_hop));
    return true;
}

static void move_next_hop(struct lab *lab)
{
    update_source = device_of(lab)->source;
    lab->reference.nodes->bgp->seams.on_export = imet_by_update_source;
}

static void move_tunnel_endpoint(struct lab *lab)
{
    update_source = device_of(lab)->source;
    lab->reference.nodes->bgp->seams.on_export = tunnel_to_update_source;
}

TEST(the_next_hop_of_an_imet_route_is_not_its_tunnel_endpoint)
{
    const char *pe = "encap: vxlan, dut: protected";
    expect(VERDICT_FAIL, pe, &rule_egress_c3_routes, NULL, move_next_hop);
    expect(VERDICT_PASS, pe, &rule_egress_c3_routes, NULL, move_tunnel_endpoint);
}

/* An OPE TLV with the tunnel type 15 that its draft suggests. */
static bool add_other_ope(UNUSED const struct bgp_entry *entry, struct writer *attributes,
                          UNUSED struct ip_addr *next_hop)
{
    static const uint8_t attribute[] = {0xc0, 23, 16, 0, 15, 0,   12, 6, 10, 0,
                                        0,    0,  0,  0, 1,  192, 0,  2, 3};
    write_bytes(attributes, attribute, sizeof attribute);
    return true;
}

static void use_other_ope_type(struct lab *lab)
{
    lab->reference.nodes->bgp->seams.on_export = add_other_ope;
}

TEST(an_ope_tlv_of_another_type_does_not_pass_for_none)
{
    expect(VERDICT_INCONCLUSIVE, "encap: vxlan, dut: ingress", &rule_egress_c1_no_ope, NULL,
           use_other_ope_type);
}
