#include "analysis/data_plane.h"

#include <stdlib.h>

#include "analysis/bypass_judge.h"
#include "base/duration.h"
#include "base/memory.h"
#include "base/random.h"

/* After this long, the like of a packet is another packet. */
#define LIKENESS_LASTS SECOND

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

struct text trail_packet_text(const struct trail *trail)
{
    const struct trail_summary *is = &trail->is;
    if (is->is_test)
        return text_format("packet %llu of flow %u", (unsigned long long)is->test.sequence,
                           is->test.flow);
    return is->src.family
               ? text_format("a packet from %s to %s", ip_text(&is->src).s, ip_text(&is->dst).s)
               : text_format("a frame that is not IP");
}

static const struct rule *rule_of_loop(const struct trail_summary *is)
{
    const struct seen_tunnel *tunnel = is->loop_hop.leg->key.tunnel;
    if (is->loop_hop.bridged && is->loop != LOOP_ROUTED)
        return is->loop == LOOP_UNDERLAY ? &rule_seen_micro_loop : &rule_seen_evpn_loop;
    bool between_pes = tunnel && tunnel->key.carrier == TUNNEL_SRV6 && is->loop != LOOP_UNDERLAY;
    return between_pes ? &rule_seen_vpn_loop : &rule_seen_other_loop;
}

static void record_loop(struct data_plane *plane, const struct trail *trail)
{
    const struct seen_hop *hop = &trail->is.loop_hop;
    const struct seen_tunnel *tunnel = hop->leg->key.tunnel;
    const struct rule *rule = rule_of_loop(&trail->is);
    /* A loop takes two, so no one sender is blamed. */
    if (trail->is.loop_is_certain)
        verdicts_blame(plane->verdicts, &(struct ip_addr){0}, &(struct frame_list){1, {hop->frame}},
                       rule, rule->level != LEVEL_NOTE,
                       "%s comes back to %s, and is seen %llu times", trail_packet_text(trail).s,
                       tunnel ? tunnel_text(tunnel).s : leg_link_text(hop->leg).s,
                       (unsigned long long)trail->is.sightings);
    struct packet_loop **loop = &hop->leg->loops[trail->is.loop_is_certain];
    if (!*loop && plane->loop_count == MOST_LOOPS) {
        frame_list_add(plane->overflow, hop->frame);
        return;
    }
    if (!*loop) {
        *loop = allocate(1, sizeof **loop);
        (*loop)->first = *trail;
        plane->loops = grow_array(plane->loops, plane->loop_count, sizeof(struct packet_loop *));
        plane->loops[plane->loop_count++] = *loop;
    }
    frame_list_add(&(*loop)->frames, hop->frame);
    (*loop)->last_ns = max_i64((*loop)->last_ns, trail->is.last_ns);
}

static void release(struct data_plane *plane, struct trail_ring *ring, struct trail *trail,
                    struct flow_story *flow)
{
    if (trail->is.loop)
        record_loop(plane, trail);
    if (flow)
        flow_story_settle(flow, trail, plane->now_ns, &plane->room);
    table_remove(&ring->by_id, trail->is.id, trail);
    trail->is.sightings = 0;
}

/* Packets that this one overtook are settled first. */
static void retire(struct data_plane *plane, struct trail_ring *ring, struct trail *trail)
{
    if (!trail->is.sightings)
        return;
    const struct test_payload *test = &trail->is.test;
    struct flow_story *flow =
        trail->is.is_test ? table_find(&plane->flows_by_id, test->flow) : NULL;
    uint64_t next = flow && flow->started ? flow->last.sequence + 1 : 0;
    uint64_t ahead = flow && test->sequence > next ? test->sequence - next : 0;
    for (uint64_t back = ahead < DEEPEST_REORDERING ? ahead : DEEPEST_REORDERING; back > 0;
         back--) {
        struct trail *overtaken =
            table_find(&ring->by_id, test_id(test->flow, test->sequence - back));
        if (overtaken && overtaken->is.test.flow == test->flow &&
            overtaken->is.test.sent_ns <= test->sent_ns)
            release(plane, ring, overtaken, flow);
    }
    release(plane, ring, trail, flow);
}

static struct trail *find_trail(struct data_plane *plane, const struct data_packet *packet)
{
    struct trail_ring *ring = packet->is_test ? &plane->test_ring : &plane->other_ring;
    uint64_t id = id_of(packet);
    size_t position = 0;
    struct trail *trail = NULL;
    while ((trail = table_next(&ring->by_id, id, &position)))
        if (!packet->is_test || trail->is.test.sent_ns == packet->test.sent_ns)
            break;
    if (trail && (packet->is_test || plane->now_ns - trail->is.last_ns < LIKENESS_LASTS))
        return trail;
    if (trail)
        retire(plane, ring, trail);
    if (!ring->trails)
        ring->trails = allocate(TRAILS_KEPT, sizeof *ring->trails);
    trail = &ring->trails[ring->begun++ % TRAILS_KEPT];
    retire(plane, ring, trail);
    trail_begin(trail, id, packet);
    table_insert(&ring->by_id, id, trail);
    return trail;
}

/* NULL if there is no more room. */
static struct flow_story *find_flow(struct data_plane *plane, const struct trail_summary *is)
{
    struct flow_story *flow = table_find(&plane->flows_by_id, is->test.flow);
    if (flow || plane->flow_count == MOST_FLOWS)
        return flow;
    flow = allocate(1, sizeof *flow);
    *flow = (struct flow_story){
        .id = is->test.flow, .src = is->src, .dst = is->dst, .floods = is->floods};
    table_insert(&plane->flows_by_id, flow->id, flow);
    plane->flows = grow_array(plane->flows, plane->flow_count, sizeof(struct flow_story *));
    return plane->flows[plane->flow_count++] = flow;
}

static void take_tunnelled(struct data_plane *plane, const struct trail *trail,
                           struct leg_visit *visit, const struct seen_hop *hop,
                           const struct data_packet *packet)
{
    struct seen_tunnel *tunnel = hop->leg->key.tunnel;
    for (const struct leg_visit *earlier = trail->visits; earlier < visit; earlier++)
        if (earlier->leg->key.tunnel == tunnel)
            return;
    enum bypass bypass = bypass_judge(plane->verdicts, &plane->services, trail, visit, packet);
    visit->bypass = (uint8_t)bypass;
    if (!bypass)
        return;
    if (!tunnel->bypass) {
        tunnel->first_ns = hop->time_ns;
        plane->bypasses =
            grow_array(plane->bypasses, plane->bypass_count, sizeof(struct seen_tunnel *));
        plane->bypasses[plane->bypass_count++] = tunnel;
    }
    tunnel->bypass = bypass > tunnel->bypass ? bypass : tunnel->bypass;
    tunnel->last_ns = hop->time_ns;
    frame_list_add(&tunnel->bypassed, hop->frame);
}

/* False if something found no room. */
static bool follow(struct data_plane *plane, const struct seen_hop *hop,
                   const struct data_packet *packet)
{
    struct trail *trail = find_trail(plane, packet);
    struct leg_visit *visit = trail_add(trail, hop, &plane->services);
    if (!visit || visit->count > 1)
        return visit || !packet->is_test || trail->is.floods;
    if (packet->carrier)
        take_tunnelled(plane, trail, visit, hop, packet);
    struct flow_story *flow = packet->is_test ? find_flow(plane, &trail->is) : NULL;
    if (flow)
        flow_story_visit(flow, trail);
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
    struct leg_key where = {
        NULL,      now->interface, envelope->place,
        link->src, link->dst,      {link->vlans.tags[0].id, link->vlans.tags[1].id}};
    struct seen_hop hop = {legs_find(&plane->legs, where, &packet),
                           now->frame,
                           now->time_ns,
                           packet.ip.ttl,
                           packet.outer_ttl,
                           packet.bridged};
    if (!hop.leg || !follow(plane, &hop, &packet))
        frame_list_add(plane->overflow, now->frame);
}

static void retire_all(struct data_plane *plane, struct trail_ring *ring)
{
    for (size_t i = ring->begun - min_size(ring->begun, TRAILS_KEPT); i < ring->begun; i++)
        retire(plane, ring, &ring->trails[i % TRAILS_KEPT]);
}

void data_plane_finish(struct data_plane *plane, const struct moment *now)
{
    plane->now_ns = now->time_ns;
    retire_all(plane, &plane->test_ring);
    retire_all(plane, &plane->other_ring);
    for (size_t i = 0; i < plane->flow_count; i++)
        flow_story_finish(plane->flows[i], &plane->room);
}

void data_plane_clear(struct data_plane *plane)
{
    for (size_t i = 0; i < plane->flow_count; i++)
        flow_story_free(plane->flows[i]);
    for (size_t i = 0; i < plane->loop_count; i++)
        free(plane->loops[i]);
    free(plane->flows);
    free(plane->loops);
    free(plane->bypasses);
    free(plane->test_ring.trails);
    free(plane->other_ring.trails);
    table_clear(&plane->test_ring.by_id);
    table_clear(&plane->other_ring.by_id);
    table_clear(&plane->flows_by_id);
    legs_clear(&plane->legs);
    service_directory_clear(&plane->services);
}
