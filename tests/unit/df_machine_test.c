#include "proto/df_machine.h"
#include "unit.h"

enum { P = DF_PORT_MODE, D = DF_DONT_PREEMPT, T = DF_TIME_SYNC };
enum { ROUTE = DF_ROUTE_CHANGED, ROLES = DF_ROLES_CHANGED };
#define UNTIMED DF_NO_CARVING_TIME

static struct ip_addr pe(unsigned number)
{
    return ip_add(ip_literal("192.0.2.0"), number);
}

static struct df_offer highest(uint16_t preference, unsigned capabilities)
{
    return (struct df_offer){true, DF_HIGHEST_PREFERENCE, (uint16_t)(capabilities | P), preference};
}

static struct df_result elect_by_rfc(UNUSED void *context, const struct df_ballot *ballot)
{
    return df_elect(ballot);
}

static struct df_config config_for(const struct ip_addr *address, const struct esi *esi,
                                   const struct df_offer *offer)
{
    return (struct df_config){.address = *address,
                              .esi = *esi,
                              .offer = *offer,
                              .wait_ns = DF_DEFAULT_WAIT,
                              .hold_ns = DF_DEFAULT_HOLD,
                              .skew_ns = DF_DEFAULT_SKEW,
                              .elect = elect_by_rfc};
}

static struct df_machine machine_for(unsigned number, struct df_offer offer)
{
    struct ip_addr address = pe(number);
    struct df_config config = config_for(&address, &(struct esi){{0, 1}}, &offer);
    struct df_machine machine;
    df_machine_init(&machine, &config);
    return machine;
}

static unsigned hear(struct df_machine *machine, unsigned number, struct df_offer offer,
                     int64_t carving_ns, int64_t now_ns)
{
    return df_machine_receive(
        machine, &(struct df_candidate){.address = pe(number), .offer = offer}, carving_ns, now_ns);
}

static unsigned lose(struct df_machine *machine, unsigned number, int64_t now_ns)
{
    struct ip_addr address = pe(number);
    return df_machine_lose(machine, &address, now_ns);
}

/* Up at time 0, and through its timers within 10 s. */
static void settle(struct df_machine *machine)
{
    df_machine_up(machine, 0);
    for (int i = 0; i < 2 && machine->state != DF_DONE; i++)
        df_machine_advance(machine, df_machine_wake(machine));
    CHECK_EQUAL(machine->state, DF_DONE);
}

static struct df_machine lone_df(struct df_offer offer)
{
    struct df_machine machine = machine_for(1, offer);
    settle(&machine);
    CHECK_EQUAL(df_machine_role(&machine, 1), DF_ROLE_DF);
    return machine;
}

TEST(a_pe_advertises_then_waits_then_elects)
{
    struct df_machine m = machine_for(1, highest(200, 0));
    CHECK_EQUAL(hear(&m, 2, highest(100, 0), UNTIMED, 0), 0);
    CHECK(!m.route.advertised && df_machine_wake(&m) == NEVER);
    CHECK_EQUAL(df_machine_up(&m, SECOND), ROUTE);
    CHECK(m.route.advertised && m.route.offer.preference == 200 && m.route.carving_ns == UNTIMED);
    CHECK_EQUAL(df_machine_up(&m, 2 * SECOND), 0);
    CHECK_EQUAL(hear(&m, 3, highest(50, 0), UNTIMED, 2 * SECOND), 0);
    CHECK_EQUAL(df_machine_advance(&m, 4 * SECOND - 1), 0);
    CHECK_EQUAL(df_machine_role(&m, 0), DF_ROLE_NON_DF);
    CHECK_EQUAL(df_machine_advance(&m, 4 * SECOND), ROLES);
    CHECK(df_machine_role(&m, 0) == DF_ROLE_DF && df_machine_wake(&m) == NEVER);
    CHECK_EQUAL(df_machine_down(&m), ROUTE | ROLES);
    CHECK(!m.route.advertised && df_machine_role(&m, 0) == DF_ROLE_NON_DF && m.known.count == 2);
    df_machine_up(&m, 9 * SECOND);
    CHECK_EQUAL(df_machine_down(&m), ROUTE);
    CHECK_EQUAL(df_machine_wake(&m), NEVER);
}

TEST(only_a_real_change_starts_an_election)
{
    struct df_machine m = lone_df(highest(100, 0));
    CHECK_EQUAL(hear(&m, 2, highest(200, 0), UNTIMED, 10 * SECOND), ROLES);
    CHECK_EQUAL(df_machine_role(&m, 0), DF_ROLE_BACKUP);
    CHECK_EQUAL(hear(&m, 2, highest(200, 0), UNTIMED, 10 * SECOND), 0);
    CHECK_EQUAL(hear(&m, 1, highest(900, 0), UNTIMED, 10 * SECOND), 0);
    CHECK_EQUAL(lose(&m, 9, 10 * SECOND) | lose(&m, 1, 10 * SECOND), 0);
    hear(&m, 3, highest(300, 0), UNTIMED, 10 * SECOND);
    CHECK_EQUAL(df_machine_role(&m, 0), DF_ROLE_NON_DF);
    CHECK_EQUAL(lose(&m, 2, 10 * SECOND) & lose(&m, 3, 10 * SECOND), ROLES);
    CHECK_EQUAL(df_machine_role(&m, 0), DF_ROLE_DF);
}

TEST(a_legacy_peer_brings_back_roles_per_tag)
{
    struct df_machine m = lone_df(highest(100, 0));
    hear(&m, 2, (struct df_offer){.present = false}, UNTIMED, 10 * SECOND);
    CHECK(df_machine_role(&m, 10) == DF_ROLE_DF && df_machine_role(&m, 11) == DF_ROLE_BACKUP);
    CHECK_EQUAL(df_machine_result(&m, 10).terms.fallback, DF_LEGACY_PEER);
    CHECK_EQUAL(m.route.offer.algorithm, DF_HIGHEST_PREFERENCE);
}

TEST(a_flood_of_peers_leaves_room_for_the_pe_itself)
{
    struct df_machine m = machine_for(1, highest(200, 0));
    for (unsigned i = 1; i <= DF_MAX_CANDIDATES; i++)
        CHECK_EQUAL(hear(&m, 1 + i, highest(1, 0), UNTIMED, 0),
                    i < DF_MAX_CANDIDATES ? 0 : DF_TOO_MANY_PEERS);
    settle(&m);
    CHECK_EQUAL(df_machine_role(&m, 0), DF_ROLE_DF);
    CHECK_EQUAL(hear(&m, 2, highest(300, 0), UNTIMED, 10 * SECOND), ROLES);
}

/* RFC 9722 section 3, with tags that leave PE1, stay and come to it as N goes from 2 to 3. */
TEST(roles_are_given_up_a_skew_before_they_are_taken)
{
    const struct df_offer timed = {true, DF_MODULO, T, 0};
    struct df_machine m = lone_df(timed);
    hear(&m, 3, timed, UNTIMED, 10 * SECOND);
    const uint32_t leaves = 4, stays = 6, comes = 3;
    CHECK_EQUAL(hear(&m, 2, timed, 103 * SECOND, 100 * SECOND), 0);
    CHECK(m.state == DF_CALC && df_machine_role(&m, leaves) == DF_ROLE_DF);
    CHECK_EQUAL(df_machine_wake(&m), 103 * SECOND - 10 * MILLISECOND);
    CHECK_EQUAL(df_machine_advance(&m, df_machine_wake(&m)), ROLES);
    CHECK(df_machine_role(&m, leaves) != DF_ROLE_DF && df_machine_role(&m, comes) != DF_ROLE_DF);
    CHECK_EQUAL(df_machine_role(&m, stays), DF_ROLE_DF);
    CHECK_EQUAL(df_machine_wake(&m), 103 * SECOND);
    CHECK_EQUAL(df_machine_advance(&m, 103 * SECOND), ROLES);
    CHECK(m.state == DF_DONE && df_machine_role(&m, comes) == DF_ROLE_DF);
}

/* RFC 9722 section 3.1 */
TEST(concurrent_recoveries_carve_at_the_latest_time)
{
    struct df_machine pe1 = lone_df(highest(1, T)), pe2 = machine_for(2, highest(2, T));
    df_machine_up(&pe2, 100 * SECOND);
    CHECK_EQUAL(pe2.route.carving_ns, 103 * SECOND);
    hear(&pe1, 2, pe2.route.offer, pe2.route.carving_ns, 100 * SECOND);
    hear(&pe1, 3, highest(3, T), 105 * SECOND, 102 * SECOND);
    hear(&pe1, 4, highest(4, T), 104 * SECOND, 102 * SECOND);
    hear(&pe2, 3, highest(3, T), 105 * SECOND, 102 * SECOND);
    CHECK_EQUAL(df_machine_wake(&pe1), 105 * SECOND - DF_DEFAULT_SKEW);
    CHECK_EQUAL(df_machine_wake(&pe2), 105 * SECOND);

    CHECK_EQUAL(hear(&pe1, 5, highest(5, 0), UNTIMED, 102 * SECOND), ROLES);
    hear(&pe2, 5, highest(5, 0), UNTIMED, 102 * SECOND);
    CHECK(pe1.state == DF_DONE && pe1.in_force.count == 5);
    CHECK_EQUAL(df_machine_wake(&pe2), 103 * SECOND);
}

TEST(an_unusable_carving_time_delays_nothing)
{
    const struct {
        int64_t carving_ns;
        unsigned capabilities, changes;
    } cases[] = {
        {100 * SECOND - 1, T, ROLES | DF_CARVING_PAST},
        {103 * SECOND + 1, T, ROLES | DF_CARVING_TOO_FAR},
        {INT64_MAX, T, ROLES | DF_CARVING_TOO_FAR},
        {100 * SECOND, T, ROLES},
        {UNTIMED, T, ROLES},
        {102 * SECOND, 0, ROLES},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct df_machine m = lone_df(highest(1, cases[i].capabilities));
        CHECK_EQUAL(
            hear(&m, 2, highest(2, cases[i].capabilities), cases[i].carving_ns, 100 * SECOND),
            cases[i].changes);
        CHECK(m.state == DF_DONE && df_machine_role(&m, 0) == DF_ROLE_BACKUP);
    }
}

TEST(a_failure_does_not_wait_for_a_carving_time)
{
    struct df_machine m = lone_df(highest(1, T));
    hear(&m, 2, highest(2, T), UNTIMED, 10 * SECOND);
    hear(&m, 3, highest(3, T), 103 * SECOND, 100 * SECOND);
    CHECK_EQUAL(lose(&m, 2, 101 * SECOND), ROLES);
    CHECK(m.state == DF_CALC && df_machine_role(&m, 0) == DF_ROLE_DF);
    lose(&m, 3, 102 * SECOND);
    CHECK(m.state == DF_DONE && df_machine_wake(&m) == NEVER);
}

static bool advertises(const struct df_machine *machine, uint16_t preference, unsigned capabilities)
{
    return machine->route.advertised && machine->route.offer.preference == preference &&
           machine->route.offer.capabilities == (capabilities | P);
}

/* RFC 9785 section 4.3, steps 5 and 6 */
TEST(a_returning_pe_borrows_the_preference_of_the_df)
{
    struct df_machine m = machine_for(3, highest(300, D));
    CHECK_EQUAL(df_machine_up(&m, 0), 0);
    hear(&m, 1, highest(100, D), UNTIMED, SECOND);
    hear(&m, 2, highest(200, D), UNTIMED, SECOND);
    CHECK(m.state == DF_HOLD && !m.route.advertised);
    CHECK_EQUAL(df_machine_advance(&m, DF_DEFAULT_HOLD), ROUTE);
    CHECK(advertises(&m, 200, 0));
    CHECK_EQUAL(df_machine_advance(&m, DF_DEFAULT_HOLD + DF_DEFAULT_WAIT), ROLES);
    CHECK_EQUAL(df_machine_role(&m, 0), DF_ROLE_BACKUP);
    CHECK_EQUAL(lose(&m, 1, 10 * SECOND), ROLES);
    CHECK_EQUAL(lose(&m, 2, 10 * SECOND), ROUTE | ROLES);
    CHECK(advertises(&m, 300, D) && df_machine_role(&m, 0) == DF_ROLE_DF);
}

TEST(a_preference_is_borrowed_only_to_spare_a_df_that_asks)
{
    const struct {
        uint8_t algorithm;
        uint16_t own, peer, peer_flags, sent, sent_flags;
    } cases[] = {
        {DF_HIGHEST_PREFERENCE, 200, 200, D, 200, 0}, {DF_HIGHEST_PREFERENCE, 100, 200, D, 100, D},
        {DF_HIGHEST_PREFERENCE, 300, 200, 0, 300, D}, {DF_LOWEST_PREFERENCE, 100, 200, D, 200, 0},
        {DF_LOWEST_PREFERENCE, 300, 200, D, 300, D},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct df_machine m =
            machine_for(1, (struct df_offer){true, cases[i].algorithm, P | D, cases[i].own});
        hear(&m, 2,
             (struct df_offer){true, cases[i].algorithm, P | cases[i].peer_flags, cases[i].peer},
             UNTIMED, 0);
        settle(&m);
        CHECK_THAT(advertises(&m, cases[i].sent, cases[i].sent_flags), "case %zu", i);
        CHECK_EQUAL(df_machine_role(&m, 0) == DF_ROLE_DF, !cases[i].peer_flags);
    }
}

TEST(the_operator_overrides_dont_preempt)
{
    struct df_machine m = machine_for(1, highest(300, D));
    hear(&m, 2, highest(200, D), UNTIMED, 0);
    settle(&m);
    struct df_offer offer = highest(300, D);
    CHECK_EQUAL(df_machine_offer(&m, &offer, 10 * SECOND), 0);
    offer.preference = 400;
    CHECK_EQUAL(df_machine_offer(&m, &offer, 10 * SECOND), ROUTE | ROLES);
    CHECK(advertises(&m, 400, D) && df_machine_role(&m, 0) == DF_ROLE_DF);
    df_machine_down(&m);
    offer.preference = 50;
    CHECK_EQUAL(df_machine_offer(&m, &offer, 10 * SECOND), 0);
}

static struct df_result elect_first(UNUSED void *context, const struct df_ballot *ballot)
{
    struct df_result result = df_elect(ballot);
    result.df = 0;
    return result;
}

TEST(the_owner_holds_the_elections)
{
    struct df_config config = machine_for(1, highest(1, 0)).config;
    config.elect = elect_first;
    struct df_machine m;
    df_machine_init(&m, &config);
    hear(&m, 2, highest(2, 0), UNTIMED, 0);
    CHECK_EQUAL(df_machine_result(&m, 0).df, DF_NOBODY);
    settle(&m);
    CHECK_EQUAL(df_machine_role(&m, 0), DF_ROLE_DF);
}

enum { GROUP = 4, TAGS = 12 };

/* Hands the changed route of one PE to the others at once, and theirs in turn. */
static void spread(struct df_machine *pes, unsigned from, unsigned changes, int64_t now_ns)
{
    unsigned owed = (changes & ROUTE) << from;
    for (int rounds = 0; owed && rounds < 100; rounds++) {
        from = (unsigned)__builtin_ctz(owed);
        owed &= owed - 1;
        const struct df_route *route = &pes[from].route;
        for (unsigned to = 0; to < GROUP; to++) {
            changes = route->advertised
                          ? hear(&pes[to], from + 1, route->offer, route->carving_ns, now_ns)
                          : lose(&pes[to], from + 1, now_ns);
            owed |= (changes & ROUTE) << to;
        }
    }
    CHECK_EQUAL(owed, 0);
}

static bool forwarders_are_right(const struct df_machine *pes)
{
    bool settled = true, any_up = false;
    for (unsigned i = 0; i < GROUP; i++) {
        settled &= df_machine_wake(&pes[i]) == NEVER;
        any_up |= pes[i].state != DF_INIT;
    }
    for (uint32_t tag = 0; tag < TAGS; tag++) {
        unsigned count = 0;
        for (unsigned i = 0; i < GROUP; i++)
            count += df_machine_role(&pes[i], tag) == DF_ROLE_DF;
        if (count > 1 || (settled && any_up && count == 0))
            return false;
    }
    return true;
}

static unsigned disturb(struct df_machine *machine, uint32_t dice, int64_t now_ns)
{
    struct df_offer offer = machine->config.offer;
    offer.preference = (uint16_t)(dice / 16 % 3);
    if (dice % 16 == 0)
        return df_machine_offer(machine, &offer, now_ns);
    if (dice % 16 == 1)
        return df_machine_down(machine);
    return dice % 16 < 4 ? df_machine_up(machine, now_ns) : 0;
}

TEST(under_churn_a_tag_never_has_two_dfs_and_ends_with_one)
{
    const struct df_offer offers[] = {{true, DF_MODULO, 0, 0},
                                      {true, DF_MODULO, T, 0},
                                      {true, DF_HRW, T | P, 0},
                                      highest(1, D),
                                      highest(1, D | T)};
    for (size_t kind = 0; kind < COUNT_OF(offers); kind++) {
        struct df_machine pes[GROUP];
        for (unsigned i = 0; i < GROUP; i++)
            pes[i] = machine_for(i + 1, offers[kind]);
        uint32_t dice = 1;
        bool right = true;
        int64_t now_ns = 0;
        for (; right && now_ns < 2000 * SECOND; now_ns += SECOND / 2) {
            for (unsigned i = 0; i < GROUP; i++)
                spread(pes, i, df_machine_advance(&pes[i], now_ns), now_ns);
            dice = dice * 1664525 + 1013904223;
            unsigned victim = dice >> 30;
            spread(pes, victim, disturb(&pes[victim], dice >> 16, now_ns + 1), now_ns + 1);
            right = forwarders_are_right(pes);
        }
        CHECK_THAT(right, "offer %zu goes wrong before %s", kind, duration_text(now_ns).s);
    }
}
