/* What makes the device's port one with its peer's: the LACP identity, and the ESI. */
#include "suites/port_active/fixture.h"

enum { SYSTEM, SYSTEM_PRIORITY, KEY, PORT_PRIORITY, PARAMETERS };

static const struct {
    const char *name;
    const char *setting;
} parameters[PARAMETERS] = {{"system", "system"},
                            {"system priority", "system-priority"},
                            {"key", "lacp-key"},
                            {"port priority", "port-priority"}};

struct identity {
    bool heard;
    uint64_t frame;
    struct text values[PARAMETERS];
};

static struct identity identity_of(const struct lacp_info *end, uint64_t frame)
{
    return (struct identity){true,
                             frame,
                             {mac_text(&end->system), text_format("%u", end->system_priority),
                              text_format("%u", end->key), text_format("%u", end->port_priority)}};
}

/* Only an LACPDU sent in the role counts. A standby may keep its link down, and send none. */
static struct identity identity_as(struct tester *t, bool is_df)
{
    const struct interface *link = t->fixture->device_link;
    const struct circuit *ce = link->circuit;
    segment_give_role(t, is_df, false);
    uint64_t earlier = ce->lacp_frames[link->link];
    WAIT_UNTIL(t, segment_link_patience(t->fixture),
               ce->lacp_frames[link->link] != earlier || !interface_is_up(link));
    if (ce->lacp_frames[link->link] == earlier)
        return (struct identity){0};
    return identity_of(&ce->lacp->links[link->link].partner, ce->lacp_frames[link->link]);
}

static bool differ(const struct identity *a, const struct identity *b, int parameter)
{
    return a->heard && b->heard && strcmp(a->values[parameter].s, b->values[parameter].s) != 0;
}

/* A value that is not our PE's may be the profile's mistake. One that goes with the role cannot be:
 * two such PEs never agree. */
static void lacp_identity(struct tester *t)
{
    const struct fixture *fixture = t->fixture;
    if (!fixture->device_link || !fixture->device_link->circuit->lacp || !fixture->peer->circuit ||
        !fixture->peer->circuit->lacp) {
        SKIP(t, "needs LACP on the bonds of the CE and of our PE");
        return;
    }
    struct identity ours = identity_of(&fixture->peer->circuit->lacp->links[0].actor, 0);
    struct identity df = identity_as(t, true);
    if (!df.heard)
        INCONCLUSIVE(t, "no LACPDU came from the device as the DF");
    struct identity standby = identity_as(t, false);
    CITE_AS(t, df.frame, "the device's LACPDU as the DF");
    segment_cite_told(t, TOLD_ES);
    CITE_AS(t, standby.frame, "the device's LACPDU in standby");
    for (int i = 0; i < PORT_PRIORITY; i++)
        if (differ(&df, &standby, i))
            FAIL(t,
                 "LACP %s: expected the same in both roles, got %s as the DF and %s in "
                 "standby",
                 parameters[i].name, df.values[i].s, standby.values[i].s);
    if (differ(&df, &standby, PORT_PRIORITY))
        INCONCLUSIVE(t,
                     "LACP port priority: %s as the DF and %s in standby; the device may "
                     "signal its role that way, whatever is configured",
                     df.values[PORT_PRIORITY].s, standby.values[PORT_PRIORITY].s);
    for (int i = 0; i < PARAMETERS; i++)
        if (differ(&df, &ours, i))
            INCONCLUSIVE(t,
                         "LACP %s: expected our PE's %s, got %s; if the device's peers have "
                         "that value, set '%s' on our PE's bond",
                         parameters[i].name, ours.values[i].s, df.values[i].s,
                         parameters[i].setting);
    PASS(t, "system %s, key %s and both priorities are our PE's %s", df.values[SYSTEM].s,
         df.values[KEY].s,
         standby.heard ? "in both roles" : "as the DF; the standby sends no LACP");
}

/* The device's route for a MAC on that instance: one with another ESI, if there is any. */
static const struct bgp_entry *route_for(const struct fixture *fixture,
                                         const struct instance_config *instance,
                                         const struct mac_addr *mac)
{
    const struct bgp_entry *found = NULL;
    for (const struct bgp_entry *entry = NULL;
         (entry = bgp_next_received(fixture->remote->bgp, entry));) {
        struct bgp_attributes attributes;
        if (!bgp_route_is(&entry->route, EVPN_MAC_IP) || !mac_equal(&entry->route.mac, mac) ||
            segment_is_real_pe(fixture, &entry->path->next_hop))
            continue;
        bgp_path_read(entry->path, &attributes);
        if (communities_contain(attributes.communities, &instance->target) &&
            (!found || !esi_equal(&entry->route.esi, &fixture->config->esi)))
            found = entry;
    }
    return found;
}

/* The CE's MAC can only have been learnt on the segment's port. */
static void expect_segment_esi(struct tester *t, const struct instance_config *instance)
{
    const struct fixture *fixture = t->fixture;
    const struct esi *esi = &fixture->config->esi;
    struct flow *flow = segment_add_probe(fixture, instance, FROM_THE_CE, FLOW_BROADCAST);
    struct mac_addr mac = flow->config.frame.src_mac;
    segment_probe(t, &flow, 1);
    flow_ledger_remove(flow);
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    const struct bgp_entry *entry = route_for(fixture, instance, &mac);
    while (!(entry && esi_equal(&entry->route.esi, esi)) && IN_TIME(t, deadline_ns)) {
        WAIT(t, t->settings->reaction_ns);
        entry = route_for(fixture, instance, &mac);
    }
    if (!entry) {
        INCONCLUSIVE(t, "the device advertises no route for the CE's MAC %s on %s",
                     mac_text(&mac).s, segment_instance_text(instance).s);
    } else if (!esi_equal(&entry->route.esi, esi)) {
        segment_cite_es_route(t);
        CITE_AS(t, t->probe.sent, "the CE's packet");
        CITE_AS(t, entry->frame, "the device's route for the CE's MAC");
        FAIL(t, "ESI of the route for the CE's MAC on %s: expected %s, got %s",
             segment_instance_text(instance).s, esi_text(esi).s, esi_text(&entry->route.esi).s);
    }
}

static void esi_per_port(struct tester *t)
{
    const struct fixture *fixture = t->fixture;
    for (size_t i = 0; i < fixture->instance_count && !OVER(t); i++)
        expect_segment_esi(t, fixture->instances[i]);
    PASS(t, "the CE's MAC is advertised with the port's ESI on %zu VLAN%s", fixture->instance_count,
         plural(fixture->instance_count));
}

const struct test port_active_identity_tests[] = {
    {&rule_pa_lacp_identity, NEEDS_ROLE, .run = lacp_identity},
    {&rule_pa_esi_per_port, NEEDS_TRAFFIC, .run = esi_per_port},
    {0},
};
