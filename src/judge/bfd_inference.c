/* Stands in for the profile where there is none: what a frame shows of its own session. */
#include "judge/p2mp_observer.h"

static enum dialect infer_vxlan_dialect(const struct bfd_frame *frame,
                                        const struct codepoints *codepoints)
{
    static const struct ip_prefix ovs_addresses = {{IPV4, {169, 254, 1, 0}}, 31};
    const struct mac_addr *mac = &frame->inner.dst;
    bool dedicated = mac_equal(mac, &codepoints->vxlan_unicast_mac);
    bool between_vteps = ip_equal(&frame->ip.src, &frame->outer_ip.src) ||
                         ip_equal(&frame->ip.dst, &frame->outer_ip.dst);
    if (mac_equal(mac, &ovs_bfd_mac) || prefix_contains(&ovs_addresses, &frame->ip.dst))
        return DIALECT_OVS;
    if (mac_equal(mac, &codepoints->vxlan_multicast_mac) ||
        mac_equal(mac, &suggested_vxlan_multicast_mac))
        return DIALECT_DRAFT;
    if (ip_is_loopback(&frame->ip.dst) || (dedicated && frame->vxlan.vni == DEFAULT_MANAGEMENT_VNI))
        return DIALECT_RFC8971;
    /* Otherwise two of a tenant's routers run BFD across the overlay. */
    return dedicated || between_vteps ? DIALECT_DRAFT : DIALECT_NONE;
}

static void infer_labels(const struct bfd_frame *frame, struct bfd_path *path)
{
    struct mpls_roles roles = mpls_find_roles(&frame->labels);
    path->dialect = frame->has_ach && frame->has_inner ? DIALECT_DRAFT : DIALECT_NONE;
    path->local.service = mpls_label_at(&frame->labels, roles.last);
    path->entropy_label = mpls_label_at(&frame->labels, roles.entropy);
}

void bfd_infer_path(const struct bfd_frame *frame, const struct codepoints *codepoints,
                    struct bfd_path *path)
{
    const struct ip_header *between_pes = bfd_frame_pe_header(frame);
    *path = (struct bfd_path){
        .encap = frame->encap,
        .traffic = mac_is_group(&frame->inner.dst) ||
                           mac_equal(&frame->inner.dst, &suggested_vxlan_multicast_mac)
                       ? TRAFFIC_INGRESS_REPLICATION
                       : TRAFFIC_UNICAST,
        .local = {.ip = between_pes->dst,
                  .inner_src = frame->ip.dst,
                  .inner_dst = frame->ip.dst,
                  .service = frame->vxlan.vni},
        .remote = {.ip = between_pes->src, .inner_src = frame->ip.src},
    };
    if (frame->encap == ENCAP_VXLAN)
        path->dialect = infer_vxlan_dialect(frame, codepoints);
    else if (frame->encap == ENCAP_MPLS)
        infer_labels(frame, path);
    /* Any unicast MAC may be the receiver's own. */
    if (!mac_is_group(&frame->inner.dst) && path->traffic == TRAFFIC_UNICAST)
        path->local.inner_mac = frame->inner.dst;
    if (ip_is_loopback(&path->local.ip) ||
        (frame->encap == ENCAP_MPLS && path->dialect == DIALECT_DRAFT))
        path->local.ip = (struct ip_addr){0};
    path->remote.service = path->local.service;
    path->multihop = frame->udp.dst_port == BFD_MULTIHOP_PORT &&
                     (frame->encap == ENCAP_UDP || path->dialect == DIALECT_NONE);
}

void bfd_judge_alone(struct findings *findings, const struct bfd_frame *frame,
                     const struct codepoints *codepoints)
{
    if (p2mp_is_from_head(frame, codepoints)) {
        struct p2mp_stream head = {
            .tunnel = {.codepoints = codepoints, .recorded = true, .inferred = true}};
        p2mp_judge_head(findings, &head, frame);
        return;
    }
    struct bfd_path path;
    bfd_infer_path(frame, codepoints, &path);
    struct bfd_stream stream = {
        .path = &path, .codepoints = codepoints, .recorded = true, .inferred = true};
    bfd_judge_encapsulation(findings, &stream, frame);
    bfd_judge_packet(findings, frame);
}
