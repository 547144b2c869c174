/* The faults of the suite `reroute`. */
#ifndef EVPNPROBE_FAULTS_L3VPN_H
#define EVPNPROBE_FAULTS_L3VPN_H

#include "faults/fault.h"

extern const struct fault_list l3vpn_faults;

#endif
