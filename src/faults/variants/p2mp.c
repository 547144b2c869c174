/* Lawful choices of a multipoint head or tail. */
#include "faults/table.h"
#include "node/p2mp/heads.h"
#include "node/p2mp/tails.h"

#define ON_SEND(name) static bool name(UNUSED struct p2mp_tree *tree, struct bfd_frame *frame)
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

static const struct fault variants[] = {
    VARIANT("p2mp-answers-under-label",
            "As head or tail, sends unicast packets under a transport label (RFC 9780 section 5).",
            SENDS(label_unicast)),
    VARIANT("tail-answers-in-tunnel",
            "As tail, sends to the head in the unicast VXLAN or MPLS encapsulation (EVPN BFD "
            "sections 6.2 and 7).",
            SENDS(tunnel_to_head)),
};

const struct fault_list p2mp_variants = {"p2mp", variants, COUNT_OF(variants)};
