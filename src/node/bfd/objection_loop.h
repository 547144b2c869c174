/* Tells our own BFD frames, which a loop has brought back, from those of a peer. */
#ifndef EVPNPROBE_NODE_BFD_OBJECTION_LOOP_H
#define EVPNPROBE_NODE_BFD_OBJECTION_LOOP_H

#include "node/bfd/service.h"

/* True if the frame is ours, or may be, and is to be dropped. `named` is the session that its Your
 * Discriminator names, or NULL. */
bool bfd_loop_takes(struct bfd_service *service, const struct bfd_frame *frame,
                    struct bfd_endpoint *named);
/* The same, for a frame that does not read as BFD. */
bool bfd_loop_takes_swapped(struct bfd_service *service, const struct packet *packet);
/* For each frame of a session, once it has its BFD packet. */
void bfd_loop_stamp(const struct bfd_endpoint *endpoint, struct bfd_frame *frame);
/* Whether the session's own frames are coming back, with no peer to be heard. */
bool bfd_is_looped(const struct bfd_endpoint *endpoint);

/* The key of a learnt session in the node's `bfd_senders`, where any other's is its discriminator.
 */
static inline uint64_t bfd_discs_key(uint32_t local_disc, uint32_t remote_disc)
{
    return (uint64_t)local_disc << 32 | remote_disc;
}

#endif
