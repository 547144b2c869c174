/* A tree on which the node emulates tails. They share one place on the tree, so each frame from a
 * head reaches every tail whose branch is not cut. */
#ifndef EVPNPROBE_NODE_P2MP_TAILS_H
#define EVPNPROBE_NODE_P2MP_TAILS_H

#include "node/p2mp/service.h"

/* For a head that is learnt out of band. Each ends the sessions with any other head. */
void p2mp_tails_follow(struct p2mp_tree *tree, const struct ip_addr *head, uint32_t disc);
void p2mp_tails_follow_none(struct p2mp_tree *tree);
/* Ends the sessions with one head. Its next packet makes new ones. */
void p2mp_tails_drop(struct p2mp_tree *tree, const struct ip_addr *head, uint32_t disc);

/* The conforming frame that takes a packet from this tail to its head. */
void p2mp_member_frame(const struct p2mp_member *member, const struct bfd_control *packet,
                       struct bfd_frame *frame);
/* How many sessions are Up. */
size_t p2mp_tails_up(const struct p2mp_tree *tree);
/* Says why none has been: what was seen, and which setting to change. The caller frees it. */
char *p2mp_tails_diagnose(const struct p2mp_tree *tree);

#endif
