#include "lab/loops.h"

#include <stdlib.h>

#include "base/memory.h"
#include "lab/lab.h"
#include "node/bfd/diagnosis.h"
#include "node/bfd/objection_loop.h"

struct open_record {
    struct bgp_open sent; /* without its `others` */
    bool came_back;
};

struct lab_loops {
    struct lab *lab;
    struct bgp_watcher *watchers;       /* one for each node */
    struct table opens;                 /* by the neighbor's address in memory */
    const struct p2mp_tree *head;       /* whose packets came back, or NULL */
    const struct interface *swapped_at; /* where a test packet came back from a loopback */
    struct diagnosis message;
};

static bool same_open(const struct bgp_open *a, const struct bgp_open *b)
{
    return a->as == b->as && ip_equal(&a->identifier, &b->identifier) &&
           a->hold_time_s == b->hold_time_s && a->families == b->families &&
           a->other_count == b->other_count && a->extended_message == b->extended_message &&
           a->extended_next_hop == b->extended_next_hop;
}

/* A test may send the device's router id on purpose, so only the profile's counts. */
static void on_bgp_message(void *context, struct bgp_neighbor *neighbor,
                           const struct bgp_message *message, bool outgoing, UNUSED uint64_t frame)
{
    struct lab_loops *loops = context;
    struct bgp_open open;
    if (message->type != BGP_OPEN || !bgp_open_read(message->body, &open))
        return;
    struct open_record *record = table_find(&loops->opens, (uintptr_t)neighbor);
    if (!record) {
        record = allocate(1, sizeof *record);
        table_insert(&loops->opens, (uintptr_t)neighbor, record);
    }
    if (outgoing)
        record->sent = open;
    else
        record->came_back = same_open(&open, &record->sent) &&
                            ip_equal(&open.identifier, &neighbor->speaker->config->router_id);
}

/* A device may replicate a tree of ours to tails of ours. */
static bool has_emulated_tail(const struct lab *lab, const struct p2mp_tree *head,
                              const struct bfd_frame *frame)
{
    for (size_t i = 0; i < lab->tree_count; i++) {
        const struct p2mp_tree *tree = lab->trees[i];
        if (tree->config.role == P2MP_TAIL && p2mp_tree_tunnels(tree, frame) &&
            (tree->service != head->service ||
             ip_equal(&tree->config.route.dst, &head->config.route.src)))
            return true;
    }
    return false;
}

/* A tail knows a head by its address and discriminator together (RFC 8562 section 5.7). */
static bool take_multipoint(void *context, struct reception *reception)
{
    struct lab_loops *loops = context;
    const struct bfd_frame *frame = &reception->bfd;
    const struct p2mp_service *service = reception->interface->node->p2mp;
    const struct p2mp_tree *head =
        frame->bfd.multipoint ? table_find(&service->heads_by_disc, frame->bfd.my_disc) : NULL;
    if (!head || frame->encap != head->config.path.encap)
        return false;
    const struct ip_addr *source = &head->config.path.local.inner_src;
    if ((!ip_equal(&frame->ip.src, source) && !ip_equal(&frame->ip.dst, source)) ||
        has_emulated_tail(loops->lab, head, frame))
        return false;
    loops->head = head;
    return true;
}

/* BFD that reaches a node is looked at by the node's own service. */
static bool take_stray(void *context, struct reception *reception)
{
    return take_multipoint(context, reception) ||
           bfd_loop_takes(reception->interface->node->bfd, &reception->bfd, NULL);
}

static bool take_swapped_ports(UNUSED void *context, struct reception *reception)
{
    return bfd_loop_takes_swapped(reception->interface->node->bfd, &reception->packet);
}

/* Only a loopback sends a packet to its own source. No bridge or router does, even a faulty one. */
static bool watch_flows(void *context, struct reception *reception)
{
    struct lab_loops *loops = context;
    const struct flow_ledger *ledger = loops->lab->ledger;
    const struct layer *ip = reception_network(reception);
    struct test_payload payload;
    if (!ledger->flow_count || !layer_is_ip(ip) || ip[1].kind != LAYER_UDP)
        return false;
    /* The payload is verified last, since nearly every packet fails the cheaper test. */
    struct cursor cursor = ip[1].payload;
    cursor_take(&cursor, TEST_MAGIC_SIZE);
    const struct flow *flow = table_find(&ledger->by_id, read_u32(&cursor));
    if (!flow)
        return false;
    const struct test_frame *sent = &flow->config.frame;
    const struct mac_addr *mac = &reception_link(reception)->dst;
    bool is_swapped =
        (ip_equal(&ip->ip.dst, &sent->src) && !ip_equal(&sent->src, &sent->dst)) ||
        (!flow->config.routed && mac_equal(mac, &sent->src_mac) && !mac_equal(mac, &sent->dst_mac));
    if (is_swapped && layer_test_payload(ip, &payload))
        loops->swapped_at = reception->interface;
    return false;
}

struct lab_loops *lab_loops_create(struct lab *lab)
{
    struct lab_loops *loops = allocate(1, sizeof *loops);
    loops->lab = lab;
    loops->watchers = allocate(lab->ours.profile->node_count, sizeof *loops->watchers);
    for (size_t n = 0; n < lab->ours.profile->node_count; n++) {
        struct node *node = &lab->ours.nodes[n];
        loops->watchers[n] = (struct bgp_watcher){.message = on_bgp_message, .context = loops};
        if (node->bgp)
            bgp_speaker_watch(node->bgp, &loops->watchers[n]);
        if (node->p2mp->count)
            node_listen(node, LISTEN_BFD, (struct listener){take_multipoint, loops});
        node_listen(node, LISTEN_STRAY_BFD, (struct listener){take_stray, loops});
        node_listen(node, LISTEN_RETURNED_BFD, (struct listener){take_stray, loops});
        node_listen(node, LISTEN_OTHER, (struct listener){take_swapped_ports, loops});
        node_listen(node, LISTEN_PROMISCUOUS, (struct listener){watch_flows, loops});
    }
    return loops;
}

void lab_loops_destroy(struct lab_loops *loops)
{
    if (!loops)
        return;
    table_free(&loops->opens, free);
    free(loops->watchers);
    free(loops);
}

static bool explain_links(const struct node *node, struct diagnosis *out)
{
    for (size_t i = 0; i < node->config->port_count; i++)
        if (returns_explain_loop(&node->interfaces[i], out) ||
            circuit_explain_loop(&node->interfaces[i], out))
            return true;
    return false;
}

static bool explain_bfd(const struct lab *lab, struct diagnosis *out)
{
    for (struct session_walk walk = {0}; lab_next_session(lab, &walk);) {
        if (bfd_is_looped(walk.endpoint)) {
            bfd_explain_loop(out, walk.endpoint, bfd_endpoint_text(walk.endpoint).s);
            return true;
        }
    }
    return false;
}

static bool explain_bgp(const struct lab *lab, struct diagnosis *out)
{
    for (size_t i = 0; i < lab->neighbor_count; i++) {
        const struct bgp_neighbor *neighbor = lab->neighbors[i];
        const struct open_record *record = table_find(&lab->loops->opens, (uintptr_t)neighbor);
        if (record && record->came_back) {
            DIAGNOSIS_ADD(out,
                          "there is a loop: the BGP OPEN from %s is our own, with router id %s; "
                          "that address leads back to this host, or to a copy of this profile",
                          ip_text(&neighbor->config->peering.remote).s,
                          ip_text(&record->sent.identifier).s);
            return true;
        }
    }
    return false;
}

const char *lab_loop(const struct lab *lab)
{
    struct diagnosis *out = &lab->loops->message;
    const struct p2mp_tree *head = lab->loops->head;
    bool asks_bfd = false;
    *out = (struct diagnosis){""};
    for (size_t n = 0; n < lab->ours.profile->node_count; n++) {
        if (explain_links(&lab->ours.nodes[n], out))
            return out->s;
        asks_bfd |= lab->ours.nodes[n].bfd->has_looped;
    }
    if ((asks_bfd && explain_bfd(lab, out)) || explain_bgp(lab, out))
        return out->s;
    if (head)
        DIAGNOSIS_ADD(out, "there is a loop: the packets of our own head of %s came back; %s",
                      p2mp_config_text(&head->config).s, bfd_loop_advice(head->config.path.encap));
    else if (lab->loops->swapped_at)
        DIAGNOSIS_ADD(out,
                      "there is a loop: our test packets came back on %s with their addresses "
                      "swapped; " LINK_LOOP_ADVICE,
                      lab->loops->swapped_at->port->name);
    return *out->s ? out->s : NULL;
}
