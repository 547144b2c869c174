/* The suite `p2mp`: which trees each test runs on, and how an attempt begins. */
#include <stdlib.h>

#include "suites/p2mp/steps.h"

/* The rules that the observer applies to every frame of the run. */
static const struct test observed[] = {
    {&rule_p2mp_head_packet, .needs = AS_HEAD},
    {&rule_p2mp_head_multipoint_bit, .needs = AS_HEAD},
    {&rule_p2mp_head_demand_bit, .needs = AS_HEAD},
    {&rule_p2mp_head_your_disc, .needs = AS_HEAD | ZERO_YOUR_DISC},
    {&rule_p2mp_head_no_init, .needs = AS_HEAD},
    {&rule_p2mp_head_echo_interval, .needs = AS_HEAD},
    {&rule_p2mp_head_disc_stable, .needs = AS_HEAD},
    {&rule_p2mp_head_source_stable, .needs = AS_HEAD | EVPN_FORM},
    {&rule_p2mp_head_down_min_rx, .needs = AS_HEAD},
    {&rule_p2mp_head_min_rx, .needs = AS_HEAD | REPORTING},
    {&rule_p2mp_head_timer_change, .needs = AS_HEAD},
    {&rule_p2mp_head_encapsulation, .needs = AS_HEAD | EVPN_FORM},
    {&rule_p2mp_head_group_mac, .needs = AS_HEAD | OVER_VXLAN},
    {&rule_p2mp_head_ip_form, .needs = AS_HEAD | IP_FORM},
    {&rule_p2mp_head_non_ip_form, .needs = AS_HEAD | NON_IP_FORM},
    {&rule_p2mp_tail_packet, .needs = ACTIVE_TAIL},
    {&rule_p2mp_tail_your_disc, .needs = ACTIVE_TAIL},
    {0},
};

static bool suits(const struct tree_peer *peer, unsigned needs)
{
    const struct p2mp_config *config = &peer->tree->config;
    const bool has[] = {
#define NEED(name, words, condition) condition,
#include "suites/p2mp/needs.def"
#undef NEED
    };
    return !(needs & ~decision_needs_met(has, COUNT_OF(has)));
}

static void skip_for_needs(struct decision *decision)
{
    static const char *const needs[] = {
#define NEED(name, words, condition) words,
#include "suites/p2mp/needs.def"
#undef NEED
    };
    decision_give(decision, VERDICT_SKIP, "needs a tree under 'p2mp'");
    decision_list_needs(decision, decision->test->needs, needs, ",");
}

/* The head may be restarting. */
static void await_head(struct tester *t)
{
    for (int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
         tree_sees(t, SEEN_ON_TREE, deadline_ns - NOW(t));)
        if (t->seen.bfd.state == BFD_UP)
            return;
    INCONCLUSIVE(t, "the head is no longer Up");
}

static void prepare(struct tester *t, struct attempt *attempt, struct fixture *fixture,
                    void *target)
{
    *t = tree_tester(attempt, fixture, target);
    attempt_focus(attempt,
                  (struct focus){{t->head->disc, t->peer->last.bfd.my_disc, t->peer->disc}});
    SKIP_TO_NOW(t);
    if (tree_peer_is_head(t->peer)) {
        attempt->harmless_lateness_ns = t->settings->reaction_ns / 2;
        await_head(t);
    } else if (attempt->test->needs & ANSWERING && !t->peer->answers_polls &&
               attempt->test->rule != &rule_p2mp_tail_answers_poll) {
        INCONCLUSIVE(t, "the tail answers no Poll, and this test reads its state from the answer");
        attempt->final = true;
    }
}

static void explain_absence(struct decision *decision, const struct tree_peer *peer)
{
    char *reason = tree_peer_diagnose(peer);
    decision->result.session = p2mp_config_text(&peer->tree->config);
    decision_give(decision, VERDICT_INCONCLUSIVE, "the tree is not Up: %s", reason);
    free(reason);
}

/* Another tree may decide what the first could not. */
static bool wants_another(const struct decision *decision)
{
    enum { MOST_TREES_TRIED = 3 };
    enum verdict verdict = decision->result.verdict;
    return decision->run->options.each_entry ||
           (decision->targets_tried < MOST_TREES_TRIED &&
            (verdict == VERDICT_SKIP || verdict == VERDICT_INCONCLUSIVE));
}

static void choose(struct fixture *fixture, const struct test *test, struct decision *decision)
{
    const struct tree_peer *absent = NULL;
    bool any_present = false;
    for (struct tree_peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        if (!suits(peer, test->needs))
            continue;
        if (!tree_peer_is_present(peer) && !(test->needs & SILENT)) {
            absent = absent ? absent : peer;
            continue;
        }
        any_present = true;
        if (test->run && wants_another(decision))
            decision_try(decision, peer, p2mp_config_text(&peer->tree->config));
    }
    if (test->run ? any_present : decision_by_findings(decision, any_present))
        return;
    if (absent)
        explain_absence(decision, absent);
    else
        skip_for_needs(decision);
}

static bool applies(const struct profile *profile)
{
    return profile_tail_count(profile) > 0;
}

/* The observed rules come last, so that they have seen the device in every situation. */
static const struct test *const tables[] = {p2mp_head_tests,
                                            p2mp_tail_tests,
                                            p2mp_selection_tests,
                                            p2mp_notification_tests,
                                            p2mp_cut_tests,
                                            observed,
                                            NULL};

const struct suite p2mp_suite = {
    .name = "p2mp",
    .tables = tables,
    .applies = applies,
    .requirement = "a tree under 'p2mp'",
    .fixture_size = sizeof(struct fixture),
    .tester_size = sizeof(struct tester),
    .opens_early = true,
    .open = p2mp_fixture_open,
    .discover = p2mp_fixture_discover,
    .choose = choose,
    .prepare = prepare,
    .restore = tree_tester_end,
    .close = p2mp_fixture_close,
};
