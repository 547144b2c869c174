/* The L3VPN PE, and the suite `reroute` under bad conditions. */
#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"
#include "bgp_bytes.h"
#include "faults/table.h"
#include "io/sim_link.h"
#include "suites/reroute/steps.h"

static struct profile *own_lab(void)
{
    struct error error;
    return profile_parse("lab", reroute_suite.own_lab, reroute_suite.own_lab_size, &error);
}

static struct test_run *open_with(const struct profile *profile, uint64_t seed,
                                  const struct fault *fault)
{
    struct error error;
    struct test_run_options options = {.simulated = true,
                                       .seed = seed,
                                       .each_entry = seed == 0,
                                       .fault = fault,
                                       .selection.suites = PATTERNS("reroute")};
    return test_run_open(profile, &options, &error);
}

static struct test_run *open_suite(const struct profile *profile, uint64_t seed)
{
    return open_with(profile, seed, NULL);
}

/* Runs and closes it, and returns how many tests passed. */
static size_t passes_and_none_fails(struct test_run *run)
{
    struct error error;
    CHECK(test_run_execute(run, &error));
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++)
        CHECK_THAT(result->verdict < VERDICT_WARN, "seed %llu: %s: %s",
                   (unsigned long long)run->options.seed, result->rule->id, result->frames.detail);
    size_t passed = test_run_count(run, VERDICT_PASS);
    test_run_close(run);
    return passed;
}

static void set_conditions(const struct lab *lab, struct link_conditions conditions)
{
    for (const struct cable *cable = lab->reference.cables; cable; cable = cable->next)
        *sim_link_conditions(cable->port) = *sim_link_conditions(cable->far->port) = conditions;
}

TEST(a_sound_pe_passes_on_every_site_near_or_far)
{
    struct profile *profile = own_lab();
    for (int64_t delay_ms = 0; delay_ms <= 10; delay_ms += 10) {
        struct test_run *run = open_suite(profile, 0);
        set_conditions(run->lab, (struct link_conditions){.delay_ns = delay_ms * MILLISECOND});
        CHECK_EQUAL(passes_and_none_fails(run), 43);
    }
    profile_free(profile);
}

TEST(a_lossy_or_long_link_fails_no_sound_pe)
{
    struct profile *profile = own_lab();
    for (uint64_t seed = 1; seed <= 12; seed++) {
        struct test_run *run = open_suite(profile, seed);
        set_conditions(run->lab,
                       (struct link_conditions){.delay_ns = seed % 3 ? 0 : 60 * MILLISECOND,
                                                .loss_permille = 20});
        CHECK(passes_and_none_fails(run) >= 35);
    }
    profile_free(profile);
}

static void expect_no_pass_under_loss(const struct profile *profile, const struct fault *fault,
                                      uint64_t seed)
{
    struct error error;
    const char *ids[64] = {NULL};
    for (size_t i = 0, count = 0; suite_rule_at(&reroute_suite, i); i++)
        if (strstr(fault->trips, suite_rule_at(&reroute_suite, i)->id))
            ids[count++] = suite_rule_at(&reroute_suite, i)->id;
    struct test_run_options options = {
        .simulated = true, .seed = seed, .fault = fault, .selection.only = ids};
    struct test_run *run = test_run_open(profile, &options, &error);
    set_conditions(run->lab, (struct link_conditions){.loss_permille = 30});
    CHECK(test_run_execute(run, &error));
    CHECK_THAT(run->result_count > 0 && test_run_count(run, VERDICT_PASS) == 0,
               "%s passes with seed %llu", fault->name, (unsigned long long)seed);
    test_run_close(run);
}

TEST(a_lossy_link_hides_no_fault)
{
    struct profile *profile = own_lab();
    for (size_t i = 0; i < l3vpn_faults.count; i++)
        for (uint64_t seed = 1; seed <= 3; seed++)
            expect_no_pass_under_loss(profile, &l3vpn_faults.faults[i], seed);
    profile_free(profile);
}

TEST(a_pe_that_withdraws_its_routes_or_is_legacy_is_not_failed)
{
    struct profile *profile = own_lab();
    struct l3vpn_config *device = profile->dut.l3vpn;
    device->withdraw_ns = 20 * MILLISECOND;
    device->encaps = SRV6_ENCAPS;
    CHECK_EQUAL(passes_and_none_fails(open_suite(profile, 1)), 43);
    device->is_legacy = true;
    for (struct site_config *site = device->sites; site < device->sites + device->site_count;
         site++) {
        site->form = REROUTE_NOT_OFFERED;
        site->sids.reroute_sid = (struct ip_addr){0};
    }
    CHECK(passes_and_none_fails(open_suite(profile, 1)) >= 20);
    profile_free(profile);
}

static const struct fault *variant(const char *name)
{
    struct error error;
    return fault_find(KIND_VARIANT, name, &error);
}

TEST(a_converged_route_is_not_taken_for_a_second_reroute)
{
    static const int64_t delays_ms[] = {0, 30, 80, 400, 800, 2000};
    struct profile *profile = own_lab();
    for (size_t i = 0; i < COUNT_OF(delays_ms); i++) {
        profile->dut.l3vpn->withdraw_ns = delays_ms[i] * MILLISECOND;
        size_t passed = passes_and_none_fails(open_with(profile, 1, variant("converges-at-once")));
        CHECK(delays_ms[i] > 1200 ? passed == 43 : passed >= 35);
    }
    profile_free(profile);
}

/* Runs one test against a PE with these seams. */
static void expect_verdict(const struct rule *rule, enum verdict verdict, struct node_options seams)
{
    struct error error;
    struct profile *profile = own_lab();
    struct fault fault = {.options = seams};
    struct test_run_options options = {
        .simulated = true, .seed = 1, .fault = &fault, .selection.only = PATTERNS(rule->id)};
    struct test_run *run = test_run_open(profile, &options, &error);
    CHECK(test_run_execute(run, &error));
    CHECK_THAT(run->results[0].verdict == verdict, "%s: verdict %d: %s", rule->id,
               run->results[0].verdict, run->results[0].frames.detail);
    test_run_close(run);
    profile_free(profile);
}

static int64_t wait_to_restore(bool link_down)
{
    return link_down ? 0 : 2 * SECOND;
}

TEST(stray_losses_during_a_wait_to_restore_are_no_outage)
{
    struct profile *profile = own_lab();
    struct node_options seams = {.l3vpn.notice_time = wait_to_restore};
    struct fault fault = {.options = seams};
    for (uint64_t seed = 1; seed <= 6; seed++) {
        struct test_run *run = open_with(profile, seed, &fault);
        set_conditions(run->lab,
                       (struct link_conditions){.loss_permille = 10 + 10 * (unsigned)(seed % 3)});
        CHECK(passes_and_none_fails(run) >= 38);
    }
    profile_free(profile);
}

static struct {
    struct ip_addr current, former;
    unsigned packets, stale_packets;
} lingering;

/* Each new route finds the PE on the base SID of the one before, for a while. */
static unsigned linger_on_base_sid(struct l3vpn_tunnelling *tunnelling)
{
    const struct ip_addr *sid = &tunnelling->path->sids.sid;
    bool is_fresh = sid->bytes[6] != 0;
    if (!tunnelling->is_backup || !is_fresh)
        return 1;
    if (!ip_equal(sid, &lingering.current)) {
        lingering.former = lingering.former.family ? (struct ip_addr){0} : lingering.current;
        lingering.current = *sid;
        lingering.packets = 0;
    }
    if (lingering.former.family && lingering.packets++ < lingering.stale_packets)
        tunnelling->sid = lingering.former;
    return 1;
}

static void expect_after_lingering(const struct rule *rule, unsigned packets, enum verdict verdict)
{
    memset(&lingering, 0, sizeof lingering);
    lingering.stale_packets = packets;
    expect_verdict(rule, verdict, (struct node_options){.l3vpn.on_tunnel = linger_on_base_sid});
}

TEST(neither_sid_of_a_replaced_route_shows_that_the_new_one_was_read)
{
    expect_after_lingering(&rule_reroute_backup_transposition, 12, VERDICT_PASS);
    expect_after_lingering(&rule_reroute_backup_argument, 12, VERDICT_PASS);
    expect_after_lingering(&rule_reroute_backup_follows_update, UINT32_MAX, VERDICT_FAIL);
}

static void cease_on_two_sids(struct bgp_neighbor *neighbor, struct bgp_update *update)
{
    struct srv6_service service;
    if (!prefix_sid_read(update->attributes.prefix_sid, SRV6_L3_SERVICE, &service) ||
        service.count < 2 || neighbor != neighbor->speaker->neighbors)
        return;
    update->outcome = BGP_RESET;
    update->flaw_count = 1;
    update->flaws[0] = (struct bgp_flaw){.outcome = BGP_RESET, .notification.code = BGP_CEASE};
}

TEST(a_session_that_ends_for_another_reason_is_not_blamed_on_the_route)
{
    struct node_options seams = {.bgp.on_update = cease_on_two_sids};
    expect_verdict(&rule_reroute_reflects_two_sids, VERDICT_INCONCLUSIVE, seams);
    expect_verdict(&rule_reroute_two_sids_accepted, VERDICT_INCONCLUSIVE, seams);
}

/* End.DX6, DX4, DT6, DT4 and DT46 with NEXT-CSID are 60 to 64, in the order of 16 to 20. */
static void offer_next_csid(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    offer->service.sids[0].behavior += 60 - SRV6_END_DX6;
}

TEST(a_compressed_base_sid_may_have_an_argument)
{
    struct node_options seams = variant("compressed-base-sid")->options;
    expect_verdict(&rule_reroute_sid_structure, VERDICT_PASS, seams);
    expect_verdict(&rule_reroute_backup_path, VERDICT_PASS, seams);
    expect_verdict(&rule_reroute_no_loop, VERDICT_PASS, seams);
}

TEST(a_device_may_drop_when_the_other_pe_offers_no_reroute_sid)
{
    struct error error;
    struct profile *profile = own_lab();
    for (size_t i = 0; i < profile->node_count; i++) {
        struct l3vpn_config *pe = profile->nodes[i].l3vpn;
        for (size_t j = 0; pe && j < pe->site_count; j++) {
            pe->sites[j].form = REROUTE_NOT_OFFERED;
            pe->sites[j].sids.reroute_sid = (struct ip_addr){0};
        }
    }
    struct test_run_options options = {
        .simulated = true,
        .fault = fault_find(KIND_FAULT, "never-reroutes", &error),
        .selection.only = PATTERNS(rule_reroute_backup_path.id, rule_reroute_outage_at_failure.id)};
    struct test_run *run = test_run_open(profile, &options, &error);
    CHECK(test_run_execute(run, &error));
    CHECK_EQUAL(test_run_count(run, VERDICT_INCONCLUSIVE), 2);
    CHECK(strstr(run->results[0].frames.detail, "offers no Reroute SID"));
    test_run_close(run);
    profile_free(profile);
}

static void offer_longer_function(UNUSED const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    struct sid_structure *structure = &offer->service.sids[1].structure;
    structure->function += structure->argument;
    structure->argument = 0;
}

TEST(other_lawful_advertisements_get_no_warning)
{
    struct node_options seams = {.l3vpn.on_advertise = offer_next_csid};
    expect_verdict(&rule_reroute_behavior_fits_family, VERDICT_PASS, seams);
    expect_verdict(&rule_reroute_advertises_both, VERDICT_PASS, seams);
    seams.l3vpn.on_advertise = offer_longer_function;
    expect_verdict(&rule_reroute_argument_form, VERDICT_SKIP, seams);
}

static void offer_all_as_dt46(const struct l3vpn_pe *pe, struct sid_offer *offer)
{
    offer->service.sids[0].behavior = SRV6_END_DT46;
    offer->service.sids[1].behavior = srv6_reroute_of(SRV6_END_DT46, pe->codepoints);
}

static bool act_as_dt46(UNUSED const struct l3vpn_pe *pe, UNUSED struct srv6_header *header,
                        struct local_sid *sid)
{
    sid->behavior = SRV6_END_DT46;
    return true;
}

TEST(a_sid_is_not_judged_as_a_behavior_that_only_the_profile_claims)
{
    struct node_options seams = {
        .l3vpn = {.on_advertise = offer_all_as_dt46, .on_receive = act_as_dt46}};
    expect_verdict(&rule_reroute_upper_layer, VERDICT_INCONCLUSIVE, seams);
    expect_verdict(&rule_reroute_cross_connect, VERDICT_INCONCLUSIVE, seams);
    expect_verdict(&rule_reroute_dx4_reroute_delivers, VERDICT_INCONCLUSIVE, seams);
    expect_verdict(&rule_reroute_dt46_reroute_delivers, VERDICT_PASS, seams);
}

static bool set_own_next_hop(const struct bgp_entry *entry, UNUSED struct writer *attributes,
                             struct ip_addr *next_hop)
{
    if (entry->from)
        *next_hop = ip_literal("2001:db8::2");
    return true;
}

TEST(a_reflector_that_changes_the_next_hop_may_change_the_sids)
{
    struct node_options seams = {.bgp.on_export = set_own_next_hop};
    expect_verdict(&rule_reroute_reflects_two_sids, VERDICT_PASS, seams);
    expect_verdict(&rule_reroute_reflects_reroute_sid, VERDICT_SKIP, seams);
    expect_verdict(&rule_reroute_reflects_behavior, VERDICT_SKIP, seams);
}

/* Sends the IPv4 packets that a Reroute SID should drop back into the core, bare. */
static void leak(void *node, const struct l3vpn_step *step)
{
    struct interface *core = ((struct node *)node)->interfaces;
    struct writer writer = WRITER(300);
    if (step->action != L3VPN_DROP_REROUTED)
        return;
    write_bytes(&writer, (const uint8_t[]){2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 8, 0}, 14);
    write_bytes(&writer, step->packet->data, step->packet->size);
    interface_send(core, writer.data, writer.size);
}

TEST(a_reroute_sid_that_leaks_is_not_said_to_drop)
{
    struct error error;
    struct profile *profile = own_lab();
    struct test_run_options options = {.simulated = true,
                                       .seed = 1,
                                       .selection.only =
                                           PATTERNS(rule_reroute_dt4_no_second_reroute.id)};
    struct test_run *run = test_run_open(profile, &options, &error);
    run->lab->reference.nodes[0].l3vpn->watcher.stepped = leak;
    CHECK(test_run_execute(run, &error));
    CHECK_EQUAL(run->results[0].verdict, VERDICT_INCONCLUSIVE);
    CHECK_CONTAINS(run->results[0].frames.detail, "were not dropped");
    test_run_close(run);
    profile_free(profile);
}

TEST(a_silent_pe_passes_nothing)
{
    struct profile *profile = own_lab();
    struct test_run *run = open_suite(profile, 1);
    set_conditions(run->lab, (struct link_conditions){.cut = true});
    bgp_speaker_cut(run->lab->reference.nodes[0].bgp, true);
    CHECK_EQUAL(passes_and_none_fails(run), 0);
    profile_free(profile);
}

struct vandal {
    struct port_listener listener;
    struct random random;
    uint64_t frames;
};

/* From the heap, so that a sanitizer sees any overrun. */
static void vandalise(void *context, const struct timed_frame *frame)
{
    struct vandal *vandal = context;
    for (int copy = 0; copy < 8 && vandal->frames < 20000; copy++, vandal->frames++) {
        size_t size = copy % 4 ? frame->size : random_below(&vandal->random, (uint32_t)frame->size);
        uint8_t *bytes = memcpy(allocate(size, 1), frame->data, size);
        if (size > 12)
            bytes[12 + random_below(&vandal->random, (uint32_t)size - 12)] =
                (uint8_t)random_next(&vandal->random);
        for (const struct port_listener *next = vandal->listener.next; next; next = next->next)
            next->hear(
                next->context,
                &(struct timed_frame){bytes, size, copy % 2 ? frame->size : size, frame->time_ns});
        free(bytes);
    }
}

TEST(no_damaged_packet_crashes_or_hangs_a_pe)
{
    struct error error;
    struct profile *profile = own_lab();
    struct test_run *run = open_suite(profile, 1);
    struct vandal vandals[4] = {0};
    for (size_t i = 0; i < COUNT_OF(vandals); i++) {
        vandals[i] =
            (struct vandal){.listener = {.hear = vandalise, .context = &vandals[i]}, .random = {i}};
        port_listen(run->lab->loop->ports[i], &vandals[i].listener);
    }
    CHECK(test_run_execute(run, &error));
    const struct l3vpn_pe *pe = run->lab->reference.nodes[0].l3vpn;
    CHECK(pe->counts[L3VPN_DROP_UNKNOWN_SID] > 0 && pe->counts[L3VPN_DROP_UPPER_LAYER] > 10);
    test_run_close(run);
    profile_free(profile);
}

#define PE(settings)                                                                               \
    "version: 1\nlocal: {ip: ['2001:db8::1/64', 198.51.100.1/30]}\nl3vpn: {" settings "}\n"
#define SITES(sites) PE("locator: '2001:db8:1::/48', vrfs: {sites: [" sites "]}")

TEST(a_profile_gives_the_example_of_section_6)
{
    struct profile *profile =
        profile_of(PE("locator: '2001:123:a:1::/64', reroute: argument, vrfs: {sites: "
                      "{prefix: 203.0.113.0/24, behavior: End.DT4, sid: '2001:123:a:1:1234::'}}"));
    struct l3vpn_pe pe = {.config = profile->nodes[0].l3vpn, .codepoints = &profile->codepoints};
    struct site_config site = pe.config->sites[0];
    struct sid_offer offer = l3vpn_offer(&pe, &site);
    struct writer writer = WRITER(100);
    prefix_sid_write(&writer, SRV6_L3_SERVICE, &offer.service);
    CHECK_WRITTEN(&writer,
                  "05 0043 00 "
                  "01 001e 00 20010123000a00011234000000000000 00 0013 00 01 0006 301010000000 "
                  "01 001e 00 20010123000a00011234000100000000 00 8001 00 01 0006 301010100000");
    CHECK_EQUAL(offer.label_field, 3 << 4);

    site.transposed = true;
    offer = l3vpn_offer(&pe, &site);
    CHECK_EQUAL(offer.label_field, 0x123400);
    struct sid_pair aware = sid_offer_choose(&offer, false, pe.codepoints),
                    legacy = sid_offer_choose(&offer, true, pe.codepoints);
    CHECK_CONTAINS(ip_text(&aware.reroute_sid).s, "2001:123:a:1:1234:1::");
    CHECK_CONTAINS(ip_text(&legacy.sid).s, "2001:123:a:1:1234::");
    CHECK(!legacy.reroute_sid.family);
    profile_free(profile);
}

TEST(a_wrong_l3vpn_profile_names_the_cause)
{
    static const char *const cases[][2] = {
        {PE("vrfs: {}"), "locator"},
        {PE("locator: 192.0.2.0/24, vrfs: {}"), "an IPv6 prefix of 32 to 96 bits"},
        {SITES("{prefix: 203.0.113.1/24}"), "bits set beyond its length"},
        {SITES("{prefix: 203.0.113.0/24, behavior: End.DX6}"),
         "End.DX6 cannot serve an IPv4 prefix"},
        {SITES("{prefix: 203.0.113.0/24, ce: 198.51.100.9}"), "not on the subnet"},
        {SITES("{prefix: 203.0.113.0/24, sid: '2001:db8:2::1'}"), "in the locator"},
        {SITES("{prefix: 203.0.113.0/24, sid: '2001:db8:1::1', reroute: argument}"), "no room"},
        {SITES("{prefix: 203.0.113.0/24, sid: '2001:db8:1::1', reroute-sid: '2001:db8:1::1'}"),
         "both a base SID"},
        {SITES("{prefix: 203.0.113.0/24}, {prefix: 203.0.113.0/24}"), "the same prefix"},
        {SITES("") "bgp: {as: 1, neighbors: {ip: '2001:db8::2'}}", "families: [vpnv4, vpnv6]"},
        {SITES("") "dut: {l3vpn: {locator: '2001:db8:1::/64', vrfs: {}}}", "overlaps"},
        {SITES("") "dut: {l3vpn: {locator: '2001:db8:2::/48', vrfs: {}}}",
         "needs a node with 'l3vpn'"},
        {SITES("") "dut: {ip: '2001:db8::2', l3vpn: {locator: '2001:db8:2::/48', vrfs: {sites: "
                   "{prefix: 203.0.113.0/24, ce: 198.51.100.1}}}}",
         "as its 'gateway'"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error = {0};
        CHECK(!profile_parse("p", (const uint8_t *)cases[i][0], strlen(cases[i][0]), &error));
        CHECK_CONTAINS(error.message, cases[i][1]);
    }
}
