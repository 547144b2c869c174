/* What passes the device's link in each role. */
#include <stdlib.h>

#include "base/memory.h"
#include "suites/port_active/fixture.h"

/* Of the probes on every VLAN, those that passed the device and those that did not. */
struct tally {
    size_t passed;
    size_t stopped;
    struct text first_passed;
    struct text first_stopped;
    struct probe_frames passed_frames;
    struct probe_frames stopped_frames;
};

static void tally_way(struct tester *t, enum way way, enum flow_kind kind, struct tally *tally)
{
    const struct fixture *fixture = t->fixture;
    struct flow **flows = allocate(fixture->instance_count, sizeof(struct flow *));
    for (size_t i = 0; i < fixture->instance_count; i++)
        flows[i] = segment_add_probe(fixture, fixture->instances[i], way, kind);
    segment_probe(t, flows, fixture->instance_count);
    for (size_t i = fixture->instance_count; i-- > 0;) {
        bool passed = segment_through_device(fixture, flows[i]);
        *(passed ? &tally->first_passed : &tally->first_stopped) = text_format(
            "%s %s the CE on %s", flow_kind_words[kind], way == TO_THE_CE ? "to" : "from",
            segment_instance_text(fixture->instances[i]).s);
        *(passed ? &tally->passed : &tally->stopped) += 1;
        *(passed ? &tally->passed_frames : &tally->stopped_frames) =
            segment_frames_of(t->fixture, flows[i]);
        flow_ledger_remove(flows[i]);
    }
    free(flows);
}

static void tally_both_kinds(struct tester *t, enum way way, struct tally *tally)
{
    tally_way(t, way, FLOW_BROADCAST, tally);
    tally_way(t, way, FLOW_UNICAST, tally);
}

static bool floods_to_device(const struct evpn *remote, const struct instance_config *config)
{
    const struct evpn_instance *instance = evpn_find_instance(remote, &config->target);
    const struct evpn_path *path = NULL;
    for (size_t position = 0;
         (path = evpn_next_path(remote, instance, EVPN_IMET, NULL, &position)) && !path->leads_out;)
        continue;
    return path;
}

/* An instance that the device does not advertise is missing from its settings, or from ours. */
static void need_every_instance(struct tester *t)
{
    const struct fixture *fixture = t->fixture;
    for (size_t i = 0; i < fixture->instance_count; i++) {
        const struct instance_config *config = fixture->instances[i];
        if (!floods_to_device(fixture->remote->evpn, config))
            INCONCLUSIVE(t,
                         "%s has no usable IMET route from the device for %s with route target %s",
                         fixture->remote->config->name, segment_instance_text(config).s,
                         route_target_text(&config->target).s);
    }
}

/* A PE may drop unknown unicast, so one that stops a probe gets time to learn the MACs. */
static struct tally tally_as_df(struct tester *t, enum way way)
{
    struct tally tally = {0};
    tally_both_kinds(t, way, &tally);
    if (!tally.stopped)
        return tally;
    WAIT(t, t->fixture->settle_ns);
    tally = (struct tally){0};
    tally_both_kinds(t, way, &tally);
    for (size_t i = 0; tally.stopped && i < t->fixture->instance_count; i++)
        segment_doubt_framing(t, i);
    return tally;
}

static void df_forwards(struct tester *t)
{
    need_every_instance(t);
    segment_give_role(t, true, false);
    struct tally tally = tally_as_df(t, TO_THE_CE);
    if (!tally.stopped) {
        tally = tally_as_df(t, FROM_THE_CE);
        if (tally.stopped)
            segment_require_import(t);
    }
    if (tally.stopped) {
        t->probe = tally.stopped_frames;
        segment_cite_role(t);
        FAIL(t, "the DF did not forward %s; %zu of %zu probes were stopped", tally.first_stopped.s,
             tally.stopped, tally.stopped + tally.passed);
    }
    PASS(t, "unicast and broadcast passed both ways on %zu VLAN%s", t->fixture->instance_count,
         plural(t->fixture->instance_count));
}

static void blocks(struct tester *t)
{
    enum way way = *(const enum way *)TEST_DATA(t);
    struct tally control = tally_as_df(t, way);
    struct tally tally = {0};
    if (control.stopped)
        INCONCLUSIVE(t, "the control failed: even as the DF, the device does not forward %s",
                     control.first_stopped.s);
    segment_give_role(t, false, true);
    tally_both_kinds(t, way, &tally);
    if (tally.passed) {
        t->probe = tally.passed_frames;
        segment_cite_role(t);
        FAIL(t, "having lost the election, the device forwarded %s; %zu of %zu probes passed",
             tally.first_passed.s, tally.passed, tally.stopped + tally.passed);
    }
    PASS(t, "unicast and broadcast passed as the DF, and not in standby, on %zu VLAN%s",
         t->fixture->instance_count, plural(t->fixture->instance_count));
}

static void standby(struct tester *t)
{
    const struct interface *link = t->fixture->device_link;
    if (!link || !link->circuit->lacp) {
        SKIP(t, "needs a CE whose bond has LACP");
        return;
    }
    if (t->fixture->config->standby == STANDBY_BLOCKED)
        SKIP(t, "with 'standby: blocked', the standby need not tell the CE");
    segment_give_role(t, false, true);
    const struct lacp_info *partner = &link->circuit->lacp->links[link->link].partner;
    segment_cite_lacp(t);
    if (!interface_is_up(link))
        PASS(t, "the standby keeps its link down");
    if (partner->state & LACP_IN_SYNC) {
        segment_cite_told(t, TOLD_ES);
        segment_cite_es_route(t);
        FAIL(t,
             "having lost the election, the device keeps LACP in sync (%s), so the CE may "
             "send on a link that is to be blocked; if that is meant, set 'standby: blocked'",
             lacp_state_text(partner->state).s);
    }
    PASS(t, "the CE sees the standby's link as: %s", link->circuit->statuses[link->link]);
}

const struct test port_active_forwarding_tests[] = {
    {&rule_pa_df_forwards, NEEDS_TRAFFIC, .run = df_forwards},
    {&rule_pa_blocks_to_ce, NEEDS_TRAFFIC, blocks, &(enum way){TO_THE_CE}},
    {&rule_pa_blocks_from_ce, NEEDS_TRAFFIC, blocks, &(enum way){FROM_THE_CE}},
    {&rule_pa_standby, NEEDS_ROLE, .run = standby},
    {0},
};
