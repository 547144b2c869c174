/* The suites `egress` and `reroute` against lawful devices that need a setting, with that setting
 * and without; and the faults that the same excuse must not hide. */
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "node/core/cable.h"
#include "node/l3vpn/bgp.h"
#include "suites/runner.h"
#include "unit.h"
#include "wire/packet.h"

static const struct fault *variant(const char *name)
{
    struct error error;
    const struct fault *found = fault_find(KIND_VARIANT, name, &error);
    CHECK_THAT(found, "%s", name);
    return found;
}

static const struct fault *fault(const char *name)
{
    struct error error;
    const struct fault *found = fault_find(KIND_FAULT, name, &error);
    CHECK_THAT(found, "%s", name);
    return found;
}

struct expectation {
    const char *tests; /* a pattern; those that the profile does not suit are overlooked */
    enum verdict verdict;
    const char *words; /* in each detail; may be NULL */
    void (*arrange)(struct lab *lab);
};

static void expect(const struct profile *profile, const struct fault *device,
                   struct expectation wanted)
{
    struct error error;
    struct test_run_options options = {
        .simulated = true, .seed = 1, .fault = device, .selection.only = PATTERNS(wanted.tests)};
    struct test_run *run = test_run_open(profile, &options, &error);
    size_t judged = 0;
    if (wanted.arrange)
        wanted.arrange(run->lab);
    CHECK(test_run_execute(run, &error));
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++) {
        if (!result->attempts || (result->verdict == VERDICT_SKIP && run->result_count > 1))
            continue;
        judged++;
        CHECK_THAT(result->verdict == wanted.verdict &&
                       (!wanted.words || strstr(result->frames.detail, wanted.words)),
                   "%s is %s: %s", result->rule->id, verdict_name(result->verdict),
                   result->frames.detail);
    }
    CHECK_THAT(judged, "%s: no test ran", wanted.tests);
    test_run_close(run);
}

static void expect_egress(const char *settings, const struct fault *device,
                          struct expectation wanted)
{
    char *text = format_string("version: 1\negress: {%s}\n", settings);
    struct profile *profile = profile_of(text);
    expect(profile, device, wanted);
    profile_free(profile);
    free(text);
}

#define SRV6 "encap: srv6, dut: protected"
#define ALL_PASS(pattern)                                                                          \
    (struct expectation)                                                                           \
    {                                                                                              \
        .tests = (pattern), .verdict = VERDICT_PASS                                                \
    }
#define ASKS(pattern, key)                                                                         \
    (struct expectation)                                                                           \
    {                                                                                              \
        .tests = (pattern), .verdict = VERDICT_INCONCLUSIVE, .words = (key)                        \
    }
#define BLAMES(pattern, how)                                                                       \
    (struct expectation)                                                                           \
    {                                                                                              \
        .tests = (pattern), .verdict = (how)                                                       \
    }

TEST(with_its_setting_each_egress_variant_passes)
{
    static const char *const cases[][3] = {
        {"source-is-no-sid",
         SRV6 ", segment: {mode: single-active}, protected: {bypass-sid: '2001:db8:fe::1'}, "
              "protector: {bypass-sid: '2001:db8:fe::2'}",
         "egress.*"},
        {"source-is-no-sid", SRV6 ", protected: {bypass-sid: '2001:db8:1::1'}", "egress.c4-*"},
        {"protects-with-control-word", "encap: mpls, dut: protector, control-word: true",
         "egress.*"},
        {"protects-with-vlan-tag", "encap: mpls, dut: protector, vlan: 9, keep-vlan-tag: true",
         "egress.c*"},
        {"suggested-ope-type", "encap: vxlan, dut: protector}\ncode-points: {ope-tunnel-type: 15",
         "egress.c*"},
        {"ndf-bias-by-default", SRV6 ", ndf-bias: true", "egress.*b*"},
        {"own-sid-by-default", SRV6 ", approach: 1", "egress.6c-*"},
        {"plr-restores-late", "encap: vxlan, dut: plr, plr: {restore: 25s}", "egress.plr-recovery"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_egress(cases[i][1], variant(cases[i][0]), ALL_PASS(cases[i][2]));
}

TEST(a_bypass_that_is_refused_fails_only_at_a_stated_sid)
{
    const char *test = "egress.c4-bypass-accepted";
    expect_egress(SRV6, variant("source-is-no-sid"), ASKS(test, "'bypass-sid' under 'protected'"));
    expect_egress(SRV6 ", segment: {mode: single-active}", variant("source-is-no-sid"),
                  ASKS("egress.link-standby-delivers", "bypass-sid"));
    expect_egress(SRV6 ", protected: {bypass-sid: '2001:db8:ff::1'}", fault("refuses-bypass"),
                  BLAMES(test, VERDICT_FAIL));
}

TEST(a_stated_option_is_held_against_the_device)
{
    expect_egress(SRV6 ", approach: 2", fault("other-approach"),
                  BLAMES("egress.link-second-approach", VERDICT_FAIL));
    expect_egress("encap: vxlan, dut: protector, ndf-bias: false", fault("ndf-bias-unasked"),
                  BLAMES("egress.bypass-bum-filter-ndf", VERDICT_WARN));
    expect_egress("encap: vxlan, dut: protector", fault("bypass-bum-everywhere"),
                  BLAMES("egress.bypass-bum-filter-ndf", VERDICT_WARN));
}

static unsigned strip_framing(UNUSED const struct evpn_instance *instance, UNUSED unsigned framing)
{
    return 0;
}

TEST(a_control_word_that_only_the_profile_has_is_named_too)
{
    expect_egress("encap: mpls, dut: protector, control-word: true",
                  &(struct fault){.options.evpn.on_framing = strip_framing},
                  ASKS("egress.m2-context-space", "'control-word: false'"));
}

static bool omit_ope(UNUSED const struct node *node, UNUSED const struct bgp_route *route,
                     struct evpn_offer *offer)
{
    offer->originator = (struct ip_addr){0};
    return true;
}

TEST(a_vxlan_tunnel_tlv_does_not_excuse_a_missing_ope_tlv)
{
    struct fault device = *variant("adds-vxlan-tunnel-tlv");
    device.options.evpn.on_offer = omit_ope;
    expect_egress("encap: vxlan, dut: protected", &device, BLAMES("egress.c3-ope", VERDICT_FAIL));
}

static void offer_implicit_null(struct evpn_advert *advert)
{
    if (advert->route.type == EVPN_MAC_IP)
        advert->route.label_field = bgp_label_field(3, false);
}

static void refuse_reserved_labels(UNUSED void *context, const struct timed_frame *frame)
{
    struct packet packet;
    struct codepoints codepoints = codepoints_default();
    packet_decode(&packet, cursor_over(frame->data, frame->size, frame->wire_size), &codepoints);
    for (size_t i = 0; packet.layers[1].kind == LAYER_MPLS && i < packet.layers[1].labels.count;
         i++)
        CHECK(packet.layers[1].labels.entries[i].label >= FIRST_ORDINARY_LABEL);
}

static void watch_labels(struct lab *lab)
{
    static struct port_listener listener;
    listener = (struct port_listener){.hear = refuse_reserved_labels};
    port_listen(lab->reference.nodes->interfaces[0].port, &listener);
}

TEST(a_reserved_label_of_the_device_is_named_and_never_sent)
{
    expect_egress("encap: mpls, dut: protector",
                  &(struct fault){.options.evpn.on_advertise = offer_implicit_null},
                  (struct expectation){"egress.c4-bypass-accepted", VERDICT_INCONCLUSIVE,
                                       "reserved label", watch_labels});
}

static void offer_only_vpnv6(struct bgp_open *open)
{
    open->families = BGP_FAMILY_BIT(BGP_VPNV6);
}

TEST(a_wrong_bypass_sid_or_framing_is_refused)
{
    static const char *const cases[][2] = {
        {"encap: vxlan, dut: plr, protected: {bypass-sid: '2001:db8::1'}", "needs 'encap: srv6'"},
        {SRV6 ", ingress: {bypass-sid: '2001:db8::1'}", "is for 'protected' and 'protector'"},
        {SRV6 ", protected: {bypass-sid: 192.0.2.1}", "IPv6"},
        {SRV6 ", protected: {bypass-sid: '2001:db8:2::9'}", "is an address of pe2"},
        {SRV6 ", approach: 1, protected: {bypass-sid: '2001:db8:1::1'}", "outside the locator"},
        {SRV6 ", control-word: true", "needs 'encap: mpls'"},
        {SRV6 ", keep-vlan-tag: true", "needs a 'vlan'"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error = {0};
        char *text = format_string("version: 1\negress: {%s}\n", cases[i][0]);
        CHECK(!profile_parse("lab", (const uint8_t *)text, strlen(text), &error));
        CHECK_CONTAINS(error.message, cases[i][1]);
        free(text);
    }
}

/* Reroute SIDs */

static struct profile *reroute_lab(void)
{
    struct error error;
    return profile_parse("lab", reroute_suite.own_lab, reroute_suite.own_lab_size, &error);
}

TEST(with_its_setting_each_reroute_variant_passes)
{
    struct profile *profile = reroute_lab();
    profile->dut.l3vpn->withdraw_ns = 2 * SECOND;
    expect(profile, variant("converges-at-once"), ALL_PASS("reroute.*"));
    for (unsigned kind = 0; kind < REROUTE_KINDS; kind++)
        profile->codepoints.reroute_behaviors[kind] = (uint16_t)(0x8101 + kind);
    expect(profile, variant("other-reroute-code-points"), ALL_PASS("reroute.*"));
    profile_free(profile);
}

/* One prefix, which the device and pe3 both have. */
static struct profile *pair_with(const char *prefix, const char *ce, const char *peer_settings)
{
    char *text = format_string(
        "version: 1\n"
        "dut: {ip: '2001:db8::2', l3vpn: {locator: '2001:db8:2::/48', vrfs: {sites: {prefix: '%s', "
        "ce: '%s'}}}}\n"
        "nodes:\n"
        "- {name: pe3, ports: {name: core, ip: '2001:db8::3/64'},\n"
        "   bgp: {as: 65000, router-id: 192.0.2.3, families: [vpnv4, vpnv6]},\n"
        "   l3vpn: {locator: '2001:db8:3::/48', %s vrfs: {sites: {prefix: '%s'}}}}\n"
        "- {name: ce2, ports: {name: access, ip: [198.51.100.2/30, '2001:db8:ce::2/64'],\n"
        "   gateway: [198.51.100.1, '2001:db8:ce::1']}}\n",
        prefix, ce, peer_settings, prefix);
    struct profile *profile = profile_of(text);
    free(text);
    return profile;
}

TEST(a_route_that_we_withhold_is_not_blamed_on_forwarding)
{
    const struct fault *device = variant("no-extended-next-hop");
    struct profile *profile = pair_with("203.0.113.0/24", "198.51.100.2", "");
    expect(profile, device, ASKS("reroute.backup-*", "Extended Next Hop"));
    expect(profile, device, ASKS("reroute.outage-*", "Extended Next Hop"));
    expect(profile, device, ALL_PASS("reroute.*-delivers"));
    expect(profile, &(struct fault){.options.bgp.on_open = offer_only_vpnv6},
           ASKS("reroute.backup-path", "vpnv4"));
    profile_free(profile);
    profile = pair_with("2001:db8:c2::/48", "2001:db8:ce::2", "");
    expect(profile, device, ALL_PASS("reroute.backup-*"));
    profile_free(profile);
}

TEST(a_test_that_rests_on_fr2_has_a_control)
{
    struct profile *profile = pair_with("203.0.113.0/24", "198.51.100.2", "reroute: argument,");
    const char *key = "'reroute: function'";
    expect(profile, variant("ignores-fr2"), ASKS("reroute.backup-path", key));
    expect(profile, variant("ignores-fr2"), ASKS("reroute.outage-*", key));
    expect(profile, variant("ignores-fr2"), ASKS("reroute.dt46-no-second-reroute", key));
    expect(profile, variant("ignores-fr2"), ALL_PASS("reroute.backup-transposition"));
    expect(profile, variant("ignores-fr2"), BLAMES("reroute.backup-argument", VERDICT_SKIP));
    expect(profile, variant("ignores-fr2-for-base-sid"), ASKS("reroute.backup-reroute-sid", key));
    expect(profile, fault("never-reroutes"), BLAMES("reroute.backup-path", VERDICT_WARN));
    expect(profile, fault("backs-up-to-base-sid"),
           BLAMES("reroute.backup-reroute-sid", VERDICT_WARN));
    profile_free(profile);
}

static void insert_switches(struct lab *lab)
{
    for (struct cable *cable = lab->ours.cables; cable; cable = cable->next)
        cable->far = NULL;
}

TEST(a_pe_that_keeps_its_carrier_is_not_said_to_lack_a_backup)
{
    struct profile *profile = pair_with("203.0.113.0/24", "198.51.100.2", "");
    struct expectation wanted = {"reroute.backup-path", VERDICT_INCONCLUSIVE, "'set-ce-link'",
                                 insert_switches};
    expect(profile, NULL, wanted);
    wanted.tests = "reroute.outage-at-failure";
    expect(profile, NULL, wanted);
    profile_free(profile);
}

static void ignore_fr2_and_label(const struct l3vpn_pe *pe, struct sid_offer *offer,
                                 const struct sid_pair *before)
{
    variant("ignores-fr2")->options.l3vpn.on_import(pe, offer, before);
    offer->label_field = 0;
}

TEST(a_device_without_fr2_is_still_tested_for_transposition)
{
    struct profile *profile = pair_with("203.0.113.0/24", "198.51.100.2", "");
    struct fault device = *variant("ignores-fr2");
    device.options.l3vpn.on_import = ignore_fr2_and_label;
    expect(profile, &device, BLAMES("reroute.backup-transposition", VERDICT_FAIL));
    profile_free(profile);
}

/* As RFC 9252 section 2 has it with a new next hop. */
static bool pass_on_with_own_sid(const struct bgp_entry *entry, struct writer *attributes,
                                 struct ip_addr *next_hop)
{
    struct ip_addr ours = ip_literal("2001:db8:3::"), own = ip_literal("2001:db8:2:77::");
    uint8_t *sid = NULL;
    while (entry->from && (sid = memmem(attributes->data, attributes->size, ours.bytes, 6)))
        memcpy(sid, own.bytes, sizeof own.bytes);
    if (entry->from)
        *next_hop = ip_literal("2001:db8::2");
    return true;
}

static void zero_label(const struct bgp_entry *entry, struct bgp_route *route)
{
    if (entry->from && bgp_label_value(route->label_field, false) != 3)
        route->label_field = 0;
}

TEST(sids_and_labels_are_judged_only_under_the_same_next_hop)
{
    struct profile *profile = profile_of(
        "version: 1\ndut: {ip: '2001:db8::2'}\nnodes:\n"
        "- {name: pe1, ports: {name: core, ip: '2001:db8::1/64'},\n"
        "   bgp: {as: 65001, router-id: 192.0.2.1, neighbors: {ip: '2001:db8::2', as: 65000,\n"
        "         families: [vpnv6, evpn], reflects: true}}}\n"
        "- {name: pe3, ports: {name: core, ip: '2001:db8::3/64'},\n"
        "   bgp: {as: 65003, router-id: 192.0.2.3, neighbors: {ip: '2001:db8::2', as: 65000,\n"
        "         families: [vpnv6, evpn], reflects: true}},\n"
        "   l3vpn: {locator: '2001:db8:3::/48', vrfs: {sites: {prefix: '2001:db8:c2::/48'}}}}\n");
    struct fault device = {.options.bgp.on_pack = zero_label};
    expect(profile, NULL, ALL_PASS("reroute.reflects-*"));
    expect(profile, &device,
           (struct expectation){"reroute.reflects-behavior", VERDICT_WARN, "label", NULL});
    device.options.bgp.on_export = pass_on_with_own_sid;
    expect(
        profile, &device,
        (struct expectation){"reroute.reflects-*", VERDICT_PASS, "new next hop 2001:db8::2", NULL});
    expect(profile, &device,
           (struct expectation){"reroute.reflects-behavior", VERDICT_SKIP, "2001:db8::2", NULL});
    profile_free(profile);
}

TEST(our_route_with_a_sid_of_the_device_is_not_taken_for_its_own)
{
    struct profile *profile = reroute_lab();
    expect(profile, &(struct fault){.options.bgp.on_export = pass_on_with_own_sid},
           ALL_PASS("reroute.dt4-*"));
    profile_free(profile);
}
