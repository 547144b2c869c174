/* The suite `port-active`: how an attempt begins. All tests but one run on one segment. */
#include "base/memory.h"
#include "suites/port_active/fixture.h"

static struct text segment_name(const struct fixture *fixture)
{
    return text_format("segment %s", esi_text(&fixture->config->esi).s);
}

static void discover_on(struct fixture *fixture)
{
    if (!fixture->peer)
        return;
    segment_await_device(fixture);
    if (*fixture->absence)
        test_run_note_absence(fixture->run, segment_name(fixture), copy_string(fixture->absence));
}

static void discover(struct fixture *fixture)
{
    discover_on(fixture);
    if (fixture->all_active->remote && test_run_has(fixture->run, &rule_pa_local_bias))
        discover_on(fixture->all_active);
}

static void prepare(struct tester *t, struct attempt *attempt, UNUSED struct fixture *whole,
                    void *target)
{
    struct fixture *fixture = target;
    *t = (struct tester){
        .attempt = attempt, .fixture = fixture, .settings = &fixture->run->profile->test};
    segment_reset(fixture, true);
    if (!attempt->test->needs)
        return;
    attempt->harmless_lateness_ns = t->settings->reaction_ns;
    segment_stand_alone(t);
    if (attempt->test->needs & NEEDS_TRAFFIC)
        segment_doubt_framing(t, 0);
    segment_probe_flooding(t);
    /* An earlier test may have left Don't Preempt or Time Sync on or off. */
    if (fixture->first_offer.present &&
        fixture->set_offer.capabilities != fixture->first_offer.capabilities)
        segment_use_offer(t, fixture->first_offer);
}

/* No other test would put that segment back. */
static void restore(struct tester *t)
{
    if (t->attempt->test->needs & NEEDS_ALL_ACTIVE)
        segment_reset(t->fixture, false);
}

static const char *what_is_missing(const struct fixture *fixture, unsigned needs)
{
    if (!fixture->peer && needs & NEEDS_ALL_ACTIVE)
        return "needs a segment with 'mode: all-active' that the device is on, with a CE and an "
               "instance with 'vni'";
    if (!fixture->peer)
        return "needs a node with a port-active segment under 'segments' that the device is on";
    if (needs & NEEDS_TRAFFIC && !fixture->remote)
        return "needs a CE with a bond to the device and to our PE, and another PE with a host on "
               "the same 'instances'";
    if (needs & NEEDS_ROLE && !fixture->remote && !fixture->has_role_hook &&
        !(fixture->device_link && !fixture->peer->attachments &&
          fixture->config->standby != STANDBY_BLOCKED))
        return "needs a way to see the device's role: a CE and another PE with a host, a CE on a "
               "layer 3 segment, or the hook 'read-role'";
    return NULL;
}

static void choose(struct fixture *fixture, const struct test *test, struct decision *decision)
{
    if (test->needs & NEEDS_ALL_ACTIVE)
        fixture = fixture->all_active;
    const char *missing = what_is_missing(fixture, test->needs);
    if (missing)
        decision_give(decision, VERDICT_SKIP, "%s", missing);
    else if (*fixture->absence)
        decision_give(decision, VERDICT_INCONCLUSIVE, "%s", fixture->absence);
    else
        decision_try(decision, fixture, segment_name(fixture));
}

static bool applies(const struct profile *profile)
{
    for (const struct node_config *node = profile->nodes;
         node < profile->nodes + profile->node_count; node++)
        for (size_t i = 0; node->evpn && i < node->evpn->segment_count; i++)
            if (segment_is_tested(profile, node, &node->evpn->segments[i], SEGMENT_PORT_ACTIVE) ||
                segment_is_tested(profile, node, &node->evpn->segments[i], SEGMENT_ALL_ACTIVE))
                return true;
    return false;
}

static const struct test *const tables[] = {
    port_active_advertisement_tests, port_active_identity_tests,      port_active_election_tests,
    port_active_forwarding_tests,    port_active_split_horizon_tests, port_active_remote_pe_tests,
    port_active_failover_tests,      port_active_carving_tests,       NULL};

const struct suite port_active_suite = {
    .name = "port-active",
    .tables = tables,
    .applies = applies,
    .requirement = "a Port-Active segment that the device shares, or an all-active one over VXLAN",
    .fixture_size = sizeof(struct fixture),
    .tester_size = sizeof(struct tester),
    .open = segment_fixture_open,
    .discover = discover,
    .choose = choose,
    .prepare = prepare,
    .restore = restore,
    .close = segment_fixture_close,
};
