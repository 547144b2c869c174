/* Faults in what a PE makes of the packets that it receives. */
#include "faults/bfd.h"

#define MISREADS(in, received, taken_as)                                                           \
    RECEIVES(misread_state),                                                                       \
        .bfd.seams.context =                                                                       \
            (&(const struct misreading){BFD_##in, BFD_##received, BFD_##taken_as})

static const struct bfd_timers *own_timers(const struct bfd_endpoint *endpoint)
{
    return &endpoint->config->entry->timers;
}

/* Lets a bad packet in, with its state changed to one that does nothing. */
static void admit_quietly(const struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                          uint64_t *objections)
{
    frame->bfd.state = (uint8_t)endpoint->status->remote_state;
    *objections = 0;
}

/* In one state of its own, the session takes one received state for another. */
struct misreading {
    enum bfd_state in, received, taken_as;
};

ON_RECEIVE(misread_state)
{
    const struct misreading *misreading = endpoint->service->options.seams.context;
    if (endpoint->has_been_up && endpoint->status->state == misreading->in &&
        frame->bfd.state == misreading->received)
        frame->bfd.state = (uint8_t)misreading->taken_as;
}

ON_RECEIVE(never_up)
{
    if (frame->bfd.state >= BFD_INIT)
        frame->bfd.state = BFD_DOWN;
}

ON_RECEIVE(init_lasts)
{
    if (frame->bfd.state == BFD_DOWN && endpoint->status->state != BFD_UP)
        frame->bfd.detect_mult = UINT8_MAX;
}

ON_RECEIVE(bad_packets_keep_alive)
{
    if (*objections == OBJECTION(VERSION)) {
        admit_quietly(endpoint, frame, objections);
        frame->bfd.desired_tx_us = endpoint->status->remote.desired_tx_us;
    }
}

ON_RECEIVE(strict_about_reserved)
{
    if (frame->ach.reserved || frame->vxlan.reserved || frame->vxlan.last_reserved)
        *objections |= REFUSED;
}

ON_RECEIVE(needs_entropy)
{
    if (endpoint->config->path.entropy_label && mpls_find_roles(&frame->labels).entropy < 0)
        *objections |= REFUSED;
}

ON_RECEIVE(takes_swapped_service)
{
    uint32_t service = frame->encap == ENCAP_MPLS
                           ? mpls_label_at(&frame->labels, mpls_find_roles(&frame->labels).last)
                           : frame->vxlan.vni;
    if (service == endpoint->config->entry->swapped_service)
        *objections &= ~OBJECTION(SERVICE);
}

ON_RECEIVE(ignores_poll)
{
    frame->bfd.poll = false;
}

ON_RECEIVE(defers_poll)
{
    int64_t *owes_final = fault_state(endpoint);
    *owes_final |= frame->bfd.poll;
    frame->bfd.poll = false;
}

ON_SEND(sends_deferred_final)
{
    int64_t *owes_final = fault_state(endpoint);
    frame->bfd.final = *owes_final;
    frame->bfd.poll &= !*owes_final;
    *owes_final = 0;
    return true;
}

ON_RECEIVE(init_lasts_longer)
{
    if (frame->bfd.state == BFD_DOWN && frame->bfd.desired_tx_us == BFD_SLOW_INTERVAL_US)
        frame->bfd.desired_tx_us += BFD_SLOW_INTERVAL_US / 4;
}

ON_RECEIVE(takes_up_without_discriminator)
{
    if (frame->bfd.state == BFD_UP)
        *objections &= ~OBJECTION(ZERO_YOUR_DISC);
}

ON_RECEIVE(ignores_final)
{
    frame->bfd.final = false;
}

ON_RECEIVE(sends_too_slowly)
{
    frame->bfd.required_rx_us += frame->bfd.required_rx_us / 2;
}

ON_RECEIVE(ignores_min_rx)
{
    frame->bfd.required_rx_us = own_timers(endpoint)->desired_tx_us;
}

ON_RECEIVE(slow_to_speed_up)
{
    int64_t *last_slow_ns = fault_state(endpoint);
    uint32_t current_us = endpoint->status->remote.required_rx_us;
    int64_t now_ns = endpoint->service->loop->now_ns;
    if (frame->bfd.required_rx_us >= current_us)
        *last_slow_ns = now_ns;
    else if (now_ns - *last_slow_ns < from_us(current_us))
        frame->bfd.required_rx_us = current_us;
}

ON_RECEIVE(notes_min_rx)
{
    *fault_state(endpoint) = frame->bfd.required_rx_us;
}

ON_SEND(obeys_old_min_rx)
{
    return endpoint->status->remote_disc || *fault_state(endpoint) <= BFD_SLOW_INTERVAL_US;
}

ON_RECEIVE(detects_late)
{
    if (frame->bfd.detect_mult < UINT8_MAX)
        frame->bfd.detect_mult++;
}

ON_RECEIVE(doubles_detection)
{
    frame->bfd.detect_mult = (uint8_t)min_i64(UINT8_MAX, 2 * (int64_t)frame->bfd.detect_mult);
}

ON_RECEIVE(detects_early)
{
    if (frame->bfd.detect_mult > 1)
        frame->bfd.detect_mult--;
}

ON_RECEIVE(uses_own_mult)
{
    frame->bfd.detect_mult = own_timers(endpoint)->detect_mult;
}

ON_RECEIVE(ignores_desired_tx)
{
    if (frame->bfd.state == BFD_UP)
        frame->bfd.desired_tx_us = own_timers(endpoint)->required_rx_us;
}

ON_RECEIVE(trusts_desired_tx)
{
    if (frame->bfd.desired_tx_us < own_timers(endpoint)->required_rx_us)
        frame->bfd.detect_mult = 1;
}

ON_RECEIVE(no_sequence_gaps)
{
    int64_t *last_sequence = fault_state(endpoint);
    const struct bfd_auth_section *auth = &frame->bfd.auth;
    if (auth->sequenced && endpoint->status->state == BFD_UP &&
        auth->sequence - (uint32_t)*last_sequence > 4)
        *objections |= REFUSED;
    if (!*objections)
        *last_sequence = auth->sequence;
}

ON_RECEIVE(never_resyncs)
{
    int64_t *last_sequence = fault_state(endpoint);
    const struct bfd_auth_section *auth = &frame->bfd.auth;
    if (auth->sequenced && endpoint->heard && auth->sequence - (uint32_t)*last_sequence > 1000)
        *objections |= REFUSED;
    if (!*objections)
        *last_sequence = auth->sequence;
}

ON_RECEIVE(learns_before_auth)
{
    if (*objections == OBJECTION(AUTH_SECRET))
        admit_quietly(endpoint, frame, objections);
}

ON_RECEIVE(learns_sequence_before_auth)
{
    if (*objections == OBJECTION(AUTH_SECRET)) {
        admit_quietly(endpoint, frame, objections);
        frame->bfd.my_disc = endpoint->last_remote_disc;
    }
}

ON_RECEIVE(sticks_to_discriminator)
{
    if (endpoint->heard && frame->bfd.my_disc != endpoint->last_remote_disc)
        *objections |= REFUSED;
}

ON_RECEIVE(ignores_restart)
{
    if (endpoint->status->state == BFD_UP && frame->bfd.your_disc == 0)
        *objections |= REFUSED;
}

ON_RECEIVE(gives_up)
{
    int64_t *last_heard_ns = fault_state(endpoint);
    int64_t now_ns = endpoint->service->loop->now_ns;
    if (endpoint->heard && now_ns - *last_heard_ns > 8 * SECOND)
        *objections |= REFUSED;
    else
        *last_heard_ns = now_ns;
}

static const struct fault faults[] = {
    FAULT("never-up", "bfd.session-up", "stays in Init", RECEIVES(never_up)),
    FAULT("down-ignores-down", "bfd.down-to-init", "stays Down on a Down packet",
          MISREADS(DOWN, DOWN, ADMIN_DOWN)),
    FAULT("down-ignores-init", "bfd.down-to-up", "goes only to Init on an Init packet",
          MISREADS(DOWN, INIT, DOWN)),
    FAULT("down-takes-up", "bfd.down-stays-on-up", "goes from Down to Up on an Up packet",
          MISREADS(DOWN, UP, INIT)),
    FAULT("down-takes-admin-down", "bfd.down-stays-on-admin-down",
          "goes to Init on an AdminDown packet", MISREADS(DOWN, ADMIN_DOWN, DOWN)),
    FAULT("init-ignores-init", "bfd.init-to-up-on-init", "stays in Init on an Init packet",
          MISREADS(INIT, INIT, DOWN)),
    FAULT("init-ignores-up", "bfd.init-to-up-on-up", "stays in Init on an Up packet",
          MISREADS(INIT, UP, DOWN)),
    FAULT("init-takes-down", "bfd.init-stays-on-down", "goes from Init to Up on a Down packet",
          MISREADS(INIT, DOWN, INIT)),
    FAULT("init-ignores-admin-down", "bfd.init-to-down-on-admin-down",
          "stays in Init on an AdminDown packet", MISREADS(INIT, ADMIN_DOWN, DOWN)),
    FAULT("init-lasts", "bfd.init-times-out", "does not time out in Init", RECEIVES(init_lasts)),
    FAULT("init-lasts-longer", "bfd.init-times-out", "times out a quarter late in Init",
          RECEIVES(init_lasts_longer)),
    FAULT("up-ignores-down", "bfd.up-to-down-on-down", "stays Up on a Down packet",
          MISREADS(UP, DOWN, UP)),
    FAULT("up-ignores-admin-down", "bfd.up-to-down-on-admin-down",
          "stays Up on an AdminDown packet", MISREADS(UP, ADMIN_DOWN, UP)),
    FAULT("up-falls-on-init", "bfd.up-stays-on-init", "goes Down on an Init packet",
          MISREADS(UP, INIT, DOWN)),
    FAULT("takes-any-version", "bfd.discard-version", "does not check the version",
          WAIVES(VERSION)),
    FAULT("takes-short-length", "bfd.discard-short-length", "takes a Length that is too small",
          WAIVES(SHORT_LENGTH)),
    FAULT("takes-long-length", "bfd.discard-long-length", "takes a Length beyond the datagram",
          WAIVES(LONG_LENGTH)),
    FAULT("takes-zero-mult", "bfd.discard-zero-mult", "takes Detect Mult 0", WAIVES(ZERO_MULT)),
    FAULT("takes-multipoint", "bfd.discard-multipoint", "does not check the M bit",
          WAIVES(MULTIPOINT)),
    FAULT("takes-zero-discriminator", "bfd.discard-zero-my-discriminator",
          "takes My Discriminator 0", WAIVES(ZERO_MY_DISC)),
    FAULT("demultiplexes-by-address", "bfd.discard-unknown-discriminator",
          "does not check Your Discriminator", WAIVES(UNKNOWN_DISC)),
    FAULT("takes-init-without-discriminator", "bfd.discard-zero-your-discriminator",
          "takes Init with Your Discriminator 0", WAIVES(ZERO_YOUR_DISC)),
    FAULT("takes-up-without-discriminator", "bfd.discard-zero-your-discriminator",
          "takes Up with Your Discriminator 0", RECEIVES(takes_up_without_discriminator)),
    FAULT("takes-unexpected-auth", "bfd.discard-unexpected-auth",
          "ignores the A bit when it has no key", WAIVES(UNEXPECTED_AUTH)),
    FAULT("auth-optional", "bfd.discard-missing-auth", "takes packets without authentication",
          WAIVES(MISSING_AUTH)),
    FAULT("takes-low-ttl", "bfd.discard-low-ttl", "does not check the TTL", WAIVES(TTL)),
    FAULT("bad-packets-keep-alive", "bfd.discarded-is-not-received",
          "restarts its detection timer on discarded packets", RECEIVES(bad_packets_keep_alive)),
    FAULT("takes-changed-peer", "bfd.discard-changed-discriminator bfd.discard-changed-source",
          "follows a new discriminator or source over MPLS while Up",
          .bfd.waived = OBJECTION(CHANGED_DISC) | OBJECTION(CHANGED_SOURCE)),
    FAULT("takes-any-ach-type", "bfd.discard-unknown-ach-type", "does not check the ACH type",
          WAIVES(ACH_TYPE)),
    FAULT("takes-any-ach-version", "bfd.discard-ach-version", "does not check the ACH version",
          WAIVES(ACH_VERSION)),
    FAULT("strict-about-reserved", "bfd.ignores-ach-reserved bfd.ignores-vxlan-reserved",
          "discards frames with reserved bits set", RECEIVES(strict_about_reserved)),
    FAULT("needs-entropy", "bfd.entropy-label-optional", "discards frames without an entropy label",
          RECEIVES(needs_entropy)),
    FAULT("ignores-poll", "bfd.final-answers-poll", "never sends a Final", RECEIVES(ignores_poll)),
    FAULT("final-waits-for-timer", "bfd.final-answers-poll",
          "sends a Final only with the next periodic packet", RECEIVES(defers_poll),
          SENDS(sends_deferred_final)),
    FAULT("ignores-final", "bfd.poll-ends-on-final", "polls for ever", RECEIVES(ignores_final)),
    FAULT("sends-too-slowly", "bfd.tx-interval-max", "sends at 1.5 times the interval",
          RECEIVES(sends_too_slowly)),
    FAULT("ignores-min-rx", "bfd.min-rx-raised bfd.min-rx-zero",
          "sends at its own rate whatever the peer requires", RECEIVES(ignores_min_rx)),
    FAULT("slow-to-speed-up", "bfd.min-rx-lowered",
          "waits out the old interval before using a shorter one", RECEIVES(slow_to_speed_up)),
    FAULT("obeys-old-min-rx", "bfd.min-rx-forgotten", "stays held back by a peer that has gone",
          RECEIVES(notes_min_rx), SENDS(obeys_old_min_rx)),
    FAULT("detects-late", "bfd.detection-time", "waits one interval too long",
          RECEIVES(detects_late)),
    FAULT("detects-very-late", "bfd.detection-time", "waits twice the detection time",
          RECEIVES(doubles_detection)),
    FAULT("detects-early", "bfd.detection-time", "gives up one interval too soon",
          RECEIVES(detects_early)),
    FAULT("uses-own-mult", "bfd.detection-follows-mult", "times out by its own Detect Mult",
          RECEIVES(uses_own_mult)),
    FAULT("ignores-desired-tx", "bfd.detection-follows-tx",
          "times out by its own Required Min RX alone", RECEIVES(ignores_desired_tx)),
    FAULT("trusts-desired-tx", "bfd.detection-follows-rx",
          "times out sooner when the peer offers to send faster", RECEIVES(trusts_desired_tx)),
    FAULT("takes-any-key", "bfd.auth-discard-wrong-key", "does not check the digest or password",
          WAIVES(AUTH_SECRET)),
    FAULT("takes-any-key-id", "bfd.auth-discard-key-id", "does not check the key id",
          WAIVES(AUTH_KEY_ID)),
    FAULT("takes-any-auth-type", "bfd.auth-discard-type", "does not check the authentication type",
          WAIVES(AUTH_TYPE)),
    FAULT("takes-any-auth-length", "bfd.auth-discard-length", "does not check Auth Len",
          WAIVES(AUTH_LENGTH)),
    FAULT("takes-any-sequence",
          "bfd.auth-discard-replay bfd.auth-discard-repeat bfd.auth-discard-beyond-window",
          "does not check the sequence number", WAIVES(AUTH_SEQUENCE)),
    FAULT("narrow-window", "bfd.auth-window", "takes a sequence number at most 4 ahead",
          RECEIVES(no_sequence_gaps)),
    FAULT("learns-before-auth", "bfd.auth-no-state-learnt",
          "learns the discriminator before checking the digest", RECEIVES(learns_before_auth)),
    FAULT("learns-sequence-before-auth", "bfd.auth-no-sequence-learnt",
          "learns the sequence number before checking the digest",
          RECEIVES(learns_sequence_before_auth)),
    FAULT("never-resyncs", "bfd.auth-resync", "never forgets the sequence number",
          RECEIVES(never_resyncs)),
    FAULT("sticks-to-discriminator", "bfd.follows-discriminator bfd.restart-recovers",
          "takes only the first discriminator that it heard", RECEIVES(sticks_to_discriminator)),
    FAULT("ignores-restart", "bfd.restart-noticed", "ignores Your Discriminator 0 while Up",
          RECEIVES(ignores_restart)),
    FAULT("gives-up", "bfd.long-outage", "stops listening after 8 s of silence",
          RECEIVES(gives_up)),
    FAULT("takes-any-service", "bfd.unknown-vni bfd.unknown-label",
          "does not check the VNI or application label", WAIVES(SERVICE)),
    FAULT("takes-swapped-service", "bfd.swapped-vni bfd.swapped-label",
          "terminates BFD that it should forward", RECEIVES(takes_swapped_service)),
};

const struct fault_list bfd_receiving_faults = {"bfd", faults, COUNT_OF(faults)};
