/* Before any test: which of the device's heads and tails are there, and what they respond to. */

#include "suites/p2mp/steps.h"

#define WATCH (2 * SECOND)

static bool is_missing(const struct tree_peer *peer)
{
    return !tree_peer_is_present(peer) && (tree_peer_is_head(peer) || !peer->tree->config.silent);
}

static bool all_are_present(const struct fixture *fixture)
{
    for (const struct tree_peer *peer = fixture->peers; peer < fixture->peers_end; peer++)
        if (is_missing(peer))
            return false;
    return true;
}

static int64_t cut_time(const struct fixture *fixture)
{
    int64_t longest_ns = 0;
    for (const struct tree_peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        const struct bfd_timers *timers = &peer->tree->config.timers;
        if (tree_peer_is_active_tail(peer))
            longest_ns =
                max_i64(longest_ns, from_us(timers->desired_tx_us) * (timers->detect_mult + 1) +
                                        from_us(timers->required_rx_us));
    }
    return longest_ns + fixture->run->profile->test.reaction_ns;
}

/* Our heads poll for a while, and then fall silent for a while. */
static void exercise_tails(struct fixture *fixture, bool cut)
{
    struct loop *loop = fixture->run->lab->loop;
    for (struct tree_peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        if (tree_peer_is_active_tail(peer)) {
            peer->tree->head.mode = P2MP_MULTIPOINT_POLL;
            peer->tree->head.poll_interval_ns = 0;
            peer->tree->tree_cut = cut;
        }
    }
    loop_run_until(loop, loop->now_ns + (cut ? 1 : 2) * cut_time(fixture));
}

static void time_round_trip(struct fixture *fixture, struct tree_peer *peer)
{
    struct attempt attempt = attempt_for_discovery(fixture->run);
    struct tester t = tree_tester(&attempt, fixture, peer);
    tail_bring_up(&t);
    for (int i = 0; i < 3 && tail_answers(&t, tail_unicast_poll(&t)); i++) {
        int64_t took_ns = t.seen.time_ns - t.stimulus_ns;
        peer->round_trip_ns =
            peer->answers_unicast ? min_i64(peer->round_trip_ns, took_ns) : took_ns;
        peer->answers_unicast = true;
    }
    /* More than this is the device's own delay, which the tests must see. */
    peer->round_trip_ns = min_i64(peer->round_trip_ns, fixture->run->profile->test.reaction_ns);
    tree_tester_end(&t);
}

void p2mp_fixture_discover(struct fixture *fixture)
{
    struct test_run *run = fixture->run;
    struct loop *loop = run->lab->loop;
    int64_t start_ns = loop->now_ns;
    /* An earlier suite has already given the device its time to start. */
    int64_t deadline_ns = test_run_start_time(run) + run->profile->test.startup_ns;
    if (!run->lab->tree_count)
        return;
    test_run_progress(run, "waiting for the heads and tails");
    do {
        exercise_tails(fixture, false);
        exercise_tails(fixture, true);
    } while (!all_are_present(fixture) && loop->now_ns < deadline_ns && !loop_interrupts(loop));

    for (struct tree_peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        tree_restore(peer);
        if (!tree_peer_is_head(peer) && peer->answers_polls)
            time_round_trip(fixture, peer);
        if (is_missing(peer))
            test_run_note_absence(run, p2mp_config_text(&peer->tree->config),
                                  tree_peer_diagnose(peer));
    }
    loop_run_until(loop, start_ns + WATCH);
}
