#include "wire/packet.h"

#include "wire/bfd.h"
#include "wire/lacp.h"

enum layer_kind layer_kind_of_ethertype(uint16_t type)
{
    switch (type) {
    case ETHERNET_IPV4:
        return LAYER_IPV4;
    case ETHERNET_IPV6:
        return LAYER_IPV6;
    case ETHERNET_MPLS:
    case ETHERNET_MPLS_UPSTREAM:
        return LAYER_MPLS;
    default:
        return LAYER_END;
    }
}

enum layer_kind layer_kind_of_protocol(uint8_t protocol)
{
    switch (protocol) {
    case PROTOCOL_UDP:
        return LAYER_UDP;
    case PROTOCOL_GRE:
        return LAYER_GRE;
    case PROTOCOL_MPLS:
        return LAYER_MPLS;
    case SRV6_CARRIES_IPV4:
        return LAYER_IPV4;
    case SRV6_CARRIES_IPV6:
        return LAYER_IPV6;
    case SRV6_CARRIES_ETHERNET:
        return LAYER_ETHERNET;
    default:
        return LAYER_END;
    }
}

/* By the version at the cursor. */
static enum layer_kind layer_kind_of_ip(const struct cursor *cursor)
{
    unsigned version = peek_u8(cursor) >> 4U;
    return version == IPV4 ? LAYER_IPV4 : version == IPV6 ? LAYER_IPV6 : LAYER_END;
}

static enum layer_kind kind_of_port(uint16_t port, const struct codepoints *codepoints)
{
    if (port == BFD_SINGLE_HOP_PORT || port == BFD_MULTIHOP_PORT)
        return LAYER_END;
    if (port == codepoints->vxlan_port || port == VXLAN_PORT || port == VXLAN_LINUX_PORT)
        return LAYER_VXLAN;
    return port == MPLS_IN_UDP_PORT ? LAYER_MPLS : LAYER_END;
}

static enum layer_kind kind_of_channel(uint16_t type, const struct codepoints *codepoints)
{
    if (type == codepoints->ach_type)
        return LAYER_ETHERNET;
    if (type == ACH_IPV4 || type == ACH_IPV6)
        return type == ACH_IPV4 ? LAYER_IPV4 : LAYER_IPV6;
    /* Any other type is taken for the EVPN channel, since every vendor picks its own. */
    return type == ACH_BARE_BFD || type == ACH_MULTIPOINT_BFD ? LAYER_END : LAYER_ETHERNET;
}

/* A MAC address in a pseudowire can begin like this ACH, so the payload must fit too. */
static bool is_bare_bfd(const struct ach_header *ach, const struct cursor *payload)
{
    return (ach->type == ACH_BARE_BFD || ach->type == ACH_MULTIPOINT_BFD) && ach->version == 0 &&
           ach->reserved == 0 && peek_u8(payload) >> 5 == BFD_VERSION;
}

/* How well the bytes behind a label stack fit one reading of them, from worst to best. BFD ranks
 * highest even with wrong lengths and checksums, so that those can be judged. */
enum fit { FIT_NONE, FIT_PLAUSIBLE, FIT_CUT, FIT_VALID, FIT_BFD };

static enum fit fit_as_ip(struct cursor cursor, enum layer_kind kind)
{
    struct ip_header ip;
    if (!ip_read(&cursor, kind == LAYER_IPV6 ? IPV6 : IPV4, &ip))
        return cursor.cut ? FIT_CUT : FIT_NONE;
    if (ip.protocol == PROTOCOL_UDP && !ip_is_fragment(&ip)) {
        struct udp_header udp;
        udp_read(&cursor, &udp);
        if (cursor_ok(&cursor) && bfd_flavor_of_ports(udp.src_port, udp.dst_port) != BFD_NO_FLAVOR)
            return FIT_BFD;
    }
    /* Segmentation offload leaves the length of a TCP segment zero. */
    if (ip.length_wrong || ip.length == 0)
        return ip.protocol == PROTOCOL_TCP ? FIT_PLAUSIBLE : FIT_NONE;
    return ip.checksum_state == CHECKSUM_BAD ? FIT_PLAUSIBLE : FIT_VALID;
}

static enum fit fit_as_ethernet(struct cursor cursor)
{
    struct ethernet_header link;
    ethernet_read(&cursor, &link);
    enum layer_kind next = layer_kind_of_ethertype(link.type);
    if (cursor.cut)
        return FIT_CUT;
    if (next == LAYER_IPV4 || next == LAYER_IPV6) {
        enum fit fit = fit_as_ip(cursor, next);
        return fit == FIT_NONE ? FIT_PLAUSIBLE : fit;
    }
    if (link.type == ETHERNET_ARP)
        return FIT_VALID;
    return next == LAYER_MPLS || link.type == LACP_ETHERTYPE || link.vlans.count ? FIT_PLAUSIBLE
                                                                                 : FIT_NONE;
}

/* Any bytes can begin a frame, so a capture that ends early is no sign of one. */
static enum fit fit_as_pseudowire(struct cursor cursor, size_t skipped)
{
    cursor_take(&cursor, skipped);
    enum fit fit = fit_as_ethernet(cursor);
    if (fit != FIT_CUT)
        return fit;
    return cursor_take(&cursor, ETHERNET_UNTAGGED_SIZE) ? FIT_PLAUSIBLE : FIT_NONE;
}

static enum fit fit_as_channel(struct cursor cursor, const struct codepoints *codepoints)
{
    struct ach_header ach;
    ach_read(&cursor, &ach);
    enum layer_kind next = kind_of_channel(ach.type, codepoints);
    enum fit fit = next == LAYER_ETHERNET       ? fit_as_ethernet(cursor)
                   : next != LAYER_END          ? fit_as_ip(cursor, next)
                   : is_bare_bfd(&ach, &cursor) ? FIT_BFD
                                                : FIT_NONE;
    return fit == FIT_NONE ? FIT_PLAUSIBLE : fit;
}

/* A tagged frame fits the layout of an ACH and an untagged frame, but has its tag where that has
 * the end of the source MAC. */
static bool is_tagged_frame(struct cursor cursor)
{
    cursor_take(&cursor, 2 * sizeof(struct mac_addr));
    return ethernet_is_tag(read_u16(&cursor));
}

static enum layer_kind guess_behind_labels(const struct layer *mpls,
                                           const struct codepoints *codepoints)
{
    const struct cursor *payload = &mpls->payload;
    unsigned nibble = peek_u8(payload) >> 4U;
    enum layer_kind ip = layer_kind_of_ip(payload);
    enum fit as_ip = ip == LAYER_END ? FIT_NONE : fit_as_ip(*payload, ip);
    if (mpls->labels.entries[mpls->labels.count - 1].label == LABEL_GAL)
        return as_ip == FIT_NONE ? LAYER_ACH : ip;
    if (payload->offset >= payload->captured)
        return cursor_left(payload) ? LAYER_ACH : LAYER_END;

    /* The first nibble allows one reading besides Ethernet (RFC 4928). */
    enum layer_kind other = ip;
    enum fit as_other = as_ip;
    if (nibble == ACH_NIBBLE && !is_tagged_frame(*payload)) {
        other = LAYER_ACH;
        as_other = fit_as_channel(*payload, codepoints);
    } else if (nibble == 0) {
        other = LAYER_CONTROL_WORD;
        as_other = fit_as_pseudowire(*payload, MPLS_CONTROL_WORD_SIZE);
    }
    enum fit as_ethernet = fit_as_pseudowire(*payload, 0);
    if (as_ethernet == FIT_NONE && as_other == FIT_NONE)
        return LAYER_END;
    /* Ethernet wins a tie, except against the evidence of an IPv4 header checksum. */
    if (as_ethernet == as_other)
        return other == LAYER_IPV4 ? other : LAYER_ETHERNET;
    return as_ethernet > as_other ? LAYER_ETHERNET : other;
}

static enum layer_kind kind_in_gre(const struct gre_header *gre)
{
    if (!gre_is_mirror(gre))
        return layer_kind_of_ethertype(gre->type);
    return gre_has_erspan_header(gre) ? LAYER_ERSPAN : LAYER_ETHERNET;
}

/* Reads the header at `layer->payload`, moves that behind it, and gives the kind of the next
 * header. False if this one is malformed; a cursor that ran out shows that by itself. */
static bool read_header(struct layer *layer, uint16_t announced_as, enum layer_kind *next,
                        const struct codepoints *codepoints)
{
    struct cursor *cursor = &layer->payload;
    switch (layer->kind) {
    case LAYER_ETHERNET:
        ethernet_read(cursor, &layer->ethernet);
        layer->carries = layer->ethernet.type;
        *next = layer_kind_of_ethertype(layer->carries);
        return true;
    case LAYER_MPLS:
        if (!mpls_read(cursor, &layer->labels))
            return false;
        *next = guess_behind_labels(layer, codepoints);
        return true;
    case LAYER_CONTROL_WORD:
        layer->control_word = read_u32(cursor);
        *next = LAYER_ETHERNET;
        return true;
    case LAYER_ACH:
        ach_read(cursor, &layer->ach);
        layer->carries = layer->ach.type;
        *next = kind_of_channel(layer->carries, codepoints);
        return true;
    case LAYER_IPV4:
        if (!ip_read(cursor, IPV4, &layer->ip))
            return false;
        layer->carries = layer->ip.protocol;
        *next = ip_is_fragment(&layer->ip) ? LAYER_END : layer_kind_of_protocol(layer->ip.protocol);
        return true;
    case LAYER_IPV6:
        if (!ip_read(cursor, IPV6, &layer->ip))
            return false;
        layer->carries = layer->ip.protocol;
        *next = layer->carries == PROTOCOL_ROUTING && srh_is_next(*cursor)
                    ? LAYER_SRH
                    : layer_kind_of_protocol(layer->ip.protocol);
        return true;
    case LAYER_SRH:
        layer->carries = srh_read(cursor, &layer->srh);
        *next = layer_kind_of_protocol((uint8_t)layer->carries);
        return true;
    case LAYER_UDP:
        udp_read(cursor, &layer->udp);
        layer->carries = layer->udp.dst_port;
        *next = kind_of_port(layer->carries, codepoints);
        return true;
    case LAYER_VXLAN:
        vxlan_read(cursor, &layer->vxlan);
        *next = LAYER_ETHERNET;
        return true;
    case LAYER_GRE:
        gre_read(cursor, &layer->gre);
        layer->carries = layer->gre.type;
        *next = kind_in_gre(&layer->gre);
        return true;
    case LAYER_ERSPAN:
        erspan_read(cursor, announced_as, &layer->erspan);
        *next = layer->erspan.carries_ip ? layer_kind_of_ip(cursor) : LAYER_ETHERNET;
        return true;
    case LAYER_END:
        break;
    }
    return false;
}

void packet_decode_from(struct packet *packet, struct cursor cursor, enum layer_kind first,
                        const struct codepoints *codepoints)
{
    struct layer *layer = packet->layers;
    const struct cursor *at = &cursor;
    uint16_t announced_as = 0;
    for (enum layer_kind next = first;; layer++) {
        layer->kind = layer < packet->layers + MAX_LAYERS ? next : LAYER_END;
        layer->broken = LAYER_END;
        layer->carries = 0;
        layer->offset = at->offset;
        layer->payload = *at;
        if (!read_header(layer, announced_as, &next, codepoints) || !cursor_ok(&layer->payload))
            break;
        at = &layer->payload;
        announced_as = layer->carries;
    }
    layer->broken = layer->kind;
    layer->kind = LAYER_END;
    packet->count = (size_t)(layer - packet->layers);
}

void packet_decode(struct packet *packet, struct cursor frame, const struct codepoints *codepoints)
{
    packet_decode_from(packet, frame, LAYER_ETHERNET, codepoints);
}

bool layer_is_valid_ip(const struct layer *layer)
{
    return layer_is_ip(layer) && !layer->ip.length_wrong &&
           layer->ip.checksum_state != CHECKSUM_BAD;
}

bool layer_carries_bfd(const struct layer *layer)
{
    if (layer->kind != LAYER_UDP && layer->kind != LAYER_ACH)
        return false;
    if (layer_expected_kind(&layer[1]) != LAYER_END)
        return false;
    if (layer->kind == LAYER_ACH)
        return is_bare_bfd(&layer->ach, &layer->payload);
    enum bfd_flavor flavor = bfd_flavor_of_ports(layer->udp.src_port, layer->udp.dst_port);
    return flavor != BFD_NO_FLAVOR && flavor != BFD_ECHO;
}

const struct layer *layer_vxlan(const struct layer *ip)
{
    return layer_is_ip(ip) && ip[1].kind == LAYER_UDP && ip[2].kind == LAYER_VXLAN ? &ip[2] : NULL;
}

const struct layer *layer_srv6(const struct layer *ip, struct srv6_header *header)
{
    if (ip->kind != LAYER_IPV6 || ip[1].broken == LAYER_SRH)
        return NULL;
    const struct layer *last = ip[1].kind == LAYER_SRH ? &ip[1] : ip;
    header->ip = ip->ip;
    header->has_srh = last != ip;
    header->srh = header->has_srh ? last->srh : (struct srh){0};
    header->upper_layer = (uint8_t)last->carries;
    return last;
}

bool layer_test_payload(const struct layer *ip, struct test_payload *payload)
{
    if (!layer_is_ip(ip) || ip->carries != PROTOCOL_UDP || ip->ip.fragment_offset)
        return false;
    struct cursor cursor = ip->payload;
    return cursor_take(&cursor, UDP_HEADER_SIZE) && test_payload_read(&cursor, payload);
}

enum checksum_state layer_udp_checksum(const struct layer *udp, const struct ip_header *ip)
{
    const struct udp_header *header = &udp->udp;
    struct cursor datagram = udp->payload;
    datagram.offset = udp->offset;
    const uint8_t *bytes = cursor_take(&datagram, header->length);
    if (header->checksum == 0)
        return CHECKSUM_ABSENT;
    if (!bytes || header->length_wrong)
        return CHECKSUM_UNKNOWN;
    uint16_t pseudo_header = checksum_pseudo_header(ip, PROTOCOL_UDP, header->length);
    if (checksum_add(pseudo_header, bytes, header->length) == 0xffff)
        return CHECKSUM_GOOD;
    /* A host that offloads the checksum leaves the pseudo-header's sum in the field. */
    return header->checksum == pseudo_header ? CHECKSUM_UNKNOWN : CHECKSUM_BAD;
}
