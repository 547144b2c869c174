#include "analysis/data_plane.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/random.h"

/* After this long, an identical packet counts as a new one. */
#define SAME_PACKET_WINDOW SECOND

enum {
    MOST_FLOWS = 16384,
    MOST_LOOPS = 1000,
    MOST_RUNS = 200000,
    HASHED_OF_IP = 64,
    HASHED_OF_OTHER = 28, /* an ARP packet, without the frame's padding */
    DEEPEST_REORDERING = 256,
};

void data_plane_init(struct data_plane *plane, struct bgp_sessions *sessions,
                     const struct codepoints *codepoints, struct verdicts *verdicts,
                     struct frame_list *overflow)
{
    *plane = (struct data_plane){.verdicts = verdicts, .overflow = overflow, .room = MOST_RUNS};
    service_directory_init(&plane->services, sessions, codepoints, overflow);
}

static uint64_t test_id(uint32_t flow, uint64_t sequence)
{
    return mix_bits(mix_bits(flow) + sequence);
}

static uint64_t id_of(const struct data_packet *packet)
{
    const struct ip_header *ip = &packet->ip;
    if (packet->is_test)
        return test_id(packet->test.flow, packet->test.sequence);
    uint64_t id = 0;
    if (ip->src.family)
        id = ip_hash(&ip->src, ip_hash(&ip->dst, (uint64_t)ip->protocol << 48 |
                                                     (uint64_t)ip->fragment_offset << 32 |
                                                     (uint64_t)ip->id << 16 | ip->length));
    else
        id = hash_bytes(
            hash_bytes(packet->inner_link.type, &packet->inner_link.src, sizeof(struct mac_addr)),
            &packet->inner_link.dst, sizeof(struct mac_addr));
    struct cursor body = packet->body;
    size_t size = min_size(min_size(cursor_left(&body), body.captured - body.offset),
                           ip->src.family ? HASHED_OF_IP : HASHED_OF_OTHER);
    const uint8_t *bytes = cursor_take(&body, size);
    return bytes ? hash_bytes(id, bytes, size) : id;
}

struct text trace_packet_text(const struct trace *trace)
{
    const struct trace_summary *summary = &trace->summary;
    if (summary->is_test)
        return text_format("packet %llu of flow %u", (unsigned long long)summary->test.sequence,
                           summary->test.flow);
    return summary->src.family ? text_format("a packet from %s to %s", ip_text(&summary->src).s,
                                             ip_text(&summary->dst).s)
                               : text_format("a frame that is not IP");
}

static const struct rule *rule_of_loop(const struct trace_summary *summary)
{
    const struct seen_tunnel *tunnel = summary->loop_sighting.hop->key.tunnel;
    if (summary->loop_sighting.bridged && summary->loop != LOOP_ROUTED)
        return summary->loop == LOOP_UNDERLAY ? &rule_seen_micro_loop : &rule_seen_evpn_loop;
    bool between_pes =
        tunnel && tunnel->key.carrier == TUNNEL_SRV6 && summary->loop != LOOP_UNDERLAY;
    return between_pes ? &rule_seen_vpn_loop : &rule_seen_other_loop;
}

static void record_loop(struct data_plane *plane, const struct trace *trace)
{
    const struct sighting *sighting = &trace->summary.loop_sighting;
    const struct seen_tunnel *tunnel = sighting->hop->key.tunnel;
    const struct rule *rule = rule_of_loop(&trace->summary);
    /* A loop takes two, so no one sender is blamed. */
    if (trace->summary.loop_is_certain)
        verdicts_blame(plane->verdicts, &(struct ip_addr){0},
                       &(struct frame_list){1, {sighting->frame}}, rule, rule->level != LEVEL_NOTE,
                       "%s comes back to %s, and is seen %llu times", trace_packet_text(trace).s,
                       tunnel ? seen_tunnel_text(tunnel).s : hop_link_text(sighting->hop).s,
                       (unsigned long long)trace->summary.sighting_count);
    struct packet_loop **loop = &sighting->hop->loops[trace->summary.loop_is_certain];
    if (!*loop && plane->loop_count == MOST_LOOPS) {
        frame_list_add(plane->overflow, sighting->frame);
        return;
    }
    if (!*loop) {
        *loop = allocate(1, sizeof **loop);
        (*loop)->first = *trace;
        plane->loops = grow_array(plane->loops, plane->loop_count, sizeof(struct packet_loop *));
        plane->loops[plane->loop_count++] = *loop;
    }
    frame_list_add(&(*loop)->frames, sighting->frame);
    (*loop)->last_ns = max_i64((*loop)->last_ns, trace->summary.last_ns);
}

static void release(struct data_plane *plane, struct trace_ring *ring, struct trace *trace,
                    struct flow_history *flow)
{
    if (trace->summary.loop)
        record_loop(plane, trace);
    if (flow)
        flow_history_settle(flow, trace, plane->now_ns, &plane->room);
    table_remove(&ring->by_id, trace->summary.id, trace);
    trace->summary.sighting_count = 0;
}

/* Packets that this one overtook are settled first. */
static void retire(struct data_plane *plane, struct trace_ring *ring, struct trace *trace)
{
    if (!trace->summary.sighting_count)
        return;
    const struct test_payload *test = &trace->summary.test;
    struct flow_history *flow =
        trace->summary.is_test ? table_find(&plane->flows_by_id, test->flow) : NULL;
    uint64_t next = flow && flow->started ? flow->last.sequence + 1 : 0;
    uint64_t ahead = flow && test->sequence > next ? test->sequence - next : 0;
    for (uint64_t back = ahead < DEEPEST_REORDERING ? ahead : DEEPEST_REORDERING; back > 0;
         back--) {
        struct trace *overtaken =
            table_find(&ring->by_id, test_id(test->flow, test->sequence - back));
        if (overtaken && overtaken->summary.test.flow == test->flow &&
            overtaken->summary.test.sent_ns <= test->sent_ns)
            release(plane, ring, overtaken, flow);
    }
    release(plane, ring, trace, flow);
}

static struct trace *find_trace(struct data_plane *plane, const struct data_packet *packet)
{
    struct trace_ring *ring = packet->is_test ? &plane->test_ring : &plane->other_ring;
    uint64_t id = id_of(packet);
    size_t position = 0;
    struct trace *trace = NULL;
    while ((trace = table_next(&ring->by_id, id, &position)))
        if (!packet->is_test || trace->summary.test.sent_ns == packet->test.sent_ns)
            break;
    if (trace && (packet->is_test || plane->now_ns - trace->summary.last_ns < SAME_PACKET_WINDOW))
        return trace;
    if (trace)
        retire(plane, ring, trace);
    if (!ring->traces)
        ring->traces = allocate(TRACES_KEPT, sizeof *ring->traces);
    trace = &ring->traces[ring->begun++ % TRACES_KEPT];
    retire(plane, ring, trace);
    trace_begin(trace, id, packet);
    table_insert(&ring->by_id, id, trace);
    return trace;
}

/* NULL if there is no more room. */
static struct flow_history *find_flow(struct data_plane *plane, const struct trace_summary *summary)
{
    struct flow_history *flow = table_find(&plane->flows_by_id, summary->test.flow);
    if (flow || plane->flow_count == MOST_FLOWS)
        return flow;
    flow = allocate(1, sizeof *flow);
    *flow = (struct flow_history){.id = summary->test.flow,
                                  .src = summary->src,
                                  .dst = summary->dst,
                                  .floods = summary->floods};
    table_insert(&plane->flows_by_id, flow->id, flow);
    plane->flows = grow_array(plane->flows, plane->flow_count, sizeof(struct flow_history *));
    return plane->flows[plane->flow_count++] = flow;
}

static void take_tunnelled(struct data_plane *plane, const struct trace *trace,
                           struct hop_visit *visit, const struct sighting *sighting,
                           const struct data_packet *packet)
{
    struct seen_tunnel *tunnel = sighting->hop->key.tunnel;
    for (const struct hop_visit *earlier = trace->visits; earlier < visit; earlier++)
        if (earlier->hop->key.tunnel == tunnel)
            return;
    enum bypass bypass = bypass_judge(plane->verdicts, &plane->services, trace, visit, packet);
    visit->bypass = (uint8_t)bypass;
    if (!bypass)
        return;
    if (!tunnel->bypass) {
        tunnel->first_ns = sighting->time_ns;
        plane->bypasses =
            grow_array(plane->bypasses, plane->bypass_count, sizeof(struct seen_tunnel *));
        plane->bypasses[plane->bypass_count++] = tunnel;
    }
    tunnel->bypass = bypass > tunnel->bypass ? bypass : tunnel->bypass;
    tunnel->last_ns = sighting->time_ns;
    frame_list_add(&tunnel->bypassed, sighting->frame);
}

/* False if something found no room. */
static bool follow(struct data_plane *plane, const struct sighting *sighting,
                   const struct data_packet *packet)
{
    struct trace *trace = find_trace(plane, packet);
    struct hop_visit *visit = trace_add(trace, sighting, &plane->services);
    if (!visit || visit->count > 1)
        return visit || !packet->is_test || trace->summary.floods;
    if (packet->carrier)
        take_tunnelled(plane, trace, visit, sighting, packet);
    struct flow_history *flow = packet->is_test ? find_flow(plane, &trace->summary) : NULL;
    if (flow)
        flow_history_visit(flow, trace);
    return flow || !packet->is_test;
}

void data_plane_take(struct data_plane *plane, const struct moment *now,
                     const struct envelope *envelope)
{
    const struct ethernet_header *link = &envelope->link;
    struct data_packet packet;
    if (!data_packet_from_layers(&packet, envelope->inner))
        return;
    plane->now_ns = now->time_ns;
    struct hop_key where = {
        NULL,      now->interface, envelope->place,
        link->src, link->dst,      {link->vlans.tags[0].id, link->vlans.tags[1].id}};
    struct sighting sighting = {hops_find(&plane->hops, where, &packet),
                                now->frame,
                                now->time_ns,
                                packet.ip.ttl,
                                packet.outer_ttl,
                                packet.bridged};
    if (!sighting.hop || !follow(plane, &sighting, &packet))
        frame_list_add(plane->overflow, now->frame);
}

static void retire_all(struct data_plane *plane, struct trace_ring *ring)
{
    for (size_t i = ring->begun - min_size(ring->begun, TRACES_KEPT); i < ring->begun; i++)
        retire(plane, ring, &ring->traces[i % TRACES_KEPT]);
    ring->begun = 0;
}

void data_plane_interrupt(struct data_plane *plane)
{
    if (!plane->test_ring.begun && !plane->other_ring.begun)
        return;
    retire_all(plane, &plane->test_ring);
    retire_all(plane, &plane->other_ring);
    for (size_t i = plane->finished_flows; i < plane->flow_count; i++) {
        flow_history_finish(plane->flows[i], &plane->room);
        plane->flows[i]->started = false;
    }
}

void data_plane_finish(struct data_plane *plane, const struct moment *now)
{
    plane->now_ns = now->time_ns;
    data_plane_interrupt(plane);
    plane->finished_flows = plane->flow_count;
    plane->hops.lab++;
    table_clear(&plane->flows_by_id);
}

void data_plane_clear(struct data_plane *plane)
{
    for (size_t i = 0; i < plane->flow_count; i++)
        flow_history_free(plane->flows[i]);
    for (size_t i = 0; i < plane->loop_count; i++)
        free(plane->loops[i]);
    free(plane->flows);
    free(plane->loops);
    free(plane->bypasses);
    free(plane->test_ring.traces);
    free(plane->other_ring.traces);
    table_clear(&plane->test_ring.by_id);
    table_clear(&plane->other_ring.by_id);
    table_clear(&plane->flows_by_id);
    hops_clear(&plane->hops);
    service_directory_clear(&plane->services);
}
