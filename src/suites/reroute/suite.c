/* Picks the device's sites for each test, and runs it. */
#include "suites/reroute/suite.h"

#include <stdio.h>

/* Those that leave the link alone come first, in case the device never returns to it. */
static struct sid_test test_at(size_t index)
{
    static const struct sid_tests *const groups[] = {
        &reroute_behavior_tests, &reroute_advertisement_tests, &reroute_ingress_tests,
        &reroute_backup_tests,   &reroute_drop_tests,          &reroute_outage_tests,
        &reroute_reflector_tests};
    for (size_t i = 0; i < COUNT_OF(groups); index -= groups[i++]->count)
        if (index < groups[i]->count)
            return groups[i]->tests[index];
    return (struct sid_test){.rule = RULE_COUNT};
}

static enum rule_id test_rule(size_t index)
{
    return test_at(index).rule;
}

static bool suits(const struct reroute_bench *bench, const struct service *service,
                  const struct sid_test *test)
{
    const struct site_config *config = service->config;
    const bool has[NEEDS_OF_A_SITE] = {
        config->form != REROUTE_NOT_OFFERED,
        config->has_backup && service->peer.pe,
        service->peer.pe && service->peer.site->config->form != REROUTE_NOT_OFFERED,
        service_has_bgp(bench, service->peer.pe),
        service->remote.pe,
        service_has_bgp(bench, service->remote.pe),
        service_has_bgp(bench, service->sender),
        config->behavior != SRV6_END_DT46,
        config->behavior == SRV6_END_DX4 || config->behavior == SRV6_END_DX6,
        !bench->lab->ours.profile->dut.l3vpn->is_legacy,
    };
    for (size_t i = 0; i < NEEDS_OF_A_SITE; i++)
        if (test->needs >> i & 1 && !has[i])
            return false;
    return !test->behavior || test->behavior == config->behavior;
}

static void describe(const struct sid_test *test, const struct codepoints *codepoints, char *detail)
{
    static const char *const words[NEEDS_OF_A_SITE] = {
        "a Reroute SID",
        "a backup on an emulated PE that has the same prefix",
        "a Reroute SID on that PE",
        "BGP with that PE",
        "an emulated PE with another prefix in its VPN",
        "BGP with that PE",
        "BGP",
        "a behavior of one family",
        "End.DX4 or End.DX6",
        "a device that is not legacy"};
    const char *separator = " with";
    snprintf(detail, DETAIL_SIZE, "needs a site under 'dut.l3vpn'");
    if (test->behavior)
        text_append(detail, DETAIL_SIZE, " of %s",
                    srv6_behavior_text(test->behavior, codepoints).s);
    for (size_t i = 0; i < NEEDS_OF_A_SITE; i++) {
        if (test->needs >> i & 1) {
            text_append(detail, DETAIL_SIZE, "%s %s", separator, words[i]);
            separator = ",";
        }
    }
}

static struct sid_trial begin(struct trial *trial, struct reroute_bench *bench,
                              struct service *service)
{
    const struct profile *profile = bench->lab->ours.profile;
    bench->notified_frame = 0;
    return (struct sid_trial){trial, bench, &profile->test, &profile->codepoints, service,
                              false, 0};
}

static void try_service(struct trial *trial, struct reroute_bench *bench, struct service *service)
{
    struct sid_trial t = begin(trial, bench, service);
    service_learn(bench, service);
    service->has_delivered = service->has_delivered || find_working_form(&t);
}

static bool sessions_are_up(const struct lab *lab)
{
    for (size_t i = 0; i < lab->neighbor_count; i++)
        if (!bgp_neighbor_is_up(lab->neighbors[i]))
            return false;
    return true;
}

/* Waits for the device's sessions, routes and neighbors, and finds which of its SIDs deliver. */
static void survey(struct reroute_bench *bench)
{
    struct trial trial = {.loop = bench->lab->loop};
    const struct test_config *test = &bench->lab->ours.profile->test;
    int64_t deadline_ns = trial.loop->now_ns + test->startup_ns;
    campaign_progress(bench->campaign, "waiting for the device's SIDs");
    for (bool ready = false; !ready && !trial.over && trial.loop->now_ns < deadline_ns;) {
        trial_wait(&trial, test->reaction_ns);
        ready = sessions_are_up(bench->lab);
        for (size_t i = 0; i < bench->service_count; i++) {
            try_service(&trial, bench, &bench->services[i]);
            ready &= bench->services[i].has_delivered;
        }
    }
}

/* Whether some SID has reached this CE address, which shows that the wiring is right. */
static bool ce_was_reached(const struct reroute_bench *bench, const struct service *service)
{
    for (const struct service *other = bench->services;
         other < bench->services + bench->service_count; other++)
        if (other->has_delivered && ip_equal(&other->config->ce, &service->config->ce))
            return true;
    return false;
}

static void explain_absence(struct sid_trial *t)
{
    const struct service *service = t->service;
    const struct bgp_neighbor *session = session_with_device(service->sender);
    const struct l3vpn_peer *way =
        l3vpn_device_peer(t->bench->lab->ours.profile, service->sender->config);
    const struct adjacency *core = forwarder_adjacency(
        service->sender->underlay, &service->sender->interfaces[way->port], &way->next_hop);
    t->trial->final = true;
    if (!core->neighbor->resolved)
        trial_inconclusive(t->trial, "no ND reply from %s on %s", ip_text(&way->next_hop).s,
                           core->interface->cable->name);
    else if (!service->sids.sid.family && session && !bgp_neighbor_is_up(session))
        trial_inconclusive(t->trial, "the BGP session %s is not Established",
                           bgp_neighbor_text(session).s);
    else if (!service->sids.sid.family)
        trial_inconclusive(t->trial, "the device advertises no route for this prefix with the "
                                     "VRF's route target and a valid SID in its locator");
    else
        trial_inconclusive(
            t->trial,
            "no packet for %s came out towards the CE %s on %s%s; check the SIDs and the wiring",
            ip_text(&service->sids.sid).s, ip_text(&service->config->ce).s,
            service->ce->cable->name,
            service->gateway->resolved ? "" : ", where its gateway does not answer either");
}

/* The last test may have left the link or a session on its way back up. */
static void await_health(struct sid_trial *t, unsigned needs)
{
    struct service *service = t->service;
    int64_t deadline_ns = t->trial->loop->now_ns + t->test->startup_ns;
    for (bool healthy = false; !healthy && !t->trial->over;) {
        service_learn(t->bench, service);
        struct probe probe = to_sid(t, &service->sids.sid);
        healthy = (service->advertised || !service_has_bgp(t->bench, service->sender)) &&
                  await_delivery(t, probe, 0).delivered;
        if (!healthy)
            trial_wait(t->trial, t->test->reaction_ns);
        if (healthy || t->trial->loop->now_ns < deadline_ns)
            continue;
        if (!(needs & EVEN_IF_DEAD))
            trial_inconclusive(t->trial, "before the test, packets for the base SID %s %s",
                               ip_text(&probe.sid).s, outcome_text(&t->bench->outcome).s);
        return;
    }
}

struct assignment {
    struct reroute_bench *bench;
    struct sid_test test;
    struct service *service;
};

static void prepare(struct sid_trial *t, unsigned needs)
{
    const struct service *service = t->service;
    if (needs & HAS_REMOTE) {
        if (!service->gateway->resolved)
            explain_absence(t);
    } else if (service->has_delivered) {
        await_health(t, needs);
    } else if (!(needs & ADVERTISED && service->advertised) &&
               !(needs & EVEN_IF_DEAD && service->sids.sid.family &&
                 ce_was_reached(t->bench, service))) {
        explain_absence(t);
    }
}

static void attempt(struct trial *trial, void *context)
{
    const struct assignment *assignment = context;
    struct sid_trial t = begin(trial, assignment->bench, assignment->service);
    trial->harmless_lateness_ns = t.test->reaction_ns / 2;
    if (t.service)
        prepare(&t, assignment->test.needs);
    if (t.service &&
        (assignment->test.behavior || assignment->test.needs & (ONE_FAMILY | CROSS_CONNECTS)))
        require_stated_behavior(&t);
    if (!trial->over)
        assignment->test.run(&t);
    sid_trial_end(&t);
}

/* A test runs once for each family, or on every site if it only reads routes. */
static void decide(struct reroute_bench *bench, struct sid_test test, struct result *result)
{
    struct campaign *campaign = bench->campaign;
    bool tested[2] = {false}, everywhere = campaign->options.each_entry || test.needs & ADVERTISED;
    if (test.needs & AS_REFLECTOR) {
        trial_decide(campaign, attempt, &(struct assignment){bench, test, NULL}, result);
        return;
    }
    describe(&test, &campaign->profile->codepoints, result->frames.detail);
    for (struct service *service = bench->services;
         service < bench->services + bench->service_count; service++) {
        bool *done = &tested[service->config->prefix.address.family == IPV6];
        if (!suits(bench, service, &test) || (*done && !everywhere))
            continue;
        struct result one = {
            .rule = test.rule, .suite = result->suite, .session = service_text(bench, service)};
        trial_decide(campaign, attempt, &(struct assignment){bench, test, service}, &one);
        if (!result->attempts || one.verdict > result->verdict)
            *result = one;
        *done = one.verdict != VERDICT_SKIP;
    }
}

static void run_suite(struct campaign *campaign)
{
    const struct loop *loop = campaign->lab->loop;
    struct reroute_bench *bench = reroute_bench_open(campaign);
    if (profile_has_l3vpn(campaign->lab->ours.profile))
        survey(bench);
    for (size_t i = 0; test_rule(i) != RULE_COUNT; i++) {
        struct result result = {
            .rule = test_rule(i), .suite = reroute_suite.name, .verdict = VERDICT_SKIP};
        if (!campaign->options.selected[result.rule])
            continue;
        campaign_progress(campaign, rules[result.rule].id);
        int64_t start_ns = loop->now_ns;
        decide(bench, test_at(i), &result);
        result.duration_ns = loop->now_ns - start_ns;
        campaign_record(campaign, &result);
    }
    reroute_bench_close(bench);
}

static const uint8_t own_lab[] = {
#include "reference_reroute.inc"
};

const struct suite reroute_suite = {.name = "reroute",
                                    .test_at = test_rule,
                                    .run = run_suite,
                                    .applies = profile_has_l3vpn,
                                    .own_lab = own_lab,
                                    .own_lab_size = sizeof own_lab};
