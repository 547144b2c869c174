#include "node/routes/configured_routes.h"

#include <stdlib.h>

#include "base/memory.h"
#include "node/routes/internal.h"

enum { SLICE = 256 };

static void advertise(struct configured_routes *routes, const struct bgp_route_config *config)
{
    struct node *node = routes->node;
    struct configured_route at;
    bgp_route_config_at(config, routes->step, &at);
    if (config->has_bfd && routes->bfd_routes == BFD_ROUTES_WITHDRAWN) {
        bgp_withdraw(node->bgp, &at.route);
        return;
    }
    bool whole = routes->bfd_routes == BFD_ROUTES_WHOLE;
    if (config->bfd.is_multipoint)
        route_p2mp_describe(&routes->trees[routes->item], whole, &at.attributes);
    else if (config->has_bfd && whole)
        route_bfd_offer(node->route_bfd, &config->bfd, (uint32_t)routes->step, &at.route,
                        &at.attributes);
    bgp_advertise(node->bgp, &at.route, &config->next_hop, &at.attributes);
}

static void load(void *context)
{
    struct configured_routes *routes = context;
    struct bgp_speaker *speaker = routes->node->bgp;
    for (size_t i = 0; i < SLICE && routes->item < speaker->config->route_count; i++) {
        const struct bgp_route_config *config = &speaker->config->routes[routes->item];
        bool wanted = config->has_bfd || !routes->only_bfd_routes;
        if (wanted)
            advertise(routes, config);
        if (!wanted || ++routes->step == config->count) {
            routes->item++;
            routes->step = 0;
        }
    }
    bgp_speaker_set_loading(speaker, routes->item < speaker->config->route_count);
    if (speaker->loading)
        timer_set(speaker->loop->timers, &routes->timer, speaker->loop->now_ns + 1);
}

void configured_routes_change(struct configured_routes *routes, enum bfd_routes bfd_routes)
{
    routes->only_bfd_routes |= !routes->node->bgp->loading;
    routes->bfd_routes = bfd_routes;
    routes->item = routes->step = 0;
    load(routes);
}

static bool has_same_keys(const struct bgp_config *config, const struct bgp_route_config *item)
{
    for (const struct bgp_route_config *other = config->routes;
         other < config->routes + config->route_count; other++)
        if (other->count == item->count && bgp_route_same_key(&other->first, &item->first))
            return true;
    return false;
}

/* Collects the routes of the items that `other` does not have as well. */
static void collect(struct loop *loop, const struct bgp_config *config,
                    const struct bgp_config *other, struct bgp_rib *rib)
{
    for (const struct bgp_route_config *item = config->routes;
         item < config->routes + config->route_count; item++) {
        size_t count = has_same_keys(other, item) ? 0 : item->count;
        for (size_t step = 0; step < count; step++) {
            struct configured_route at;
            bgp_route_config_at(item, step, &at);
            bgp_rib_put(rib, &at.route, NULL);
            if (rib->count % SLICE == 0)
                loop_yield(loop);
        }
    }
}

/* Empties `rib`, and counts the routes that are not in `other`. With a speaker, it withdraws them.
 */
static size_t drain(struct loop *loop, struct bgp_rib *rib, struct bgp_rib *other,
                    struct bgp_speaker *speaker)
{
    size_t count = 0;
    while (rib->first) {
        struct bgp_entry *twin = bgp_rib_find(other, &rib->first->route);
        if (twin)
            bgp_rib_remove(other, twin);
        else if (speaker)
            bgp_withdraw(speaker, &rib->first->route);
        count += !twin;
        bgp_rib_remove(rib, rib->first);
        if (rib->count % SLICE == 0)
            loop_yield(loop);
    }
    bgp_rib_clear(rib);
    return count;
}

struct route_change_counts configured_routes_replace(struct configured_routes *routes,
                                                     struct bgp_config *running,
                                                     struct bgp_config *wanted)
{
    struct bgp_speaker *speaker = routes->node->bgp;
    struct bgp_rib gone = {.store = &speaker->paths};
    struct bgp_rib come = {.store = &speaker->paths};
    struct route_change_counts counts;
    timer_cancel(&routes->timer);
    collect(speaker->loop, running, wanted, &gone);
    collect(speaker->loop, wanted, running, &come);
    counts.withdrawn = drain(speaker->loop, &gone, &come, speaker);
    counts.advertised = drain(speaker->loop, &come, &gone, NULL);
    counts.sessions_retimed = route_bfd_replace_offers(routes->node->route_bfd, running, wanted);
    SWAP(running->routes, wanted->routes);
    SWAP(running->route_count, wanted->route_count);

    /* A route that is advertised again as it was sends nothing. */
    routes->only_bfd_routes = false;
    routes->item = routes->step = 0;
    load(routes);
    return counts;
}

static bool start(struct node *node, UNUSED const void *options, UNUSED struct error *error)
{
    if (!node->bgp)
        return true;
    const struct bgp_config *config = node->bgp->config;
    struct configured_routes *routes = allocate(1, sizeof *routes);
    *routes =
        (struct configured_routes){.node = node,
                                   .trees = allocate(config->route_count, sizeof *routes->trees),
                                   .timer = {.fire = load, .context = routes}};
    node->configured_routes = routes;
    for (size_t i = 0; i < config->route_count; i++)
        if (config->routes[i].bfd.is_multipoint)
            route_p2mp_start(&routes->trees[i], node->bgp, node->p2mp, &config->routes[i]);
    load(routes);
    return true;
}

static void stop(struct node *node)
{
    timer_cancel(&node->configured_routes->timer);
    free(node->configured_routes->trees);
    free(node->configured_routes);
}

const struct node_protocol configured_routes_node_protocol = {.start = start, .stop = stop};
