/* Changes a node's BFD sessions while they run. */
#include <stdlib.h>

#include "base/memory.h"
#include "node/bfd/internal.h"

enum { SESSIONS_PER_YIELD = 128 };

bool bfd_entries_agree(const struct bfd_entry *a, const struct bfd_entry *b)
{
    return a->port == b->port && a->passive == b->passive && a->keys.type == b->keys.type &&
           a->keys.count == b->keys.count &&
           memcmp(a->keys.keys, b->keys.keys, sizeof a->keys.keys) == 0;
}

/* The other sessions need their packets meanwhile. */
static void yield_at_times(const struct bfd_service *service, size_t done)
{
    if (done % SESSIONS_PER_YIELD == SESSIONS_PER_YIELD - 1)
        loop_yield(service->loop);
}

static bool same_end(const struct bfd_end *a, const struct bfd_end *b)
{
    return ip_equal(&a->ip, &b->ip) && ip_equal(&a->inner_src, &b->inner_src) &&
           ip_equal(&a->inner_dst, &b->inner_dst) && mac_equal(&a->inner_mac, &b->inner_mac) &&
           a->transport_count == b->transport_count &&
           memcmp(a->transport_labels, b->transport_labels, sizeof a->transport_labels) == 0 &&
           a->service == b->service && a->esi_label == b->esi_label;
}

static bool fits_path(const struct bfd_path *wanted, const struct bfd_path *running)
{
    return wanted->encap == running->encap && wanted->traffic == running->traffic &&
           wanted->dialect == running->dialect && wanted->multihop == running->multihop &&
           same_end(&wanted->local, &running->local) &&
           same_end(&wanted->remote, &running->remote) &&
           wanted->entropy_label == running->entropy_label &&
           (!wanted->src_port || wanted->src_port == running->src_port) &&
           (!wanted->outer_src_port || wanted->outer_src_port == running->outer_src_port);
}

static bool fits(const struct bfd_config *wanted, const struct bfd_config *running)
{
    return fits_path(&wanted->path, &running->path) &&
           ip_equal(&wanted->next_hop, &running->next_hop) && wanted->path_id == running->path_id &&
           wanted->local_disc == running->local_disc &&
           wanted->remote_disc == running->remote_disc &&
           bfd_entries_agree(wanted->entry, running->entry);
}

static bool is_among(const struct bfd_config *config, const struct bfd_config *configs,
                     size_t count)
{
    return (uintptr_t)config - (uintptr_t)configs < count * sizeof *configs;
}

static struct bfd_endpoint *find_running(const struct bfd_service *service,
                                         const struct bfd_config *configs, size_t count,
                                         size_t index)
{
    uint64_t key = bfd_service_key(&configs[index].path);
    size_t position = 0;
    for (struct bfd_endpoint *endpoint; (endpoint = table_next(&service->by_path, key, &position));)
        if (!endpoint->learnt && !is_among(endpoint->config, configs, count) &&
            fits(&configs[index], endpoint->config))
            return endpoint;
    return NULL;
}

/* True if its timers changed. */
static bool take_over(struct bfd_endpoint *endpoint, struct bfd_config *config)
{
    bool retimed = !bfd_timers_equal(&config->entry->timers, &endpoint->config->entry->timers);
    config->path = endpoint->config->path;
    endpoint->config = config;
    if (retimed)
        bfd_endpoint_retime(endpoint, &config->entry->timers);
    return retimed;
}

static void remove_session(struct bfd_endpoint *endpoint)
{
    struct bfd_service *service = endpoint->service;
    bfd_session_disable(endpoint->session, BFD_DIAG_ADMIN_DOWN);
    bfd_endpoint_update(endpoint);

    struct bfd_removal *removal = allocate(1, sizeof *removal);
    *removal = (struct bfd_removal){service->loop->now_ns + BFD_ADMIN_DOWN_TIME, *endpoint->config,
                                    *endpoint->config->entry};
    removal->config.entry = &removal->entry;
    endpoint->config = &removal->config;
    endpoint->removal = removal;
    table_remove(&service->by_discriminator, endpoint->status->local_disc, endpoint);
    table_remove(&service->by_path, bfd_service_key(&endpoint->config->path), endpoint);
}

/* RFC 5881 section 4: a source port is a session's own, for as long as there are enough. */
static void choose_ports(struct bfd_config *configs, size_t count)
{
    bool *taken = allocate(UINT16_MAX + 1, sizeof *taken);
    size_t next = 0;
    for (size_t i = 0; i < count; i++)
        taken[configs[i].path.src_port] = true;
    for (struct bfd_config *config = configs; config < configs + count; config++) {
        struct bfd_path *path = &config->path;
        while (next < DYNAMIC_PORTS && taken[FIRST_DYNAMIC_PORT + next])
            next++;
        uint16_t port = (uint16_t)(FIRST_DYNAMIC_PORT + next % DYNAMIC_PORTS);
        bool lacks_outer = path->encap == ENCAP_VXLAN && !path->outer_src_port;
        next += !path->src_port || lacks_outer;
        path->src_port = path->src_port ? path->src_port : port;
        path->outer_src_port = lacks_outer ? port : path->outer_src_port;
    }
    free(taken);
}

static struct bfd_endpoint *start(struct bfd_service *service, struct interface *interfaces,
                                  const struct bfd_config *config, int64_t delay_ns)
{
    struct bfd_endpoint *endpoint = allocate(1, sizeof *endpoint);
    service->added =
        grow_array(service->added, service->added_count, sizeof(struct bfd_endpoint *));
    service->added[service->added_count++] = endpoint;
    if (config->local_disc)
        table_insert(&service->by_discriminator, config->local_disc, endpoint);
    bfd_service_start(service, endpoint, config, &interfaces[config->entry->port],
                      service->loop->now_ns + delay_ns);
    return endpoint;
}

struct bfd_change_counts bfd_service_change(struct bfd_service *service,
                                            struct interface *interfaces,
                                            struct bfd_config *configs, size_t count)
{
    struct bfd_change_counts counts = {0};
    struct bfd_endpoint **current = allocate(count, sizeof(struct bfd_endpoint *));
    for (size_t i = 0; i < count; i++) {
        current[i] = find_running(service, configs, count, i);
        counts.retimed += current[i] && take_over(current[i], &configs[i]);
        yield_at_times(service, i);
    }
    for (size_t i = 0; i < service->current_count; i++) {
        if (!is_among(service->current[i]->config, configs, count)) {
            remove_session(service->current[i]);
            counts.removed++;
        }
        yield_at_times(service, i);
    }
    choose_ports(configs, count);
    for (size_t i = 0; i < count; i++) {
        if (!current[i])
            current[i] = start(service, interfaces, &configs[i],
                               (int64_t)counts.added++ * bfd_start_spacing(count));
        yield_at_times(service, i);
    }
    free(service->current);
    service->current = current;
    service->current_count = count;
    return counts;
}
