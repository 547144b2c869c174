#include "suites/reroute/steps.h"

#include "suites/hook.h"

#define POLL_INTERVAL (50 * MILLISECOND)

/* Above the functions that a profile's sites get. */
enum { FIRST_FRESH_FUNCTION = 0xfb00, FRESH_FUNCTIONS = 0x400 };

struct probe reroute_to_sid(const struct tester *t, const struct ip_addr *sid)
{
    return (struct probe){
        .sid = *sid, .form = t->service->form, .dst = reroute_host_in(&t->service->config->prefix)};
}

static void send_round(struct tester *t, const struct probe *probe)
{
    reroute_begin_round(t->fixture, t->service, probe);
    for (int i = 0; i < PROBES_PER_ROUND && !OVER(t); i++) {
        reroute_send_probe(t->fixture);
        if (probe->flaw && t->fixture->outcome.sent_frame)
            SPOILED(t, LATEST_FRAME(t), probe->flaw);
    }
}

/* The probes of a round are alike, so it is the path that lost some of them. */
static void note_loss(struct tester *t)
{
    unsigned seen = t->fixture->outcome.seen;
    t->attempt->run->path_lossy |= !OVER(t) && seen > 0 && seen < PROBES_PER_ROUND;
}

struct outcome reroute_send_probes(struct tester *t, struct probe probe)
{
    send_round(t, &probe);
    WAIT(t, t->settings->reaction_ns);
    note_loss(t);
    return t->fixture->outcome;
}

static bool reached(const struct tester *t, enum goal goal, const struct sid_pair *sids)
{
    const struct outcome *outcome = &t->fixture->outcome;
    if (goal == DELIVERY)
        return outcome->delivered;
    if (!outcome->tunnelled || goal == ANY_SID)
        return outcome->tunnelled;
    if (goal == PROTECTOR)
        return reroute_protector_sid(t->fixture, t->service, &outcome->sid);
    return went_to_either(outcome, sids) == (goal == THESE_SIDS);
}

static struct outcome await(struct tester *t, struct probe probe, enum goal goal,
                            const struct sid_pair *sids, int64_t patience_ns)
{
    const struct outcome *outcome = &t->fixture->outcome;
    int64_t deadline_ns = NOW(t) + patience_ns;
    do {
        int64_t start_ns = NOW(t);
        send_round(t, &probe);
        WAIT_UNTIL(t, t->settings->reaction_ns, outcome->seen >= PROBES_PER_ROUND);
        note_loss(t);
        WAIT_UNTIL(t, start_ns + POLL_INTERVAL - NOW(t), reached(t, goal, sids));
    } while (!reached(t, goal, sids) && IN_TIME(t, deadline_ns));
    return *outcome;
}

struct outcome reroute_await_delivery(struct tester *t, struct probe probe, int64_t patience_ns)
{
    return await(t, probe, DELIVERY, NULL, patience_ns);
}

/* A repair is local, but a router may take this long to report a lost carrier. */
struct outcome reroute_await_tunnel(struct tester *t, struct probe probe)
{
    return await(t, probe, ANY_SID, NULL, 2 * SECOND + 4 * t->settings->reaction_ns);
}

struct outcome reroute_await(struct tester *t, struct probe probe, enum goal goal,
                             const struct sid_pair *sids)
{
    return await(t, probe, goal, sids, t->settings->startup_ns);
}

struct text reroute_outcome_text(const struct outcome *outcome)
{
    if (outcome->tunnelled)
        return text_format("went to %s%s", outcome->delivered ? "the CE and to " : "",
                           ip_text(&outcome->sid).s);
    if (outcome->elsewhere)
        return text_format("came out decapsulated, but not towards the CE");
    return text_format("%s", outcome->delivered ? "went to the CE" : "were dropped");
}

void reroute_cite_device_route(struct tester *t)
{
    CITE_AS(t, t->service->offer_frame, "the device's route, with its SIDs");
    CITE_AS(t, t->service->second_frame, "the device's route with the Reroute SID");
}

void reroute_cite_routes(struct tester *t)
{
    bool is_ingress = t->attempt->test->needs & HAS_REMOTE;
    struct emulated_site ours = is_ingress ? t->service->remote : t->service->peer;
    if (!is_ingress)
        reroute_cite_device_route(t);
    if (!(t->attempt->test->needs & (HAS_REMOTE | HAS_BACKUP)) || !ours.pe->bgp)
        return;
    struct bgp_route route = l3vpn_route_of(ours.pe, ours.site->config);
    CITE_AS(t, reroute_route_frame(t->fixture, &route), "%s's route, with its SIDs", ours.pe->name);
}

void reroute_cite(struct tester *t, const struct outcome *outcome)
{
    CITE(t, outcome->sent_frame);
    if (outcome->seen_frame)
        CITE(t, outcome->seen_frame);
    else
        CITE_SILENCE(t, t->fixture->forwarded_frame);
    reroute_cite_routes(t);
}

bool reroute_find_working_form(struct tester *t)
{
    struct service *service = t->service;
    const struct ip_addr *sids[] = {&service->sids.sid, &service->sids.reroute_sid};
    for (size_t i = 0; i < 2 * COUNT_OF(sids); i++) {
        struct probe probe = reroute_to_sid(t, sids[i / 2]);
        probe.form = i % 2 ? WITH_SRH : WITHOUT_SRH;
        if (probe.sid.family && reroute_await_delivery(t, probe, 0).delivered) {
            service->form = probe.form;
            return true;
        }
    }
    return false;
}

void reroute_require_delivery(struct tester *t, const struct ip_addr *sid)
{
    struct outcome outcome =
        reroute_await_delivery(t, reroute_to_sid(t, sid), 4 * t->settings->reaction_ns);
    if (!outcome.delivered)
        INCONCLUSIVE(t, "the control failed: with the CE's link up, packets for %s %s",
                     ip_text(sid).s, reroute_outcome_text(&outcome).s);
}

struct outcome reroute_require_backup(struct tester *t)
{
    const struct ip_addr *sid = &t->service->sids.sid;
    struct outcome outcome = reroute_await_tunnel(t, reroute_to_sid(t, sid));
    if (!outcome.seen)
        reroute_excuse_unknown_sid(t);
    if (!outcome.tunnelled)
        INCONCLUSIVE(t,
                     "the control failed: with the CE's link down, packets for the base SID "
                     "%s %s, so no backup path was in use",
                     ip_text(sid).s, reroute_outcome_text(&outcome).s);
    return outcome;
}

static void drive_link(struct tester *t, bool down, struct hook_result *result)
{
    struct link_change change = {t->service->ce, HOOK_SET_CE_LINK, down, NULL};
    bool is_done = hook_set_link(t->attempt->run, &change, result);
    t->carrier_may_stay =
        is_done && !hook_has_command(t->attempt->run, change.hook) && !change.ours->cable->far;
    if (is_done)
        return;
    /* Our port could only stop sending, which the device would not notice, so a person is asked. */
    interface_hold(change.ours, HOLD_LINK_FAILED, false);
    hook_call_for_link(t->attempt->run, &change, result);
}

void reroute_set_ce_link(struct tester *t, bool down)
{
    struct hook_result result;
    if (OVER(t))
        return;
    drive_link(t, down, &result);
    t->link_down = down ? result.outcome != HOOK_ABSENT : result.outcome != HOOK_DONE;
    t->link_changed_ns = result.started_ns;
    hook_expect_done(t->attempt, &result);
}

struct test_route reroute_test_route(struct tester *t, struct emulated_site from,
                                     enum reroute_form form, bool transposed)
{
    const struct ip_prefix *locator = &from.pe->config->locator;
    struct sid_structure function = {.block = locator->length, .argument = FUNCTION_BITS};
    struct sid_structure argument = {
        .block = locator->length, .function = FUNCTION_BITS, .argument = FR2_BITS};
    unsigned number = FIRST_FRESH_FUNCTION + 2 * t->fixture->sids_made++ % FRESH_FUNCTIONS;
    struct site_config fresh = *from.site->config;
    fresh.form = form;
    fresh.transposed = transposed;
    fresh.sids = (struct sid_pair){.sid = sid_with_argument(locator->address, &function, number)};
    if (form == REROUTE_BY_FUNCTION)
        fresh.sids.reroute_sid = sid_with_argument(locator->address, &function, number + 1);
    if (form == REROUTE_BY_ARGUMENT)
        fresh.sids.reroute_sid = sid_with_argument(fresh.sids.sid, &argument, FR2_VALUE);
    return (struct test_route){from, fresh.sids, l3vpn_offer(from.pe, &fresh), NULL};
}

void reroute_offer_alone(struct tester *t, const struct test_route *route)
{
    const struct site_config *config = route->from.site->config;
    if (OVER(t))
        return;
    for (size_t i = 0; i < t->fixture->site_count; i++) {
        struct emulated_site other = t->fixture->sites[i];
        if (!other.pe->bgp || other.site == route->from.site ||
            memcmp(&other.site->config->prefix, &config->prefix, sizeof config->prefix) != 0)
            continue;
        struct bgp_route withdrawn = l3vpn_route_of(other.pe, other.site->config);
        bgp_withdraw(other.pe->bgp, &withdrawn);
    }
    struct bgp_route key = l3vpn_route_of(route->from.pe, config);
    uint64_t before = reroute_route_frame(t->fixture, &key);
    l3vpn_advertise_as(route->from.pe, config, key, &route->offer);
    if (!route->flaw)
        return;
    WAIT_UNTIL(t, t->settings->reaction_ns, reroute_route_frame(t->fixture, &key) != before);
    if (reroute_route_frame(t->fixture, &key) != before)
        SPOILED(t, reroute_route_frame(t->fixture, &key), route->flaw);
}

struct bgp_neighbor *reroute_device_session(const struct l3vpn_pe *pe)
{
    for (size_t i = 0; pe && pe->bgp && i < pe->bgp->neighbor_count; i++)
        if (!pe->bgp->neighbors[i].config->is_emulated)
            return &pe->bgp->neighbors[i];
    return NULL;
}

void reroute_fail_if_reset(struct tester *t, const struct bgp_neighbor *session, uint64_t flaps,
                           const char *cause)
{
    if (!session || session->counters.flaps == flaps)
        return;
    uint8_t code = t->fixture->notified_code, subcode = t->fixture->notified_subcode;
    CITE(t, t->fixture->notified_frame);
    if (!t->fixture->notified_frame)
        INCONCLUSIVE(t, "the BGP session fell after %s, with no NOTIFICATION from the device",
                     cause);
    if (code != BGP_UPDATE_ERROR && code != BGP_HEADER_ERROR)
        INCONCLUSIVE(
            t,
            "the BGP session fell after %s, but NOTIFICATION %u/%u finds no fault with a message",
            cause, code, subcode);
    FAIL(t, "the device reset the BGP connection with NOTIFICATION %u/%u after %s", code, subcode,
         cause);
}

void reroute_restore(struct tester *t)
{
    struct hook_result unwanted;
    if (t->link_down)
        drive_link(t, false, &unwanted);
    if (t->service && t->service->peer.pe) {
        struct ce_link *ce_link = t->service->peer.site->ce_link;

        l3vpn_set_paths(ce_link->pe, &(struct vpn_path){.origin = t->service}, NULL,
                        (struct bgp_communities){0});
        ce_link->known_down = ce_link->link_down;
    }
    for (size_t i = 0; i < t->fixture->site_count; i++)
        l3vpn_advertise(t->fixture->sites[i].pe, t->fixture->sites[i].site);
}
