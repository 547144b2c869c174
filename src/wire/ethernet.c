#include "wire/ethernet.h"

bool ethernet_is_tag(uint16_t type)
{
    return type == ETHERNET_VLAN || type == ETHERNET_QINQ || type == ETHERNET_OLD_QINQ;
}

void ethernet_read_tags(struct cursor *cursor, struct ethernet_header *header)
{
    header->vlans = (struct vlan_stack){0};
    while (ethernet_is_tag(header->type) && header->vlans.count < MAX_VLAN_TAGS) {
        uint16_t control = read_u16(cursor);
        header->vlans.tags[header->vlans.count++] = (struct vlan_tag){
            .tpid = header->type,
            .id = control & 0xfff,
            .priority = (uint8_t)(control >> 13),
            .drop_eligible = control >> 12 & 1,
        };
        header->type = read_u16(cursor);
    }
}

void ethernet_read(struct cursor *cursor, struct ethernet_header *header)
{
    read_bytes(cursor, &header->dst, sizeof header->dst);
    read_bytes(cursor, &header->src, sizeof header->src);
    header->type = read_u16(cursor);
    ethernet_read_tags(cursor, header);
}

void ethernet_write(struct writer *writer, const struct ethernet_header *header)
{
    write_bytes(writer, &header->dst, sizeof header->dst);
    write_bytes(writer, &header->src, sizeof header->src);
    for (size_t i = 0; i < header->vlans.count; i++) {
        const struct vlan_tag *tag = &header->vlans.tags[i];
        write_u16(writer, tag->tpid);
        write_u16(writer, (unsigned)(tag->priority << 13 | tag->drop_eligible << 12 | tag->id));
    }
    write_u16(writer, header->type);
}

uint16_t ethernet_type_for(const struct ip_addr *ip)
{
    return ip->family == IPV6 ? ETHERNET_IPV6 : ETHERNET_IPV4;
}

void vlan_push(struct vlan_stack *vlans, uint16_t id)
{
    if (vlans->count == MAX_VLAN_TAGS)
        return;
    if (vlans->count)
        vlans->tags[0].tpid = ETHERNET_QINQ;
    vlans->tags[vlans->count++] = (struct vlan_tag){.tpid = ETHERNET_VLAN, .id = id};
}

static uint32_t packed_ids(const struct vlan_stack *vlans)
{
    uint32_t ids = 0;
    for (size_t i = 0; i < vlans->count; i++)
        if (vlans->tags[i].id)
            ids = ids << 12 | vlans->tags[i].id;
    return ids;
}

bool vlan_same(const struct vlan_stack *a, const struct vlan_stack *b)
{
    return packed_ids(a) == packed_ids(b);
}

struct text vlan_text(const struct vlan_stack *vlans)
{
    if (vlans->count == 2)
        return text_format("VLAN [%u, %u]", vlans->tags[0].id, vlans->tags[1].id);
    return vlans->count ? text_format("VLAN %u", vlans->tags[0].id) : text_format("no VLAN");
}
