/* Lays a lab's cables: to live interfaces, to the reference PE, or between emulated nodes. */
#ifndef EVPNPROBE_LAB_CABLING_H
#define EVPNPROBE_LAB_CABLING_H

#include "lab/lab.h"

/* Makes the cables of both sides. */
bool cabling_open(struct lab *lab, uint64_t seed, struct error *error);
/* Gives the node an interface on the cable of each of its ports. */
void cabling_attach(const struct lab_side *side, struct node *node);

#endif
