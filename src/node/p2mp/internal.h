/* What only the files of this folder use. */
#ifndef EVPNPROBE_NODE_P2MP_INTERNAL_H
#define EVPNPROBE_NODE_P2MP_INTERNAL_H

#include "node/p2mp/heads.h"
#include "node/p2mp/tails.h"
#include "wire/membership.h"

void p2mp_heads_start(struct p2mp_tree *tree);
void p2mp_heads_stop(struct p2mp_tree *tree);
/* Takes a tail's packet that passed the discard rules. */
void p2mp_heads_receive(struct p2mp_tree *tree, const struct bfd_frame *frame);

void p2mp_tails_start(struct p2mp_tree *tree);
void p2mp_tails_stop(struct p2mp_tree *tree);
void p2mp_tails_shut_down(struct p2mp_tree *tree);
/* Each takes a packet that passed the discard rules. */
void p2mp_tails_receive(struct p2mp_tree *tree, const struct bfd_frame *frame);
void p2mp_member_receive(struct p2mp_member *member, const struct bfd_control *packet);
void p2mp_tails_answer_query(struct p2mp_tree *tree, const struct membership_query *query);

/* Sends a frame through the seam. */
void p2mp_tree_send(struct p2mp_tree *tree, struct bfd_frame *frame);
/* Counts a packet that a limit turns away, and says so the first time. */
void p2mp_tree_refuse(struct p2mp_tree *tree, const char *what, const struct ip_addr *sender,
                      const char *key, size_t limit);

#endif
