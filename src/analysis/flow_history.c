#include "analysis/flow_history.h"

#include <stdlib.h>

#include "base/memory.h"

enum { KEPT_OF_A_FLOW = 200 };

const char *const seen_fate_words[SEEN_FATES] = {"primary", "bypass", "diverted",  "duplicated",
                                                 "looped",  "lost",   "undecided", "unseen"};

/* NULL if the flow has too many. */
static struct flow_hop *flow_hop(struct flow_history *flow, const struct seen_hop *hop)
{
    for (struct flow_hop *known = flow->hops; known < flow->hops + FLOW_HOPS; known++) {
        known->hop = known->hop ? known->hop : hop;
        if (known->hop == hop)
            return known;
    }
    return NULL;
}

void flow_history_visit(struct flow_history *flow, const struct trace *trace)
{
    if (trace->summary.visit_count < 2)
        return;
    const struct hop_visit *newest = &trace->visits[trace->summary.visit_count - 1];
    struct flow_hop *from = flow_hop(flow, newest[-1].hop), *to = flow_hop(flow, newest->hop);
    if (from)
        from->left++;
    if (to)
        to->reached++;
    flow->shows_arrival |= newest->is_exit;
}

static bool is_arrival(struct flow_history *flow, const struct trace *trace,
                       const struct hop_visit *visit)
{
    if (trace->summary.last_tunnelled)
        return visit->is_exit;
    const struct flow_hop *known = flow_hop(flow, visit->hop);
    return known && known->reached > 2 * known->left;
}

/* A mirror repeats a packet on its first hop too, and two points on one link show one sender. */
static bool is_duplicate(const struct trace *trace, const struct hop_visit *first_exit,
                         const struct hop_visit *exit)
{
    if (exit->count > trace->visits[0].count)
        return true;
    return exit->ttl.lowest == first_exit->ttl.lowest &&
           !mac_equal(&exit->hop->key.src, &first_exit->hop->key.src);
}

/* Copies of what is flooded rightly come out at several CEs, which may look alike. */
static bool is_flooded(const struct trace *trace, const struct seen_path *path)
{
    const struct seen_tunnel *first = path->tunnels[0], *second = path->tunnels[1];
    return trace->summary.floods ||
           (second && first->key.src.family && ip_equal(&first->key.src, &second->key.src));
}

static void add_tunnel(struct seen_path *path, const struct seen_tunnel *tunnel)
{
    size_t i = 0;
    while (i < PATH_TUNNELS && path->tunnels[i] && path->tunnels[i] != tunnel)
        i++;
    if (i < PATH_TUNNELS)
        path->tunnels[i] = tunnel;
}

static struct seen_path path_of(struct flow_history *flow, const struct trace *trace)
{
    struct seen_path path = {0};
    const struct hop_visit *first_exit = NULL;
    bool bypassed = false, duplicated = false, several = false;
    for (const struct hop_visit *visit = trace->visits;
         visit < trace->visits + trace->summary.visit_count; visit++) {
        bypassed |= visit->bypass != BYPASSED_NONE;
        if (visit->hop->key.tunnel) {
            add_tunnel(&path, visit->hop->key.tunnel);
            path.last_tunnelled = visit->hop;
        } else if (is_arrival(flow, trace, visit)) {
            several |= first_exit != NULL;
            first_exit = first_exit ? first_exit : visit;
            duplicated |= is_duplicate(trace, first_exit, visit);
        }
    }
    if (is_flooded(trace, &path)) {
        several |= duplicated;
        duplicated = false;
    }
    flow->several_exits += several && !duplicated;
    path.exit = first_exit ? first_exit->hop : NULL;
    if (trace->summary.loop_is_certain)
        path.fate = SEEN_LOOPED;
    else if (first_exit)
        path.fate = duplicated ? SEEN_DUPLICATED : bypassed ? SEEN_BYPASS : SEEN_PRIMARY;
    else
        path.fate = SEEN_UNDECIDED;
    return path;
}

static bool same_path(const struct seen_path *a, const struct seen_path *b)
{
    return a->fate == b->fate && memcmp(a->tunnels, b->tunnels, sizeof a->tunnels) == 0 &&
           a->last_tunnelled == b->last_tunnelled && a->exit == b->exit;
}

/* A label stack's top changes with the neighbor, so its bottom stands for the tunnel. */
static bool same_service(const struct seen_tunnel *a, const struct seen_tunnel *b)
{
    const struct tunnel_key *x = &a->key, *y = &b->key;
    return a == b || (x->label_count && y->label_count &&
                      x->labels[x->label_count - 1] == y->labels[y->label_count - 1]);
}

static bool is_diverted(const struct flow_history *flow, const struct seen_hop *hop)
{
    for (size_t i = 0; hop && i < flow->run_count; i++) {
        const struct seen_hop *first = flow->runs[i].path.last_tunnelled;
        if (first && same_service(first->key.tunnel, hop->key.tunnel) &&
            flow->runs[i].path.fate != SEEN_LOST)
            return !mac_equal(&first->key.dst, &hop->key.dst) &&
                   !mac_equal(&first->key.src, &hop->key.dst) &&
                   !mac_equal(&first->key.dst, &hop->key.src);
    }
    return false;
}

static void add_run(struct flow_history *flow, struct seen_run run, size_t *room)
{
    flow->fates[run.path.fate] += run.packets;
    struct seen_run *last =
        flow->run_count && !flow->packets_dropped ? &flow->runs[flow->run_count - 1] : NULL;
    if (last && same_path(&last->path, &run.path) &&
        last->first_sequence + last->packets == run.first_sequence) {
        last->packets += run.packets;
    } else if (flow->run_count == KEPT_OF_A_FLOW || *room == 0) {
        flow->packets_dropped += run.packets;
    } else {
        --*room;
        flow->runs = grow_array(flow->runs, flow->run_count, sizeof run);
        flow->runs[flow->run_count++] = run;
    }
}

/* The payload's times may be anything. */
static int64_t span(int64_t from_ns, int64_t to_ns)
{
    int64_t length_ns = 0;
    return __builtin_sub_overflow(to_ns, from_ns, &length_ns) || length_ns < 0 ? 0 : length_ns;
}

/* `end_ns` is when the packet behind the gap was sent, or if it is open, its last one. */
static void close_gap(struct flow_history *flow, int64_t end_ns, bool open, size_t *room)
{
    struct seen_outage outage = flow->gap;
    flow->gap.packets = 0;
    if (!flow->has_good || !outage.packets)
        return;
    if (flow->outage_count == KEPT_OF_A_FLOW || *room == 0) {
        flow->outages_dropped++;
        return;
    }
    --*room;
    int64_t whole_ns = span(flow->last_good.sent_ns, end_ns);
    outage.resolution_ns = (int64_t)((uint64_t)whole_ns / (outage.packets + !open));
    outage.length_ns = open ? whole_ns : whole_ns - outage.resolution_ns;
    outage.open = open;
    flow->outages = grow_array(flow->outages, flow->outage_count, sizeof outage);
    flow->outages[flow->outage_count++] = outage;
}

void flow_history_finish(struct flow_history *flow, size_t *room)
{
    close_gap(flow, flow->gap_end_ns, true, room);
    flow->has_good = false;
}

/* False for a packet that has had its turn. */
static bool catch_up(struct flow_history *flow, const struct test_payload *test, size_t *room)
{
    /* A longer gap is a new numbering, and would overflow the counts. */
    const uint64_t longest_gap = UINT32_MAX;
    if (!flow->started)
        return true;
    bool behind = test->sequence <= flow->last.sequence;
    if (behind && test->sent_ns <= flow->last.sent_ns)
        return false;
    uint64_t missing = test->sequence - flow->last.sequence - 1;
    if (behind || missing > longest_gap) {
        flow->restarts++;
        flow_history_finish(flow, room);
    } else if (missing) {
        add_run(flow,
                (struct seen_run){.path.fate = SEEN_NEVER,
                                  .first_sequence = flow->last.sequence + 1,
                                  .packets = missing},
                room);
        flow->gap.packets += missing;
        flow->gap.proven = false;
        flow->gap_end_ns = test->sent_ns;
    }
    return true;
}

static void take_good(struct flow_history *flow, const struct trace *trace, bool arrived,
                      size_t *room)
{
    const struct test_payload *test = &trace->summary.test;
    close_gap(flow, test->sent_ns, false, room);
    flow->has_good = true;
    flow->last_good = *test;
    flow->gap = (struct seen_outage){.first_sequence = test->sequence + 1,
                                     .after_frame = trace->sightings[0].frame,
                                     .after_ns = trace->sightings[0].time_ns,
                                     .proven = true};
    flow->longest_transit_ns = max_i64(flow->longest_transit_ns,
                                       span(trace->sightings[0].time_ns, trace->summary.last_ns));
    for (size_t i = 0; arrived && i < trace->summary.visit_count; i++) {
        struct flow_hop *known = flow_hop(flow, trace->visits[i].hop);
        if (known)
            known->delivers = true;
    }
}

void flow_history_settle(struct flow_history *flow, const struct trace *trace, int64_t now_ns,
                         size_t *room)
{
    const struct test_payload *test = &trace->summary.test;
    if (!catch_up(flow, test, room)) {
        flow->late++;
        return;
    }
    flow->started = true;
    flow->last = *test;
    struct seen_path path = path_of(flow, trace);
    flow->shows_arrival |= path.exit != NULL;
    bool in_flight = span(trace->summary.last_ns, now_ns) <= flow->longest_transit_ns;
    if (path.exit || (!flow->shows_arrival && path.fate != SEEN_LOOPED)) {
        take_good(flow, trace, path.exit, room);
    } else if (path.fate == SEEN_LOOPED || !in_flight) {
        const struct flow_hop *last =
            flow_hop(flow, trace->visits[trace->summary.visit_count - 1].hop);
        if (path.fate == SEEN_UNDECIDED && last && last->delivers)
            path.fate = SEEN_LOST;
        flow->gap.packets++;
        flow->gap.proven &= path.fate != SEEN_UNDECIDED && flow->shows_arrival;
        flow->gap_end_ns = test->sent_ns;
    }
    bool diverted =
        path.fate != SEEN_LOST && !trace->summary.floods && is_diverted(flow, path.last_tunnelled);
    if (diverted && path.fate == SEEN_PRIMARY)
        path.fate = SEEN_DIVERTED;
    add_run(flow,
            (struct seen_run){path, diverted, test->sequence, 1, trace->sightings[0].frame,
                              trace->sightings[0].time_ns},
            room);
}

void flow_history_free(struct flow_history *flow)
{
    free(flow->runs);
    free(flow->outages);
    free(flow);
}
