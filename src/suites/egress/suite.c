/* Runs each test that the scenario suits. The built-in lab is a series of scenarios, since the
 * device has one role in each. */
#include "suites/egress/suite.h"

#include <stdlib.h>

#include "base/memory.h"
#include "suites/own_lab.h"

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

static struct egress_test test_at(size_t index)
{
    static const struct egress_tests *const groups[] = {
        &egress_route_tests, &egress_tunnel_tests,    &egress_ingress_tests,
        &egress_plr_tests,   &egress_protector_tests, &egress_link_tests};
    for (size_t i = 0; i < COUNT_OF(groups); index -= groups[i++]->count)
        if (index < groups[i]->count)
            return groups[i]->tests[index];
    return (struct egress_test){.rule = RULE_COUNT};
}

static enum rule_id test_rule(size_t index)
{
    return test_at(index).rule;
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
    unsigned met = ROUTES_ONLY;
    for (unsigned i = 0; i < EGRESS_NEEDS; i++)
        met |= (unsigned)has[i] << i;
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

struct assignment {
    struct egress_bench *bench;
    struct egress_test test;
};

static void attempt(struct trial *trial, void *context)
{
    const struct assignment *assignment = context;
    const struct profile *profile = assignment->bench->campaign->lab->ours.profile;
    const struct egress_config *config = profile->egress;
    struct egress_trial t = {trial,       assignment->bench,       config, &profile->test,
                             config->dut, place_peer(config->dut), false};
    trial->harmless_lateness_ns = t.test->reaction_ns / 2;
    await_device(&t, assignment->test.needs & ROUTES_ONLY);
    if (!trial->over)
        assignment->test.run(&t);
    egress_trial_end(&t);
}

static void run_scenario(struct campaign *campaign)
{
    const struct loop *loop = campaign->lab->loop;
    const struct egress_config *config = campaign->lab->ours.profile->egress;
    if (config && config->plays_device)
        config = NULL;
    struct egress_bench *bench = config ? egress_bench_open(campaign) : NULL;
    for (size_t i = 0; test_rule(i) != RULE_COUNT; i++) {
        struct egress_test test = test_at(i);
        struct result result = {
            .rule = test.rule, .suite = egress_suite.name, .verdict = VERDICT_SKIP};
        if (!campaign->options.selected[test.rule])
            continue;
        int64_t start_ns = loop->now_ns;
        if (!config || unmet(config, test.needs)) {
            describe(unmet(config, test.needs), result.frames.detail);
        } else {
            campaign_progress(campaign, rules[test.rule].id);
            result.session = text_format("%s over %s", place_names[config->dut],
                                         egress_encap_words[config->encap]);
            trial_decide(campaign, attempt, &(struct assignment){bench, test}, &result);
        }
        result.duration_ns = loop->now_ns - start_ns;
        campaign_record(campaign, &result);
    }
    if (bench)
        egress_bench_close(bench);
}

/* Takes the results from `first` on out of the campaign, and keeps the worst of each rule. */
static void keep_worst(struct campaign *campaign, size_t first, struct result *worst)
{
    for (const struct result *result = campaign->results + first;
         result < campaign->results + campaign->result_count; result++)
        if (!worst[result->rule].suite || result->verdict > worst[result->rule].verdict)
            worst[result->rule] = *result;
    campaign->result_count = first;
}

static void run_built_in_labs(struct campaign *campaign)
{
    struct result *worst = allocate(RULE_COUNT, sizeof *worst);
    struct campaign_options options = campaign->options;
    size_t first = campaign->result_count;
    campaign->options.on_result = NULL;
    for (const char *const *settings = egress_labs; *settings; settings++) {
        char *text = format_string("version: 1\negress: {%s}\n", *settings);
        struct suite part = {.name = egress_suite.name,
                             .run = run_scenario,
                             .own_lab = (const uint8_t *)text,
                             .own_lab_size = strlen(text)};
        struct error error;
        if (!suite_run_in_own_lab(&part, campaign, &campaign->lab_options, &error))
            campaign_note_absence(campaign, text_format("%s", *settings),
                                  copy_string(error.message));
        keep_worst(campaign, first, worst);
        free(text);
    }
    campaign->options = options;
    for (size_t i = 0; test_rule(i) != RULE_COUNT; i++)
        if (worst[test_rule(i)].suite)
            campaign_record(campaign, &worst[test_rule(i)]);
    free(worst);
}

static void run_suite(struct campaign *campaign)
{
    if (campaign->profile->is_builtin)
        run_built_in_labs(campaign);
    else
        run_scenario(campaign);
}

static bool applies(const struct profile *profile)
{
    return profile->egress;
}

const struct suite egress_suite = {.name = "egress",
                                   .test_at = test_rule,
                                   .run = run_suite,
                                   .applies = applies,
                                   .has_built_in_labs = true};
