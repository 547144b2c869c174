#include "analysis/trace.h"

#include "base/duration.h"

/* Equal packets further apart than this are taken for a periodic message. */
#define LONGEST_ROUND (100 * MILLISECOND)

enum {
    SHORTEST_ROUND = 2, /* routers. A step of one is the same packet at the next capture point. */
    RETURNS_IN_CYCLE = 2,
    RETURNS_WITHOUT_CYCLE = 3,
    RETURNS_BEYOND_BURST = 10, /* hosts announce themselves with a few equal frames in a row */
};

void trace_begin(struct trace *trace, uint64_t id, const struct data_packet *packet)
{
    trace->summary = (struct trace_summary){.id = id,
                                            .is_test = packet->is_test,
                                            .floods = data_packet_floods(packet),
                                            .test = packet->test,
                                            .src = packet->ip.src,
                                            .dst = packet->ip.dst};
}

static bool descend(struct descent *descent, uint8_t ttl)
{
    if (ttl >= descent->lowest)
        return false;
    uint8_t step = descent->lowest - ttl;
    *descent = (struct descent){ttl, step, step == descent->step ? descent->falls + 1 : 1};
    return true;
}

/* Whether the packet also took a tunnel from this one's end back to its start. */
static bool closes_cycle(const struct trace *trace, const struct seen_tunnel *there,
                         const struct service_directory *directory)
{
    for (size_t i = 0; there && i < trace->summary.visit_count; i++) {
        const struct seen_tunnel *back = trace->visits[i].hop->key.tunnel;
        if (back && !ip_equal(&back->key.src, &there->key.src) &&
            seen_tunnel_continues(directory, there, back) &&
            seen_tunnel_continues(directory, back, there))
            return true;
    }
    return false;
}

static void conclude(struct trace *trace, const struct sighting *sighting, enum loop_kind kind,
                     bool certain)
{
    if (trace->summary.loop && !certain)
        return;
    trace->summary.loop = kind;
    trace->summary.loop_is_certain = certain;
    trace->summary.loop_sighting = *sighting;
}

/* Without a sender's MAC, two links of one path look like one hop. */
static bool fell_on_one_link(const struct seen_hop *hop, const struct descent *descent)
{
    return mac_is_set(&hop->key.src) && descent->step >= SHORTEST_ROUND;
}

/* One fall may also be a duplicate that came a longer way. */
static void judge_fall(struct trace *trace, const struct sighting *sighting, enum loop_kind kind,
                       const struct descent *descent, bool in_cycle)
{
    if (descent->falls > 1 || trace->summary.is_test)
        conclude(trace, sighting, kind, descent->falls > 1 || in_cycle);
}

static uint64_t sightings_on_first_hop(const struct trace *trace)
{
    uint64_t count = 0;
    for (size_t i = 0; i < trace->summary.visit_count; i++)
        count += trace->visits[i].hop == trace->visits[0].hop ? trace->visits[i].count : 0;
    return count;
}

/* A replay or a mirror repeats the whole path, and a loop only its own part. */
static void judge_return(struct trace *trace, const struct sighting *sighting,
                         const struct hop_visit *visit, bool in_cycle)
{
    uint64_t entries = sightings_on_first_hop(trace);
    bool may_be_sent_again =
        !trace->summary.is_test || (!trace->visits[0].hop->key.tunnel && entries > visit->returns);
    if (visit->returns >= RETURNS_IN_CYCLE && in_cycle && !may_be_sent_again)
        conclude(trace, sighting, LOOP_ENDLESS, true);
    else if (visit->returns >= (may_be_sent_again ? RETURNS_BEYOND_BURST : RETURNS_WITHOUT_CYCLE) &&
             (in_cycle || entries == 1))
        conclude(trace, sighting, LOOP_ENDLESS, !may_be_sent_again);
}

static void revisit(struct trace *trace, struct hop_visit *visit, const struct sighting *sighting,
                    const struct service_directory *directory)
{
    const struct seen_tunnel *tunnel = sighting->hop->key.tunnel;
    bool returned = tunnel && visit->handovers != trace->summary.handovers;
    bool fell = descend(&visit->ttl, sighting->ttl),
         outer_fell = descend(&visit->outer_ttl, sighting->outer_ttl);
    visit->returns += returned;
    if (!trace->summary.is_test && sighting->time_ns - visit->last_ns > LONGEST_ROUND)
        visit->returns = 0;
    if (trace->summary.loop_is_certain || !(returned || fell || outer_fell))
        return;
    bool in_cycle = closes_cycle(trace, tunnel, directory);
    if (fell && (tunnel || fell_on_one_link(sighting->hop, &visit->ttl)))
        judge_fall(trace, sighting, LOOP_ROUTED, &visit->ttl, in_cycle);
    else if (outer_fell && !in_cycle && fell_on_one_link(sighting->hop, &visit->outer_ttl))
        judge_fall(trace, sighting, LOOP_UNDERLAY, &visit->outer_ttl, false);
    else if (returned)
        judge_return(trace, sighting, visit, in_cycle);
}

/* A PE sends from its update source as well as from the next hop of its routes. */
static bool is_source_of(const struct service_directory *directory, const struct seen_hop *a,
                         const struct seen_hop *b)
{
    const struct known_service *source =
        service_of_update_source(directory, &a->key.tunnel->key.src);
    return source && ip_equal(&source->owner, &b->key.tunnel->key.src);
}

static bool hands_over(const struct service_directory *directory, const struct seen_hop *from,
                       const struct seen_hop *to)
{
    return from && !hops_share_sender(from, to) && !is_source_of(directory, from, to) &&
           !is_source_of(directory, to, from);
}

struct hop_visit *trace_add(struct trace *trace, const struct sighting *sighting,
                            const struct service_directory *directory)
{
    struct trace_summary *summary = &trace->summary;
    if (summary->sighting_count < TRACE_SIGHTINGS)
        trace->sightings[summary->sighting_count] = *sighting;
    summary->sighting_count++;
    summary->last_ns = sighting->time_ns;
    bool is_exit = !sighting->hop->key.tunnel && summary->last_tunnelled;
    if (sighting->hop->key.tunnel) {
        summary->handovers += hands_over(directory, summary->last_tunnelled, sighting->hop);
        summary->last_tunnelled = sighting->hop;
    }

    struct hop_visit *visit = trace->visits, *end = visit + summary->visit_count;
    while (visit < end && (visit->hop != sighting->hop || visit->is_exit != is_exit))
        visit++;
    if (visit < end)
        revisit(trace, visit, sighting, directory);
    else if (summary->visit_count < MOST_VISITS)
        trace->visits[summary->visit_count++] =
            (struct hop_visit){.hop = sighting->hop,
                               .ttl.lowest = sighting->ttl,
                               .outer_ttl.lowest = sighting->outer_ttl,
                               .is_exit = is_exit};
    else
        return NULL;
    visit->count++;
    visit->last_ns = sighting->time_ns;
    visit->handovers = summary->handovers;
    return visit;
}
