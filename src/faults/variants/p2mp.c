/* Lawful choices of a multipoint head or tail. */
#include <stdlib.h>

#include "faults/table.h"
#include "node/p2mp/heads.h"
#include "node/p2mp/tails.h"

#define ON_SEND(name) static bool name(UNUSED struct p2mp_tree *tree, struct bfd_frame *frame)
#define ON_RECEIVE(name)                                                                           \
    static void name(UNUSED struct p2mp_service *service, struct p2mp_tree *tree,                  \
                     struct bfd_frame *frame)
#define RECEIVES(handler) .p2mp.seams.on_receive = (handler)
#define SENDS(handler) .p2mp.seams.on_send = (handler)

enum { TRANSPORT_LABEL = 16001 };

static bool is_routed(const struct bfd_frame *frame)
{
    return frame->encap == ENCAP_UDP;
}

ON_SEND(label_unicast)
{
    if (is_routed(frame)) {
        frame->encap = ENCAP_MPLS;
        frame->link.type = ETHERNET_MPLS;
        mpls_append(&frame->labels, TRANSPORT_LABEL, 255);
    }
    return true;
}

/* Over MPLS the tree's BUM label stands in for one that the head has advertised. */
ON_SEND(tunnel_to_head)
{
    const struct bfd_path *down = &tree->config.path;
    if (tree->config.role != P2MP_TAIL || !is_routed(frame) || down->form != FORM_EVPN)
        return true;
    struct bfd_path path = {.encap = down->encap,
                            .local.ip = frame->ip.src,
                            .remote = {.ip = frame->ip.dst, .service = down->remote.service},
                            .src_port = down->src_port,
                            .outer_src_port = down->src_port};
    struct bfd_frame routed = *frame;
    bfd_path_complete(&path);
    bfd_path_frame(&path, &routed.link, tree->service->codepoints, frame);
    frame->bfd = routed.bfd;
    return true;
}

/* RFC 8562 section 5.13.1 and RFC 8563 section 6.13, word for word. A unicast packet counts like
 * any other, and the first notification always waits. The state holds a unicast Required
 * Min RX, negated while the session is Down. */
ON_RECEIVE(read_literally)
{
    struct p2mp_source *source = tree ? tree->sources : NULL;
    while (source && source->next)
        source = source->next;
    if (!source || source->disc != frame->bfd.my_disc || !ip_equal(&source->ip, &frame->ip.src))
        return;
    struct p2mp_tail *tail = &source->members[0].tail;
    struct bfd_control *bfd = &frame->bfd;
    if (*fault_state(tree) > 0 && (tail->state != BFD_UP || bfd->state != BFD_UP))
        *fault_state(tree) = 0;
    if (!bfd->multipoint) {
        struct bfd_control same = *bfd;
        int64_t notify_ns = tail->notify_ns;
        same.multipoint = true;
        same.poll = false;
        p2mp_tail_receive(tail, &same, service->loop->now_ns);
        tail->notify_ns = bfd->state == BFD_UP ? NEVER : notify_ns;
        *fault_state(tree) = (bfd->state == BFD_UP ? 1 : -1) * (int64_t)bfd->required_rx_us;
    } else if (*fault_state(tree)) {
        tail->unicast_received = false;
        bfd->required_rx_us = (uint32_t)llabs(*fault_state(tree));
        *fault_state(tree) = bfd->state == BFD_UP ? llabs(*fault_state(tree)) : *fault_state(tree);
    }
}

ON_RECEIVE(destroy_when_down)
{
    if (!tree || !frame->bfd.multipoint || frame->bfd.state > BFD_DOWN)
        return;
    p2mp_tails_drop(tree, &frame->ip.src, frame->bfd.my_disc);
    frame->bfd.version = 0;
}

/* A Final ends the Poll Sequence, but a session that is Down still sends. */
ON_RECEIVE(outlast_final)
{
    if (!tree || tree->config.role != P2MP_TAIL)
        return;
    *fault_state(tree) = !frame->bfd.multipoint && (*fault_state(tree) || frame->bfd.final);
    frame->bfd.final = false;
}

ON_SEND(poll_until_final)
{
    frame->bfd.poll &= !*fault_state(tree);
    return true;
}

ON_RECEIVE(take_one_head)
{
    for (const struct p2mp_source *source = tree ? tree->sources : NULL; source;
         source = source->next)
        if (frame->bfd.multipoint && source->stale_ns > service->loop->now_ns &&
            (source->disc != frame->bfd.my_disc || !ip_equal(&source->ip, &frame->ip.src)))
            frame->bfd.version = 0;
}

/* A head's Finals have to advertise the tree's interval. */
ON_SEND(limit_finals)
{
    int64_t *answered_ns = fault_state(tree);
    int64_t now_ns = tree->service->loop->now_ns;
    if (tree->config.role == P2MP_TAIL)
        frame->bfd.desired_tx_us = BFD_SLOW_INTERVAL_US;
    if (!frame->bfd.final)
        return true;
    if (now_ns - *answered_ns < from_us(frame->bfd.desired_tx_us))
        return false;
    *answered_ns = now_ns;
    return true;
}

ON_SEND(poll_in_addition)
{
    struct bfd_frame regular = *frame;
    regular.bfd.poll = false;
    if (frame->bfd.multipoint && frame->bfd.poll && tree->config.mode >= P2MP_MULTIPOINT_POLL)
        p2mp_tree_inject(tree, &regular);
    return true;
}

ON_SEND(vary_entropy)
{
    if (!frame->bfd.multipoint)
        return true;
    uint16_t port = (uint16_t)(FIRST_DYNAMIC_PORT + (*fault_state(tree))++ % DYNAMIC_PORTS);
    frame->outer_udp.src_port = port;
    if (tree->config.path.form == FORM_IP) {
        frame->udp.src_port = port;
        frame->ip.dst = ip_literal(frame->ip.dst.family == IPV4 ? "127.1.2.3" : "::ffff:127.1.2.3");
    }
    return true;
}

ON_SEND(ask_for_silence)
{
    const struct bfd_control *bfd = &frame->bfd;
    bool announces = bfd->multipoint && bfd->poll && tree->config.mode < P2MP_MULTIPOINT_POLL;
    if (tree->config.role == P2MP_HEAD && (announces || bfd->final))
        frame->bfd.required_rx_us = 0;
    return true;
}

static int64_t other_waits(UNUSED const void *context, enum p2mp_wait wait, int64_t drawn_ns,
                           int64_t nominal_ns)
{
    if (wait == WAIT_BURST)
        return 250 * MILLISECOND;
    return wait == WAIT_NEXT_NOTIFICATION ? (drawn_ns + nominal_ns) / 2 : drawn_ns;
}

static const struct fault variants[] = {
    VARIANT("p2mp-answers-under-label",
            "As head or tail, sends unicast packets under a transport label (RFC 9780 section 5).",
            SENDS(label_unicast)),
    VARIANT("tail-answers-in-tunnel",
            "As tail, sends to the head in the unicast VXLAN or MPLS encapsulation (EVPN BFD "
            "sections 6.2 and 7).",
            SENDS(tunnel_to_head)),
    VARIANT("tail-counts-unicast",
            "As tail, counts a unicast packet like any other, and always waits before it notifies "
            "(RFC 8562 section 5.13.1, RFC 8563 section 6.13.3).",
            RECEIVES(read_literally)),
    VARIANT("tail-destroys-session",
            "As tail, has no session while the head is not Up (RFC 8562 section 5.12.2).",
            RECEIVES(destroy_when_down)),
    VARIANT(
        "tail-outlasts-final",
        "As tail, goes on saying Down after a Final, without the P bit (RFC 8562 section 5.13.1).",
        RECEIVES(outlast_final), SENDS(poll_until_final)),
    VARIANT("tail-takes-one-head",
            "As tail, makes no session for a second head on a tree (RFC 8562 section 5.13.2).",
            RECEIVES(take_one_head)),
    VARIANT("tail-notifies-slowly",
            "As tail, sends its first notifications 250 ms apart, and the rest with at most 12% of "
            "jitter (RFC 9780 section 5).",
            .p2mp.seams.on_wait = other_waits),
    VARIANT("p2mp-limits-finals",
            "Sends at most one Final in its Desired Min TX, which as tail is 1 s (RFC 8563 section "
            "6.13.3).",
            SENDS(limit_finals)),
    VARIANT("head-polls-in-addition",
            "As head, sends Polls beside its regular packets (RFC 8563 section 5.2.2).",
            SENDS(poll_in_addition)),
    VARIANT(
        "head-varies-entropy",
        "As head, varies its UDP source port, and sends the IP form to another loopback address "
        "(EVPN BFD section 7.2.1, RFC 9780 section 3.1).",
        SENDS(vary_entropy)),
    VARIANT("head-asks-for-silence",
            "As head, sends Required Min RX 0 with a new interval, and to a tail that has reported "
            "(RFC 8562 section 5.10, RFC 8563 section 6.8).",
            SENDS(ask_for_silence)),
};

const struct fault_list p2mp_variants = {"p2mp", variants, COUNT_OF(variants)};
