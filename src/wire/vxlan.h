/* The VXLAN header (RFC 7348 section 5). */
#ifndef EVPNPROBE_WIRE_VXLAN_H
#define EVPNPROBE_WIRE_VXLAN_H

#include "wire/cursor.h"

enum {
    VXLAN_PORT = 4789,
    VXLAN_LINUX_PORT = 8472,
    VXLAN_HEADER_SIZE = 8,
    VXLAN_VALID_VNI = 0x08,
    VXLAN_GROUP_POLICY = 0x80,
    MAX_VNI = (1 << 24) - 1,
};

struct vxlan_header {
    uint8_t flags;
    uint32_t reserved; /* 24 bits */
    uint32_t vni;
    uint8_t last_reserved;
};

static inline void vxlan_read(struct cursor *cursor, struct vxlan_header *header)
{
    struct cursor fixed = cursor_take_fixed(cursor, VXLAN_HEADER_SIZE);
    uint32_t first = read_u32(&fixed);
    uint32_t second = read_u32(&fixed);
    *header =
        (struct vxlan_header){(uint8_t)(first >> 24), first & 0xffffff, second >> 8, second & 0xff};
}

static inline void vxlan_write(struct writer *writer, const struct vxlan_header *header)
{
    write_u32(writer, (uint32_t)header->flags << 24 | header->reserved);
    write_u32(writer, header->vni << 8 | header->last_reserved);
}

#endif
