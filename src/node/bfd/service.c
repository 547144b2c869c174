#include <stdlib.h>

#include "base/memory.h"
#include "base/prefetch.h"
#include "node/bfd/internal.h"
#include "node/bfd/objection_loop.h"
#include "node/core/node.h"

#define START_SPACING (100 * MICROSECOND)

/* A frame with any of these was meant for another session or another system. */
#define NOT_OURS                                                                                   \
    (OBJECTION(VLAN) | OBJECTION(LINK_MAC) | OBJECTION(ENCAP) | OBJECTION(ADDRESS) |               \
     OBJECTION(HOP_PORT) | OBJECTION(PEER))

/* A label stack does not show its sender, so for MPLS the label alone is the key. */
static uint64_t path_key(enum encap encap, uint32_t service, const struct ip_addr *remote,
                         const struct ip_addr *local)
{
    uint64_t key = (uint64_t)encap << 32 | service;
    return encap == ENCAP_MPLS ? key : ip_hash(local, ip_hash(remote, key));
}

uint32_t bfd_service_unused_disc(struct bfd_service *service)
{
    uint32_t disc = 0;
    while (!disc || table_find(&service->by_discriminator, disc))
        disc = (uint32_t)random_next(&service->random);
    return disc;
}

uint64_t bfd_service_key(const struct bfd_path *path)
{
    return path_key(path->encap, path->local.service, &path->remote.ip, &path->local.ip);
}

int64_t bfd_start_spacing(size_t count)
{
    return min_i64(START_SPACING, SECOND / (int64_t)(count + 1));
}

int64_t bfd_service_take_turn(struct bfd_service *service)
{
    int64_t turn_ns = max_i64(service->loop->now_ns, service->next_turn_ns);
    service->next_turn_ns = turn_ns + bfd_start_spacing(service->by_path.count);
    return turn_ns;
}

static void attach(struct bfd_service *service, struct bfd_endpoint *endpoint,
                   const struct bfd_config *config, struct interface *interface)
{
    *endpoint = (struct bfd_endpoint){.service = service,
                                      .config = config,
                                      .watcher = &service->options.watcher,
                                      .interface = interface};
    interface_own(interface, &config->link_ip);
    interface_own(interface, &config->path.local.ip);
    table_insert(&service->by_path, bfd_service_key(&config->path), endpoint);
}

void bfd_service_start(struct bfd_service *service, struct bfd_endpoint *endpoint,
                       const struct bfd_config *config, struct interface *interface,
                       int64_t start_ns)
{
    attach(service, endpoint, config, interface);
    uint32_t disc = config->local_disc;
    if (!disc) {
        disc = bfd_service_unused_disc(service);
        table_insert(&service->by_discriminator, disc, endpoint);
    }
    table_insert(service->node->bfd_senders, disc, endpoint);
    bfd_endpoint_start(endpoint, disc, start_ns);
}

struct bfd_service *bfd_service_create(struct loop *loop, const struct node_config *node,
                                       struct interface *interfaces,
                                       const struct codepoints *codepoints,
                                       const struct bfd_options *options, uint64_t seed)
{
    struct bfd_service *service = allocate(1, sizeof *service);
    service->loop = loop;
    service->node = node->port_count ? interfaces->node : NULL;
    service->codepoints = codepoints;
    service->options = *options;
    service->random.state = seed;
    service->count = node->session_count;
    service->endpoints = allocate(service->count, sizeof *service->endpoints);
    /* The given discriminators go in first, so that no random one can take their place. */
    for (size_t i = 0; i < service->count; i++)
        if (node->sessions[i].local_disc)
            table_insert(&service->by_discriminator, node->sessions[i].local_disc,
                         &service->endpoints[i]);

    int64_t spacing_ns = bfd_start_spacing(service->count);
    service->current = allocate(service->count, sizeof(struct bfd_endpoint *));
    for (size_t i = 0; i < service->count; i++) {
        const struct bfd_config *config = &node->sessions[i];
        service->current[service->current_count++] = &service->endpoints[i];
        bfd_service_start(service, &service->endpoints[i], config, &interfaces[config->entry->port],
                          loop->now_ns + (int64_t)i * spacing_ns);
    }
    return service;
}

void bfd_service_destroy(struct bfd_service *service)
{
    for (size_t i = 0; i < service->count; i++)
        bfd_endpoint_stop(&service->endpoints[i]);
    for (size_t i = 0; i < service->added_count; i++) {
        bfd_endpoint_stop(service->added[i]);
        free(service->added[i]);
    }
    free(service->added);
    free(service->current);
    table_clear(&service->by_discriminator);
    table_clear(&service->by_path);
    table_clear(&service->learnt);
    free(service->endpoints);
    free(service);
}

/* Every PE that has our route names the same discriminator, so the key has theirs as well. */
static uint64_t learnt_key(uint32_t local_disc, uint32_t remote_disc, const struct ip_addr *remote)
{
    return ip_hash(remote, bfd_discs_key(local_disc, remote_disc));
}

static uint64_t learnt_key_of(const struct bfd_config *config)
{
    return learnt_key(config->local_disc, config->remote_disc, &config->path.remote.inner_src);
}

void bfd_service_add_learnt(struct bfd_service *service, struct bfd_endpoint *endpoint,
                            const struct bfd_config *config, struct interface *interface,
                            const struct bfd_watcher *watcher)
{
    attach(service, endpoint, config, interface);
    endpoint->watcher = watcher;
    endpoint->learnt = true;
    table_insert(&service->learnt, learnt_key_of(config), endpoint);
    table_insert(service->node->bfd_senders, bfd_discs_key(config->local_disc, config->remote_disc),
                 endpoint);
    bfd_endpoint_start(endpoint, config->local_disc, bfd_service_take_turn(service));
}

void bfd_service_remove_learnt(struct bfd_endpoint *endpoint)
{
    struct bfd_service *service = endpoint->service;
    service->counters.up -= endpoint->reported_state == BFD_UP;
    table_remove(&service->learnt, learnt_key_of(endpoint->config), endpoint);
    table_remove(service->node->bfd_senders,
                 bfd_discs_key(endpoint->config->local_disc, endpoint->config->remote_disc),
                 endpoint);
    table_remove(&service->by_path, bfd_service_key(&endpoint->config->path), endpoint);
    bfd_endpoint_stop(endpoint);
}

void bfd_service_restart(struct bfd_endpoint *endpoint, uint32_t local_disc)
{
    struct bfd_service *service = endpoint->service;
    uint32_t mark_us = endpoint->status->mark_us;
    table_remove(&service->by_discriminator, endpoint->status->local_disc, endpoint);
    table_insert(&service->by_discriminator, local_disc, endpoint);
    table_remove(service->node->bfd_senders, endpoint->status->local_disc, endpoint);
    table_insert(service->node->bfd_senders, local_disc, endpoint);
    bfd_endpoint_start(endpoint, local_disc, service->loop->now_ns);
    if (mark_us)
        bfd_session_mark(endpoint->session, mark_us);
}

static bool same_entropy(const struct bfd_path *path, const struct bfd_frame *frame)
{
    if (frame->encap == ENCAP_MPLS)
        return mpls_label_at(&frame->labels, mpls_find_roles(&frame->labels).entropy) ==
               path->entropy_label;
    return frame->outer_udp.src_port == path->outer_src_port;
}

/* How well a frame without our discriminator fits one of the sessions that share a label or VNI.
 * 0 rules the session out. */
static unsigned fit(const struct bfd_endpoint *endpoint, const struct bfd_frame *frame)
{
    const struct bfd_config *config = endpoint->config;
    uint32_t disc = frame->bfd.my_disc;
    if (bfd_path_objections(endpoint, frame) & (NOT_OURS | OBJECTION(SERVICE)))
        return 0;
    /* Other PEs send to the same label and discriminator. */
    if (endpoint->learnt && disc != config->remote_disc &&
        !ip_equal(&frame->ip.src, &config->path.remote.inner_src))
        return 0;
    /* RFC 7726 section 2.1: in a tunnel, another discriminator is another session. */
    if (frame->encap != ENCAP_UDP && endpoint->status->state == BFD_UP && disc &&
        disc != endpoint->status->remote_disc)
        return 0;
    const bool signs[] = {
        config->remote_disc == disc,
        endpoint->status->remote_disc == disc,
        mac_is_group(&frame->inner.dst) == (config->path.traffic != TRAFFIC_UNICAST),
        ip_equal(&frame->ip.src, &config->path.remote.inner_src),
        endpoint->last_remote_disc == disc,
        same_entropy(&config->path, frame),
        endpoint->status->remote_disc == 0,
    };
    unsigned score = 1;
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        score = score << 1 | signs[i];
    return score;
}

struct bfd_endpoint *bfd_service_match_path(const struct bfd_service *service,
                                            const struct bfd_frame *frame)
{
    const struct ip_header *ip = bfd_frame_pe_header(frame);
    struct mpls_roles roles = mpls_find_roles(&frame->labels);
    bool mpls = frame->encap == ENCAP_MPLS;
    const uint32_t services[] = {mpls ? mpls_label_at(&frame->labels, roles.last)
                                      : frame->vxlan.vni,
                                 mpls_label_at(&frame->labels, roles.before_last)};
    struct bfd_endpoint *best = NULL;
    unsigned best_fit = 0;
    for (size_t i = 0; i < (mpls ? 2U : 1U); i++) {
        uint64_t key = path_key(frame->encap, services[i], &ip->src, &ip->dst);
        size_t position = 0;
        for (struct bfd_endpoint *endpoint;
             (endpoint = table_next(&service->by_path, key, &position));) {
            unsigned score = fit(endpoint, frame);
            if (score > best_fit) {
                best = endpoint;
                best_fit = score;
            }
        }
    }
    return best;
}

static bool same_sender(const struct bfd_frame *a, const struct bfd_frame *b)
{
    return a->bfd.my_disc == b->bfd.my_disc && ip_equal(&a->ip.src, &b->ip.src);
}

void bfd_service_note_stray(struct bfd_service *service, const struct bfd_frame *frame)
{
    service->counters.unmatched++;
    size_t kept = min_size(service->stray_count, STRAYS_KEPT);
    size_t slot = 0;
    while (slot < kept && !same_sender(&service->strays[slot], frame))
        slot++;
    service->strays[slot < kept ? slot : service->stray_count++ % STRAYS_KEPT] = *frame;
}

static void keep_reject(struct bfd_endpoint *endpoint, const struct bfd_frame *frame,
                        uint64_t objections)
{
    if (!objections) {
        free(endpoint->reject);
        endpoint->reject = NULL;
        return;
    }
    if (!endpoint->reject)
        endpoint->reject = allocate(1, sizeof *endpoint->reject);
    *endpoint->reject = (struct bfd_reject){objections, *frame};
}

bool bfd_service_receive(struct bfd_service *service, struct bfd_frame *frame,
                         const struct timed_frame *raw)
{
    const struct bfd_options *options = &service->options;
    struct bfd_endpoint *endpoint = table_find(&service->by_discriminator, frame->bfd.your_disc);
    if (!endpoint)
        endpoint = table_find(&service->learnt,
                              learnt_key(frame->bfd.your_disc, frame->bfd.my_disc, &frame->ip.src));
    if (endpoint) {
        prefetch(endpoint, offsetof(struct bfd_endpoint, built_bytes));
        prefetch(endpoint->config, sizeof *endpoint->config);
        bfd_session_prefetch(endpoint->session);
    }
    bool is_from_peer = endpoint && endpoint->status->state == BFD_UP &&
                        frame->bfd.my_disc == endpoint->status->remote_disc &&
                        frame->bfd.my_disc != frame->bfd.your_disc;
    if (!is_from_peer && bfd_loop_takes(service, frame, endpoint))
        return true;
    if (options->overhear)
        options->overhear(options->overhear_context, frame);
    uint64_t objections = endpoint ? bfd_path_objections(endpoint, frame) : NOT_OURS;
    if (objections & NOT_OURS) {
        /* An unknown discriminator is still discarded below, but it is counted for the session that
         * it was meant for. */
        endpoint = bfd_service_match_path(service, frame);
        if (!endpoint) {
            bfd_service_note_stray(service, frame);
            return false;
        }
        objections = bfd_path_objections(endpoint, frame);
    }
    objections |= bfd_packet_objections(endpoint, frame, raw->data + frame->bfd_offset);
    if (endpoint->status->state != BFD_UP)
        keep_reject(endpoint, frame, objections);

    objections &= ~options->waived;
    if (options->seams.on_receive)
        options->seams.on_receive(endpoint, frame, &objections);
    if (endpoint->watcher->received)
        endpoint->watcher->received(endpoint->watcher->context, endpoint, frame, raw, objections);
    if (objections) {
        service->counters.discards[bfd_first_objection(objections)]++;
        return true;
    }
    service->counters.rx++;
    endpoint->is_looped = false;
    bfd_endpoint_accept(endpoint, frame);
    return true;
}
