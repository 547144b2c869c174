/* Sends a probe along the path of BFD sessions and heads, and to each neighbor, to see whether it
 * comes back. A probe is an AdminDown for a discriminator that nobody has, which any BFD system
 * discards (RFC 5880 section 6.8.6). Its discriminators are random, so it is known in any header.
 */
#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/random.h"
#include "check/live.h"
#include "node/bfd/diagnosis.h"
#include "profile/l3vpn_config.h"
#include "profile/p2mp_entry.h"

#define ROUND (150 * MILLISECOND)

enum { ROUNDS = 2, MOST_SESSION_PROBES = 1000, DISCARD_PORT = 9 };

struct loop_probe {
    struct text subject;
    const void *group; /* probes of one group get one note */
    const struct node_config *node;
    const struct port_config *port;
    const struct ip_addr *next_hop;
    const struct live_link *link;
    struct bfd_frame frame;
    bool came_back;
    bool has_error;
    struct icmp_error error;
};

struct link_listener {
    struct port_listener listener;
    struct loop_probes *probes;
    const struct live_link *link;
};

struct loop_probes {
    struct live *live;
    uint8_t secret[4]; /* each probe's My Discriminator; Your Discriminator counts up from it */
    uint32_t disc;
    struct loop_probe *items;
    size_t count;
    struct link_listener *listeners; /* one for each link */
};

/* Returns NULL if the link or the next hop is not ready, which another check has said. */
static struct loop_probe *add_probe(struct loop_probes *probes, const struct node_config *node,
                                    const struct port_config *port, const struct ip_addr *next_hop,
                                    const struct bfd_path *path)
{
    const struct live *live = probes->live;
    const struct live_link *link =
        wiring_is_external(live->wiring, port) ? live_link_of(live, port) : NULL;
    const struct mac_addr *mac =
        link && link->port ? live_neighbor_mac(live, port, next_hop) : NULL;
    if (!mac)
        return NULL;
    probes->items = grow_array(probes->items, probes->count, sizeof *probes->items);
    struct loop_probe *probe = &probes->items[probes->count++];
    *probe = (struct loop_probe){.node = node, .port = port, .next_hop = next_hop, .link = link};
    struct ethernet_header header = {.dst = *mac,
                                     .src = mac_is_set(&port->mac) ? port->mac : link->port->mac,
                                     .vlans = port->vlans};
    bfd_path_frame(path, &header, &live->wiring->profile->codepoints, &probe->frame);
    probe->frame.bfd = (struct bfd_control){.version = BFD_VERSION,
                                            .diag = BFD_DIAG_ADMIN_DOWN,
                                            .state = BFD_ADMIN_DOWN,
                                            .detect_mult = 3,
                                            .length = BFD_HEADER_SIZE,
                                            .my_disc = probes->disc,
                                            .your_disc = probes->disc + (uint32_t)probes->count,
                                            .desired_tx_us = BFD_SLOW_INTERVAL_US};
    return probe;
}

static bool is_emulated(const struct profile *profile, const struct ip_addr *ip)
{
    for (size_t n = 0; n < profile->node_count; n++)
        if (address_list_has(&profile->nodes[n].loopbacks, ip))
            return true;
    return profile_port_of(profile, ip, NULL);
}

/* Of many sessions it takes each entry's first, and an even share of the rest. */
static void add_sessions(struct loop_probes *probes, const struct node_config *node)
{
    size_t stride = node->session_count / MOST_SESSION_PROBES + 1;
    for (size_t i = 0; i < node->session_count; i++) {
        const struct bfd_config *config = &node->sessions[i];
        if ((i % stride && config->entry == config[-1].entry) ||
            is_emulated(probes->live->wiring->profile, &config->path.remote.ip))
            continue;
        struct loop_probe *probe = add_probe(probes, node, &node->ports[config->entry->port],
                                             &config->next_hop, &config->path);
        if (probe) {
            probe->group = config->entry;
            probe->subject =
                text_format("%s (%s)", config->entry->name, bfd_path_text(&config->path).s);
        }
    }
}

/* The device may replicate our tree to tails of ours. */
static bool has_tails(const struct profile *profile, enum encap encap)
{
    for (size_t n = 0; n < profile->node_count; n++)
        for (size_t i = 0; i < profile->nodes[n].tree_count; i++)
            if (profile->nodes[n].trees[i].role == P2MP_TAIL &&
                profile->nodes[n].trees[i].path.encap == encap)
                return true;
    return false;
}

static void add_heads(struct loop_probes *probes, const struct node_config *node)
{
    for (size_t i = 0; i < node->tree_count; i++) {
        const struct p2mp_config *tree = &node->trees[i];
        if (tree->role != P2MP_HEAD || has_tails(probes->live->wiring->profile, tree->path.encap))
            continue;
        struct loop_probe *probe = add_probe(probes, node, &node->ports[tree->route.port],
                                             &tree->route.next_hop, &tree->path);
        if (probe) {
            probe->group = tree;
            probe->subject = p2mp_config_text(tree);
        }
    }
}

/* A loopback may answer ARP and ND like a router. */
static void add_neighbors(struct loop_probes *probes, const struct node_config *node)
{
    const struct wiring *wiring = probes->live->wiring;
    for (size_t i = 0; i < wiring->neighbor_count; i++) {
        const struct link_neighbor *neighbor = &wiring->neighbors[i];
        const struct ip_addr *ip = &neighbor->address.address;
        struct bfd_path path = {
            .local.ip = neighbor->ours, .remote.ip = *ip, .src_port = FIRST_DYNAMIC_PORT};
        for (size_t p = 0; p < node->port_count; p++) {
            struct loop_probe *probe = neighbor->port == &node->ports[p]
                                           ? add_probe(probes, node, neighbor->port, ip, &path)
                                           : NULL;
            if (!probe)
                continue;
            probe->frame.udp.dst_port = DISCARD_PORT;
            probe->group = neighbor;
            probe->subject = text_format("%s on %s", ip_text(ip).s, link_text(neighbor->port).s);
        }
    }
}

static bool is_for_bfd(const struct loop_probe *probe)
{
    return probe->frame.udp.dst_port != DISCARD_PORT;
}

/* An error may quote too little to hold the discriminators. */
static void note_error(const struct link_listener *at, const struct icmp_error *error)
{
    for (size_t i = 0; i < at->probes->count; i++) {
        struct loop_probe *probe = &at->probes->items[i];
        const struct bfd_frame *frame = &probe->frame;
        bool is_quoted =
            (ip_equal(&error->dst, &frame->outer_ip.dst) &&
             error->dst_port == frame->outer_udp.dst_port) ||
            (ip_equal(&error->dst, &frame->ip.dst) && error->dst_port == frame->udp.dst_port);
        if (probe->link == at->link && is_for_bfd(probe) && is_quoted &&
            (!probe->has_error || !icmp_is_redirect(error))) {
            probe->has_error = true;
            probe->error = *error;
        }
    }
}

/* A device without BFD may hand the probe to a CE of ours, and that is no loop. */
static bool is_on_link(const struct node_config *node, const struct live_link *link)
{
    for (size_t i = 0; i < node->port_count; i++)
        if (strcmp(port_config_cable(&node->ports[i]), link->name) == 0)
            return true;
    return false;
}

static void hear(void *context, const struct timed_frame *raw)
{
    struct link_listener *at = context;
    struct loop_probes *probes = at->probes;
    struct packet packet;
    struct icmp_error error;
    packet_decode(&packet, cursor_over(raw->data, raw->size, raw->wire_size),
                  &probes->live->wiring->profile->codepoints);
    if (icmp_read_error(&packet, &error)) {
        note_error(at, &error);
        return;
    }
    const uint8_t *found = memmem(raw->data, raw->size, probes->secret, sizeof probes->secret);
    if (!found)
        return;
    struct cursor cursor = cursor_over(found, raw->size - (size_t)(found - raw->data), 0);
    read_u32(&cursor);
    uint32_t index = read_u32(&cursor) - probes->disc - 1;
    if (index < probes->count && is_on_link(probes->items[index].node, at->link))
        probes->items[index].came_back = true;
}

static void ask(struct loop_probes *probes)
{
    struct loop *loop = probes->live->loop;
    for (int round = 0; round < ROUNDS && probes->count; round++) {
        for (size_t i = 0; i < probes->count; i++) {
            uint8_t bytes[MAX_FRAME_SIZE];
            port_send(probes->items[i].link->port, bytes,
                      bfd_frame_encode(&probes->items[i].frame, bytes, sizeof bytes));
        }
        loop_run_until(loop, loop->now_ns + ROUND);
    }
}

/* A closed port shows that the way to the device works. Its BFD may be yet to start. */
static void tell_error(struct live *live, const struct loop_probe *probe)
{
    struct diagnosis text = icmp_error_text(&probe->error);
    if (icmp_is_port_unreachable(&probe->error) &&
        live_neighbor_remark(live, probe->port, probe->next_hop, text.s))
        return;
    live_note(live, "icmp", probe->subject.s, OUTCOME_WARN, "%s", text.s);
    live_cure(live, "Before you test, mend that: %s.", icmp_error_advice(&probe->error));
}

static void judge(const struct loop_probes *probes)
{
    struct live *live = probes->live;
    const void *told = NULL;
    const struct live_link *looped = NULL;
    for (size_t i = 0; i < probes->count; i++) {
        const struct loop_probe *probe = &probes->items[i];
        if (probe->group == told)
            continue;
        if (probe->came_back && (is_for_bfd(probe) || probe->link != looped)) {
            live_note(live, "loop", probe->subject.s, OUTCOME_FAIL,
                      "there is a loop: our own packet came back");
            live_cure(live, "No test can run through it; %s.", bfd_loop_advice(probe->frame.encap));
            looped = probe->link;
        } else if (probe->has_error) {
            tell_error(live, probe);
        } else {
            continue;
        }
        told = probe->group;
    }
}

void live_check_loops(struct live *live)
{
    const struct profile *profile = live->wiring->profile;
    /* The top bit keeps Your Discriminator from 0, and from the small numbers that routers use. */
    uint32_t disc = ((uint32_t)mix_bits((uint64_t)loop_real_clock()) >> 2) | UINT32_C(1) << 31;
    struct loop_probes probes = {.live = live,
                                 .disc = disc,
                                 .listeners = allocate(live->link_count, sizeof *probes.listeners)};
    write_u32(&(struct writer){.data = probes.secret, .capacity = sizeof probes.secret}, disc);
    for (size_t n = 0; n < profile->node_count; n++) {
        add_sessions(&probes, &profile->nodes[n]);
        add_heads(&probes, &profile->nodes[n]);
        add_neighbors(&probes, &profile->nodes[n]);
    }
    for (size_t i = 0; i < live->link_count; i++) {
        struct link_listener *at = &probes.listeners[i];
        *at = (struct link_listener){{.hear = hear, .context = at}, &probes, &live->links[i]};
        if (live_link_can_loop(at->link))
            port_listen(at->link->port, &at->listener);
    }
    ask(&probes);
    judge(&probes);
    for (size_t i = 0; i < live->link_count; i++)
        if (live->links[i].port)
            port_unlisten(live->links[i].port, &probes.listeners[i].listener);
    free(probes.listeners);
    free(probes.items);
}
