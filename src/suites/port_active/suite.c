/* The suite `port-active`. */
#include <stdio.h>

#include "base/memory.h"
#include "suites/port_active/bench.h"

struct assignment {
    struct segment_bench *bench;
    const struct segment_test *test;
};

static const struct segment_test *test_at(size_t index)
{
    static const struct segment_test *const lists[] = {
        advertisement_tests, identity_tests, election_tests, forwarding_tests,
        remote_pe_tests,     failover_tests, carving_tests};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        for (const struct segment_test *test = lists[i]; test->run; test++)
            if (index-- == 0)
                return test;
    return NULL;
}

static enum rule_id test_rule(size_t index)
{
    return test_at(index) ? test_at(index)->rule : RULE_COUNT;
}

static void attempt(struct trial *trial, void *context)
{
    const struct assignment *assignment = context;
    struct segment_trial t = {.trial = trial, .bench = assignment->bench};
    segment_bench_reset(t.bench, true);
    if (assignment->test->needs) {
        trial->harmless_lateness_ns = t.bench->campaign->profile->test.reaction_ns;
        stand_alone(&t);
        probe_flooding(&t);
    }
    /* An earlier test may have left Don't Preempt or Time Sync on or off. */
    if (assignment->test->needs && t.bench->first_offer.present &&
        t.bench->set_offer.capabilities != t.bench->first_offer.capabilities)
        use_offer(&t, t.bench->first_offer);
    if (!trial->over)
        assignment->test->run(&t);
}

static const char *what_is_missing(const struct segment_bench *bench, unsigned needs)
{
    if (!bench->peer)
        return "needs a node with a port-active segment under 'segments' that the device is on";
    if (needs & NEEDS_TRAFFIC && !bench->remote)
        return "needs a CE with a bond to the device and to our PE, and another PE with a host on "
               "the same 'instances'";
    if (needs & NEEDS_ROLE && !bench->remote && !role_comes_from_hook(bench) &&
        !(bench->device_link && !bench->peer->attachments &&
          bench->peer->config->standby != STANDBY_BLOCKED))
        return "needs a way to see the device's role: a CE and another PE with a host, a CE on a "
               "layer 3 segment, or the hook 'read-role'";
    return NULL;
}

static void run_suite(struct campaign *campaign)
{
    struct loop *loop = campaign->lab->loop;
    struct segment_bench bench;
    char absence[DETAIL_SIZE] = "";
    segment_bench_open(&bench, campaign);
    struct text session =
        text_format("segment %s", bench.peer ? esi_text(&bench.peer->config->esi).s : "");
    if (bench.peer && !segment_bench_meet(&bench, absence))
        campaign_note_absence(campaign, session, copy_string(absence));
    for (size_t i = 0; test_at(i); i++) {
        const struct segment_test *test = test_at(i);
        struct result result = {
            .rule = test->rule, .suite = port_active_suite.name, .verdict = VERDICT_SKIP};
        if (!campaign->options.selected[result.rule])
            continue;
        campaign_progress(campaign, rules[result.rule].id);
        const char *missing = what_is_missing(&bench, test->needs);
        int64_t start_ns = loop->now_ns;
        if (missing || *absence) {
            result.verdict = missing ? VERDICT_SKIP : VERDICT_INCONCLUSIVE;
            snprintf(result.frames.detail, DETAIL_SIZE, "%s", missing ? missing : absence);
        } else {
            result.session = session;
            trial_decide(campaign, attempt, &(struct assignment){&bench, test}, &result);
        }
        result.duration_ns = loop->now_ns - start_ns;
        campaign_record(campaign, &result);
    }
    segment_bench_close(&bench);
}

static bool applies(const struct profile *profile)
{
    for (const struct node_config *node = profile->nodes;
         node < profile->nodes + profile->node_count; node++)
        for (size_t i = 0; node->evpn && i < node->evpn->segment_count; i++)
            if (node->evpn->segments[i].mode == SEGMENT_PORT_ACTIVE &&
                segment_has_device(profile, node, &node->evpn->segments[i]))
                return true;
    return false;
}

const struct suite port_active_suite = {.name = "port-active",
                                        .test_at = test_rule,
                                        .run = run_suite,
                                        .applies = applies,
                                        .listen = NULL};
