/* Other PEs' routes as paths. A MAC is resolved for each frame through its segment's routes, so
 * that one withdrawal moves all of them at once (RFC 7432 sections 8.2, 8.4 and 9.2.2). */
#include <stdlib.h>

#include "base/memory.h"
#include "node/core/node.h"
#include "node/evpn/evpn.h"
#include "profile/route.h"

static size_t name_size(enum evpn_route_type type)
{
    if (type == EVPN_IMET)
        return 0;
    return type == EVPN_MAC_IP ? sizeof(struct mac_addr) : sizeof(struct esi);
}

static const void *name_of(const struct evpn_path *path)
{
    return path->route.type == EVPN_MAC_IP ? (const void *)&path->route.mac : &path->route.esi;
}

static uint64_t use_key(const struct evpn *evpn, const struct evpn_instance *instance,
                        enum evpn_route_type type, const void *name)
{
    uint64_t number = instance ? (uint64_t)(instance - evpn->instances) + 1 : 0;
    return evpn_hash(name, name_size(type), mix_bits(number << 8 | type));
}

const struct evpn_path *evpn_next_path(const struct evpn *evpn,
                                       const struct evpn_instance *instance,
                                       enum evpn_route_type type, const void *name,
                                       size_t *position)
{
    const struct evpn_path *path = NULL;
    while ((path = table_next(&evpn->paths_by_use, use_key(evpn, instance, type, name), position)))
        if (path->instance == instance && path->route.type == type &&
            (!name || memcmp(name_of(path), name, name_size(type)) == 0))
            break;
    return path;
}

static void add_path(struct evpn *evpn, struct evpn_path draft, struct evpn_instance *instance)
{
    struct evpn_path *path = allocate(1, sizeof *path);
    *path = draft;
    path->instance = instance;
    path->leads_out = !bgp_config_is_sibling(evpn->node->config->bgp, &path->pe);
    if (evpn->seams.on_learn)
        evpn->seams.on_learn(evpn, path);
    table_insert(&evpn->paths_by_route, bgp_route_hash(&path->route), path);
    table_insert(&evpn->paths_by_use, use_key(evpn, instance, path->route.type, name_of(path)),
                 path);
    if (evpn->observer.path_changed)
        evpn->observer.path_changed(evpn->observer.context, path, true);
    if (instance)
        evpn_resolve_next_hop(path);
    if (path->route.type == EVPN_MAC_IP)
        evpn_yield_mac(path);
}

static void remove_paths(struct evpn *evpn, const struct bgp_route *route)
{
    uint64_t key = bgp_route_hash(route);
    size_t position = 0;
    for (struct evpn_path *path; (path = table_next(&evpn->paths_by_route, key, &position));) {
        if (!bgp_route_same_key(&path->route, route))
            continue;
        table_remove(&evpn->paths_by_route, key, path);
        table_remove(&evpn->paths_by_use,
                     use_key(evpn, path->instance, path->route.type, name_of(path)), path);
        if (evpn->observer.path_changed)
            evpn->observer.path_changed(evpn->observer.context, path, false);
        free(path);
        position = 0;
    }
}

static struct evpn_path read_path(const struct evpn *evpn, const struct bgp_entry *entry,
                                  const struct bgp_attributes *attributes)
{
    struct bgp_communities list = attributes->communities;
    struct evpn_path path = {
        .route = entry->route,
        .offer = df_offer_in(list),
        .carving_ns = DF_NO_CARVING_TIME,
    };
    const struct bgp_community *found = communities_find(list, COMMUNITY_MAC_MOBILITY);
    if (found)
        path.sequence = community_read_mac_mobility(found).sequence;
    if ((found = communities_find(list, COMMUNITY_L2_ATTRIBUTES))) {
        path.has_flags = true;
        path.flags = community_read_l2_attributes(found).flags;
    }
    if ((found = communities_find(list, COMMUNITY_ESI_LABEL)))
        path.single_active = community_read_esi_label(found).flags & BGP_ESI_SINGLE_ACTIVE;
    if ((found = communities_find(list, COMMUNITY_CARVING_TIME)))
        path.carving_ns = community_read_carving_time(found) - evpn->loop->wall_offset_ns;
    return path;
}

/* False if the route offers no way that this PE can use. */
static bool read_tunnel(const struct evpn *evpn, const struct bgp_entry *entry,
                        struct bgp_attributes *attributes, struct evpn_path *path)
{
    const struct protection_config *protection = &evpn->config->protection;
    struct evpn_offer *offer = &path->tunnel;
    /* A PE overlooks the attributes of what it is not set up for. */
    if (!evpn->config->locator.length && !protection->enabled)
        attributes->prefix_sid = (struct bgp_bytes){0};
    *offer = evpn_offer_read(&entry->route, &entry->path->next_hop, attributes, evpn->codepoints);
    if (!protection->enabled) {
        offer->originator = (struct ip_addr){0};
        offer->context_label = 0;
        if (entry->route.type == EVPN_IMET)
            offer->next_hop = attributes->pmsi.endpoint;
    }
    if ((evpn->seams.on_import && !evpn->seams.on_import(evpn->node, &entry->route, offer)) ||
        (offer->encap == EVPN_SRV6 && !offer->sid.family))
        return false;
    path->pe = offer->next_hop;
    if (offer->encap != EVPN_VXLAN && bgp_route_is_per_es(&entry->route) &&
        evpn_offer_is_usable(offer))
        path->esi_label = offer->service;
    /* C5 ignores the OPE TLV. Behind stitching PEs, nothing else tells two PEs' routes apart. */
    if (!offer->originator.family ||
        !address_list_covers(&protection->stitching_pes, &entry->path->next_hop))
        return true;
    path->pe = offer->originator;
    return !address_list_covers(&protection->group, &offer->originator);
}

static void add_paths(struct evpn *evpn, const struct bgp_entry *entry)
{
    struct bgp_attributes attributes;
    bgp_path_read(entry->path, &attributes);
    struct evpn_path path = read_path(evpn, entry, &attributes);
    if (!read_tunnel(evpn, entry, &attributes, &path) || !path.pe.family ||
        ip_equal(&path.pe, &evpn->address))
        return;
    if (path.route.type == EVPN_SEGMENT || bgp_route_is_per_es(&path.route)) {
        add_path(evpn, path, NULL);
        return;
    }
    for (size_t i = 0; i < attributes.communities.count; i++) {
        const struct bgp_community *target = &attributes.communities.items[i];
        struct evpn_instance *instance = evpn_find_instance(evpn, target);
        bool is_repeat =
            instance &&
            communities_contain((struct bgp_communities){attributes.communities.items, i}, target);
        if (instance && !is_repeat && instance->config->encap == path.tunnel.encap &&
            evpn_offer_is_usable(&path.tunnel))
            add_path(evpn, path, instance);
    }
}

static const struct evpn_path *es_path_of(const struct evpn_segment *segment,
                                          const struct ip_addr *originator)
{
    const struct evpn_path *path = NULL;
    for (size_t position = 0; (path = evpn_next_path(segment->evpn, NULL, EVPN_SEGMENT,
                                                     &segment->config->esi, &position));)
        if (ip_equal(&path->route.ip, originator))
            break;
    return path;
}

static void tell_segment(struct evpn *evpn, const struct bgp_route *route)
{
    struct evpn_segment *segment = evpn_find_segment(evpn, &route->esi);
    if (segment && route->type == EVPN_SEGMENT)
        evpn_segment_hear(segment, &route->ip, es_path_of(segment, &route->ip));
    else if (segment)
        evpn_segment_recount(segment);
}

/* Only the best of several neighbors' copies counts, or each would get its own copy of a flood. */
void evpn_route_changed(void *evpn, const struct bgp_change *change)
{
    struct evpn *self = evpn;
    const struct bgp_route *route = &change->entry->route;
    if (route->family != BGP_EVPN || route->type > EVPN_SEGMENT ||
        (!change->attributes && self->seams.on_withdrawal &&
         !self->seams.on_withdrawal(self, route)))
        return;
    const struct bgp_entry *best = bgp_find_received(self->node->bgp, route);
    remove_paths(self, route);
    if (best && (change->attributes || best != change->entry))
        add_paths(self, best);
    if (route->type == EVPN_SEGMENT || route->type == EVPN_AD)
        tell_segment(self, route);
}

static const struct evpn_path *path_from(const struct evpn_instance *instance,
                                         enum evpn_route_type type, const void *name,
                                         const struct ip_addr *pe)
{
    const struct evpn_path *path = NULL;
    for (size_t position = 0;
         (path = evpn_next_path(instance->evpn, instance, type, name, &position));)
        if (ip_equal(&path->pe, pe))
            break;
    return path;
}

const struct evpn_path *evpn_find_member(const struct evpn *evpn, const struct esi *esi,
                                         const struct ip_addr *pe)
{
    const struct evpn_path *found = NULL;
    const struct evpn_path *path = NULL;
    for (size_t position = 0; (path = evpn_next_path(evpn, NULL, EVPN_AD, esi, &position));)
        if (ip_equal(&path->pe, pe) && (!found || path->esi_label))
            found = path;
    return found;
}

bool evpn_has_ad_routes(const struct evpn_segment *segment, const struct ip_addr *originator,
                        const struct evpn_instance *instance)
{
    const struct esi *esi = &segment->config->esi;
    const struct evpn_path *es = es_path_of(segment, originator);
    return es && evpn_find_member(segment->evpn, esi, &es->pe) &&
           (!instance || path_from(instance, EVPN_AD, esi, &es->pe));
}

const struct evpn_path *evpn_locate(const struct evpn_instance *instance,
                                    const struct mac_addr *mac)
{
    const struct evpn_path *best = NULL;
    const struct evpn_path *path = NULL;
    for (size_t position = 0;
         (path = evpn_next_path(instance->evpn, instance, EVPN_MAC_IP, mac, &position));)
        if (!best || evpn_claim_wins(path->sequence, &path->pe, best->sequence, &best->pe))
            best = path;
    return best;
}

enum rank { RANK_NONE, RANK_UNTOLD, RANK_BACKUP, RANK_LEARNT, RANK_PRIMARY };

/* The per-ES bits override the per-EVI ones, and no other bit counts (RFC 9786 section 4.1). */
static enum rank rank_of(const struct evpn_path *member, const struct evpn_path *per_evi,
                         bool has_mac)
{
    const struct evpn_path *flagged = member->has_flags ? member : per_evi;
    if (!member->single_active)
        return RANK_LEARNT;
    if (!flagged || !flagged->has_flags)
        return has_mac ? RANK_LEARNT : RANK_UNTOLD;
    if (flagged->flags & BGP_L2_PRIMARY)
        return RANK_PRIMARY;
    return flagged->flags & BGP_L2_BACKUP ? RANK_BACKUP : RANK_NONE;
}

const struct evpn_path *evpn_resolve(const struct evpn_path *location, uint64_t hash)
{
    const struct evpn_instance *instance = location->instance;
    const struct esi *esi = &location->route.esi;
    if (esi_is_reserved(esi))
        return location;
    const struct evpn_path *best = NULL;
    uint64_t best_score = 0;
    const struct evpn_path *member = NULL;
    for (size_t position = 0;
         (member = evpn_next_path(instance->evpn, NULL, EVPN_AD, esi, &position));) {
        const struct ip_addr *pe = &member->pe;
        const struct evpn_path *mac = path_from(instance, EVPN_MAC_IP, &location->route.mac, pe);
        const struct evpn_path *per_evi = path_from(instance, EVPN_AD, esi, pe);
        enum rank rank = rank_of(member, per_evi, mac);
        if (rank == RANK_NONE || (!mac && !per_evi) ||
            (instance->config->has_bfd &&
             route_bfd_liveness(instance->evpn->node->route_bfd, pe, TRAFFIC_UNICAST) == PE_DOWN))
            continue;
        /* Among equals a flow keeps its PE while others come and go. */
        uint64_t score = (uint64_t)rank << 56 | mix_bits(ip_hash(pe, hash)) >> 8;
        if (score > best_score) {
            best_score = score;
            best = mac ? mac : per_evi;
        }
    }
    return best;
}

bool evpn_is_from_peer(const struct evpn *evpn, const struct evpn_offer *offer)
{
    const struct ip_prefix *locator = &evpn->config->protection.peer_locator;
    return locator->length && prefix_contains(locator, &offer->next_hop);
}

const struct evpn_path *evpn_backup_path(const struct attachment *attachment)
{
    const struct evpn_instance *instance = attachment->instance;
    const struct evpn_path *path = NULL;
    for (size_t position = 0;
         attachment->segment &&
         (path = evpn_next_path(instance->evpn, instance, EVPN_AD,
                                &attachment->segment->config->esi, &position));)
        if (evpn_is_from_peer(instance->evpn, &path->tunnel) && path->tunnel.originator.family)
            break;
    return path;
}
