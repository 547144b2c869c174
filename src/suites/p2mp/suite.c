/* Picks the trees for each test, and runs it. */
#include "suites/p2mp/suite.h"

#include <stdio.h>
#include <stdlib.h>

static const struct tree_test observed[] = {
    {RULE_P2MP_HEAD_PACKET, AS_HEAD, NULL},
    {RULE_P2MP_HEAD_MULTIPOINT_BIT, AS_HEAD, NULL},
    {RULE_P2MP_HEAD_DEMAND_BIT, AS_HEAD, NULL},
    {RULE_P2MP_HEAD_YOUR_DISC, AS_HEAD | ZERO_YOUR_DISC, NULL},
    {RULE_P2MP_HEAD_NO_INIT, AS_HEAD, NULL},
    {RULE_P2MP_HEAD_ECHO_INTERVAL, AS_HEAD, NULL},
    {RULE_P2MP_HEAD_DISC_STABLE, AS_HEAD, NULL},
    {RULE_P2MP_HEAD_SOURCE_STABLE, AS_HEAD | EVPN_FORM, NULL},
    {RULE_P2MP_HEAD_DOWN_MIN_RX, AS_HEAD, NULL},
    {RULE_P2MP_HEAD_MIN_RX, AS_HEAD | REPORTING, NULL},
    {RULE_P2MP_HEAD_TIMER_CHANGE, AS_HEAD, NULL},
    {RULE_P2MP_HEAD_ENCAPSULATION, AS_HEAD | EVPN_FORM, NULL},
    {RULE_P2MP_HEAD_GROUP_MAC, AS_HEAD | OVER_VXLAN, NULL},
    {RULE_P2MP_HEAD_IP_FORM, AS_HEAD | IP_FORM, NULL},
    {RULE_P2MP_HEAD_NON_IP_FORM, AS_HEAD | NON_IP_FORM, NULL},
    {RULE_P2MP_TAIL_PACKET, ACTIVE_TAIL, NULL},
    {RULE_P2MP_TAIL_YOUR_DISC, ACTIVE_TAIL, NULL},
};

/* The observed rules come last, so that they have seen the device in every situation. */
static struct tree_test test_at(size_t index)
{
    static const struct tree_tests *const groups[] = {&p2mp_head_tests, &p2mp_tail_tests,
                                                      &p2mp_notification_tests};
    for (size_t i = 0; i < COUNT_OF(groups); index -= groups[i++]->count)
        if (index < groups[i]->count)
            return groups[i]->tests[index];
    if (index < CUT_TESTS)
        return p2mp_cut_test(index);
    index -= CUT_TESTS;
    return index < COUNT_OF(observed) ? observed[index] : (struct tree_test){.rule = RULE_COUNT};
}

static enum rule_id test_rule(size_t index)
{
    return test_at(index).rule;
}

static bool suits(const struct tree_peer *peer, unsigned needs)
{
    const struct p2mp_config *config = &peer->tree->config;
    bool head = tree_peer_is_head(peer);
    const bool has[] = {
        head,
        !head,
        !config->silent,
        config->silent,
        config->mode == P2MP_NOTIFY,
        config->mode >= P2MP_MULTIPOINT_POLL,
        config->mode == P2MP_COMPOSITE_POLL,
        config->tail_count > 1,
        config->path.form == FORM_EVPN,
        config->path.form == FORM_IP,
        config->path.form == FORM_NON_IP,
        config->path.encap == ENCAP_VXLAN,
        !config->names_itself,
        peer->answers_polls || !peer->heard || config->mode >= P2MP_MULTIPOINT_POLL,
    };
    for (size_t i = 0; i < COUNT_OF(has); i++)
        if (needs >> i & 1 && !has[i])
            return false;
    return true;
}

static void describe(unsigned needs, char *detail)
{
    static const char *const words[] = {
        "role: tail",
        "role: head",
        "active tails",
        "silent tails",
        "mode: notify",
        "a mode that polls",
        "mode: composite-poll",
        "a count of 2 or more",
        "form: evpn",
        "form: ip",
        "form: non-ip",
        "encap: vxlan",
        "your-discriminator: zero",
        "a device that answers Polls",
    };
    const char *separator = " with";
    snprintf(detail, DETAIL_SIZE, "needs a tree under 'p2mp'");
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (needs >> i & 1) {
            text_append(detail, DETAIL_SIZE, "%s %s", separator, words[i]);
            separator = ",";
        }
    }
}

struct assignment {
    struct p2mp_bench *bench;
    struct tree_test test;
    struct tree_peer *peer;
};

/* It may be restarting. */
static void await_head(struct tree_trial *t)
{
    for (int64_t deadline_ns = tree_now(t) + t->test->startup_ns;
         tree_sees(t, SEEN_ON_TREE, deadline_ns - tree_now(t));)
        if (t->witness.bfd.state == BFD_UP)
            return;
    inconclusive(t, "the head is no longer Up");
}

static void attempt(struct trial *trial, void *context)
{
    const struct assignment *assignment = context;
    struct tree_trial t = tree_trial_begin(trial, assignment->bench, assignment->peer);
    t.rule = assignment->test.rule;
    if (tree_peer_is_head(t.peer)) {
        trial->harmless_lateness_ns = t.test->reaction_ns / 2;
        await_head(&t);
    } else if (assignment->test.needs & ANSWERING && !t.peer->answers_polls &&
               t.rule != RULE_P2MP_TAIL_ANSWERS_POLL) {
        inconclusive(&t, "the tail answers no Poll, and this test reads its state from the answer");
        trial->final = true;
    }
    if (!trial->over)
        assignment->test.run(&t);
    tree_trial_end(&t);
}

static void explain_absence(const struct tree_peer *peer, struct result *result)
{
    char *reason = tree_peer_diagnose(peer);
    result->verdict = VERDICT_INCONCLUSIVE;
    result->session = p2mp_config_text(&peer->tree->config);
    snprintf(result->frames.detail, DETAIL_SIZE, "the tree is not Up: %s", reason);
    free(reason);
}

/* Another tree may decide what the first could not. */
static bool wants_another(const struct result *result, size_t tested)
{
    enum { MOST_TREES_TRIED = 3 };
    return !tested || (tested < MOST_TREES_TRIED && (result->verdict == VERDICT_SKIP ||
                                                     result->verdict == VERDICT_INCONCLUSIVE));
}

static void decide(struct p2mp_bench *bench, struct tree_test test, struct result *result)
{
    struct campaign *campaign = bench->campaign;
    const struct tree_peer *absent = NULL;
    size_t tested = 0;
    for (struct tree_peer *peer = bench->peers; peer < bench->peers + bench->peer_count; peer++) {
        if (!suits(peer, test.needs))
            continue;
        if (!tree_peer_is_present(peer) && !(test.needs & SILENT)) {
            absent = absent ? absent : peer;
        } else if (!test.run) {
            tested++;
        } else if (campaign->options.each_entry || wants_another(result, tested)) {
            struct result one = {.rule = test.rule,
                                 .suite = result->suite,
                                 .session = p2mp_config_text(&peer->tree->config)};
            trial_decide(campaign, attempt, &(struct assignment){bench, test, peer}, &one);
            if (tested++ == 0 || one.verdict > result->verdict)
                *result = one;
        }
    }
    if (!test.run && campaign_read_finding(campaign, tested > 0, result))
        return;
    if (!tested && absent)
        explain_absence(absent, result);
    else if (!tested)
        describe(test.needs, result->frames.detail);
}

static void run_suite(struct campaign *campaign)
{
    struct loop *loop = campaign->lab->loop;
    if (campaign->p2mp->peer_count)
        p2mp_bench_survey(campaign->p2mp);
    for (size_t i = 0; test_rule(i) != RULE_COUNT; i++) {
        struct result result = {
            .rule = test_rule(i), .suite = p2mp_suite.name, .verdict = VERDICT_SKIP};
        if (!campaign->options.selected[result.rule])
            continue;
        campaign_progress(campaign, rules[result.rule].id);
        int64_t start_ns = loop->now_ns;
        decide(campaign->p2mp, test_at(i), &result);
        result.duration_ns = loop->now_ns - start_ns;
        campaign_record(campaign, &result);
    }
    p2mp_bench_close(campaign->p2mp);
    campaign->p2mp = NULL;
}

static bool applies(const struct profile *profile)
{
    return profile_tail_count(profile) > 0;
}

static void start_listening(struct campaign *campaign)
{
    campaign->p2mp = p2mp_bench_open(campaign);
}

const struct suite p2mp_suite = {.name = "p2mp",
                                 .test_at = test_rule,
                                 .run = run_suite,
                                 .applies = applies,
                                 .listen = start_listening};
