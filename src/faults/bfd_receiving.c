/* Faults in what a PE makes of the packets that it receives. */
#include "base/duration.h"
#include "faults/fault.h"

#define ON_RECEIVE(name)                                                                           \
    static void name(UNUSED struct bfd_endpoint *endpoint, UNUSED struct bfd_frame *frame,         \
                     UNUSED uint64_t *objections)
#define MISREADS(in, received, taken_as)                                                           \
    .misreads = {true, BFD_##in, BFD_##received, BFD_##taken_as}
/* Any objection discards a frame; a fault that invents a reason uses this one. */
#define REFUSED OBJECTION(DAMAGED)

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
    endpoint->memo |= frame->bfd.poll;
    frame->bfd.poll = false;
}

static bool sends_deferred_final(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                                 UNUSED struct bfd_key *key)
{
    frame->bfd.final = endpoint->memo;
    frame->bfd.poll &= !endpoint->memo;
    endpoint->memo = 0;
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
    uint32_t current_us = endpoint->status->remote.required_rx_us;
    int64_t now_ns = endpoint->service->loop->now_ns;
    if (frame->bfd.required_rx_us >= current_us)
        endpoint->memo = now_ns;
    else if (now_ns - endpoint->memo < from_us(current_us))
        frame->bfd.required_rx_us = current_us;
}

ON_RECEIVE(notes_min_rx)
{
    endpoint->memo = frame->bfd.required_rx_us;
}

static bool obeys_old_min_rx(struct bfd_endpoint *endpoint, UNUSED struct bfd_frame *frame,
                             UNUSED struct bfd_key *key)
{
    return endpoint->status->remote_disc || endpoint->memo <= BFD_SLOW_INTERVAL_US;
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
    const struct bfd_auth_section *auth = &frame->bfd.auth;
    if (auth->sequenced && endpoint->status->state == BFD_UP &&
        auth->sequence - (uint32_t)endpoint->memo > 4)
        *objections |= REFUSED;
    if (!*objections)
        endpoint->memo = auth->sequence;
}

ON_RECEIVE(never_resyncs)
{
    const struct bfd_auth_section *auth = &frame->bfd.auth;
    if (auth->sequenced && endpoint->heard && auth->sequence - (uint32_t)endpoint->memo > 1000)
        *objections |= REFUSED;
    if (!*objections)
        endpoint->memo = auth->sequence;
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
    int64_t now_ns = endpoint->service->loop->now_ns;
    if (endpoint->heard && now_ns - endpoint->memo > 8 * SECOND)
        *objections |= REFUSED;
    else
        endpoint->memo = now_ns;
}

static const struct fault faults[] = {
    {"never-up", "bfd.session-up", "stays in Init", .on_receive = never_up},
    {"down-ignores-down", "bfd.down-to-init", "stays Down on a Down packet",
     MISREADS(DOWN, DOWN, ADMIN_DOWN)},
    {"down-ignores-init", "bfd.down-to-up", "goes only to Init on an Init packet",
     MISREADS(DOWN, INIT, DOWN)},
    {"down-takes-up", "bfd.down-stays-on-up", "goes from Down to Up on an Up packet",
     MISREADS(DOWN, UP, INIT)},
    {"down-takes-admin-down", "bfd.down-stays-on-admin-down", "goes to Init on an AdminDown packet",
     MISREADS(DOWN, ADMIN_DOWN, DOWN)},
    {"init-ignores-init", "bfd.init-to-up-on-init", "stays in Init on an Init packet",
     MISREADS(INIT, INIT, DOWN)},
    {"init-ignores-up", "bfd.init-to-up-on-up", "stays in Init on an Up packet",
     MISREADS(INIT, UP, DOWN)},
    {"init-takes-down", "bfd.init-stays-on-down", "goes from Init to Up on a Down packet",
     MISREADS(INIT, DOWN, INIT)},
    {"init-ignores-admin-down", "bfd.init-to-down-on-admin-down",
     "stays in Init on an AdminDown packet", MISREADS(INIT, ADMIN_DOWN, DOWN)},
    {"init-lasts", "bfd.init-times-out", "does not time out in Init", .on_receive = init_lasts},
    {"init-lasts-longer", "bfd.init-times-out", "times out a quarter late in Init",
     .on_receive = init_lasts_longer},
    {"up-ignores-down", "bfd.up-to-down-on-down", "stays Up on a Down packet",
     MISREADS(UP, DOWN, UP)},
    {"up-ignores-admin-down", "bfd.up-to-down-on-admin-down", "stays Up on an AdminDown packet",
     MISREADS(UP, ADMIN_DOWN, UP)},
    {"up-falls-on-init", "bfd.up-stays-on-init", "goes Down on an Init packet",
     MISREADS(UP, INIT, DOWN)},
    {"takes-any-version", "bfd.discard-version", "does not check the version",
     .waives = OBJECTION(VERSION)},
    {"takes-short-length", "bfd.discard-short-length", "takes a Length that is too small",
     .waives = OBJECTION(SHORT_LENGTH)},
    {"takes-long-length", "bfd.discard-long-length", "takes a Length beyond the datagram",
     .waives = OBJECTION(LONG_LENGTH)},
    {"takes-zero-mult", "bfd.discard-zero-mult", "takes Detect Mult 0",
     .waives = OBJECTION(ZERO_MULT)},
    {"takes-multipoint", "bfd.discard-multipoint", "does not check the M bit",
     .waives = OBJECTION(MULTIPOINT)},
    {"takes-zero-discriminator", "bfd.discard-zero-my-discriminator", "takes My Discriminator 0",
     .waives = OBJECTION(ZERO_MY_DISC)},
    {"demultiplexes-by-address", "bfd.discard-unknown-discriminator",
     "does not check Your Discriminator", .waives = OBJECTION(UNKNOWN_DISC)},
    {"takes-init-without-discriminator", "bfd.discard-zero-your-discriminator",
     "takes Init with Your Discriminator 0", .waives = OBJECTION(ZERO_YOUR_DISC)},
    {"takes-up-without-discriminator", "bfd.discard-zero-your-discriminator",
     "takes Up with Your Discriminator 0", .on_receive = takes_up_without_discriminator},
    {"takes-unexpected-auth", "bfd.discard-unexpected-auth", "ignores the A bit when it has no key",
     .waives = OBJECTION(UNEXPECTED_AUTH)},
    {"auth-optional", "bfd.discard-missing-auth", "takes packets without authentication",
     .waives = OBJECTION(MISSING_AUTH)},
    {"takes-low-ttl", "bfd.discard-low-ttl", "does not check the TTL", .waives = OBJECTION(TTL)},
    {"bad-packets-keep-alive", "bfd.discarded-is-not-received",
     "restarts its detection timer on discarded packets", .on_receive = bad_packets_keep_alive},
    {"takes-changed-peer", "bfd.discard-changed-discriminator bfd.discard-changed-source",
     "follows a new discriminator or source over MPLS while Up",
     .waives = OBJECTION(CHANGED_DISC) | OBJECTION(CHANGED_SOURCE)},
    {"takes-any-ach-type", "bfd.discard-unknown-ach-type", "does not check the ACH type",
     .waives = OBJECTION(ACH_TYPE)},
    {"takes-any-ach-version", "bfd.discard-ach-version", "does not check the ACH version",
     .waives = OBJECTION(ACH_VERSION)},
    {"strict-about-reserved", "bfd.ignores-ach-reserved bfd.ignores-vxlan-reserved",
     "discards frames with reserved bits set", .on_receive = strict_about_reserved},
    {"needs-entropy", "bfd.entropy-label-optional", "discards frames without an entropy label",
     .on_receive = needs_entropy},
    {"ignores-poll", "bfd.final-answers-poll", "never sends a Final", .on_receive = ignores_poll},
    {"final-waits-for-timer", "bfd.final-answers-poll",
     "sends a Final only with the next periodic packet", .on_receive = defers_poll,
     .on_send = sends_deferred_final},
    {"ignores-final", "bfd.poll-ends-on-final", "polls for ever", .on_receive = ignores_final},
    {"sends-too-slowly", "bfd.tx-interval-max", "sends at 1.5 times the interval",
     .on_receive = sends_too_slowly},
    {"ignores-min-rx", "bfd.min-rx-raised bfd.min-rx-zero",
     "sends at its own rate whatever the peer requires", .on_receive = ignores_min_rx},
    {"slow-to-speed-up", "bfd.min-rx-lowered",
     "waits out the old interval before using a shorter one", .on_receive = slow_to_speed_up},
    {"obeys-old-min-rx", "bfd.min-rx-forgotten", "stays held back by a peer that has gone",
     .on_receive = notes_min_rx, .on_send = obeys_old_min_rx},
    {"detects-late", "bfd.detection-time", "waits one interval too long",
     .on_receive = detects_late},
    {"detects-very-late", "bfd.detection-time", "waits twice the detection time",
     .on_receive = doubles_detection},
    {"detects-early", "bfd.detection-time", "gives up one interval too soon",
     .on_receive = detects_early},
    {"uses-own-mult", "bfd.detection-follows-mult", "times out by its own Detect Mult",
     .on_receive = uses_own_mult},
    {"ignores-desired-tx", "bfd.detection-follows-tx", "times out by its own Required Min RX alone",
     .on_receive = ignores_desired_tx},
    {"trusts-desired-tx", "bfd.detection-follows-rx",
     "times out sooner when the peer offers to send faster", .on_receive = trusts_desired_tx},
    {"takes-any-key", "bfd.auth-discard-wrong-key", "does not check the digest or password",
     .waives = OBJECTION(AUTH_SECRET)},
    {"takes-any-key-id", "bfd.auth-discard-key-id", "does not check the key id",
     .waives = OBJECTION(AUTH_KEY_ID)},
    {"takes-any-auth-type", "bfd.auth-discard-type", "does not check the authentication type",
     .waives = OBJECTION(AUTH_TYPE)},
    {"takes-any-auth-length", "bfd.auth-discard-length", "does not check Auth Len",
     .waives = OBJECTION(AUTH_LENGTH)},
    {"takes-any-sequence",
     "bfd.auth-discard-replay bfd.auth-discard-repeat bfd.auth-discard-beyond-window",
     "does not check the sequence number", .waives = OBJECTION(AUTH_SEQUENCE)},
    {"narrow-window", "bfd.auth-window", "takes a sequence number at most 4 ahead",
     .on_receive = no_sequence_gaps},
    {"learns-before-auth", "bfd.auth-no-state-learnt",
     "learns the discriminator before checking the digest", .on_receive = learns_before_auth},
    {"learns-sequence-before-auth", "bfd.auth-no-sequence-learnt",
     "learns the sequence number before checking the digest",
     .on_receive = learns_sequence_before_auth},
    {"never-resyncs", "bfd.auth-resync", "never forgets the sequence number",
     .on_receive = never_resyncs},
    {"sticks-to-discriminator", "bfd.follows-discriminator bfd.restart-recovers",
     "takes only the first discriminator that it heard", .on_receive = sticks_to_discriminator},
    {"ignores-restart", "bfd.restart-noticed", "ignores Your Discriminator 0 while Up",
     .on_receive = ignores_restart},
    {"gives-up", "bfd.long-outage", "stops listening after 8 s of silence", .on_receive = gives_up},
    {"takes-any-service", "bfd.unknown-vni bfd.unknown-label",
     "does not check the VNI or application label", .waives = OBJECTION(SERVICE)},
    {"takes-swapped-service", "bfd.swapped-vni bfd.swapped-label",
     "terminates BFD that it should forward", .on_receive = takes_swapped_service},
};

const struct fault_list bfd_receiving_faults = {"bfd", faults, COUNT_OF(faults)};
