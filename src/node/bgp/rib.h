/* Tables of BGP routes. A table finds a route by its key, and keeps its routes in the order of
 * their last change. Routes with equal attributes share one copy of them. */
#ifndef EVPNPROBE_NODE_BGP_RIB_H
#define EVPNPROBE_NODE_BGP_RIB_H

#include "base/table.h"
#include "wire/bgp_update.h"

/* Many small hash tables, so that growing one never holds up the loop. */
enum { RIB_SHARDS = 64 };

struct bgp_path {
    size_t references;
    uint64_t hash;
    struct ip_addr next_hop;
    bool two_octet_as;
    size_t size;
    uint8_t attributes[];
};

/* A zeroed store is empty. */
struct bgp_path_store {
    struct table shards[RIB_SHARDS];
};

/* The caller holds one reference. */
struct bgp_path *bgp_path_intern(struct bgp_path_store *store, const struct ip_addr *next_hop,
                                 struct bgp_bytes attributes, bool two_octet_as);
/* The path may be NULL. */
void bgp_path_release(struct bgp_path_store *store, struct bgp_path *path);
void bgp_path_store_clear(struct bgp_path_store *store);
/* The result points into the path. */
void bgp_path_read(const struct bgp_path *path, struct bgp_attributes *attributes);

struct bgp_neighbor;

struct bgp_entry {
    struct bgp_route route;
    struct bgp_path *path;
    struct bgp_neighbor *from; /* NULL for a route of our own */
    uint64_t frame;            /* that brought it */
    uint32_t epoch;            /* of the session that it belongs to */
    bool queued;               /* in an Adj-RIB-Out: the neighbor has yet to hear of a change */
    bool sent;                 /* there: the neighbor has some version of the route */
    struct bgp_entry *previous;
    struct bgp_entry *next;
};

/* A place in a table's order, which stays good while the table changes. At the end `at` is NULL,
 * and remains so. */
struct bgp_rib_mark {
    struct bgp_entry *at;
    struct bgp_rib_mark *next;
};

/* Zero all but `store`. */
struct bgp_rib {
    struct bgp_path_store *store;
    struct table shards[RIB_SHARDS];
    struct bgp_entry *first;
    struct bgp_entry *last;
    size_t count;
    struct bgp_rib_mark *marks;
};

void bgp_rib_add_mark(struct bgp_rib *rib, struct bgp_rib_mark *mark);
struct bgp_entry *bgp_rib_find(const struct bgp_rib *rib, const struct bgp_route *key);
/* Adds or replaces the route, which comes last in the order. The path may be NULL. */
struct bgp_entry *bgp_rib_put(struct bgp_rib *rib, const struct bgp_route *route,
                              struct bgp_path *path);
/* Takes the entry out of the table; bgp_rib_free_entry ends it. */
void bgp_rib_detach(struct bgp_rib *rib, struct bgp_entry *entry);
void bgp_rib_free_entry(struct bgp_rib *rib, struct bgp_entry *entry);
void bgp_rib_remove(struct bgp_rib *rib, struct bgp_entry *entry);
void bgp_rib_clear(struct bgp_rib *rib);
/* Whether the entry has this path, and the route's labels and other fields beside its key. */
bool bgp_entry_matches(const struct bgp_entry *entry, const struct bgp_route *route,
                       const struct bgp_path *path);

#endif
