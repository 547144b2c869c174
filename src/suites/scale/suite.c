#include "suites/scale/suite.h"

#include "base/duration.h"
#include "base/memory.h"

/* A shorter hold could end before a neglected session falls. */
enum { LEAST_DETECTION_TIMES = 3 };

static const uint8_t own_lab[] = "version: 1\n"
                                 "local: {ip: 192.0.2.1/24}\n"
                                 "dut: {ip: 192.0.2.2}\n"
                                 "test: {hold: 2s, startup: 5s}\n"
                                 "bfd: [{encap: vxlan, vni: 1, interval: 50ms, count: 200}]\n";

static enum rule_id test_rule(size_t index)
{
    static const enum rule_id tests[] = {RULE_SCALE_SESSIONS, RULE_SCALE_DETECTION};
    return index < COUNT_OF(tests) ? tests[index] : RULE_COUNT;
}

/* Why the profile does not suit, or NULL. */
static const char *obstacle(const struct lab *lab)
{
    if (!lab->endpoint_count || lab->ours.profile->egress)
        return "the profile has no session under 'bfd'";
    const struct bfd_timers *first = &lab->endpoints[0]->config->entry->timers;
    for (size_t i = 1; i < lab->endpoint_count; i++) {
        const struct bfd_timers *timers = &lab->endpoints[i]->config->entry->timers;
        if (timers->desired_tx_us != first->desired_tx_us ||
            timers->required_rx_us != first->required_rx_us ||
            timers->detect_mult != first->detect_mult)
            return "needs the same intervals and multiplier in every entry under 'bfd'";
    }
    return NULL;
}

static void record(struct campaign *campaign, struct result *result)
{
    result->suite = scale_suite.name;
    if (campaign->options.selected[result->rule])
        campaign_record(campaign, result);
}

static void run_test(struct load *load, enum rule_id rule,
                     void (*test)(struct load *, struct scale_figures *, struct result *))
{
    struct result result = {.rule = rule};
    int64_t start_ns = load->loop->now_ns;
    test(load, load->campaign->scale, &result);
    result.duration_ns = load->loop->now_ns - start_ns;
    record(load->campaign, &result);
}

static void run_suite(struct campaign *campaign)
{
    const struct test_config *test = &campaign->profile->test;
    const char *reason = obstacle(campaign->lab);
    for (size_t i = 0; reason && test_rule(i) != RULE_COUNT; i++) {
        struct result result = {.rule = test_rule(i), .verdict = VERDICT_SKIP};
        snprintf(result.frames.detail, DETAIL_SIZE, "%s", reason);
        record(campaign, &result);
    }
    if (reason)
        return;
    /* What an earlier suite lost with every session Up says nothing of a smaller load. */
    campaign->path_lossy = false;
    struct load load;
    load_open(&load, campaign);
    campaign->scale = allocate(1, sizeof *campaign->scale);
    *campaign->scale = (struct scale_figures){
        .ceiling = load.count,
        .interval_ns = from_us(load.timers.desired_tx_us),
        .hold_ns = max_i64(test->hold_ns, LEAST_DETECTION_TIMES * load_detection_time(&load)),
        .resolution_percent = test->resolution_percent,
    };
    /* The second test needs the search, even if that is not reported. */
    run_test(&load, RULE_SCALE_SESSIONS, scale_test_sessions);
    if (campaign->options.selected[RULE_SCALE_DETECTION])
        run_test(&load, RULE_SCALE_DETECTION, scale_test_detection);
    load_close(&load);
}

static bool applies(UNUSED const struct profile *profile)
{
    return false;
}

const struct suite scale_suite = {.name = "scale",
                                  .test_at = test_rule,
                                  .run = run_suite,
                                  .applies = applies,
                                  .own_lab = own_lab,
                                  .own_lab_size = sizeof own_lab - 1,
                                  .only_by_name = true};
