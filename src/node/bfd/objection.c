/* The discard rules. */
#include "node/bfd/internal.h"

static uint64_t when(bool condition, enum bfd_objection objection)
{
    return (uint64_t)condition << objection;
}

static uint64_t inner_objections(const struct bfd_endpoint *endpoint, const struct bfd_frame *frame)
{
    const struct bfd_path *path = &endpoint->config->path;
    const struct ip_addr *dst = &frame->ip.dst;
    bool ours = ip_equal(dst, &path->local.inner_dst) || ip_is_loopback(dst) ||
                (frame->encap == ENCAP_VXLAN && ip_equal(dst, &path->local.ip));
    return when(!bfd_path_takes_mac(path, frame, endpoint->service->codepoints), OBJECT_INNER_MAC) |
           when(!ours, OBJECT_INNER_ADDRESS) |
           when(frame->udp.dst_port != BFD_SINGLE_HOP_PORT, OBJECT_INNER_PORT);
}

static uint64_t mpls_objections(const struct bfd_endpoint *endpoint, const struct bfd_frame *frame)
{
    const struct mpls_stack *labels = &frame->labels;
    uint64_t label = when(bfd_path_find_label(&endpoint->config->path, labels) < 0, OBJECT_SERVICE);
    if (!frame->has_inner)
        return label | OBJECTION(MPLS_FORM);
    /* RFC 5586 section 5 */
    return label | when(labels->entries[labels->count - 1].label != LABEL_GAL, OBJECT_NO_GAL) |
           when(frame->ach.nibble != ACH_NIBBLE || frame->ach.version != 0, OBJECT_ACH_VERSION) |
           when(frame->ach.type != endpoint->service->codepoints->ach_type, OBJECT_ACH_TYPE) |
           inner_objections(endpoint, frame);
}

static uint64_t ip_objections(const struct bfd_endpoint *endpoint, const struct bfd_frame *frame)
{
    const struct bfd_path *path = &endpoint->config->path;
    const struct ip_header *ip = bfd_frame_pe_header(frame);
    /* RFC 5880 section 6.3: once our discriminator is echoed, the source may change. */
    bool by_discriminator = frame->bfd.your_disc == endpoint->status->local_disc;
    uint64_t objections =
        when(!ip_equal(&ip->dst, &path->local.ip), OBJECT_ADDRESS) |
        when(!by_discriminator && !ip_equal(&ip->src, &path->remote.ip), OBJECT_PEER);
    if (frame->encap == ENCAP_UDP)
        return objections |
               when((frame->udp.dst_port == BFD_MULTIHOP_PORT) != path->multihop, OBJECT_HOP_PORT);
    return objections |
           when(frame->outer_udp.dst_port != endpoint->service->codepoints->vxlan_port,
                OBJECT_VXLAN_PORT) |
           when(!(frame->vxlan.flags & VXLAN_VALID_VNI), OBJECT_VXLAN_FLAG) |
           when(frame->vxlan.vni != path->local.service, OBJECT_SERVICE) |
           inner_objections(endpoint, frame);
}

uint64_t bfd_path_objections(const struct bfd_endpoint *endpoint, const struct bfd_frame *frame)
{
    const struct interface *interface = endpoint->interface;
    uint64_t objections =
        when(!vlan_same(&frame->link.vlans, &interface->config->vlans), OBJECT_VLAN) |
        when(!mac_equal(&frame->link.dst, &interface->mac), OBJECT_LINK_MAC) |
        when(bfd_frame_damage(frame) != NULL, OBJECT_DAMAGED);
    if (frame->encap != endpoint->config->path.encap)
        return objections | OBJECTION(ENCAP);
    return objections |
           (frame->encap == ENCAP_MPLS ? mpls_objections : ip_objections)(endpoint, frame);
}

static uint64_t authentication_objections(const struct bfd_endpoint *endpoint,
                                          const struct bfd_frame *frame, const uint8_t *packet)
{
    static const uint64_t by_result[] = {
        [BFD_AUTH_VALID] = 0,
        [BFD_AUTH_WRONG_TYPE] = OBJECTION(AUTH_TYPE),
        [BFD_AUTH_WRONG_KEY_ID] = OBJECTION(AUTH_KEY_ID),
        [BFD_AUTH_WRONG_LENGTH] = OBJECTION(AUTH_LENGTH),
        [BFD_AUTH_WRONG_SECRET] = OBJECTION(AUTH_SECRET),
    };
    const struct bfd_keys *keys = &endpoint->config->entry->keys;
    if (keys->type == BFD_AUTH_NONE)
        return when(frame->bfd.authenticated, OBJECT_UNEXPECTED_AUTH);
    if (!frame->bfd.authenticated)
        return OBJECTION(MISSING_AUTH);
    return by_result[bfd_auth_verify(keys, &frame->bfd, packet, frame->bfd_size)] |
           when(!bfd_session_takes_sequence(endpoint->session, &frame->bfd,
                                            endpoint->service->loop->now_ns),
                OBJECT_AUTH_SEQUENCE);
}

uint64_t bfd_packet_objections(const struct bfd_endpoint *endpoint, const struct bfd_frame *frame,
                               const uint8_t *packet)
{
    const struct bfd_control *bfd = &frame->bfd;
    const struct bfd_status *status = endpoint->status;
    unsigned least_length = bfd->authenticated ? BFD_MIN_AUTHENTICATED_SIZE : BFD_HEADER_SIZE;
    /* RFC 5881 section 5 makes the TTL check optional with authentication. */
    bool checks_ttl =
        !endpoint->config->path.multihop && endpoint->config->entry->keys.type == BFD_AUTH_NONE;
    bool peer_is_fixed =
        frame->encap == ENCAP_MPLS && status->state == BFD_UP; /* RFC 5884 section 7 */
    return when(bfd->version != BFD_VERSION, OBJECT_VERSION) |
           when(bfd->length < least_length, OBJECT_SHORT_LENGTH) |
           when(bfd->length > frame->bfd_size, OBJECT_LONG_LENGTH) |
           when(bfd->detect_mult == 0, OBJECT_ZERO_MULT) |
           when(bfd->multipoint, OBJECT_MULTIPOINT) | when(bfd->my_disc == 0, OBJECT_ZERO_MY_DISC) |
           when(bfd->your_disc != 0 && bfd->your_disc != status->local_disc, OBJECT_UNKNOWN_DISC) |
           when(bfd->your_disc == 0 && bfd->state >= BFD_INIT, OBJECT_ZERO_YOUR_DISC) |
           when(checks_ttl && frame->ip.ttl != 255, OBJECT_TTL) |
           authentication_objections(endpoint, frame, packet) |
           when(peer_is_fixed && bfd->my_disc && bfd->my_disc != status->remote_disc,
                OBJECT_CHANGED_DISC) |
           when(peer_is_fixed && !ip_equal(&frame->ip.src, &endpoint->peer_source),
                OBJECT_CHANGED_SOURCE);
}

const char *bfd_objection_name(enum bfd_objection objection)
{
    static const char *const names[] = {
#define REASON(name, counter) counter,
#include "node/bfd/objections.def"
#undef REASON
    };
    return names[objection];
}
