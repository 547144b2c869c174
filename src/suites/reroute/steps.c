#include "suites/reroute/steps.h"

#include "suites/hook.h"

#define POLL_INTERVAL (50 * MILLISECOND)

/* Above the functions that a profile's sites get. */
enum { FIRST_FRESH_FUNCTION = 0xfb00, FRESH_FUNCTIONS = 0x400 };

struct probe to_sid(const struct sid_trial *t, const struct ip_addr *sid)
{
    return (struct probe){
        .sid = *sid, .form = t->service->form, .dst = host_in(&t->service->config->prefix)};
}

struct probe from_ce(const struct sid_trial *t)
{
    return (struct probe){.dst = host_in(&t->service->remote.site->config->prefix)};
}

static void send_round(struct sid_trial *t)
{
    for (int i = 0; i < PROBES_PER_ROUND && !t->trial->over; i++)
        bench_send(t->bench);
}

/* The probes of a round are alike, so it is the path that lost some of them. */
static void note_loss(struct sid_trial *t)
{
    unsigned seen = t->bench->outcome.seen;
    t->bench->campaign->path_lossy |= !t->trial->over && seen > 0 && seen < PROBES_PER_ROUND;
}

struct outcome send_probes(struct sid_trial *t, struct probe probe)
{
    bench_aim(t->bench, t->service, &probe);
    send_round(t);
    trial_wait(t->trial, t->test->reaction_ns);
    note_loss(t);
    return t->bench->outcome;
}

enum goal { DELIVERY, ANY_SID, PROTECTOR, THESE_SIDS, OTHER_SIDS };

static bool reached(const struct sid_trial *t, enum goal goal, const struct sid_pair *sids)
{
    const struct outcome *outcome = &t->bench->outcome;
    if (goal == DELIVERY)
        return outcome->delivered;
    if (!outcome->tunnelled || goal == ANY_SID)
        return outcome->tunnelled;
    if (goal == PROTECTOR)
        return protector_sid(t->bench, t->service, &outcome->sid);
    return went_to_either(outcome, sids) == (goal == THESE_SIDS);
}

static struct outcome await(struct sid_trial *t, struct probe probe, enum goal goal,
                            const struct sid_pair *sids, int64_t patience_ns)
{
    const struct loop *loop = t->trial->loop;
    const struct outcome *outcome = &t->bench->outcome;
    int64_t deadline_ns = loop->now_ns + patience_ns;
    do {
        int64_t start_ns = loop->now_ns;
        bench_aim(t->bench, t->service, &probe);
        send_round(t);
        while (outcome->seen < PROBES_PER_ROUND &&
               trial_step(t->trial, start_ns + t->test->reaction_ns))
            continue;
        note_loss(t);
        while (!reached(t, goal, sids) && trial_step(t->trial, start_ns + POLL_INTERVAL))
            continue;
    } while (!reached(t, goal, sids) && !t->trial->over && loop->now_ns < deadline_ns);
    return *outcome;
}

struct outcome await_delivery(struct sid_trial *t, struct probe probe, int64_t patience_ns)
{
    return await(t, probe, DELIVERY, NULL, patience_ns);
}

/* A repair is local, but a router may take this long to report a lost carrier. */
struct outcome await_tunnel(struct sid_trial *t, struct probe probe)
{
    return await(t, probe, ANY_SID, NULL, 2 * SECOND + 4 * t->test->reaction_ns);
}

struct outcome await_sids(struct sid_trial *t, struct probe probe, const struct sid_pair *sids)
{
    return await(t, probe, THESE_SIDS, sids, t->test->startup_ns);
}

struct outcome await_other_sids(struct sid_trial *t, struct probe probe,
                                const struct sid_pair *sids)
{
    return await(t, probe, OTHER_SIDS, sids, t->test->startup_ns);
}

struct outcome await_protector(struct sid_trial *t, struct probe probe)
{
    return await(t, probe, PROTECTOR, NULL, t->test->startup_ns);
}

struct text outcome_text(const struct outcome *outcome)
{
    if (outcome->tunnelled)
        return text_format("went to %s%s", outcome->delivered ? "the CE and to " : "",
                           ip_text(&outcome->sid).s);
    if (outcome->elsewhere)
        return text_format("came out decapsulated, but not towards the CE");
    return text_format("%s", outcome->delivered ? "went to the CE" : "were dropped");
}

void cite(struct sid_trial *t, const struct outcome *outcome)
{
    trial_cite(t->trial, outcome->sent_frame);
    trial_cite(t->trial, outcome->seen_frame);
}

bool find_working_form(struct sid_trial *t)
{
    struct service *service = t->service;
    const struct ip_addr *sids[] = {&service->sids.sid, &service->sids.reroute_sid};
    for (size_t i = 0; i < 2 * COUNT_OF(sids); i++) {
        struct probe probe = to_sid(t, sids[i / 2]);
        probe.form = i % 2 ? WITH_SRH : WITHOUT_SRH;
        if (probe.sid.family && await_delivery(t, probe, 0).delivered) {
            service->form = probe.form;
            return true;
        }
    }
    return false;
}

void require_stated_behavior(struct sid_trial *t)
{
    const struct service *service = t->service;
    uint16_t named = srv6_plain_behavior(service->offer.service.sids[0].behavior);
    if (!service->advertised || named == service->config->behavior ||
        !behavior_takes(named, service->config->prefix.address.family))
        return;
    trial_cite(t->trial, service->offer_frame);
    trial_inconclusive(
        t->trial, "the device advertises %s for this prefix; set that as the site's 'behavior'",
        srv6_behavior_text(named, t->codepoints).s);
}

void require_delivery(struct sid_trial *t, const struct ip_addr *sid)
{
    struct outcome outcome = await_delivery(t, to_sid(t, sid), 4 * t->test->reaction_ns);
    if (!outcome.delivered)
        trial_inconclusive(t->trial, "the control failed: with the CE's link up, packets for %s %s",
                           ip_text(sid).s, outcome_text(&outcome).s);
}

struct outcome require_backup(struct sid_trial *t)
{
    const struct ip_addr *sid = &t->service->sids.sid;
    struct outcome outcome = await_tunnel(t, to_sid(t, sid));
    if (!outcome.tunnelled)
        trial_inconclusive(t->trial,
                           "the control failed: with the CE's link down, packets for the base SID "
                           "%s %s, so no backup path was in use",
                           ip_text(sid).s, outcome_text(&outcome).s);
    return outcome;
}

void excuse_missing_reroute_sid(struct sid_trial *t)
{
    if (t->service->peer.site->config->form == REROUTE_NOT_OFFERED &&
        !t->bench->lab->ours.profile->dut.l3vpn->is_legacy)
        trial_inconclusive(
            t->trial,
            "no backup path was used, but %s offers no Reroute SID, and a device may then drop",
            t->service->peer.pe->name);
}

void excuse_convergence(struct sid_trial *t, const struct outcome *outcome)
{
    const struct local_sid *sid = protector_sid(t->bench, t->service, &outcome->sid);
    if (!outcome->tunnelled || (sid && sid->is_reroute) ||
        !service_has_bgp(t->bench, t->service->sender))
        return;
    /* The withdrawal may be held back by the advertisement interval. */
    int64_t deadline_ns = t->trial->loop->now_ns + t->test->startup_ns;
    struct service now = *t->service;
    for (service_learn(t->bench, &now);
         now.advertised && !t->trial->over && t->trial->loop->now_ns < deadline_ns;
         service_learn(t->bench, &now))
        trial_wait(t->trial, t->test->reaction_ns);
    if (!now.advertised)
        trial_inconclusive(
            t->trial,
            "packets went to %s, but the device has withdrawn its route, so this may be its "
            "converged path and no fast reroute; make it hold the backup path for %s or longer",
            ip_text(&outcome->sid).s, duration_text(4 * t->test->reaction_ns).s);
}

void require_reroute_sid(struct sid_trial *t)
{
    const struct sid_pair *sids = &t->service->sids;
    if (!sids->reroute_sid.family || ip_equal(&sids->reroute_sid, &sids->sid))
        trial_skip(t->trial, "the device advertises no valid Reroute SID beside a base SID; if it "
                             "uses other code points, set them under 'code-points'");
}

static void drive_link(struct sid_trial *t, bool down, struct hook_result *result)
{
    struct campaign *campaign = t->bench->campaign;
    struct interface *ce = t->service->ce;
    bool simulated = campaign->options.simulated;
    *result = (struct hook_result){.started_ns = loop_clock(t->trial->loop)};
    if (simulated || !campaign->profile->hooks.commands[HOOK_SET_CE_LINK]) {
        bool was_ours = ce->cable->is_set_down;
        interface_hold(ce, HOLD_LINK_FAILED, down);
        if (simulated || was_ours || ce->cable->is_set_down)
            return;
        /* We could only fall silent, which the device would not notice. */
        interface_hold(ce, HOLD_LINK_FAILED, false);
    }
    ce->cable->is_pulled_by_hook = true;
    hook_run(campaign,
             &(struct hook_call){.id = HOOK_SET_CE_LINK,
                                 .values = {{"STATE", text_format("%s", down ? "down" : "up")},
                                            {"PORT", text_format("%s", ce->config->name)}}},
             result);
}

void set_ce_link(struct sid_trial *t, bool down)
{
    struct hook_result result;
    if (t->trial->over)
        return;
    drive_link(t, down, &result);
    t->link_down = down ? result.outcome != HOOK_ABSENT : result.outcome != HOOK_DONE;
    t->link_changed_ns = result.started_ns;
    if (result.outcome == HOOK_ABSENT)
        trial_skip(t->trial, "%s", result.reason);
    else if (result.outcome == HOOK_FAILED)
        trial_inconclusive(t->trial, "%s", result.reason);
}

struct site_config with_fresh_sids(struct sid_trial *t, struct emulated_site site,
                                   enum reroute_form form)
{
    const struct ip_prefix *locator = &site.pe->config->locator;
    struct sid_structure function = {.block = locator->length, .argument = FUNCTION_BITS};
    struct sid_structure argument = {
        .block = locator->length, .function = FUNCTION_BITS, .argument = FR2_BITS};
    unsigned number = FIRST_FRESH_FUNCTION + 2 * t->bench->sids_made++ % FRESH_FUNCTIONS;
    struct site_config fresh = *site.site->config;
    fresh.form = form;
    fresh.transposed = false;
    fresh.sids = (struct sid_pair){.sid = sid_with_argument(locator->address, &function, number)};
    if (form == REROUTE_BY_FUNCTION)
        fresh.sids.reroute_sid = sid_with_argument(locator->address, &function, number + 1);
    if (form == REROUTE_BY_ARGUMENT)
        fresh.sids.reroute_sid = sid_with_argument(fresh.sids.sid, &argument, FR2_VALUE);
    return fresh;
}

void offer_alone(struct sid_trial *t, struct emulated_site site, const struct sid_offer *offer)
{
    const struct lab_side *ours = &t->bench->lab->ours;
    const struct site_config *config = site.site->config;
    if (t->trial->over)
        return;
    for (const struct node *node = ours->nodes; node < ours->nodes + ours->profile->node_count;
         node++) {
        for (size_t i = 0; node->bgp && node->l3vpn && i < node->l3vpn->config->site_count; i++) {
            const struct site_config *other = &node->l3vpn->config->sites[i];
            struct bgp_route route = l3vpn_route_of(node->l3vpn, other);
            if (other != config &&
                memcmp(&other->prefix, &config->prefix, sizeof config->prefix) == 0)
                bgp_withdraw(node->bgp, &route);
        }
    }
    l3vpn_advertise_as(site.pe, config, offer);
}

struct bgp_neighbor *session_with_device(const struct l3vpn_pe *pe)
{
    for (size_t i = 0; pe && pe->bgp && i < pe->bgp->neighbor_count; i++)
        if (!pe->bgp->neighbors[i].config->is_emulated)
            return &pe->bgp->neighbors[i];
    return NULL;
}

void fail_if_reset(struct sid_trial *t, const struct bgp_neighbor *session, uint64_t flaps,
                   const char *cause)
{
    if (!session || session->counters.flaps == flaps)
        return;
    if (!t->bench->notified_frame) {
        trial_inconclusive(
            t->trial, "the BGP session fell after %s, with no NOTIFICATION from the device", cause);
        return;
    }
    trial_cite(t->trial, t->bench->notified_frame);
    if (t->bench->notified_code != BGP_UPDATE_ERROR && t->bench->notified_code != BGP_HEADER_ERROR)
        trial_inconclusive(
            t->trial,
            "the BGP session fell after %s, but NOTIFICATION %u/%u finds no fault with a message",
            cause, t->bench->notified_code, t->bench->notified_subcode);
    trial_fail(t->trial, "the device reset the BGP connection with NOTIFICATION %u/%u after %s",
               t->bench->notified_code, t->bench->notified_subcode, cause);
}

void sid_trial_end(struct sid_trial *t)
{
    const struct lab_side *ours = &t->bench->lab->ours;
    struct hook_result unwanted;
    if (t->link_down)
        drive_link(t, false, &unwanted);
    if (t->service && t->service->peer.pe) {
        struct ce_link *ce_link = t->service->peer.site->ce_link;

        l3vpn_set_paths(ce_link->pe, &(struct vpn_path){.origin = t->service}, NULL,
                        (struct bgp_communities){0});
        ce_link->known_down = ce_link->link_down;
    }
    for (const struct node *node = ours->nodes; node < ours->nodes + ours->profile->node_count;
         node++)
        for (size_t i = 0; node->l3vpn && i < node->l3vpn->config->site_count; i++)
            l3vpn_advertise(node->l3vpn, &node->l3vpn->sites[i]);
}
