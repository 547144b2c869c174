#include "node/p2mp/tails.h"

#include <stdlib.h>

#include "base/memory.h"
#include "node/p2mp/internal.h"

enum { JOIN_REPORTS = 2, LARGEST_REPORT = 128 };

void p2mp_member_frame(const struct p2mp_member *member, const struct bfd_control *packet,
                       struct bfd_frame *frame)
{
    const struct p2mp_source *source = member->source;
    const struct p2mp_tree *tree = source->tree;
    const struct p2mp_config *config = &tree->config;
    struct ip_addr address = p2mp_tail_address(config, member->index);
    /* A head that the profile does not name is answered the way that its packets came. */
    bool routed = ip_equal(&source->ip, &config->route.dst);
    p2mp_tree_unicast(tree, &address, &source->ip, routed ? &tree->next_hop->mac : &source->mac,
                      frame);
    if (config->return_label) {
        *frame = (struct bfd_frame){.encap = ENCAP_MPLS,
                                    .link = frame->link,
                                    .has_ach = true,
                                    .ach = {.nibble = ACH_NIBBLE, .type = ACH_BARE_BFD}};
        frame->link.type = ETHERNET_MPLS;
        mpls_append(&frame->labels, config->return_label + (uint32_t)member->index, 255);
        mpls_append(&frame->labels, LABEL_GAL, 1);
    }
    frame->bfd = *packet;
}

static void update_member(void *context)
{
    struct p2mp_member *member = context;
    struct p2mp_tree *tree = member->source->tree;
    struct loop *loop = tree->service->loop;
    const struct p2mp_watcher *watcher = &tree->service->options.watcher;
    tree->timeouts += p2mp_tail_expire(&member->tail, loop->now_ns);
    if (member->shown != member->tail.state) {
        member->shown = member->tail.state;
        tree->has_been_up = true;
        if (watcher->member_changed)
            watcher->member_changed(watcher->context, member);
    }
    for (struct bfd_control packet; p2mp_tail_transmit(&member->tail, loop->now_ns, &packet);) {
        struct bfd_frame frame;
        p2mp_member_frame(member, &packet, &frame);
        if (!(tree->cuts[member->index] & PATH_REVERSE))
            p2mp_tree_send(tree, &frame);
    }
    timer_set(loop->timers, &member->timer, p2mp_tail_wakeup(&member->tail));
}

void p2mp_member_receive(struct p2mp_member *member, const struct bfd_control *packet)
{
    struct p2mp_tree *tree = member->source->tree;
    if (tree->cuts[member->index] & (packet->multipoint ? PATH_TREE : PATH_FORWARD))
        return;
    p2mp_tail_receive(&member->tail, packet, tree->service->loop->now_ns);
    update_member(member);
}

static struct p2mp_source *add_source(struct p2mp_tree *tree, const struct bfd_frame *frame)
{
    const struct p2mp_config *config = &tree->config;
    struct p2mp_service *service = tree->service;
    struct p2mp_source *source = allocate(1, sizeof *source);
    *source = (struct p2mp_source){.tree = tree,
                                   .ip = frame->ip.src,
                                   .disc = frame->bfd.my_disc,
                                   .members = allocate(config->tail_count, sizeof *source->members),
                                   .next = tree->sources};
    tree->sources = source;
    tree->source_count++;
    for (size_t i = 0; i < config->tail_count; i++) {
        struct p2mp_member *member = &source->members[i];
        uint32_t disc = p2mp_service_pick_disc(
            service, config->tail_disc ? config->tail_disc + (uint32_t)i : 0);
        *member = (struct p2mp_member){
            .source = source,
            .index = i,
            .tail = {.timing = &service->timing,
                     .disc = disc,
                     .timers = config->timers,
                     .silent = config->silent},
            .shown = BFD_DOWN,
            .timer = {.fire = update_member, .context = member},
        };
        p2mp_tail_start(&member->tail);
        table_insert(&service->members_by_disc, disc, member);
    }
    return source;
}

static void remove_source(struct p2mp_source **link)
{
    struct p2mp_source *source = *link;
    struct p2mp_tree *tree = source->tree;
    for (size_t i = 0; i < tree->config.tail_count; i++) {
        timer_cancel(&source->members[i].timer);
        table_remove(&tree->service->members_by_disc, source->members[i].tail.disc,
                     &source->members[i]);
    }
    *link = source->next;
    tree->source_count--;
    free(source->members);
    free(source);
}

/* RFC 8562 sections 5.7 and 8. At the limit, only a head that has timed out makes room. */
static struct p2mp_source *find_source(struct p2mp_tree *tree, const struct bfd_frame *frame)
{
    struct p2mp_source **stalest = NULL;
    for (struct p2mp_source **link = &tree->sources; *link; link = &(*link)->next) {
        if ((*link)->disc == frame->bfd.my_disc && ip_equal(&(*link)->ip, &frame->ip.src))
            return *link;
        if ((*link)->stale_ns < (stalest ? (*stalest)->stale_ns : tree->service->loop->now_ns))
            stalest = link;
    }
    if (tree->source_count == tree->config.max_heads && stalest)
        remove_source(stalest);
    if (tree->source_count < tree->config.max_heads)
        return add_source(tree, frame);
    p2mp_tree_refuse(tree, "head", &frame->ip.src, "max-heads", tree->config.max_heads);
    return NULL;
}

void p2mp_tails_receive(struct p2mp_tree *tree, const struct bfd_frame *frame)
{
    struct p2mp_source *source =
        frame->ip.src.family == tree->config.route.src.family ? find_source(tree, frame) : NULL;
    if (!source)
        return;
    struct bfd_control packet = frame->bfd;
    packet.multipoint = true; /* it came down the tree, even if the bit's absence was waived */
    source->mac = frame->link.src;
    source->stale_ns =
        tree->service->loop->now_ns + from_us(packet.desired_tx_us) * packet.detect_mult;
    for (size_t i = 0; i < tree->config.tail_count; i++)
        p2mp_member_receive(&source->members[i], &packet);
}

static void report_membership(struct p2mp_tree *tree, enum membership_record record)
{
    uint8_t bytes[LARGEST_REPORT];
    struct writer writer = {.data = bytes, .capacity = sizeof bytes};
    struct membership_report report = {tree->config.route.link_ip, tree->config.path.remote.ip,
                                       record, tree->older_querier};
    if (tree->config.path.encap != ENCAP_VXLAN)
        return;
    membership_write_report(&writer, interface_link_to(tree->interface, &tree->interface->mac),
                            &report);
    interface_send(tree->interface, bytes, writer.size);
}

static void join(void *context)
{
    struct p2mp_tree *tree = context;
    struct loop *loop = tree->service->loop;
    report_membership(tree, MEMBERSHIP_JOIN);
    if (--tree->joins_left)
        timer_set(loop->timers, &tree->timer, loop->now_ns + SECOND / 2);
}

void p2mp_tails_answer_query(struct p2mp_tree *tree, const struct membership_query *query)
{
    const struct ip_addr *group = &tree->config.path.remote.ip;
    if (!ip_equal(&query->group, group) &&
        !ip_equal(&query->group, &(struct ip_addr){.family = group->family}))
        return;
    tree->older_querier = query->older;
    if (!tree->has_left)
        report_membership(tree, MEMBERSHIP_CURRENT);
}

void p2mp_tails_start(struct p2mp_tree *tree)
{
    struct loop *loop = tree->service->loop;
    tree->cuts = allocate(tree->config.tail_count, sizeof *tree->cuts);
    for (size_t i = 1; i < tree->config.tail_count; i++) {
        struct ip_addr address = p2mp_tail_address(&tree->config, i);
        interface_own(tree->interface, &address);
    }
    tree->joins_left = JOIN_REPORTS;
    tree->timer = (struct timer){.fire = join, .context = tree};
    timer_set(loop->timers, &tree->timer, loop->now_ns);
}

void p2mp_tails_follow_none(struct p2mp_tree *tree)
{
    tree->awaits_head = true;
    while (tree->sources)
        remove_source(&tree->sources);
}

void p2mp_tails_drop(struct p2mp_tree *tree, const struct ip_addr *head, uint32_t disc)
{
    struct p2mp_source **link = &tree->sources;
    while (*link && ((*link)->disc != disc || !ip_equal(&(*link)->ip, head)))
        link = &(*link)->next;
    if (*link)
        remove_source(link);
}

void p2mp_tails_follow(struct p2mp_tree *tree, const struct ip_addr *head, uint32_t disc)
{
    if (tree->config.head_disc != disc || !ip_equal(&tree->config.path.local.ip, head))
        p2mp_tails_follow_none(tree);
    tree->awaits_head = false;
    tree->config.head_disc = disc;
    tree->config.path.local.ip = *head;
}

void p2mp_tails_shut_down(struct p2mp_tree *tree)
{
    p2mp_tails_follow_none(tree);
    timer_cancel(&tree->timer);
    tree->has_left = true;
    report_membership(tree, MEMBERSHIP_LEAVE);
}

void p2mp_tails_stop(struct p2mp_tree *tree)
{
    p2mp_tails_follow_none(tree);
    free(tree->cuts);
}

size_t p2mp_tails_up(const struct p2mp_tree *tree)
{
    size_t up = 0;
    for (const struct p2mp_source *source = tree->sources; source; source = source->next)
        for (size_t i = 0; i < tree->config.tail_count; i++)
            up += source->members[i].tail.state == BFD_UP;
    return up;
}

char *p2mp_tails_diagnose(const struct p2mp_tree *tree)
{
    const struct bfd_frame *frame = tree->last_rejected;
    unsigned objections = tree->last_objections;
    bool vxlan = tree->config.path.encap == ENCAP_VXLAN;
    if (tree->sources)
        return format_string("head %s is heard, but %s", ip_text(&tree->sources->ip).s,
                             tree->cuts[0] & PATH_TREE ? "our branch of the tree is cut"
                                                       : "does not say Up");
    if (!frame)
        return format_string(
            "no BFD packet came down the tree; check %s, and that the head is running",
            vxlan ? "'group' and the multicast routing" : "'tail-lsp-label' or 'lsp-label'");
    if (objections & P2MP_OTHER_SERVICE)
        return vxlan ? format_string("the head uses VNI %u; set 'vni'", frame->vxlan.vni)
                     : format_string("the head sends the labels %s; set 'evpn-label' or 'form'",
                                     mpls_text(&frame->labels).s);
    if (objections & P2MP_WRONG_FORM)
        return frame->has_inner
                   ? format_string(
                         "the head sends to inner MAC %s and UDP port %u%s; see 'code-points'",
                         mac_text(&frame->inner.dst).s, frame->udp.dst_port,
                         vxlan ? "" : text_format(" on ACH type 0x%04x", frame->ach.type).s)
                   : format_string("the head sends %s; set 'form'", bfd_frame_mpls_form(frame));
    if (objections & P2MP_YOUR_DISC_SET)
        return format_string(
            "the head sends Your Discriminator %u, which RFC 8562 has a tail discard; "
            "'your-discriminator: advertised' takes the draft's wording instead",
            frame->bfd.your_disc);
    if (objections & P2MP_OTHER_HEAD && frame->ip.src.family != tree->config.route.src.family)
        return format_string("the head is %s, which our tails cannot answer from %s; set 'family'",
                             ip_text(&frame->ip.src).s, ip_text(&tree->config.route.src).s);
    if (objections & P2MP_OTHER_HEAD)
        return format_string(
            "the head is %s with discriminator %u; set 'dst' and 'head-discriminator'",
            ip_text(&frame->ip.src).s, frame->bfd.my_disc);
    return format_string("the head's packets are discarded: %s",
                         objections & P2MP_WRONG_M_BIT ? "the M bit is clear"
                         : objections & P2MP_INIT      ? "they say Init"
                                                       : "they are malformed or authenticated");
}
