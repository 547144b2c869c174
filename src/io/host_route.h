/* The earlier names. */
#ifndef EVPNPROBE_IO_HOST_ROUTE_H
#define EVPNPROBE_IO_HOST_ROUTE_H

#include "io/host_ip.h"

#define host_address_interface host_ip_interface
#define host_route_interface host_ip_route

#endif
