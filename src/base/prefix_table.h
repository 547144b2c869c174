/* Longest-prefix match for IPv4 and IPv6: one hash probe for each prefix length in use, however
 * many prefixes there are. A zeroed table is empty. */
#ifndef EVPNPROBE_BASE_PREFIX_TABLE_H
#define EVPNPROBE_BASE_PREFIX_TABLE_H

#include "base/address.h"
#include "base/table.h"

enum { PREFIX_LENGTHS = 129 };

struct prefix_table {
    struct table entries;
    uint32_t in_use[2][PREFIX_LENGTHS]; /* by family and length */
};

static inline struct ip_prefix prefix_of_host(const struct ip_addr *ip)
{
    return (struct ip_prefix){*ip, (uint8_t)(8 * ip_size(ip))};
}

/* The prefix with its host bits cleared. The functions below ignore those bits. */
struct ip_prefix prefix_network(struct ip_prefix prefix);

/* Returns the value that it replaces, or NULL. A NULL value removes the prefix. */
void *prefix_table_set(struct prefix_table *table, const struct ip_prefix *prefix, void *value);
/* The value of exactly this prefix, or NULL. */
void *prefix_table_get(const struct prefix_table *table, const struct ip_prefix *prefix);
/* The value of the longest prefix that holds the address, or NULL. */
void *prefix_table_match(const struct prefix_table *table, const struct ip_addr *ip);
/* The same among the prefixes that are shorter than that length. */
void *prefix_table_match_shorter(const struct prefix_table *table, const struct ip_addr *ip,
                                 size_t length);
/* Each value in no order, then NULL. Start with *position at 0, and change nothing meanwhile. */
void *prefix_table_next(const struct prefix_table *table, size_t *position);
/* `release` gets each value, and may be NULL. */
void prefix_table_clear(struct prefix_table *table, void (*release)(void *value));

#endif
