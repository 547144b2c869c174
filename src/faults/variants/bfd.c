/* Lawful choices in point-to-point BFD. */
#include "faults/bfd.h"

#define HOLD_DOWN (3 * SECOND)

enum { CONCATENATED_PATH_DOWN = 6 };

static bool is_plain_single_hop(const struct bfd_endpoint *endpoint)
{
    return endpoint->config->path.encap == ENCAP_UDP && !endpoint->config->path.multihop;
}

/* A discriminator that is configured, or advertised in a route, has to stay. */
static bool picks_own_disc(const struct bfd_endpoint *endpoint)
{
    return !endpoint->config->local_disc;
}

/* Once the peer is forgotten, a new session takes the old one's place. True if one just did. */
static bool renew_after_timeout(struct bfd_endpoint *endpoint, const struct bfd_frame *frame)
{
    if (!picks_own_disc(endpoint) || frame->bfd.diag != BFD_DIAG_DETECTION_EXPIRED ||
        endpoint->status->remote_disc)
        return false;
    bfd_service_restart(endpoint, bfd_service_unused_disc(endpoint->service));
    return true;
}

ON_SEND(passive)
{
    if (is_plain_single_hop(endpoint) || endpoint->learnt)
        return true;
    return !renew_after_timeout(endpoint, frame) && endpoint->status->remote_disc;
}

ON_SEND(renews_session)
{
    if (picks_own_disc(endpoint))
        frame->udp.src_port ^= (uint16_t)((frame->bfd.my_disc & 7) << 10);
    renew_after_timeout(endpoint, frame);
    return true;
}

/* The machine keeps one discriminator, and the wire has a series of others. */
static uint32_t nth_disc(const struct bfd_endpoint *endpoint, int64_t n)
{
    return endpoint->status->local_disc + (uint32_t)n * 0x9e3779b1U;
}

static void take_discs(const struct bfd_endpoint *endpoint, const struct bfd_frame *frame,
                       uint64_t *objections, int64_t oldest, int64_t newest)
{
    uint32_t named = frame->bfd.your_disc;
    *objections &= ~OBJECTION(UNKNOWN_DISC);
    if (named && named != nth_disc(endpoint, oldest) && named != nth_disc(endpoint, newest))
        *objections |= OBJECTION(UNKNOWN_DISC);
}

/* The packet that announces a fall still has the old discriminator. */
ON_SEND(counts_falls)
{
    int64_t *falls = fault_state(endpoint);
    frame->bfd.my_disc = nth_disc(endpoint, *falls);
    *falls +=
        picks_own_disc(endpoint) && endpoint->built.state == BFD_UP && frame->bfd.state != BFD_UP;
    return true;
}

ON_RECEIVE(takes_disc_of_fall)
{
    take_discs(endpoint, frame, objections, *fault_state(endpoint), *fault_state(endpoint));
}

static int64_t rotation(const struct bfd_endpoint *endpoint)
{
    bool rotates = endpoint->config->path.encap == ENCAP_UDP && picks_own_disc(endpoint);
    return rotates ? endpoint->service->loop->now_ns / (3 * SECOND) : 0;
}

ON_SEND(rotates_disc)
{
    frame->bfd.my_disc = nth_disc(endpoint, rotation(endpoint));
    return true;
}

ON_RECEIVE(takes_rotated_disc)
{
    take_discs(endpoint, frame, objections, max_i64(rotation(endpoint) - 1, 0), rotation(endpoint));
}

/* The state is when the session was last Up. */
static bool is_held(const struct bfd_endpoint *endpoint)
{
    int64_t *up_ns = fault_state(endpoint);
    int64_t now_ns = endpoint->service->loop->now_ns;
    if (endpoint->status->state == BFD_UP)
        *up_ns = now_ns;
    return endpoint->status->state != BFD_UP && *up_ns && now_ns - *up_ns < HOLD_DOWN;
}

ON_RECEIVE(holds_down)
{
    if (is_held(endpoint))
        frame->bfd.state = BFD_ADMIN_DOWN;
}

ON_RECEIVE(holds_deaf)
{
    holds_down(endpoint, frame, objections);
    frame->bfd.poll &= !is_held(endpoint);
}

ON_SEND(says_admin_down)
{
    if (is_held(endpoint)) {
        frame->bfd.state = BFD_ADMIN_DOWN;
        frame->bfd.diag = BFD_DIAG_ADMIN_DOWN;
    }
    return true;
}

/* Raises the configured intervals to these. While Up, the machine polls for the change. */
static void slow_down(struct bfd_endpoint *endpoint, struct bfd_frame *frame, uint32_t tx_us,
                      uint32_t rx_us)
{
    struct bfd_timers timers = endpoint->config->entry->timers;
    timers.desired_tx_us = (uint32_t)max_i64(timers.desired_tx_us, tx_us);
    timers.required_rx_us = (uint32_t)max_i64(timers.required_rx_us, rx_us);
    bfd_session_set_timers(endpoint->session, &timers);
    if (frame->bfd.state != BFD_UP) {
        frame->bfd.desired_tx_us = (uint32_t)max_i64(frame->bfd.desired_tx_us, tx_us);
        frame->bfd.required_rx_us = timers.required_rx_us;
    }
}

ON_SEND(sends_seldom_when_down)
{
    slow_down(endpoint, frame, frame->bfd.state == BFD_UP ? 0 : 3 * BFD_SLOW_INTERVAL_US, 0);
    return true;
}

ON_SEND(listens_seldom_when_down)
{
    slow_down(endpoint, frame, 0, frame->bfd.state == BFD_UP ? 0 : 4 * BFD_SLOW_INTERVAL_US);
    return true;
}

ON_SEND(speeds_up_late)
{
    int64_t *down_ns = fault_state(endpoint);
    int64_t now_ns = endpoint->service->loop->now_ns;
    if (endpoint->built.state != BFD_UP || frame->bfd.state != BFD_UP)
        *down_ns = now_ns;
    uint32_t least_us = now_ns - *down_ns < 4 * SECOND ? BFD_SLOW_INTERVAL_US : 0;
    slow_down(endpoint, frame, least_us, least_us);
    return true;
}

enum { ASYNCHRONOUS, DEMAND_POLLED, DEMAND_AGREED };

ON_SEND(demands)
{
    int64_t *mode = fault_state(endpoint);
    if (endpoint->learnt || frame->bfd.state != BFD_UP || endpoint->status->remote_state != BFD_UP)
        *mode = ASYNCHRONOUS;
    else if (*mode == ASYNCHRONOUS && !frame->bfd.final)
        *mode = DEMAND_POLLED;
    frame->bfd.demand = *mode != ASYNCHRONOUS;
    frame->bfd.poll |= *mode == DEMAND_POLLED && !frame->bfd.final;
    return true;
}

ON_RECEIVE(needs_no_packets)
{
    int64_t *mode = fault_state(endpoint);
    if (*mode == DEMAND_POLLED && frame->bfd.final && !*objections)
        *mode = DEMAND_AGREED;
    if (*mode != ASYNCHRONOUS && frame->bfd.state == BFD_UP)
        frame->bfd.desired_tx_us = UINT32_MAX;
}

ON_RECEIVE(limits_finals)
{
    int64_t *answered_ns = fault_state(endpoint);
    int64_t now_ns = endpoint->service->loop->now_ns;
    frame->bfd.poll &= now_ns - *answered_ns >= from_us(endpoint->built.desired_tx_us);
    if (frame->bfd.poll && !*objections)
        *answered_ns = now_ns;
}

static unsigned narrow_jitter(const struct bfd_status *status)
{
    return 900 - (1000U - status->gap_permille) / 3;
}

/* With a Detect Mult of 1, which needs 10%, no draw is over 890. */
static unsigned extreme_jitter(const struct bfd_status *status)
{
    return status->gap_permille % 2 ? 750 : status->gap_permille > 890 ? 1000 : 900;
}

ON_SEND(lazy_sequence)
{
    struct bfd_control *bfd = &frame->bfd;
    const struct bfd_control *last = &endpoint->built;
    if (!bfd->auth.sequenced)
        return true;
    if (!endpoint->built_size)
        bfd->auth.sequence = UINT32_MAX - 20;
    else if (!bfd_auth_is_meticulous(bfd->auth.type) && bfd_endpoint_has_sent(endpoint, bfd))
        bfd->auth.sequence = last->auth.sequence;
    bfd_session_set_next_sequence(endpoint->session, bfd->auth.sequence);
    return true;
}

ON_SEND(sets_optional_fields)
{
    fault_set_fields("dscp=0 outer-dscp=0 echo-interval=50ms padding=16", &endpoint->config->path,
                     frame);
    frame->bfd.independent = true;
    if (frame->bfd.state == BFD_UP)
        frame->bfd.diag = CONCATENATED_PATH_DOWN;
    return true;
}

ON_SEND(addresses_the_pe)
{
    const struct bfd_path *path = &endpoint->config->path;
    if (frame->has_inner && path->dialect == DIALECT_DRAFT)
        frame->inner.dst = frame->link.dst;
    if (path->dialect == DIALECT_RFC8971)
        frame->ip.dst = frame->outer_ip.dst;
    return true;
}

ON_SEND(other_checksums)
{
    frame->udp.checksum_pinned = frame->ip.src.family == IPV4;
    frame->outer_udp.checksum_pinned = frame->outer_ip.src.family == IPV6;
    return true;
}

ON_SEND(varies_outer_port)
{
    frame->outer_udp.src_port =
        (uint16_t)(FIRST_DYNAMIC_PORT + (*fault_state(endpoint))++ % DYNAMIC_PORTS);
    return true;
}

ON_SEND(bare_label_stack)
{
    const struct bfd_path *path = &endpoint->config->path;
    if (path->encap != ENCAP_MPLS)
        return true;
    for (int i = path->remote.transport_count + (path->entropy_label ? 2 : 0); i > 0; i--)
        mpls_remove(&frame->labels, 0);
    frame->labels.entries[0].ttl = 1;
    frame->labels.entries[frame->labels.count - 1].ttl = 255;
    return true;
}

ON_SEND(own_multicast_mac)
{
    static const struct mac_addr documentation = {{0x01, 0x00, 0x5e, 0x90, 0x10, 0x01}};
    if (frame->encap == ENCAP_MPLS && mac_is_group(&frame->inner.dst))
        frame->inner.dst = documentation;
    return true;
}

static const struct fault variants[] = {
    VARIANT("passive",
            "is passive except in plain single-hop BFD, and after a timeout falls silent and "
            "drops the session (RFC 5880 sections 6.1 and 6.8.1)",
            SENDS(passive)),
    VARIANT("renews-session",
            "after a timeout starts a new session, with another discriminator, port and sequence "
            "number (RFC 5880 section 6.8.1)",
            SENDS(renews_session)),
    VARIANT("new-discriminator-when-down",
            "takes a new discriminator whenever it has left Up (RFC 5880 section 6.3)",
            SENDS(counts_falls), RECEIVES(takes_disc_of_fall)),
    VARIANT("rotates-discriminator",
            "changes the discriminator of a plain session every 3 s (RFC 5880 section 6.3)",
            SENDS(rotates_disc), RECEIVES(takes_rotated_disc)),
    VARIANT("holds-down", "stays Down for 3 s after a failure (RFC 5880 section 6.8.18)",
            RECEIVES(holds_down)),
    VARIANT("holds-admin-down", "says AdminDown for 3 s after a failure (RFC 5880 section 6.8.18)",
            RECEIVES(holds_deaf), SENDS(says_admin_down)),
    VARIANT("listens-seldom-when-down",
            "requires 4 s between packets while not Up (RFC 5880 section 6.8.18)",
            SENDS(listens_seldom_when_down)),
    VARIANT("sends-seldom-when-down", "sends every 3 s while not Up (RFC 5880 section 6.8.3)",
            SENDS(sends_seldom_when_down)),
    VARIANT("speeds-up-late",
            "keeps its intervals at 1 s for the first 4 s of Up (RFC 5880 section 6.8.3)",
            SENDS(speeds_up_late)),
    VARIANT("demand-mode", "asks for Demand mode once Up (RFC 5880 section 6.6)", SENDS(demands),
            RECEIVES(needs_no_packets)),
    VARIANT("limits-finals",
            "answers at most one Poll in its Desired Min TX (RFC 5880 section 6.8.7)",
            RECEIVES(limits_finals)),
    VARIANT("narrow-jitter", "shortens each gap by 10 to 18% (RFC 5880 section 6.8.7)",
            .bfd.seams.jitter = narrow_jitter),
    VARIANT("extreme-jitter", "shortens each gap by exactly 0, 10 or 25% (RFC 5880 section 6.8.7)",
            .bfd.seams.jitter = extreme_jitter),
    VARIANT("lazy-sequence",
            "starts its sequence numbers just under the wrap, and with a keyed type advances them "
            "only when the packet changes (RFC 5880 section 6.7.3)",
            SENDS(lazy_sequence)),
    VARIANT(
        "optional-fields",
        "sets the C bit, offers Echo, pads its packets, uses DSCP 0, and reports a concatenated "
        "path while Up (RFC 5880 sections 6.8.7 and 6.8.17)",
        SENDS(sets_optional_fields)),
    VARIANT("addresses-the-pe",
            "sends to the PE's own MAC inside tunnels, and in the RFC 8971 dialect to the VTEP's "
            "address (EVPN BFD section 7, RFC 8971 section 5)",
            SENDS(addresses_the_pe)),
    VARIANT("other-checksums",
            "leaves out the UDP checksum over IPv4, and has VXLAN's over IPv4 but not over IPv6 "
            "(RFC 7348 section 5, RFC 6935 section 5)",
            SENDS(other_checksums)),
    VARIANT("varies-outer-port",
            "sends each VXLAN packet from another port (EVPN BFD section 7.2.1)",
            SENDS(varies_outer_port)),
    VARIANT("bare-label-stack",
            "sends no transport or entropy label, and TTL 1 in the EVPN label (EVPN BFD section "
            "7.1.1, RFC 5884 section 7)",
            SENDS(bare_label_stack)),
    VARIANT_NEEDING(
        "own-multicast-mac", "code-points.mpls-multicast-mac",
        "has 01:00:5e:90:10:01 for the unassigned multicast MAC over MPLS (EVPN BFD section 9)",
        SENDS(own_multicast_mac)),
};

const struct fault_list bfd_variants = {"bfd", variants, COUNT_OF(variants)};
