/* The suite `port-active` against devices that differ from the reference PE. */
#include <stdlib.h>

#include "io/sim_link.h"
#include "proto/df_readings.h"
#include "suites/runner.h"
#include "unit.h"

struct device {
    struct evpn_seams seams;
    struct bgp_seams bgp;
    const char *profile; /* NULL for the built-in one */
    unsigned loss_permille;
    uint64_t seed;
};

static struct profile *profile; /* of the run under way */

/* Runs the tests whose names begin with one of the words, or all if there are none. */
static struct test_run *judge(struct device device, const char *words)
{
    enum { MOST_WORDS = 16 };
    static struct fault fault = {.name = "quirk"};
    struct error error;
    fault.options = (struct node_options){.evpn = device.seams, .bgp = device.bgp};
    struct text patterns[MOST_WORDS];
    const char *only[MOST_WORDS + 1] = {"port-active.*"};
    for (size_t i = 0; *words; i++) {
        if (i == MOST_WORDS)
            abort();
        int length = (int)strcspn(words, " ");
        patterns[i] = text_format("port-active.%.*s*", length, words);
        only[i] = patterns[i].s;
        words += (size_t)length + strspn(words + length, " ");
    }
    struct test_run_options options = {
        .simulated = true, .fault = &fault, .seed = device.seed, .selection.only = only};
    profile = device.profile ? profile_of(device.profile) : profile_builtin(&error);
    struct test_run *run = test_run_open(profile, &options, &error);
    for (struct cable *cable = run->lab->reference.cables; cable; cable = cable->next) {
        sim_link_conditions(cable->port)->loss_permille = device.loss_permille;
        sim_link_conditions(cable->far->port)->loss_permille = device.loss_permille;
    }
    CHECK(test_run_execute(run, &error));
    CHECK(run->result_count > 0);
    return run;
}

enum {
    SKIP = 1 << VERDICT_SKIP,
    PASS = 1 << VERDICT_PASS,
    UNDECIDED = 1 << VERDICT_INCONCLUSIVE,
    WARN = 1 << VERDICT_WARN,
    FAIL = 1 << VERDICT_FAIL
};

/* Every result has one of the verdicts, and the words in its detail. Ends the run. */
static void expect(struct test_run *run, unsigned verdicts, const char *words)
{
    for (const struct result *result = run->results; result < run->results + run->result_count;
         result++)
        CHECK_THAT(verdicts >> result->verdict & 1 && strstr(result->frames.detail, words),
                   "%s is %s: %s", result->rule->id, verdict_name(result->verdict),
                   result->frames.detail);
    test_run_close(run);
    profile_free(profile);
}

static struct evpn_segment *writable(const struct evpn_segment *segment)
{
    return evpn_find_segment(segment->evpn, &segment->config->esi);
}

static struct bgp_community *community_in(struct evpn_advert *advert, enum community_kind kind)
{
    for (size_t i = 0; i < advert->community_count; i++)
        if (community_kind(&advert->communities[i]) == kind)
            return &advert->communities[i];
    return NULL;
}

static bool refuses_other_settings(const struct evpn_segment *segment, bool up)
{
    df_machine_offer(&writable(segment)->machine, &segment->config->offer,
                     segment->evpn->loop->now_ns);
    return up;
}

TEST(a_setting_that_the_device_refuses_skips_only_its_own_tests)
{
    struct device device = {.seams.on_link = refuses_other_settings};
    expect(judge(device, ""), PASS | SKIP, "");
}

static struct {
    struct timer timer;
    bool is_df;
    bool will_be_df;
} lag;

static void catch_up(void *segment)
{
    lag.is_df = lag.will_be_df;
    ((struct evpn_segment *)segment)->roles_stale = true;
    evpn_segment_review(segment);
}

static void elects_late(void *context, const struct df_ballot *ballot, struct df_result *result)
{
    struct evpn *evpn = ((struct evpn_segment *)context)->evpn;
    int self = df_ballot_find(ballot, &evpn->address);
    if (context != evpn->segments)
        return;
    if ((result->df == self) != lag.will_be_df) {
        lag.will_be_df = result->df == self;
        lag.timer.fire = catch_up;
        lag.timer.context = context;
        timer_set(evpn->loop->timers, &lag.timer, evpn->loop->now_ns + 10 * SECOND);
    }
    if (lag.is_df != lag.will_be_df)
        result->df = lag.is_df ? self : DF_NOBODY;
}

TEST(a_device_with_a_longer_timer_than_the_profile_s_is_waited_for)
{
    struct test_run *run = judge((struct device){.seams.on_election = elects_late},
                                 "backup highest one-plus-n tie blocks standby failover reverts");
    timer_cancel(&lag.timer);
    expect(run, PASS, "");
}

static void elects_by_service_id(void *context, const struct df_ballot *ballot,
                                 struct df_result *result)
{
    struct df_ballot own = *ballot;
    (void)context;
    own.tag += 7;
    *result = df_elect(&own);
}

TEST(any_configured_id_may_be_the_tag_of_the_default_election)
{
    expect(judge((struct device){.seams.on_election = elects_by_service_id}, "fallback"), UNDECIDED,
           "df-tag");
}

#define LAB(instance, esi, bgp)                                                                    \
    "version: 1\ndut: {ip: 192.0.2.2}\nnodes:\n"                                                   \
    "- {name: pe, ports: [{interface: eth1, ip: 192.0.2.1/24}, {name: x}], bonds: {ports: x},\n"   \
    "   bgp: {as: 65000, neighbors: {ip: 192.0.2.2}" bgp "},\n"                                    \
    "   instances: {vlan: 10, vni: 1, " instance "},\n"                                            \
    "   segments: {esi: '" esi "', port: bond0, algorithm: hrw}}\n"                                \
    "- {name: far, ports: [{interface: eth1, ip: 192.0.2.3/24}, {name: y}],\n"                     \
    "   bgp: {as: 65000, neighbors: {ip: 192.0.2.2}" bgp "}, instances: {vlan: 10, vni: 1}}\n"     \
    "- {name: ce, ports: [{interface: eth2}, {name: x}], bonds: {ports: [eth2, x]}}\n"             \
    "- {name: host, ports: {name: y}}\n"

TEST(a_tag_that_the_profile_gives_is_trusted)
{
    struct device device = {.seams.on_election = elects_by_service_id,
                            .profile = LAB("df-tag: 10", "00:11:22:33:44:55:66:77:88:99", "")};
    expect(judge(device, "fallback-legacy"), FAIL, "for tag 10");
}

static void never_elected_in_fallback(UNUSED void *context, UNUSED const struct df_ballot *ballot,
                                      struct df_result *result)
{
    if (result->terms.fallback != DF_UNANIMOUS)
        result->df = DF_NOBODY;
}

TEST(no_tag_excuses_a_device_that_stands_down_instead_of_falling_back)
{
    expect(judge((struct device){.seams.on_election = never_elected_in_fallback}, "fallback"), FAIL,
           "is not the DF");
}

static const struct esi other_esi = {{0, 9, 9, 9, 9, 9, 9, 9, 9, 9}};

static void sends_own_import(struct evpn_advert *advert)
{
    struct bgp_community *found = community_in(advert, COMMUNITY_ES_IMPORT);
    if (found)
        *found = community_es_import_for(&other_esi);
}

static void imports_by_own(const struct evpn *evpn, struct evpn_path *path)
{
    struct bgp_attributes attributes;
    struct bgp_community own = community_es_import_for(&other_esi);
    bgp_path_read(bgp_find_received(evpn->node->bgp, &path->route)->path, &attributes);
    if (path->route.type == EVPN_SEGMENT && !communities_contain(attributes.communities, &own))
        path->route.esi = other_esi;
}

TEST(rivals_carry_the_es_import_that_the_device_is_configured_with)
{
    struct device device = {
        .seams = {.on_advertise = sends_own_import, .on_learn = imports_by_own}};
    expect(judge(device, "es-route highest blocks"), PASS, "");
    expect(judge(device, "failover reverts"), SKIP, "ES-Import");
}

#define LAYER_3_WITH(esi, more)                                                                    \
    "version: 1\ndut: {ip: 192.0.2.2}\nnodes:\n"                                                   \
    "- {name: pe, ports: [{interface: eth1, ip: 192.0.2.1/24}, {name: x}], bonds: {ports: x},\n"   \
    "   bgp: {as: 65000, neighbors: {ip: 192.0.2.2}},\n"                                           \
    "   segments: {esi: '" esi "', port: bond0, layer: 3, algorithm: highest-preference" more      \
    "}}\n"                                                                                         \
    "- {name: ce, ports: [{interface: eth2}, {name: x}], bonds: {ports: [eth2, x]}}\n"
#define LAYER_3(esi) LAYER_3_WITH(esi, "")

TEST(es_import_must_be_derived_from_an_esi_of_type_1_to_3)
{
    struct device device = {.seams.on_advertise = sends_own_import,
                            .profile = LAYER_3("03:11:22:33:44:55:66:77:88:99")};
    expect(judge(device, "es-route"), FAIL, "ES-Import");
}

static void filters_everything(UNUSED const struct evpn *evpn, struct evpn_path *path)
{
    path->route.type = EVPN_SEGMENT + 1;
}

TEST(a_device_that_takes_none_of_our_routes_neither_passes_nor_fails_an_election)
{
    expect(judge((struct device){.seams.on_learn = filters_everything},
                 "modulo hrw highest one-plus tie fallback ac-df-ig df-forwards standby failover"),
           UNDECIDED, "");
}

static void always_elected(void *context, const struct df_ballot *ballot, struct df_result *result)
{
    result->df = df_ballot_find(ballot, &((struct evpn_segment *)context)->evpn->address);
}

TEST(a_device_that_holds_no_election_wins_none)
{
    struct device device = {.seams.on_election = always_elected};
    expect(judge(device, "modulo-wins hrw-wins highest-preference-wins"), UNDECIDED, "");
    expect(judge(device, "highest-preference-loses lowest-preference-loses"), FAIL, "is the DF");
    expect(judge(device, "blocks standby"), UNDECIDED, "see the election tests");
}

static bool stays_in_sync(UNUSED const struct evpn_segment *segment, UNUSED bool standby)
{
    return false;
}

TEST(a_link_that_stays_in_sync_shows_no_role)
{
    struct device device = {.profile = LAYER_3("00:11:22:33:44:55:66:77:88:99")};
    expect(judge(device, "highest standby"), PASS, "");
    device.seams.on_standby = stays_in_sync;
    expect(judge(device, "highest"), UNDECIDED, "read-role");
}

static bool never_blocks(UNUSED const struct attachment *attachment,
                         UNUSED enum direction_to_ce direction, UNUSED bool open)
{
    return true;
}

TEST(a_standby_that_leaks_is_not_blamed_for_its_election)
{
    struct device device = {.seams = {.on_gate = never_blocks, .on_standby = stays_in_sync}};
    expect(judge(device, "highest-preference-loses hrw-loses"), UNDECIDED, "blocks-to-ce");
    expect(judge(device, "blocks"), WARN, "forwarded");
}

static void reflects_another_pe(struct evpn_advert *advert)
{
    struct bgp_route route = advert->route;
    if (route.type != EVPN_SEGMENT)
        return;
    route.ip.bytes[3] = 200;
    route.rd = rd_of_address(&route.ip, 0);
    bgp_advertise(
        advert->segment->evpn->node->bgp, &route, &route.ip,
        &(struct bgp_attributes){.communities = {advert->communities, advert->community_count}});
    evpn_segment_hear(writable(advert->segment), &route.ip,
                      &(struct evpn_path){.offer = advert->segment->machine.route.offer,
                                          .carving_ns = DF_NO_CARVING_TIME});
}

TEST(a_second_real_pe_on_the_segment_is_named)
{
    expect(judge((struct device){.seams.on_advertise = reflects_another_pe}, "modulo hrw"),
           UNDECIDED, "192.0.2.200");
}

static void spoil_route(struct evpn_advert *advert, bool is_vxlan)
{
    struct bgp_community *label = community_in(advert, COMMUNITY_ESI_LABEL);
    struct bgp_community *bits = community_in(advert, COMMUNITY_L2_ATTRIBUTES);
    if (!label || !bits || is_vxlan != (community_in(advert, COMMUNITY_ENCAPSULATION) != NULL))
        return;
    *label = community_esi_label((struct bgp_esi_label){0});
    *bits = community_l2_attributes((struct bgp_l2_attributes){.mtu = 1500});
}

static void spoils_vxlan_route(struct evpn_advert *advert)
{
    spoil_route(advert, true);
}

static void spoils_mpls_route(struct evpn_advert *advert)
{
    spoil_route(advert, false);
}

TEST(every_per_es_route_of_the_set_is_judged)
{
    const char *tests = "single-active primary backup only-p";
    expect(judge((struct device){.seams.on_advertise = spoils_vxlan_route}, tests), FAIL | WARN,
           "");
    expect(judge((struct device){.seams.on_advertise = spoils_mpls_route}, tests), FAIL | WARN, "");
}

static void reads_esi_from_one(void *context, const struct df_ballot *ballot,
                               struct df_result *result)
{
    struct df_result other;
    if (df_elect_by(DF_READ_ES_FROM_ONE, ballot, &((struct evpn_segment *)context)->evpn->address,
                    &other))
        *result = other;
}

TEST(another_reading_of_the_esi_passes)
{
    expect(judge((struct device){.seams.on_election = reads_esi_from_one}, "modulo one-plus ac-df"),
           PASS, "");
}

/* The device's clock is two seconds ahead of ours. */
static void sends_own_time(struct evpn_advert *advert)
{
    struct bgp_community *found = community_in(advert, COMMUNITY_CARVING_TIME);
    if (found)
        *found = community_carving_time(community_read_carving_time(found) + 2 * SECOND);
}

static void reads_own_time(UNUSED const struct evpn *evpn, struct evpn_path *path)
{
    if (path->carving_ns != DF_NO_CARVING_TIME)
        path->carving_ns -= 2 * SECOND;
}

TEST(a_clock_that_differs_from_ours_fails_no_carving_test)
{
    struct device device = {.seams = {.on_advertise = sends_own_time, .on_learn = reads_own_time}};
    expect(judge(device, "carving-time carving-bounds carving-unanimity"), UNDECIDED, "clock");
    expect(judge(device, "carving-announced"), PASS, "");
}

static struct lacp_info *actor_of(const struct evpn_segment *segment)
{
    return &segment->circuit->lacp->links[0].actor;
}

static bool has_another_key(const struct evpn_segment *segment, bool standby)
{
    if (segment->circuit->lacp)
        actor_of(segment)->key = 77;
    return standby;
}

static bool signals_by_priority(const struct evpn_segment *segment, bool standby)
{
    if (segment->circuit->lacp)
        actor_of(segment)->port_priority = LACP_DEFAULT_PRIORITY + standby;
    return standby;
}

TEST(an_lacp_value_that_a_setting_may_explain_is_no_failure)
{
    expect(judge((struct device){.seams.on_standby = has_another_key}, "lacp"), UNDECIDED,
           "set 'lacp-key'");
    expect(judge((struct device){.seams.on_standby = signals_by_priority}, "lacp"), UNDECIDED,
           "signal its role");
}

TEST(a_standby_need_not_send_lacp)
{
    struct device device = {
        .profile = LAYER_3_WITH("00:11:22:33:44:55:66:77:88:99", ", standby: link-down")};
    expect(judge(device, "lacp"), PASS, "sends no LACP");
}

static void hides_macs(struct evpn_advert *advert)
{
    if (advert->route.type == EVPN_MAC_IP)
        advert->route.mac.bytes[0] ^= 4;
}

TEST(an_esi_is_judged_only_on_a_route_for_the_ce)
{
    expect(judge((struct device){.seams.on_advertise = hides_macs}, "esi"), UNDECIDED, "no route");
}

static void ignores_far_rivals(const struct evpn *evpn, struct evpn_path *path)
{
    if (path->route.type == EVPN_SEGMENT && path->route.ip.bytes[0] != evpn->address.bytes[0])
        path->route.esi = other_esi;
}

TEST(a_tie_is_not_judged_if_the_device_ignores_such_a_rival)
{
    expect(judge((struct device){.seams.on_learn = ignores_far_rivals}, "hrw-tie"), UNDECIDED,
           "control");
    expect(judge((struct device){.seams.on_election = always_elected}, "hrw-tie hrw-backup"),
           UNDECIDED, "control");
}

TEST(stray_losses_are_not_added_to_an_outage)
{
    struct test_run *run = judge((struct device){.loss_permille = 30}, "failover-link");
    const char *detail = run->results[0].frames.detail;
    char *unit = NULL;
    double length = strtod(detail + strcspn(detail, "0123456789"), &unit);
    CHECK_THAT(length < 10 && strncmp(unit + strspn(unit, " "), "ms", 2) == 0, "%s", detail);
    CHECK(run->path_lossy);
    expect(run, PASS, "loses packets");
}

TEST(a_lossy_link_fails_no_port_active_test)
{
    for (unsigned seed = 0; seed < 6; seed++)
        expect(judge((struct device){.loss_permille = 30, .seed = seed}, ""), PASS | UNDECIDED, "");
}

static void hashes_tag_zero(void *context, const struct df_ballot *ballot, struct df_result *result)
{
    df_elect_by(DF_READ_TAG_ZERO, ballot, &((struct evpn_segment *)context)->evpn->address, result);
}

/* With this ESI, the first groups of each size give the same winner under both readings. */
TEST(a_misreading_that_fits_the_first_elections_does_not_pass)
{
    struct device device = {.seams.on_election = hashes_tag_zero,
                            .profile = LAB("", "00:1c:2e:2b:b8:56:9d:80:6c:12", "")};
    struct test_run *run = judge(device, "hrw-wins hrw-loses");
    CHECK(test_run_count(run, VERDICT_FAIL) > 0);
    expect(run, PASS | FAIL, "");
}

static void sets_both_bits(struct evpn_advert *advert)
{
    struct bgp_community *found = community_in(advert, COMMUNITY_L2_ATTRIBUTES);
    if (found && bgp_route_is_per_es(&advert->route))
        *found = community_l2_attributes(
            (struct bgp_l2_attributes){.flags = BGP_L2_PRIMARY | BGP_L2_BACKUP});
}

TEST(both_role_bits_break_no_must)
{
    struct device device = {.seams.on_advertise = sets_both_bits};
    expect(judge(device, "only-p"), PASS | UNDECIDED, "");
    expect(judge(device, "backup-bit"), WARN | UNDECIDED, "");
}

static bool sets_next_hop_self(UNUSED const struct bgp_entry *entry,
                               UNUSED struct writer *attributes, struct ip_addr *next_hop)
{
    if (bgp_route_is_per_es(&entry->route))
        *next_hop = ip_literal("192.0.2.2");
    return true;
}

/* With this ESI, "far" is among the rivals, and the device reflects its routes to "pe". */
TEST(a_rivals_route_that_the_device_passes_on_is_not_its_own)
{
    struct device device = {.bgp.on_export = sets_next_hop_self,
                            .profile =
                                LAB("", "00:1c:2e:2b:b8:56:9d:80:6c:12", ", reflects: true")};
    expect(judge(device, "primary-bit backup-bit hrw-backup"), PASS, "");
}

#define SITE(own, far, segment)                                                                    \
    "version: 1\ndut: {ip: 192.0.2.2}\nnodes:\n"                                                   \
    "- {name: pe, ports: [{interface: eth1, ip: 192.0.2.1/24}, {name: x}], bonds: {ports: x},\n"   \
    "   bgp: {as: 65000, neighbors: [{ip: 192.0.2.2}, {ip: 192.0.2.3, role: passive}]},\n"         \
    "   instances: {vlan: 10, route-target: '1:1', " own "},\n"                                    \
    "   segments: {esi: '00:11:22:33:44:55:66:77:88:99', port: bond0, " segment "}}\n"             \
    "- {name: far, ports: [{interface: eth1, ip: 192.0.2.3/24}, {name: y}],\n"                     \
    "   bgp: {as: 65000, neighbors: [{ip: 192.0.2.2}, {ip: 192.0.2.1}]},\n"                        \
    "   instances: {vlan: 10, route-target: '1:1', " far "}}\n"                                    \
    "- {name: ce, ports: [{interface: eth2}, {name: x}], bonds: {ports: [eth2, x]}}\n"             \
    "- {name: host, ports: {name: y}}\n"
#define MPLS_SITE(keys)                                                                            \
    SITE(keys "label: 7000", keys "label: 7001", "algorithm: highest-preference")
#define VXLAN_SITE(segment) SITE("vni: 1", "vni: 1", segment)

static struct device variant_on(const char *name, const char *text)
{
    struct error error;
    return (struct device){.seams = fault_find(KIND_VARIANT, name, &error)->options.evpn,
                           .profile = text};
}

static const char one_of_each_kind[] =
    "highest-preference-wins esi df-forwards blocks split remote-primary failover-link "
    "carving-time";

TEST(every_test_that_forwards_names_the_key_for_the_device_s_framing)
{
    expect(judge(variant_on("keeps-vlan-tag", MPLS_SITE("")), one_of_each_kind), UNDECIDED,
           "set 'keep-vlan-tag: true' on");
    expect(judge(variant_on("uses-control-word", MPLS_SITE("")), one_of_each_kind), UNDECIDED,
           "set 'control-word: true' on");
}

TEST(an_ethernet_tag_that_the_device_needs_is_named)
{
    const char *tests = "df-forwards remote-primary";
    expect(judge(variant_on("vlan-aware-bundle", MPLS_SITE("")), tests), UNDECIDED,
           "set 'ethernet-tag: 10' on");
    expect(judge(variant_on("vlan-aware-bundle", MPLS_SITE("ethernet-tag: 10, ")), tests), PASS,
           "");
}

TEST(with_those_keys_the_tests_pass)
{
    const char *tests = "df-forwards blocks split remote-primary";
    expect(judge(variant_on("keeps-vlan-tag", MPLS_SITE("keep-vlan-tag: true, ")), tests), PASS,
           "");
    expect(judge(variant_on("uses-control-word", MPLS_SITE("control-word: true, ")), tests), PASS,
           "");
}

static unsigned frames_bare(UNUSED const struct evpn_instance *instance, UNUSED unsigned framing)
{
    return 0;
}

TEST(a_key_that_the_device_lacks_is_named_too)
{
    struct device device = {.seams.on_framing = frames_bare,
                            .profile = MPLS_SITE("keep-vlan-tag: true, ")};
    expect(judge(device, "df-forwards remote-primary"), UNDECIDED, "set 'keep-vlan-tag: false' on");
    device.profile = MPLS_SITE("control-word: true, ");
    expect(judge(device, "df-forwards remote-primary"), UNDECIDED, "set 'control-word: false' on");
}

static void has_fixed_timers(UNUSED const struct evpn *evpn, struct segment_settings *settings)
{
    settings->config.wait_ns = 5500 * MILLISECOND;
    settings->config.skew_ns = 200 * MILLISECOND;
}

TEST(with_the_device_s_timers_and_tag_in_the_profile_the_tests_pass)
{
    struct device device = {
        .seams.on_settings = has_fixed_timers,
        .profile = VXLAN_SITE("algorithm: highest-preference, wait: 5500ms, skew: 200ms")};
    expect(judge(device, "carving"), PASS, "");
    expect(judge(variant_on("elects-by-vni", LAB("df-tag: 1", "00:11:22:33:44:55:66:77:88:99", "")),
                 "fallback"),
           PASS, "");
}

static bool drops_the_ce_s_frames(struct evpn_frame *frame)
{
    return !evpn_find_mac(frame->instance, &frame->link.src);
}

TEST(split_horizon_does_not_pass_unless_our_pe_s_broadcasts_can_reach_the_ce)
{
    struct device device = {.seams.on_arrival = drops_the_ce_s_frames, .profile = MPLS_SITE("")};
    expect(judge(device, "split"), UNDECIDED, "no broadcast from pe");
}

static void loses_mac_routes(UNUSED const struct evpn *evpn, struct evpn_path *path)
{
    if (path->route.type == EVPN_MAC_IP)
        path->route.type = EVPN_PREFIX;
}

TEST(a_remote_pe_that_floods_is_not_blamed_for_the_p_bit)
{
    struct device device = {.seams.on_learn = loses_mac_routes, .profile = MPLS_SITE("")};
    expect(judge(device, "remote-primary"), UNDECIDED, "does not use our MAC routes");
}

static bool ignores_segment_peers(UNUSED const struct node *node, const struct bgp_route *route,
                                  UNUSED struct evpn_offer *offer)
{
    return !bgp_route_is_per_es(route);
}

#define ALL_ACTIVE(algorithm) VXLAN_SITE("mode: all-active, algorithm: " algorithm)

TEST(local_bias_is_judged_under_any_algorithm_without_a_port_active_segment)
{
    const char *const labs[] = {ALL_ACTIVE("modulo"), ALL_ACTIVE("hrw"),
                                ALL_ACTIVE("lowest-preference")};
    for (size_t i = 0; i < COUNT_OF(labs); i++) {
        struct device device = {.profile = labs[i]};
        expect(judge(device, "local-bias"), PASS, "none of the CE's own");
        device.seams.on_import = ignores_segment_peers;
        expect(judge(device, "local-bias"), FAIL, "came from 192.0.2.1");
    }
    expect(judge((struct device){.profile = VXLAN_SITE("mode: port-active")}, "split local-bias"),
           SKIP, "all-active");
}

TEST(a_rule_has_the_same_level_in_the_suite_and_in_a_capture)
{
    const struct rule *const twins[][2] = {
        {&rule_pa_single_active, &rule_port_mode_single_active},
        {&rule_pa_ac_df_clear, &rule_port_mode_ac_df},
        {&rule_pa_only_p_or_b, &rule_per_es_l2_fields},
        {&rule_pa_es_route, &rule_es_route_rd},
        {&rule_pa_es_route, &rule_es_route_import},
        {&rule_pa_port_mode_bit, &rule_df_community_once},
    };
    for (size_t i = 0; i < COUNT_OF(twins); i++)
        CHECK_THAT(twins[i][0]->level == twins[i][1]->level, "%s", twins[i][1]->id);
}
