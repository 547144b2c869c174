#include "node/p2mp/heads.h"

#include <stdlib.h>

#include "base/memory.h"
#include "node/p2mp/internal.h"

static void update_report(void *context)
{
    struct p2mp_report *report = context;
    struct p2mp_tree *tree = report->tree;
    struct loop *loop = tree->service->loop;
    const struct p2mp_watcher *watcher = &tree->service->options.watcher;
    p2mp_client_expire(&report->client, &tree->head, loop->now_ns);
    enum tail_view before = report->shown;
    report->shown = report->client.view;
    if (report->shown != before && watcher->view_changed)
        watcher->view_changed(watcher->context, report, before);

    for (struct bfd_control packet;
         p2mp_client_transmit(&report->client, &tree->head, loop->now_ns, &packet);) {
        struct bfd_frame frame;
        p2mp_tree_unicast(tree, &tree->config.route.src, &report->ip, &report->mac, &frame);
        frame.bfd = packet;
        if (!(report->cuts & PATH_FORWARD))
            p2mp_tree_send(tree, &frame);
    }
    timer_set(loop->timers, &report->timer, p2mp_client_wakeup(&report->client));
}

static struct p2mp_report *add_report(struct p2mp_tree *tree, const struct ip_addr *ip)
{
    struct p2mp_report *report = allocate(1, sizeof *report);
    *report = (struct p2mp_report){.tree = tree,
                                   .ip = *ip,
                                   .client = p2mp_client_new(),
                                   .timer = {.fire = update_report, .context = report}};
    tree->reports = grow_array(tree->reports, tree->report_count, sizeof(struct p2mp_report *));
    tree->reports[tree->report_count++] = report;
    table_insert(&tree->report_by_address, ip_hash(ip, 0), report);
    return report;
}

void p2mp_heads_frame(const struct p2mp_tree *tree, const struct bfd_control *packet,
                      struct bfd_frame *frame)
{
    struct ethernet_header link = interface_link_to(tree->interface, &tree->next_hop->mac);
    bfd_path_frame(&tree->config.path, &link, tree->service->codepoints, frame);
    frame->bfd = *packet;
    if (tree->config.names_itself)
        frame->bfd.your_disc = packet->my_disc;
}

void p2mp_heads_update(struct p2mp_tree *tree)
{
    struct loop *loop = tree->service->loop;
    for (struct bfd_control packet; p2mp_head_transmit(&tree->head, loop->now_ns, &packet);) {
        struct bfd_frame frame;
        p2mp_heads_frame(tree, &packet, &frame);
        if (!tree->tree_cut)
            p2mp_tree_send(tree, &frame);
        for (size_t i = 0; packet.poll && i < tree->report_count; i++) {
            p2mp_client_solicit(&tree->reports[i]->client, &packet, loop->now_ns);
            update_report(tree->reports[i]);
        }
    }
    timer_set(loop->timers, &tree->timer, p2mp_head_wakeup(&tree->head));
}

static void on_timer(void *context)
{
    p2mp_heads_update(context);
}

static void change_interval(void *context)
{
    struct p2mp_tree *tree = context;
    struct bfd_timers timers = tree->head.timers;
    timers.desired_tx_us = tree->config.changed_tx_us;
    p2mp_head_set_timers(&tree->head, &timers, tree->service->loop->now_ns);
    p2mp_heads_update(tree);
}

void p2mp_heads_start(struct p2mp_tree *tree)
{
    const struct p2mp_config *config = &tree->config;
    struct p2mp_service *service = tree->service;
    int64_t now_ns = service->loop->now_ns;
    tree->head = (struct p2mp_head){
        .timing = &service->timing,
        .mode = config->mode,
        .disc = p2mp_service_pick_disc(service, config->head_disc),
        .timers = config->timers,
        .poll_interval_ns = config->poll_interval_ns,
    };
    p2mp_head_start(&tree->head, now_ns);
    table_insert(&service->heads_by_disc, tree->head.disc, tree);
    for (size_t i = 0; i < config->tail_count; i++) {
        struct ip_addr ip = p2mp_tail_address(config, i);
        add_report(tree, &ip);
    }
    tree->bucket_empty_ns = now_ns - SECOND;
    tree->timer = (struct timer){.fire = on_timer, .context = tree};
    tree->change_timer = (struct timer){.fire = change_interval, .context = tree};
    timer_set(service->loop->timers, &tree->timer, now_ns);
    if (config->change_after_ns != NEVER)
        timer_set(service->loop->timers, &tree->change_timer, now_ns + config->change_after_ns);
}

void p2mp_heads_stop(struct p2mp_tree *tree)
{
    timer_cancel(&tree->change_timer);
    for (size_t i = 0; i < tree->report_count; i++) {
        timer_cancel(&tree->reports[i]->timer);
        free(tree->reports[i]);
    }
    free(tree->reports);
    table_clear(&tree->report_by_address);
}

void p2mp_heads_forget(struct p2mp_tree *tree)
{
    for (size_t i = 0; i < tree->report_count; i++) {
        tree->reports[i]->client = p2mp_client_new();
        update_report(tree->reports[i]);
    }
}

void p2mp_heads_renumber(struct p2mp_tree *tree, uint32_t discriminator)
{
    struct p2mp_service *service = tree->service;
    table_remove(&service->heads_by_disc, tree->head.disc, tree);
    tree->head.disc = discriminator;
    table_insert(&service->heads_by_disc, discriminator, tree);
    p2mp_head_start(&tree->head, service->loop->now_ns);
    p2mp_heads_forget(tree);
    p2mp_heads_update(tree);
}

void p2mp_heads_shut_down(struct p2mp_tree *tree)
{
    tree->tree_cut = false;
    p2mp_head_shut_down(&tree->head, tree->service->loop->now_ns);
    p2mp_heads_forget(tree); /* RFC 8563 section 6.12 */
    p2mp_heads_update(tree);
}

struct ip_addr p2mp_heads_sender(const struct p2mp_tree *tree, const struct bfd_frame *frame)
{
    const struct p2mp_config *config = &tree->config;
    if (frame->has_ip)
        return frame->ip.src;
    uint32_t index =
        mpls_label_at(&frame->labels, mpls_find_roles(&frame->labels).last) - config->return_label;
    bool listed =
        config->return_label && frame->ach.type == ACH_BARE_BFD && index < config->tail_count;
    return listed ? p2mp_tail_address(config, index) : (struct ip_addr){0};
}

/* RFC 9780 section 5. A token bucket that holds one second's worth. */
static bool within_rate(struct p2mp_tree *tree)
{
    int64_t now_ns = tree->service->loop->now_ns;
    int64_t empty_ns =
        max_i64(tree->bucket_empty_ns, now_ns - SECOND) + SECOND / tree->config.rate_limit;
    if (empty_ns > now_ns)
        return false;
    tree->bucket_empty_ns = empty_ns;
    return true;
}

void p2mp_heads_receive(struct p2mp_tree *tree, const struct bfd_frame *frame)
{
    struct ip_addr sender = p2mp_heads_sender(tree, frame);
    struct p2mp_report *report = table_find(&tree->report_by_address, ip_hash(&sender, 0));
    if (!ip_is_host(&sender) || tree->head.state != BFD_UP || tree->head.mode == P2MP_NONE ||
        (report && report->cuts & PATH_REVERSE))
        return;
    /* A repeat that needs no Final is not counted, or it would crowd out other tails. */
    bool repeats = report && report->client.view == TAIL_REPORTED_DOWN;
    if ((frame->bfd.poll || !(frame->bfd.final || repeats)) && !within_rate(tree)) {
        tree->rate_limited++;
        return;
    }
    if (!report && tree->report_count == tree->config.max_tails) {
        p2mp_tree_refuse(tree, "tail", &sender, "max-tails", tree->config.max_tails);
        return;
    }
    if (!report)
        report = add_report(tree, &sender);
    report->mac = frame->link.src;
    p2mp_client_receive(&report->client, &frame->bfd);
    update_report(report);
}
