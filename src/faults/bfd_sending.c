/* Faults in what a PE sends, and when. */
#include "faults/bfd.h"

/* Fields that are set in every packet, or only in those of one state after the first Up. */
struct field_change {
    const char *fields;
    int state;
};

enum { ANY_STATE = -1 };

#define SETS_IN(state, fields)                                                                     \
    SENDS(set_fields), .bfd.seams.context = (&(const struct field_change){fields, state})
#define SETS(fields) SETS_IN(ANY_STATE, fields)
#define SETS_AFTER_FAILURE(fields) SETS_IN(BFD_DOWN, fields)

/* Some faults would keep a session from ever coming Up, and the tests could only say "no session".
 * They change just the Down packets after the first Up. */
static bool is_after_failure(const struct bfd_endpoint *endpoint, const struct bfd_frame *frame)
{
    return endpoint->has_been_up && frame->bfd.state == BFD_DOWN;
}

ON_SEND(set_fields)
{
    const struct field_change *change = endpoint->service->options.seams.context;
    if (change->state == ANY_STATE || (endpoint->has_been_up && frame->bfd.state == change->state))
        fault_set_fields(change->fields, &endpoint->config->path, frame);
    return true;
}

static bool in_odd_second(const struct bfd_endpoint *endpoint)
{
    return endpoint->service->loop->now_ns / SECOND % 2;
}

ON_SEND(poll_with_final)
{
    frame->bfd.poll |= frame->bfd.final;
    return true;
}

ON_SEND(drifting_discriminator)
{
    frame->bfd.my_disc += frame->encap == ENCAP_VXLAN && in_odd_second(endpoint);
    return true;
}

ON_SEND(drifting_source)
{
    frame->ip.src = ip_add(frame->ip.src, frame->encap != ENCAP_UDP && in_odd_second(endpoint));
    return true;
}

ON_SEND(drifting_port)
{
    frame->udp.src_port ^= in_odd_second(endpoint) ? 0x2000U : 0;
    return true;
}

ON_SEND(another_key)
{
    key->secret[0] ^= is_after_failure(endpoint, frame);
    return true;
}

ON_SEND(multihop_port_in_tunnel)
{
    if (frame->encap != ENCAP_UDP)
        frame->udp.dst_port = BFD_MULTIHOP_PORT;
    return true;
}

ON_SEND(swapped_macs)
{
    struct bfd_path other = endpoint->config->path;
    other.traffic =
        other.traffic == TRAFFIC_UNICAST ? TRAFFIC_INGRESS_REPLICATION : TRAFFIC_UNICAST;
    frame->inner.dst = bfd_path_dedicated_mac(&other, endpoint->service->codepoints);
    return true;
}

ON_SEND(another_inner_destination)
{
    if (frame->has_inner)
        frame->ip.dst =
            ip_literal(frame->ip.dst.family == IPV4 ? "203.0.113.99" : "2001:db8:99::1");
    return true;
}

ON_SEND(entropy_below_service)
{
    struct mpls_roles roles = mpls_find_roles(&frame->labels);
    if (roles.entropy < 0)
        return true;
    struct mpls_entry *indicator = &frame->labels.entries[roles.entropy - 1];
    struct mpls_entry service = indicator[2];
    memmove(indicator + 1, indicator, 2 * sizeof *indicator);
    *indicator = service;
    return true;
}

ON_SEND(no_split_horizon_label)
{
    if (endpoint->config->path.remote.esi_label)
        mpls_remove(&frame->labels, mpls_find_roles(&frame->labels).last);
    return true;
}

ON_SEND(no_gal)
{
    mpls_remove(&frame->labels, mpls_find_roles(&frame->labels).gal);
    return true;
}

ON_SEND(rfc5884_form)
{
    if (!is_after_failure(endpoint, frame))
        return true;
    if (frame->encap == ENCAP_MPLS) {
        frame->has_ach = false;
        frame->has_inner = false;
    }
    return no_gal(endpoint, frame, key);
}

ON_SEND(never_speaks_first)
{
    return endpoint->status->remote_disc != 0;
}

ON_SEND(waits_for_timer)
{
    int64_t *last_state = fault_state(endpoint);
    bool changed = *last_state != frame->bfd.state;
    *last_state = frame->bfd.state;
    return !changed || frame->bfd.final;
}

ON_SEND(no_final_when_down)
{
    return !frame->bfd.final || frame->bfd.state == BFD_UP;
}

ON_SEND(unsolicited_final)
{
    frame->bfd.final |= !frame->bfd.poll && frame->bfd.state == BFD_UP;
    return true;
}

ON_SEND(polls_once)
{
    int64_t *polled_tx_us = fault_state(endpoint);
    bool repeated = frame->bfd.poll && *polled_tx_us == frame->bfd.desired_tx_us;
    if (frame->bfd.poll)
        *polled_tx_us = frame->bfd.desired_tx_us;
    frame->bfd.poll &= !repeated;
    return true;
}

ON_SEND(keeps_your_discriminator)
{
    frame->bfd.your_disc = endpoint->last_remote_disc;
    return true;
}

ON_SEND(drags_down_siblings)
{
    int64_t *last_state = fault_state(endpoint);
    const struct bfd_path *path = &endpoint->config->path;
    bool timed_out = *last_state == BFD_UP && frame->bfd.diag == BFD_DIAG_DETECTION_EXPIRED;
    *last_state = frame->bfd.state;
    for (size_t i = 0; timed_out && i < endpoint->service->current_count; i++) {
        struct bfd_endpoint *other = endpoint->service->current[i];
        const struct bfd_path *other_path = &other->config->path;
        if (other != endpoint && other_path->encap == path->encap &&
            other_path->local.service == path->local.service) {
            bfd_session_disable(other->session, BFD_DIAG_NONE);
            bfd_session_enable(other->session);
            bfd_endpoint_update(other);
        }
    }
    return true;
}

static unsigned no_jitter(UNUSED const struct bfd_status *status)
{
    return 1000;
}

static unsigned only_late(const struct bfd_status *status)
{
    return 1000 + (1000U - status->gap_permille) / 5;
}

static unsigned hasty_when_up(const struct bfd_status *status)
{
    return status->state == BFD_UP ? 600 : 900;
}

static unsigned hasty_when_down(const struct bfd_status *status)
{
    return status->state == BFD_UP ? 850 : 100;
}

static const struct fault faults[] = {
    FAULT("wrong-version", "bfd.version", "sends version 0 after a failure",
          SETS_AFTER_FAILURE("bfd-version=0")),
    FAULT("wrong-length", "bfd.length", "counts padding in Length after a failure",
          SETS_AFTER_FAILURE("bfd-length=60 padding=36")),
    FAULT("zero-mult", "bfd.detect-mult", "sends Detect Mult 0 after a failure",
          SETS_AFTER_FAILURE("multiplier=0")),
    FAULT("multipoint-bit", "bfd.multipoint-bit", "sets the M bit", SETS("multipoint=1")),
    FAULT("demand-when-down", "bfd.demand-bit", "sets the D bit while Down",
          SETS_AFTER_FAILURE("demand=1")),
    FAULT("zero-discriminator", "bfd.my-discriminator", "sends My Discriminator 0 after a failure",
          SETS_AFTER_FAILURE("my-disc=0")),
    FAULT("init-without-discriminator", "bfd.your-discriminator",
          "sends Init with Your Discriminator 0", SETS_IN(BFD_INIT, "your-disc=0")),
    FAULT("init-names-stranger", "bfd.your-discriminator",
          "sends Init with Your Discriminator 12345", SETS_IN(BFD_INIT, "your-disc=12345")),
    FAULT("poll-with-final", "bfd.poll-and-final", "echoes the Poll bit in its Final",
          SENDS(poll_with_final)),
    FAULT("advertises-fast-when-down", "bfd.slow-rate-advertised", "advertises 500 ms while Down",
          SETS_AFTER_FAILURE("tx-interval=500ms")),
    FAULT("never-polls", "bfd.poll-on-change", "changes its timers without a Poll", SETS("poll=0")),
    FAULT("shared-discriminator", "bfd.discriminator-unique", "gives every session discriminator 7",
          SETS("my-disc=7"), WAIVES(UNKNOWN_DISC)),
    FAULT("drifting-discriminator", "bfd.discriminator-stable",
          "changes its discriminator while Up", SENDS(drifting_discriminator),
          WAIVES(UNKNOWN_DISC)),
    FAULT("drifting-source", "bfd.source-address-stable", "changes its source address while Up",
          SENDS(drifting_source)),
    FAULT("auth-reserved-set", "bfd.auth-section",
          "sets the authentication section's reserved byte", SETS("auth-reserved=1")),
    FAULT("wrong-digest", "bfd.auth-digest", "signs with another key after a failure",
          SENDS(another_key)),
    FAULT("frozen-sequence", "bfd.auth-sequence", "never advances its sequence number",
          SETS("sequence=5")),
    FAULT("frozen-sequence-when-down", "bfd.auth-sequence",
          "does not advance its sequence number while Down", SETS_AFTER_FAILURE("sequence=5")),
    FAULT("low-source-port", "bfd.source-port", "sends from UDP port 35747",
          SETS("src-port=35747")),
    FAULT("drifting-port", "bfd.source-port-stable", "changes its UDP source port",
          SENDS(drifting_port)),
    FAULT("shared-source-port", "bfd.source-port-unique", "sends every session from one UDP port",
          SETS("src-port=49152")),
    FAULT("multihop-port-in-tunnel", "bfd.destination-port", "sends to port 4784 inside tunnels",
          SENDS(multihop_port_in_tunnel)),
    FAULT("low-ttl", "bfd.ttl bfd.mpls-inner-ttl", "sends with TTL 64", SETS("ttl=64")),
    FAULT("wrong-checksum", "bfd.datagram", "sends a wrong UDP checksum", SETS("udp-checksum=1")),
    FAULT("zero-checksum", "bfd.datagram", "sends UDP checksum 0 over IPv6 too",
          SETS("udp-checksum=0")),
    FAULT("vxlan-reserved-set", "bfd.vxlan-flags", "sets a reserved VXLAN flag",
          SETS("vxlan-flags=0x0c")),
    FAULT("wrong-vni", "bfd.vxlan-vni", "sends on VNI 999 after a failure",
          SETS_AFTER_FAILURE("vni=999")),
    FAULT("linux-vxlan-port", "bfd.vxlan-destination-port", "sends VXLAN to port 8472",
          SETS("outer-dst-port=8472")),
    FAULT("low-outer-source-port", "bfd.vxlan-source-port bfd.rfc7348-source-port",
          "sends VXLAN from port 35747", SETS("outer-src-port=35747")),
    FAULT("swapped-macs",
          "bfd.vxlan-inner-mac bfd.vxlan-bum-mac bfd.rfc8971-inner-mac bfd.mpls-inner-mac "
          "bfd.mpls-bum-mac",
          "swaps the dedicated unicast and multicast MACs", SENDS(swapped_macs)),
    FAULT("wrong-inner-destination",
          "bfd.vxlan-inner-addresses bfd.rfc8971-inner-address bfd.mpls-inner-address",
          "sends to a tenant's address inside tunnels", SENDS(another_inner_destination)),
    FAULT("wrong-label", "bfd.mpls-label", "sends under label 999 after a failure",
          SETS_AFTER_FAILURE("evpn-label=999")),
    FAULT("entropy-below-service", "bfd.mpls-label-order",
          "puts the entropy label under the EVPN label", SENDS(entropy_below_service)),
    FAULT("entropy-ttl", "bfd.mpls-entropy-label", "gives the entropy label TTL 255",
          SETS("entropy-ttl=255")),
    FAULT("no-split-horizon-label", "bfd.mpls-split-horizon-label",
          "leaves out the split-horizon label", SENDS(no_split_horizon_label)),
    FAULT("no-gal", "bfd.mpls-gal", "leaves out the GAL", SENDS(no_gal)),
    FAULT("ach-reserved-set", "bfd.mpls-ach", "sets the ACH's reserved bits",
          SETS("ach-reserved=1")),
    FAULT("wrong-ach-type", "bfd.mpls-ach-type", "sends ACH type 0x7ffe after a failure",
          SETS_AFTER_FAILURE("ach-type=0x7ffe")),
    FAULT("rfc5884-form", "bfd.mpls-payload", "sends IP straight behind the labels after a failure",
          SENDS(rfc5884_form)),
    FAULT("no-diagnostic", "bfd.diag-neighbor-down bfd.diag-timeout", "always sends diagnostic 0",
          SETS("diag=0")),
    FAULT("waits-for-timer", "bfd.state-sent-promptly",
          "sends a new state only with the next periodic packet", SENDS(waits_for_timer)),
    FAULT("never-speaks-first", "bfd.active-role", "is passive in every session",
          SENDS(never_speaks_first)),
    FAULT("never-passive", "bfd.passive-role", "is active in every session",
          .bfd.always_active = true),
    FAULT("no-final-when-down", "bfd.final-when-down", "answers a Poll only while Up",
          SENDS(no_final_when_down)),
    FAULT("unsolicited-final", "bfd.final-only-on-poll", "sets Final on periodic packets",
          SENDS(unsolicited_final)),
    FAULT("polls-once", "bfd.poll-repeats", "does not repeat an unanswered Poll",
          SENDS(polls_once)),
    FAULT("sends-too-fast", "bfd.tx-interval-min", "sends at 60% of the interval",
          .bfd.seams.jitter = hasty_when_up),
    FAULT("no-jitter", "bfd.jitter bfd.jitter-multiplier-one", "sends at exactly the interval",
          .bfd.seams.jitter = no_jitter),
    FAULT("noise-for-jitter", "bfd.jitter", "has no jitter, and sends each packet up to 5% late",
          .bfd.seams.jitter = only_late),
    FAULT("fast-when-down", "bfd.slow-rate", "sends ten packets a second while Down",
          .bfd.seams.jitter = hasty_when_down),
    FAULT("keeps-your-discriminator",
          "bfd.your-discriminator-reset bfd.mpls-your-discriminator-reset",
          "keeps Your Discriminator after a timeout", SENDS(keeps_your_discriminator)),
    FAULT("shared-fate", "bfd.path-fails-alone bfd.tail-fails-alone",
          "takes down all sessions of a label or VNI when one times out",
          SENDS(drags_down_siblings)),
};

const struct fault_list bfd_sending_faults = {"bfd", faults, COUNT_OF(faults)};
