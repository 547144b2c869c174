#include "wire/bfd_path.h"

const char *const traffic_words[] = {"unicast", "ingress-replication", "p2mp", NULL};
const char *const mpls_form_words[] = {"evpn", "ip", "non-ip", NULL};
const char *const dialect_words[] = {"draft", "rfc8971", "ovs", NULL};
const struct mac_addr ovs_bfd_mac = {{0x00, 0x23, 0x20, 0x00, 0x00, 0x01}};
const struct mac_addr suggested_vxlan_multicast_mac = {{0x00, 0x00, 0x0e, 0x90, 0x00, 0x04}};

static void default_to(struct ip_addr *ip, struct ip_addr value)
{
    if (!ip->family)
        *ip = value;
}

static void complete_end(const struct bfd_path *path, struct bfd_end *end, bool inner_ipv6)
{
    if (path->encap == ENCAP_MPLS) {
        const char *ipv6 = path->form == FORM_IP ? "100:0:0:1::1" : "::1";
        default_to(&end->inner_dst, ip_literal(inner_ipv6 ? ipv6 : "127.0.0.1"));
    } else if (path->dialect == DIALECT_RFC8971) {
        default_to(&end->inner_dst, ip_literal(inner_ipv6 ? "::ffff:127.0.0.1" : "127.0.0.1"));
    } else if (path->dialect == DIALECT_OVS) {
        default_to(&end->inner_src, ip_literal("169.254.1.1"));
        default_to(&end->inner_dst, ip_literal("169.254.1.0"));
    } else if (ip_is_host(&end->inner_dst)) {
        default_to(&end->inner_src, end->inner_dst);
    }
    default_to(&end->inner_src, end->ip);
    default_to(&end->inner_dst, end->inner_src);
}

void bfd_path_complete(struct bfd_path *path)
{
    const struct ip_addr *inner =
        path->local.inner_src.family ? &path->local.inner_src : &path->local.ip;
    bool inner_ipv6 = inner->family == IPV6;
    complete_end(path, &path->local, inner_ipv6);
    complete_end(path, &path->remote, inner_ipv6);
}

struct bfd_path bfd_path_reverse(const struct bfd_path *path)
{
    struct bfd_path reverse = *path;
    reverse.local = path->remote;
    reverse.remote = path->local;
    return reverse;
}

struct mac_addr bfd_path_dedicated_mac(const struct bfd_path *path,
                                       const struct codepoints *codepoints)
{
    bool unicast = path->traffic == TRAFFIC_UNICAST;
    if (path->encap == ENCAP_MPLS)
        return unicast ? codepoints->mpls_unicast_mac : codepoints->mpls_multicast_mac;
    if (path->dialect == DIALECT_OVS)
        return ovs_bfd_mac;
    return unicast ? codepoints->vxlan_unicast_mac : codepoints->vxlan_multicast_mac;
}

static void add_vxlan(const struct bfd_path *path, const struct codepoints *codepoints,
                      struct bfd_frame *frame)
{
    frame->link.type = ethernet_type_for(&path->local.ip);
    if (ip_is_group(&path->remote.ip))
        frame->link.dst = mac_of_group(&path->remote.ip);
    struct tunnel_header tunnel = tunnel_vxlan(&path->local.ip, &path->remote.ip,
                                               codepoints->vxlan_port, path->remote.service, 0);
    /* BFD is network control, not a customer's traffic. */
    frame->outer_ip = ip_header_for(&path->local.ip, &path->remote.ip, PROTOCOL_UDP);
    frame->outer_udp = tunnel.udp;
    frame->outer_udp.src_port = path->outer_src_port;
    frame->vxlan = tunnel.vxlan;
}

static void add_mpls(const struct bfd_path *path, const struct codepoints *codepoints,
                     struct bfd_frame *frame)
{
    struct mpls_stack *labels = &frame->labels;
    frame->link.type = ETHERNET_MPLS;
    for (size_t i = 0; i < path->remote.transport_count; i++)
        mpls_append(labels, path->remote.transport_labels[i], 255);
    if (path->entropy_label) {
        mpls_append(labels, LABEL_ENTROPY_INDICATOR, 255);
        mpls_append(labels, path->entropy_label, 0); /* RFC 6790 section 4.2 */
    }
    if (path->form == FORM_IP)
        return;
    if (path->form == FORM_EVPN)
        mpls_append(labels, path->remote.service, 255);
    if (path->remote.esi_label)
        mpls_append(labels, path->remote.esi_label, 255);
    mpls_append(labels, LABEL_GAL, 1);
    frame->has_ach = true;
    frame->ach = (struct ach_header){.nibble = ACH_NIBBLE,
                                     .type = path->form == FORM_EVPN ? codepoints->ach_type
                                                                     : ACH_MULTIPOINT_BFD};
}

void bfd_path_frame(const struct bfd_path *path, const struct ethernet_header *link,
                    const struct codepoints *codepoints, struct bfd_frame *frame)
{
    *frame = (struct bfd_frame){.encap = path->encap, .has_ip = true, .link = *link};
    frame->udp.src_port = path->src_port;
    frame->udp.dst_port = path->multihop ? BFD_MULTIHOP_PORT : BFD_SINGLE_HOP_PORT;
    if (path->encap == ENCAP_UDP) {
        frame->link.type = ethernet_type_for(&path->local.ip);
        frame->ip = ip_header_for(&path->local.ip, &path->remote.ip, PROTOCOL_UDP);
        return;
    }
    if (path->encap == ENCAP_VXLAN)
        add_vxlan(path, codepoints, frame);
    else
        add_mpls(path, codepoints, frame);
    frame->ip = ip_header_for(&path->local.inner_src, &path->remote.inner_dst, PROTOCOL_UDP);
    frame->has_source_tlv = path->form == FORM_NON_IP;
    frame->has_ip = !frame->has_source_tlv;
    if (path->form != FORM_EVPN) {
        frame->ip.ttl = 1; /* RFC 5884 section 7: it must not be routed on if the LSP breaks */
        return;
    }
    frame->has_inner = true;
    frame->inner = (struct ethernet_header){
        .dst = mac_is_set(&path->remote.inner_mac) ? path->remote.inner_mac
                                                   : bfd_path_dedicated_mac(path, codepoints),
        .src = mac_is_set(&path->local.inner_mac) ? path->local.inner_mac : link->src,
        .type = ethernet_type_for(&path->local.inner_src),
    };
}

int bfd_path_find_label(const struct bfd_path *path, const struct mpls_stack *labels)
{
    struct mpls_roles roles = mpls_find_roles(labels);
    bool may_have_esi = path->traffic != TRAFFIC_UNICAST;
    bool is_last = mpls_label_at(labels, roles.last) == path->local.service;
    if (may_have_esi && (path->local.esi_label || !is_last) &&
        mpls_label_at(labels, roles.before_last) == path->local.service)
        return roles.before_last;
    return is_last ? roles.last : -1;
}

bool bfd_path_takes_mac(const struct bfd_path *path, const struct bfd_frame *frame,
                        const struct codepoints *codepoints)
{
    struct mac_addr dedicated = bfd_path_dedicated_mac(path, codepoints);
    const struct mac_addr *mac = &frame->inner.dst;
    return mac_equal(mac, &dedicated) || mac_equal(mac, &frame->link.dst) ||
           (mac_is_set(mac) && mac_equal(mac, &path->local.inner_mac));
}

struct text bfd_path_text(const struct bfd_path *path)
{
    struct text text =
        text_format("%s%s", encap_words[path->encap], path->multihop ? " multihop" : "");
    if (path->traffic != TRAFFIC_UNICAST)
        text_append(text.s, sizeof text.s, " BUM");
    if (path->encap != ENCAP_UDP)
        text_append(text.s, sizeof text.s, " %s %u", path->encap == ENCAP_VXLAN ? "VNI" : "label",
                    path->remote.service);
    text_append(text.s, sizeof text.s, ", %s to %s", ip_text(&path->local.ip).s,
                ip_text(&path->remote.ip).s);
    return text;
}
