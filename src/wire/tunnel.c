#include "wire/tunnel.h"

const char *const tunnel_kind_words[] = {"none", "vxlan", "srv6", "mpls", NULL};

struct tunnel_header tunnel_vxlan(const struct ip_addr *src, const struct ip_addr *dst,
                                  uint16_t port, uint32_t vni, uint64_t entropy)
{
    struct tunnel_header tunnel = {
        .kind = TUNNEL_VXLAN,
        .ip = ip_header_for(src, dst, PROTOCOL_UDP),
        .udp = {.src_port = (uint16_t)(FIRST_DYNAMIC_PORT + entropy % DYNAMIC_PORTS),
                .dst_port = port,
                /* RFC 7348 section 5 prefers zero, but IPv6 hosts drop that by default. */
                .checksum_pinned = src->family == IPV4},
        .vxlan = {.flags = VXLAN_VALID_VNI, .vni = vni},
    };
    tunnel.ip.ttl = TUNNEL_DEFAULT_TTL;
    tunnel.ip.dscp = 0;
    return tunnel;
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
    return (struct tunnel_header){
        .kind = TUNNEL_SRV6, .srv6 = srv6_encapsulation(src, path, count, encaps, upper_layer)};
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
        srv6_begin(writer, &tunnel->srv6);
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
