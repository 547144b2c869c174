#include "node/p2mp/service.h"

#include <stdlib.h>

#include "base/memory.h"
#include "judge/bfd_observer.h"
#include "node/core/node.h"
#include "node/p2mp/internal.h"

uint32_t p2mp_service_pick_disc(struct p2mp_service *service, uint32_t wanted)
{
    while (!wanted || table_find(&service->heads_by_disc, wanted) ||
           table_find(&service->members_by_disc, wanted))
        wanted = (uint32_t)random_next(&service->timing.random);
    return wanted;
}

bool p2mp_tree_retime(struct p2mp_tree *tree, const struct p2mp_config *wanted)
{
    if (bfd_timers_equal(&tree->config.timers, &wanted->timers) &&
        tree->config.poll_interval_ns == wanted->poll_interval_ns)
        return false;
    tree->config.timers = wanted->timers;
    tree->config.poll_interval_ns = wanted->poll_interval_ns;
    if (tree->config.role == P2MP_HEAD) {
        tree->head.poll_interval_ns = wanted->poll_interval_ns;
        p2mp_head_set_timers(&tree->head, &wanted->timers, tree->service->loop->now_ns);
        p2mp_heads_update(tree);
    }
    return true;
}

bool p2mp_tree_tunnels(const struct p2mp_tree *tree, const struct bfd_frame *frame)
{
    const struct p2mp_config *config = &tree->config;
    if (frame->encap != config->path.encap)
        return false;
    if (frame->encap == ENCAP_VXLAN)
        return ip_equal(&frame->outer_ip.dst, &config->path.remote.ip);
    return frame->labels.entries[0].label == config->tail_lsp_label;
}

bool p2mp_is_addressed_to(const struct bfd_frame *frame, const struct ip_addr *address)
{
    const struct ip_addr *dst = &bfd_frame_pe_header(frame)->dst;
    if (frame->encap == ENCAP_UDP)
        return ip_equal(dst, address);
    return !frame->bfd.multipoint &&
           (ip_equal(dst, address) || (frame->encap == ENCAP_MPLS && bfd_is_lsp_destination(dst)));
}

static unsigned when(bool condition, unsigned objection)
{
    return condition ? objection : 0;
}

static unsigned tunnel_objections(const struct p2mp_tree *tree, const struct bfd_frame *frame)
{
    const struct p2mp_config *config = &tree->config;
    const struct bfd_path *path = &config->path;
    const struct codepoints *codepoints = tree->service->codepoints;
    const struct bfd_control *bfd = &frame->bfd;
    struct bfd_path ours = bfd_path_reverse(path);
    bool served = frame->encap == ENCAP_VXLAN
                      ? frame->vxlan.vni == path->remote.service
                      : path->form != FORM_EVPN || bfd_path_find_label(&ours, &frame->labels) >= 0;
    bool right_form = path->form == FORM_NON_IP
                          ? frame->has_source_tlv
                          : frame->has_ip && frame->udp.dst_port == BFD_SINGLE_HOP_PORT &&
                                frame->has_inner == (path->form == FORM_EVPN);
    if (path->form == FORM_EVPN)
        right_form &= bfd_path_takes_mac(&ours, frame, codepoints) &&
                      (frame->encap == ENCAP_VXLAN || frame->ach.type == codepoints->ach_type);
    bool expected = !config->head_disc || (bfd->my_disc == config->head_disc &&
                                           ip_equal(&frame->ip.src, &path->local.ip));
    return when(!served, P2MP_OTHER_SERVICE) | when(!right_form, P2MP_WRONG_FORM) |
           when(!bfd->multipoint, P2MP_WRONG_M_BIT) |
           when(bfd->your_disc && !(config->names_itself && bfd->your_disc == bfd->my_disc),
                P2MP_YOUR_DISC_SET) |
           when(tree->awaits_head || !expected || !ip_is_host(&frame->ip.src) ||
                    frame->ip.src.family != config->route.src.family,
                P2MP_OTHER_HEAD);
}

unsigned p2mp_tree_objections(const struct p2mp_tree *tree, const struct bfd_frame *frame)
{
    const struct bfd_control *bfd = &frame->bfd;
    /* No tree uses authentication, so the A bit too is a reason to discard. */
    bool malformed = bfd_frame_damage(frame) || bfd->version != BFD_VERSION ||
                     bfd->length < BFD_HEADER_SIZE || bfd->length > frame->bfd_size ||
                     bfd->authenticated || !bfd->detect_mult || !bfd->my_disc;
    bool down_the_tree = tree->config.role == P2MP_TAIL && p2mp_tree_tunnels(tree, frame);
    return when(malformed, P2MP_MALFORMED) | when(bfd->state == BFD_INIT, P2MP_INIT) |
           (down_the_tree ? tunnel_objections(tree, frame)
                          : when(bfd->multipoint, P2MP_WRONG_M_BIT));
}

/* Trees may share a tunnel, and then differ in VNI, BUM label or form. */
static struct p2mp_tree *find_by_tunnel(struct p2mp_service *service,
                                        const struct interface *interface,
                                        const struct bfd_frame *frame)
{
    struct p2mp_tree *nearest = NULL;
    if (frame->encap == ENCAP_UDP)
        return NULL;
    for (struct p2mp_tree *tree = service->trees; tree < service->trees + service->count; tree++) {
        if (tree->config.role != P2MP_TAIL || tree->interface != interface ||
            !p2mp_tree_tunnels(tree, frame))
            continue;
        unsigned objections = tunnel_objections(tree, frame);
        if (!(objections & (P2MP_OTHER_SERVICE | P2MP_WRONG_FORM)))
            return tree;
        if (!nearest || !(objections & P2MP_OTHER_SERVICE))
            nearest = tree;
    }
    return nearest;
}

/* RFC 8563 section 6.7: Your Discriminator names a head, or one tail's session. */
static struct p2mp_tree *find_by_disc(const struct p2mp_service *service,
                                      const struct bfd_frame *frame, struct p2mp_member **member)
{
    struct p2mp_tree *head = table_find(&service->heads_by_disc, frame->bfd.your_disc);
    *member = table_find(&service->members_by_disc, frame->bfd.your_disc);
    if (head)
        return (frame->has_ip ? p2mp_is_addressed_to(frame, &head->config.route.src)
                              : head->config.return_label != 0)
                   ? head
                   : NULL;
    if (!*member)
        return NULL;
    struct p2mp_tree *tree = (*member)->source->tree;
    struct ip_addr address = p2mp_tail_address(&tree->config, (*member)->index);
    return p2mp_is_addressed_to(frame, &address) ? tree : NULL;
}

static void reject(struct p2mp_tree *tree, const struct bfd_frame *frame, unsigned objections)
{
    tree->discarded++;
    tree->last_objections = objections;
    if (!tree->last_rejected)
        tree->last_rejected = allocate(1, sizeof *tree->last_rejected);
    *tree->last_rejected = *frame;
}

static bool take_bfd(void *context, struct reception *reception)
{
    struct p2mp_service *service = context;
    const struct p2mp_options *options = &service->options;
    struct bfd_frame *frame = &reception->bfd;
    if (options->watcher.heard)
        options->watcher.heard(options->watcher.context, service, frame, reception->raw);
    struct p2mp_member *member = NULL;
    struct p2mp_tree *tunnel = find_by_tunnel(service, reception->interface, frame);
    if (options->seams.on_receive)
        options->seams.on_receive(service, tunnel ? tunnel : find_by_disc(service, frame, &member),
                                  frame);
    struct p2mp_tree *tree = tunnel ? tunnel : find_by_disc(service, frame, &member);
    if (!tree)
        return false;

    unsigned objections = p2mp_tree_objections(tree, frame) & ~options->waived;
    if (objections) {
        reject(tree, frame, objections);
        return true;
    }
    tree->rx++;
    if (tunnel)
        p2mp_tails_receive(tree, frame);
    else if (tree->config.role == P2MP_HEAD)
        p2mp_heads_receive(tree, frame);
    else
        p2mp_member_receive(member, &frame->bfd);
    return true;
}

/* Answers the frame if it is an IGMP or MLD query. */
static bool answer_query(void *context, struct reception *reception)
{
    const struct p2mp_service *service = context;
    struct cursor cursor = reception->packet.layers[0].payload;
    struct membership_query query;
    if (!reception->packet.count ||
        !membership_read_query(&cursor, reception_link(reception), &query))
        return false;
    for (struct p2mp_tree *tree = service->trees; tree < service->trees + service->count; tree++)
        if (tree->config.role == P2MP_TAIL && tree->interface == reception->interface)
            p2mp_tails_answer_query(tree, &query);
    return false;
}

void p2mp_tree_inject(struct p2mp_tree *tree, const struct bfd_frame *frame)
{
    const struct p2mp_watcher *watcher = &tree->service->options.watcher;
    uint8_t bytes[MAX_FRAME_SIZE];
    interface_send(tree->interface, bytes, bfd_frame_encode(frame, bytes, sizeof bytes));
    tree->tx++;
    if (watcher->sent)
        watcher->sent(watcher->context, tree);
}

void p2mp_tree_send(struct p2mp_tree *tree, struct bfd_frame *frame)
{
    const struct p2mp_seams *seams = &tree->service->options.seams;
    if (mac_is_set(&frame->link.dst) && (!seams->on_send || seams->on_send(tree, frame)))
        p2mp_tree_inject(tree, frame);
}

void p2mp_tree_unicast(const struct p2mp_tree *tree, const struct ip_addr *src,
                       const struct ip_addr *dst, const struct mac_addr *mac,
                       struct bfd_frame *frame)
{
    struct bfd_path path = {.multihop = true,
                            .local.ip = *src,
                            .remote.ip = *dst,
                            .src_port = tree->config.path.src_port};
    struct ethernet_header link = interface_link_to(tree->interface, mac);
    bfd_path_frame(&path, &link, tree->service->codepoints, frame);
}

void p2mp_tree_refuse(struct p2mp_tree *tree, const char *what, const struct ip_addr *sender,
                      const char *key, size_t limit)
{
    const struct p2mp_watcher *watcher = &tree->service->options.watcher;
    if (tree->refused++ || !watcher->limit_reached)
        return;
    char *message = format_string("no session is made for %s %s or any further one, since the "
                                  "limit of %zu is reached; raise '%s' if more are expected",
                                  what, ip_text(sender).s, limit, key);
    watcher->limit_reached(watcher->context, tree, message);
    free(message);
}

static bool start(struct node *node, const void *given, UNUSED struct error *error)
{
    const struct p2mp_options *options = given;
    struct p2mp_service *service = allocate(1, sizeof *service);
    *service = (struct p2mp_service){
        .loop = node->loop,
        .codepoints = node->codepoints,
        .options = *options,
        .timing = {{mix_bits(node->seed)}, options->seams.on_wait, options->seams.context},
        .trees = allocate(node->config->tree_count, sizeof *service->trees),
        .count = node->config->tree_count,
    };
    node->p2mp = service;
    for (size_t i = 0; i < service->count; i++) {
        struct p2mp_tree *tree = &service->trees[i];
        const struct route *route = &tree->config.route;
        tree->service = service;
        tree->config = node->config->trees[i];
        tree->interface = &node->interfaces[route->port];
        interface_own(tree->interface, &route->link_ip);
        interface_own(tree->interface, &route->src);
        tree->next_hop =
            interface_resolve(tree->interface, &route->next_hop, &route->link_ip, NULL);
        (tree->config.role == P2MP_HEAD ? p2mp_heads_start : p2mp_tails_start)(tree);
    }
    if (service->count) {
        node_listen(node, LISTEN_BFD, (struct listener){take_bfd, service});
        node_listen(node, LISTEN_OTHER, (struct listener){answer_query, service});
    }
    return true;
}

static void stop(struct node *node)
{
    struct p2mp_service *service = node->p2mp;
    for (struct p2mp_tree *tree = service->trees; tree < service->trees + service->count; tree++) {
        timer_cancel(&tree->timer);
        (tree->config.role == P2MP_HEAD ? p2mp_heads_stop : p2mp_tails_stop)(tree);
        free(tree->last_rejected);
        if (service->options.seams.on_stop)
            service->options.seams.on_stop(tree);
    }
    table_clear(&service->heads_by_disc);
    table_clear(&service->members_by_disc);
    free(service->trees);
    free(service);
}

/* Heads say AdminDown, and tails leave their groups. */
static void shut_down(struct node *node)
{
    const struct p2mp_service *service = node->p2mp;
    for (struct p2mp_tree *tree = service->trees; tree < service->trees + service->count; tree++)
        (tree->config.role == P2MP_HEAD ? p2mp_heads_shut_down : p2mp_tails_shut_down)(tree);
}

static bool is_shutting_down(const struct node *node)
{
    for (size_t i = 0; i < node->p2mp->count; i++) {
        const struct p2mp_tree *tree = &node->p2mp->trees[i];
        if (tree->config.role == P2MP_HEAD && p2mp_head_wakeup(&tree->head) != NEVER)
            return true;
    }
    return false;
}

const struct node_protocol p2mp_node_protocol = {
    .start = start, .stop = stop, .shut_down = shut_down, .is_shutting_down = is_shutting_down};
