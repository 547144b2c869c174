/* Finds our own frames where a device's should be. BFD and the node's core do that for themselves.
 * Multipoint BFD, BGP and test flows are watched from here, and lab_loop asks them all. */
#ifndef EVPNPROBE_LAB_LOOPS_H
#define EVPNPROBE_LAB_LOOPS_H

struct lab;

/* Once the lab's nodes have started. */
struct lab_loops *lab_loops_create(struct lab *lab);
/* After they have been cleared. Takes NULL. */
void lab_loops_destroy(struct lab_loops *loops);

#endif
