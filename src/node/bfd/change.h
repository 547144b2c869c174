/* Changes a node's BFD sessions while they run. */
#ifndef EVPNPROBE_NODE_BFD_CHANGE_H
#define EVPNPROBE_NODE_BFD_CHANGE_H

#include "node/bfd/service.h"

struct bfd_change_counts {
    size_t added;
    size_t removed;
    size_t retimed;
};

/* Makes these the service's sessions. One that differs from a running session only in its name or
 * timers takes that over, undisturbed. A source port of 0 means any, and is filled in. The new
 * configurations must last; the earlier ones are needed no longer. On the real clock it steps the
 * loop, so no callback may call it. */
struct bfd_change_counts bfd_service_change(struct bfd_service *service,
                                            struct interface *interfaces,
                                            struct bfd_config *configs, size_t count);

bool bfd_timers_equal(const struct bfd_timers *a, const struct bfd_timers *b);
/* Whether a session could go from one to the other without starting again. */
bool bfd_entries_agree(const struct bfd_entry *a, const struct bfd_entry *b);
/* By a Poll Sequence, if the session is Up. */
void bfd_endpoint_retime(struct bfd_endpoint *endpoint, const struct bfd_timers *timers);

#endif
