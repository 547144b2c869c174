/* What a PE answers for beside its own services: the draft's section 4. */
#include <stdlib.h>

#include "base/memory.h"
#include "node/core/node.h"
#include "node/egress/egress.h"

static const struct egress_pe_config *peer_of(const struct egress *egress)
{
    return &egress->config->pes[place_peer(egress->place)];
}

static struct ip_prefix mirror_key(const struct evpn_offer *offer)
{
    uint64_t labels = (uint64_t)offer->context_label << 32 | offer->service;
    return offer->encap == EVPN_SRV6
               ? evpn_offer_sid_prefix(offer)
               : (struct ip_prefix){ip_add((struct ip_addr){.family = IPV6}, labels), 128};
}

/* A SID or label that is our own too stays ours. */
static struct mirror *add_mirror(struct egress *egress, const struct evpn_path *path,
                                 enum service_kind kind)
{
    const struct evpn_offer *offer = &path->tunnel;
    struct ip_prefix key = mirror_key(offer);
    struct mirror *mirror = allocate(1, sizeof *mirror);
    *mirror = (struct mirror){*offer, {path->instance, kind, offer->structure}, 0};
    prefix_table_set(&egress->mirrors, &key, mirror);
    if (!fib_find(egress->node->fib, evpn_offer_key(offer)))
        fib_add(egress->node->fib, &(struct fib_entry){.key = evpn_offer_key(offer),
                                                       .listener = {evpn_receive, &mirror->service},
                                                       .marks = EVPN_MARK_MIRRORED});
    return mirror;
}

static void remove_mirror(struct egress *egress, struct mirror *mirror)
{
    struct ip_prefix key = mirror_key(&mirror->offer);
    const struct fib_entry *entry = fib_find(egress->node->fib, evpn_offer_key(&mirror->offer));
    if (entry && entry->listener.context == &mirror->service)
        fib_remove(egress->node->fib, entry->key);
    free(prefix_table_set(&egress->mirrors, &key, NULL));
}

/* 6B and M2. With VXLAN the VNI is the same, and the protector address is all it takes. */
static void mirror_service(struct egress *egress, const struct evpn_path *path, bool present)
{
    const struct evpn_offer *offer = &path->tunnel;
    enum service_kind kind = evpn_service_kind(&path->route, offer->behavior);
    bool mirrors = offer->encap == EVPN_SRV6 ? kind != SERVICE_FLOOD || egress->config->ndf_bias
                                             : offer->context_label != 0;
    if (!(egress->seams.on_mirror ? egress->seams.on_mirror(offer, mirrors) : mirrors) ||
        offer->encap == EVPN_VXLAN)
        return;
    /* A cross-connect is of use only to a segment that we are on. */
    if (kind >= SERVICE_CROSS_CONNECT && !evpn_find_segment(egress->node->evpn, &path->route.esi))
        return;
    struct ip_prefix key = mirror_key(offer);
    struct mirror *mirror = prefix_table_get(&egress->mirrors, &key);
    if (!mirror)
        mirror = add_mirror(egress, path, kind);
    /* A label that serves both is told apart by the frame's destination. */
    if (present && mirror->service.kind == SERVICE_FLOOD)
        mirror->service.kind = kind;
    if (present)
        mirror->routes++;
    else if (--mirror->routes == 0)
        remove_mirror(egress, mirror);
}

/* V1: each stands for two tunnels, to our own address and to the one that we protect. */
static void count_remote(struct egress *egress, const struct ip_addr *ip, bool present)
{
    struct ip_prefix key = prefix_of_host(ip);
    size_t *routes = prefix_table_get(&egress->remotes, &key);
    if (!routes) {
        routes = allocate(1, sizeof *routes);
        prefix_table_set(&egress->remotes, &key, routes);
    }
    if (present)
        ++*routes;
    else if (--*routes == 0)
        free(prefix_table_set(&egress->remotes, &key, NULL));
}

static void on_path_changed(void *context, const struct evpn_path *path, bool present)
{
    struct egress *egress = context;
    const struct evpn_offer *offer = &path->tunnel;
    if (!path->instance)
        return;
    if (!evpn_is_from_peer(egress->node->evpn, offer)) {
        count_remote(egress, &offer->next_hop, present);
        return;
    }
    mirror_service(egress, path, present);
    if (!offer->originator.family)
        return;
    if (present && path->route.type == EVPN_AD)
        egress->backup_learnt_ns = egress->node->loop->now_ns;
    /* C4 */
    if (present) {
        egress->peer_routes++;
        egress->bypass_to = offer->originator;
    } else if (--egress->peer_routes == 0) {
        egress->bypass_to = (struct ip_addr){0};
    }
}

/* V1 and V2: a packet needs a tunnel with its two addresses. */
static bool take_vxlan(void *context, struct reception *reception)
{
    const struct egress *egress = context;
    const struct ip_addr *src = &reception_network(reception)->ip.src;
    bool from_remote = prefix_table_match(&egress->remotes, src);
    bool from_peer = place_is_in_group(egress->place) && (ip_equal(src, &egress->bypass_to) ||
                                                          ip_equal(src, &peer_of(egress)->address));
    return ((from_remote && !(reception->marks & EVPN_MARK_BYPASS)) ||
            (from_peer && !(reception->marks & EVPN_MARK_MIRRORED))) &&
           evpn_receive(&egress->node->evpn->instances->services[SERVICE_UNICAST], reception);
}

static void end_vxlan(struct egress *egress, const struct ip_addr *vtep, unsigned marks)
{
    fib_add(egress->node->fib, &(struct fib_entry){.key = fib_vni_key(vtep, egress->config->vni),
                                                   .listener = {take_vxlan, egress},
                                                   .marks = marks});
}

static void end_srv6(const struct egress *egress, struct ip_prefix prefix, unsigned marks)
{
    fib_add(egress->node->fib, &(struct fib_entry){.key = {.table = FIB_END_SIDS, .prefix = prefix},
                                                   .marks = EVPN_MARK_END | marks});
}

/* Three tunnels end at a PE of the group: its own, its peer's, and the bypass tunnel. */
static void end_tunnels(struct egress *egress)
{
    const struct egress_pe_config *own = &egress->config->pes[egress->place];
    bool in_group = place_is_in_group(egress->place);
    if (egress->config->encap == EVPN_SRV6) {
        /* All of our addresses act as End. Only the peer has cause to hide a SID behind one. */
        if (!egress->seams.source_is_sid || egress->seams.source_is_sid())
            end_srv6(egress, prefix_of_host(&own->source), in_group ? EVPN_MARK_BYPASS : 0);
        if (own->bypass_sid.family)
            end_srv6(egress, prefix_of_host(&own->bypass_sid), EVPN_MARK_BYPASS);
        end_srv6(egress, own->locator, in_group ? EVPN_MARK_BYPASS : 0);
    } else if (egress->config->encap == EVPN_VXLAN) {
        end_vxlan(egress, &own->address, 0);
        if (in_group) {
            end_vxlan(egress, &peer_of(egress)->address, EVPN_MARK_MIRRORED);
            end_vxlan(egress, &own->source, EVPN_MARK_BYPASS);
        }
    } else {
        egress_pop_label(egress, own->lsp_label, 0);
        if (in_group) {
            egress_pop_label(egress, peer_of(egress)->lsp_label, EVPN_MARK_PEERS_LSP);
            egress_pop_label(egress, own->bypass_label, EVPN_MARK_BYPASS);
        }
    }
}

static bool offer_labels_to_seam(void *context, struct reception *reception)
{
    const struct egress *egress = context;
    if (reception_network(reception)->kind == LAYER_MPLS)
        egress->seams.on_labels(egress, &reception->packet.layers[1].labels);
    return false;
}

/* The routes outlast the link, as on a router whose control plane is slower than its repair. */
static void on_link_changed(void *context, struct circuit *circuit, UNUSED size_t link)
{
    struct egress *egress = context;
    bool connected = circuit_is_connected(circuit);
    if (connected == egress->is_connected)
        return;
    egress->is_connected = connected;
    egress->link_changed_ns = egress->node->loop->now_ns;
    if (!connected)
        evpn_segment_linger(egress->node->evpn->segments, egress->seams.withdraw_time
                                                              ? egress->seams.withdraw_time()
                                                              : egress->config->withdraw_ns);
}

void egress_context_start(struct egress *egress)
{
    struct evpn *evpn = egress->node->evpn;
    evpn->observer = (struct evpn_observer){on_path_changed, egress_count, egress};
    end_tunnels(egress);
    if (egress->seams.on_labels)
        node_listen(egress->node, LISTEN_BEFORE_LOOKUP,
                    (struct listener){offer_labels_to_seam, egress});
    if (!place_is_in_group(egress->place))
        return;
    egress->is_connected = circuit_is_connected(evpn->segments->circuit);
    egress->circuit_watch = (struct circuit_watch){.changed = on_link_changed, .context = egress};
    circuit_watch(evpn->segments->circuit, &egress->circuit_watch);
}
