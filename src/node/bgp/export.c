/* The Adj-RIBs-Out. A changed route moves to the end of its table, so the table's tail is also the
 * queue of what to send, and a route that changes twice while it waits is sent once. A withdrawal
 * waits there as a route without a path. */
#include "node/bgp/internal.h"

static void offer(struct bgp_neighbor *neighbor, const struct bgp_route *route,
                  struct bgp_path *path, struct bgp_neighbor *from)
{
    unsigned unagreed = BGP_FAMILY_BIT(route->family) & ~neighbor->status->families;
    if (path && !from)
        neighbor->withheld_for_family |= unagreed & neighbor->config->families;
    if (unagreed || from == neighbor)
        path = NULL;
    struct bgp_entry *entry = bgp_rib_find(&neighbor->out, route);
    bool known = entry && entry->epoch == neighbor->epoch;
    if (known ? bgp_entry_matches(entry, route, path) && entry->from == from : !path)
        return;
    entry = bgp_rib_put(&neighbor->out, route, path);
    entry->from = from;
    entry->epoch = neighbor->epoch;
    entry->sent &= known;
    entry->queued = true;
    if (!neighbor->unsent.at)
        neighbor->unsent.at = entry;
    bgp_neighbor_wake(neighbor);
}

void bgp_export_select(struct bgp_speaker *speaker, const struct bgp_route *route,
                       struct bgp_path *path, struct bgp_neighbor *from)
{
    for (size_t i = 0; i < speaker->neighbor_count; i++)
        if (bgp_neighbor_is_up(&speaker->neighbors[i]))
            offer(&speaker->neighbors[i], route, path, from);
    struct bgp_entry *old = path ? NULL : bgp_rib_find(&speaker->selected, route);
    if (path)
        bgp_rib_put(&speaker->selected, route, path)->from = from;
    else if (old)
        bgp_rib_remove(&speaker->selected, old);
}

void bgp_export_begin(struct bgp_neighbor *neighbor)
{
    neighbor->unoffered.at = neighbor->speaker->selected.first;
    neighbor->end_of_rib_due = true;
    bgp_neighbor_wake(neighbor);
}

void bgp_export_end(struct bgp_neighbor *neighbor)
{
    neighbor->unoffered.at = neighbor->unsent.at = NULL;
    neighbor->refreshing = neighbor->withheld_for_family = neighbor->withheld_for_next_hop = 0;
    neighbor->end_of_rib_due = false;
    neighbor->counters.routes_sent = 0;
    bgp_neighbor_wake(neighbor);
}

/* RFC 2918 section 4 */
void bgp_export_again(struct bgp_neighbor *neighbor, enum bgp_family family)
{
    if (!(neighbor->status->families & BGP_FAMILY_BIT(family)))
        return;
    neighbor->refreshing |= BGP_FAMILY_BIT(family);
    neighbor->unsent.at = neighbor->out.first;
    bgp_neighbor_wake(neighbor);
}

/* RFC 4271 sections 5.1.2 and 5.1.5 */
static void fit_to_neighbor(const struct bgp_neighbor *neighbor, struct bgp_attributes *attributes)
{
    bool external = neighbor->status->sending.external;
    if (!attributes->has_local_pref)
        attributes->local_pref = BGP_USUAL_LOCAL_PREF;
    attributes->has_local_pref = !external;
    attributes->as_path.prepend = external ? neighbor->speaker->config->as : 0;
}

/* All attributes but AS_PATH and LOCAL_PREF go out byte for byte, right or wrong. */
static void write_own(const struct bgp_neighbor *neighbor, const struct bgp_attributes *stored,
                      struct writer *writer)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer rest = {.data = bytes, .capacity = sizeof bytes};
    struct cursor cursor = bgp_cursor(stored->all);
    for (struct bgp_attribute attribute; bgp_attribute_next(&cursor, &attribute);)
        if (attribute.type != BGP_ATTRIBUTE_AS_PATH && attribute.type != BGP_ATTRIBUTE_LOCAL_PREF)
            bgp_put(&rest, attribute.whole);
    struct bgp_attributes attributes = {.as_path = stored->as_path,
                                        .has_local_pref = stored->has_local_pref,
                                        .local_pref = stored->local_pref,
                                        .extra = bgp_written(&rest)};
    fit_to_neighbor(neighbor, &attributes);
    bgp_attributes_write(writer, &attributes, neighbor->status->sending.two_octet_as);
}

/* RFC 4456 section 8. The next hop stays, between ASes too, as EVPN needs. */
static void write_passed_on(const struct bgp_neighbor *neighbor, const struct bgp_neighbor *from,
                            struct bgp_attributes *attributes, struct writer *writer)
{
    if (neighbor->status->sending.external) {
        attributes->has_med = false;
        attributes->originator_id = (struct ip_addr){0};
        attributes->cluster_list = (struct bgp_bytes){0};
    } else if (!from->status->receiving.external) {
        if (!attributes->originator_id.family)
            attributes->originator_id = from->status->remote.identifier;
        attributes->prepend_cluster = neighbor->speaker->config->router_id;
    }
    fit_to_neighbor(neighbor, attributes);
    bgp_attributes_pass_on(writer, attributes, neighbor->status->sending.two_octet_as);
}

/* RFC 8950 section 4 */
static bool takes_next_hop(const struct bgp_neighbor *neighbor, const struct bgp_entry *entry)
{
    unsigned family = entry->route.family;
    return (family != BGP_VPNV4 && family != BGP_IPV4) || entry->path->next_hop.family == IPV4 ||
           neighbor->status->remote.extended_next_hop & BGP_FAMILY_BIT(family);
}

static bool is_due(const struct bgp_neighbor *neighbor, const struct bgp_entry *entry)
{
    return entry->epoch == neighbor->epoch &&
           (entry->queued || neighbor->refreshing & BGP_FAMILY_BIT(entry->route.family));
}

static bool add_route(const struct bgp_seams *seams, struct bgp_update_packer *packer,
                      const struct bgp_entry *entry)
{
    if (!seams->on_pack || !entry->path)
        return bgp_update_add(packer, &entry->route);
    struct bgp_route route = entry->route;
    seams->on_pack(entry, &route);
    return bgp_update_add(packer, &route);
}

/* Packs the routes at the head of the queue that can share a message with the first. */
static size_t pack(struct bgp_neighbor *neighbor, struct bgp_update_packer *packer)
{
    const struct bgp_entry first = *neighbor->unsent.at;
    size_t count = 0;
    for (struct bgp_entry *entry; (entry = neighbor->unsent.at); count++) {
        bool alike = entry->route.family == first.route.family && entry->path == first.path &&
                     (entry->path ? entry->from == first.from : entry->sent);
        if (!alike || !is_due(neighbor, entry) ||
            !add_route(&neighbor->speaker->seams, packer, entry))
            break;
        neighbor->unsent.at = entry->next;
        if (entry->path) {
            neighbor->counters.routes_sent += !entry->sent;
            entry->sent = true;
            entry->queued = false;
        } else {
            neighbor->counters.routes_sent--;
            bgp_rib_remove(&neighbor->out, entry);
        }
    }
    if (count) {
        bgp_update_finish(packer);
        bgp_neighbor_send(neighbor, bgp_written(packer->writer));
    }
    return count;
}

static size_t announce(struct bgp_neighbor *neighbor, const struct bgp_entry *first,
                       struct writer *message)
{
    const struct bgp_seams *seams = &neighbor->speaker->seams;
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    struct ip_addr next_hop = first->path->next_hop;
    struct bgp_attributes attributes;
    bgp_path_read(first->path, &attributes);
    if (first->from)
        write_passed_on(neighbor, first->from, &attributes, &writer);
    else
        write_own(neighbor, &attributes, &writer);
    if (!takes_next_hop(neighbor, first)) {
        neighbor->withheld_for_next_hop |= BGP_FAMILY_BIT(first->route.family);
        return 0;
    }
    if (writer.overflow || (seams->on_export && !seams->on_export(first, &writer, &next_hop)))
        return 0;
    struct bgp_update_packer packer;
    bgp_update_begin_announce(&packer, message, &neighbor->status->sending, first->route.family,
                              &next_hop, bgp_written(&writer));
    return pack(neighbor, &packer);
}

/* Deals with the head of the queue, and returns the amount of work that it took. */
static size_t send_next(struct bgp_neighbor *neighbor)
{
    enum { WORK_OF_A_MESSAGE = 8 };
    struct bgp_entry *entry = neighbor->unsent.at;
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer message = {.data = bytes, .capacity = sizeof bytes};
    if (!is_due(neighbor, entry)) {
        neighbor->unsent.at = entry->next;
        return 1;
    }
    if (!entry->path && !entry->sent) {
        bgp_rib_remove(&neighbor->out, entry);
        return 1;
    }
    if (!entry->path) {
        struct bgp_update_packer packer;
        bgp_update_begin_withdraw(&packer, &message, &neighbor->status->sending,
                                  entry->route.family);
        return WORK_OF_A_MESSAGE + pack(neighbor, &packer);
    }
    size_t count = announce(neighbor, entry, &message);
    if (!count) { /* the route cannot be sent, so any earlier version is withdrawn */
        neighbor->counters.routes_unsendable++;
        bgp_path_release(neighbor->out.store, entry->path);
        entry->path = NULL;
    }
    return WORK_OF_A_MESSAGE + count;
}

/* RFC 4724 section 2 recommends End-of-RIB with or without graceful restart. */
static void send_end_of_rib(struct bgp_neighbor *neighbor)
{
    neighbor->end_of_rib_due = false;
    for (enum bgp_family family = 0; family < BGP_OTHER_FAMILY; family++) {
        uint8_t bytes[BGP_MAX_MESSAGE];
        struct writer writer = {.data = bytes, .capacity = sizeof bytes};
        bgp_end_of_rib_write(&writer, family);
        if (neighbor->status->families & BGP_FAMILY_BIT(family))
            bgp_neighbor_send(neighbor, bgp_written(&writer));
    }
}

static bool purge(struct bgp_neighbor *neighbor)
{
    for (size_t i = 0; i < BGP_WORK_SLICE; i++) {
        if (!neighbor->out.first || neighbor->out.first->epoch == neighbor->epoch)
            return false;
        bgp_rib_remove(&neighbor->out, neighbor->out.first);
    }
    return true;
}

/* RFC 4271 section 9.2.1.1 */
static bool is_paced(struct bgp_neighbor *neighbor)
{
    const struct bgp_speaker *speaker = neighbor->speaker;
    if (!speaker->seams.next_update_ns || !neighbor->unsent.at)
        return false;
    int64_t next_ns = speaker->seams.next_update_ns(neighbor);
    if (next_ns > speaker->loop->now_ns)
        timer_set(speaker->loop->timers, &neighbor->pacing_timer, next_ns);
    return next_ns > speaker->loop->now_ns;
}

bool bgp_export_work(struct bgp_neighbor *neighbor)
{
    bool more = purge(neighbor);
    for (size_t i = 0; i < BGP_WORK_SLICE && neighbor->unoffered.at; i++) {
        const struct bgp_entry *entry = neighbor->unoffered.at;
        neighbor->unoffered.at = entry->next;
        offer(neighbor, &entry->route, entry->path, entry->from);
    }
    if (is_paced(neighbor))
        return more || neighbor->unoffered.at;
    for (size_t work = 0;
         work < BGP_WORK_SLICE && neighbor->unsent.at && bgp_neighbor_has_room(neighbor);)
        work += send_next(neighbor);
    if (!neighbor->unsent.at)
        neighbor->refreshing = 0;
    if (!neighbor->unsent.at && !neighbor->unoffered.at && neighbor->end_of_rib_due &&
        !neighbor->speaker->loading)
        send_end_of_rib(neighbor);
    return more || neighbor->unoffered.at ||
           (neighbor->unsent.at && bgp_neighbor_has_room(neighbor));
}
