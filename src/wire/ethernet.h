/* The Ethernet header with its 802.1Q and 802.1ad tags. */
#ifndef EVPNPROBE_WIRE_ETHERNET_H
#define EVPNPROBE_WIRE_ETHERNET_H

#include "base/address.h"
#include "wire/cursor.h"

enum {
    ETHERNET_IPV4 = 0x0800,
    ETHERNET_ARP = 0x0806,
    ETHERNET_VLAN = 0x8100,
    ETHERNET_IPV6 = 0x86dd,
    ETHERNET_MPLS = 0x8847,
    ETHERNET_MPLS_UPSTREAM = 0x8848,
    ETHERNET_QINQ = 0x88a8,
    ETHERNET_OLD_QINQ = 0x9100,
    ETHERNET_UNTAGGED_SIZE = 14,
    ETHERNET_MIN_FRAME = 60,
    MAX_VLAN_TAGS = 2,
};

struct vlan_tag {
    uint16_t tpid;
    uint16_t id;
    uint8_t priority;
    bool drop_eligible;
};

/* Outermost first. */
struct vlan_stack {
    struct vlan_tag tags[MAX_VLAN_TAGS];
    uint8_t count;
};

struct ethernet_header {
    struct mac_addr dst;
    struct mac_addr src;
    struct vlan_stack vlans;
    uint16_t type;
};

bool ethernet_is_tag(uint16_t type);
void ethernet_read(struct cursor *cursor, struct ethernet_header *header);
/* Reads the tags that `header->type` announces, and leaves there the type behind them. */
void ethernet_read_tags(struct cursor *cursor, struct ethernet_header *header);
void ethernet_write(struct writer *writer, const struct ethernet_header *header);
uint16_t ethernet_type_for(const struct ip_addr *ip);

/* Adds an inner tag; with two, the outer one becomes an 802.1ad service tag. */
void vlan_push(struct vlan_stack *vlans, uint16_t id);
/* Compares ids. A priority tag (id 0) counts as no tag. */
bool vlan_same(const struct vlan_stack *a, const struct vlan_stack *b);
struct text vlan_text(const struct vlan_stack *vlans);

#endif
