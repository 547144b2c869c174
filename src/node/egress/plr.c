/* The point of local repair: an ordinary router with a backup next hop for each protected locator
 * (the draft's section 2.1, RFC 8679 section 5.10). It knows nothing of EVPN, SIDs or context
 * labels. */
#include "base/duration.h"
#include "node/core/node.h"
#include "node/egress/egress.h"

static struct adjacency *hop_in_use(const struct repair_route *route)
{
    return route->on_backup ? route->backup : route->primary;
}

static void follow_primary(void *context)
{
    struct repair_route *route = context;
    bool on_backup = !route->primary_is_alive && route->backup;
    route->repairs += on_backup && !route->on_backup;
    route->on_backup = on_backup;
    forwarder_route(&route->egress->node->forwarder, &route->prefix, hop_in_use(route), NULL);
}

static bool is_alive(const struct egress *egress, const struct adjacency *hop)
{
    const struct bfd_service *bfd = egress->node->bfd;
    for (const struct bfd_endpoint *endpoint = bfd->endpoints;
         endpoint < bfd->endpoints + bfd->count; endpoint++)
        if (endpoint->interface == hop->interface && endpoint->has_failed)
            return false;
    return interface_is_up(hop->interface);
}

static void review(struct egress *egress)
{
    for (struct repair_route *route = egress->routes; route < egress->routes + egress->route_count;
         route++) {
        bool alive = is_alive(egress, route->primary);
        if (alive == route->primary_is_alive)
            continue;
        route->primary_is_alive = alive;
        /* A PE that has just come back has neither its routes nor its MACs yet. */
        int64_t delay_ns = alive ? egress->config->restore_ns : 0;
        if (egress->seams.on_change)
            delay_ns = egress->seams.on_change(route, delay_ns);
        timer_set(egress->loop->timers, &route->timer,
                  delay_ns == NEVER ? NEVER : egress->loop->now_ns + delay_ns);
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

static void add_route(struct egress *egress, struct repair_route draft)
{
    struct repair_route *route = &egress->routes[egress->route_count++];
    *route = draft;
    route->egress = egress;
    route->primary_is_alive = true;
    route->timer = (struct timer){.fire = follow_primary, .context = route};
    if (egress->seams.on_route)
        egress->seams.on_route(route);
    follow_primary(route);
}

void egress_plr_start(struct egress *egress)
{
    for (enum place place = 0; place < PLACE_PLR; place++) {
        const struct egress_pe_config *pe = &egress->config->pes[place];
        struct adjacency *hop = egress->hops[place];
        if (!hop)
            continue;
        if (place != PLACE_SPE2)
            add_route(egress,
                      (struct repair_route){
                          .prefix = pe->locator,
                          .label = pe->lsp_label,
                          .is_locator = true,
                          .primary = hop,
                          .backup = place == PLACE_PE3 ? NULL : egress->hops[place_peer(place)]});
        /* UA-SID2: an update source has no backup. */
        if (!prefix_contains(&pe->locator, &pe->source))
            add_route(egress, (struct repair_route){
                                  .prefix = {pe->source, (uint8_t)(8 * ip_size(&pe->source))},
                                  .label = pe->bypass_label,
                                  .primary = hop});
        egress->link_watches[place] =
            (struct link_watch){.changed = on_link_changed, .context = egress};
        interface_watch_link(hop->interface, &egress->link_watches[place]);
    }
    egress->bfd_watcher = (struct bfd_watcher){.state_changed = on_bfd_changed, .context = egress};
    for (size_t i = 0; i < egress->node->bfd->count; i++)
        egress->node->bfd->endpoints[i].watcher = &egress->bfd_watcher;
}

static const struct repair_route *route_of(const struct egress *egress,
                                           const struct egress_packet *packet)
{
    for (const struct repair_route *route = egress->routes;
         route < egress->routes + egress->route_count; route++)
        if (packet->encap == EVPN_MPLS ? packet->labels.entries[0].label == route->label
                                       : prefix_contains(&route->prefix, &packet->dst))
            return route;
    return NULL;
}

/* A transport label is the same on every link, so the swap leaves it as it is. */
static bool swap(const struct egress *egress, const struct repair_route *route,
                 struct egress_packet packet)
{
    if (packet.labels.entries[0].ttl <= 1)
        return false;
    packet.labels.entries[0].ttl--;
    return egress_packet_send(hop_in_use(route), &packet, egress->codepoints);
}

bool egress_plr_hear(struct egress *egress, struct interface *interface,
                     const struct timed_frame *raw)
{
    struct forwarder *forwarder = &egress->node->forwarder;
    struct egress_packet packet;
    if (!egress_packet_read(raw, egress->codepoints, &packet))
        return forwarder_hear(forwarder, interface, raw);
    const struct repair_route *route = route_of(egress, &packet);
    struct egress_step step = {.action = EGRESS_DROP_UNKNOWN, .came = &packet};
    if (route) {
        uint64_t before = forwarder->counts[FORWARDED_PRIMARY];
        struct egress_packet leaving = packet;
        bool sent =
            !egress->seams.on_send || egress->seams.on_send(egress, ERRAND_TRANSIT, &leaving);
        if (sent)
            sent = packet.encap == EVPN_MPLS ? swap(egress, route, leaving)
                                             : forwarder_hear(forwarder, interface, raw) &&
                                                   forwarder->counts[FORWARDED_PRIMARY] > before;
        step.action = route->on_backup ? EGRESS_REROUTED : EGRESS_TRANSIT;
        step.is_return = hop_in_use(route)->interface == interface;
        if (!sent)
            step.action = EGRESS_DROP_NO_NEXT_HOP;
    }
    egress_note(egress, packet.frame, packet.frame_size, step);
    return true;
}
