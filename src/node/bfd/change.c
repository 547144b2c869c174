#include "node/bfd/change.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"

/* RFC 5880 section 6.8.16 */
#define FAREWELL (3 * SECOND)

enum { SESSIONS_PER_BREATH = 128 };

bool bfd_timers_equal(const struct bfd_timers *a, const struct bfd_timers *b)
{
    return a->desired_tx_us == b->desired_tx_us && a->required_rx_us == b->required_rx_us &&
           a->detect_mult == b->detect_mult;
}

bool bfd_entries_agree(const struct bfd_entry *a, const struct bfd_entry *b)
{
    return a->port == b->port && a->passive == b->passive && a->keys.type == b->keys.type &&
           a->keys.count == b->keys.count &&
           memcmp(a->keys.keys, b->keys.keys, sizeof a->keys.keys) == 0;
}

void bfd_endpoint_retime(struct bfd_endpoint *endpoint, const struct bfd_timers *timers)
{
    struct loop *loop = endpoint->service->loop;
    bfd_session_set_timers(endpoint->session, timers);
    timer_set(loop->timers, &endpoint->timer,
              max_i64(loop->now_ns, bfd_session_wakeup(endpoint->session)));
}

/* The other sessions need their packets meanwhile. */
static void breathe(const struct bfd_service *service, size_t done)
{
    if (done % SESSIONS_PER_BREATH == SESSIONS_PER_BREATH - 1 && !service->loop->simulated)
        loop_step(service->loop, 0);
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

static struct bfd_remnant *add_remnant(struct bfd_service *service)
{
    struct bfd_remnant *remnant = allocate(1, sizeof *remnant);
    remnant->next = service->remnants;
    service->remnants = remnant;
    return remnant;
}

/* The endpoint stays, since its next hop has it on a list. */
static void retire(struct bfd_endpoint *endpoint)
{
    struct bfd_service *service = endpoint->service;
    struct bfd_remnant *remnant = add_remnant(service);
    remnant->config = *endpoint->config;
    remnant->entry = *endpoint->config->entry;
    remnant->config.entry = &remnant->entry;
    endpoint->config = &remnant->config;

    bfd_session_disable(endpoint->session, BFD_DIAG_ADMIN_DOWN);
    bfd_endpoint_update(endpoint);
    endpoint->farewell_ns = service->loop->now_ns + FAREWELL;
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
    add_remnant(service)->added = endpoint;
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
        breathe(service, i);
    }
    for (size_t i = 0; i < service->current_count; i++) {
        if (!is_among(service->current[i]->config, configs, count)) {
            retire(service->current[i]);
            counts.removed++;
        }
        breathe(service, i);
    }
    choose_ports(configs, count);
    for (size_t i = 0; i < count; i++) {
        if (!current[i])
            current[i] = start(service, interfaces, &configs[i],
                               (int64_t)counts.added++ * bfd_start_spacing(count));
        breathe(service, i);
    }
    free(service->current);
    service->current = current;
    service->current_count = count;
    return counts;
}
