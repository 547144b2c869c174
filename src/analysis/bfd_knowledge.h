/* What the user tells the analysis about the sessions: a profile, and keys. */
#ifndef EVPNPROBE_ANALYSIS_BFD_KNOWLEDGE_H
#define EVPNPROBE_ANALYSIS_BFD_KNOWLEDGE_H

#include "analysis/bfd_flow.h"
#include "profile/profile.h"

struct bfd_knowledge {
    struct table sessions; /* of the profile, by sender and label or VNI */
    struct bfd_keys given; /* secrets of any type and id */
    struct bfd_keys chosen;
};

void bfd_knowledge_init(struct bfd_knowledge *knowledge, const struct profile *profile,
                        const struct bfd_keys *given);
/* Gives a new flow the path and keys of its session in the profile, if it has one. */
void bfd_knowledge_apply(const struct bfd_knowledge *knowledge, struct bfd_flow *flow,
                         const struct bfd_frame *frame);
/* The given key that fits the packet best, or NULL. It lasts until the next call. */
const struct bfd_keys *bfd_knowledge_key(struct bfd_knowledge *knowledge,
                                         const struct bfd_frame *frame, const uint8_t *packet);

#endif
