/* Breaks the device's link, and measures the repair. */
#include "base/duration.h"
#include "node/core/cable.h"
#include "suites/egress/steps.h"
#include "suites/hook.h"

/* LACP's short timeout of 3 s runs from the last LACPDU, which may be a second old. */
#define QUICKEST_LACP_TIMEOUT (2 * SECOND)

enum { PACKETS_PER_BUDGET = 50, STREAM_WINDOW = 8192 };

/* The neighbor whose link the tests fail. */
static enum place failing_neighbor(const struct egress_trial *t)
{
    return t->dut == PLACE_PLR ? PLACE_PE1 : PLACE_CE2;
}

static enum hook_id link_hook(const struct egress_trial *t)
{
    return t->dut == PLACE_PLR ? HOOK_SET_LINK : HOOK_SET_CE_LINK;
}

static bool has_link_hook(const struct egress_trial *t)
{
    const struct campaign *campaign = t->bench->campaign;
    return !campaign->options.simulated && campaign->profile->hooks.commands[link_hook(t)];
}

/* Only a simulated cable is known to end at the device. */
bool carrier_follows(const struct egress_trial *t)
{
    return has_link_hook(t) || t->bench->ears[failing_neighbor(t)].interface->cable->far;
}

static void drive_link(struct egress_trial *t, enum place neighbor, bool down,
                       struct hook_result *result)
{
    struct campaign *campaign = t->bench->campaign;
    struct interface *ours = t->bench->ears[neighbor].interface;
    *result = (struct hook_result){.outcome = HOOK_DONE};
    if (has_link_hook(t)) {
        t->link_is_down = down;
        ours->cable->is_pulled_by_hook = true;
        hook_run(campaign,
                 &(struct hook_call){.id = link_hook(t),
                                     .values = {{"STATE", text_format("%s", down ? "down" : "up")},
                                                {"PORT", text_format("%s", ours->config->name)}}},
                 result);
        return;
    }
    interface_hold(ours, HOLD_LINK_FAILED, down);
    if (down && !campaign->options.simulated && !ours->cable->is_set_down) {
        result->outcome = HOOK_ABSENT;
        snprintf(result->reason, sizeof result->reason,
                 "%s must be set down, which takes CAP_NET_ADMIN and no host address on it",
                 ours->cable->name);
    }
}

void set_link(struct egress_trial *t, enum place neighbor, bool down)
{
    struct hook_result result;
    if (t->trial->over)
        return;
    drive_link(t, neighbor, down, &result);
    if (result.outcome == HOOK_ABSENT)
        trial_skip(t->trial, "%s", result.reason);
    else if (result.outcome == HOOK_FAILED)
        trial_inconclusive(t->trial, "%s", result.reason);
}

bool await_route(struct egress_trial *t, enum route_sort sort, bool present)
{
    int64_t deadline_ns = t->trial->loop->now_ns + t->test->startup_ns + t->config->withdraw_ns;
    do
        routes_refresh(t->bench);
    while (t->bench->routes[sort].present != present && trial_step(t->trial, deadline_ns));
    return t->bench->routes[sort].present == present;
}

/* A PE shows it by its routes, and a PLR by saying that it has none. */
void require_noticed(struct egress_trial *t)
{
    if (t->dut != PLACE_PLR) {
        if (!await_route(t, ROUTE_PER_ES, false) && t->bench->routes[ROUTE_PER_EVI].present)
            trial_inconclusive(
                t->trial,
                "the device neither bypassed nor withdrew, and may not have seen its link go down");
        return;
    }
    /* ICMP errors are rate-limited, so one must do for the later attempts too. */
    t->bench->sees_link_loss |= t->bench->rounds[0].seen.had_no_route;
    if (!carrier_follows(t) && !t->bench->sees_link_loss)
        trial_inconclusive(t->trial, "no packet for pe1 went to pe2, but behind a switch the "
                                     "device keeps its carrier; give the hook 'set-link'");
}

/* Sends the first round's probe from a timer, so that it goes on while a hook runs. */
struct stream {
    struct egress_trial *t;
    int64_t interval_ns;
    struct timer timer;
};

static void send_next(void *context)
{
    struct stream *stream = context;
    struct loop *loop = stream->t->trial->loop;
    round_send(stream->t->bench, stream->t->bench->rounds);
    timer_set(loop->timers, &stream->timer, loop->now_ns + stream->interval_ns);
}

static void start_stream(struct egress_trial *t, struct stream *stream, struct probe probe)
{
    *stream = (struct stream){t,
                              max_i64(t->test->budget_ns / PACKETS_PER_BUDGET, 100 * MICROSECOND),
                              {.fire = send_next, .context = stream}};
    round_begin(t->bench, 0, probe);
    if (!t->trial->over)
        send_next(stream);
}

static void await_first(struct egress_trial *t, enum place link, int64_t patience_ns)
{
    int64_t deadline_ns = t->trial->loop->now_ns + patience_ns;
    while (!t->bench->rounds[0].seen.on[link] && trial_step(t->trial, deadline_ns))
        continue;
}

int64_t repair_patience(const struct egress_trial *t)
{
    return 2 * SECOND + 4 * t->test->budget_ns +
           t->config->bfd_interval_ns * t->config->bfd_multiplier;
}

/* A PE that keeps its carrier may learn of the failure much later, by LACP. */
static void await_backup(struct egress_trial *t, enum place link)
{
    const struct heard_route *routes = t->bench->routes;
    int64_t deadline_ns = t->trial->loop->now_ns + t->test->startup_ns;
    await_first(t, link, repair_patience(t));
    while (t->dut != PLACE_PLR && !carrier_follows(t) && !t->bench->rounds[0].seen.on[link] &&
           routes[ROUTE_PER_EVI].present && !t->trial->over &&
           t->trial->loop->now_ns < deadline_ns) {
        routes_refresh(t->bench);
        await_first(t, link, t->test->reaction_ns);
    }
}

struct sighting await_repair(struct egress_trial *t, struct probe probe, enum place link,
                             void (*change)(struct egress_trial *t))
{
    struct stream stream;
    start_stream(t, &stream, probe);
    change(t);
    await_backup(t, link);
    timer_cancel(&stream.timer);
    return t->bench->rounds[0].seen;
}

struct episode measure_outage(struct egress_trial *t, struct probe probe, enum episode_kind kind,
                              void (*change)(struct egress_trial *t))
{
    struct egress_bench *bench = t->bench;
    struct stream stream;
    bool failure = kind == EPISODE_FAILURE;
    bench->primary = failing_neighbor(t);
    bench->backup = t->dut == PLACE_PLR ? PLACE_PE2 : PLACE_PLR;
    bench->tracker = packet_tracker_create(STREAM_WINDOW);
    start_stream(t, &stream, probe);
    trial_wait(t->trial, change ? t->test->budget_ns : 0);
    packet_tracker_begin_episode(bench->tracker, kind, "link", t->trial->loop->now_ns);
    if (change)
        change(t);
    if (failure)
        await_backup(t, bench->backup);
    else
        await_first(t, bench->primary, t->test->startup_ns + t->config->restore_ns);
    /* Not for long: a PE may stop bypassing once it has withdrawn its route. */
    trial_wait(t->trial, failure && t->dut != PLACE_PLR ? 0 : 2 * t->test->budget_ns);
    timer_cancel(&stream.timer);
    trial_wait(t->trial, t->test->reaction_ns);
    packet_tracker_settle(bench->tracker, NEVER);
    struct episode episode = packet_tracker_report(bench->tracker)->episodes[0];
    episode.resolution_ns = max_i64(episode.resolution_ns, stream.interval_ns);
    packet_tracker_destroy(bench->tracker);
    bench->tracker = NULL;
    return episode;
}

/* Whether the outage is what a device has that keeps its carrier and waits for BFD or LACP. */
static bool may_be_timeout(const struct egress_trial *t, const struct episode *episode)
{
    int64_t detection_ns = t->config->bfd_interval_ns * t->config->bfd_multiplier;
    int64_t longest_ns = episode->outage_ns + episode->resolution_ns;
    if (episode->kind != EPISODE_FAILURE || episode->repair == REPAIR_NONE || carrier_follows(t))
        return false;
    if (t->dut == PLACE_PLR)
        return detection_ns && episode->outage_ns <= detection_ns + t->test->budget_ns;
    return mac_is_set(&t->config->lacp_system) &&
           longest_ns + t->test->budget_ns >= QUICKEST_LACP_TIMEOUT;
}

void judge_outage(struct egress_trial *t, const struct episode *episode)
{
    struct text budget = duration_text(t->test->budget_ns);
    struct text outage =
        text_format("outage of %s%s +/- %s", episode->repair == REPAIR_NONE ? "at least " : "",
                    duration_text(episode->outage_ns).s, duration_text(episode->resolution_ns).s);
    enum outage_verdict verdict = episode_verdict(episode, t->test->budget_ns);
    const struct sighting *seen = &t->bench->rounds[0].seen;
    /* The device waits for our answer to ARP or ND, so our lateness can lengthen an outage. */
    t->trial->blameless_lateness_ns =
        max_i64(episode->outage_ns - episode->resolution_ns - t->test->budget_ns, 0);
    t->trial->is_measurement = true;
    cite_sighting(t, seen);
    if (episode->kind == EPISODE_FAILURE && !seen->on[t->bench->backup])
        require_noticed(t);
    if (verdict == OUTAGE_OVER_BUDGET && may_be_timeout(t, episode))
        trial_inconclusive(
            t->trial,
            "%s, as when the device keeps its carrier and waits for %s; give the hook '%s'",
            outage.s, t->dut == PLACE_PLR ? "BFD" : "LACP", hook_kinds[link_hook(t)].key);
    if (verdict == OUTAGE_OVER_BUDGET)
        trial_fail(t->trial, "%s, over the budget of %s", outage.s, budget.s);
    else if (!seen->on[episode->kind == EPISODE_FAILURE ? t->bench->backup : t->bench->primary])
        trial_inconclusive(t->trial, "the packets never changed their path");
    else if (verdict == OUTAGE_WITHIN_BUDGET)
        trial_pass(t->trial, "%s, within the budget of %s", outage.s, budget.s);
    else
        trial_inconclusive(t->trial, "%s, which does not settle the budget of %s", outage.s,
                           budget.s);
}

void egress_trial_end(struct egress_trial *t)
{
    struct hook_result unused;
    if (t->link_is_down)
        drive_link(t, failing_neighbor(t), false, &unused);
    for (enum place place = 0; place < PLACES; place++) {
        struct node *node = t->bench->nodes[place];
        if (!node)
            continue;
        if (t->bench->ears[place].interface)
            interface_hold(t->bench->ears[place].interface, HOLD_LINK_FAILED, false);
        for (size_t i = 0; i < node->bfd->count; i++)
            node->bfd->endpoints[i].muted = false;
        if (place_is_in_group(place) && node->evpn->segments[0].shut)
            evpn_segment_shut(&node->evpn->segments[0], false);
    }
}
