/* Test traffic, and the device's role as that shows it. */
#include "node/bgp/diagnosis.h"
#include "suites/port_active/fixture.h"

enum { PROBE_RATE = 100 };

struct text segment_instance_text(const struct instance_config *instance)
{
    return instance->vlan ? text_format("VLAN %u", instance->vlan)
                          : text_format("the untagged VLAN");
}

struct flow_config segment_probe_config(const struct fixture *fixture,
                                        const struct instance_config *instance, enum way way,
                                        enum flow_kind kind)
{
    struct flow_config config =
        flow_config_between(fixture->run->profile, way == TO_THE_CE ? fixture->host : fixture->ce,
                            way == TO_THE_CE ? fixture->ce : fixture->host, kind);
    config.rate = PROBE_RATE;
    config.frame.vlans.count = 0;
    if (instance->vlan)
        vlan_push(&config.frame.vlans, instance->vlan);
    return config;
}

struct flow *segment_add_flow(const struct fixture *fixture, const struct instance_config *instance,
                              enum way way, enum flow_kind kind, uint32_t rate)
{
    struct flow_config config = segment_probe_config(fixture, instance, way, kind);
    config.rate = rate;
    return flow_ledger_add(fixture->run->lab->ledger, &config);
}

struct flow *segment_add_probe(const struct fixture *fixture,
                               const struct instance_config *instance, enum way way,
                               enum flow_kind kind)
{
    struct flow *flow = segment_add_flow(fixture, instance, way, kind, PROBE_RATE);
    flow->forced_link = way == FROM_THE_CE ? fixture->device_link : NULL;
    return flow;
}

void segment_probe(struct tester *t, struct flow **flows, size_t count)
{
    int64_t gap_ns = SECOND / PROBE_RATE;
    int64_t reaction_ns = t->settings->reaction_ns;
    /* The delay lets a receiver be learnt, and spreads the flows out. */
    for (size_t i = 0; i < count; i++)
        flow_start(flows[i],
                   (flows[i]->config.kind == FLOW_UNICAST ? reaction_ns : 0) +
                       (int64_t)i * gap_ns / (int64_t)count,
                   PROBE_PACKETS * gap_ns);
    for (size_t i = 0; i < count; i++)
        while (flows[i]->running && STEP(t, NEVER))
            continue;
    WAIT(t, reaction_ns);
    t->probe = segment_frames_of(t->fixture, flows[0]);
    for (size_t i = 0; i < count; i++) {
        flow_stop(flows[i]);
        if (!flow_meter_report(flows[i]->meter)->sent)
            INCONCLUSIVE(t, "the tester ran too late to send its probe");
        uint64_t passed = segment_through_device(t->fixture, flows[i]);
        t->attempt->run->path_lossy |=
            passed > 0 && passed < flow_meter_report(flows[i]->meter)->sent;
    }
}

uint64_t segment_through_device(const struct fixture *fixture, const struct flow *flow)
{
    if (flow->forced_link)
        return flow_meter_report(flow->meter)->delivered;
    return flow_seen(&flow->links, fixture->device_link->node, fixture->device_link->config->name);
}

/* A host's packet reaches the device in the remote PE's tunnel. */
static uint64_t as_the_device_got_it(const struct fixture *fixture, const struct flow *flow)
{
    const struct evpn *remote = fixture->remote->evpn;
    const struct vlan_stack *vlans = &flow->config.frame.vlans;
    for (size_t i = 0; i < fixture->instance_count; i++) {
        const struct instance_config *config = fixture->instances[i];
        uint64_t frame = evpn_find_instance(remote, &config->target)->last_sent_out;
        if (config->vlan == (vlans->count ? vlans->tags[0].id : 0) && frame > flow->last_frame)
            return frame;
    }
    return flow->last_frame;
}

struct probe_frames segment_frames_of(struct fixture *fixture, const struct flow *flow)
{
    const struct interface *link = fixture->device_link;
    struct probe_frames frames = {flow->last_frame, 0, fixture->last_forwarded};
    if (flow->sender == link->node) {
        frames.forwarded = flow_last_frame(&flow->points, fixture->remote, "core");
    } else {
        frames.sent = as_the_device_got_it(fixture, flow);
        frames.forwarded = flow_last_frame(&flow->links, link->node, link->config->name);
    }
    if (frames.forwarded)
        fixture->last_forwarded = frames.forwarded;
    return frames;
}

static bool ask_role(struct tester *t)
{
    struct hook_result result;
    struct hook_call call = {.id = HOOK_READ_ROLE,
                             .values = {{"ESI", esi_text(&t->fixture->config->esi)}},
                             .asks = true};
    if (!hook_step(t->attempt, &call, &result))
        return false;
    result.output[strcspn(result.output, "\r\n")] = '\0';
    int role = word_index((const char *const[]){"non-df", "df", NULL}, result.output);
    if (role < 0)
        INCONCLUSIVE(t, "the hook 'read-role' printed neither df nor non-df");
    return role > 0;
}

static bool link_is_offered(const struct interface *link)
{
    const struct lacp_aggregator *lacp = link->circuit->lacp;
    return interface_is_up(link) && (!lacp || lacp->links[link->link].partner.state & LACP_IN_SYNC);
}

/* Whatever else a PE does, only the DF floods to the CE. Without traffic, its link tells. */
static bool read_role(struct tester *t)
{
    struct fixture *fixture = t->fixture;
    t->probe = (struct probe_frames){0};
    if (fixture->has_role_hook)
        return ask_role(t);
    if (!fixture->remote)
        return link_is_offered(fixture->device_link);
    struct flow *flow =
        segment_add_probe(fixture, fixture->instances[0], TO_THE_CE, FLOW_BROADCAST);
    segment_probe(t, &flow, 1);
    bool floods = segment_through_device(fixture, flow) > 0;
    flow_ledger_remove(flow);
    return floods;
}

bool segment_settled_role(struct tester *t, bool expected)
{
    struct fixture *fixture = t->fixture;
    int64_t start_ns = NOW(t);
    int64_t patience_ns = t->waited_in_vain ? 0 : t->settings->startup_ns;
    WAIT(t, fixture->settle_ns);
    bool role = !OVER(t) && read_role(t);
    /* No RFC says how soon a role must follow, and the device's timers may not be the profile's. */
    for (int64_t waited_ns = 0; role != expected && !OVER(t) && waited_ns <= patience_ns;) {
        WAIT(t, LACP_AGGREGATE_WAIT);
        waited_ns = NOW(t) - start_ns;
        role = !OVER(t) && read_role(t);
        if (role == expected && !OVER(t))
            fixture->settle_ns = max_i64(fixture->settle_ns, min_i64(waited_ns, patience_ns));
    }
    t->waited_in_vain |= role != expected;
    /* A PE that has left the segment is in no election, and its silence shows nothing. */
    if (!segment_es_route(fixture).entry)
        INCONCLUSIVE(t, "the device's ES route went away during the test");
    if (!role && !OVER(t))
        fixture->yielded_under |= 1U << fixture->set_offer.algorithm;
    return role;
}

static bool is_alone_in_use(struct tester *t)
{
    const struct interface *link = t->fixture->device_link;
    return segment_es_route(t->fixture).entry && read_role(t) &&
           (!link || circuit_uses(link->circuit, link->link));
}

void segment_stand_alone(struct tester *t)
{
    struct fixture *fixture = t->fixture;
    bool reads_by_traffic = fixture->remote && !fixture->has_role_hook;
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    do {
        WAIT(t, t->settings->reaction_ns);
        if (OVER(t))
            return;
        if (is_alone_in_use(t)) {
            /* What the hook was asked for does not count: the device may have refused it. */
            fixture->set_offer = segment_device_offer(fixture);
            return;
        }
    } while (NOW(t) < deadline_ns && !(reads_by_traffic && *fixture->framings[0].mismatch));
    const struct bgp_speaker *speaker = fixture->peer->evpn->node->bgp;
    for (const struct bgp_neighbor *neighbor = speaker->neighbors;
         neighbor < speaker->neighbors + speaker->neighbor_count; neighbor++)
        if (!bgp_neighbor_is_up(neighbor) && !segment_es_route(fixture).entry)
            INCONCLUSIVE(t, "BGP %s is not Established: %s", bgp_neighbor_text(neighbor).s,
                         bgp_diagnose(neighbor).s);
    if (reads_by_traffic)
        segment_doubt_framing(t, 0);
    INCONCLUSIVE(t,
                 "the control failed: even as the only PE, the device is not seen as the DF; "
                 "its link to the CE: %s",
                 fixture->device_link
                     ? fixture->device_link->circuit->statuses[fixture->device_link->link]
                     : "not ours");
    t->attempt->final = true;
}

void segment_probe_flooding(struct tester *t)
{
    struct fixture *fixture = t->fixture;
    if (OVER(t) || !fixture->remote || fixture->floods_to_us || fixture->yielded_under)
        return;
    struct flow *flow =
        segment_add_probe(fixture, fixture->instances[0], FROM_THE_CE, FLOW_BROADCAST);
    segment_probe(t, &flow, 1);
    fixture->floods_to_us = segment_through_device(fixture, flow) &&
                            flow_seen(&flow->points, fixture->peer->evpn->node, "core");
    flow_ledger_remove(flow);
}

void segment_doubt_flooding(struct tester *t)
{
    const struct fixture *fixture = t->fixture;
    if (!fixture->remote)
        return;
    bool says_standby = segment_device_claim(fixture) == CLAIMS_STANDBY;
    if (says_standby || !link_is_offered(fixture->device_link))
        INCONCLUSIVE(t,
                     "the device floods to the CE like a DF, but its %s says standby; see "
                     "port-active.blocks-to-ce, or use the hook 'read-role'",
                     says_standby ? "L2-Attr" : "LACP");
}
