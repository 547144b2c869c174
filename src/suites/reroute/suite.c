/* The suite `reroute`: which of the device's sites each test runs on, and how an attempt begins. */
#include "suites/reroute/steps.h"

/* 0 if any will do. */
static uint16_t behavior_needed(const struct test *test)
{
    return test->data ? *(const uint16_t *)test->data : 0;
}

static bool suits(const struct fixture *fixture, const struct service *service,
                  const struct test *test)
{
    const struct site_config *config = service->config;
    const bool has[] = {
        config->form != REROUTE_NOT_OFFERED,
        config->has_backup && service->peer.pe,
        service->peer.pe && service->peer.site->config->form != REROUTE_NOT_OFFERED,
        reroute_has_bgp(fixture, service->peer.pe),
        service->remote.pe,
        reroute_has_bgp(fixture, service->remote.pe),
        reroute_has_bgp(fixture, service->sender),
        config->behavior != SRV6_END_DT46,
        config->behavior == SRV6_END_DX4 || config->behavior == SRV6_END_DX6,
        !fixture->device->is_legacy,
    };
    return !(test->needs & SITE_NEEDS & ~decision_needs_met(has, COUNT_OF(has))) &&
           (!behavior_needed(test) || behavior_needed(test) == config->behavior);
}

static void skip_for_needs(struct decision *decision)
{
    static const char *const words[] = {"a Reroute SID",
                                        "a backup on an emulated PE that has the same prefix",
                                        "a Reroute SID on that PE",
                                        "BGP with that PE",
                                        "an emulated PE with another prefix in its VPN",
                                        "BGP with that PE",
                                        "BGP",
                                        "a behavior of one family",
                                        "End.DX4 or End.DX6",
                                        "a device that is not legacy"};
    uint16_t behavior = behavior_needed(decision->test);
    decision_give(
        decision, VERDICT_SKIP, "needs a site under 'dut.l3vpn'%s%s", behavior ? " of " : "",
        behavior ? srv6_behavior_text(behavior, &decision->run->profile->codepoints).s : "");
    decision_list_needs(decision, decision->test->needs & SITE_NEEDS, words, ",");
}

static struct tester tester_for(struct attempt *attempt, struct fixture *fixture,
                                struct service *service)
{
    const struct profile *profile = fixture->run->profile;
    fixture->notified_frame = 0;
    return (struct tester){.attempt = attempt,
                           .fixture = fixture,
                           .settings = &profile->test,
                           .codepoints = &profile->codepoints,
                           .service = service};
}

/* Waits for the device's sessions, routes and neighbors, and finds which of its SIDs deliver. */
static void discover(struct fixture *fixture)
{
    struct attempt attempt = attempt_for_discovery(fixture->run);
    struct tester tester = tester_for(&attempt, fixture, NULL), *t = &tester;
    if (!profile_has_l3vpn(fixture->run->profile))
        return;
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    test_run_progress(fixture->run, "waiting for the device's SIDs");
    for (bool ready = false; !ready && IN_TIME(t, deadline_ns);) {
        WAIT(t, t->settings->reaction_ns);
        ready = !test_run_bgp_down(fixture->run);
        for (size_t i = 0; i < fixture->service_count; i++) {
            t->service = &fixture->services[i];
            reroute_learn_sids(fixture, t->service);
            t->service->has_delivered = t->service->has_delivered || reroute_find_working_form(t);
            ready &= t->service->has_delivered;
        }
    }
}

/* Whether some SID has reached this CE address, which shows that the wiring is right. */
static bool ce_was_reached(const struct fixture *fixture, const struct service *service)
{
    for (const struct service *other = fixture->services;
         other < fixture->services + fixture->service_count; other++)
        if (other->has_delivered && ip_equal(&other->config->ce, &service->config->ce))
            return true;
    return false;
}

static void explain_absence(struct tester *t)
{
    const struct service *service = t->service;
    const struct bgp_neighbor *session = reroute_device_session(service->sender);
    const struct l3vpn_peer *way =
        l3vpn_device_peer(t->fixture->ours->profile, service->sender->config);
    const struct neighbor *core = fib_neighbor(&(struct fib_path){
        .interface = &service->sender->interfaces[way->port], .via = way->next_hop});
    t->attempt->final = true;
    if (!core->resolved)
        INCONCLUSIVE(t, "no ND reply from %s on %s", ip_text(&way->next_hop).s,
                     core->interface->cable->name);
    if (!service->sids.sid.family && session) {
        enum bgp_family family =
            service->config->prefix.address.family == IPV6 ? BGP_VPNV6 : BGP_VPNV4;
        reroute_require_session(t, session, family);
        if (!(session->status->families & BGP_FAMILY_BIT(family)))
            INCONCLUSIVE(t, "the BGP session %s has not agreed on the family %s",
                         bgp_neighbor_text(session).s, bgp_family_names[family]);
    }
    if (!service->sids.sid.family)
        INCONCLUSIVE(t, "the device advertises no route for this prefix with the "
                        "VRF's route target and a valid SID in its locator");
    else
        INCONCLUSIVE(
            t, "no packet for %s came out towards the CE %s on %s%s; check the SIDs and the wiring",
            ip_text(&service->sids.sid).s, ip_text(&service->config->ce).s,
            service->ce->cable->name,
            service->gateway->resolved ? "" : ", where its gateway does not answer either");
}

/* The last test may have left the link or a session on its way back up. */
static void await_health(struct tester *t, unsigned needs)
{
    struct service *service = t->service;
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    for (bool healthy = false; !healthy && !OVER(t);) {
        reroute_learn_sids(t->fixture, service);
        struct probe probe = reroute_to_sid(t, &service->sids.sid);
        healthy = (service->advertised || !reroute_has_bgp(t->fixture, service->sender)) &&
                  reroute_await_delivery(t, probe, 0).delivered;
        if (!healthy)
            WAIT(t, t->settings->reaction_ns);
        if (healthy || NOW(t) < deadline_ns)
            continue;
        if (!(needs & EVEN_IF_DEAD))
            INCONCLUSIVE(t, "before the test, packets for the base SID %s %s",
                         ip_text(&probe.sid).s, reroute_outcome_text(&t->fixture->outcome).s);
        return;
    }
}

static void require_service(struct tester *t, unsigned needs)
{
    const struct service *service = t->service;
    if (needs & HAS_REMOTE) {
        if (!service->gateway->resolved)
            explain_absence(t);
    } else if (service->has_delivered) {
        await_health(t, needs);
    } else if (!(needs & ADVERTISED && service->advertised) &&
               !(needs & EVEN_IF_DEAD && service->sids.sid.family &&
                 ce_was_reached(t->fixture, service))) {
        explain_absence(t);
    }
}

static void require_our_route(struct tester *t, unsigned needs)
{
    struct emulated_site ours = needs & HAS_REMOTE ? t->service->remote : t->service->peer;
    if (!(needs & (HAS_REMOTE | HAS_BACKUP)) || !reroute_has_bgp(t->fixture, ours.pe))
        return;
    const struct bgp_neighbor *session = reroute_device_session(ours.pe);
    if (session)
        reroute_require_session(t, session, l3vpn_route_of(ours.pe, ours.site->config).family);
}

/* The device's route must not name another behavior than the profile does. */
static void require_stated_behavior(struct tester *t)
{
    const struct service *service = t->service;
    uint16_t named = srv6_plain_behavior(service->offer.service.sids[0].behavior);
    if (!service->advertised || named == service->config->behavior ||
        !behavior_takes(named, service->config->prefix.address.family))
        return;
    CITE(t, service->offer_frame);
    INCONCLUSIVE(t, "the device advertises %s for this prefix; set that as the site's 'behavior'",
                 srv6_behavior_text(named, t->codepoints).s);
}

static void prepare(struct tester *t, struct attempt *attempt, struct fixture *fixture,
                    void *target)
{
    *t = tester_for(attempt, fixture, target);
    attempt->harmless_lateness_ns = t->settings->reaction_ns / 2;
    if (!t->service)
        return;
    require_service(t, attempt->test->needs);
    require_our_route(t, attempt->test->needs);
    if (behavior_needed(attempt->test) || attempt->test->needs & (ONE_FAMILY | CROSS_CONNECTS))
        require_stated_behavior(t);
}

/* "End.DT4 for 203.0.113.0/25" */
static struct text service_text(const struct fixture *fixture, const struct service *service)
{
    const struct site_config *config = service->config;
    struct text behavior =
        srv6_behavior_text(config->behavior, &fixture->ours->profile->codepoints);
    return text_format("%s for %s/%u", behavior.s, ip_text(&config->prefix.address).s,
                       config->prefix.length);
}

/* A test runs once for each family, or on every site if it only reads routes. */
static void choose(struct fixture *fixture, const struct test *test, struct decision *decision)
{
    bool everywhere = fixture->run->options.each_entry || test->needs & ADVERTISED;
    bool tested[2] = {false};
    if (test->needs & AS_REFLECTOR)
        decision_try(decision, NULL, (struct text){""});
    for (size_t i = 0; !(test->needs & AS_REFLECTOR) && i < fixture->service_count; i++) {
        struct service *service = &fixture->services[i];
        bool *done = &tested[service->config->prefix.address.family == IPV6];
        if (suits(fixture, service, test) && (everywhere || !*done))
            *done = decision_try(decision, service, service_text(fixture, service)) != VERDICT_SKIP;
    }
    if (!decision->targets_tried)
        skip_for_needs(decision);
}

/* Tests that leave the link alone come first, in case the device never returns to it. */
static const struct test *const tables[] = {reroute_behavior_tests,  reroute_advertisement_tests,
                                            reroute_ingress_tests,   reroute_backup_tests,
                                            reroute_drop_tests,      reroute_outage_tests,
                                            reroute_reflector_tests, NULL};

static const uint8_t own_lab[] = {
#include "reference_reroute.inc"
};

const struct suite reroute_suite = {
    .name = "reroute",
    .tables = tables,
    .applies = profile_has_l3vpn,
    .requirement = "a node with 'l3vpn'",
    .own_lab = own_lab,
    .own_lab_size = sizeof own_lab,
    .fixture_size = sizeof(struct fixture),
    .tester_size = sizeof(struct tester),
    .open = reroute_fixture_open,
    .discover = discover,
    .choose = choose,
    .prepare = prepare,
    .restore = reroute_restore,
    .close = reroute_fixture_close,
};
