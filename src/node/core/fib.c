#include "node/core/fib.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/prefix_table.h"
#include "node/core/node.h"
#include "profile/route.h"

enum { PREFIX_TABLES = FIB_LABELS, DEEPEST_RECURSION = 8 };

struct fib {
    struct node *node;
    struct prefix_table prefixes[PREFIX_TABLES];
    struct table numbers;
    struct fib_watcher *watchers;
    struct timer change_timer;
};

static uint64_t number_hash(const struct fib_key *key)
{
    uint64_t number = (uint64_t)key->context_label << 32 | key->number;
    return key->table == FIB_VNIS ? ip_hash(&key->prefix.address, number) : number;
}

static struct fib_entry *find(const struct fib *fib, const struct fib_key *key)
{
    if (key->table < FIB_LABELS)
        return prefix_table_get(&fib->prefixes[key->table], &key->prefix);
    struct fib_entry *entry = NULL;
    for (size_t position = 0; (entry = table_next(&fib->numbers, number_hash(key), &position));)
        if (entry->key.table == key->table && entry->key.number == key->number &&
            entry->key.context_label == key->context_label &&
            ip_equal(&entry->key.prefix.address, &key->prefix.address))
            break;
    return entry;
}

const struct fib_entry *fib_find(const struct fib *fib, struct fib_key key)
{
    return find(fib, &key);
}

const struct fib_entry *fib_match(const struct fib *fib, enum fib_table table,
                                  const struct ip_addr *ip)
{
    return prefix_table_match(&fib->prefixes[table], ip);
}

static void tell_watchers(void *context)
{
    const struct fib *fib = context;
    for (const struct fib_watcher *watcher = fib->watchers; watcher; watcher = watcher->next)
        watcher->changed(watcher->context);
}

static void note_change(struct fib *fib, const struct fib_entry *entry)
{
    if (fib->watchers && fib_path_is_set(&entry->primary))
        timer_set(fib->node->loop->timers, &fib->change_timer, fib->node->loop->now_ns);
}

void fib_watch(struct fib *fib, struct fib_watcher *watcher)
{
    watcher->next = fib->watchers;
    fib->watchers = watcher;
}

void fib_remove(struct fib *fib, struct fib_key key)
{
    struct fib_entry *entry = find(fib, &key);
    if (!entry)
        return;
    if (key.table < FIB_LABELS)
        prefix_table_set(&fib->prefixes[key.table], &key.prefix, NULL);
    else
        table_remove(&fib->numbers, number_hash(&key), entry);
    note_change(fib, entry);
    free(entry);
}

void fib_add(struct fib *fib, const struct fib_entry *entry)
{
    struct fib_entry *copy = copy_memory(entry, sizeof *copy);
    const struct fib_key *key = &copy->key;
    fib_remove(fib, *key);
    if (key->table < FIB_LABELS)
        prefix_table_set(&fib->prefixes[key->table], &key->prefix, copy);
    else
        table_insert(&fib->numbers, number_hash(key), copy);
    note_change(fib, copy);
}

/* The best route of the node's own packets. A next hop that lies in its own route's prefix is not
 * resolved by that route again. */
static const struct fib_entry *best_route(const struct fib *fib, const struct ip_addr *dst,
                                          bool takes_label, const struct fib_entry *resolving)
{
    const struct fib_entry *best = NULL;
    for (enum fib_table table = takes_label ? FIB_LSPS : FIB_ROUTES; table <= FIB_PORTS; table++) {
        const struct fib_entry *entry = fib_match(fib, table, dst);
        if (entry && entry == resolving)
            entry =
                prefix_table_match_shorter(&fib->prefixes[table], dst, entry->key.prefix.length);
        if (entry && fib_path_is_set(&entry->primary) &&
            (!best || entry->key.prefix.length > best->key.prefix.length))
            best = entry;
    }
    return best;
}

static const struct fib_path *chosen_path(const struct fib_entry *entry)
{
    const struct interface *primary = entry->primary.interface;
    bool on_backup = entry->choice == FIB_BACKUP ||
                     (entry->choice == FIB_FIRST_USABLE && primary && !interface_is_up(primary));
    return on_backup && fib_path_is_set(&entry->backup) ? &entry->backup : &entry->primary;
}

/* Our address on the neighbor's subnet, or else any of its family. */
static struct ip_addr address_to_ask_from(const struct fib_path *hop)
{
    const struct address_list *own = &hop->interface->config->addresses;
    struct ip_addr address = {.family = hop->via.family};
    for (const struct ip_prefix *item = own->items; item < own->items + own->count; item++) {
        if (prefix_contains(item, &hop->via))
            return item->address;
        if (item->address.family == hop->via.family)
            address = item->address;
    }
    return address;
}

const struct fib_path *fib_follow(const struct fib *fib, const struct fib_entry *entry,
                                  const struct ip_addr *dst, struct fib_path *first_hop)
{
    const struct fib_path *chosen = chosen_path(entry);
    *first_hop = (struct fib_path){.via = *dst};
    for (int depth = 0; entry && depth < DEEPEST_RECURSION; depth++) {
        const struct fib_path *path = chosen_path(entry);
        *first_hop =
            (struct fib_path){path->interface, path->via.family ? path->via : first_hop->via,
                              path->link_ip, first_hop->label ? first_hop->label : path->label};
        if (first_hop->interface) {
            if (!first_hop->link_ip.family)
                first_hop->link_ip = address_to_ask_from(first_hop);
            return chosen;
        }
        entry = best_route(fib, &first_hop->via, entry->key.table == FIB_LSPS, entry);
    }
    return NULL;
}

bool fib_resolve(const struct fib *fib, const struct ip_addr *dst, bool takes_label,
                 struct fib_path *first_hop)
{
    const struct fib_entry *entry =
        ip_is_host(dst) ? best_route(fib, dst, takes_label, NULL) : NULL;
    return entry && fib_follow(fib, entry, dst, first_hop);
}

const struct neighbor *fib_neighbor(const struct fib_path *first_hop)
{
    struct ip_addr asker =
        first_hop->link_ip.family ? first_hop->link_ip : address_to_ask_from(first_hop);
    return interface_resolve(first_hop->interface, &first_hop->via, &asker, NULL);
}

static struct fib_path static_path(const struct fib *fib, const struct static_route_config *route,
                                   const struct static_hop *hop)
{
    struct fib_path path = {hop->port == NO_PORT ? NULL : &fib->node->interfaces[hop->port],
                            hop->via, hop->link_ip, route->label};
    if (!hop->via.family)
        return (struct fib_path){0};
    if (path.interface && !route->resolves_on_use)
        fib_neighbor(&path);
    return path;
}

void fib_add_static(struct fib *fib, const struct static_route_config *route,
                    enum fib_choice choice)
{
    struct fib_entry entry = {
        .key = {.table = route->label ? FIB_LSPS : FIB_PORTS, .prefix = route->prefix},
        .choice = choice};
    entry.primary = static_path(fib, route, &route->primary);
    entry.backup = static_path(fib, route, &route->backup);
    if (route->carries_transit)
        entry.key.table = FIB_ROUTES;
    fib_add(fib, &entry);
    /* A transport label is the same on every link. */
    entry.key = fib_label_key(0, route->label);
    if (route->carries_transit && route->label)
        fib_add(fib, &entry);
}

struct fib *fib_create(struct node *node)
{
    struct fib *fib = allocate(1, sizeof *fib);
    struct port_route *routes = NULL;
    size_t count = port_routes_of(node->config, &routes);
    fib->node = node;
    fib->change_timer = (struct timer){.fire = tell_watchers, .context = fib};
    for (const struct port_route *route = routes; route < routes + count; route++) {
        /* Of a profile's ports the first that leads to an address wins, not the longest prefix. */
        const struct fib_entry *earlier = prefix_table_match_shorter(
            &fib->prefixes[FIB_PORTS], &route->prefix.address, route->prefix.length + 1U);
        struct fib_key key = {.table = route->is_for_labels ? FIB_LSPS : FIB_PORTS,
                              .prefix = route->prefix};
        if (!earlier && !find(fib, &key))
            fib_add(fib, &(struct fib_entry){.key = key,
                                             .primary = {&node->interfaces[route->port], route->via,
                                                         route->link_ip, 0}});
    }
    free(routes);
    for (size_t i = 0; i < node->config->static_route_count; i++)
        fib_add_static(fib, &node->config->static_routes[i], FIB_FIRST_USABLE);
    return fib;
}

void fib_destroy(struct fib *fib)
{
    if (!fib)
        return;
    timer_cancel(&fib->change_timer);
    for (size_t i = 0; i < PREFIX_TABLES; i++)
        prefix_table_clear(&fib->prefixes[i], free);
    table_free(&fib->numbers, free);
    free(fib);
}
