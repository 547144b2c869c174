/* A PE's tables and its links to CEs. */
#include "node/l3vpn/l3vpn.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "node/core/node.h"
#include "node/l3vpn/account.h"
#include "node/l3vpn/bgp.h"
#include "profile/route.h"

static uint64_t target_key(const struct bgp_community *target)
{
    uint64_t key = 0;
    memcpy(&key, target->bytes, sizeof key);
    return key;
}

static struct vpn_route *route_for(struct vrf *vrf, const struct ip_prefix *prefix)
{
    struct vpn_route *route = prefix_table_get(&vrf->routes, prefix);
    if (!route) {
        route = allocate(1, sizeof *route);
        *route = (struct vpn_route){.vrf = vrf, .prefix = *prefix};
        prefix_table_set(&vrf->routes, prefix, route);
    }
    return route;
}

static bool is_better(const struct vpn_path *a, const struct vpn_path *b)
{
    if (a->preference != b->preference)
        return a->preference > b->preference;
    return memcmp(&a->sids.sid, &b->sids.sid, sizeof a->sids.sid) < 0;
}

static void add_path(struct l3vpn_pe *pe, struct vpn_route *route, const struct vpn_path *like)
{
    struct vpn_path **place = &route->paths;
    while (*place && is_better(*place, like))
        place = &(*place)->next;
    struct vpn_path *path = allocate(1, sizeof *path);
    *path = *like;
    path->route = route;
    path->next = *place;
    *place = path;
    table_insert(&pe->paths, (uintptr_t)path->origin, path);
}

static void remove_path(struct l3vpn_pe *pe, struct vpn_path *path)
{
    struct vpn_route *route = path->route;
    struct vpn_path **place = &route->paths;
    while (*place != path)
        place = &(*place)->next;
    *place = path->next;
    table_remove(&pe->paths, (uintptr_t)path->origin, path);
    free(path);
    if (!route->paths && !route->site)
        free(prefix_table_set(&route->vrf->routes, &route->prefix, NULL));
}

void l3vpn_set_paths(struct l3vpn_pe *pe, const struct vpn_path *path,
                     const struct ip_prefix *prefix, struct bgp_communities targets)
{
    for (struct vpn_path *old; (old = table_find(&pe->paths, (uintptr_t)path->origin));)
        remove_path(pe, old);
    for (size_t i = 0; i < targets.count; i++) {
        size_t position = 0;
        for (struct vrf *vrf;
             (vrf = table_next(&pe->vrfs_by_target, target_key(&targets.items[i]), &position));)
            add_path(pe, route_for(vrf, prefix), path);
    }
}

static void notice(void *context)
{
    struct ce_link *ce_link = context;
    ce_link->known_down = ce_link->link_down;
}

static void follow_with_routes(void *context)
{
    struct ce_link *ce_link = context;
    struct l3vpn_pe *pe = ce_link->pe;
    if (ce_link->withdrawn == ce_link->link_down)
        return;
    ce_link->withdrawn = ce_link->link_down;
    for (const struct site *site = pe->sites; site < pe->sites + pe->config->site_count; site++)
        if (site->ce_link == ce_link)
            l3vpn_advertise(pe, site);
}

static void act_after(struct loop *loop, struct timer *timer, int64_t delay_ns)
{
    timer_cancel(timer);
    if (delay_ns == 0)
        timer->fire(timer->context);
    else if (delay_ns != NEVER)
        timer_set(loop->timers, timer, loop->now_ns + delay_ns);
}

static void follow_link(void *context, struct interface *interface)
{
    struct ce_link *ce_link = context;
    bool down = !interface_is_up(interface);
    const struct l3vpn_pe *pe = ce_link->pe;
    if (ce_link->link_down == down)
        return;
    ce_link->link_down = down;
    ce_link->changed_ns = pe->loop->now_ns;
    int64_t notice_ns = down ? pe->config->repair_ns : 0;
    act_after(pe->loop, &ce_link->notice_timer,
              pe->seams.notice_time ? pe->seams.notice_time(down) : notice_ns);
    int64_t withdraw_ns = pe->seams.withdraw_time ? pe->seams.withdraw_time(pe->config->withdraw_ns)
                                                  : pe->config->withdraw_ns;
    act_after(pe->loop, &ce_link->withdraw_timer, down ? withdraw_ns : 0);
}

static void add_sid(struct l3vpn_pe *pe, struct site *site, const struct ip_addr *address,
                    bool is_reroute)
{
    struct ip_prefix whole = {*address, 128};
    if (!address->family || prefix_table_get(&pe->sids, &whole))
        return;
    struct local_sid *sid = allocate(1, sizeof *sid);
    *sid = (struct local_sid){*address, site->config->behavior, is_reroute, site, 0};
    prefix_table_set(&pe->sids, &whole, sid);
    fib_add(pe->node->fib, &(struct fib_entry){.key = {.table = FIB_ROUTES, .prefix = whole},
                                               .listener = {l3vpn_receive_at_sid, sid}});
}

static void start_site(struct l3vpn_pe *pe, struct site *site, const struct site_config *config)
{
    site->config = config;
    site->ce_link = &pe->ce_links[min_size(config->port, pe->ce_link_count - 1)];
    site->ce_link->vrf = &pe->vrfs[config->vrf];
    site->route = route_for(&pe->vrfs[config->vrf], &config->prefix);
    site->route->site = site;
    if (config->port != NO_PORT)
        site->ce = fib_neighbor(
            &(struct fib_path){.interface = &pe->interfaces[config->port], .via = config->ce});
    add_sid(pe, site, &config->sids.sid, false);
    add_sid(pe, site, &config->sids.reroute_sid, true);
    l3vpn_advertise(pe, site);
}

static void add_route(const struct l3vpn_pe *pe, struct ip_prefix prefix, size_t port,
                      struct ip_addr via)
{
    fib_add_static(pe->node->fib,
                   &(struct static_route_config){.prefix = prefix,
                                                 .primary = {.port = port, .via = via},
                                                 .carries_transit = true},
                   FIB_FIRST_USABLE);
}

static void add_peer(struct l3vpn_pe *pe, const struct l3vpn_peer *peer)
{
    const struct l3vpn_config *other = peer->pe;
    if (peer->port == NO_PORT)
        return;
    add_route(pe, other->locator, peer->port, peer->next_hop);
    for (size_t i = 0; !peer->by_bgp && i < other->site_count; i++) {
        const struct site_config *site = &other->sites[i];
        struct vpn_path path = {
            .origin = site, .sids = site->sids, .preference = other->preference};
        if (pe->config->is_legacy)
            path.sids.reroute_sid = (struct ip_addr){0};
        l3vpn_set_paths(pe, &path, &site->prefix,
                        (struct bgp_communities){&other->vrfs[site->vrf].target, 1});
    }
}

/* PEs that the profile does not describe lie behind the first gateway in the core. */
static void add_default_route(struct l3vpn_pe *pe)
{
    for (size_t i = 0; i + 1 < pe->ce_link_count; i++) {
        const struct ip_addr *gateway = port_gateway(pe->interfaces[i].config, IPV6);
        if (gateway && !pe->ce_links[i].vrf) {
            add_route(pe, (struct ip_prefix){.address.family = IPV6}, i, *gateway);
            return;
        }
    }
}

/* PEs whose addresses the host has share its MAC, and so each hears the others' packets. */
static bool overlook_others_packet(void *context, struct reception *reception)
{
    const struct l3vpn_pe *pe = context;
    const struct layer *ip = reception_network(reception);
    for (size_t i = 0; ip->kind == LAYER_IPV6 && i < pe->config->peer_count; i++) {
        const struct l3vpn_peer *peer = &pe->config->peers[i];
        if (peer->port == NO_PORT || &pe->interfaces[peer->port] != reception->interface ||
            !prefix_contains(&peer->pe->locator, &ip->ip.dst))
            continue;
        const struct neighbor *next = fib_neighbor(
            &(struct fib_path){.interface = reception->interface, .via = peer->next_hop});
        return next->resolved && mac_equal(&next->mac, &reception_link(reception)->dst);
    }
    return false;
}

static void create_tables(struct l3vpn_pe *pe)
{
    const struct l3vpn_config *config = pe->config;
    pe->vrfs = allocate(config->vrf_count, sizeof *pe->vrfs);
    pe->sites = allocate(config->site_count, sizeof *pe->sites);
    pe->ce_links = allocate(pe->ce_link_count, sizeof *pe->ce_links);
    for (size_t i = 0; i < config->vrf_count; i++) {
        pe->vrfs[i].config = &config->vrfs[i];
        table_insert(&pe->vrfs_by_target, target_key(&config->vrfs[i].target), &pe->vrfs[i]);
    }
    for (struct ce_link *ce_link = pe->ce_links; ce_link < pe->ce_links + pe->ce_link_count;
         ce_link++)
        *ce_link =
            (struct ce_link){.pe = pe,
                             .watch = {.changed = follow_link, .context = ce_link},
                             .notice_timer = {.fire = notice, .context = ce_link},
                             .withdraw_timer = {.fire = follow_with_routes, .context = ce_link}};
}

static bool start(struct node *node, const void *options, UNUSED struct error *error)
{
    const struct l3vpn_config *config = node->config->l3vpn;
    if (!config)
        return true;
    struct l3vpn_pe *pe = node->l3vpn = allocate(1, sizeof *pe);
    *pe = (struct l3vpn_pe){.name = node->config->name,
                            .config = config,
                            .codepoints = node->codepoints,
                            .loop = node->loop,
                            .interfaces = node->interfaces,
                            .node = node,
                            .bgp = node->bgp,
                            .seams = *(const struct l3vpn_seams *)options,
                            .watcher = {l3vpn_account_step, node},
                            .ce_link_count = node->config->port_count + 1,
                            .bgp_watcher = {.route_changed = l3vpn_import, .context = pe},
                            .fib_watcher = {.changed = l3vpn_import_again, .context = pe}};
    create_tables(pe);
    for (size_t i = 0; i < config->site_count; i++)
        start_site(pe, &pe->sites[i], &config->sites[i]);
    for (size_t i = 0; i < config->peer_count; i++)
        add_peer(pe, &config->peers[i]);
    for (size_t i = 0; i < node->config->port_count; i++)
        interface_watch_link(&pe->interfaces[i], &pe->ce_links[i].watch);
    node->forwards = true;
    add_default_route(pe);
    fib_add(node->fib, &(struct fib_entry){.key = {.table = FIB_ROUTES, .prefix = config->locator},
                                           .listener = {l3vpn_receive_in_locator, pe}});
    if (pe->bgp)
        bgp_speaker_watch(pe->bgp, &pe->bgp_watcher);
    node_listen(node, LISTEN_BEFORE_LOOKUP, (struct listener){l3vpn_receive_from_ce, pe});
    node_listen(node, LISTEN_BEFORE_LOOKUP, (struct listener){overlook_others_packet, pe});
    fib_watch(node->fib, &pe->fib_watcher);
    return true;
}

static void stop(struct node *node)
{
    struct l3vpn_pe *pe = node->l3vpn;
    if (pe->bgp)
        bgp_speaker_unwatch(pe->bgp, &pe->bgp_watcher);
    for (size_t i = 0; i < pe->ce_link_count; i++) {
        timer_cancel(&pe->ce_links[i].notice_timer);
        timer_cancel(&pe->ce_links[i].withdraw_timer);
    }
    table_free(&pe->paths, free);
    for (size_t i = 0; i < pe->config->vrf_count; i++)
        prefix_table_clear(&pe->vrfs[i].routes, free);
    prefix_table_clear(&pe->sids, free);
    table_clear(&pe->vrfs_by_target);
    free(pe->ce_links);
    free(pe->sites);
    free(pe->vrfs);
    free(pe);
}

const struct node_protocol l3vpn_node_protocol = {.start = start, .stop = stop};
