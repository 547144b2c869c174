/* A whole IP packet as a router handles it: bytes to pass on, and the header that steers them. */
#ifndef EVPNPROBE_WIRE_IP_PACKET_H
#define EVPNPROBE_WIRE_IP_PACKET_H

#include "wire/packet.h"

struct ip_packet {
    const uint8_t *data; /* from the IP header on, without a frame's padding */
    size_t size;
    struct ip_header header;
    size_t payload_offset;
};

/* False unless the layer is IP, and its packet is all there with a good length and checksum. */
bool ip_packet_of(const struct layer *layer, struct ip_packet *packet);
/* Copies the packet with this TTL or Hop Limit. */
void ip_packet_write(struct writer *writer, const struct ip_packet *packet, uint8_t ttl);

#endif
