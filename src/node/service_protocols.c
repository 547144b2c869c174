/* The table entries of EVPN, egress protection and L3VPN. */
#include "node/protocols.h"

static bool take_service(void *context, struct reception *rx)
{
    struct node *node = context;
    return !rx->is_bfd && ((node->egress && egress_hear(node->egress, rx->interface, rx->raw)) ||
                           (node->evpn && evpn_hear_core(node->evpn, rx->raw)));
}

static bool start_evpn(struct node *node, const void *options, UNUSED struct error *error)
{
    const struct node_options *all =
        (const void *)((const char *)options - offsetof(struct node_options, evpn));
    if (node->config->egress)
        node->egress = egress_create(node, node->loop, node->codepoints, &all->egress);
    if (node->config->evpn)
        node->evpn =
            evpn_create(node, node->codepoints, options,
                        node->egress ? egress_detours(node->egress) : (struct evpn_detours){0});
    if (node->evpn || node->egress)
        node_listen(node, LISTEN_BEFORE_LOOKUP, (struct listener){take_service, node});
    return true;
}

static void stop_evpn(struct node *node)
{
    evpn_destroy(node->evpn);
}

static void fail_evpn(struct node *node)
{
    for (size_t i = 0; i < node->evpn->config->segment_count; i++)
        evpn_segment_review(&node->evpn->segments[i]);
}

const struct node_protocol evpn_node_protocol = {
    .start = start_evpn, .stop = stop_evpn, .fail = fail_evpn};

static bool start_egress(struct node *node, UNUSED const void *options, UNUSED struct error *error)
{
    if (node->egress)
        egress_start(node->egress);
    return true;
}

static void stop_egress(struct node *node)
{
    egress_destroy(node->egress);
}

const struct node_protocol egress_node_protocol = {.start = start_egress, .stop = stop_egress};

static bool take_from_ce(void *pe, struct reception *rx)
{
    return l3vpn_hear(pe, rx->interface, rx->raw);
}

static bool start_l3vpn(struct node *node, const void *options, UNUSED struct error *error)
{
    if (!node->config->l3vpn)
        return true;
    node->l3vpn = l3vpn_create(node, node->loop, node->codepoints, options);
    node_listen(node, LISTEN_BEFORE_LOOKUP, (struct listener){take_from_ce, node->l3vpn});
    return true;
}

static void stop_l3vpn(struct node *node)
{
    l3vpn_destroy(node->l3vpn);
}

const struct node_protocol l3vpn_node_protocol = {.start = start_l3vpn, .stop = stop_l3vpn};
