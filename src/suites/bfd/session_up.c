/* RFC 5880 section 6.2: every session completes the handshake, and stays Up when left alone. */
#include "base/duration.h"
#include "node/bfd/diagnosis.h"
#include "suites/bfd/bench.h"
#include "suites/bfd/suite.h"

static void judge_absent(struct trial *trial, const struct bench *bench)
{
    const struct peer *end = bench->peers + bench->peer_count;
    /* A device may hold a session Down, but has no such right in Init. */
    for (const struct peer *peer = bench->peers; peer < end; peer++) {
        if (!peer->came_up && peer->endpoint->status->state == BFD_UP && peer->endpoint->echoed &&
            peer->last.bfd.state == BFD_INIT) {
            trial_cite(trial, peer->last.frame);
            trial_fail(
                trial,
                "%s: the device heard our first packets, but stayed in Init through our Up packets",
                bfd_endpoint_text(peer->endpoint).s);
        }
    }
    for (const struct peer *peer = bench->peers; peer < end; peer++)
        if (!peer->came_up)
            trial_inconclusive(trial, "%s is not Up: %s", bfd_endpoint_text(peer->endpoint).s,
                               bfd_diagnose(peer->endpoint).s);
    trial->final = trial->over;
}

/* Its index, or the count if all are Up. */
static size_t first_not_up(const struct bench *bench)
{
    size_t i = 0;
    while (i < bench->peer_count && peer_is_up(&bench->peers[i]))
        i++;
    return i;
}

void bfd_test_sessions_up(struct trial *trial, void *context)
{
    struct bench *bench = context;
    judge_absent(trial, bench);
    int64_t deadline_ns = trial->loop->now_ns + bench->campaign->profile->test.startup_ns;
    while (!trial->over && first_not_up(bench) < bench->peer_count &&
           trial->loop->now_ns < deadline_ns)
        trial_wait(trial, 20 * MILLISECOND);
    const struct peer *down = bench->peers + first_not_up(bench);
    if (down < bench->peers + bench->peer_count)
        trial_inconclusive(trial, "%s did not come Up again: %s",
                           bfd_endpoint_text(down->endpoint).s, bfd_diagnose(down->endpoint).s);

    int64_t watch_ns = 2 * SECOND;
    for (size_t i = 0; i < bench->peer_count; i++) {
        struct peer *peer = &bench->peers[i];
        const struct bfd_timers *ours = &peer->endpoint->config->entry->timers;
        int64_t interval_ns =
            max_i64(from_us(ours->desired_tx_us), from_us(peer->usual.required_rx_us));
        watch_ns = max_i64(watch_ns, 2 * interval_ns * ours->detect_mult);
        peer->falls = 0;
    }
    trial_wait(trial, watch_ns);
    for (size_t i = 0; i < bench->peer_count; i++) {
        const struct peer *peer = &bench->peers[i];
        if (peer->falls) {
            trial_cite(trial, peer->last.frame);
            trial_inconclusive(trial,
                               "%s did not stay Up for %s; the device or the path loses packets, "
                               "and one end cannot tell which",
                               bfd_endpoint_text(peer->endpoint).s, duration_text(watch_ns).s);
        }
    }
    trial_pass(trial, "%zu session%s came Up and stayed Up for %s", bench->peer_count,
               plural(bench->peer_count), duration_text(watch_ns).s);
}
