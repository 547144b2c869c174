#include "wire/tunnel.h"

const char *const tunnel_kind_words[] = {"none", "vxlan", "srv6", "mpls", NULL};

static struct ip_header data_ip_header(const struct ip_addr *src, const struct ip_addr *dst,
                                       uint8_t protocol)
{
    struct ip_header ip = ip_header_for(src, dst, protocol);
    ip.ttl = TUNNEL_DEFAULT_TTL;
    ip.dscp = 0;
    return ip;
}

struct tunnel_header tunnel_vxlan(const struct ip_addr *src, const struct ip_addr *dst,
                                  uint16_t port, uint32_t vni, uint64_t entropy)
{
    return (struct tunnel_header){
        .kind = TUNNEL_VXLAN,
        .ip = data_ip_header(src, dst, PROTOCOL_UDP),
        .udp = {.src_port = (uint16_t)(FIRST_DYNAMIC_PORT + entropy % DYNAMIC_PORTS),
                .dst_port = port,
                /* RFC 7348 section 5 prefers zero, but IPv6 hosts drop that by default. */
                .checksum_pinned = src->family == IPV4},
        .vxlan = {.flags = VXLAN_VALID_VNI, .vni = vni},
    };
}

struct tunnel_header tunnel_mpls(const uint32_t *labels, size_t count, bool control_word)
{
    struct tunnel_header tunnel = {.kind = TUNNEL_MPLS, .control_word = control_word};
    for (size_t i = 0; i < count; i++)
        if (labels[i])
            mpls_append(&tunnel.labels, labels[i], TUNNEL_DEFAULT_TTL);
    return tunnel;
}

struct tunnel_header tunnel_srv6(const struct ip_addr *src, const struct ip_addr *path,
                                 size_t count, enum srv6_encaps encaps, uint8_t upper_layer)
{
    count = min_size(count, MOST_SEGMENTS);
    size_t listed = encaps == SRV6_ENCAPS_RED ? count - 1 : count;
    struct tunnel_header tunnel = {
        .kind = TUNNEL_SRV6,
        .srv6 = {.ip = data_ip_header(src, &path[0], listed ? PROTOCOL_ROUTING : upper_layer),
                 .has_srh = listed > 0,
                 .srh = {.segments_left = (uint8_t)(count - 1),
                         .last_entry = (uint8_t)(listed ? listed - 1 : 0),
                         .segment_count = listed},
                 .upper_layer = upper_layer},
    };
    for (size_t i = 0; i < listed; i++)
        tunnel.srv6.srh.segments[i] = path[count - 1 - i];
    return tunnel;
}

uint16_t tunnel_ethertype(const struct tunnel_header *tunnel, uint16_t payload_type)
{
    switch (tunnel->kind) {
    case TUNNEL_VXLAN:
        return ethernet_type_for(&tunnel->ip.src);
    case TUNNEL_SRV6:
        return ETHERNET_IPV6;
    case TUNNEL_MPLS:
        return ETHERNET_MPLS;
    default:
        return payload_type;
    }
}

size_t tunnel_begin(struct writer *writer, const struct tunnel_header *tunnel)
{
    size_t start = writer->size;
    if (tunnel->kind == TUNNEL_VXLAN) {
        ip_begin(writer, &tunnel->ip);
        udp_begin(writer, &tunnel->udp);
        vxlan_write(writer, &tunnel->vxlan);
    } else if (tunnel->kind == TUNNEL_SRV6) {
        const struct srv6_header *srv6 = &tunnel->srv6;
        struct ip_header ip = srv6->ip;
        ip.protocol = srv6->has_srh ? PROTOCOL_ROUTING : srv6->upper_layer;
        ip_begin(writer, &ip);
        if (srv6->has_srh)
            srh_write(writer, &srv6->srh, srv6->upper_layer);
    } else if (tunnel->kind == TUNNEL_MPLS) {
        mpls_write(writer, &tunnel->labels);
        if (tunnel->control_word)
            write_u32(writer, 0);
    }
    return start;
}

void tunnel_finish(struct writer *writer, const struct tunnel_header *tunnel, size_t start)
{
    if (tunnel->kind == TUNNEL_VXLAN) {
        size_t header_size = tunnel->ip.src.family == IPV6 ? IPV6_HEADER_SIZE : IPV4_HEADER_SIZE;
        udp_finish(writer, &tunnel->ip, &tunnel->udp, start + header_size);
        ip_finish(writer, &tunnel->ip, start);
    } else if (tunnel->kind == TUNNEL_SRV6) {
        ip_finish(writer, &tunnel->srv6.ip, start);
    }
}

void tunnel_write(struct writer *writer, const struct tunnel_header *tunnel, const uint8_t *payload,
                  size_t size)
{
    size_t start = tunnel_begin(writer, tunnel);
    write_bytes(writer, payload, size);
    tunnel_finish(writer, tunnel, start);
}
