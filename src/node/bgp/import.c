/* The Adj-RIBs-In. A changed route moves to the end of its table, so the routes of fallen sessions
 * are always at the front, where they are withdrawn a slice at a time. */
#include "node/bgp/internal.h"
#include "wire/bgp_overlay_index.h"

static bool is_current(const struct bgp_entry *entry)
{
    return entry && entry->epoch == entry->from->epoch;
}

static void announce_change(struct bgp_speaker *speaker, const struct bgp_change *change)
{
    bgp_import_reflect(speaker, &change->entry->route);
    for (const struct bgp_watcher *watcher = speaker->watchers; watcher; watcher = watcher->next)
        if (watcher->route_changed)
            watcher->route_changed(watcher->context, change);
}

static void remove_route(struct bgp_neighbor *neighbor, struct bgp_entry *entry, uint64_t frame)
{
    if (!entry)
        return;
    bgp_rib_detach(&neighbor->in, entry);
    announce_change(neighbor->speaker, &(struct bgp_change){neighbor, entry, NULL, frame});
    bgp_rib_free_entry(&neighbor->in, entry);
}

static void add_route(struct bgp_neighbor *neighbor, const struct bgp_route *route,
                      struct bgp_path *path, const struct bgp_attributes *attributes,
                      uint64_t frame)
{
    struct bgp_entry *entry = bgp_rib_find(&neighbor->in, route);
    bool unchanged = is_current(entry) && bgp_entry_matches(entry, route, path);
    if (!unchanged)
        entry = bgp_rib_put(&neighbor->in, route, path);
    entry->from = neighbor;
    entry->frame = frame;
    entry->epoch = neighbor->epoch;
    if (!unchanged)
        announce_change(neighbor->speaker,
                        &(struct bgp_change){neighbor, entry, attributes, frame});
}

/* RFC 4271 section 9.1.2 and RFC 4456 section 8. */
static bool has_looped(const struct bgp_config *config, const struct bgp_attributes *attributes)
{
    return as_path_contains(&attributes->as_path, config->as) ||
           ip_equal(&attributes->originator_id, &config->router_id) ||
           (config->reflector && bgp_cluster_list_contains(attributes, &config->router_id));
}

/* At the limit, a route of a fallen session is withdrawn to make room. */
static bool make_room(struct bgp_neighbor *neighbor, const struct bgp_route *route)
{
    if (neighbor->in.count < neighbor->config->max_routes || bgp_rib_find(&neighbor->in, route))
        return true;
    if (is_current(neighbor->in.first))
        return false;
    remove_route(neighbor, neighbor->in.first, 0);
    return true;
}

bool bgp_import_update(struct bgp_neighbor *neighbor, const struct bgp_update *update,
                       uint64_t frame)
{
    struct bgp_speaker *speaker = neighbor->speaker;
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer kept = {.data = bytes, .capacity = sizeof bytes};
    bgp_update_keep_attributes(update, &kept);
    struct bgp_path *path = bgp_path_intern(&speaker->paths, &update->next_hop, bgp_written(&kept),
                                            update->dialect.two_octet_as);
    struct bgp_attributes attributes;
    bgp_path_read(path, &attributes);
    bool looped = has_looped(speaker->config, &attributes);
    uint32_t epoch = neighbor->epoch; /* a watcher may end the session */
    bool fits = true;
    for (struct bgp_route_walk walk = {0};
         fits && neighbor->epoch == epoch && bgp_update_next_route(update, &walk);) {
        const struct bgp_route *route = &walk.route;
        /* RFC 7606 section 5.4 */
        bool usable =
            bgp_route_is_known(route) && neighbor->status->families & BGP_FAMILY_BIT(route->family);
        bool refused = looped || overlay_index_flaw(route, &attributes);
        neighbor->counters.routes_ignored += !walk.withdrawn && (!usable || refused);
        if (!usable)
            continue;
        if (walk.withdrawn || refused || update->outcome == BGP_WITHDRAW)
            remove_route(neighbor, bgp_rib_find(&neighbor->in, route), frame);
        else if (!make_room(neighbor, route))
            fits = false;
        else if (neighbor->epoch == epoch)
            add_route(neighbor, route, path, &attributes, frame);
    }
    bgp_path_release(&speaker->paths, path);
    return fits;
}

bool bgp_import_purge(struct bgp_neighbor *neighbor)
{
    for (size_t i = 0; i < BGP_WORK_SLICE; i++) {
        if (!neighbor->in.first || is_current(neighbor->in.first))
            return false;
        remove_route(neighbor, neighbor->in.first, 0);
    }
    return true;
}

/* The steps of RFC 4271 section 9.1.2.2 that need no IGP, but for MED, as RFC 4456 section 9
 * changes them. Lower is better. */
static int compare(const struct bgp_entry *a, const struct bgp_entry *b)
{
    const struct bgp_entry *entries[] = {a, b};
    int64_t ranks[2][6];
    for (size_t i = 0; i < 2; i++) {
        struct bgp_attributes attributes;
        bgp_path_read(entries[i]->path, &attributes);
        ranks[i][0] =
            -(int64_t)(attributes.has_local_pref ? attributes.local_pref : BGP_USUAL_LOCAL_PREF);
        ranks[i][1] = (int64_t)as_path_length(&attributes.as_path);
        ranks[i][2] = attributes.origin;
        ranks[i][3] = !entries[i]->from->status->receiving.external;
        const struct ip_addr *identifier = attributes.originator_id.family
                                               ? &attributes.originator_id
                                               : &entries[i]->from->status->remote.identifier;
        struct cursor number = cursor_over(identifier->bytes, 4, 4);
        ranks[i][4] = read_u32(&number);
        ranks[i][5] = (int64_t)attributes.cluster_list.size;
    }
    for (size_t step = 0; step < COUNT_OF(ranks[0]); step++)
        if (ranks[0][step] != ranks[1][step])
            return ranks[0][step] < ranks[1][step] ? -1 : 1;
    return memcmp(a->from->config->peering.remote.bytes, b->from->config->peering.remote.bytes,
                  sizeof a->from->config->peering.remote.bytes);
}

const struct bgp_entry *bgp_find_received(const struct bgp_speaker *speaker,
                                          const struct bgp_route *key)
{
    const struct bgp_entry *best = NULL;
    for (size_t i = 0; i < speaker->neighbor_count; i++) {
        const struct bgp_entry *entry = bgp_rib_find(&speaker->neighbors[i].in, key);
        if (is_current(entry) && (!best || compare(entry, best) < 0))
            best = entry;
    }
    return best;
}

const struct bgp_entry *bgp_next_received(const struct bgp_speaker *speaker,
                                          const struct bgp_entry *after)
{
    if (after && after->next)
        return after->next;
    const struct bgp_neighbor *end = speaker->neighbors + speaker->neighbor_count;
    for (const struct bgp_neighbor *neighbor = after ? after->from + 1 : speaker->neighbors;
         neighbor < end; neighbor++)
        for (const struct bgp_entry *entry = neighbor->in.first; entry; entry = entry->next)
            if (is_current(entry))
                return entry;
    return NULL;
}

void bgp_import_reflect(struct bgp_speaker *speaker, const struct bgp_route *key)
{
    if (!speaker->config->reflector)
        return;
    const struct bgp_entry *selected = bgp_rib_find(&speaker->selected, key);
    const struct bgp_entry *best = bgp_find_received(speaker, key);
    if (selected && !selected->from)
        return;
    if (best)
        bgp_export_select(speaker, &best->route, best->path, best->from);
    else
        bgp_export_select(speaker, key, NULL, NULL);
}
