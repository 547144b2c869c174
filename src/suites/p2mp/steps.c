#include "suites/p2mp/steps.h"

#include "profile/route.h"

struct tester tree_tester(struct attempt *attempt, struct fixture *fixture, struct tree_peer *peer)
{
    bfd_log_restart(&fixture->log, peer);
    return (struct tester){.attempt = attempt,
                           .fixture = fixture,
                           .peer = peer,
                           .tree = peer->tree,
                           .config = &peer->tree->config,
                           .head = &peer->tree->head,
                           .settings = &fixture->run->profile->test};
}

void tree_restore(struct tree_peer *peer)
{
    struct p2mp_tree *tree = peer->tree;
    if (tree_peer_is_head(peer)) {
        for (size_t i = 0; i < tree->config.tail_count; i++)
            tree->cuts[i] = 0;
        return;
    }
    tree->tree_cut = false;
    tree->reports[0]->cuts = 0;
    tree->head.mode = tree->config.mode;
    tree->head.poll_interval_ns = tree->config.poll_interval_ns;
    tree->head.next_poll_ns = min_i64(tree->head.next_poll_ns,
                                      tree->service->loop->now_ns + tree->config.poll_interval_ns);
    p2mp_head_set_timers(&tree->head, &tree->config.timers, tree->service->loop->now_ns);
    p2mp_heads_update(tree);
}

void tree_tester_end(struct tester *t)
{
    tree_restore(t->peer);
    bfd_log_restart(&t->fixture->log, NULL);
}

static unsigned kind_of(const struct bfd_sighting *sighting)
{
    const struct bfd_control *bfd = &sighting->bfd;
    if (sighting->on_tree)
        return bfd->poll ? SEEN_TREE_POLL : SEEN_REGULAR;
    if (bfd->final)
        return SEEN_FINAL;
    if (bfd->state == BFD_UP)
        return bfd->poll ? SEEN_UP_POLL : SEEN_UP_PLAIN;
    return bfd->poll ? SEEN_NOT_UP_POLL : SEEN_NOT_UP_PLAIN;
}

bool tree_sees(struct tester *t, unsigned kinds, int64_t within_ns)
{
    struct bfd_log *log = &t->fixture->log;
    int64_t deadline_ns = NOW(t) + within_ns;
    do {
        while (!OVER(t) && log->read < log->count) {
            const struct bfd_sighting *sighting = &log->items[log->read++];
            if (kind_of(sighting) & kinds) {
                t->seen = *sighting;
                return true;
            }
        }
    } while (STEP(t, deadline_ns));
    return false;
}

void tree_drain_finals(struct tester *t, int64_t quiet_ns)
{
    enum { MOST_LATE_FINALS = 8 };
    struct bfd_sighting seen = t->seen;
    SKIP_TO_NOW(t);
    for (int i = 0; i < MOST_LATE_FINALS && tree_sees(t, SEEN_FINAL, quiet_ns); i++)
        continue;
    t->seen = seen;
}

void tree_provoke(struct tester *t, const struct bfd_frame *frame)
{
    if (OVER(t))
        return;
    SKIP_TO_NOW(t);
    p2mp_tree_inject(t->tree, frame);
    /* On a virtual link the answer can come before the call that sends has returned. */
    t->stimulus_ns = loop_clock(t->attempt->loop);
    port_flush(t->tree->interface->port);
    t->stimulus_frame = t->peer->sent_frame;
    if (t->flaw)
        SPOILED(t, t->stimulus_frame, t->flaw);
}

struct gaps tree_gaps(struct tester *t, unsigned kinds, int64_t interval_ns, size_t count)
{
    struct gaps gaps = gaps_begin(t->attempt, interval_ns);
    int64_t wait_ns = 4 * interval_ns + t->settings->reaction_ns;
    SKIP_TO_NOW(t);
    bool steady = tree_sees(t, kinds, wait_ns);
    while (steady && gaps.count < count) {
        struct bfd_sighting previous = t->seen;
        steady = tree_sees(t, kinds, wait_ns) && t->seen.bfd.state == previous.bfd.state &&
                 t->seen.bfd.desired_tx_us == previous.bfd.desired_tx_us;
        gaps_add(&gaps, previous.time_ns, &t->seen);
    }
    if (!steady)
        INCONCLUSIVE(t, "the device did not keep sending in one state, at one interval");
    return gaps;
}

void tree_require_unicast_path(struct tester *t)
{
    const struct route *route = &t->config->route;
    bool adjacent = t->tree->next_hop->resolved && ip_equal(&route->next_hop, &route->dst) &&
                    address_list_covers(&t->tree->interface->config->addresses, &route->src);
    if (!adjacent && !t->peer->answers_unicast)
        INCONCLUSIVE(t,
                     "the device answered no unicast packet, and the route between %s and %s may "
                     "be the cause",
                     ip_text(&route->src).s, ip_text(&route->dst).s);
}

int64_t tail_detection(const struct tester *t)
{
    return from_us(t->head->timers.desired_tx_us) * t->head->timers.detect_mult;
}

int64_t tail_answer_time(const struct tester *t)
{
    return from_us(t->head->timers.required_rx_us) + t->settings->reaction_ns +
           t->peer->round_trip_ns;
}

int64_t tail_unmeasured_delay(const struct tester *t)
{
    return t->peer->answers_unicast || t->settings->tolerance_ns ? 0 : t->settings->reaction_ns;
}

struct bfd_frame tail_multipoint_poll(const struct tester *t)
{
    struct bfd_control packet = p2mp_head_packet(t->head);
    struct bfd_frame frame;
    packet.poll = true;
    p2mp_heads_frame(t->tree, &packet, &frame);
    return frame;
}

struct bfd_frame tail_unicast_poll(const struct tester *t)
{
    const struct route *route = &t->config->route;
    struct bfd_frame frame;
    p2mp_tree_unicast(t->tree, &route->src, &route->dst, &t->tree->next_hop->mac, &frame);
    frame.bfd = p2mp_head_packet(t->head);
    frame.bfd.multipoint = false;
    frame.bfd.poll = true;
    frame.bfd.your_disc = t->peer->disc;
    return frame;
}

void tail_await_turn(struct tester *t)
{
    WAIT(t, t->peer->last_final_ns + t->peer->final_spacing_ns - NOW(t));
}

bool tail_answers(struct tester *t, struct bfd_frame poll)
{
    for (int i = 0; i < 2; i++) {
        tail_await_turn(t);
        tree_provoke(t, &poll);
        if (tree_sees(t, SEEN_FINAL, tail_answer_time(t))) {
            t->attempt->run->path_lossy |= i > 0;
            return true;
        }
    }
    return false;
}

/* Only on leaving Up does a tail forget a unicast Required Min RX (RFC 8563 section 6.3.1), so it
 * has to be Up when our head restarts, and must get no late Final after that. */
static void restart_head(struct tester *t, uint32_t required_rx_us)
{
    tree_restore(t->peer);
    t->head->mode = P2MP_NOTIFY;
    tail_cut_unicast(t, PATH_FORWARD);
    WAIT(t, 2 * from_us(t->head->timers.desired_tx_us));
    t->head->timers = t->config->timers;
    t->head->timers.required_rx_us = required_rx_us;
    p2mp_head_start(t->head, NOW(t));
    p2mp_heads_update(t->tree);
}

void tail_bring_up(struct tester *t)
{
    tail_bring_up_with_min_rx(t, t->config->timers.required_rx_us);
}

void tail_bring_up_with_min_rx(struct tester *t, uint32_t required_rx_us)
{
    if (OVER(t))
        return;
    restart_head(t, required_rx_us);
    int64_t interval_ns = from_us(t->config->timers.desired_tx_us);
    /* Half of what would make the tail time out, or make us miss its answer. */
    t->attempt->harmless_lateness_ns =
        min_i64(tail_detection(t) - interval_ns * 9 / 10, t->settings->reaction_ns) / 2;
    WAIT(t, tail_detection(t) + 2 * interval_ns);

    bool up = !t->peer->answers_polls || !required_rx_us;
    if (up)
        WAIT(t, t->settings->reaction_ns);
    for (int64_t deadline_ns = NOW(t) + t->settings->startup_ns; !up && IN_TIME(t, deadline_ns);) {
        up = tail_answers(t, tail_multipoint_poll(t)) && t->seen.bfd.state == BFD_UP;
        WAIT(t, up ? 0 : interval_ns);
    }
    if (!up && t->attempt->test && t->attempt->test->rule == &rule_p2mp_tail_up &&
        t->seen.bfd.final && t->seen.time_ns > t->stimulus_ns)
        FAIL_CITING(t, "state in the tail's Final after %s of Up packets: expected Up, got %s",
                    duration_text(t->settings->startup_ns).s, bfd_state_name(t->seen.bfd.state));
    if (!up) {
        INCONCLUSIVE(t, "the tail did not come Up");
        t->attempt->final = t->attempt->verdict != VERDICT_FAIL;
    }
    p2mp_heads_forget(t->tree);
    tail_cut_unicast(t, 0);
    SKIP_TO_NOW(t);
}

void tail_cut_tree(struct tester *t)
{
    struct bfd_frame last = tail_multipoint_poll(t);
    last.bfd.poll = false;
    t->tree->tree_cut = true;
    tree_provoke(t, &last);
    tree_provoke(t, &last); /* if it were lost, the tail would seem to time out early */
}

void tail_cut_unicast(struct tester *t, unsigned paths)
{
    t->tree->reports[0]->cuts = paths;
}

bool tail_notifies(struct tester *t)
{
    return tree_sees(t, SEEN_NOT_UP, 3 * tail_detection(t) + tail_answer_time(t) + SECOND);
}

void tail_await_notification(struct tester *t)
{
    tail_cut_tree(t);
    if (!tail_notifies(t))
        INCONCLUSIVE(t, "the tail did not report a cut of the tree");
}

void tail_mend_tree(struct tester *t)
{
    t->tree->tree_cut = false;
    WAIT(t, 2 * from_us(t->head->timers.desired_tx_us) + t->settings->reaction_ns);
    t->stimulus_frame = t->peer->sent_frame;
    SKIP_TO_NOW(t);
}

bool tail_gets_another_try(struct tester *t, int64_t wait_ns)
{
    int64_t waited_ns = t->seen.time_ns - t->stimulus_ns - tail_detection(t);
    if (t->loss_forgiven || waited_ns < max_i64(wait_ns, SECOND * 3 / 4))
        return false;
    t->loss_forgiven = true;
    tail_mend_tree(t);
    return true;
}

void tail_expect_random(struct tester *t, const struct gaps *waits, int64_t start_error_ns,
                        const char *what)
{
    int64_t most_ns = from_us(t->head->timers.required_rx_us) * 9 / 10;
    int64_t tolerance_ns =
        (t->settings->tolerance_ns ? t->settings->tolerance_ns : most_ns / 10 + start_error_ns) +
        t->peer->round_trip_ns + tail_unmeasured_delay(t);
    int64_t shortest_ns = NEVER;
    int64_t longest_ns = -NEVER;
    if (OVER(t))
        return;
    for (size_t i = 0; i < waits->count; i++) {
        shortest_ns = min_i64(shortest_ns, waits->items[i].length_ns);
        longest_ns = max_i64(longest_ns, waits->items[i].length_ns);
    }
    attempt_measures(t->attempt, tolerance_ns);
    struct text seen = text_format("%s to %s", duration_text(max_i64(shortest_ns, 0)).s,
                                   duration_text(max_i64(longest_ns, 0)).s);
    if (longest_ns <= most_ns + tolerance_ns && longest_ns - shortest_ns >= most_ns / 20)
        PASS(t, "%zu waits of %s, for a limit of %s", waits->count, seen.s,
             duration_text(most_ns).s);
    for (size_t i = 0; i < waits->count; i++)
        CITE(t, waits->items[i].frame);
    FAIL(t, "wait before %s: expected random times up to %s (tolerance %s), got %s in %zu tries",
         what, duration_text(most_ns).s, duration_text(tolerance_ns).s, seen.s, waits->count);
}
