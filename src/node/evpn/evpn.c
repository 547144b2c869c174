#include "node/evpn/evpn.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/prefix_table.h"
#include "node/core/node.h"
#include "profile/route.h"

static uint64_t target_key(const struct bgp_community *target)
{
    uint64_t key = 0;
    memcpy(&key, target, sizeof key);
    return key;
}

struct evpn_instance *evpn_find_instance(const struct evpn *evpn,
                                         const struct bgp_community *target)
{
    return table_find(&evpn->instances_by_target, target_key(target));
}

struct evpn_segment *evpn_find_segment(const struct evpn *evpn, const struct esi *esi)
{
    struct evpn_segment *segment = NULL;
    for (size_t position = 0;
         (segment = table_next(&evpn->segments_by_esi, evpn_hash(esi, sizeof *esi, 0), &position));)
        if (esi_equal(&segment->config->esi, esi))
            break;
    return segment;
}

static void attach(struct evpn_instance *instance, struct circuit *circuit,
                   struct evpn_segment *segment)
{
    struct attachment *attachment = allocate(1, sizeof *attachment);
    *attachment = (struct attachment){.instance = instance,
                                      .circuit = circuit,
                                      .segment = segment,
                                      .role = segment ? DF_ROLE_NON_DF : DF_ROLE_DF,
                                      .next = instance->attachments};
    instance->attachments = attachment;
    if (segment) {
        attachment->next_on_segment = segment->attachments;
        segment->attachments = attachment;
    }
    if (circuit) {
        circuit->bridge = (struct circuit_bridge){evpn_receive_from_ce, instance->evpn};
        table_insert(&instance->evpn->attachments_by_vlan,
                     evpn_vlan_key(circuit, instance->config->vlan), attachment);
    }
}

static void start_instance(struct evpn *evpn, struct evpn_instance *instance,
                           const struct instance_config *config)
{
    uint64_t single_homed = config->circuits;
    *instance = (struct evpn_instance){.evpn = evpn,
                                       .config = config,
                                       .framing = config->framing,
                                       .ethernet_tag = config->ethernet_tag};
    if (evpn->seams.on_ethernet_tag)
        instance->ethernet_tag = evpn->seams.on_ethernet_tag(instance, instance->ethernet_tag);
    if (evpn->seams.on_framing)
        instance->framing = evpn->seams.on_framing(instance, instance->framing);
    table_insert(&evpn->instances_by_target, target_key(&config->target), instance);
    for (struct evpn_segment *segment = evpn->segments;
         segment < evpn->segments + evpn->config->segment_count; segment++) {
        if (instance_config_is_on(config, segment->config))
            attach(instance, segment->circuit, segment);
        if (segment->circuit)
            single_homed &= ~(UINT64_C(1) << segment->config->circuit);
    }
    for (size_t i = 0; single_homed; i++, single_homed >>= 1)
        if (single_homed & 1)
            attach(instance, &evpn->node->circuits[i], NULL);
    evpn_open_tunnels(instance);
    evpn_advertise_instance(instance);
}

static void start_segment(struct evpn *evpn, struct evpn_segment *segment,
                          const struct segment_config *config)
{
    *segment = (struct evpn_segment){
        .evpn = evpn,
        .config = config,
        .circuit = config->circuit == NO_CIRCUIT ? NULL : &evpn->node->circuits[config->circuit]};
    table_insert(&evpn->segments_by_esi, evpn_hash(&config->esi, sizeof config->esi, 0), segment);
    table_insert(&evpn->segments_by_label, config->esi_label, segment);
    evpn_segment_start(segment);
}

static void review_segments(const struct evpn *evpn, bool only_with_threshold)
{
    for (size_t i = 0; i < evpn->config->segment_count; i++)
        if (!only_with_threshold || evpn->config->segments[i].bfd_threshold)
            evpn_segment_review(&evpn->segments[i]);
}

static void on_bfd_changed(void *context, UNUSED const struct bfd_endpoint *endpoint,
                           UNUSED enum route_bfd_event event, UNUSED enum bfd_state before)
{
    review_segments(context, true);
}

static void on_neighbor_changed(void *context, UNUSED struct bgp_neighbor *neighbor,
                                UNUSED enum bgp_state before)
{
    review_segments(context, false);
}

/* Other PEs must find us before we have sent them anything. */
static void own_addresses(const struct evpn *evpn)
{
    const struct node_config *config = evpn->node->config;
    for (size_t i = 0; i < config->port_count; i++)
        interface_own(&evpn->node->interfaces[i], &evpn->address);
    for (size_t i = 0; i < config->static_route_count; i++) {
        const struct static_hop *hop = &config->static_routes[i].primary;
        if (hop->link_ip.family)
            interface_own(&evpn->node->interfaces[hop->port], &hop->link_ip);
    }
}

/* Each pushes its label on the way that the PE's address has without it. */
static void add_lsps(const struct evpn *evpn)
{
    for (const struct lsp_config *lsp = evpn->config->lsps;
         lsp < evpn->config->lsps + evpn->config->lsp_count; lsp++)
        fib_add(evpn->node->fib,
                &(struct fib_entry){.key = {.table = FIB_LSPS, .prefix = prefix_of_host(&lsp->pe)},
                                    .primary = {.via = lsp->pe, .label = lsp->label}});
}

static void on_routes_changed(void *context)
{
    const struct table *paths = &((const struct evpn *)context)->paths_by_route;
    for (size_t i = 0; i < paths->capacity; i++) {
        const struct evpn_path *path = paths->slots[i].value;
        if (path && path->instance)
            evpn_resolve_next_hop(path);
    }
}

static bool start(struct node *node, const void *options, UNUSED struct error *error)
{
    const struct evpn_config *config = node->config->evpn;
    if (!config)
        return true;
    struct evpn *evpn = node->evpn = allocate(1, sizeof *evpn);
    *evpn = (struct evpn){
        .node = node,
        .loop = node->loop,
        .config = config,
        .codepoints = node->codepoints,
        .address = node->config->bgp->next_hop,
        .instances = allocate(config->instance_count, sizeof *evpn->instances),
        .segments = allocate(config->segment_count, sizeof *evpn->segments),
        .seams = *(const struct evpn_seams *)options,
        .fib_watcher = {.changed = on_routes_changed, .context = evpn},
        .bgp_watcher = {.route_changed = evpn_route_changed,
                        .state_changed = on_neighbor_changed,
                        .context = evpn},
        .bfd_watcher = {.changed = on_bfd_changed, .context = evpn},
    };
    if (evpn->seams.need_protection && !config->protection.enabled)
        evpn->seams = (struct evpn_seams){0};
    node->forwards = true;
    own_addresses(evpn);
    add_lsps(evpn);
    for (size_t i = 0; i < config->segment_count; i++)
        start_segment(evpn, &evpn->segments[i], &config->segments[i]);
    for (size_t i = 0; i < config->instance_count; i++)
        start_instance(evpn, &evpn->instances[i], &config->instances[i]);
    bgp_speaker_watch(node->bgp, &evpn->bgp_watcher);
    route_bfd_watch(node->route_bfd, &evpn->bfd_watcher);
    fib_watch(node->fib, &evpn->fib_watcher);
    return true;
}

static void stop(struct node *node)
{
    struct evpn *evpn = node->evpn;
    bgp_speaker_unwatch(evpn->node->bgp, &evpn->bgp_watcher);
    route_bfd_unwatch(evpn->node->route_bfd, &evpn->bfd_watcher);
    for (size_t i = 0; i < evpn->config->segment_count; i++)
        timer_cancel(&evpn->segments[i].timer);
    for (size_t i = 0; i < evpn->config->instance_count; i++) {
        for (struct attachment *attachment; (attachment = evpn->instances[i].attachments);) {
            evpn->instances[i].attachments = attachment->next;
            free(attachment);
        }
    }
    table_free(&evpn->paths_by_route, free);
    table_free(&evpn->local_macs, free);
    table_clear(&evpn->paths_by_use);
    table_clear(&evpn->instances_by_target);
    table_clear(&evpn->attachments_by_vlan);
    table_clear(&evpn->segments_by_esi);
    table_clear(&evpn->segments_by_label);
    free(evpn->instances);
    free(evpn->segments);
    free(evpn);
}

static void fail(struct node *node)
{
    review_segments(node->evpn, false);
}

const struct node_protocol evpn_node_protocol = {.start = start, .stop = stop, .fail = fail};
