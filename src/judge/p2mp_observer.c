#include "judge/p2mp_observer.h"

#include "base/duration.h"

bool p2mp_is_from_head(const struct bfd_frame *frame, const struct codepoints *codepoints)
{
    const struct bfd_control *bfd = &frame->bfd;
    bool to_group = ip_is_group(&bfd_frame_pe_header(frame)->dst);
    if (!frame->has_ip && frame->ach.type == ACH_MULTIPOINT_BFD)
        return true;
    /* The underlay floods a tenant's point-to-point BFD to the group too. */
    if (!bfd->multipoint)
        return to_group && mac_equal(&frame->inner.dst, &codepoints->vxlan_multicast_mac);
    return bfd->demand || to_group || (bfd->state == BFD_UP && !bfd->your_disc);
}

/* Names what is wrong with the fields that every BFD packet shares, or returns NULL. */
static const char *malformation(const struct bfd_frame *frame)
{
    const struct bfd_control *bfd = &frame->bfd;
    unsigned length = BFD_HEADER_SIZE + (bfd->authenticated ? bfd->auth.length : 0U);
    if (bfd->length != length || length > frame->bfd_size)
        return "a wrong Length";
    if (bfd_frame_lacks_checksum(frame))
        return bfd_frame_damage(frame);
    if (bfd->version != BFD_VERSION)
        return "a version other than 1";
    if (!bfd->detect_mult || !bfd->my_disc)
        return bfd->my_disc ? "Detect Mult 0" : "My Discriminator 0";
    return bfd->poll && bfd->final ? "both Poll and Final" : NULL;
}

static void judge_head_packet(struct findings *findings, const struct p2mp_stream *stream,
                              const struct bfd_frame *frame)
{
    const struct bfd_control *bfd = &frame->bfd;
    const char *wrong = malformation(frame);
    JUDGE(findings, &rule_p2mp_head_packet, !wrong, "the head's packet has %s", wrong);
    if (frame->bfd_size < BFD_HEADER_SIZE || bfd->version != BFD_VERSION)
        return;
    JUDGE(findings, &rule_p2mp_head_multipoint_bit, bfd->multipoint, "M bit: expected 1, got 0");
    JUDGE(findings, &rule_p2mp_head_demand_bit, bfd->demand, "D bit: expected 1, got 0");
    if (!stream->names_itself)
        JUDGE(
            findings, &rule_p2mp_head_your_disc, !bfd->your_disc,
            "Your Discriminator: expected 0, got %u%s", bfd->your_disc,
            bfd->your_disc == bfd->my_disc || frame->encap == ENCAP_VXLAN
                ? "; that is the literal reading of the EVPN BFD draft's section 7.2.3, and a tail "
                  "must discard such a packet"
                : "");
    JUDGE(findings, &rule_p2mp_head_no_init, bfd->state != BFD_INIT,
          "State: expected Up, Down or AdminDown, got Init");
    JUDGE(findings, &rule_p2mp_head_echo_interval, !bfd->required_echo_us,
          "Required Min Echo RX: expected 0, got %s",
          duration_text(from_us(bfd->required_echo_us)).s);
    if (bfd->state <= BFD_DOWN)
        JUDGE(findings, &rule_p2mp_head_down_min_rx, !bfd->required_rx_us,
              "Required Min RX in state %s: expected 0, got %s", bfd_state_name(bfd->state),
              duration_text(from_us(bfd->required_rx_us)).s);
    /* A Poll with zero announces a change, and asks for no answer (RFC 8562 section 5.10). */
    else if (stream->wants_reports && !bfd->poll)
        JUDGE(findings, &rule_p2mp_head_min_rx, bfd->required_rx_us,
              "Required Min RX: expected nonzero in the profile's mode, got 0, which silences "
              "every tail");
}

static void judge_rfc9780_form(struct findings *findings, const struct bfd_frame *frame)
{
    const struct mpls_stack *labels = &frame->labels;
    if (frame->has_ip) {
        JUDGE(findings, &rule_p2mp_head_ip_form,
              bfd_is_lsp_destination(&frame->ip.dst) && frame->udp.dst_port == BFD_SINGLE_HOP_PORT,
              "destination: expected a loopback or dummy address and port 3784, got %s and %u",
              ip_text(&frame->ip.dst).s, frame->udp.dst_port);
        return;
    }
    bool gal = labels->entries[labels->count - 1].label == LABEL_GAL;
    JUDGE(findings, &rule_p2mp_head_non_ip_form,
          gal && frame->ach.type == ACH_MULTIPOINT_BFD && frame->has_source_tlv,
          "expected a GAL, ACH type 0x0013 and a Source Address TLV, got labels %s, type 0x%04x "
          "and %s",
          mpls_text(labels).s, frame->ach.type, frame->has_source_tlv ? "the TLV" : "no valid TLV");
}

static void judge_tunnel(struct findings *findings, struct bfd_stream *tunnel,
                         const struct bfd_frame *frame)
{
    const struct bfd_path *given = tunnel->path;
    struct bfd_path path;
    if (given)
        path = *given;
    else
        bfd_infer_path(frame, tunnel->codepoints, &path);
    if (path.dialect != DIALECT_DRAFT)
        return;
    path.traffic = TRAFFIC_P2MP;
    /* The draft leaves the inner destination of a VXLAN tree open. */
    if (frame->encap == ENCAP_VXLAN)
        path.local.inner_dst = frame->ip.dst;
    tunnel->path = &path;
    findings->umbrella = &rule_p2mp_head_encapsulation;
    findings_hold(findings, &rule_p2mp_head_encapsulation);
    bfd_judge_encapsulation(findings, tunnel, frame);
    findings->umbrella = NULL;
    tunnel->path = given;
}

void p2mp_judge_head(struct findings *findings, struct p2mp_stream *stream,
                     const struct bfd_frame *frame)
{
    judge_head_packet(findings, stream, frame);
    if (frame->encap == ENCAP_MPLS && !frame->has_inner)
        judge_rfc9780_form(findings, frame);
    else if (frame->encap != ENCAP_UDP)
        judge_tunnel(findings, &stream->tunnel, frame);

    const struct ip_addr *group = &frame->outer_ip.dst;
    if (frame->encap != ENCAP_VXLAN || !ip_is_group(group) || !mac_is_set(&frame->link.dst))
        return;
    /* A link may carry multicast as unicast (RFC 6085), but never to another group. */
    struct mac_addr mac = mac_of_group(group);
    JUDGE_IF_CERTAIN(findings, &rule_p2mp_head_group_mac, mac_is_group(&frame->link.dst),
                     mac_equal(&frame->link.dst, &mac),
                     "destination MAC for %s: expected %s, got %s", ip_text(group).s,
                     mac_text(&mac).s, mac_text(&frame->link.dst).s);
}

static void judge_discriminator(struct findings *findings, struct p2mp_stream *stream,
                                uint32_t before, uint32_t disc)
{
    JUDGE_IF_CERTAIN(
        findings, &rule_p2mp_head_disc_stable, stream->disc_has_changed, disc == before,
        "My Discriminator changed from %u to %u while Up%s", before, disc,
        stream->disc_has_changed ? "" : "; a new session may have taken the old one's place");
    stream->disc_has_changed |= disc != before;
}

void p2mp_observe_head(struct findings *findings, struct p2mp_stream *stream,
                       const struct bfd_frame *frame, int64_t time_ns)
{
    const struct bfd_control *bfd = &frame->bfd;
    struct bfd_control before = stream->tunnel.previous;
    int64_t gap_ns = time_ns - stream->previous_ns;
    stream->tunnel.previous = *bfd;
    stream->previous_ns = time_ns;
    if (before.state != BFD_UP || bfd->state != BFD_UP || gap_ns < 0)
        return;

    /* A lost packet would make the gap at least twice 75% of the interval. */
    int64_t interval_ns = from_us(before.desired_tx_us);
    bool none_lost = gap_ns < interval_ns * 7 / 5;
    if (none_lost)
        judge_discriminator(findings, stream, before.my_disc, bfd->my_disc);
    /* A gap beyond both intervals shows that packets are missing, and so is the announcement. */
    if (bfd->my_disc != before.my_disc || bfd->desired_tx_us == before.desired_tx_us ||
        gap_ns > max_i64(interval_ns, from_us(bfd->desired_tx_us)) * 7 / 5)
        return;
    bool in_time = none_lost || gap_ns < interval_ns * before.detect_mult;
    /* At a faster rate a lost packet fits in the gap, and a capture may reorder copies. */
    bool certain = none_lost && !before.poll && bfd->desired_tx_us > before.desired_tx_us &&
                   (!stream->tunnel.recorded || gap_ns > interval_ns * 7 / 10);
    JUDGE_IF_CERTAIN(
        findings, &rule_p2mp_head_timer_change, certain, bfd->poll && in_time,
        "the interval changed from %s to %s in a packet %s the P bit, %s after the last%s",
        duration_text(interval_ns).s, duration_text(from_us(bfd->desired_tx_us)).s,
        bfd->poll ? "with" : "without", duration_text(gap_ns).s,
        certain       ? ""
        : before.poll ? "; the Poll before may have announced it"
                      : "; packets between may have been lost");
}

/* Another head may have the same discriminator. So the address has changed only if a packet from
 * another one took a turn of the head's. */
void p2mp_observe_source(struct findings *findings, struct p2mp_stream *stream,
                         const struct ip_addr *source, const struct bfd_frame *frame,
                         int64_t time_ns)
{
    const struct bfd_control *before = &stream->tunnel.previous;
    struct ip_addr other = stream->other_source;
    bool is_own = ip_equal(&frame->ip.src, source);
    bool in_turn = time_ns - stream->previous_ns < from_us(before->desired_tx_us) * 7 / 5;
    if (!is_own &&
        (frame->bfd.my_disc != before->my_disc || frame->ip.src.family != source->family))
        return;
    stream->other_source = (struct ip_addr){0};
    if (before->state != BFD_UP || frame->bfd.state != BFD_UP)
        return;
    if (!is_own && in_turn) {
        stream->other_source = frame->ip.src;
        return;
    }
    stream->has_twin |= other.family && in_turn;
    bool mpls = frame->encap == ENCAP_MPLS;
    if (is_own || other.family)
        JUDGE_IF_CERTAIN(
            findings, &rule_p2mp_head_source_stable, mpls, !other.family || stream->has_twin,
            "the source address changed from %s to %s while Up%s", ip_text(source).s,
            ip_text(&other).s, mpls ? "" : "; over VXLAN, section 7.2.1 can be read to allow that");
}

void p2mp_judge_tail(struct findings *findings, const struct bfd_frame *frame, uint32_t head_disc)
{
    const struct bfd_control *bfd = &frame->bfd;
    const char *wrong = malformation(frame);
    if (!wrong && (bfd->multipoint || bfd->demand))
        wrong = bfd->multipoint ? "the M bit" : "the D bit";
    if (!wrong && (bfd->state == BFD_INIT || bfd->required_echo_us))
        wrong = bfd->required_echo_us ? "a Required Min Echo RX other than 0" : "state Init";
    JUDGE(findings, &rule_p2mp_tail_packet, !wrong, "the tail's packet has %s", wrong);
    JUDGE(findings, &rule_p2mp_tail_your_disc, bfd->your_disc == head_disc,
          "Your Discriminator: expected %u, got %u", head_disc, bfd->your_disc);
}
