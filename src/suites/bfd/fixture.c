#include "suites/bfd/fixture.h"

#include <stdlib.h>

#include "base/memory.h"
#include "node/bfd/diagnosis.h"

#define CHECK_INTERVAL (20 * MILLISECOND)

enum { MOST_FAILED_STARTS = 2 };

static struct peer *peer_of(const struct fixture *fixture, const struct bfd_endpoint *endpoint)
{
    return table_find(&fixture->peer_of_endpoint, (uintptr_t)endpoint);
}

/* Whether a periodic packet is missing before this one. */
static bool follows_a_loss(const struct peer *peer, const struct bfd_control *bfd, int64_t time_ns)
{
    const struct bfd_sighting *last = &peer->last;
    int64_t interval_ns =
        max_i64(from_us(bfd->desired_tx_us), from_us(peer->last_sent.required_rx_us));
    return bfd->state == BFD_UP && last->bfd.state == BFD_UP &&
           bfd->desired_tx_us == last->bfd.desired_tx_us && peer->last_sent.state == BFD_UP &&
           peer->last_sent.required_rx_us &&
           last->time_ns > peer->steady_since_ns + peer->reaction_ns &&
           time_ns - last->time_ns > interval_ns * 3 / 2;
}

static void time_settling(struct peer *peer, const struct bfd_control *bfd, int64_t time_ns)
{
    const struct bfd_control *last = &peer->last.bfd;
    if (last->state != BFD_UP)
        peer->up_since_ns = time_ns;
    else if (bfd->state == BFD_UP && !peer->usual.detect_mult &&
             (bfd->desired_tx_us != last->desired_tx_us ||
              bfd->required_rx_us != last->required_rx_us))
        peer->settling_ns = time_ns - peer->up_since_ns;
}

static void on_received(void *context, struct bfd_endpoint *endpoint, const struct bfd_frame *frame,
                        const struct timed_frame *raw, uint64_t objections)
{
    struct fixture *fixture = context;
    struct peer *peer = peer_of(fixture, endpoint);
    uint64_t number = fixture->run->recorder.frames;
    peer->frames++;
    fixture->run->findings.frame = number;
    bfd_observe(&fixture->observer, &peer->stream, frame, raw->data + frame->bfd_offset);
    uint32_t named = frame->bfd.your_disc;
    if (peer->came_up && frame->bfd.state >= BFD_INIT && objections == OBJECTION(UNKNOWN_DISC) &&
        !table_find(&fixture->discs_sent, named))
        findings_report(&fixture->run->findings, &rule_your_disc, true,
                        "Your Discriminator in state %s: expected %u, got %u, which we never sent",
                        bfd_state_name(frame->bfd.state), endpoint->status->local_disc, named);
    /* Tests change our discriminator, and must still see what the device says to any of them. */
    if (objections & ~(OBJECTION(UNKNOWN_DISC) | OBJECTION(ZERO_YOUR_DISC)))
        return;
    const struct bfd_control *bfd = &frame->bfd;
    fixture->run->path_lossy |= follows_a_loss(peer, bfd, raw->time_ns);
    time_settling(peer, bfd, raw->time_ns);
    peer->falls += peer->last.bfd.state == BFD_UP && bfd->state != BFD_UP;
    peer->last = (struct bfd_sighting){.frame = number,
                                       .time_ns = raw->time_ns,
                                       .bfd = *bfd,
                                       .administrative = bfd->state == BFD_ADMIN_DOWN};
    if (peer->last.administrative)
        peer->last.bfd.state = BFD_DOWN;
    if (bfd->state == BFD_UP)
        peer->last_up = peer->last;
    else
        peer->slow_ns = max_i64(peer->slow_ns, from_us(bfd->desired_tx_us));
    bfd_log_add(&fixture->log, peer, &peer->last);
}

static void on_sent(void *context, struct bfd_endpoint *endpoint, const struct bfd_control *packet)
{
    struct fixture *fixture = context;
    struct peer *peer = peer_of(fixture, endpoint);
    peer->last_sent_frame = fixture->run->recorder.frames;
    peer->last_sent_ns = loop_clock(endpoint->service->loop);
    if (!table_find(&fixture->discs_sent, packet->my_disc))
        table_insert(&fixture->discs_sent, packet->my_disc, peer);
    if (packet->state != peer->last_sent.state || packet->demand != peer->last_sent.demand ||
        packet->required_rx_us != peer->last_sent.required_rx_us)
        peer->steady_since_ns = peer->last_sent_ns;
    peer->last_sent = *packet;
    if (packet->poll)
        peer->last_poll_ns = peer->last_sent_ns;
}

static void on_state_changed(void *context, struct bfd_endpoint *endpoint, enum bfd_state before)
{
    struct fixture *fixture = context;
    struct peer *peer = peer_of(fixture, endpoint);
    peer->falls += before == BFD_UP;
    if (endpoint->status->state == BFD_DOWN && endpoint->status->diag == BFD_DIAG_DETECTION_EXPIRED)
        bfd_observer_forget(&fixture->observer, &peer->stream);
}

void bfd_fixture_open(struct fixture *fixture, struct test_run *run)
{
    struct lab *lab = run->lab;
    *fixture = (struct fixture){
        .run = run,
        .observer.findings = &run->findings,
        .peers = allocate(lab->endpoint_count, sizeof *fixture->peers),
        .peer_count = lab->endpoint_count,
    };
    fixture->peers_end = fixture->peers + fixture->peer_count;
    for (size_t i = 0; i < fixture->peer_count; i++) {
        struct bfd_endpoint *endpoint = lab->endpoints[i];
        const struct bfd_config *config = endpoint->config;
        fixture->peers[i] = (struct peer){
            .endpoint = endpoint,
            .stream = {.path = &config->path,
                       .link_address = config->link_ip,
                       .keys = &config->entry->keys,
                       .codepoints = &run->profile->codepoints},
            .slow_ns = SECOND,
            .reaction_ns = run->profile->test.reaction_ns,
        };
        table_insert(&fixture->peer_of_endpoint, (uintptr_t)endpoint, &fixture->peers[i]);
    }
    lab_watch_bfd(lab, (struct bfd_watcher){on_received, on_sent, on_state_changed, fixture});
}

void bfd_fixture_close(struct fixture *fixture)
{
    lab_watch_bfd(fixture->run->lab, (struct bfd_watcher){0});

    bfd_observer_clear(&fixture->observer);
    table_clear(&fixture->peer_of_endpoint);
    table_clear(&fixture->discs_sent);
    free(fixture->peers);
}

bool bfd_peer_is_up(const struct peer *peer)
{
    return peer->endpoint->status->state == BFD_UP && peer->last.bfd.state == BFD_UP;
}

bool bfd_peer_is_usable(const struct peer *peer)
{
    return peer->came_up && peer->failed_starts < MOST_FAILED_STARTS;
}

static void wait_for_all(struct fixture *fixture, bool (*done)(struct peer *peer), int64_t limit_ns)
{
    struct loop *loop = fixture->run->lab->loop;
    bool all = false;
    /* Counted in checks, so that a stall of ours takes no time from the device. */
    for (int64_t waited_ns = 0; !all && waited_ns < limit_ns && !loop_interrupts(loop) &&
                                !fixture->run->lab->links.deleted;
         waited_ns += CHECK_INTERVAL) {
        loop_run_until(loop, loop->now_ns + CHECK_INTERVAL);
        all = true;
        for (size_t i = 0; i < fixture->peer_count; i++)
            all &= done(&fixture->peers[i]);
    }
}

static bool note_if_up(struct peer *peer)
{
    peer->came_up |= bfd_peer_is_up(peer);
    return peer->came_up;
}

static bool has_followed_us_down(struct peer *peer)
{
    return peer->endpoint->status->state != BFD_ADMIN_DOWN || peer->last.bfd.state != BFD_UP;
}

static bool is_back(struct peer *peer)
{
    return !peer->came_up || bfd_peer_is_up(peer);
}

static void note_absences(struct fixture *fixture)
{
    for (const struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++)
        if (!peer->came_up)
            test_run_note_absence(fixture->run, bfd_endpoint_text(peer->endpoint),
                                  copy_string(bfd_diagnose(peer->endpoint).s));
}

static bool has_sped_up(struct peer *peer)
{
    return !peer->came_up || peer->last_up.bfd.desired_tx_us < BFD_SLOW_INTERVAL_US ||
           peer->endpoint->config->entry->timers.required_rx_us >= BFD_SLOW_INTERVAL_US;
}

/* A device moves to its fast timers only some time after coming Up. */
static void learn_usual_timers(struct fixture *fixture)
{
    struct loop *loop = fixture->run->lab->loop;
    int64_t settling_ns = 0;
    for (size_t i = 0; i < fixture->peer_count; i++)
        if (fixture->peers[i].came_up)
            settling_ns = max_i64(settling_ns, 2 * fixture->peers[i].slow_ns);
    loop_run_until(loop,
                   loop->now_ns + min_i64(settling_ns, fixture->run->profile->test.startup_ns));
    wait_for_all(fixture, has_sped_up, fixture->run->profile->test.startup_ns);
    for (struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        const struct bfd_control *bfd = &peer->last_up.bfd;
        peer->usual =
            (struct bfd_timers){bfd->desired_tx_us, bfd->required_rx_us, bfd->detect_mult};
    }
}

static void cycle_sessions(struct fixture *fixture)
{
    struct loop *loop = fixture->run->lab->loop;
    int64_t patience_ns = fixture->run->profile->test.startup_ns;
    int64_t start_ns = loop->now_ns;
    const struct bfd_entry *cycled = NULL;
    for (struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        if (!bfd_peer_is_up(peer) || peer->endpoint->config->entry == cycled)
            continue;
        cycled = peer->endpoint->config->entry;
        bfd_session_disable(peer->endpoint->session, BFD_DIAG_ADMIN_DOWN);
        bfd_endpoint_update(peer->endpoint);
    }
    wait_for_all(fixture, has_followed_us_down, patience_ns);
    for (struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++) {
        if (peer->endpoint->status->state != BFD_ADMIN_DOWN)
            continue;
        /* Otherwise a slow device's answer to a bad packet would be credited to the control. */
        if (peer->last.bfd.state != BFD_UP && peer->last.bfd.diag != BFD_DIAG_DETECTION_EXPIRED)
            peer->reaction_ns = max_i64(peer->reaction_ns, 2 * (peer->last_up.time_ns - start_ns));
        bfd_session_enable(peer->endpoint->session);
        bfd_endpoint_update(peer->endpoint);
    }
    wait_for_all(fixture, is_back, patience_ns);
    for (struct peer *peer = fixture->peers; peer < fixture->peers_end; peer++)
        peer->hold_ns = max_i64(peer->up_since_ns - start_ns, 0);
}

void bfd_fixture_discover(struct fixture *fixture)
{
    test_run_progress(fixture->run, "waiting for the sessions to come Up");
    wait_for_all(fixture, note_if_up, fixture->run->profile->test.startup_ns);
    note_absences(fixture);
    test_run_progress(fixture->run, "watching the device");
    learn_usual_timers(fixture);
    cycle_sessions(fixture);
}
