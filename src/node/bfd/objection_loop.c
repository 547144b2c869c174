/* A frame can be ours only if its My Discriminator is. That proves nothing, since a peer may have
 * chosen the same number: behind a loopback that swaps MACs and addresses, our frame is the very
 * frame that a second instance with our seed would send, digest included.
 *
 * Our address or MAC as a source is proof. Failing that, the session marks its packets with a
 * Desired Min TX that no peer has, and a packet with that mark is proof. The mark is in the BFD
 * packet, so it survives any change of the headers. A session marks its packets before it says
 * Init, and only Init or Up can bring a session Up, so a loop never does.
 *
 * A loop may also take the place of a peer while the session is Up, when Desired Min TX is not ours
 * to choose. Our packets then fit the session only if its two discriminators are equal, so those
 * packets carry the mark in their IPv4 Identification or IPv6 Flow Label. */
#include "node/bfd/objection_loop.h"

#include "node/bfd/internal.h"
#include "node/core/node.h"

enum { MARKS = 1000, STAMP_BASE = 0xb000 };

/* An odd number of microseconds, under 4 ms. The order of the two addresses is in it, so that the
 * two ends of a session differ even with one seed. */
static uint32_t mark_of(const struct bfd_endpoint *endpoint)
{
    const struct bfd_path *path = &endpoint->config->path;
    uint64_t hash = ip_hash(&path->local.ip, endpoint->interface->node->seed);
    bool is_lower = memcmp(&path->local.ip, &path->remote.ip, sizeof path->local.ip) < 0;
    return (uint32_t)(hash % MARKS) * 4 + (is_lower ? 1 : 3);
}

static void mark(struct bfd_endpoint *endpoint)
{
    if (!endpoint || endpoint->status->mark_us)
        return;
    bfd_session_mark(endpoint->session, mark_of(endpoint));
    timer_set(endpoint->service->loop->timers, &endpoint->timer, endpoint->service->loop->now_ns);
}

static bool has_mark(const struct bfd_endpoint *sender, const struct bfd_control *packet)
{
    int64_t slow_us = max_i64(sender->config->entry->timers.desired_tx_us, BFD_SLOW_INTERVAL_US);
    return sender->status->mark_us && packet->desired_tx_us == slow_us + sender->status->mark_us;
}

void bfd_loop_stamp(const struct bfd_endpoint *endpoint, struct bfd_frame *frame)
{
    if (frame->bfd.my_disc && frame->bfd.my_disc == frame->bfd.your_disc)
        frame->ip.flow_label = frame->ip.id = (uint16_t)(STAMP_BASE + mark_of(endpoint));
}

/* A peer that counts its packets loses one in 65,536 to this. */
static bool has_stamp(const struct bfd_endpoint *sender, const struct bfd_frame *frame)
{
    uint32_t stamp = frame->ip.src.family == IPV6 ? frame->ip.flow_label : frame->ip.id;
    return frame->bfd.state == BFD_UP && frame->bfd.my_disc == frame->bfd.your_disc &&
           stamp == STAMP_BASE + mark_of(sender);
}

static bool has_our_source(const struct bfd_endpoint *sender, const struct bfd_frame *frame)
{
    const struct mac_addr *mac = &sender->interface->mac;
    const struct ip_addr *ip = &sender->config->path.local.ip;
    return mac_equal(&frame->link.src, mac) || mac_equal(&frame->inner.src, mac) ||
           ip_equal(&frame->ip.src, ip) || ip_equal(&frame->outer_ip.src, ip);
}

static bool node_owns(const struct node *node, const struct ip_addr *ip)
{
    for (size_t i = 0; i < node->config->port_count; i++)
        if (interface_owns(&node->interfaces[i], ip))
            return true;
    return false;
}

static bool has_emulated_peer(const struct bfd_endpoint *endpoint)
{
    const struct node *own = endpoint->interface->node;
    for (const struct node *node = own->siblings; node < own->siblings + own->sibling_count; node++)
        if (node_owns(node, &endpoint->config->path.remote.ip))
            return true;
    return false;
}

static void note_loop(struct bfd_endpoint *endpoint)
{
    if (!endpoint || endpoint->status->remote_disc)
        return;
    endpoint->is_looped = true;
    endpoint->service->last_loop_ns = endpoint->service->loop->now_ns;
    endpoint->service->has_looped = true;
}

/* `sender` has the frame's My Discriminator. */
static bool take_from(struct bfd_service *service, struct bfd_endpoint *sender,
                      const struct bfd_frame *frame, struct bfd_endpoint *named)
{
    struct bfd_endpoint *receiver = named ? named : bfd_service_match_path(service, frame);
    if (receiver != sender && node_owns(service->node, &sender->config->path.remote.ip))
        return false; /* both ends of the session are ours */
    if (has_our_source(sender, frame) || has_mark(sender, &frame->bfd) ||
        has_stamp(sender, frame)) {
        service->counters.discards[OBJECT_OWN_FRAME]++;
        /* Otherwise the frame is on its way to another of our nodes, or has been given to a CE. */
        if (receiver || (sender->service == service && !sender->status->remote_disc &&
                         !has_emulated_peer(sender) && frame->encap == sender->config->path.encap))
            note_loop(sender);
        note_loop(receiver);
        return true;
    }
    /* Once, a packet like our last is dropped. The marked one leaves at once, and settles it. */
    bool is_in_doubt = !sender->status->mark_us && frame->bfd.state == BFD_DOWN &&
                       sender->built.state == BFD_DOWN &&
                       frame->bfd.your_disc == sender->built.your_disc;
    mark(sender);
    mark(receiver);
    return is_in_doubt;
}

bool bfd_loop_takes(struct bfd_service *service, const struct bfd_frame *frame,
                    struct bfd_endpoint *named)
{
    const struct table *senders = service->node->bfd_senders;
    const uint64_t keys[] = {frame->bfd.my_disc,
                             bfd_discs_key(frame->bfd.my_disc, frame->bfd.your_disc)};
    for (size_t i = 0; i < COUNT_OF(keys) && frame->bfd.my_disc; i++) {
        size_t position = 0;
        for (struct bfd_endpoint *sender; (sender = table_next(senders, keys[i], &position));)
            if (sender->built_size && take_from(service, sender, frame, named))
                return true;
    }
    return false;
}

/* A loopback that swaps UDP ports as well sends our packet to our source port. */
bool bfd_loop_takes_swapped(struct bfd_service *service, const struct packet *packet)
{
    const struct layer *udp = &packet->layers[packet->count ? packet->count - 1 : 0];
    struct packet inner;
    if (udp->kind == LAYER_UDP && udp->udp.src_port == service->codepoints->vxlan_port) {
        packet_decode_from(&inner, udp->payload, LAYER_VXLAN, service->codepoints);
        udp = &inner.layers[inner.count ? inner.count - 1 : 0];
    }
    if (udp->kind != LAYER_UDP)
        return false;
    struct cursor cursor = udp->payload;
    struct bfd_control control;
    bfd_read(&cursor, &control);
    struct bfd_endpoint *sender = table_find(&service->by_discriminator, control.my_disc);
    if (!sender || control.your_disc != sender->built.your_disc ||
        control.desired_tx_us != sender->built.desired_tx_us ||
        (udp->udp.dst_port != sender->config->path.src_port &&
         udp->udp.src_port != sender->config->path.src_port))
        return false;
    /* A peer's packets to a wrong port would look like this too. */
    if (!has_mark(sender, &control)) {
        mark(sender);
        return false;
    }
    service->counters.discards[OBJECT_OWN_FRAME]++;
    note_loop(sender);
    return true;
}

bool bfd_is_looped(const struct bfd_endpoint *endpoint)
{
    const struct bfd_service *service = endpoint->service;
    return endpoint->is_looped && service->loop->now_ns - service->last_loop_ns <
                                      LOOP_MEMORY + endpoint->status->tx_interval_ns;
}
