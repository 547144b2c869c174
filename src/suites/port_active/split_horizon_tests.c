/* A CE's broadcast that enters at our PE must not come back to it from the device. */
#include "suites/port_active/fixture.h"

enum { GROUPS_TRIED = 4 };

struct echo {
    uint64_t count;
    struct probe_frames frames;
    bool device_floods; /* the host's broadcasts to the CE, meanwhile */
};

/* The peer lets the CE's broadcast in whatever its role, as it might for a moment in a failover. */
static struct echo flood_through_peer(struct tester *t, const struct instance_config *instance)
{
    struct fixture *fixture = t->fixture;
    const struct interface *link = fixture->device_link;
    if (OVER(t))
        return (struct echo){0};
    evpn_segment_unblock(fixture->peer, true);
    WAIT(t, fixture->settle_ns);
    struct flow *flows[] = {segment_add_probe(fixture, instance, FROM_THE_CE, FLOW_BROADCAST),
                            segment_add_probe(fixture, instance, TO_THE_CE, FLOW_BROADCAST)};
    flows[0]->forced_link = fixture->peer_link;
    segment_probe(t, flows, COUNT_OF(flows));
    struct echo echo = {
        .count = flow_seen(&flows[0]->others, link->node, link->config->name),
        .frames = {.sent =
                       evpn_find_instance(fixture->peer->evpn, &instance->target)->last_sent_out,
                   .forwarded = flow_last_frame(&flows[0]->others, link->node, link->config->name)},
        .device_floods = segment_through_device(fixture, flows[1])};
    if (!flow_meter_report(flows[0]->meter)->delivered)
        INCONCLUSIVE(t, "the control failed: our own PE did not flood the CE's broadcast");
    flow_ledger_remove(flows[1]);
    flow_ledger_remove(flows[0]);
    evpn_segment_unblock(fixture->peer, false);
    return echo;
}

/* While our PE is off the segment, the device cannot know the broadcast for the CE's. */
static void require_echo(struct tester *t, const struct instance_config *instance)
{
    if (!flood_through_peer(t, instance).count)
        INCONCLUSIVE(t,
                     "the control failed: the device sends the CE no broadcast from %s on %s, even "
                     "while that PE is not on the segment",
                     t->fixture->peer->evpn->node->config->name, segment_instance_text(instance).s);
}

static void expect_no_echo(struct tester *t, struct echo echo,
                           const struct instance_config *instance, const char *circumstance)
{
    if (!echo.device_floods)
        INCONCLUSIVE(t, "the control failed: beside our PE, the device does not flood other "
                        "broadcasts to the CE either");
    if (echo.count) {
        segment_cite_told(t, TOLD_ES);
        segment_cite_es_route(t);
        segment_cite_probe(t, echo.frames);
        FAIL(t, "the device sent %llu of the CE's own broadcasts on %s back to it, %s",
             (unsigned long long)echo.count, segment_instance_text(instance).s, circumstance);
    }
    PASS(t, "the device flooded the host's broadcasts to the CE, and none of the CE's own");
}

/* Cites the route that has it. 0 if that has none. */
static uint32_t esi_label_of(struct tester *t, const struct instance_config *instance)
{
    struct device_route route = segment_per_es_route(t->fixture, NULL);
    while (route.entry && !communities_contain(route.attributes.communities, &instance->target))
        route = segment_per_es_route(t->fixture, route.entry);
    if (!route.entry) {
        INCONCLUSIVE(t, "no per-ES route with the route target %s came from the device",
                     route_target_text(&instance->target).s);
        return 0;
    }
    const struct bgp_community *found =
        communities_find(route.attributes.communities, COMMUNITY_ESI_LABEL);
    uint32_t label =
        found ? bgp_label_value(community_read_esi_label(found).label_field, false) : 0;
    CITE_AS(t, route.entry->frame, "the device's per-ES route, with the ESI label %u", label);
    return label;
}

static void split_horizon(struct tester *t)
{
    const struct fixture *fixture = t->fixture;
    size_t i = 0;
    while (i < fixture->instance_count && fixture->instances[i]->encap != EVPN_MPLS)
        i++;
    if (i == fixture->instance_count) {
        SKIP(t, "needs an instance with 'label': VXLAN has no ESI label, and its local bias is "
                "for all-active segments");
        return;
    }
    const struct instance_config *instance = fixture->instances[i];
    segment_doubt_framing(t, i);
    require_echo(t, instance);
    segment_join_peer(t, true);
    struct echo echo = flood_through_peer(t, instance);
    uint32_t label = esi_label_of(t, instance);
    expect_no_echo(
        t, echo, instance,
        label >= FIRST_ORDINARY_LABEL
            ? text_format("though they bore its ESI label %u", label).s
            : text_format("and its ESI label %u is reserved, so no PE can mark them", label).s);
}

/* Rivals, with our PE's address among them, let the device win. It may elect by
 * another tag than we do, so several groups are tried. */
static void local_bias(struct tester *t)
{
    struct fixture *fixture = t->fixture;
    const struct instance_config *instance = fixture->instances[0];
    struct echo echo = {0};
    /* Only under modulo can further rivals turn a loss to our PE into a win. */
    if (fixture->set_offer.algorithm != DF_MODULO &&
        !segment_device_beats(fixture, (struct rivals){1, rivals_offer(fixture, true)}))
        segment_use_any_preference(t);
    require_echo(t, instance);
    struct rivals rivals = {1, rivals_offer(fixture, true)};
    for (int tried = 0; rivals.members < 1U << RIVAL_POOL && tried < GROUPS_TRIED &&
                        !echo.device_floods && !OVER(t);
         rivals.members += 2) {
        if (__builtin_popcount(rivals.members) > MOST_RIVALS ||
            !segment_device_beats(fixture, rivals))
            continue;
        tried++;
        rivals_advertise(t, rivals);
        echo = flood_through_peer(t, instance);
        /* No RFC says how soon the filter must follow the routes. */
        for (int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
             echo.count && IN_TIME(t, deadline_ns);)
            echo = flood_through_peer(t, instance);
    }
    expect_no_echo(t, echo, instance,
                   text_format("though they came from %s, which is on the segment",
                               ip_text(&fixture->peer->evpn->address).s)
                       .s);
}

const struct test port_active_split_horizon_tests[] = {
    {&rule_pa_split_horizon, NEEDS_TRAFFIC, .run = split_horizon},
    {&rule_pa_local_bias, NEEDS_TRAFFIC | NEEDS_ALL_ACTIVE, .run = local_bias},
    {0},
};
