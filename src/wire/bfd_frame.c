#include "wire/bfd_frame.h"

const char *const encap_words[] = {"udp", "vxlan", "mpls", NULL};

/* Matches a packet's layers, one after another, against those that a BFD frame may have. */
struct matcher {
    const struct layer *next;
    bool cut; /* the capture ends in a header that would have matched */
};

static const struct layer *match(struct matcher *matcher, enum layer_kind kind)
{
    if (matcher->next->kind == kind)
        return matcher->next++;
    matcher->cut |= matcher->next->broken == kind && matcher->next->payload.cut;
    return NULL;
}

static const struct layer *match_ip_and_udp(struct matcher *matcher, struct bfd_frame *frame)
{
    const struct layer *ip = match(matcher, LAYER_IPV4);
    if (!ip && !(ip = match(matcher, LAYER_IPV6)))
        return NULL;
    frame->has_ip = true;
    frame->ip = ip->ip;
    const struct layer *udp = match(matcher, LAYER_UDP);
    if (udp)
        frame->udp = udp->udp;
    return udp;
}

static const struct layer *match_inner(struct matcher *matcher, struct bfd_frame *frame)
{
    const struct layer *inner = match(matcher, LAYER_ETHERNET);
    if (inner) {
        frame->has_inner = true;
        frame->inner = inner->ethernet;
        frame->inner_offset = inner->offset;
    }
    return match_ip_and_udp(matcher, frame);
}

static const struct layer *match_behind_labels(struct matcher *matcher, struct bfd_frame *frame)
{
    const struct layer *ach = match(matcher, LAYER_ACH);
    if (!ach) {
        bool is_pseudowire = match(matcher, LAYER_CONTROL_WORD) ||
                             layer_expected_kind(matcher->next) == LAYER_ETHERNET;
        const struct layer *udp = match_inner(matcher, frame);
        /* A pseudowire is not expected to carry BFD, so it does not count as cut short. */
        matcher->cut &= !is_pseudowire;
        return udp;
    }
    /* Routers take such a first nibble for IP (RFC 4928). */
    if (ach->ach.nibble == IPV4 || ach->ach.nibble == IPV6)
        return NULL;
    frame->has_ach = true;
    frame->ach = ach->ach;
    return layer_carries_bfd(ach) ? ach : match_inner(matcher, frame);
}

/* Returns the UDP header or ACH whose payload may be BFD, or NULL. */
static const struct layer *match_headers(struct matcher *matcher, struct bfd_frame *frame)
{
    const struct layer *mpls = match(matcher, LAYER_MPLS);
    if (mpls) {
        frame->encap = ENCAP_MPLS;
        frame->labels = mpls->labels;
        return match_behind_labels(matcher, frame);
    }
    const struct layer *ip = matcher->next;
    const struct layer *vxlan = layer_vxlan(ip);
    if (!vxlan) {
        const struct layer *udp = match_ip_and_udp(matcher, frame);
        if (!udp || matcher->next->broken != LAYER_VXLAN)
            return udp;
        return match(matcher, LAYER_VXLAN);
    }
    frame->encap = ENCAP_VXLAN;
    frame->outer_ip = ip->ip;
    frame->outer_udp = ip[1].udp;
    frame->outer_udp_offset = ip[1].offset;
    frame->vxlan = vxlan->vxlan;
    matcher->next = vxlan + 1;
    return match_inner(matcher, frame);
}

static void verify_udp_checksums(struct bfd_frame *frame, const struct layer *first,
                                 const struct layer *udp)
{
    frame->udp.checksum_state = layer_udp_checksum(udp, &frame->ip);
    if (frame->encap != ENCAP_VXLAN)
        return;
    enum checksum_state outer = layer_udp_checksum(&first[1], &frame->outer_ip);
    /* Linux computes the outer checksum as if an offloaded inner one were already finished. */
    bool offloaded = frame->udp.checksum_state == CHECKSUM_UNKNOWN && outer == CHECKSUM_BAD;
    frame->outer_udp.checksum_state = offloaded ? CHECKSUM_UNKNOWN : outer;
}

enum frame_kind bfd_frame_from_layers(struct bfd_frame *frame, const struct ethernet_header *link,
                                      const struct layer *first)
{
    static const enum frame_kind kinds[] = {[BFD_NO_FLAVOR] = FRAME_OTHER,
                                            [BFD_CLASSIC] = FRAME_BFD,
                                            [BFD_MICRO] = FRAME_MICRO_BFD,
                                            [BFD_SEAMLESS] = FRAME_SEAMLESS_BFD,
                                            [BFD_ECHO] = FRAME_ECHO};
    *frame = (struct bfd_frame){.link = *link};
    struct matcher matcher = {.next = first};
    const struct layer *last = match_headers(&matcher, frame);
    if (!last)
        return matcher.cut ? FRAME_CUT : FRAME_OTHER;
    enum frame_kind kind = FRAME_BFD;
    if (frame->has_ip) {
        kind = kinds[bfd_flavor_of_ports(frame->udp.src_port, frame->udp.dst_port)];
        if (kind == FRAME_OTHER || kind == FRAME_ECHO)
            return kind;
        verify_udp_checksums(frame, first, last);
    }
    struct cursor cursor = last->payload;
    frame->bfd_offset = cursor.offset;
    frame->bfd_size = cursor_left(&cursor);
    bfd_read(&cursor, &frame->bfd);
    if (!frame->has_ip && frame->ach.type == ACH_MULTIPOINT_BFD) {
        struct cursor tlv = last->payload;
        frame->has_source_tlv = bfd_read_source_tlv(&tlv, &frame->ip.src);
        frame->source_tlv_cut = tlv.cut;
    }
    if (kind != FRAME_BFD)
        return kind;
    size_t packet_end = frame->bfd_offset + min_size(frame->bfd.length, frame->bfd_size);
    if (cursor.cut || packet_end > cursor.captured || frame->source_tlv_cut)
        return FRAME_CUT;
    return frame->encap == ENCAP_MPLS && frame->has_inner && !frame->has_ach ? FRAME_IN_PSEUDOWIRE
                                                                             : FRAME_BFD;
}

enum frame_kind bfd_frame_from_packet(struct bfd_frame *frame, const struct packet *packet)
{
    const struct layer *link = packet->layers;
    if (link->kind == LAYER_ETHERNET)
        return bfd_frame_from_layers(frame, &link->ethernet, link + 1);
    *frame = (struct bfd_frame){.link = link->ethernet};
    return link->payload.cut ? FRAME_CUT : FRAME_OTHER;
}

enum frame_kind bfd_frame_decode(struct bfd_frame *frame, struct cursor cursor,
                                 const struct codepoints *codepoints)
{
    struct packet packet;
    packet_decode(&packet, cursor, codepoints);
    return bfd_frame_from_packet(frame, &packet);
}

struct tunnel_header bfd_frame_tunnel(const struct bfd_frame *frame)
{
    if (frame->encap != ENCAP_VXLAN)
        return (struct tunnel_header){.kind = frame->labels.count ? TUNNEL_MPLS : TUNNEL_NONE,
                                      .labels = frame->labels};
    return (struct tunnel_header){.kind = TUNNEL_VXLAN,
                                  .ip = frame->outer_ip,
                                  .udp = frame->outer_udp,
                                  .vxlan = frame->vxlan};
}

static void write_bfd_in_ip(struct writer *writer, const struct bfd_frame *frame)
{
    size_t ip_start = frame->has_ip ? ip_begin(writer, &frame->ip) : 0;
    size_t udp_start = frame->has_ip ? udp_begin(writer, &frame->udp) : 0;
    bfd_write(writer, &frame->bfd);
    if (frame->has_source_tlv)
        bfd_write_source_tlv(writer, &frame->ip.src);
    write_zeros(writer, frame->padding);
    if (frame->has_ip) {
        udp_finish(writer, &frame->ip, &frame->udp, udp_start);
        ip_finish(writer, &frame->ip, ip_start);
    }
}

size_t bfd_frame_encode(const struct bfd_frame *frame, uint8_t *bytes, size_t capacity)
{
    struct writer writer = {.capacity = capacity};
    writer.data = bytes;
    struct tunnel_header tunnel = bfd_frame_tunnel(frame);
    ethernet_write(&writer, &frame->link);
    size_t start = tunnel_begin(&writer, &tunnel);
    if (frame->has_ach)
        ach_write(&writer, &frame->ach);
    if (frame->has_inner)
        ethernet_write(&writer, &frame->inner);
    write_bfd_in_ip(&writer, frame);
    tunnel_finish(&writer, &tunnel, start);
    return writer.overflow ? 0 : writer.size;
}

const struct ip_header *bfd_frame_pe_header(const struct bfd_frame *frame)
{
    return frame->encap == ENCAP_VXLAN ? &frame->outer_ip : &frame->ip;
}

const char *bfd_frame_mpls_form(const struct bfd_frame *frame)
{
    if (!frame->has_ach)
        return frame->has_inner ? "an Ethernet pseudowire"
                                : "IP straight behind the labels (RFC 5884)";
    if (frame->ach.type == ACH_MULTIPOINT_BFD)
        return "multipoint BFD straight behind an ACH (RFC 9780)";
    return frame->has_ip ? "IP straight behind an ACH (RFC 5885)"
                         : "BFD straight behind an ACH (RFC 5885)";
}

bool bfd_frame_lacks_checksum(const struct bfd_frame *frame)
{
    return frame->udp.checksum_state == CHECKSUM_ABSENT && frame->ip.src.family == IPV6;
}

const char *bfd_frame_damage(const struct bfd_frame *frame)
{
    if (frame->outer_ip.length_wrong || frame->outer_udp.length_wrong)
        return "an outer IP or UDP length that does not fit the frame";
    if (frame->outer_ip.checksum_state == CHECKSUM_BAD)
        return "a wrong outer IPv4 header checksum";
    if (frame->outer_udp.checksum_state == CHECKSUM_BAD)
        return "a wrong outer UDP checksum";
    if (frame->ip.length_wrong || frame->udp.length_wrong)
        return "an IP or UDP length that does not fit the frame";
    if (frame->ip.checksum_state == CHECKSUM_BAD)
        return "a wrong IPv4 header checksum";
    if (frame->udp.checksum_state == CHECKSUM_BAD)
        return "a wrong UDP checksum";
    return bfd_frame_lacks_checksum(frame) ? "UDP checksum 0 over IPv6 (RFC 8200 section 8.1)"
                                           : NULL;
}

/* Moves the checksum of the UDP header at `udp` by the change from one sum to another. */
static void adjust_udp_checksum(uint8_t *udp, uint16_t sum_before, uint16_t sum_after)
{
    uint32_t checksum = (uint32_t)(udp[6] << 8 | udp[7]);
    uint16_t sum = checksum_add((0xffffU ^ checksum) + (0xffffU ^ sum_before) + sum_after, NULL, 0);
    checksum = sum == 0xffff ? 0xffffU : 0xffffU ^ sum;
    udp[6] = (uint8_t)(checksum >> 8);
    udp[7] = (uint8_t)checksum;
}

void bfd_frame_mask_password(const struct bfd_frame *frame, uint8_t *bytes)
{
    const struct bfd_auth_section *auth = &frame->bfd.auth;
    if (!auth->present || auth->sequenced || auth->data_size == 0)
        return;
    uint8_t *section = bytes + frame->bfd_offset + BFD_HEADER_SIZE;
    size_t size = 3U + auth->data_size;
    uint16_t before = checksum_add(0, section, size);
    memset(section + 3, '*', auth->data_size);
    uint16_t after = checksum_add(0, section, size);
    /* Mending the inner checksum leaves the outer sum as it was. */
    if (frame->udp.checksum_state >= CHECKSUM_GOOD)
        adjust_udp_checksum(bytes + frame->bfd_offset - UDP_HEADER_SIZE, before, after);
    else if (frame->outer_udp.checksum_state >= CHECKSUM_GOOD)
        adjust_udp_checksum(bytes + frame->outer_udp_offset, before, after);
}
