/* Finding the TCP segment in a frame. */
#include "analysis/tcp_stream.h"

#include "wire/ethernet.h"
#include "wire/mpls.h"

enum { VXLAN_AND_REST_OF_UDP = 12 };

/* Leaves the cursor on the payload. `end` is where the IP header says that it ends. */
static bool open_ip(struct cursor *cursor, uint16_t type, struct ip_header *ip, size_t *end)
{
    struct mpls_stack labels;
    bool labelled = type == ETHERNET_MPLS;
    if (labelled ? !mpls_read(cursor, &labels) : type != ETHERNET_IPV4 && type != ETHERNET_IPV6)
        return false;
    bool ipv6 = labelled ? peek_u8(cursor) >> 4 == IPV6 : type == ETHERNET_IPV6;
    struct cursor start = *cursor;
    if (!ip_read(cursor, ipv6 ? IPV6 : IPV4, ip) || ip_is_fragment(ip))
        return false;
    /* Segmentation offload leaves the length zero. */
    if (ip->length == 0)
        cursor->end = start.end;
    *end = ip->length ? start.offset + ip->length + (ipv6 ? IPV6_HEADER_SIZE : 0) : start.end;
    return true;
}

static bool open_vxlan(struct cursor *cursor, uint16_t vxlan_port, struct ip_header *ip,
                       size_t *end)
{
    struct ethernet_header inner;
    if ((read_u32(cursor) & UINT16_MAX) != vxlan_port ||
        !cursor_take(cursor, VXLAN_AND_REST_OF_UDP))
        return false;
    ethernet_read(cursor, &inner);
    return open_ip(cursor, inner.type, ip, end);
}

bool tcp_segment_find(struct cursor cursor, uint16_t type, uint16_t vxlan_port,
                      struct tcp_segment *segment)
{
    struct ip_header ip;
    size_t end = 0;
    if (!open_ip(&cursor, type, &ip, &end) ||
        (ip.protocol == PROTOCOL_UDP && !open_vxlan(&cursor, vxlan_port, &ip, &end)))
        return false;
    if (ip.protocol != PROTOCOL_TCP || !tcp_read(&cursor, &segment->header) || end < cursor.offset)
        return false;
    segment->src = ip.src;
    segment->dst = ip.dst;
    segment->data = cursor.data + cursor.offset;
    segment->size = end - cursor.offset;
    segment->captured = min_size(cursor.captured, cursor.end) - cursor.offset;
    return true;
}
