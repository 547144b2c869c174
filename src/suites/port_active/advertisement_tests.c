/* What the device says of its segment. */
#include "suites/port_active/fixture.h"

static struct device_route es_route(struct tester *t)
{
    WAIT_UNTIL(t, t->settings->startup_ns, segment_es_route(t->fixture).entry);
    struct device_route route = segment_es_route(t->fixture);
    if (route.entry)
        segment_cite_es_route(t);
    else
        INCONCLUSIVE(t, "the device's ES route went away");
    return route;
}

/* Returns false, and says why, if the route's communities are wrong. */
typedef bool per_es_check(struct bgp_communities list, uint16_t role_bits, struct text *fault);

static const struct bgp_entry *first_wrong(const struct fixture *fixture, per_es_check *check,
                                           uint16_t role_bits, struct text *fault)
{
    struct device_route route = segment_per_es_route(fixture, NULL);
    while (route.entry && check(route.attributes.communities, role_bits, fault))
        route = segment_per_es_route(fixture, route.entry);
    return route.entry;
}

/* With `follows_role`, the routes may lag behind it, since BGP may hold an update back. */
static void expect_on_per_es_routes(struct tester *t, per_es_check *check, uint16_t role_bits,
                                    bool follows_role)
{
    const struct fixture *fixture = t->fixture;
    int64_t deadline_ns = NOW(t) + t->settings->startup_ns;
    struct text fault = {""};
    if (!fixture->peer->attachments)
        SKIP(t, "needs 'instances' on the segment; without them the ES route may be the only one");
    while ((!segment_per_es_route(fixture, NULL).entry ||
            (follows_role && segment_device_claim(fixture) != CLAIMS_NOTHING &&
             first_wrong(fixture, check, role_bits, &fault))) &&
           STEP(t, deadline_ns))
        continue;
    const struct bgp_entry *first = segment_per_es_route(fixture, NULL).entry;
    const struct bgp_entry *wrong = first_wrong(fixture, check, role_bits, &fault);
    if (wrong && t->attempt->test->needs)
        segment_cite_told(t, TOLD_ES);
    if (wrong)
        segment_cite_es_route(t);
    if (first)
        CITE_AS(t, (wrong ? wrong : first)->frame, "the device's per-ES route");
    else
        INCONCLUSIVE(t, "no per-ES route came from the device; check that it has the "
                        "profile's instances and route targets");
    if (wrong)
        FAIL(t, "%s", fault.s);
}

static void es_route_form(struct tester *t)
{
    struct device_route route = es_route(t);
    if (!route.entry)
        return;
    const struct bgp_community *import =
        communities_find(route.attributes.communities, COMMUNITY_ES_IMPORT);
    struct bgp_community derived = community_es_import_for(&route.entry->route.esi);
    if (rd_type(&route.entry->route.rd) != RD_IPV4)
        FAIL(t, "RD: expected type 1, got %s", rd_text(&route.entry->route.rd).s);
    if (!import)
        FAIL(t, "the ES route has no ES-Import route target");
    bool is_derived = import && memcmp(import, &derived, sizeof derived) == 0;
    unsigned type = route.entry->route.esi.bytes[0];
    if (!is_derived && type >= 1 && type <= 3) /* RFC 7432 section 7.6 */
        FAIL(t, "ES-Import: expected bytes 1-6 of an ESI of type %u, got others", type);
    if (!is_derived)
        PASS(t, "ES-Import is not derived from the ESI, which its type %u allows", type);
    PASS(t, "%s", bgp_route_text(&route.entry->route).s);
}

static void port_mode_bit(struct tester *t)
{
    struct bgp_communities list = es_route(t).attributes.communities;
    struct df_offer offer = df_offer_in(list);
    if (!offer.present)
        FAIL(t, "DF Election communities: expected 1, got %zu",
             communities_count(list, COMMUNITY_DF_ELECTION));
    if (!(offer.capabilities & DF_PORT_MODE))
        FAIL(t, "DF Election bitmap: expected the Port Mode bit 0x0400, got 0x%04x",
             offer.capabilities);
    PASS(t, "%s with %s", df_algorithm_text(offer.algorithm).s,
         df_capabilities_text(offer.capabilities).s);
}

static void ac_df_clear(struct tester *t)
{
    struct df_offer offer = df_offer_in(es_route(t).attributes.communities);
    segment_need_port_mode(t);
    if (offer.capabilities & DF_AC_INFLUENCED)
        FAIL(t, "DF Election bitmap: expected the AC-DF bit 0x4000 clear, got 0x%04x",
             offer.capabilities);
    PASS(t, "the bitmap is 0x%04x", offer.capabilities);
}

static bool says_single_active(struct bgp_communities list, UNUSED uint16_t role_bits,
                               struct text *fault)
{
    const struct bgp_community *label = communities_find(list, COMMUNITY_ESI_LABEL);
    unsigned flags = label ? community_read_esi_label(label).flags : 0;
    *fault = label ? text_format("ESI Label flags: expected Single-Active, got All-Active (0x%02x)",
                                 flags)
                   : text_format("the per-ES route has no ESI Label community");
    return flags & BGP_ESI_SINGLE_ACTIVE;
}

static void single_active(struct tester *t)
{
    expect_on_per_es_routes(t, says_single_active, 0, false);
    PASS(t, "the ESI Label community says Single-Active");
}

static bool has_role_bits(struct bgp_communities list, uint16_t role_bits, struct text *fault)
{
    static const char *const names[] = {"neither", "B", "P", "both P and B"};
    static const char *const roles[] = {"third PE", "standby", "DF"};
    const char *role = roles[role_bits];
    const struct bgp_community *found = communities_find(list, COMMUNITY_L2_ATTRIBUTES);
    unsigned bits =
        found ? community_read_l2_attributes(found).flags & (BGP_L2_PRIMARY | BGP_L2_BACKUP) : 0;
    *fault = found ? text_format("L2-Attr of the %s: expected %s, got %s", role, names[role_bits],
                                 names[bits])
                   : text_format("as the %s, the device has no L2-Attr on its per-ES route", role);
    return bits == role_bits;
}

static void primary_bit(struct tester *t)
{
    segment_give_role(t, true, false);
    expect_on_per_es_routes(t, has_role_bits, BGP_L2_PRIMARY, true);
    PASS(t, "the DF advertises P");
}

static void backup_bit(struct tester *t)
{
    if (__builtin_popcount(segment_give_role(t, false, false).members) > 1)
        SKIP(t, "no single rival makes the device lose with its present settings");
    expect_on_per_es_routes(t, has_role_bits, BGP_L2_BACKUP, true);
    PASS(t, "the standby advertises B");
}

/* The control: the device weighs this rival as we do. Returns it as a set, or 0 if none is left. */
static unsigned weigh_rival(struct tester *t, bool device_should_win, unsigned taken)
{
    struct rivals rival = {1, t->fixture->set_offer};
    for (; rival.members < 1U << RIVAL_POOL && !OVER(t); rival.members <<= 1) {
        if (rival.members & taken || segment_device_beats(t->fixture, rival) != device_should_win)
            continue;
        rivals_advertise(t, rival);
        if (segment_settled_role(t, device_should_win) != device_should_win)
            INCONCLUSIVE(t, "the control failed: the device does not weigh a single "
                            "rival as we do; see the election tests");
        return rival.members;
    }
    SKIP(t, "needs two rivals with more weight than the device, and one with less");
    return 0;
}

/* Only the B bit shows the backup DF of RFC 9786 section 3.3. */
static void hrw_backup(struct tester *t)
{
    segment_use_algorithm(t, DF_HRW);
    unsigned lighter = weigh_rival(t, true, 0);
    unsigned heavier = weigh_rival(t, false, 0);
    unsigned another = weigh_rival(t, false, heavier);
    if (segment_device_claim(t->fixture) == CLAIMS_NOTHING)
        SKIP(t, "the device puts no L2-Attr on its per-ES route");
    for (int second = 1; second >= 0 && !OVER(t); second--) {
        rivals_advertise(
            t, (struct rivals){heavier | (second ? lighter : another), t->fixture->set_offer});
        if (segment_settled_role(t, false))
            INCONCLUSIVE(t, "the device is the DF against a rival that beats it; see "
                            "the election tests");
        expect_on_per_es_routes(t, has_role_bits, second ? BGP_L2_BACKUP : 0, true);
    }
    PASS(t, "the device advertises B as the second of three, and not as the third");
}

static bool has_nothing_else(struct bgp_communities list, UNUSED uint16_t role_bits,
                             struct text *fault)
{
    const struct bgp_community *found = communities_find(list, COMMUNITY_L2_ATTRIBUTES);
    struct bgp_l2_attributes value =
        found ? community_read_l2_attributes(found) : (struct bgp_l2_attributes){0};
    *fault =
        text_format("L2-Attr: expected only P or B, got flags 0x%04x, MTU %u and reserved 0x%04x",
                    value.flags, value.mtu, value.reserved);
    /* Whether both may be set is left to the tests of each bit. */
    return !(value.flags & ~(BGP_L2_PRIMARY | BGP_L2_BACKUP)) && !value.mtu && !value.reserved;
}

static bool lacks_l2_attributes(struct bgp_communities list, UNUSED uint16_t role_bits,
                                UNUSED struct text *fault)
{
    return !communities_find(list, COMMUNITY_L2_ATTRIBUTES);
}

static void only_p_or_b(struct tester *t)
{
    unsigned seen = 0;
    for (int wins = 1; wins >= 0; wins--) {
        segment_give_role(t, wins, false);
        expect_on_per_es_routes(t, has_nothing_else, 0, false);
        seen += first_wrong(t->fixture, lacks_l2_attributes, 0, NULL) != NULL;
    }
    if (!seen)
        SKIP(t, "the device puts no L2-Attr on its per-ES route");
    PASS(t, "held in %u role%s", seen, plural(seen));
}

const struct test port_active_advertisement_tests[] = {
    {&rule_pa_es_route, .run = es_route_form},
    {&rule_pa_port_mode_bit, .run = port_mode_bit},
    {&rule_pa_ac_df_clear, .run = ac_df_clear},
    {&rule_pa_single_active, .run = single_active},
    {&rule_pa_primary_bit, NEEDS_ROLE, .run = primary_bit},
    {&rule_pa_backup_bit, NEEDS_ROLE, .run = backup_bit},
    {&rule_pa_only_p_or_b, NEEDS_ROLE, .run = only_p_or_b},
    {&rule_pa_hrw_backup, NEEDS_ROLE, .run = hrw_backup},
    {0},
};
