/* The suite `egress`: which tests a scenario suits, and how an attempt begins. */
#include "base/memory.h"
#include "suites/egress/labs.h"
#include "suites/egress/steps.h"

const char *const egress_labs[] = {
    "encap: vxlan, dut: protector, ndf-bias: false",
    "encap: vxlan, dut: protected, ndf-bias: true, family: ipv6, segment: {mode: single-active}",
    "encap: vxlan, dut: ingress",
    "encap: vxlan, dut: plr, plr: {restore: 1s, bfd: {interval: 100ms}}",
    "encap: srv6, dut: protector, behavior: dx2",
    "encap: srv6, dut: protected, ndf-bias: true, approach: 1, behavior: dx2v, vlan: 10",
    "encap: srv6, dut: protected, approach: 2, protected: {bypass-sid: '2001:db8:fe::1'}",
    "encap: srv6, dut: ingress",
    "encap: srv6, dut: plr, plr: {restore: 1s}",
    "encap: mpls, dut: protector, ndf-bias: true, stitching: {}",
    "encap: mpls, dut: protected, vlan: 10, segment: {mode: single-active}",
    "encap: mpls, dut: ingress, stitching: {}",
    "encap: mpls, dut: stitching",
    "encap: mpls, dut: plr, plr: {restore: 1s}",
    NULL,
};

static char *built_in_lab(size_t index)
{
    return egress_labs[index] ? format_string("version: 1\negress: {%s}\n", egress_labs[index])
                              : NULL;
}

/* Returns whether the scenario, which may be NULL, meets the needs. If not, `detail` says why. */
static bool suits(const struct egress_config *scenario, unsigned needs, char *detail)
{
    const unsigned planes = OVER_VXLAN | OVER_MPLS | OVER_SRV6;
    const struct egress_config *config = scenario ? scenario : &(struct egress_config){0};
    const struct {
        unsigned need;
        bool is_met;
        const char *words;
    } rows[] = {
        {AS_GROUP_PE, place_is_in_group(config->dut), "'dut: protected' or 'protector'"},
        {AS_INGRESS, config->dut == PLACE_PE3, "'dut: ingress'"},
        {AS_PLR, config->dut == PLACE_PLR, "'dut: plr'"},
        {AS_STITCHING, config->dut == PLACE_SPE1, "'dut: stitching'"},
        {OVER_VXLAN, config->encap == EVPN_VXLAN, "'encap: vxlan'"},
        {OVER_MPLS, config->encap == EVPN_MPLS, "'encap: mpls'"},
        {OVER_SRV6, config->encap == EVPN_SRV6, "'encap: srv6'"},
        {ALL_ACTIVE, config->mode == SEGMENT_ALL_ACTIVE, "an all-active segment"},
        {SINGLE_ACTIVE, config->mode == SEGMENT_SINGLE_ACTIVE, "a single-active segment"},
        {WITH_NDF_BIAS, config->ndf_bias, "'ndf-bias: true'"},
        {WITHOUT_NDF_BIAS, !config->ndf_bias, "'ndf-bias: false'"},
        {FIRST_APPROACH, config->approach == APPROACH_OWN_SERVICE, "'approach: 1'"},
        {SECOND_APPROACH, config->approach == APPROACH_PEER_SERVICE, "'approach: 2'"},
        {WITH_DX2, config->behavior == SRV6_END_DX2, "'behavior: dx2'"},
        {WITH_DX2V, config->behavior == SRV6_END_DX2V, "'behavior: dx2v'"},
        {WITH_PLR_BFD, config->bfd_interval_ns > 0, "'plr.bfd'"},
    };
    for (size_t i = 0; scenario && i < COUNT_OF(rows); i++)
        if (rows[i].is_met && needs & rows[i].need)
            needs &= ~(rows[i].need & planes ? planes : rows[i].need);
    if (scenario && !(needs & ~(unsigned)ROUTES_ONLY))
        return true;
    snprintf(detail, DETAIL_SIZE, "needs, under 'egress'");
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        bool follows_plane = rows[i].need & planes && needs & planes & (rows[i].need - 1);
        if (needs & rows[i].need)
            text_append(detail, DETAIL_SIZE, "%s %s", follows_plane ? " or" : ",", rows[i].words);
    }
    return false;
}

static void choose(struct fixture *fixture, const struct test *test, struct decision *decision)
{
    const struct egress_config *config = fixture->config;
    if (suits(config, test->needs, decision->result.frames.detail))
        decision_try(
            decision, NULL,
            text_format("%s over %s", place_names[config->dut], egress_encap_words[config->encap]));
}

static void prepare(struct tester *t, struct attempt *attempt, struct fixture *fixture,
                    UNUSED void *target)
{
    *t = (struct tester){.attempt = attempt,
                         .fixture = fixture,
                         .config = fixture->config,
                         .settings = &fixture->run->profile->test,
                         .dut = fixture->config->dut,
                         .peer = place_peer(fixture->config->dut),
                         .own_ce = egress_own_ce(fixture->config->dut),
                         .routes = fixture->routes};
    attempt->harmless_lateness_ns = t->settings->reaction_ns / 2;
    egress_await_device(t, attempt->test->needs & ROUTES_ONLY);
}

static bool applies(const struct profile *profile)
{
    return profile->egress;
}

static const struct test *const tables[] = {egress_route_tests,
                                            egress_tunnel_tests,
                                            egress_ingress_tests,
                                            egress_plr_tests,
                                            egress_protector_tests,
                                            egress_link_tests,
                                            NULL};

const struct suite egress_suite = {
    .name = "egress",
    .tables = tables,
    .applies = applies,
    .requirement = "the key 'egress'",
    .lab_series = built_in_lab,
    .fixture_size = sizeof(struct fixture),
    .tester_size = sizeof(struct tester),
    .open = egress_fixture_open,
    .choose = choose,
    .prepare = prepare,
    .restore = egress_restore,
    .close = egress_fixture_close,
};
