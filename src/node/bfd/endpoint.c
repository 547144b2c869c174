#include "node/bfd/endpoint.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/prefetch.h"
#include "node/bfd/internal.h"
#include "node/bfd/objection_loop.h"

/* A learnt session may end at any time, so it polls its next hop and registers no watch. */
#define NEXT_HOP_CHECK (20 * MILLISECOND)

_Static_assert(LARGEST_BFD_FRAME <= UINT8_MAX, "built_size is one byte");

static void on_timer(void *context)
{
    struct bfd_endpoint *endpoint = context;
    prefetch(endpoint, sizeof *endpoint);
    bfd_session_prefetch(endpoint->session);
    bfd_endpoint_update(endpoint);
}

/* A session whose start went by without a next hop has no timer. */
static void on_next_hop(void *context)
{
    struct bfd_endpoint *endpoint = context;
    struct bfd_service *service = endpoint->service;
    if (!endpoint->timer.link)
        timer_set(service->loop->timers, &endpoint->timer, bfd_service_take_turn(service));
}

void bfd_endpoint_start(struct bfd_endpoint *endpoint, uint32_t local_disc, int64_t start_ns)
{
    const struct bfd_config *config = endpoint->config;
    struct bfd_service *service = endpoint->service;
    struct bfd_params params = {
        .timers = config->entry->timers,
        .local_disc = local_disc,
        .known_remote_disc = config->remote_disc,
        .passive = config->entry->passive && !service->options.always_active,
        .names_lost_peer = config->path.encap == ENCAP_MPLS,
        .jitter = service->options.seams.jitter,
    };
    bfd_session_destroy(endpoint->session);
    endpoint->session = bfd_session_create(&params, random_next(&service->random), start_ns);
    endpoint->status = bfd_session_status(endpoint->session);
    if (!endpoint->next_hop) {
        endpoint->reported_state = BFD_DOWN;
        endpoint->timer = (struct timer){.fire = on_timer, .context = endpoint};
        endpoint->watch = (struct neighbor_watch){.changed = on_next_hop, .context = endpoint};
        endpoint->next_hop =
            interface_resolve(endpoint->interface, &config->next_hop, &config->link_ip,
                              endpoint->learnt ? NULL : &endpoint->watch);
    }
    timer_set(service->loop->timers, &endpoint->timer, start_ns);
}

void bfd_endpoint_stop(struct bfd_endpoint *endpoint)
{
    const struct bfd_seams *seams = &endpoint->service->options.seams;
    if (seams->on_stop)
        seams->on_stop(endpoint);
    timer_cancel(&endpoint->timer);
    bfd_session_destroy(endpoint->session);
    free(endpoint->reject);
    free(endpoint->removal);
}

void bfd_endpoint_frame(const struct bfd_endpoint *endpoint, const struct bfd_control *packet,
                        struct bfd_frame *frame)
{
    const struct bfd_keys *keys = &endpoint->config->entry->keys;
    struct ethernet_header link = interface_link_to(endpoint->interface, &endpoint->next_hop->mac);
    bfd_path_frame(&endpoint->config->path, &link, endpoint->service->codepoints, frame);
    frame->bfd = *packet;
    bfd_loop_stamp(endpoint, frame);
    if (keys->type != BFD_AUTH_NONE)
        bfd_auth_attach(&frame->bfd, keys->type, &keys->keys[0], endpoint->status->next_sequence);
}

static void send_bytes(struct bfd_endpoint *endpoint, const uint8_t *bytes, size_t size,
                       const struct bfd_control *packet)
{
    struct bfd_service *service = endpoint->service;
    const struct bfd_watcher *watcher = endpoint->watcher;
    interface_send(endpoint->interface, bytes, size);
    service->counters.tx++;
    if (watcher->sent)
        watcher->sent(watcher->context, endpoint, packet);
}

void bfd_endpoint_inject(struct bfd_endpoint *endpoint, const struct bfd_frame *frame)
{
    uint8_t bytes[MAX_FRAME_SIZE];
    send_bytes(endpoint, bytes, bfd_frame_encode(frame, bytes, sizeof bytes), &frame->bfd);
}

bool bfd_endpoint_has_sent(const struct bfd_endpoint *endpoint, const struct bfd_control *packet)
{
    const struct bfd_control *a = packet, *b = &endpoint->built;
    return a->state == b->state && a->diag == b->diag && a->poll == b->poll &&
           a->final == b->final && a->detect_mult == b->detect_mult && a->my_disc == b->my_disc &&
           a->your_disc == b->your_disc && a->desired_tx_us == b->desired_tx_us &&
           a->required_rx_us == b->required_rx_us;
}

void bfd_endpoint_sign(struct bfd_endpoint *endpoint, struct bfd_frame *frame,
                       const struct bfd_key *key)
{
    if (!frame->bfd.auth.present)
        return;
    bfd_auth_sign(&frame->bfd, key);
    /* Rising in every packet suits the keyed types too (RFC 5880 section 6.7.3). */
    bfd_session_set_next_sequence(endpoint->session, endpoint->status->next_sequence + 1);
}

void bfd_endpoint_repeat(const struct bfd_endpoint *endpoint, struct bfd_frame *frame)
{
    struct bfd_control packet = endpoint->built;
    packet.poll = packet.final = false;
    bfd_endpoint_frame(endpoint, &packet, frame);
}

static bool build(struct bfd_endpoint *endpoint, const struct bfd_control *packet)
{
    const struct bfd_seams *seams = &endpoint->service->options.seams;
    struct bfd_key key = endpoint->config->entry->keys.keys[0];
    struct bfd_frame frame;
    bfd_endpoint_frame(endpoint, packet, &frame);
    if (seams->on_send && !seams->on_send(endpoint, &frame, &key))
        return false;
    bfd_endpoint_sign(endpoint, &frame, &key);
    endpoint->built = frame.bfd;
    endpoint->is_reusable = !seams->on_send && !frame.bfd.auth.sequenced;
    endpoint->built_size =
        (uint8_t)bfd_frame_encode(&frame, endpoint->built_bytes, sizeof endpoint->built_bytes);
    return endpoint->built_size > 0;
}

static void send_packet(struct bfd_endpoint *endpoint, const struct bfd_control *packet)
{
    bool reusable =
        endpoint->built_size && endpoint->is_reusable &&
        !endpoint->service->options.seams.on_send && bfd_endpoint_has_sent(endpoint, packet) &&
        memcmp(endpoint->built_bytes, &endpoint->next_hop->mac, sizeof(struct mac_addr)) == 0;
    if (reusable || build(endpoint, packet))
        send_bytes(endpoint, endpoint->built_bytes, endpoint->built_size, &endpoint->built);
}

static bool has_failed(const struct bfd_endpoint *endpoint)
{
    const struct bfd_status *status = endpoint->status;
    return status->state != BFD_UP && status->state != BFD_ADMIN_DOWN &&
           status->remote_state != BFD_ADMIN_DOWN &&
           (endpoint->has_failed || endpoint->reported_state == BFD_UP);
}

static void report_state(struct bfd_endpoint *endpoint)
{
    struct bfd_service *service = endpoint->service;
    const struct bfd_watcher *watcher = endpoint->watcher;
    enum bfd_state before = endpoint->reported_state;
    endpoint->has_failed = has_failed(endpoint);
    if (endpoint->status->state == before)
        return;
    endpoint->reported_state = endpoint->status->state;
    if (before == BFD_UP)
        service->counters.up--;
    if (endpoint->status->state == BFD_UP) {
        service->counters.up++;
        endpoint->has_been_up = true;
        free(endpoint->reject);
        endpoint->reject = NULL;
    }
    if (watcher->state_changed)
        watcher->state_changed(watcher->context, endpoint, before);
}

/* A removed session's AdminDown must not knock down one that has taken its place. */
static bool has_left(const struct bfd_endpoint *endpoint)
{
    const struct bfd_service *service = endpoint->service;
    return endpoint->removal &&
           (service->loop->now_ns >= endpoint->removal->silent_ns ||
            table_find(&service->by_path, bfd_service_key(&endpoint->config->path)));
}

void bfd_endpoint_update(struct bfd_endpoint *endpoint)
{
    if (has_left(endpoint))
        return;
    struct bfd_service *service = endpoint->service;
    int64_t now_ns = service->loop->now_ns;
    if (!endpoint->next_hop->resolved) {
        if (endpoint->learnt)
            timer_set(service->loop->timers, &endpoint->timer,
                      max_i64(now_ns + NEXT_HOP_CHECK, bfd_service_take_turn(service)));
        return;
    }
    service->counters.timeouts += bfd_session_expire(endpoint->session, now_ns);
    report_state(endpoint);
    for (struct bfd_control packet; bfd_session_transmit(endpoint->session, now_ns, &packet);)
        if (!endpoint->muted)
            send_packet(endpoint, &packet);
    timer_set(service->loop->timers, &endpoint->timer,
              max_i64(now_ns, bfd_session_wakeup(endpoint->session)));
}

void bfd_endpoint_retime(struct bfd_endpoint *endpoint, const struct bfd_timers *timers)
{
    struct loop *loop = endpoint->service->loop;
    bfd_session_set_timers(endpoint->session, timers);
    timer_set(loop->timers, &endpoint->timer,
              max_i64(loop->now_ns, bfd_session_wakeup(endpoint->session)));
}

void bfd_endpoint_accept(struct bfd_endpoint *endpoint, const struct bfd_frame *frame)
{
    if (!endpoint->next_hop->resolved)
        return; /* we could not answer */
    if (endpoint->status->state != BFD_UP)
        endpoint->peer_source = frame->ip.src;
    endpoint->heard = true;
    endpoint->echoed = frame->bfd.your_disc == endpoint->status->local_disc;
    endpoint->last_remote_disc = frame->bfd.my_disc;
    bfd_session_receive(endpoint->session, &frame->bfd, endpoint->service->loop->now_ns);
    bfd_endpoint_update(endpoint);
}

struct text bfd_endpoint_text(const struct bfd_endpoint *endpoint)
{
    return text_format("%s (%s)", endpoint->config->entry->name,
                       bfd_path_text(&endpoint->config->path).s);
}
