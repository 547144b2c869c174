/* RFC 5880 section 6.2: every session completes the handshake, and stays Up when left alone. */
#include "node/bfd/diagnosis.h"
#include "suites/bfd/steps.h"

static void judge_absent(struct tester *t)
{
    const struct fixture *fixture = t->fixture;
    /* A device may hold a session Down, but has no such right in Init. */
    for (const struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        if (!peer->came_up && peer->endpoint->status->state == BFD_UP && peer->endpoint->echoed &&
            peer->last.bfd.state == BFD_INIT) {
            CITE(t, peer->last.frame);
            FAIL(
                t,
                "%s: the device heard our first packets, but stayed in Init through our Up packets",
                bfd_endpoint_text(peer->endpoint).s);
        }
    }
    for (const struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++)
        if (!peer->came_up)
            INCONCLUSIVE(t, "%s is not Up: %s", bfd_endpoint_text(peer->endpoint).s,
                         bfd_diagnose(peer->endpoint).s);
    t->attempt->final = OVER(t);
}

static const struct peer *first_not_up(const struct fixture *fixture)
{
    for (const struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++)
        if (!bfd_peer_is_up(peer))
            return peer;
    return NULL;
}

static void sessions_come_up(struct tester *t)
{
    struct fixture *fixture = t->fixture;
    judge_absent(t);
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    while (first_not_up(fixture) && IN_TIME(t, deadline_ns))
        WAIT(t, 20 * MILLISECOND);
    const struct peer *down = first_not_up(fixture);
    if (down)
        INCONCLUSIVE(t, "%s did not come Up again: %s", bfd_endpoint_text(down->endpoint).s,
                     bfd_diagnose(down->endpoint).s);

    int64_t watch_ns = 2 * SECOND;
    for (struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        const struct bfd_timers *ours = &peer->endpoint->config->entry->timers;
        int64_t interval_ns =
            max_i64(from_us(ours->desired_tx_us), from_us(peer->usual.required_rx_us));
        watch_ns = max_i64(watch_ns, 2 * interval_ns * ours->detect_mult);
        peer->falls = 0;
    }
    WAIT(t, watch_ns);
    for (const struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        if (peer->falls) {
            CITE(t, peer->last.frame);
            INCONCLUSIVE(t,
                         "%s did not stay Up for %s; the device or the path loses packets, "
                         "and one end cannot tell which",
                         bfd_endpoint_text(peer->endpoint).s, duration_text(watch_ns).s);
        }
    }
    PASS(t, "%zu session%s came Up and stayed Up for %s", fixture->peer_count,
         plural(fixture->peer_count), duration_text(watch_ns).s);
}

const struct test bfd_session_up_tests[] = {
    {&rule_session_up, ANY_SESSION, .run = sessions_come_up},
    {0},
};
