#include "proto/lacp_aggregator.h"
#include "unit.h"

/* A CE whose link i leads to pes[i]. */
struct site {
    struct lacp_aggregator ce, pes[2];
    bool mute[2];
    unsigned from_ce[2], from_pe[2];
    int64_t now_ns;
};

static struct lacp_config system_config(uint8_t number)
{
    return lacp_config_for(&(struct mac_addr){{2, 0, 0, 0, 0, number}});
}

static void exchange(struct site *site)
{
    struct lacp_pdu pdu;
    for (bool busy = true; busy;) {
        int link = lacp_aggregator_transmit(&site->ce, site->now_ns, &pdu);
        busy = link != LACP_NO_LINK;
        if (busy) {
            site->from_ce[link]++;
            lacp_aggregator_receive(&site->pes[link], 0, &pdu, site->now_ns);
        }
        for (size_t i = 0; i < 2; i++) {
            if (lacp_aggregator_transmit(&site->pes[i], site->now_ns, &pdu) == LACP_NO_LINK)
                continue;
            busy = true;
            site->from_pe[i]++;
            if (!site->mute[i])
                lacp_aggregator_receive(&site->ce, i, &pdu, site->now_ns);
        }
    }
}

static void run_until(struct site *site, int64_t end_ns)
{
    for (int steps = 0; steps < 10000; steps++) {
        exchange(site);
        int64_t wake_ns =
            min_i64(lacp_aggregator_wake(&site->ce), min_i64(lacp_aggregator_wake(&site->pes[0]),
                                                             lacp_aggregator_wake(&site->pes[1])));
        CHECK(wake_ns > site->now_ns);
        site->now_ns = min_i64(wake_ns, end_ns);
        if (wake_ns > end_ns)
            return;
        lacp_aggregator_advance(&site->ce, wake_ns);
        for (size_t i = 0; i < 2; i++)
            lacp_aggregator_advance(&site->pes[i], wake_ns);
    }
}

static struct site site_of(struct lacp_config ce, struct lacp_config first,
                           struct lacp_config second)
{
    struct site site = {.now_ns = 0};
    second.first_port = 2;
    lacp_aggregator_init(&site.ce, &ce, 2);
    for (size_t i = 0; i < 2; i++) {
        lacp_aggregator_init(&site.pes[i], i ? &second : &first, 1);
        lacp_aggregator_set_link(&site.pes[i], 0, true, 0);
        lacp_aggregator_set_link(&site.ce, i, true, 0);
    }
    return site;
}

static struct site usual_site(void)
{
    return site_of(system_config(1), system_config(2), system_config(2));
}

#define CHECK_STATUS(aggregator, link, status)                                                     \
    CHECK_CONTAINS(lacp_aggregator_status(aggregator, link), status)

TEST(links_to_one_system_aggregate)
{
    struct site site = usual_site();
    CHECK(!lacp_aggregator_uses(&site.ce, 0) && !lacp_aggregator_uses(&site.ce, 1));
    run_until(&site, 10 * SECOND);
    CHECK(lacp_aggregator_uses(&site.ce, 0) && lacp_aggregator_uses(&site.ce, 1));
    CHECK_EQUAL(site.ce.links[1].actor.state, 0x3f);
    CHECK_EQUAL(site.ce.links[1].partner.port, 2);
    lacp_aggregator_set_link(&site.ce, 0, false, site.now_ns);
    CHECK(!lacp_aggregator_uses(&site.ce, 0) && lacp_aggregator_uses(&site.ce, 1));
    CHECK(!lacp_aggregator_collects(&site.ce, 0));
    run_until(&site, 20 * SECOND);
    CHECK_STATUS(&site.ce, 0, "link down");
    CHECK_STATUS(&site.pes[0], 0, "no partner");
    lacp_aggregator_set_link(&site.ce, 0, true, site.now_ns);
    run_until(&site, 21 * SECOND);
    CHECK_STATUS(&site.ce, 0, "in use");
}

TEST(the_ce_follows_the_pe_that_is_in_sync)
{
    struct site site = usual_site();
    lacp_aggregator_set_standby(&site.pes[1], true, 0);
    run_until(&site, 10500 * MILLISECOND);
    CHECK_EQUAL(site.pes[1].links[0].actor.state, 0x07);
    CHECK_STATUS(&site.pes[1], 0, "standby");
    CHECK_STATUS(&site.ce, 1, "partner out of sync");
    CHECK(lacp_aggregator_uses(&site.ce, 0) && !lacp_aggregator_uses(&site.ce, 1));
    lacp_aggregator_set_standby(&site.pes[0], true, site.now_ns);
    lacp_aggregator_set_standby(&site.pes[1], false, site.now_ns);
    exchange(&site);
    CHECK(!lacp_aggregator_uses(&site.ce, 0) && lacp_aggregator_uses(&site.ce, 1));
    CHECK(lacp_aggregator_uses(&site.pes[1], 0));
}

TEST(a_second_system_or_key_is_used_only_when_the_first_fails)
{
    struct lacp_config others[] = {system_config(3), system_config(2)};
    others[1].key = 9;
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        struct site site = site_of(system_config(1), system_config(2), others[i]);
        run_until(&site, 10 * SECOND);
        CHECK_STATUS(&site.ce, 0, "in use");
        CHECK_STATUS(&site.ce, 1, "another group");
        lacp_aggregator_set_standby(&site.pes[0], true, site.now_ns);
        run_until(&site, 20 * SECOND);
        lacp_aggregator_set_standby(&site.pes[0], false, site.now_ns);
        run_until(&site, 30 * SECOND);
        CHECK(!lacp_aggregator_uses(&site.ce, 0) && lacp_aggregator_uses(&site.ce, 1));
    }
}

TEST(each_end_sends_at_the_rate_that_the_other_asks_for)
{
    struct lacp_config slow = system_config(1);
    slow.slow = true;
    struct site site = site_of(slow, system_config(2), system_config(2));
    run_until(&site, 10 * SECOND);
    site.from_ce[0] = site.from_pe[0] = 0;
    run_until(&site, 70 * SECOND);
    CHECK_EQUAL(site.from_ce[0], 60);
    CHECK_EQUAL(site.from_pe[0], 2);
    site.mute[0] = true; /* last heard at 60 s */
    run_until(&site, 150 * SECOND - 1);
    CHECK_STATUS(&site.ce, 0, "in use");
    run_until(&site, 150 * SECOND);
    CHECK_STATUS(&site.ce, 0, "timed out");
}

TEST(a_silent_partner_expires_and_is_then_forgotten)
{
    struct site site = usual_site();
    run_until(&site, 10 * SECOND);
    site.mute[0] = true;
    run_until(&site, 13 * SECOND - 1);
    CHECK(lacp_aggregator_uses(&site.ce, 0));
    run_until(&site, 13 * SECOND);
    CHECK_EQUAL(site.ce.links[0].actor.state, 0x8f);
    run_until(&site, 16 * SECOND);
    CHECK_EQUAL(site.ce.links[0].actor.state, 0x47);
    CHECK(!mac_is_set(&site.ce.links[0].partner.system) && lacp_aggregator_uses(&site.ce, 1));
}

TEST(a_passive_end_only_answers)
{
    struct lacp_config ce = system_config(1), pe = system_config(2);
    ce.passive = pe.passive = true;
    struct site site = site_of(ce, pe, system_config(2));
    run_until(&site, 100 * SECOND);
    CHECK_EQUAL(site.from_ce[0] + site.from_pe[0], 0);
    CHECK_STATUS(&site.ce, 1, "in use");
}

TEST(a_link_attaches_after_the_wait)
{
    struct lacp_config ce = system_config(1);
    ce.wait_ns = LACP_AGGREGATE_WAIT;
    struct site site = site_of(ce, system_config(2), system_config(1));
    run_until(&site, 2 * SECOND - 1);
    CHECK_STATUS(&site.ce, 0, "waiting");
    run_until(&site, 2 * SECOND);
    CHECK_STATUS(&site.ce, 0, "in use");
    CHECK_STATUS(&site.ce, 1, "looped back");
}

TEST(a_partner_must_describe_us_and_forward)
{
    struct site site = usual_site();
    run_until(&site, 10 * SECOND);
    const struct lacp_pdu good = lacp_pdu_for(&site.ce.links[1].partner, &site.ce.links[1].actor);
    struct lacp_pdu pdus[] = {good, good, good, good};
    const char *const statuses[] = {"out of sync", "not forwarding", "not forwarding",
                                    "another group"};
    pdus[0].partner.port++;
    pdus[1].actor.state ^= LACP_COLLECTING;
    pdus[2].actor.state ^= LACP_DISTRIBUTING;
    pdus[3].actor.state ^= LACP_AGGREGATABLE;
    for (size_t i = 0; i < COUNT_OF(pdus); i++) {
        lacp_aggregator_receive(&site.ce, 1, &pdus[i], site.now_ns);
        CHECK_STATUS(&site.ce, 1, statuses[i]);
        CHECK(!lacp_aggregator_uses(&site.ce, 1));
        lacp_aggregator_receive(&site.ce, 1, &good, site.now_ns);
        CHECK(lacp_aggregator_uses(&site.ce, 1));
    }
}

TEST(at_most_three_lacpdus_leave_in_a_second)
{
    struct site site = usual_site();
    run_until(&site, 10 * SECOND);
    site.from_pe[0] = 0;
    for (int i = 1; i <= 99; i++) {
        run_until(&site, 10 * SECOND + i * (10 * MILLISECOND));
        lacp_aggregator_set_standby(&site.pes[0], i % 2, site.now_ns);
    }
    CHECK_EQUAL(site.from_pe[0], 2); /* and the periodic one at 10 s */
    run_until(&site, 11 * SECOND);
    CHECK_STATUS(&site.ce, 0, "out of sync");
}
