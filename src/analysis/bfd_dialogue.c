/* The rules that need both directions of a session. A capture stands somewhere between the two
 * systems: a packet that it shows may not have arrived, and one that it lacks may have. */
#include "analysis/bfd_flow.h"
#include "base/duration.h"

enum { POLLS_FOR_PROOF = 5, STALE_FOR_PROOF = 3, GAPS_FOR_TRUST = 10 };

static void note_final(struct bfd_flow *flow, struct bfd_flow *asker, const struct moment *now)
{
    if (asker->unanswered_polls.count == 1 && now->time_ns > asker->first_poll_ns)
        flow->round_trip_ns = max_i64(flow->round_trip_ns, now->time_ns - asker->first_poll_ns);
    asker->unanswered_polls.count = 0;
    asker->stream.poll_owed = false; /* there was a Poll, if only one that the capture lost */
}

/* A peer that stays Up for its detection time is hearing the Polls. */
static void judge_polls(struct verdicts *verdicts, struct bfd_flow *flow,
                        const struct bfd_control *packet, const struct moment *now)
{
    const struct bfd_flow *peer = bfd_flow_up_partner(flow);
    struct frame_list *polls = &flow->unanswered_polls;
    if (!packet->poll || packet->state != BFD_UP) {
        if (!packet->final)
            polls->count = 0;
        return;
    }
    if (!polls->count || flow->last.state != BFD_UP || now->last_gap > polls->first[0]) {
        polls->count = 0;
        flow->first_poll_ns = now->time_ns;
    }
    frame_list_add(polls, now->frame);
    if (!peer || flow->polls_judged || polls->count < POLLS_FOR_PROOF ||
        !moments_in_order(&peer->seen, now) ||
        peer->seen.time_ns - flow->first_poll_ns <
            2 * bfd_agreed_detection(packet, &peer->last) + SECOND)
        return;
    flow->polls_judged = true;
    verdicts_blame(verdicts, bfd_flow_sender(peer), polls, &rule_final_when_up,
                   !peer->last.demand && !peer->lossy,
                   "no Final for %llu Polls in %s, while the session stayed Up",
                   (unsigned long long)polls->count,
                   duration_text(now->time_ns - flow->first_poll_ns).s);
}

/* Whether the capture can be trusted to hold the peer's last packet. */
static bool sees_all_of(const struct bfd_flow *peer, const struct moment *now)
{
    return !peer->lossy && peer->run.count + peer->longest_run.count >= GAPS_FOR_TRUST &&
           peer->seen.interface == now->interface && now->last_disorder <= peer->seen.frame;
}

static void judge_detection(struct verdicts *verdicts, const struct bfd_flow *flow,
                            const struct moment *now)
{
    const struct bfd_flow *peer = bfd_flow_up_partner(flow);
    if (!peer || bfd_flow_silence_since(peer, flow->seen.time_ns) || flow->last.demand ||
        flow->last.poll || !moments_in_order(&peer->seen, now))
        return;
    int64_t expected_ns = bfd_agreed_detection(&peer->last, &flow->last);
    /* The sender was out of sight itself, so its Down packet may be a late one of many. */
    if (now->time_ns - flow->seen.time_ns >
        2 * bfd_agreed_interval(&flow->last, &peer->last) + SECOND)
        return;
    int64_t tolerance_ns = max_i64(5 * MILLISECOND, expected_ns / 10) + flow->round_trip_ns;
    int64_t measured_ns = now->time_ns - peer->seen.time_ns;
    int64_t still_up_ns = flow->seen.time_ns - peer->seen.time_ns;
    struct frame_list frames = {2, {peer->seen.frame, now->frame}};
    bool near = flow->round_trip_ns || (flow->path.encap == ENCAP_UDP && !flow->path.multihop);
    bool overstayed = still_up_ns > expected_ns + tolerance_ns;
    /* Even a capture that has lost nothing so far may lack the peer's very last packet. */
    bool certain =
        still_up_ns > expected_ns + tolerance_ns + bfd_agreed_interval(&peer->last, &flow->last) &&
        near && !verdicts->lossy && sees_all_of(peer, now);
    if (measured_ns > expected_ns + tolerance_ns)
        verdicts_blame(
            verdicts, bfd_flow_sender(flow), &frames, &rule_detection, certain,
            "detection time: expected %s, but Down came %s after the peer's last packet; %s",
            duration_text(expected_ns).s, duration_text(measured_ns).s,
            certain      ? text_format("it still said Up after %s", duration_text(still_up_ns).s).s
            : overstayed ? "the capture may lack the peer's last packets"
                         : "it may have timed out sooner than it said so");
    else if (measured_ns < expected_ns - tolerance_ns)
        verdicts_blame(
            verdicts, bfd_flow_sender(flow), &frames, &rule_detection, false,
            "detection time: expected %s, but Down came %s after the peer's last packet; either it "
            "timed out early, or packets were lost or discarded beyond the capture point",
            duration_text(expected_ns).s, duration_text(measured_ns).s);
}

/* RFC 5880 section 6.8.1. Over MPLS, RFC 7726 section 2.3 allows Detect Mult packets more. */
void bfd_dialogue_judge_stale_names(struct verdicts *verdicts, struct bfd_flow *flow)
{
    struct frame_list *stale = &flow->stale_names;
    /* A loopback destination is left unset, and shows an LSP whose label was popped. */
    bool mpls = flow->path.encap == ENCAP_MPLS ||
                (flow->path.encap == ENCAP_UDP && !flow->path.local.ip.family);
    uint64_t allowed = mpls ? flow->last_up.detect_mult : 0;
    /* In a tunnel the discriminator may come from BGP or the configuration, and then stays. */
    bool certain = stale->count >= allowed + STALE_FOR_PROOF && flow->path.encap == ENCAP_UDP &&
                   !mpls && !flow->path.multihop;
    if (stale->count > allowed)
        verdicts_blame(verdicts, bfd_flow_sender(flow), stale,
                       mpls ? &rule_mpls_your_disc_reset : &rule_your_disc_reset, certain,
                       "Your Discriminator after a timeout: expected 0, got %u in %llu packet%s%s",
                       flow->last_up.your_disc, (unsigned long long)stale->count,
                       plural(stale->count),
                       certain             ? ""
                       : stale->count == 1 ? "; the capture shows no later one"
                                           : "; that is right if it was configured or advertised");
    stale->count = 0;
}

static void watch_your_disc(struct verdicts *verdicts, struct bfd_flow *flow,
                            const struct bfd_control *packet, const struct moment *now)
{
    struct frame_list *stale = &flow->stale_names;
    bool timed_out = packet->state == BFD_DOWN && packet->diag == BFD_DIAG_DETECTION_EXPIRED;
    /* A peer that still sends may be getting through again. */
    bool peer_silent =
        flow->partner && now->last_gap <= flow->partner->seen.frame &&
        flow->partner->seen.frame < (stale->count ? stale->first[0] : now->frame) &&
        (stale->count || now->time_ns - flow->partner->seen.time_ns >
                             bfd_agreed_detection(&flow->partner->last, &flow->last) / 2);
    if (timed_out && peer_silent && packet->your_disc &&
        (stale->count || flow->last.state == BFD_UP)) {
        frame_list_add(stale, now->frame);
        return;
    }
    /* The packet that reports the timeout may have been built just before it. */
    if (stale->count == 1)
        stale->count = 0;
    bfd_dialogue_judge_stale_names(verdicts, flow);
}

void bfd_dialogue_take(struct verdicts *verdicts, struct bfd_flow *flow,
                       const struct bfd_control *packet, const struct moment *now)
{
    verdicts->lossy |= flow->lossy;
    if (packet->final && flow->partner)
        note_final(flow, flow->partner, now);
    judge_polls(verdicts, flow, packet, now);
    if (packet->state == BFD_DOWN && packet->diag == BFD_DIAG_DETECTION_EXPIRED)
        judge_detection(verdicts, flow, now);
    watch_your_disc(verdicts, flow, packet, now);
}
