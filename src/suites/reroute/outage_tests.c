/* A steady stream to the device's base SID, while the CE's link goes down or comes back. */
#include "suites/outage.h"
#include "suites/reroute/steps.h"

enum { STREAM_WINDOW = 16384 };

/* Returns the episode, which has no resolution if the attempt ended first. */
static struct episode measure(struct tester *t, bool down)
{
    struct fixture *fixture = t->fixture;
    struct probe probe = reroute_to_sid(t, &t->service->sids.sid);
    struct probe_stream stream;
    const unsigned *by_new_path = down ? &fixture->outcome.tunnelled : &fixture->outcome.delivered;
    fixture->tracker = packet_tracker_create(STREAM_WINDOW);
    reroute_begin_round(fixture, t->service, &probe);
    probe_stream_start(&stream, t->attempt, reroute_send_probe, fixture);
    WAIT(t, t->settings->budget_ns);
    packet_tracker_begin_episode(fixture->tracker, down ? EPISODE_FAILURE : EPISODE_RECOVERY,
                                 "link", NOW(t));
    reroute_set_ce_link(t, down);
    WAIT_UNTIL(t, down ? 2 * SECOND + 4 * t->settings->budget_ns : t->settings->startup_ns,
               *by_new_path);
    WAIT(t, 2 * t->settings->budget_ns);
    probe_stream_stop(&stream);
    WAIT(t, t->settings->reaction_ns);
    packet_tracker_settle(fixture->tracker, NEVER);
    const struct fate_report *report = packet_tracker_report(fixture->tracker);
    struct episode episode = report->episodes[0];
    fixture->run->path_lossy |=
        episode.was_flowing && report->fates[FATE_LOST] > episode.fates[FATE_LOST];
    packet_tracker_destroy(fixture->tracker);
    fixture->tracker = NULL;
    stream_evidence_cite(&fixture->stream, t->attempt, episode.repair != REPAIR_NONE);
    reroute_cite_routes(t);
    if (!*by_new_path && episode.repair != REPAIR_NONE)
        INCONCLUSIVE(t, "packets never left the %s",
                     down ? "CE's link, so it did not go down" : "backup path");
    return episode;
}

static void outage_at_failure(struct tester *t)
{
    struct episode episode = measure(t, true);
    if (episode.repair == REPAIR_NONE)
        reroute_excuse_missing_backup(t);
    outage_judge(t->attempt, &episode);
}

static void outage_at_recovery(struct tester *t)
{
    reroute_set_ce_link(t, true);
    reroute_require_backup(t);
    if (OVER(t))
        return;
    struct episode episode = measure(t, false);
    if (!episode.was_flowing)
        INCONCLUSIVE(t, "the backup path had stopped before the link came back");
    outage_judge(t->attempt, &episode);
}

const struct test reroute_outage_tests[] = {
    {&rule_reroute_outage_at_failure, HAS_BACKUP, .run = outage_at_failure},
    {&rule_reroute_outage_at_recovery, HAS_BACKUP, .run = outage_at_recovery},
    {0},
};
