/* Takes one captured BFD packet through the rules and into its flow. */
#include <stdlib.h>

#include "analysis/analysis.h"
#include "base/duration.h"
#include "base/random.h"
#include "judge/bfd_observer.h"

static uint64_t content_of(const struct bfd_frame *frame)
{
    const struct bfd_control *bfd = &frame->bfd;
    uint64_t hash = (uint64_t)bfd->your_disc << 32 | (uint64_t)frame->ip.id << 16 |
                    (uint64_t)(bfd->state << 7 | bfd->poll << 6 | bfd->final << 5 | bfd->diag)
                        << 8 |
                    bfd->detect_mult;
    hash = mix_bits(hash) + ((uint64_t)bfd->desired_tx_us << 32 | bfd->required_rx_us);
    return mix_bits(mix_bits(hash) + bfd->auth.sequence);
}

/* Periodic packets are alike, so a copy is told by coming too soon. One from the same place follows
 * at once. One from another place may lag, and two clocks may differ. */
static bool is_copy(const struct bfd_flow *flow, const struct bfd_frame *frame,
                    const struct moment *now, uint64_t place)
{
    uint64_t content = content_of(frame);
    size_t age = 0;
    while (age < RECENT_PACKETS && flow->recent[age] != content)
        age++;
    if (age == RECENT_PACKETS)
        return false;
    int64_t interval_ns = max_i64(from_us(frame->bfd.desired_tx_us), flow->run.interval_ns);
    if (place != flow->place)
        return !now->timed || now->time_ns - flow->seen.time_ns < interval_ns * 7 / 10;
    /* A meticulous number that is not the last one shows a copy that was overtaken. */
    bool meticulous = bfd_auth_is_meticulous(frame->bfd.auth.type);
    if (meticulous && frame->bfd.auth.sequence != flow->last.auth.sequence)
        return true;
    /* A missed copy costs one gap, or with a meticulous type a false finding. */
    int64_t window_ns = min_i64(interval_ns / 8, meticulous ? NEVER : 2 * MILLISECOND);
    return age == 0 && llabs(now->time_ns - flow->copy_ns) < window_ns;
}

static void start_flow(struct analysis *analysis, struct bfd_flow *flow,
                       const struct bfd_frame *frame)
{
    flow->stream = (struct bfd_stream){.path = &flow->path,
                                       .codepoints = &analysis->codepoints,
                                       .recorded = true,
                                       .inferred = true};
    if (frame->encap == ENCAP_MPLS && flow->path.dialect == DIALECT_NONE)
        flow->form = bfd_frame_mpls_form(frame);
    bfd_knowledge_apply(&analysis->knowledge, flow, frame);
}

/* A new discriminator that takes over an Up session without a break is the old one changed. */
static void judge_takeover(struct analysis *analysis, const struct bfd_flow *flow,
                           const struct bfd_flow *old, const struct bfd_frame *frame)
{
    const struct bfd_flow *peer = bfd_flow_up_partner(old);
    if (flow->packets || !peer || frame->bfd.state != BFD_UP || old->route != flow->route ||
        frame->encap == ENCAP_UDP || flow->path.dialect != DIALECT_DRAFT ||
        !moments_in_order(&old->seen, &analysis->now) ||
        analysis->now.time_ns - old->seen.time_ns >
            bfd_agreed_interval(&old->last, &peer->last) * 5 / 4)
        return;
    findings_report(&analysis->verdicts.findings, &rule_disc_stable,
                    old->src_port == flow->src_port && old->packets > 1,
                    "My Discriminator changed from %u to %u while Up", old->disc, flow->disc);
}

/* As in our evidence. Such a password cannot be verified. */
static bool is_masked(const struct bfd_auth_section *auth)
{
    size_t stars = 0;
    while (stars < auth->data_size && auth->data[stars] == '*')
        stars++;
    return auth->present && !auth->sequenced && stars && stars == auth->data_size;
}

static void observe(struct analysis *analysis, struct bfd_flow *flow, const struct bfd_frame *frame,
                    const uint8_t *packet)
{
    struct bfd_stream *stream = &flow->stream;
    const struct bfd_keys *profile_keys = stream->keys;
    const struct findings *findings = &analysis->verdicts.findings;
    uint64_t verified_before = findings_of(findings, &rule_auth_secret)->held;
    packet = is_masked(&frame->bfd.auth) ? NULL : packet;
    if (!packet || !stream->keys || stream->keys->type == BFD_AUTH_NONE)
        stream->keys = packet ? bfd_knowledge_key(&analysis->knowledge, frame, packet) : NULL;
    if (!stream->keys && frame->bfd.auth.present)
        frame_list_add(&analysis->caveats[CAVEAT_NO_KEY], analysis->now.frame);
    /* The next key of a chain may be one that we were not given. */
    if (frame->bfd.auth.key_id != flow->last.auth.key_id ||
        frame->bfd.auth.type != flow->last.auth.type)
        stream->key_confirmed = false;
    stream->answers_seen = flow->partner && !flow->lossy && !flow->partner->lossy;
    bfd_observe(&analysis->observer, stream, frame, packet);
    stream->keys = profile_keys;
    flow->verified += findings_of(findings, &rule_auth_secret)->held - verified_before;
}

static void remember(struct bfd_flow *flow, const struct bfd_frame *frame, const struct moment *now,
                     uint64_t place)
{
    memmove(flow->recent + 1, flow->recent, sizeof flow->recent - sizeof flow->recent[0]);
    flow->recent[0] = content_of(frame);
    flow->packets++;
    flow->seen = *now;
    flow->copy_ns = now->time_ns;
    flow->place = place;
    flow->ach_type = frame->ach.type;
    flow->last = frame->bfd;
    if (frame->bfd.state == BFD_UP)
        flow->last_up = frame->bfd;
}

/* Whether the flow may have gone Down and come Up again since its last frame. */
static bool lost_sight(const struct bfd_flow *flow, const struct moment *now)
{
    int64_t interval_ns = max_i64(from_us(flow->last.desired_tx_us), flow->run.interval_ns);
    return now->timed && (now->last_gap > flow->seen.frame || now->time_ns < flow->seen.time_ns ||
                          now->time_ns - flow->seen.time_ns > 3 * interval_ns);
}

/* `packet` is NULL if the capture cut off the authentication section. */
void analysis_take_bfd(struct analysis *analysis, const struct bfd_frame *frame,
                       const uint8_t *packet, uint64_t place)
{
    struct verdicts *verdicts = &analysis->verdicts;
    const struct moment *now = &analysis->now;
    const struct bfd_control *bfd = &frame->bfd;
    struct bfd_path path;
    bfd_infer_path(frame, &analysis->codepoints, &path);
    verdicts->sender = path.remote.ip;
    bool readable = frame->bfd_size >= BFD_HEADER_SIZE && bfd->version == BFD_VERSION;
    if (readable &&
        tree_histories_take(&analysis->trees, verdicts, &analysis->codepoints, frame, now))
        return;
    struct bfd_flow *flow =
        readable ? bfd_directory_find(&analysis->directory, frame, &path) : NULL;
    if (!flow) {
        if (readable)
            frame_list_add(&analysis->caveats[CAVEAT_TOO_MANY], now->frame);
        bfd_judge_alone(&verdicts->findings, frame, &analysis->codepoints);
        return;
    }
    if (!flow->packets)
        start_flow(analysis, flow, frame);
    else if (flow->stream.inferred)
        flow->path = path;
    if (is_copy(flow, frame, now, place)) {
        frame_list_add(&analysis->caveats[CAVEAT_DUPLICATES], now->frame);
        flow->copy_ns = now->time_ns;
        bfd_judge_encapsulation(&verdicts->findings, &flow->stream, frame);
        bfd_judge_packet(&verdicts->findings, frame);
        return;
    }
    const struct bfd_flow *replaced =
        bfd_directory_pair(&analysis->directory, flow, bfd->your_disc);
    if (replaced)
        judge_takeover(analysis, flow, replaced, frame);
    if (lost_sight(flow, now))
        bfd_observer_forget(&analysis->observer, &flow->stream);
    observe(analysis, flow, frame, packet);
    /* The peer should have discarded it, so it is no model for the next packet, and no Poll. */
    if (verdicts->spoiled) {
        bfd_observer_forget(&analysis->observer, &flow->stream);
        flow->unanswered_polls.count = 0;
        if (flow->packets)
            return;
    }
    bfd_timing_take(verdicts, flow, bfd, now);
    bfd_dialogue_take(verdicts, flow, bfd, now);
    bfd_events_take(flow, bfd, now);
    remember(flow, frame, now, place);
}
