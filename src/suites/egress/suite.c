/* The suite `egress`: which tests a scenario suits, and how an attempt begins. */
#include "base/memory.h"
#include "suites/egress/labs.h"
#include "suites/egress/steps.h"

const char *const egress_labs[] = {
    "encap: vxlan, dut: protector",
    "encap: vxlan, dut: protected, ndf-bias: true, family: ipv6, segment: {mode: single-active}",
    "encap: vxlan, dut: ingress",
    "encap: vxlan, dut: plr, plr: {restore: 1s, bfd: {interval: 100ms}}",
    "encap: srv6, dut: protector, behavior: dx2",
    "encap: srv6, dut: protected, ndf-bias: true, approach: 1, behavior: dx2v, vlan: 10",
    "encap: srv6, dut: ingress",
    "encap: srv6, dut: plr, plr: {restore: 1s}",
    "encap: mpls, dut: protector, ndf-bias: true, stitching: {}",
    "encap: mpls, dut: protected, segment: {mode: single-active}",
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

/* The needs that the scenario does not meet. */
static unsigned unmet(const struct egress_config *config, unsigned needs)
{
    const unsigned planes = OVER_VXLAN | OVER_MPLS | OVER_SRV6;
    if (!config)
        return needs & (ROUTES_ONLY - 1);
    const bool has[EGRESS_NEEDS] = {place_is_in_group(config->dut),
                                    config->dut == PLACE_PE3,
                                    config->dut == PLACE_PLR,
                                    config->dut == PLACE_SPE1,
                                    config->encap == EVPN_VXLAN,
                                    config->encap == EVPN_MPLS,
                                    config->encap == EVPN_SRV6,
                                    config->mode == SEGMENT_ALL_ACTIVE,
                                    config->mode == SEGMENT_SINGLE_ACTIVE,
                                    config->ndf_bias,
                                    !config->ndf_bias,
                                    config->approach == APPROACH_OWN_SERVICE,
                                    config->approach == APPROACH_PEER_SERVICE,
                                    config->behavior == SRV6_END_DX2,
                                    config->behavior == SRV6_END_DX2V,
                                    config->bfd_interval_ns > 0};
    unsigned met = ROUTES_ONLY | decision_needs_met(has, EGRESS_NEEDS);
    return needs & ~(needs & met & planes ? met | planes : met);
}

static void describe(unsigned needs, char *detail)
{
    static const char *const words[EGRESS_NEEDS] = {"'dut: protected' or 'protector'",
                                                    "'dut: ingress'",
                                                    "'dut: plr'",
                                                    "'dut: stitching'",
                                                    "'encap: vxlan'",
                                                    "'encap: mpls'",
                                                    "'encap: srv6'",
                                                    "an all-active segment",
                                                    "a single-active segment",
                                                    "'ndf-bias: true'",
                                                    "'ndf-bias: false'",
                                                    "'approach: 1'",
                                                    "'approach: 2'",
                                                    "'behavior: dx2'",
                                                    "'behavior: dx2v'",
                                                    "'plr.bfd'"};
    snprintf(detail, DETAIL_SIZE, "needs, under 'egress'");
    for (unsigned i = 0, previous = 0; i < EGRESS_NEEDS; i++) {
        unsigned need = needs & 1U << i;
        if (need)
            text_append(detail, DETAIL_SIZE, "%s %s",
                        previous >= OVER_VXLAN && need <= OVER_SRV6 ? " or" : ",", words[i]);
        previous = need ? need : previous;
    }
}

static void choose(struct fixture *fixture, const struct test *test, struct decision *decision)
{
    const struct egress_config *config = fixture->config;
    if (!config || unmet(config, test->needs))
        describe(unmet(config, test->needs), decision->result.frames.detail);
    else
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
                         .peer = place_peer(fixture->config->dut)};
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
