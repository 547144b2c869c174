#include "suites/bfd/bench.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "node/bfd/diagnosis.h"

#define CHECK_INTERVAL (20 * MILLISECOND)

enum { LONGEST_LOG = 100000, MOST_FAILED_STARTS = 2 };

static struct peer *peer_of(const struct bench *bench, const struct bfd_endpoint *endpoint)
{
    return table_find(&bench->peer_of_endpoint, (uintptr_t)endpoint);
}

/* Whether a periodic packet is missing before this one. */
static bool follows_a_loss(const struct peer *peer, const struct bfd_control *bfd, int64_t time_ns)
{
    const struct sighting *last = &peer->last;
    int64_t interval_ns =
        max_i64(from_us(bfd->desired_tx_us), from_us(peer->last_sent.required_rx_us));
    return bfd->state == BFD_UP && last->bfd.state == BFD_UP &&
           bfd->desired_tx_us == last->bfd.desired_tx_us && peer->last_sent.state == BFD_UP &&
           peer->last_sent.required_rx_us &&
           last->time_ns > peer->steady_since_ns + peer->reaction_ns &&
           time_ns - last->time_ns > interval_ns * 3 / 2;
}

static void on_received(void *context, struct bfd_endpoint *endpoint, const struct bfd_frame *frame,
                        const struct timed_frame *raw, uint64_t objections)
{
    struct bench *bench = context;
    struct peer *peer = peer_of(bench, endpoint);
    uint64_t number = bench->campaign->recorder.frames;
    peer->frames++;
    bench->campaign->findings.frame = number;
    bfd_observe(&bench->observer, &peer->stream, frame, raw->data + frame->bfd_offset);
    uint32_t named = frame->bfd.your_disc;
    if (peer->came_up && frame->bfd.state >= BFD_INIT && objections == OBJECTION(UNKNOWN_DISC) &&
        !table_find(&bench->discs_sent, named))
        findings_report(&bench->campaign->findings, RULE_YOUR_DISC, true,
                        "Your Discriminator in state %s: expected %u, got %u, which we never sent",
                        bfd_state_name(frame->bfd.state), endpoint->status->local_disc, named);
    /* Tests change our discriminator, and must still see what the device says to any of them. */
    if (objections & ~(OBJECTION(UNKNOWN_DISC) | OBJECTION(ZERO_YOUR_DISC)))
        return;
    const struct bfd_control *bfd = &frame->bfd;
    bench->campaign->path_lossy |= follows_a_loss(peer, bfd, raw->time_ns);
    peer->falls += peer->last.bfd.state == BFD_UP && bfd->state != BFD_UP;
    peer->last = (struct sighting){number, raw->time_ns, *bfd, bfd->state == BFD_ADMIN_DOWN};
    if (peer->last.administrative)
        peer->last.bfd.state = BFD_DOWN;
    if (bfd->state == BFD_UP)
        peer->last_up = peer->last;
    else
        peer->slow_ns = max_i64(peer->slow_ns, from_us(bfd->desired_tx_us));
    if (peer == bench->logged && bench->log_count < LONGEST_LOG) {
        bench->log = grow_array(bench->log, bench->log_count, sizeof *bench->log);
        bench->log[bench->log_count++] = peer->last;
    }
}

static void on_sent(void *context, struct bfd_endpoint *endpoint, const struct bfd_control *packet)
{
    struct bench *bench = context;
    struct peer *peer = peer_of(bench, endpoint);
    peer->last_sent_frame = bench->campaign->recorder.frames;
    peer->last_sent_ns = loop_clock(endpoint->service->loop);
    if (!table_find(&bench->discs_sent, packet->my_disc))
        table_insert(&bench->discs_sent, packet->my_disc, peer);
    if (packet->state != peer->last_sent.state || packet->demand != peer->last_sent.demand ||
        packet->required_rx_us != peer->last_sent.required_rx_us)
        peer->steady_since_ns = peer->last_sent_ns;
    peer->last_sent = *packet;
    if (packet->poll)
        peer->last_poll_ns = peer->last_sent_ns;
}

static void on_state_changed(void *context, struct bfd_endpoint *endpoint, enum bfd_state before)
{
    struct bench *bench = context;
    struct peer *peer = peer_of(bench, endpoint);
    peer->falls += before == BFD_UP;
    if (endpoint->status->state == BFD_DOWN && endpoint->status->diag == BFD_DIAG_DETECTION_EXPIRED)
        bfd_observer_forget(&bench->observer, &peer->stream);
}

void bench_open(struct bench *bench, struct campaign *campaign)
{
    struct lab *lab = campaign->lab;
    *bench = (struct bench){
        .campaign = campaign,
        .observer.findings = &campaign->findings,
        .peers = allocate(lab->endpoint_count, sizeof *bench->peers),
        .peer_count = lab->endpoint_count,
    };
    for (size_t i = 0; i < bench->peer_count; i++) {
        struct bfd_endpoint *endpoint = lab->endpoints[i];
        const struct bfd_config *config = endpoint->config;
        bench->peers[i] = (struct peer){
            .endpoint = endpoint,
            .stream = {.path = &config->path,
                       .link_address = config->link_ip,
                       .keys = &config->entry->keys,
                       .codepoints = &campaign->profile->codepoints},
            .slow_ns = SECOND,
            .reaction_ns = campaign->profile->test.reaction_ns,
        };
        table_insert(&bench->peer_of_endpoint, (uintptr_t)endpoint, &bench->peers[i]);
    }
    lab_watch_bfd(lab, (struct bfd_watcher){on_received, on_sent, on_state_changed, bench});
}

void bench_log(struct bench *bench, const struct peer *peer)
{
    free(bench->log);
    bench->log = NULL;
    bench->log_count = 0;
    bench->logged = peer;
}

void bench_close(struct bench *bench)
{
    lab_watch_bfd(bench->campaign->lab, (struct bfd_watcher){0});
    bench_log(bench, NULL);
    bfd_observer_clear(&bench->observer);
    table_clear(&bench->peer_of_endpoint);
    table_clear(&bench->discs_sent);
    free(bench->peers);
}

bool peer_is_up(const struct peer *peer)
{
    return peer->endpoint->status->state == BFD_UP && peer->last.bfd.state == BFD_UP;
}

bool peer_is_usable(const struct peer *peer)
{
    return peer->came_up && peer->failed_starts < MOST_FAILED_STARTS;
}

static void wait_for_all(struct bench *bench, bool (*done)(struct peer *peer), int64_t limit_ns)
{
    struct loop *loop = bench->campaign->lab->loop;
    bool all = false;
    /* Counted in checks, so that a stall of ours takes no time from the device. */
    for (int64_t waited_ns = 0; !all && waited_ns < limit_ns && !loop_interrupts(loop) &&
                                !bench->campaign->lab->links.deleted;
         waited_ns += CHECK_INTERVAL) {
        loop_run_until(loop, loop->now_ns + CHECK_INTERVAL);
        all = true;
        for (size_t i = 0; i < bench->peer_count; i++)
            all &= done(&bench->peers[i]);
    }
}

static bool note_if_up(struct peer *peer)
{
    peer->came_up |= peer_is_up(peer);
    return peer->came_up;
}

static bool has_followed_us_down(struct peer *peer)
{
    return peer->endpoint->status->state != BFD_ADMIN_DOWN || peer->last.bfd.state != BFD_UP;
}

static bool is_back(struct peer *peer)
{
    return !peer->came_up || peer_is_up(peer);
}

static void note_absences(struct bench *bench)
{
    for (const struct peer *peer = bench->peers; peer < bench->peers + bench->peer_count; peer++)
        if (!peer->came_up)
            campaign_note_absence(bench->campaign, bfd_endpoint_text(peer->endpoint),
                                  copy_string(bfd_diagnose(peer->endpoint).s));
}

/* A device moves to its fast timers only some time after coming Up. */
static void learn_usual_timers(struct bench *bench)
{
    struct loop *loop = bench->campaign->lab->loop;
    int64_t settling_ns = 0;
    for (size_t i = 0; i < bench->peer_count; i++)
        if (bench->peers[i].came_up)
            settling_ns = max_i64(settling_ns, 2 * bench->peers[i].slow_ns);
    loop_run_until(loop,
                   loop->now_ns + min_i64(settling_ns, bench->campaign->profile->test.startup_ns));
    for (struct peer *peer = bench->peers; peer < bench->peers + bench->peer_count; peer++) {
        const struct bfd_control *bfd = &peer->last_up.bfd;
        peer->usual =
            (struct bfd_timers){bfd->desired_tx_us, bfd->required_rx_us, bfd->detect_mult};
    }
}

static void cycle_sessions(struct bench *bench)
{
    struct loop *loop = bench->campaign->lab->loop;
    int64_t patience_ns = bench->campaign->profile->test.startup_ns;
    int64_t start_ns = loop->now_ns;
    const struct bfd_entry *cycled = NULL;
    for (struct peer *peer = bench->peers; peer < bench->peers + bench->peer_count; peer++) {
        if (!peer_is_up(peer) || peer->endpoint->config->entry == cycled)
            continue;
        cycled = peer->endpoint->config->entry;
        bfd_session_disable(peer->endpoint->session, BFD_DIAG_ADMIN_DOWN);
        bfd_endpoint_update(peer->endpoint);
    }
    wait_for_all(bench, has_followed_us_down, patience_ns);
    for (struct peer *peer = bench->peers; peer < bench->peers + bench->peer_count; peer++) {
        if (peer->endpoint->status->state != BFD_ADMIN_DOWN)
            continue;
        /* Otherwise a slow device's answer to a bad packet would be credited to the control. */
        if (peer->last.bfd.state != BFD_UP && peer->last.bfd.diag != BFD_DIAG_DETECTION_EXPIRED)
            peer->reaction_ns = max_i64(peer->reaction_ns, 2 * (peer->last_up.time_ns - start_ns));
        bfd_session_enable(peer->endpoint->session);
        bfd_endpoint_update(peer->endpoint);
    }
    wait_for_all(bench, is_back, patience_ns);
}

void bench_survey(struct bench *bench)
{
    campaign_progress(bench->campaign, "waiting for the sessions to come Up");
    wait_for_all(bench, note_if_up, bench->campaign->profile->test.startup_ns);
    note_absences(bench);
    campaign_progress(bench->campaign, "watching the device");
    learn_usual_timers(bench);
    cycle_sessions(bench);
}
