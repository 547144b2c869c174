/* Faults in what a PE sends, and when. */
#include "base/duration.h"
#include "faults/fault.h"

#define ON_SEND(name)                                                                              \
    static bool name(UNUSED struct bfd_endpoint *endpoint, UNUSED struct bfd_frame *frame,         \
                     UNUSED struct bfd_key *key)

static bool in_odd_second(const struct bfd_endpoint *endpoint)
{
    return endpoint->service->loop->now_ns / SECOND % 2;
}

ON_SEND(poll_with_final)
{
    frame->bfd.poll |= frame->bfd.final;
    return true;
}

ON_SEND(init_without_discriminator)
{
    if (endpoint->has_been_up && frame->bfd.state == BFD_INIT)
        frame->bfd.your_disc = 0;
    return true;
}

ON_SEND(init_names_stranger)
{
    if (endpoint->has_been_up && frame->bfd.state == BFD_INIT)
        frame->bfd.your_disc = 12345;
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
    key->secret[0] ^= 1;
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
    bool changed = endpoint->memo != frame->bfd.state;
    endpoint->memo = frame->bfd.state;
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
    bool repeated = frame->bfd.poll && endpoint->memo == frame->bfd.desired_tx_us;
    if (frame->bfd.poll)
        endpoint->memo = frame->bfd.desired_tx_us;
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
    const struct bfd_path *path = &endpoint->config->path;
    bool timed_out = endpoint->memo == BFD_UP && frame->bfd.diag == BFD_DIAG_DETECTION_EXPIRED;
    endpoint->memo = frame->bfd.state;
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
    return 0;
}

static unsigned hasty_when_up(const struct bfd_status *status)
{
    return status->state == BFD_UP ? 400 : 100;
}

static unsigned hasty_when_down(const struct bfd_status *status)
{
    return status->state == BFD_UP ? 150 : 900;
}

static const struct fault faults[] = {
    {"wrong-version", "bfd.version", "sends version 0 after a failure", .sets = "bfd-version=0",
     .only_when_fallen = true},
    {"wrong-length", "bfd.length", "counts padding in Length after a failure",
     .sets = "bfd-length=60 padding=36", .only_when_fallen = true},
    {"zero-mult", "bfd.detect-mult", "sends Detect Mult 0 after a failure", .sets = "multiplier=0",
     .only_when_fallen = true},
    {"multipoint-bit", "bfd.multipoint-bit", "sets the M bit", .sets = "multipoint=1"},
    {"demand-when-down", "bfd.demand-bit", "sets the D bit while Down", .sets = "demand=1",
     .only_when_fallen = true},
    {"zero-discriminator", "bfd.my-discriminator", "sends My Discriminator 0 after a failure",
     .sets = "my-disc=0", .only_when_fallen = true},
    {"init-without-discriminator", "bfd.your-discriminator", "sends Init with Your Discriminator 0",
     .on_send = init_without_discriminator},
    {"init-names-stranger", "bfd.your-discriminator", "sends Init with Your Discriminator 12345",
     .on_send = init_names_stranger},
    {"poll-with-final", "bfd.poll-and-final", "echoes the Poll bit in its Final",
     .on_send = poll_with_final},
    {"advertises-fast-when-down", "bfd.slow-rate-advertised", "advertises 500 ms while Down",
     .sets = "tx-interval=500ms", .only_when_fallen = true},
    {"never-polls", "bfd.poll-on-change", "changes its timers without a Poll", .sets = "poll=0"},
    {"shared-discriminator", "bfd.discriminator-unique", "gives every session discriminator 7",
     .sets = "my-disc=7", .waives = OBJECTION(UNKNOWN_DISC)},
    {"drifting-discriminator", "bfd.discriminator-stable", "changes its discriminator while Up",
     .on_send = drifting_discriminator, .waives = OBJECTION(UNKNOWN_DISC)},
    {"drifting-source", "bfd.source-address-stable", "changes its source address while Up",
     .on_send = drifting_source},
    {"auth-reserved-set", "bfd.auth-section", "sets the authentication section's reserved byte",
     .sets = "auth-reserved=1"},
    {"wrong-digest", "bfd.auth-digest", "signs with another key after a failure",
     .on_send = another_key, .only_when_fallen = true},
    {"frozen-sequence", "bfd.auth-sequence", "never advances its sequence number",
     .sets = "sequence=5"},
    {"frozen-sequence-when-down", "bfd.auth-sequence",
     "does not advance its sequence number while Down", .sets = "sequence=5",
     .only_when_fallen = true},
    {"low-source-port", "bfd.source-port", "sends from UDP port 35747", .sets = "src-port=35747"},
    {"drifting-port", "bfd.source-port-stable", "changes its UDP source port",
     .on_send = drifting_port},
    {"shared-source-port", "bfd.source-port-unique", "sends every session from one UDP port",
     .sets = "src-port=49152"},
    {"multihop-port-in-tunnel", "bfd.destination-port", "sends to port 4784 inside tunnels",
     .on_send = multihop_port_in_tunnel},
    {"low-ttl", "bfd.ttl bfd.mpls-inner-ttl", "sends with TTL 64", .sets = "ttl=64"},
    {"wrong-checksum", "bfd.datagram", "sends a wrong UDP checksum", .sets = "udp-checksum=1"},
    {"vxlan-reserved-set", "bfd.vxlan-flags", "sets a reserved VXLAN flag",
     .sets = "vxlan-flags=0x0c"},
    {"wrong-vni", "bfd.vxlan-vni", "sends on VNI 999 after a failure", .sets = "vni=999",
     .only_when_fallen = true},
    {"linux-vxlan-port", "bfd.vxlan-destination-port", "sends VXLAN to port 8472",
     .sets = "outer-dst-port=8472"},
    {"low-outer-source-port", "bfd.vxlan-source-port bfd.rfc7348-source-port",
     "sends VXLAN from port 35747", .sets = "outer-src-port=35747"},
    {"swapped-macs",
     "bfd.vxlan-inner-mac bfd.vxlan-bum-mac bfd.rfc8971-inner-mac bfd.mpls-inner-mac "
     "bfd.mpls-bum-mac",
     "swaps the dedicated unicast and multicast MACs", .on_send = swapped_macs},
    {"wrong-inner-destination",
     "bfd.vxlan-inner-addresses bfd.rfc8971-inner-address bfd.mpls-inner-address",
     "sends to a tenant's address inside tunnels", .on_send = another_inner_destination},
    {"wrong-label", "bfd.mpls-label", "sends under label 999 after a failure",
     .sets = "evpn-label=999", .only_when_fallen = true},
    {"entropy-below-service", "bfd.mpls-label-order", "puts the entropy label under the EVPN label",
     .on_send = entropy_below_service},
    {"entropy-ttl", "bfd.mpls-entropy-label", "gives the entropy label TTL 255",
     .sets = "entropy-ttl=255"},
    {"no-split-horizon-label", "bfd.mpls-split-horizon-label", "leaves out the split-horizon label",
     .on_send = no_split_horizon_label},
    {"no-gal", "bfd.mpls-gal", "leaves out the GAL", .on_send = no_gal},
    {"ach-reserved-set", "bfd.mpls-ach", "sets the ACH's reserved bits", .sets = "ach-reserved=1"},
    {"wrong-ach-type", "bfd.mpls-ach-type", "sends ACH type 0x7ffe after a failure",
     .sets = "ach-type=0x7ffe", .only_when_fallen = true},
    {"rfc5884-form", "bfd.mpls-payload", "sends IP straight behind the labels after a failure",
     .on_send = rfc5884_form, .only_when_fallen = true},
    {"no-diagnostic", "bfd.diag-neighbor-down bfd.diag-timeout", "always sends diagnostic 0",
     .sets = "diag=0"},
    {"waits-for-timer", "bfd.state-sent-promptly",
     "sends a new state only with the next periodic packet", .on_send = waits_for_timer},
    {"never-speaks-first", "bfd.active-role", "is passive in every session",
     .on_send = never_speaks_first},
    {"never-passive", "bfd.passive-role", "is active in every session", .always_active = true},
    {"no-final-when-down", "bfd.final-when-down", "answers a Poll only while Up",
     .on_send = no_final_when_down},
    {"unsolicited-final", "bfd.final-only-on-poll", "sets Final on periodic packets",
     .on_send = unsolicited_final},
    {"polls-once", "bfd.poll-repeats", "does not repeat an unanswered Poll", .on_send = polls_once},
    {"sends-too-fast", "bfd.tx-interval-min", "sends at 60% of the interval",
     .jitter = hasty_when_up},
    {"no-jitter", "bfd.jitter bfd.jitter-multiplier-one", "sends at exactly the interval",
     .jitter = no_jitter},
    {"fast-when-down", "bfd.slow-rate", "sends ten packets a second while Down",
     .jitter = hasty_when_down},
    {"keeps-your-discriminator", "bfd.your-discriminator-reset bfd.mpls-your-discriminator-reset",
     "keeps Your Discriminator after a timeout", .on_send = keeps_your_discriminator},
    {"shared-fate", "bfd.path-fails-alone bfd.tail-fails-alone",
     "takes down all sessions of a label or VNI when one times out",
     .on_send = drags_down_siblings},
};

const struct fault_list bfd_sending_faults = {"bfd", faults, COUNT_OF(faults)};
