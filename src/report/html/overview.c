#include "report/html/overview.h"

#include <stdlib.h>

#include "base/memory.h"

enum {
    MOST_STREAMS = 100000,
    MOST_FLOWS = 10000,
    PATHS_KEPT = 8,
    LANES_FOR_A_TOPIC = MOST_LANES / 2,
    /* A path that missed fewer packets was only overtaken. */
    LEAST_ABSENCE = 4,
    PACKETS_AROUND_FAILOVER = 40,
};

struct stream {
    enum frame_topic topic;
    enum health health;
    uint64_t first_frame;
    uint64_t frames;
    uint64_t changes;
    bool chosen;
};

struct flow_path {
    uint64_t stream;
    uint64_t sequence;
    uint64_t frame;
    int64_t time_ns;
};

struct flow {
    struct flow_path first;
    struct flow_path paths[PATHS_KEPT]; /* the latest packet on each */
    size_t path_count;
};

static void *find_or_add(struct table *table, uint64_t key, size_t size, size_t most)
{
    void *value = table_find(table, key);
    if (!value && table->count < most)
        table_insert(table, key, value = allocate(1, size));
    return value;
}

static void note_failover(struct overview *overview, uint32_t id, const struct flow *flow,
                          const struct flow_path *old, const struct flow_path *new)
{
    /* Flows that move together share a chart. */
    if (new->time_ns <= overview->latest_failover_ends_ns || new->time_ns < old->time_ns)
        return;
    double interval_ns = (double)(new->time_ns - flow->first.time_ns) /
                         (double)(new->sequence - flow->first.sequence);
    int64_t around_ns = (int64_t)(interval_ns < SECOND && interval_ns > 0 ? interval_ns : SECOND) *
                        PACKETS_AROUND_FAILOVER;
    int64_t margin_ns = max_i64((new->time_ns - old->time_ns) / 2, around_ns);
    overview->latest_failover_ends_ns = new->time_ns + margin_ns;
    if (overview->failover_count++ >= MOST_FAILOVERS)
        return;
    overview->failovers[overview->failover_count - 1] =
        (struct failover){id,
                          {old->frame, new->frame},
                          {.start_ns = max_i64(0, old->time_ns - margin_ns),
                           .end_ns = new->time_ns + margin_ns,
                           .most_lanes = LANES_FOR_A_TOPIC,
                           .moments_ns = {old->time_ns, new->time_ns},
                           .moment_count = 2}};
}

/* The path that most recently stopped short of this packet, or NULL. */
static const struct flow_path *abandoned_path(const struct flow *flow, uint64_t sequence)
{
    const struct flow_path *latest = NULL;
    for (const struct flow_path *path = flow->paths; path < flow->paths + flow->path_count; path++)
        if (path->sequence < sequence && (!latest || path->frame > latest->frame))
            latest = path;
    return latest;
}

static void follow_flow(struct overview *overview, const struct stored_frame *stored)
{
    const struct frame_facts *facts = &stored->facts;
    struct flow *flow = find_or_add(&overview->flows, facts->bonds[0], sizeof *flow, MOST_FLOWS);
    if (!flow)
        return;
    struct flow_path now = {facts->stream, facts->sequence, stored->frame->number, stored->time_ns};
    size_t index = 0;
    while (index < flow->path_count && flow->paths[index].stream != now.stream)
        index++;
    uint64_t before = index < flow->path_count ? flow->paths[index].sequence : flow->first.sequence;
    bool restarted = before > now.sequence && before - now.sequence > LEAST_ABSENCE;
    if (flow->path_count == 0 || restarted) {
        *flow = (struct flow){now, {now}, 1};
        return;
    }
    const struct flow_path *old = abandoned_path(flow, now.sequence);
    if (old && now.sequence > before && now.sequence - before > LEAST_ABSENCE &&
        now.sequence > flow->first.sequence)
        note_failover(overview, facts->flow, flow, old, &now);
    if (index < PATHS_KEPT) {
        flow->paths[index] = now;
        flow->path_count += index == flow->path_count;
    }
}

void overview_scan(struct overview *overview, const struct stored_frame *stored)
{
    const struct frame_facts *facts = &stored->facts;
    overview->end_ns = max_i64(overview->end_ns, stored->time_ns);
    if (facts->topic == TOPIC_TRAFFIC)
        follow_flow(overview, stored);
    if (facts->topic != TOPIC_TRAFFIC && facts->health == HEALTH_UNSAID)
        return;
    struct stream *stream =
        find_or_add(&overview->streams, facts->stream, sizeof *stream, MOST_STREAMS);
    overview->too_many_streams |= !stream;
    if (!stream)
        return;
    if (stream->frames++ == 0)
        *stream = (struct stream){facts->topic, facts->health, stored->frame->number, 1, 0, false};
    stream->changes += stream->health != facts->health;
    stream->health = facts->health;
}

static bool outranks(const struct stream *a, const struct stream *b)
{
    if (a->changes != b->changes)
        return a->changes > b->changes;
    return a->frames != b->frames ? a->frames > b->frames : a->first_frame < b->first_frame;
}

static bool choose_next(struct table *streams, enum frame_topic topic)
{
    struct stream *best = NULL;
    for (size_t i = 0; i < streams->capacity; i++) {
        struct stream *stream = streams->slots[i].value;
        if (stream && !stream->chosen && stream->topic == topic &&
            (!best || outranks(stream, best)))
            best = stream;
    }
    if (best)
        best->chosen = true;
    return best;
}

void overview_plan(struct overview *overview)
{
    size_t chosen = 0;
    for (int round = 0; round < LANES_FOR_A_TOPIC; round++)
        for (int topic = TOPIC_BFD; topic <= TOPIC_TRAFFIC && chosen < MOST_LANES; topic++)
            chosen += choose_next(&overview->streams, (enum frame_topic)topic);
    overview->whole = (struct chart){.end_ns = overview->end_ns, .most_lanes = MOST_LANES};
}

void overview_gather(struct overview *overview, struct stored_frame *stored)
{
    const struct stream *stream = table_find(&overview->streams, stored->facts.stream);
    if (stream && stream->chosen)
        chart_take(&overview->whole, stored);
    if (stored->facts.topic != TOPIC_TRAFFIC)
        return;
    for (size_t i = 0; i < min_size(overview->failover_count, MOST_FAILOVERS); i++)
        chart_take(&overview->failovers[i].chart, stored);
}

static void write_failover(FILE *out, const struct failover *failover,
                           const struct page_names *names)
{
    const int64_t *moments_ns = failover->chart.moments_ns;
    fprintf(out,
            "<section class='card'><h3>Flow %u changes path or resumes at %.3f s</h3>"
            "<p class='soft'>Frame %llu is the last before, and frame %llu the first after, %s "
            "later.</p>\n",
            failover->flow, (double)moments_ns[1] / SECOND, (unsigned long long)failover->frames[0],
            (unsigned long long)failover->frames[1],
            duration_text(moments_ns[1] - moments_ns[0]).s);
    chart_draw(out, &failover->chart, names);
    fputs("</section>\n", out);
}

void overview_write(FILE *out, const struct overview *overview, const struct page_names *names)
{
    size_t shown = overview->whole.lane_count;
    fputs("<section class='card'><h3>The whole capture</h3>", out);
    if (shown == 0)
        fputs("<p class='soft'>It has no BFD, BGP, LACP or test traffic to plot.</p>", out);
    else if (shown < overview->streams.count)
        fprintf(out, "<p class='soft'>The %zu most eventful of %s%zu senders and paths.</p>", shown,
                overview->too_many_streams ? "over " : "", overview->streams.count);
    chart_draw(out, &overview->whole, names);
    fputs("</section>\n", out);
    for (size_t i = 0; i < min_size(overview->failover_count, MOST_FAILOVERS); i++)
        write_failover(out, &overview->failovers[i], names);
    if (overview->failover_count > MOST_FAILOVERS)
        fprintf(out, "<p class='soft'>The first %d of %zu changes of path are shown.</p>\n",
                MOST_FAILOVERS, overview->failover_count);
}

void overview_clear(struct overview *overview)
{
    table_free(&overview->streams, free);
    table_free(&overview->flows, free);
    chart_clear(&overview->whole);
    for (size_t i = 0; i < MOST_FAILOVERS; i++)
        chart_clear(&overview->failovers[i].chart);
}
