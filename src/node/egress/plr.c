/* The point of local repair: an ordinary router with a backup next hop for each protected locator
 * (the draft's section 2.1, RFC 8679 section 5.10). It knows nothing of EVPN, SIDs or context
 * labels. */
#include "base/duration.h"
#include "base/memory.h"
#include "node/core/node.h"
#include "node/egress/egress.h"

static void follow_primary(void *context)
{
    struct repair_route *route = context;
    bool on_backup = !route->primary_is_alive && route->config.backup.via.family;
    route->repairs += on_backup && !route->on_backup;
    route->on_backup = on_backup;
    fib_add_static(route->egress->node->fib, &route->config, on_backup ? FIB_BACKUP : FIB_PRIMARY);
}

static bool is_alive(const struct egress *egress, const struct static_hop *hop)
{
    const struct interface *interface = &egress->node->interfaces[hop->port];
    const struct bfd_service *bfd = egress->node->bfd;
    for (const struct bfd_endpoint *endpoint = bfd->endpoints;
         endpoint < bfd->endpoints + bfd->count; endpoint++)
        if (endpoint->interface == interface && endpoint->has_failed)
            return false;
    return interface_is_up(interface);
}

static void review(struct egress *egress)
{
    for (struct repair_route *route = egress->routes; route < egress->routes + egress->route_count;
         route++) {
        bool alive = is_alive(egress, &route->config.primary);
        if (alive == route->primary_is_alive)
            continue;
        route->primary_is_alive = alive;
        /* A PE that has just come back has neither its routes nor its MACs yet. */
        int64_t delay_ns = alive ? egress->config->restore_ns : 0;
        if (egress->seams.on_change)
            delay_ns = egress->seams.on_change(route, delay_ns);
        timer_set(egress->node->loop->timers, &route->timer,
                  delay_ns == NEVER ? NEVER : egress->node->loop->now_ns + delay_ns);
    }
}

static void on_link_changed(void *egress, UNUSED struct interface *interface)
{
    review(egress);
}

/* The node's own watcher still hears of each change. */
static const struct bfd_watcher *node_watcher(const struct bfd_endpoint *endpoint)
{
    return &endpoint->service->options.watcher;
}

static void on_bfd_changed(void *egress, struct bfd_endpoint *endpoint, enum bfd_state before)
{
    review(egress);
    if (node_watcher(endpoint)->state_changed)
        node_watcher(endpoint)->state_changed(node_watcher(endpoint)->context, endpoint, before);
}

/* Forwards as the core would, and counts the customers' frames. */
static bool take_transit(void *context, struct reception *reception)
{
    struct egress *egress = context;
    struct evpn_packet packet;
    const struct fib_entry *entry =
        egress_read_packet(egress, reception, &packet) ? forwarder_look_up(reception) : NULL;
    if (!entry)
        return false;
    bool on_backup = entry->choice == FIB_BACKUP;
    struct evpn_step step = {on_backup ? EVPN_REROUTED : EVPN_TRANSIT, packet.frame,
                             packet.frame_size, .came = &packet,
                             .is_return = (on_backup ? entry->backup : entry->primary).interface ==
                                          reception->interface};
    struct evpn_packet leaving = packet;
    bool passes = !egress->seams.on_transit || egress->seams.on_transit(egress, &leaving);
    if (packet.encap == EVPN_MPLS)
        reception->packet.layers[1].labels = leaving.labels;
    if (!passes || forwarder_pass_on(reception, entry) >= DROPPED_NO_ROUTE)
        step.action = EVPN_DROP_NO_NEXT_HOP;
    egress_count(egress, &step);
    return true;
}

void egress_plr_start(struct egress *egress)
{
    struct node *node = egress->node;
    egress->route_count = node->config->static_route_count;
    egress->routes = allocate(egress->route_count, sizeof *egress->routes);
    for (size_t i = 0; i < egress->route_count; i++) {
        struct repair_route *route = &egress->routes[i];
        *route = (struct repair_route){.egress = egress,
                                       .config = node->config->static_routes[i],
                                       .primary_is_alive = true,
                                       .timer = {.fire = follow_primary, .context = route}};
        if (egress->seams.on_route)
            egress->seams.on_route(route);
        follow_primary(route);
    }
    egress->link_watches = allocate(node->config->port_count, sizeof *egress->link_watches);
    for (size_t i = 0; i < node->config->port_count; i++) {
        egress->link_watches[i] =
            (struct link_watch){.changed = on_link_changed, .context = egress};
        interface_watch_link(&node->interfaces[i], &egress->link_watches[i]);
    }
    egress->bfd_watcher = (struct bfd_watcher){.state_changed = on_bfd_changed, .context = egress};
    for (size_t i = 0; i < node->bfd->count; i++)
        node->bfd->endpoints[i].watcher = &egress->bfd_watcher;
    node_listen(node, LISTEN_BEFORE_LOOKUP, (struct listener){take_transit, egress});
}
