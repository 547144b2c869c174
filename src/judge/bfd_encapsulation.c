/* The rules on the headers around a BFD packet. */
#include "judge/bfd_observer.h"

static const struct ip_addr ipv6_loopback = {IPV6, {[15] = 1}};

enum { MOST_HOPS = 32 };

static void judge_ttl(struct findings *findings, const struct bfd_stream *stream,
                      const struct bfd_frame *frame)
{
    bool tunnelled = frame->encap != ENCAP_UDP && stream->path->dialect != DIALECT_NONE;
    /* RFC 5884 section 7 sends to a loopback address with TTL 1, and the label may be popped. */
    if (stream->path->multihop || (!tunnelled && ip_is_loopback(&frame->ip.dst)))
        return;
    /* No router changes the TTL inside a tunnel of the two PEs. */
    bool may_be_routed = stream->recorded && !tunnelled && frame->ip.ttl >= 255 - MOST_HOPS;
    JUDGE_IF_CERTAIN(
        findings, tunnelled && frame->encap == ENCAP_MPLS ? &rule_mpls_inner_ttl : &rule_ttl,
        !may_be_routed, frame->ip.ttl == 255, "%sTTL: expected 255, got %u%s",
        frame->encap == ENCAP_UDP ? "" : "inner ", frame->ip.ttl,
        may_be_routed ? "; it may have been sent with 255 and routed before the capture" : "");
}

static void judge_datagram(struct findings *findings, const struct bfd_stream *stream,
                           const struct bfd_frame *frame)
{
    const char *damage = bfd_frame_damage(frame);
    /* Offloading leaves a partial sum in the field, and never 0. */
    bool certain = !stream->recorded || bfd_frame_lacks_checksum(frame);
    JUDGE_IF_CERTAIN(
        findings, &rule_datagram, certain, !damage, "the frame has %s%s", damage,
        certain ? ""
                : "; offloading, or a tool that cut or changed the capture, can cause that too");
    JUDGE(findings, &rule_source_port, frame->udp.src_port >= FIRST_DYNAMIC_PORT,
          "UDP source port: expected 49152-65535, got %u", frame->udp.src_port);
    if (frame->encap != ENCAP_UDP && stream->path->dialect != DIALECT_NONE)
        JUDGE(findings, &rule_destination_port, frame->udp.dst_port == BFD_SINGLE_HOP_PORT,
              "inner UDP destination port: expected 3784, got %u", frame->udp.dst_port);
    judge_ttl(findings, stream, frame);
}

/* For the three MACs that IANA has yet to assign. Any address of the right kind may be a vendor's
 * stand-in, so only one of the wrong kind is a sure breach. */
static void judge_unassigned_mac(struct findings *findings, const struct rule *rule,
                                 const char *setting, const struct bfd_stream *stream,
                                 const struct bfd_frame *frame)
{
    const struct mac_addr *mac = &frame->inner.dst;
    struct mac_addr dedicated = bfd_path_dedicated_mac(stream->path, stream->codepoints);
    bool suggested = mac_equal(mac, &suggested_vxlan_multicast_mac);
    bool wrong_kind = mac_is_group(mac) != (stream->path->traffic != TRAFFIC_UNICAST) && !suggested;
    bool may_be_own = wrong_kind && stream->recorded &&
                      stream->path->traffic == TRAFFIC_INGRESS_REPLICATION &&
                      !mac_equal(mac, &stream->codepoints->vxlan_unicast_mac) &&
                      !mac_equal(mac, &stream->codepoints->mpls_unicast_mac);
    JUDGE_IF_CERTAIN(
        findings, rule, wrong_kind && !may_be_own,
        bfd_path_takes_mac(stream->path, frame, stream->codepoints),
        "inner destination MAC: expected %s or the PE's own, got %s%s%s", mac_text(&dedicated).s,
        mac_text(mac).s,
        suggested ? ", which the draft suggests although it is no group address" : "",
        may_be_own ? "; the capture does not show whose that is"
        : wrong_kind
            ? ""
            : text_format("; if the device has chosen that value, set code-points.%s", setting).s);
}

static void judge_draft_vxlan(struct findings *findings, const struct bfd_stream *stream,
                              const struct bfd_frame *frame)
{
    const struct bfd_path *path = stream->path;
    if (stream->codepoints->vxlan_port == VXLAN_PORT)
        JUDGE_IF_CERTAIN(
            findings, &rule_vxlan_destination_port, !stream->inferred,
            frame->outer_udp.dst_port == VXLAN_PORT,
            "outer UDP destination port: expected 4789, got %u%s", frame->outer_udp.dst_port,
            stream->inferred
                ? "; RFC 7348 allows another, if the device does not claim to follow the draft"
                : "");
    if (path->traffic == TRAFFIC_UNICAST)
        JUDGE_IF_CERTAIN(
            findings, &rule_vxlan_inner_mac, !stream->recorded || mac_is_group(&frame->inner.dst),
            bfd_path_takes_mac(path, frame, stream->codepoints),
            "inner destination MAC: expected %s or the PE's own, got %s",
            mac_text(&stream->codepoints->vxlan_unicast_mac).s, mac_text(&frame->inner.dst).s);
    else
        judge_unassigned_mac(findings, &rule_vxlan_bum_mac, "vxlan-multicast-mac", stream, frame);
    bool to_pe = ip_equal(&frame->ip.dst, &path->local.inner_dst) ||
                 ip_equal(&frame->ip.dst, &frame->outer_ip.dst) ||
                 ip_equal(&frame->ip.dst, &stream->link_address);
    JUDGE(findings, &rule_vxlan_inner_addresses, to_pe && ip_is_host(&frame->ip.src),
          "inner addresses: expected from the device to %s, got %s to %s",
          ip_text(&path->local.inner_dst).s, ip_text(&frame->ip.src).s, ip_text(&frame->ip.dst).s);
}

static void judge_rfc8971(struct findings *findings, const struct bfd_stream *stream,
                          const struct bfd_frame *frame)
{
    const struct mac_addr *dedicated = &stream->codepoints->vxlan_unicast_mac;
    const struct ip_addr *dst = &frame->ip.dst;
    JUDGE(findings, &rule_rfc8971_inner_mac, mac_equal(&frame->inner.dst, dedicated),
          "inner destination MAC: expected %s, got %s", mac_text(dedicated).s,
          mac_text(&frame->inner.dst).s);
    bool to_vtep =
        ip_equal(dst, &frame->outer_ip.dst) || ip_equal(dst, &stream->path->local.inner_src);
    JUDGE(findings, &rule_rfc8971_inner_address,
          to_vtep || (ip_is_loopback(dst) && !ip_equal(dst, &ipv6_loopback)),
          "inner destination: expected 127/8, ::ffff:127.0.0.0/104 or the VTEP's address, got %s",
          ip_text(dst).s);
}

static void judge_vxlan(struct findings *findings, struct bfd_stream *stream,
                        const struct bfd_frame *frame)
{
    const struct bfd_path *path = stream->path;
    const struct vxlan_header *vxlan = &frame->vxlan;
    bool group_policy = stream->inferred && vxlan->flags == (VXLAN_VALID_VNI | VXLAN_GROUP_POLICY);
    JUDGE_IF_CERTAIN(
        findings, &rule_vxlan_flags, !group_policy,
        vxlan->flags == VXLAN_VALID_VNI && !vxlan->reserved && !vxlan->last_reserved,
        "VXLAN flags and reserved fields: expected 0x08, 0 and 0, got 0x%02x, 0x%x and 0x%x%s",
        vxlan->flags, vxlan->reserved, vxlan->last_reserved,
        group_policy ? "; the Group Policy extension uses those bits" : "");
    stream->service_confirmed |= vxlan->vni == path->local.service;
    JUDGE_IF_CERTAIN(findings, &rule_vxlan_vni, stream->service_confirmed,
                     vxlan->vni == path->local.service, "VNI: expected %u, got %u",
                     path->local.service, vxlan->vni);
    /* RFC 8971 allows the same MAC, any management VNI, and the VTEP as the inner destination. */
    bool may_be_rfc8971 =
        stream->inferred && mac_equal(&frame->inner.dst, &stream->codepoints->vxlan_unicast_mac);
    JUDGE(findings,
          path->dialect == DIALECT_DRAFT && !may_be_rfc8971 ? &rule_vxlan_source_port
                                                            : &rule_rfc7348_source_port,
          frame->outer_udp.src_port >= FIRST_DYNAMIC_PORT,
          "outer UDP source port: expected 49152-65535, got %u", frame->outer_udp.src_port);
    if (path->dialect == DIALECT_DRAFT)
        judge_draft_vxlan(findings, stream, frame);
    else if (path->dialect == DIALECT_RFC8971)
        judge_rfc8971(findings, stream, frame);
}

static void judge_label_stack(struct findings *findings, struct bfd_stream *stream,
                              const struct mpls_stack *labels)
{
    const struct bfd_end *local = &stream->path->local;
    struct mpls_roles roles = mpls_find_roles(labels);
    int position = bfd_path_find_label(stream->path, labels);
    stream->service_confirmed |= position >= 0;
    JUDGE_IF_CERTAIN(findings, &rule_mpls_label, stream->service_confirmed && !stream->inferred,
                     position >= 0, "label stack: expected it to end in label %u, got %s",
                     local->service, mpls_text(labels).s);
    if (position >= 0 && local->esi_label)
        JUDGE(findings, &rule_mpls_esi_label,
              position == roles.before_last &&
                  mpls_label_at(labels, roles.last) == local->esi_label,
              "label stack: expected split-horizon label %u under label %u, got %s",
              local->esi_label, local->service, mpls_text(labels).s);
    if (roles.entropy < 0)
        return;
    const struct mpls_entry *entropy = &labels->entries[roles.entropy];
    JUDGE(findings, &rule_mpls_entropy, entropy->ttl == 0 && entropy->label >= FIRST_ORDINARY_LABEL,
          "entropy label: expected at least 16 with TTL 0, got %u with TTL %u", entropy->label,
          entropy->ttl);
    if (position >= 0)
        JUDGE(findings, &rule_mpls_order, roles.entropy < position,
              "label stack: expected the entropy label above label %u, got %s", local->service,
              mpls_text(labels).s);
}

static void judge_channel(struct findings *findings, struct bfd_stream *stream,
                          const struct bfd_frame *frame)
{
    const struct mpls_stack *labels = &frame->labels;
    const struct ach_header *ach = &frame->ach;
    struct mpls_roles roles = mpls_find_roles(labels);
    bool gal_last = roles.gal_count == 1 && roles.gal == labels->count - 1;
    /* With neither a GAL nor our ACH type, this may be a pseudowire's own channel. */
    bool is_evpn =
        !stream->inferred || roles.gal_count || ach->type == stream->codepoints->ach_type;
    JUDGE_IF_CERTAIN(findings, &rule_mpls_gal, is_evpn,
                     gal_last && labels->entries[roles.gal].ttl >= 1,
                     "label stack: expected one GAL at the bottom with TTL 1 or more, got %s%s",
                     mpls_text(labels).s, gal_last ? " with TTL 0" : "");
    JUDGE_IF_CERTAIN(findings, &rule_mpls_ach, is_evpn,
                     ach->nibble == ACH_NIBBLE && !ach->version && !ach->reserved,
                     "ACH nibble, version and reserved: expected 1, 0 and 0, got %u, %u and 0x%02x",
                     ach->nibble, ach->version, ach->reserved);
    uint16_t type = stream->codepoints->ach_type;
    stream->ach_type_confirmed |= ach->type == type;
    JUDGE_IF_CERTAIN(findings, &rule_mpls_ach_type, stream->ach_type_confirmed, ach->type == type,
                     "ACH type: expected 0x%04x, got 0x%04x%s", type, ach->type,
                     stream->ach_type_confirmed
                         ? ""
                         : "; if the device has chosen that value, set code-points.ach-type");
}

bool bfd_is_lsp_destination(const struct ip_addr *dst)
{
    static const struct ip_prefix dummy = {{IPV6, {0x01, 0x00, 0, 0, 0, 0, 0, 1}}, 64};
    return ip_is_loopback(dst) || prefix_contains(&dummy, dst);
}

/* For IPv6 the draft has ::1, while RFC 9780 and RFC 5884 have a range each. All are taken. */
static bool is_mpls_destination(const struct ip_addr *dst)
{
    static const struct ip_addr localhost = {IPV4, {127, 0, 0, 1}};
    return dst->family == IPV4 ? ip_equal(dst, &localhost) : bfd_is_lsp_destination(dst);
}

static void judge_mpls(struct findings *findings, struct bfd_stream *stream,
                       const struct bfd_frame *frame)
{
    judge_label_stack(findings, stream, &frame->labels);
    JUDGE(findings, &rule_mpls_payload, frame->has_inner,
          "behind the labels: expected an ACH, Ethernet and IP, got %s",
          bfd_frame_mpls_form(frame));
    if (!frame->has_inner)
        return;
    judge_channel(findings, stream, frame);
    if (stream->path->traffic == TRAFFIC_UNICAST)
        judge_unassigned_mac(findings, &rule_mpls_inner_mac, "mpls-unicast-mac", stream, frame);
    else
        judge_unassigned_mac(findings, &rule_mpls_bum_mac, "mpls-multicast-mac", stream, frame);
    JUDGE(findings, &rule_mpls_inner_address, is_mpls_destination(&frame->ip.dst),
          "inner destination: expected %s, got %s",
          frame->ip.dst.family == IPV4 ? "127.0.0.1" : "::1", ip_text(&frame->ip.dst).s);
    if (frame->ip.dst.family == IPV6 && is_mpls_destination(&frame->ip.dst) &&
        !ip_equal(&frame->ip.dst, &ipv6_loopback))
        findings_note(findings, &rule_mpls_inner_address,
                      "the inner destination %s follows RFC 9780 or RFC 5884; the draft has ::1",
                      ip_text(&frame->ip.dst).s);
}

void bfd_judge_encapsulation(struct findings *findings, struct bfd_stream *stream,
                             const struct bfd_frame *frame)
{
    bool between_pes = stream->path->dialect != DIALECT_NONE;
    if (between_pes && frame->encap == ENCAP_VXLAN)
        judge_vxlan(findings, stream, frame);
    else if (between_pes && frame->encap == ENCAP_MPLS)
        judge_mpls(findings, stream, frame);
    /* The older MPLS forms have rules of their own for TTL and ports. */
    if (frame->encap == ENCAP_UDP || frame->has_inner)
        judge_datagram(findings, stream, frame);
}
