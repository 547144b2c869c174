#include "node/bgp/rib.h"

#include <stdlib.h>
#include <zlib.h>

#include "base/memory.h"
#include "base/random.h"

static size_t shard_of(uint64_t hash)
{
    return (hash >> 48) % RIB_SHARDS;
}

struct bgp_path *bgp_path_intern(struct bgp_path_store *store, const struct ip_addr *next_hop,
                                 struct bgp_bytes attributes, bool two_octet_as)
{
    uint64_t hash = mix_bits(ip_hash(next_hop, crc32_z(0, attributes.data, attributes.size)));
    struct table *shard = &store->shards[shard_of(hash)];
    struct bgp_path *path = NULL;
    for (size_t position = 0; (path = table_next(shard, hash, &position));)
        if (path->size == attributes.size && path->two_octet_as == two_octet_as &&
            ip_equal(&path->next_hop, next_hop) &&
            memcmp(path->attributes, attributes.data, attributes.size) == 0)
            break;
    if (!path) {
        path = allocate(1, sizeof *path + attributes.size);
        *path = (struct bgp_path){0, hash, *next_hop, two_octet_as, attributes.size};
        memcpy(path->attributes, attributes.data, attributes.size);
        table_insert(shard, hash, path);
    }
    path->references++;
    return path;
}

void bgp_path_release(struct bgp_path_store *store, struct bgp_path *path)
{
    if (!path || --path->references)
        return;
    table_remove(&store->shards[shard_of(path->hash)], path->hash, path);
    free(path);
}

void bgp_path_store_clear(struct bgp_path_store *store)
{
    for (size_t i = 0; i < RIB_SHARDS; i++)
        table_clear(&store->shards[i]);
}

void bgp_path_read(const struct bgp_path *path, struct bgp_attributes *attributes)
{
    bgp_attributes_read((struct bgp_bytes){path->attributes, path->size}, path->two_octet_as,
                        attributes);
}

void bgp_rib_add_mark(struct bgp_rib *rib, struct bgp_rib_mark *mark)
{
    mark->next = rib->marks;
    rib->marks = mark;
}

static struct bgp_entry *find(const struct bgp_rib *rib, const struct bgp_route *key, uint64_t hash)
{
    struct bgp_entry *entry = NULL;
    size_t position = 0;
    do
        entry = table_next(&rib->shards[shard_of(hash)], hash, &position);
    while (entry && !bgp_route_same_key(&entry->route, key));
    return entry;
}

struct bgp_entry *bgp_rib_find(const struct bgp_rib *rib, const struct bgp_route *key)
{
    return find(rib, key, bgp_route_hash(key));
}

static void unlink_entry(struct bgp_rib *rib, const struct bgp_entry *entry)
{
    for (struct bgp_rib_mark *mark = rib->marks; mark; mark = mark->next)
        if (mark->at == entry)
            mark->at = entry->next;
    *(entry->previous ? &entry->previous->next : &rib->first) = entry->next;
    *(entry->next ? &entry->next->previous : &rib->last) = entry->previous;
}

struct bgp_entry *bgp_rib_put(struct bgp_rib *rib, const struct bgp_route *route,
                              struct bgp_path *path)
{
    uint64_t hash = bgp_route_hash(route);
    struct bgp_entry *entry = find(rib, route, hash);
    if (entry) {
        unlink_entry(rib, entry);
    } else {
        entry = allocate(1, sizeof *entry);
        table_insert(&rib->shards[shard_of(hash)], hash, entry);
        rib->count++;
    }
    if (path)
        path->references++;
    bgp_path_release(rib->store, entry->path);
    entry->route = *route;
    entry->path = path;
    entry->previous = rib->last;
    entry->next = NULL;
    *(rib->last ? &rib->last->next : &rib->first) = entry;
    rib->last = entry;
    return entry;
}

void bgp_rib_detach(struct bgp_rib *rib, struct bgp_entry *entry)
{
    uint64_t hash = bgp_route_hash(&entry->route);
    table_remove(&rib->shards[shard_of(hash)], hash, entry);
    unlink_entry(rib, entry);
    rib->count--;
}

void bgp_rib_free_entry(struct bgp_rib *rib, struct bgp_entry *entry)
{
    bgp_path_release(rib->store, entry->path);
    free(entry);
}

void bgp_rib_remove(struct bgp_rib *rib, struct bgp_entry *entry)
{
    bgp_rib_detach(rib, entry);
    bgp_rib_free_entry(rib, entry);
}

void bgp_rib_clear(struct bgp_rib *rib)
{
    for (struct bgp_entry *entry = rib->first, *next; entry; entry = next) {
        next = entry->next;
        bgp_rib_free_entry(rib, entry);
    }
    for (size_t i = 0; i < RIB_SHARDS; i++)
        table_clear(&rib->shards[i]);
    *rib = (struct bgp_rib){.store = rib->store};
}

bool bgp_entry_matches(const struct bgp_entry *entry, const struct bgp_route *route,
                       const struct bgp_path *path)
{
    const struct bgp_route *held = &entry->route;
    return entry->path == path && held->label_field == route->label_field &&
           held->has_label2 == route->has_label2 && held->label2_field == route->label2_field &&
           esi_equal(&held->esi, &route->esi) && ip_equal(&held->gateway, &route->gateway);
}
