/* Breaks the device's link, and measures the repair. */
#include "node/core/cable.h"
#include "suites/egress/steps.h"
#include "suites/hook.h"
#include "suites/outage.h"

/* LACP's short timeout of 3 s runs from the last LACPDU, which may be a second old. */
#define QUICKEST_LACP_TIMEOUT (2 * SECOND)

enum { STREAM_WINDOW = 8192 };

const char egress_restore_hint[] =
    "; if the device waits longer before it returns to pe1, set 'plr.restore'";

static enum hook_id link_hook(const struct tester *t)
{
    return t->dut == PLACE_PLR ? HOOK_SET_LINK : HOOK_SET_CE_LINK;
}

/* Whether the device is sure to lose its carrier when we fail the link. Behind a switch it does
 * not, and only a simulated cable is known to end at the device. */
static bool carrier_follows(const struct tester *t)
{
    return hook_has_command(t->attempt->run, link_hook(t)) ||
           t->fixture->links[t->fixture->primary].interface->cable->far;
}

static void drive_link(struct tester *t, bool down, struct hook_result *result)
{
    struct interface *ours = t->fixture->links[t->fixture->primary].interface;
    struct link_change change = {ours, link_hook(t), down, NULL};
    t->link_is_down = down && hook_has_command(t->attempt->run, change.hook);
    if (hook_set_link(t->attempt->run, &change, result) || !down)
        return;
    result->outcome = HOOK_ABSENT;
    snprintf(result->reason, sizeof result->reason,
             "%s must be set down, which takes CAP_NET_ADMIN and no host address on it",
             ours->cable->name);
}

static void set_link(struct tester *t, bool down)
{
    struct hook_result result;
    if (OVER(t))
        return;
    drive_link(t, down, &result);
    hook_expect_done(t->attempt, &result);
}

void egress_fail_link(struct tester *t)
{
    set_link(t, true);
}

void egress_restore_link(struct tester *t)
{
    set_link(t, false);
}

bool egress_await_route(struct tester *t, enum device_route kind, bool present)
{
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns + t->config->withdraw_ns;
    do
        egress_refresh_routes(t->fixture);
    while (t->routes[kind].present != present && STEP(t, deadline_ns));
    return t->routes[kind].present == present;
}

/* A PE shows a lost link by withdrawing routes, and a PLR by an ICMP "no route". */
void egress_require_noticed(struct tester *t)
{
    if (t->dut != PLACE_PLR) {
        if (!egress_await_route(t, ROUTE_PER_ES, false) && t->routes[ROUTE_PER_EVI].present)
            INCONCLUSIVE(
                t,
                "the device neither bypassed nor withdrew, and may not have seen its link go down");
        CITE_AS(t, t->fixture->withdrawal_frame, "the device withdraws its A-D route");
        return;
    }
    /* ICMP errors are rate-limited, so one must do for the later attempts too. */
    t->fixture->sees_link_loss |= t->fixture->rounds[0].seen.had_no_route;
    if (!carrier_follows(t) && !t->fixture->sees_link_loss)
        INCONCLUSIVE(t, "no packet for pe1 went to pe2, but behind a switch the "
                        "device keeps its carrier; give the hook 'set-link'");
}

static void send_first_round(struct fixture *fixture)
{
    egress_send_probe(fixture, fixture->rounds);
}

static void start_stream(struct tester *t, struct probe_stream *stream, struct probe probe)
{
    egress_begin_round(t->fixture, 0, probe);
    probe_stream_start(stream, t->attempt, send_first_round, t->fixture);
}

static void await_first(struct tester *t, enum place link, int64_t patience_ns)
{
    WAIT_UNTIL(t, patience_ns, t->fixture->rounds[0].seen.on[link]);
}

int64_t egress_repair_patience(const struct tester *t)
{
    return 2 * SECOND + 4 * t->settings->budget_ns +
           t->config->bfd_interval_ns * t->config->bfd_multiplier;
}

/* A PE that keeps its carrier may learn of the failure much later, by LACP. */
static void await_backup(struct tester *t)
{
    enum place link = t->fixture->backup;
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    await_first(t, link, egress_repair_patience(t));
    while (t->dut != PLACE_PLR && !carrier_follows(t) && !t->fixture->rounds[0].seen.on[link] &&
           t->routes[ROUTE_PER_EVI].present && IN_TIME(t, deadline_ns)) {
        egress_refresh_routes(t->fixture);
        await_first(t, link, t->settings->reaction_ns);
    }
}

struct sighting egress_await_repair(struct tester *t, struct probe probe,
                                    void (*change)(struct tester *t))
{
    struct probe_stream stream;
    start_stream(t, &stream, probe);
    change(t);
    /* The evidence is the first probe after the change. */
    t->fixture->rounds[0].seen.sent_frame = 0;
    await_backup(t);
    probe_stream_stop(&stream);
    return t->fixture->rounds[0].seen;
}

static struct episode measure_outage(struct tester *t, struct probe probe, enum episode_kind kind,
                                     void (*change)(struct tester *t))
{
    struct fixture *fixture = t->fixture;
    struct probe_stream stream;
    bool failure = kind == EPISODE_FAILURE;
    fixture->tracker = packet_tracker_create(STREAM_WINDOW);
    start_stream(t, &stream, probe);
    WAIT(t, change ? t->settings->budget_ns : 0);
    packet_tracker_begin_episode(fixture->tracker, kind, "link", NOW(t));
    if (change)
        change(t);
    if (failure)
        await_backup(t);
    else
        await_first(t, fixture->primary, t->settings->startup_ns + t->config->restore_ns);
    /* Not for long: a PE may stop bypassing once it has withdrawn its route. */
    WAIT(t, failure && t->dut != PLACE_PLR ? 0 : 2 * t->settings->budget_ns);
    probe_stream_stop(&stream);
    WAIT(t, t->settings->reaction_ns);
    packet_tracker_settle(fixture->tracker, NEVER);
    struct episode episode = packet_tracker_report(fixture->tracker)->episodes[0];
    episode.resolution_ns = max_i64(episode.resolution_ns, stream.interval_ns);
    packet_tracker_destroy(fixture->tracker);
    fixture->tracker = NULL;
    return episode;
}

/* Whether the outage is what a device has that keeps its carrier and waits for BFD or LACP. */
static bool may_be_timeout(const struct tester *t, const struct episode *episode)
{
    int64_t detection_ns = t->config->bfd_interval_ns * t->config->bfd_multiplier;
    int64_t longest_ns = episode->outage_ns + episode->resolution_ns;
    if (episode->kind != EPISODE_FAILURE || episode->repair == REPAIR_NONE || carrier_follows(t))
        return false;
    if (t->dut == PLACE_PLR)
        return detection_ns && episode->outage_ns <= detection_ns + t->settings->budget_ns;
    return mac_is_set(&t->config->lacp_system) &&
           longest_ns + t->settings->budget_ns >= QUICKEST_LACP_TIMEOUT;
}

void egress_judge_outage(struct tester *t, struct probe probe, enum episode_kind kind,
                         void (*change)(struct tester *t))
{
    const struct fixture *fixture = t->fixture;
    struct episode episode = measure_outage(t, probe, kind, change);
    const struct sighting *seen = &fixture->rounds[0].seen;
    const struct tunnelled *tunnel = egress_sent_to_peer(t, seen);
    bool failure = kind == EPISODE_FAILURE;
    bool over_budget = episode_verdict(&episode, t->settings->budget_ns) == OUTAGE_OVER_BUDGET;
    if (failure && t->dut != PLACE_PLR && episode.repair == REPAIR_BYPASS &&
        !(tunnel && egress_leads_to_peer(t, &tunnel->packet)))
        INCONCLUSIVE(t, "the outage may not have ended, since the packets %s",
                     egress_seen_text(seen).s);
    stream_evidence_cite(&fixture->stream, t->attempt, episode.repair != REPAIR_NONE);
    if (failure && !seen->on[fixture->backup])
        egress_require_noticed(t);
    if (over_budget && may_be_timeout(t, &episode))
        INCONCLUSIVE(
            t, "%s, as when the device keeps its carrier and waits for %s; give the hook '%s'",
            outage_text(&episode).s, t->dut == PLACE_PLR ? "BFD" : "LACP",
            hook_kinds[link_hook(t)].key);
    if (!over_budget && !seen->on[failure ? fixture->backup : fixture->primary])
        INCONCLUSIVE(t, "the packets never changed their path%s",
                     !failure && t->dut == PLACE_PLR ? egress_restore_hint : "");
    outage_judge(t->attempt, &episode);
}

void egress_restore(struct tester *t)
{
    struct hook_result unused;
    egress_discount_code_points(t);
    if (t->link_is_down)
        drive_link(t, false, &unused);
    for (enum place place = 0; place < PLACES; place++) {
        struct node *node = t->fixture->nodes[place];
        if (!node)
            continue;
        if (t->fixture->links[place].interface)
            interface_hold(t->fixture->links[place].interface, HOLD_LINK_FAILED, false);
        for (size_t i = 0; i < node->bfd->count; i++)
            node->bfd->endpoints[i].muted = false;
        if (place_is_in_group(place) && node->evpn->segments[0].shut)
            evpn_segment_shut(&node->evpn->segments[0], false);
    }
}
