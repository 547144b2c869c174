#include "node/core/node.h"

#include <stdlib.h>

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

static bool start_bgp(struct node *node, struct loop *loop, const struct node_options *options,
                      uint64_t seed, struct error *error)
{
    node->bgp = bgp_speaker_create(loop, node->host, node->config->bgp, &options->bgp, seed, error);
    if (!node->bgp)
        return false;
    node->route_bfd = route_bfd_create(node, &options->route_bfd);
    static_routes_start(&node->static_routes, node);
    if (node->config->evpn)
        node->evpn =
            evpn_create(node, node->bfd->codepoints, &options->evpn,
                        node->egress ? egress_detours(node->egress) : (struct evpn_detours){0});
    return true;
}

bool node_start(struct node *node, struct loop *loop, const struct codepoints *codepoints,
                const struct node_options *options, uint64_t seed, struct error *error)
{
    circuits_start(node);
    if (node->config->egress)
        node->egress = egress_create(node, loop, codepoints, &options->egress);
    node->bfd =
        bfd_service_create(loop, node->config, node->interfaces, codepoints, &options->bfd, seed);
    node->p2mp = p2mp_service_create(loop, node->config, node->interfaces, codepoints,
                                     &options->p2mp, mix_bits(seed));
    if (node->config->bgp && !start_bgp(node, loop, options, seed, error))
        return false;
    if (node->egress)
        egress_start(node->egress);
    if (node->config->l3vpn)
        node->l3vpn = l3vpn_create(node, loop, codepoints, &options->l3vpn);
    return true;
}

void node_hear(struct node *node, struct interface *interface, enum frame_kind kind,
               struct bfd_frame *frame, const struct timed_frame *raw)
{
    if (kind != FRAME_BFD && node->egress && egress_hear(node->egress, interface, raw))
        return;
    if (kind != FRAME_BFD && node->evpn && evpn_hear_core(node->evpn, raw))
        return;
    if ((node->l3vpn && l3vpn_hear(node->l3vpn, interface, raw)) ||
        forwarder_hear(&node->forwarder, interface, raw))
        return;
    if (kind == FRAME_BFD) {
        if (!p2mp_service_receive(node->p2mp, interface, frame, raw) &&
            !bfd_service_receive(node->bfd, frame, raw))
            port_note_unrelated(interface->port, raw);
    } else if (frame->encap == ENCAP_VXLAN && frame->has_inner) {
        answer_in_overlay(node, frame, raw);
        port_note_unrelated(interface->port, raw);
    } else {
        port_note_unrelated(interface->port, raw);
        interface_hear(interface, raw);
        p2mp_service_hear_query(node->p2mp, interface, raw);
    }
}

void node_fail(struct node *node, bool failed)
{
    node->failed = failed;
    if (node->bgp)
        bgp_speaker_cut(node->bgp, failed);
    for (size_t i = 0; i < node->config->port_count; i++)
        interface_hold(&node->interfaces[i], HOLD_NODE_FAILED, failed);
    for (size_t i = 0; node->evpn && i < node->evpn->config->segment_count; i++)
        evpn_segment_review(&node->evpn->segments[i]);
}

void node_clear(struct node *node)
{
    egress_destroy(node->egress);
    evpn_destroy(node->evpn);
    l3vpn_destroy(node->l3vpn);
    forwarder_clear(&node->forwarder);
    static_routes_stop(&node->static_routes);
    route_bfd_destroy(node->route_bfd);
    bgp_speaker_destroy(node->bgp);
    if (node->bfd)
        bfd_service_destroy(node->bfd);
    if (node->p2mp)
        p2mp_service_destroy(node->p2mp);
    for (size_t i = 0; node->interfaces && i < node->config->port_count; i++)
        interface_clear(&node->interfaces[i]);
    circuits_stop(node);
    free(node->interfaces);
}
