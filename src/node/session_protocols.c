/* The table entries of BFD, multipoint BFD and BGP. */
#include "node/protocols.h"

#include "base/memory.h"
#include "wire/neighbor.h"

enum { LARGEST_OVERLAY_REPLY = 256 };

/* A router that runs BFD on top of its own VXLAN interface first asks for our inner address. */
static void answer_in_overlay(struct node *node, const struct bfd_frame *frame,
                              const struct timed_frame *raw)
{
    struct cursor cursor = cursor_over(raw->data, raw->size, raw->wire_size);
    struct ethernet_header inner;
    struct neighbor_message request;
    cursor_take(&cursor, frame->inner_offset);
    ethernet_read(&cursor, &inner);
    if (!neighbor_read(&cursor, &inner, &request) || request.is_reply)
        return;
    const struct bfd_endpoint *endpoint = bfd_service_match_path(node->bfd, frame);
    if (!endpoint || !endpoint->next_hop->resolved ||
        !ip_equal(&request.target, &endpoint->config->path.local.inner_src))
        return;

    struct bfd_frame tunnel;
    bfd_endpoint_frame(endpoint, &(struct bfd_control){0}, &tunnel);
    tunnel.inner.dst = request.sender_mac;
    uint8_t bytes[LARGEST_OVERLAY_REPLY];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    ethernet_write(&writer, &tunnel.link);
    size_t ip_start = ip_begin(&writer, &tunnel.outer_ip);
    size_t udp_start = udp_begin(&writer, &tunnel.outer_udp);
    vxlan_write(&writer, &tunnel.vxlan);
    neighbor_write(
        &writer, tunnel.inner,
        &(struct neighbor_message){true, tunnel.inner.src, request.target, request.sender});
    udp_finish(&writer, &tunnel.outer_ip, &tunnel.outer_udp, udp_start);
    ip_finish(&writer, &tunnel.outer_ip, ip_start);
    interface_send(endpoint->interface, bytes, writer.size);
}

static bool take_bfd(void *node, struct reception *rx)
{
    return bfd_service_receive(((struct node *)node)->bfd, &rx->bfd, rx->raw);
}

static bool take_stray(void *node, struct reception *rx)
{
    bfd_service_note_stray(((struct node *)node)->bfd, &rx->bfd);
    return true;
}

static bool take_overlay(void *node, struct reception *rx)
{
    if (!layer_vxlan(reception_network(rx)))
        return false;
    bfd_frame_from_packet(&rx->bfd, &rx->packet);
    if (rx->bfd.encap == ENCAP_VXLAN && rx->bfd.has_inner)
        answer_in_overlay(node, &rx->bfd, rx->raw);
    return false;
}

static bool start_bfd(struct node *node, const void *options, UNUSED struct error *error)
{
    node->bfd = bfd_service_create(node->loop, node->config, node->interfaces, node->codepoints,
                                   options, node->seed);
    node_listen(node, LISTEN_BFD, (struct listener){take_bfd, node});
    node_listen(node, LISTEN_OTHER, (struct listener){take_overlay, node});
    node_listen(node, LISTEN_STRAY_BFD, (struct listener){take_stray, node});
    return true;
}

static void stop_bfd(struct node *node)
{
    bfd_service_destroy(node->bfd);
}

static void shut_down_bfd(struct node *node)
{
    enum { BURST = 256 };
    for (size_t i = 0; i < node->bfd->current_count; i++) {
        struct bfd_endpoint *endpoint = node->bfd->current[i];
        endpoint->muted = false;
        bfd_session_disable(endpoint->session, BFD_DIAG_ADMIN_DOWN);
        bfd_endpoint_update(endpoint);
        /* The sessions that are still Up need their packets meanwhile. */
        if (i % BURST == BURST - 1)
            loop_step(node->loop, node->loop->now_ns);
    }
}

static bool bfd_is_shutting_down(const struct node *node)
{
    for (size_t i = 0; i < node->bfd->current_count; i++)
        if (node->bfd->current[i]->status->remote_state >= BFD_INIT)
            return true;
    return false;
}

const struct node_protocol bfd_node_protocol = {.start = start_bfd,
                                                .stop = stop_bfd,
                                                .shut_down = shut_down_bfd,
                                                .shuts_down_last = true,
                                                .is_shutting_down = bfd_is_shutting_down};

static bool take_p2mp(void *node, struct reception *rx)
{
    return p2mp_service_receive(((struct node *)node)->p2mp, rx->interface, &rx->bfd, rx->raw);
}

static bool take_query(void *node, struct reception *rx)
{
    p2mp_service_hear_query(((struct node *)node)->p2mp, rx->interface, rx->raw);
    return false;
}

static bool start_p2mp(struct node *node, const void *options, UNUSED struct error *error)
{
    node->p2mp = p2mp_service_create(node->loop, node->config, node->interfaces, node->codepoints,
                                     options, mix_bits(node->seed));
    if (node->config->tree_count) {
        node_listen(node, LISTEN_BFD, (struct listener){take_p2mp, node});
        node_listen(node, LISTEN_OTHER, (struct listener){take_query, node});
    }
    return true;
}

static void stop_p2mp(struct node *node)
{
    p2mp_service_destroy(node->p2mp);
}

static void shut_down_p2mp(struct node *node)
{
    p2mp_service_shut_down(node->p2mp);
}

static bool p2mp_is_shutting_down(const struct node *node)
{
    return !p2mp_service_is_quiet(node->p2mp);
}

const struct node_protocol p2mp_node_protocol = {.start = start_p2mp,
                                                 .stop = stop_p2mp,
                                                 .shut_down = shut_down_p2mp,
                                                 .is_shutting_down = p2mp_is_shutting_down};

static bool start_bgp(struct node *node, const void *options, struct error *error)
{
    const struct bgp_config *config = node->config->bgp;
    if (!config)
        return true;
    for (size_t i = config->way_count; i-- > 0;) {
        const struct route *way = &config->ways[i];
        fib_add(node->fib,
                &(struct fib_entry){
                    .key = {.table = FIB_PORTS, .prefix = prefix_of_host(&way->dst)},
                    .primary = {&node->interfaces[way->port], way->next_hop, way->link_ip, 0}});
    }
    node->bgp = bgp_speaker_create(node->loop, node->host, config, options, node->seed, error);
    return node->bgp;
}

static void stop_bgp(struct node *node)
{
    bgp_speaker_destroy(node->bgp);
}

static void fail_bgp(struct node *node)
{
    bgp_speaker_cut(node->bgp, node->failed);
}

static void shut_down_bgp(struct node *node)
{
    for (size_t i = 0; i < node->bgp->neighbor_count; i++)
        bgp_neighbor_stop(&node->bgp->neighbors[i], BGP_ADMINISTRATIVE_SHUTDOWN);
}

const struct node_protocol bgp_node_protocol = {
    .start = start_bgp, .stop = stop_bgp, .fail = fail_bgp, .shut_down = shut_down_bgp};

static bool start_route_bfd(struct node *node, const void *options, UNUSED struct error *error)
{
    if (node->bgp) {
        node->route_bfd = route_bfd_create(node, options);
        static_routes_start(&node->static_routes, node);
    }
    return true;
}

static void stop_route_bfd(struct node *node)
{
    static_routes_stop(&node->static_routes);
    route_bfd_destroy(node->route_bfd);
}

static bool route_bfd_is_shutting_down(const struct node *node)
{
    return route_bfd_counts(node->route_bfd).up || route_bfd_is_leaving(node->route_bfd);
}

const struct node_protocol route_bfd_node_protocol = {.start = start_route_bfd,
                                                      .stop = stop_route_bfd,
                                                      .is_shutting_down =
                                                          route_bfd_is_shutting_down};
