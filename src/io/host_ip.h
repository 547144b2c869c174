/* Questions to the host's own IP stack. None sends a packet. */
#ifndef EVPNPROBE_IO_HOST_IP_H
#define EVPNPROBE_IO_HOST_IP_H

#include "base/address.h"

/* Whether the host's own stack has this address there, and so answers ARP or ND for it. */
bool host_ip_is_on(const char *interface, const struct ip_addr *ip);
/* The interface that has the address, or an empty text. */
struct text host_ip_interface(const struct ip_addr *ip);
/* The interface by which a packet to the address would leave, or an empty text. */
struct text host_ip_route(const struct ip_addr *ip);

#endif
