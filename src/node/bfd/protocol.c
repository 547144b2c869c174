/* BFD's entry in the node's table of protocols, and its listeners. */
#include "node/bfd/internal.h"
#include "node/core/node.h"
#include "wire/neighbor.h"

enum { LARGEST_OVERLAY_REPLY = 256, SHUTDOWN_BURST = 256 };

static void send_overlay_reply(const struct bfd_endpoint *endpoint,
                               const struct neighbor_message *request)
{
    struct bfd_frame frame;
    bfd_endpoint_frame(endpoint, &(struct bfd_control){0}, &frame);
    frame.inner.dst = request->sender_mac;
    struct tunnel_header tunnel = bfd_frame_tunnel(&frame);
    uint8_t bytes[LARGEST_OVERLAY_REPLY];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    ethernet_write(&writer, &frame.link);
    size_t start = tunnel_begin(&writer, &tunnel);
    neighbor_write(
        &writer, frame.inner,
        &(struct neighbor_message){true, frame.inner.src, request->target, request->sender});
    tunnel_finish(&writer, &tunnel, start);
    interface_send(endpoint->interface, bytes, writer.size);
}

/* A router that runs BFD on top of its own VXLAN interface first asks for our inner address. */
static bool answer_in_overlay(void *context, struct reception *reception)
{
    const struct node *node = context;
    const struct layer *vxlan = layer_vxlan(reception_network(reception));
    if (!vxlan || vxlan[1].kind != LAYER_ETHERNET)
        return false;
    struct cursor cursor = vxlan[1].payload;
    struct neighbor_message request;
    if (!neighbor_read(&cursor, &vxlan[1].ethernet, &request) || request.is_reply)
        return false;

    struct bfd_frame frame;
    bfd_frame_from_packet(&frame, &reception->packet);
    const struct bfd_endpoint *endpoint = bfd_service_match_path(node->bfd, &frame);
    if (endpoint && endpoint->next_hop->resolved &&
        ip_equal(&request.target, &endpoint->config->path.local.inner_src))
        send_overlay_reply(endpoint, &request);
    return false;
}

static bool take_bfd(void *context, struct reception *reception)
{
    const struct node *node = context;
    return bfd_service_receive(node->bfd, &reception->bfd, reception->raw);
}

static bool take_stray(void *context, struct reception *reception)
{
    const struct node *node = context;
    bfd_service_note_stray(node->bfd, &reception->bfd);
    return true;
}

static bool start(struct node *node, const void *options, UNUSED struct error *error)
{
    node->bfd = bfd_service_create(node->loop, node->config, node->interfaces, node->codepoints,
                                   options, node->seed);
    node_listen(node, LISTEN_BFD, (struct listener){take_bfd, node});
    node_listen(node, LISTEN_OTHER, (struct listener){answer_in_overlay, node});
    node_listen(node, LISTEN_STRAY_BFD, (struct listener){take_stray, node});
    return true;
}

static void stop(struct node *node)
{
    bfd_service_destroy(node->bfd);
}

static void shut_down(struct node *node)
{
    for (size_t i = 0; i < node->bfd->current_count; i++) {
        struct bfd_endpoint *endpoint = node->bfd->current[i];
        endpoint->muted = false;
        bfd_session_disable(endpoint->session, BFD_DIAG_ADMIN_DOWN);
        bfd_endpoint_update(endpoint);
        /* The sessions that are still Up need their packets meanwhile. */
        if (i % SHUTDOWN_BURST == SHUTDOWN_BURST - 1)
            loop_step(node->loop, node->loop->now_ns);
    }
}

static bool is_shutting_down(const struct node *node)
{
    for (size_t i = 0; i < node->bfd->current_count; i++)
        if (node->bfd->current[i]->status->remote_state >= BFD_INIT)
            return true;
    return false;
}

const struct node_protocol bfd_node_protocol = {.start = start,
                                                .stop = stop,
                                                .shut_down = shut_down,
                                                .shuts_down_last = true,
                                                .is_shutting_down = is_shutting_down};
