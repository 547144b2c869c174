/* Tells the accounts of test flows what a PE does with their packets. */
#ifndef EVPNPROBE_NODE_L3VPN_ACCOUNT_H
#define EVPNPROBE_NODE_L3VPN_ACCOUNT_H

#include "node/l3vpn/l3vpn.h"

/* A watcher's function, whose context is the PE's node. */
void l3vpn_account_step(void *node, const struct l3vpn_step *step);

#endif
