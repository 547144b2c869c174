#include <stdlib.h>

#include "base/memory.h"
#include "node/core/node.h"

enum { SLICE = 256 };

static void advertise(struct static_routes *routes, const struct bgp_route_config *config)
{
    struct node *node = routes->node;
    struct static_route at;
    bgp_route_config_at(config, routes->step, &at);
    if (config->has_bfd && routes->bfd_routes == BFD_ROUTES_WITHDRAWN) {
        bgp_withdraw(node->bgp, &at.route);
        return;
    }
    bool whole = routes->bfd_routes == BFD_ROUTES_WHOLE;
    if (config->bfd.is_multipoint)
        route_tree_describe(&routes->trees[routes->item], whole, &at.attributes);
    else if (config->has_bfd && whole)
        route_bfd_offer(node->route_bfd, &config->bfd, (uint32_t)routes->step, &at.route,
                        &at.attributes);
    bgp_advertise(node->bgp, &at.route, &config->next_hop, &at.attributes);
}

static void load(void *context)
{
    struct static_routes *routes = context;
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

void static_routes_start(struct static_routes *routes, struct node *node)
{
    *routes = (struct static_routes){.node = node, .timer = {.fire = load, .context = routes}};
    const struct bgp_config *config = node->bgp->config;
    routes->trees = allocate(config->route_count, sizeof *routes->trees);
    for (size_t i = 0; i < config->route_count; i++)
        if (config->routes[i].bfd.is_multipoint)
            route_tree_start(&routes->trees[i], node->bgp, node->p2mp, &config->routes[i]);
    load(routes);
}

void static_routes_change(struct static_routes *routes, enum bfd_routes bfd_routes)
{
    routes->only_bfd_routes |= !routes->node->bgp->loading;
    routes->bfd_routes = bfd_routes;
    routes->item = routes->step = 0;
    load(routes);
}

void static_routes_stop(struct static_routes *routes)
{
    timer_cancel(&routes->timer);
    free(routes->trees);
}
