/* Reads one item under `bfd` and expands it into sessions. */
#ifndef EVPNPROBE_PROFILE_BFD_ENTRY_H
#define EVPNPROBE_PROFILE_BFD_ENTRY_H

#include "profile/section.h"

#define BFD_TIMER_KEYS "interval", "tx-interval", "rx-interval", "multiplier"

/* The profile owns the copy. */
struct bfd_entry *bfd_entry_add(struct profile *profile, struct bfd_entry entry);
/* For the profile's nth session. */
uint16_t bfd_source_port(size_t number);

/* Reads every item under the section's `bfd` key into the node. */
void bfd_entries_read(const struct section *owner, struct profile *profile,
                      struct node_config *node);
/* Reads what a BGP route does not tell of a session: name, timers, keys and transport labels. */
void bfd_entry_read_settings(const struct section *item, struct bfd_entry *entry,
                             struct bfd_end *remote);
/* Rejects sessions that could not be told apart, and settles what needs all of them known. */
bool bfd_entries_check(struct profile *profile, struct error *error);
/* For other items that hold BFD's settings. */
extern const struct range bfd_discriminator_range;
uint32_t bfd_interval_read(const struct section *item, const char *key, int64_t fallback_ns);
struct bfd_timers bfd_timers_read(const struct section *item);
/* As the other end has them. */
struct bfd_timers bfd_timers_reverse(struct bfd_timers timers);

#endif
