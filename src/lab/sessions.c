/* The sessions of all of a lab's own nodes together. */
#include <stdlib.h>

#include "base/memory.h"
#include "lab/lab.h"

void lab_list_sessions(struct lab *lab)
{
    const struct node *nodes = lab->ours.nodes, *end = nodes + lab->ours.profile->node_count;
    size_t endpoints = 0, trees = 0, neighbors = 0;
    for (const struct node *node = nodes; node < end; node++) {
        endpoints += node->bfd->current_count;
        trees += node->p2mp->count;
        neighbors += node->bgp ? node->bgp->neighbor_count : 0;
    }
    lab_forget_sessions(lab);
    lab->endpoints = allocate(endpoints, sizeof(struct bfd_endpoint *));
    lab->trees = allocate(trees, sizeof(struct p2mp_tree *));
    lab->neighbors = allocate(neighbors, sizeof(struct bgp_neighbor *));
    for (const struct node *node = nodes; node < end; node++) {
        for (size_t i = 0; i < node->bfd->current_count; i++)
            lab->endpoints[lab->endpoint_count++] = node->bfd->current[i];
        for (size_t i = 0; i < node->p2mp->count; i++)
            lab->trees[lab->tree_count++] = &node->p2mp->trees[i];
        for (size_t i = 0; node->bgp && i < node->bgp->neighbor_count; i++)
            if (!node->bgp->neighbors[i].removed)
                lab->neighbors[lab->neighbor_count++] = &node->bgp->neighbors[i];
    }
}

void lab_forget_sessions(struct lab *lab)
{
    free(lab->endpoints);
    free(lab->trees);
    free(lab->neighbors);
    lab->endpoint_count = lab->tree_count = lab->neighbor_count = 0;
}

void lab_watch_bfd(struct lab *lab, struct bfd_watcher watcher)
{
    for (size_t n = 0; n < lab->ours.profile->node_count; n++)
        lab->ours.nodes[n].bfd->options.watcher = watcher;
}

void lab_watch_p2mp(struct lab *lab, struct p2mp_watcher watcher)
{
    for (size_t n = 0; n < lab->ours.profile->node_count; n++)
        lab->ours.nodes[n].p2mp->options.watcher = watcher;
}

struct bfd_counters lab_bfd_counters(const struct lab *lab)
{
    struct bfd_counters total = {0};
    for (size_t n = 0; n < lab->ours.profile->node_count; n++) {
        const struct bfd_counters *counters = &lab->ours.nodes[n].bfd->counters;
        total.up += counters->up;
        total.timeouts += counters->timeouts;
        total.tx += counters->tx;
        total.rx += counters->rx;
        total.unmatched += counters->unmatched;
        for (size_t i = 0; i < OBJECTION_COUNT; i++)
            total.discards[i] += counters->discards[i];
    }
    return total;
}

struct route_bfd_counts lab_learnt_counts(const struct lab *lab)
{
    struct route_bfd_counts total = {0};
    for (size_t n = 0; n < lab->ours.profile->node_count; n++) {
        if (!lab->ours.nodes[n].route_bfd)
            continue;
        struct route_bfd_counts counts = route_bfd_counts(lab->ours.nodes[n].route_bfd);
        total.sessions += counts.sessions;
        total.up += counts.up;
        total.failed += counts.failed;
        total.unreachable += counts.unreachable;
    }
    return total;
}

bool lab_next_session(const struct lab *lab, struct session_walk *walk)
{
    if (walk->index < lab->endpoint_count) {
        walk->endpoint = lab->endpoints[walk->index++];
        return true;
    }
    const struct bfd_endpoint *after =
        walk->endpoint && walk->endpoint->learnt ? walk->endpoint : NULL;
    for (; walk->index < lab->endpoint_count + lab->ours.profile->node_count;
         walk->index++, after = NULL) {
        const struct route_bfd *learnt =
            lab->ours.nodes[walk->index - lab->endpoint_count].route_bfd;
        walk->endpoint = learnt ? route_bfd_next(learnt, after) : NULL;
        if (walk->endpoint)
            return true;
    }
    return false;
}
