#include "analysis/bfd_directory.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"

/* Bounds the work for a capture in which thousands of sessions look alike. */
enum { MOST_ALIKE = 16 };

/* What routers change on the way is left out, so that two views of a packet are one flow. */
static uint64_t route_of(const struct bfd_frame *frame, const struct bfd_path *path, bool reversed)
{
    const struct bfd_end *from = reversed ? &path->local : &path->remote;
    const struct bfd_end *to = reversed ? &path->remote : &path->local;
    uint64_t hash = (uint64_t)path->encap << 62 | (uint64_t)path->multihop << 61 |
                    (uint64_t)path->entropy_label << 24 | path->local.service;
    hash = ip_hash(&to->ip, ip_hash(&from->ip, hash));
    if (path->dialect == DIALECT_NONE && path->encap == ENCAP_VXLAN)
        hash = ip_hash(&to->inner_src, ip_hash(&from->inner_src, hash));
    const struct vlan_stack *vlans =
        path->encap == ENCAP_UDP ? &frame->link.vlans : &frame->inner.vlans;
    for (size_t i = 0; !path->multihop && i < vlans->count; i++)
        hash = vlans->tags[i].id ? mix_bits(hash + vlans->tags[i].id) : hash;
    return hash;
}

static uint64_t name_key(uint64_t route, uint32_t disc)
{
    return mix_bits(route + disc);
}

static uint64_t discs_key(uint32_t mine, uint32_t yours)
{
    return (uint64_t)mine << 32 | yours;
}

static uint32_t top_label(const struct bfd_frame *frame)
{
    return frame->labels.count ? frame->labels.entries[0].label : 0;
}

/* For a frame with another source port than the flow began with. Sessions on several entropy paths,
 * or to several PEs, may share an advertised discriminator, and a label stack names no PE. */
static bool is_on_path_of(const struct bfd_flow *flow, const struct bfd_frame *frame)
{
    if (frame->encap != ENCAP_MPLS)
        return flow->outer_src_port == frame->outer_udp.src_port;
    uint32_t named = frame->bfd.your_disc;
    bool names_another = named && flow->last.your_disc && named != flow->last.your_disc;
    return !names_another && top_label(frame) == flow->top_label;
}

static struct bfd_flow *find_known(const struct bfd_directory *directory, uint64_t key,
                                   const struct bfd_frame *frame)
{
    struct bfd_flow *likely = NULL;
    size_t position = 0;
    size_t alike = 0;
    for (struct bfd_flow *flow; (flow = table_next(&directory->by_name, key, &position));) {
        if (flow->src_port == frame->udp.src_port)
            return flow;
        if (!likely && is_on_path_of(flow, frame))
            likely = flow;
        if (++alike == MOST_ALIKE)
            return likely ? likely : flow;
    }
    return likely;
}

struct bfd_flow *bfd_directory_find(struct bfd_directory *directory, const struct bfd_frame *frame,
                                    const struct bfd_path *path)
{
    uint64_t route = route_of(frame, path, false);
    uint64_t key = name_key(route, frame->bfd.my_disc);
    struct bfd_flow *known = find_known(directory, key, frame);
    if (known || directory->count == MOST_FLOWS)
        return known;
    struct bfd_flow *flow = allocate(1, sizeof *flow);
    *flow = (struct bfd_flow){.path = *path,
                              .disc = frame->bfd.my_disc,
                              .route = route,
                              .reverse_route = route_of(frame, path, true),
                              .src_port = frame->udp.src_port,
                              .outer_src_port = frame->outer_udp.src_port,
                              .top_label = top_label(frame),
                              .session = flow,
                              .index = directory->count};
    directory->flows = grow_array(directory->flows, directory->count, sizeof(struct bfd_flow *));
    directory->flows[directory->count++] = flow;
    table_insert(&directory->by_name, key, flow);
    struct bfd_flow *first = table_find(&directory->by_route, route);
    if (first)
        first->shares_route = flow->shares_route = true;
    else
        table_insert(&directory->by_route, route, flow);
    return flow;
}

struct bfd_flow *bfd_session_of(struct bfd_flow *flow)
{
    while (flow->session != flow)
        flow = flow->session = flow->session->session;
    return flow;
}

static void join(struct bfd_flow *a, struct bfd_flow *b)
{
    struct bfd_flow *first = bfd_session_of(a);
    struct bfd_flow *second = bfd_session_of(b);
    if (first->index < second->index)
        second->session = first;
    else
        first->session = second;
}

static bool is_sent_to(const struct bfd_flow *flow, const struct bfd_flow *other)
{
    return !flow->path.local.ip.family || !bfd_flow_sender(other)->family ||
           ip_equal(&flow->path.local.ip, bfd_flow_sender(other));
}

/* Several flows can name one: only one of them is named back. */
static bool is_free_for(const struct bfd_flow *other, const struct bfd_flow *flow)
{
    const struct bfd_flow *rival = other->partner;
    return !rival || rival == flow || (rival->route == flow->route && rival->disc != flow->disc) ||
           other->listed_your_disc != rival->disc;
}

static struct bfd_flow *find_named(const struct bfd_directory *directory,
                                   const struct bfd_flow *flow, uint32_t your_disc)
{
    size_t position = 0;
    struct bfd_flow *other = NULL;
    while ((other = table_next(&directory->by_name, name_key(flow->reverse_route, your_disc),
                               &position)))
        if (other != flow && is_free_for(other, flow))
            return other;
    /* The directions may differ in label, VNI or encapsulation. */
    for (position = 0;
         (other = table_next(&directory->by_discs, discs_key(your_disc, flow->disc), &position));)
        if (other->route != flow->route && is_sent_to(flow, other) && is_sent_to(other, flow) &&
            is_free_for(other, flow) &&
            (!bfd_flow_sender(flow)->family ||
             !ip_equal(bfd_flow_sender(flow), bfd_flow_sender(other))))
            return other;
    return NULL;
}

static void list_discs(struct bfd_directory *directory, struct bfd_flow *flow, uint32_t your_disc)
{
    if (flow->listed_your_disc)
        table_remove(&directory->by_discs, discs_key(flow->disc, flow->listed_your_disc), flow);
    flow->listed_your_disc = your_disc;
    size_t alike = 0;
    for (size_t position = 0;
         table_next(&directory->by_discs, discs_key(flow->disc, your_disc), &position);)
        alike++;
    if (alike < MOST_ALIKE)
        table_insert(&directory->by_discs, discs_key(flow->disc, your_disc), flow);
}

struct bfd_flow *bfd_directory_pair(struct bfd_directory *directory, struct bfd_flow *flow,
                                    uint32_t your_disc)
{
    if (!your_disc)
        return NULL;
    if (your_disc != flow->listed_your_disc)
        list_discs(directory, flow, your_disc);
    if (flow->partner && flow->partner->disc == your_disc)
        return NULL;
    struct bfd_flow *other = find_named(directory, flow, your_disc);
    if (!other)
        return NULL;
    struct bfd_flow *replaced = other->partner == flow ? NULL : other->partner;
    flow->partner = other;
    if (!replaced || other->listed_your_disc != replaced->disc)
        other->partner = flow;
    join(flow, other);
    return replaced;
}

static void forget_names(struct bfd_directory *directory)
{
    table_clear(&directory->by_name);
    table_clear(&directory->by_route);
    table_clear(&directory->by_discs);
}

void bfd_directory_finish(struct bfd_directory *directory)
{
    for (; directory->finished < directory->count; directory->finished++) {
        struct bfd_flow *flow = directory->flows[directory->finished];
        struct bfd_flow *other =
            flow->partner ? NULL : table_find(&directory->by_route, flow->reverse_route);
        /* RFC 5881 section 3: two neighbors have one single-hop session. */
        bool single_hop = flow->path.encap == ENCAP_UDP && !flow->path.multihop;
        if (other && flow->path.local.ip.family &&
            (single_hop || (!flow->shares_route && !other->shares_route)))
            join(flow, other);
    }
    forget_names(directory);
}

void bfd_directory_clear(struct bfd_directory *directory)
{
    for (size_t i = 0; i < directory->count; i++) {
        free(directory->flows[i]->events);
        free(directory->flows[i]);
    }
    free(directory->flows);
    forget_names(directory);
}
