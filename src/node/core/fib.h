/* A node's forwarding table. Every next hop, label, VNI and SID is looked up here.
 *
 * An entry leads either to a listener of the node's own, or along a primary and a backup path. A
 * path that names no interface is recursive: its next hop is looked up in turn, for each packet, so
 * one change of a route moves everything that rests on it. */
#ifndef EVPNPROBE_NODE_CORE_FIB_H
#define EVPNPROBE_NODE_CORE_FIB_H

#include "node/core/interface.h"
#include "node/core/reception.h"

enum fib_table {
    /* By the longest prefix. Between equal prefixes, the earlier table wins. */
    FIB_LSPS,     /* for the node's own packets that can take a label */
    FIB_ROUTES,   /* for all packets, received ones too; and the node's own SIDs */
    FIB_PORTS,    /* subnets and gateways. Only the node's own packets use them */
    FIB_END_SIDS, /* addresses at which the node moves on to an SRv6 packet's last segment */
    /* By an exact match. */
    FIB_LABELS,
    FIB_VNIS,
};

/* Its entry stands for every label that has none of its own. */
enum { FIB_ANY_LABEL = 0 };

struct fib_key {
    enum fib_table table;
    struct ip_prefix prefix; /* of a VNI, the VTEP's address */
    uint32_t context_label;  /* names the space of a label; 0 for the node's own */
    uint32_t number;         /* the label or VNI */
};

struct fib_path {
    struct interface *interface; /* NULL to look `via` up */
    struct ip_addr via;          /* unset if the destination is on the link */
    struct ip_addr link_ip;      /* ours, for ARP and ND; unset for the interface's address */
    uint32_t label;              /* pushed, or swapped in; 0 for none */
};

enum fib_choice {
    FIB_FIRST_USABLE, /* the backup, from the moment that the primary's link is down */
    FIB_PRIMARY,      /* these two leave the moment to the entry's owner */
    FIB_BACKUP,
};

/* With neither a listener nor a path, a label is popped and the next one looked up. */
struct fib_entry {
    struct fib_key key;
    struct listener listener;
    unsigned marks; /* added to a reception that matches, for its listener to read */
    struct fib_path primary;
    struct fib_path backup; /* may be unset */
    enum fib_choice choice;
};

/* Told from the loop, once, after any number of paths have changed. */
struct fib_watcher {
    void (*changed)(void *context);
    void *context;
    struct fib_watcher *next;
};

struct fib;
struct node;
struct static_route_config;

/* It starts with the subnets and gateways of the node's ports, and its static routes. */
struct fib *fib_create(struct node *node);
void fib_destroy(struct fib *fib);

/* Adds a copy of the entry, or replaces the one with its key. */
void fib_add(struct fib *fib, const struct fib_entry *entry);
/* Adds or replaces the entries of one of the node's static routes. */
void fib_add_static(struct fib *fib, const struct static_route_config *route,
                    enum fib_choice choice);
void fib_remove(struct fib *fib, struct fib_key key);
/* The entry with exactly this key, or NULL. */
const struct fib_entry *fib_find(const struct fib *fib, struct fib_key key);
/* The entry with the longest prefix that holds the address, or NULL. */
const struct fib_entry *fib_match(const struct fib *fib, enum fib_table table,
                                  const struct ip_addr *ip);
/* The watcher must last as long as the loop runs. */
void fib_watch(struct fib *fib, struct fib_watcher *watcher);

/* The first hop of the node's own packets to that address, with `interface`, `via` and `link_ip`
 * set. False if there is no route. It sends no ARP or ND. */
bool fib_resolve(const struct fib *fib, const struct ip_addr *dst, bool takes_label,
                 struct fib_path *first_hop);
/* The same for packets that matched an entry with paths. Returns the one that it chose, or NULL. */
const struct fib_path *fib_follow(const struct fib *fib, const struct fib_entry *entry,
                                  const struct ip_addr *dst, struct fib_path *first_hop);
/* The neighbor at a first hop. The first call starts ARP or ND. */
const struct neighbor *fib_neighbor(const struct fib_path *first_hop);

static inline bool fib_path_is_set(const struct fib_path *path)
{
    return path->interface || path->via.family;
}

static inline struct fib_key fib_label_key(uint32_t context_label, uint32_t label)
{
    return (struct fib_key){.table = FIB_LABELS, .context_label = context_label, .number = label};
}

static inline struct fib_key fib_vni_key(const struct ip_addr *vtep, uint32_t vni)
{
    return (struct fib_key){.table = FIB_VNIS, .prefix.address = *vtep, .number = vni};
}

#endif
