/* ARP and IPv6 Neighbor Discovery, as one kind of message. */
#ifndef EVPNPROBE_WIRE_NEIGHBOR_H
#define EVPNPROBE_WIRE_NEIGHBOR_H

#include "wire/ethernet.h"

struct neighbor_message {
    bool is_reply;
    struct mac_addr sender_mac;
    struct ip_addr sender; /* the asker, or in a reply the address that is answered for */
    struct ip_addr target; /* the address asked for, or in a reply the asker */
};

/* The cursor stands behind the Ethernet header. */
bool neighbor_read(struct cursor *cursor, const struct ethernet_header *link,
                   struct neighbor_message *message);
/* Whether the station with this MAC sent it. An ARP request names no target's MAC, so one whose two
 * halves a loopback has swapped names no sender's. */
bool neighbor_is_own(const struct neighbor_message *message, const struct mac_addr *mac);
/* Writes the Ethernet header too. A request goes to the broadcast or solicited-node address. */
void neighbor_write(struct writer *writer, struct ethernet_header link,
                    const struct neighbor_message *message);

#endif
