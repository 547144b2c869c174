/* The Service Carving Time (RFC 9722). A rival that beats the device names a time, and the
 * broadcasts on the device's link show when it gives the port up. */
#include <stdlib.h>

#include "suites/port_active/fixture.h"

#define NO_TIME INT64_MIN
/* Out of bounds for a device whose clock is roughly right. */
#define FAR (3600 * SECOND)

enum { WATCH_RATE = 200 };

static int64_t wall_time(const struct tester *t)
{
    return NOW(t) + t->attempt->loop->wall_offset_ns;
}

/* How far the device's clock may be from ours. */
static int64_t margin(const struct fixture *fixture)
{
    return fixture->config->wait_ns / 6;
}

/* With that error, a time this far ahead is still within the device's bound, and a device that
 * waits for it lets more than half of it go by. */
static int64_t lead(const struct fixture *fixture)
{
    return 4 * margin(fixture);
}

static void use_time_sync(struct tester *t)
{
    struct df_offer offer = t->fixture->set_offer;
    offer.capabilities |= DF_TIME_SYNC;
    segment_use_offer(t, offer);
}

static const struct bgp_community *announced(const struct fixture *fixture)
{
    return communities_find(segment_es_route(fixture).attributes.communities,
                            COMMUNITY_CARVING_TIME);
}

/* Has the device recover. Returns how far ahead its carving time then lies, or NO_TIME. */
static int64_t lead_at_recovery(struct tester *t)
{
    segment_give_role(t, true, false);
    segment_flap_link(t);
    WAIT_UNTIL(t, t->fixture->settle_ns, announced(t->fixture));
    const struct bgp_community *found = announced(t->fixture);
    return found ? community_read_carving_time(found) - wall_time(t) : NO_TIME;
}

static struct text offset_text(int64_t ahead_ns)
{
    return text_format("%s %s", duration_text(llabs(ahead_ns)).s, ahead_ns < 0 ? "ago" : "ahead");
}

static void carving_announced(struct tester *t)
{
    use_time_sync(t);
    int64_t ahead_ns = lead_at_recovery(t);
    const struct bgp_entry *entry = segment_es_route(t->fixture).entry;
    if (entry)
        segment_cite_es_route(t);
    else
        INCONCLUSIVE(t, "the device's ES route went away during the test");
    if (ahead_ns == NO_TIME) {
        segment_cite_told(t, TOLD_ES);
        FAIL(t, "the device offers Time Sync, but came back with no carving time");
    } else {
        PASS(t, "the device came back with a carving time %s by our clock",
             offset_text(ahead_ns).s);
    }
}

/* From the rivals' routes to the device's last broadcast; NEVER if it goes on. */
static int64_t time_to_yield(struct tester *t, struct rivals rivals, int64_t ahead_ns)
{
    struct fixture *fixture = t->fixture;
    int64_t reaction_ns = t->settings->reaction_ns;
    rivals_withdraw(fixture);
    segment_stand_alone(t);
    if (OVER(t))
        return NEVER;
    struct flow *flow =
        segment_add_flow(fixture, fixture->instances[0], TO_THE_CE, FLOW_BROADCAST, WATCH_RATE);
    flow_start(flow, 0, NEVER);
    WAIT(t, reaction_ns);
    fixture->carving_ns = ahead_ns == NO_TIME ? 0 : wall_time(t) + ahead_ns;
    rivals_advertise(t, rivals);
    fixture->carving_ns = 0;
    int64_t start_ns = NOW(t);
    int64_t last_ns = start_ns;
    int64_t deadline_ns = start_ns + fixture->config->wait_ns + fixture->settle_ns;
    for (uint64_t seen = segment_through_device(fixture, flow); STEP(t, deadline_ns);
         seen = segment_through_device(fixture, flow))
        if (segment_through_device(fixture, flow) > seen)
            last_ns = NOW(t);
    if (!segment_through_device(fixture, flow))
        INCONCLUSIVE(t, "the control failed: the device did not flood as the only PE");
    t->probe = segment_frames_of(fixture, flow);
    flow_ledger_remove(flow);
    return last_ns > deadline_ns - reaction_ns ? NEVER : last_ns - start_ns;
}

static void cite_yielding(struct tester *t)
{
    segment_cite_told(t, TOLD_ES);
    segment_cite_es_route(t);
    CITE_AS(t, t->probe.forwarded, "the device's last broadcast to the CE");
    segment_cite_lacp(t);
}

static struct text delay_text(int64_t delay_ns)
{
    return delay_ns == NEVER ? text_format("not at all")
                             : text_format("after %s", duration_text(delay_ns).s);
}

struct carving {
    struct rivals rivals;
    int64_t prompt_ns; /* to yield when no time is named */
};

static struct carving prepare(struct tester *t)
{
    const struct segment_config *config = t->fixture->config;
    if (config->wait_ns < SECOND / 2 || config->skew_ns > margin(t->fixture) / 2)
        SKIP(t, "needs a 'wait' of at least 500ms, and twelve times the 'skew'");
    t->attempt->harmless_lateness_ns =
        min_i64(t->attempt->harmless_lateness_ns, margin(t->fixture) / 2);
    use_time_sync(t);
    struct carving carving = {.rivals = segment_give_role(t, false, false)};
    carving.prompt_ns = time_to_yield(t, carving.rivals, NO_TIME);
    if (carving.prompt_ns > margin(t->fixture))
        INCONCLUSIVE(t,
                     "with no carving time the device yields %s, too late to tell a wait "
                     "from it; raise 'wait' on both sides",
                     delay_text(carving.prompt_ns).s);
    return carving;
}

static bool has_waited(const struct fixture *fixture, int64_t delay_ns)
{
    return delay_ns > lead(fixture) / 2;
}

/* A device whose clock or timer is not ours may rightly discard the time that we name. */
static void need_same_clock(struct tester *t)
{
    int64_t ahead_ns = lead_at_recovery(t);
    int64_t wait_ns = t->fixture->config->wait_ns;
    if (ahead_ns == NO_TIME)
        INCONCLUSIVE(t, "the device names no carving time, so its clock is unknown");
    else if (llabs(ahead_ns - wait_ns) > margin(t->fixture))
        INCONCLUSIVE(t,
                     "the device's own carving time lay %s, and not %s: its clock or its "
                     "'wait' differs from ours",
                     offset_text(ahead_ns).s, offset_text(wait_ns).s);
}

static void carving_time(struct tester *t)
{
    const struct fixture *fixture = t->fixture;
    struct carving carving = prepare(t);
    need_same_clock(t);
    int64_t delay_ns = time_to_yield(t, carving.rivals, lead(fixture));
    if (OVER(t))
        return;
    int64_t latest_ns = lead(fixture) + 3 * margin(fixture) / 2 + carving.prompt_ns;
    cite_yielding(t);
    /* The skew is the device's to choose (RFC 9722 section 2). */
    if (!has_waited(fixture, delay_ns) && delay_ns > carving.prompt_ns + margin(fixture) / 2)
        INCONCLUSIVE(t,
                     "with a carving time %s the device yielded %s, as it may with a large 'skew'; "
                     "raise 'wait' on both sides to twelve times that",
                     offset_text(lead(fixture)).s, delay_text(delay_ns).s);
    if (!has_waited(fixture, delay_ns) || delay_ns > latest_ns)
        FAIL(t, "with a carving time %s, expected the device to yield after %s to %s; it did %s",
             offset_text(lead(fixture)).s, duration_text(lead(fixture) / 2).s,
             duration_text(latest_ns).s, delay_text(delay_ns).s);
    PASS(t, "with a carving time %s the device yielded %s, and with none %s (within %s)",
         offset_text(lead(fixture)).s, delay_text(delay_ns).s, delay_text(carving.prompt_ns).s,
         duration_text(SECOND / WATCH_RATE).s);
}

static void need_valid_time_honoured(struct tester *t, struct rivals rivals)
{
    if (!has_waited(t->fixture, time_to_yield(t, rivals, lead(t->fixture))))
        INCONCLUSIVE(t, "the control failed: the device does not wait for a valid "
                        "carving time either; check its clock, its 'wait' and its 'skew'");
}

static void expect_no_wait(struct tester *t, struct rivals rivals, int64_t ahead_ns,
                           const char *source)
{
    int64_t delay_ns = time_to_yield(t, rivals, ahead_ns);
    if (!has_waited(t->fixture, delay_ns))
        return;
    cite_yielding(t);
    FAIL(t, "with a carving time %s%s, expected the device to yield at once; it did %s",
         offset_text(ahead_ns).s, source, delay_text(delay_ns).s);
}

static void carving_bounds(struct tester *t)
{
    struct rivals rivals = prepare(t).rivals;
    need_valid_time_honoured(t, rivals);
    expect_no_wait(t, rivals, -FAR, "");
    expect_no_wait(t, rivals, t->fixture->config->wait_ns + FAR, "");
    PASS(t, "the device waited for a valid time, and not for one an hour out either way");
}

/* Without unanimity the election may be the default one, so the rivals are found by trying. */
static void carving_unanimity(struct tester *t)
{
    const struct fixture *fixture = t->fixture;
    struct rivals rivals = prepare(t).rivals;
    need_valid_time_honoured(t, rivals);
    rivals.offer.capabilities &= (uint16_t)~DF_TIME_SYNC;
    for (int count = 1; count <= MOST_RIVALS && !OVER(t); count++) {
        rivals = rivals_choose(fixture, rivals.offer, false, count, NULL);
        if (!rivals.members || time_to_yield(t, rivals, NO_TIME) > margin(fixture))
            continue;
        expect_no_wait(t, rivals, lead(fixture), " from a PE without Time Sync");
        PASS(t, "the device waited only for a PE that offers Time Sync");
    }
    INCONCLUSIVE(
        t, "the device yields promptly to no rival without Time Sync; see the fallback tests");
}

const struct test port_active_carving_tests[] = {
    {&rule_pa_carving_announced, NEEDS_TRAFFIC, .run = carving_announced},
    {&rule_pa_carving_time, NEEDS_TRAFFIC, .run = carving_time},
    {&rule_pa_carving_bounds, NEEDS_TRAFFIC, .run = carving_bounds},
    {&rule_pa_carving_unanimity, NEEDS_TRAFFIC, .run = carving_unanimity},
    {0},
};
