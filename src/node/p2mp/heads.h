/* A tree of which the node is the head: its packets, and its table of tails. */
#ifndef EVPNPROBE_NODE_P2MP_HEADS_H
#define EVPNPROBE_NODE_P2MP_HEADS_H

#include "node/p2mp/service.h"

void p2mp_heads_shut_down(struct p2mp_tree *tree);
/* Runs the machine and sets its timer. Call after anything that was done to `head`. */
void p2mp_heads_update(struct p2mp_tree *tree);
/* The conforming frame that takes a packet down the tree. */
void p2mp_heads_frame(const struct p2mp_tree *tree, const struct bfd_control *packet,
                      struct bfd_frame *frame);
/* Who sent a tail's packet: its source, or the tail whose return label it has. */
struct ip_addr p2mp_heads_sender(const struct p2mp_tree *tree, const struct bfd_frame *frame);
/* Starts the head anew with another discriminator. */
void p2mp_heads_renumber(struct p2mp_tree *tree, uint32_t discriminator);
/* Makes every tail unknown again. */
void p2mp_heads_forget(struct p2mp_tree *tree);

#endif
