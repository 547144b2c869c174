/* A steady stream to the device's base SID, while the CE's link goes down or comes back. */
#include "suites/reroute/suite.h"

enum { PACKETS_PER_BUDGET = 50, STREAM_WINDOW = 16384 };

struct stream_of_probes {
    struct sid_trial *t;
    int64_t interval_ns;
    struct timer timer;
};

static void send_next(void *context)
{
    struct stream_of_probes *stream = context;
    struct loop *loop = stream->t->trial->loop;
    bench_send(stream->t->bench);
    timer_set(loop->timers, &stream->timer, loop->now_ns + stream->interval_ns);
}

/* Returns the episode, which has no resolution if the trial ended first. */
static struct episode measure(struct sid_trial *t, bool down)
{
    struct reroute_bench *bench = t->bench;
    struct probe probe = to_sid(t, &t->service->sids.sid);
    struct stream_of_probes stream = {
        t,
        max_i64(t->test->budget_ns / PACKETS_PER_BUDGET, 100 * MICROSECOND),
        {.fire = send_next, .context = &stream}};
    const unsigned *by_new_path = down ? &bench->outcome.tunnelled : &bench->outcome.delivered;
    bench->tracker = packet_tracker_create(STREAM_WINDOW);
    bench_aim(bench, t->service, &probe);
    send_next(&stream);
    trial_wait(t->trial, t->test->budget_ns);
    packet_tracker_begin_episode(bench->tracker, down ? EPISODE_FAILURE : EPISODE_RECOVERY, "link",
                                 t->trial->loop->now_ns);
    set_ce_link(t, down);
    int64_t deadline_ns =
        t->trial->loop->now_ns + (down ? 2 * SECOND + 4 * t->test->budget_ns : t->test->startup_ns);
    while (!*by_new_path && trial_step(t->trial, deadline_ns))
        continue;
    trial_wait(t->trial, 2 * t->test->budget_ns);
    timer_cancel(&stream.timer);
    trial_wait(t->trial, t->test->reaction_ns);
    packet_tracker_settle(bench->tracker, NEVER);
    const struct fate_report *report = packet_tracker_report(bench->tracker);
    struct episode episode = report->episodes[0];
    bench->campaign->path_lossy |=
        episode.was_flowing && report->fates[FATE_LOST] > episode.fates[FATE_LOST];
    packet_tracker_destroy(bench->tracker);
    bench->tracker = NULL;
    if (!*by_new_path && episode.repair != REPAIR_NONE)
        trial_inconclusive(t->trial, "packets never left the %s",
                           down ? "CE's link, so it did not go down" : "backup path");
    return episode;
}

static void judge(struct sid_trial *t, const struct episode *episode)
{
    struct text budget = duration_text(t->test->budget_ns);
    struct text outage =
        text_format("outage of %s%s +/- %s", episode->repair == REPAIR_NONE ? "at least " : "",
                    duration_text(episode->outage_ns).s, duration_text(episode->resolution_ns).s);
    enum outage_verdict verdict = episode_verdict(episode, t->test->budget_ns);
    /* The device waits for our CE's answer to ARP or ND, so our lateness can lengthen an outage. */
    t->trial->blameless_lateness_ns =
        max_i64(episode->outage_ns - episode->resolution_ns - t->test->budget_ns, 0);
    t->trial->is_measurement = true;
    cite(t, &t->bench->outcome);
    if (verdict == OUTAGE_WITHIN_BUDGET)
        trial_pass(t->trial, "%s, within the budget of %s", outage.s, budget.s);
    else if (verdict == OUTAGE_OVER_BUDGET)
        trial_fail(t->trial, "%s, over the budget of %s", outage.s, budget.s);
    else
        trial_inconclusive(t->trial, "%s, which does not settle the budget of %s", outage.s,
                           budget.s);
}

static void outage_at_failure(struct sid_trial *t)
{
    struct episode episode = measure(t, true);
    if (episode.repair == REPAIR_NONE)
        excuse_missing_reroute_sid(t);
    judge(t, &episode);
}

static void outage_at_recovery(struct sid_trial *t)
{
    set_ce_link(t, true);
    require_backup(t);
    if (t->trial->over)
        return;
    struct episode episode = measure(t, false);
    if (!episode.was_flowing)
        trial_inconclusive(t->trial, "the backup path had stopped before the link came back");
    judge(t, &episode);
}

static const struct sid_test tests[] = {
    {RULE_REROUTE_OUTAGE_AT_FAILURE, HAS_BACKUP, outage_at_failure, 0},
    {RULE_REROUTE_OUTAGE_AT_RECOVERY, HAS_BACKUP, outage_at_recovery, 0},
};

const struct sid_tests reroute_outage_tests = {tests, COUNT_OF(tests)};
