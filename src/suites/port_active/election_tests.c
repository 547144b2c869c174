/* Elections against rivals. Any wrong reading agrees with ours half the time, so a test holds
 * several, and keeps the readings that explain them all. */
#include "suites/port_active/fixture.h"

/* Beside `enum df_reading`: the election as we read it, and without the made-up rivals, which a
 * device may have cause to ignore. */
enum { OUR_READING = DF_READINGS, ONLY_REAL_PES, EXPLANATIONS };

/* Any configured ID may be the Ethernet Tag (RFC 8584 section 1.1). Among five PEs or fewer, modulo
 * sees only its remainder by this. */
enum { TAG_CLASSES = 60 };

struct series {
    struct tester *t;
    unsigned held;
    bool has_lost;
    uint32_t refuted;
    uint64_t refuted_tags;
    struct df_offer offer; /* of the rivals in the first election that went wrong */
    char surprise[DETAIL_SIZE];
};

static bool wins_by(const struct fixture *fixture, struct rivals rivals, unsigned explanation)
{
    struct df_ballot ballot = rivals_ballot(fixture, rivals);
    struct df_result result;
    if (explanation < DF_READINGS &&
        df_elect_by((enum df_reading)explanation, &ballot, &fixture->device, &result))
        return result.df == df_ballot_find(&ballot, &fixture->device);

    for (size_t i = 0; explanation == ONLY_REAL_PES && i < RIVAL_POOL; i++)
        if (!segment_is_real_pe(fixture, &fixture->pool[i]))
            df_ballot_remove(&ballot, &fixture->pool[i]);
    return segment_device_wins(fixture, &ballot);
}

static void describe_surprise(struct series *series, struct rivals rivals,
                              const struct df_ballot *ballot, bool is_df)
{
    const struct fixture *fixture = series->t->fixture;
    struct df_result result = df_elect(ballot);
    series->offer = rivals.offer;
    segment_cite_role(series->t);
    text_append(series->surprise, DETAIL_SIZE, "against");
    for (size_t i = 0; i < RIVAL_POOL; i++)
        if (rivals.members >> i & 1)
            text_append(series->surprise, DETAIL_SIZE, " %s", ip_text(&fixture->pool[i]).s);
    text_append(
        series->surprise, DETAIL_SIZE, ", %s%s elects %s, but the device %s",
        df_algorithm_text(result.terms.algorithm).s,
        result.terms.capabilities & DF_PORT_MODE ? " in Port Mode"
                                                 : text_format(" for tag %u", ballot->tag).s,
        result.df == DF_NOBODY ? "nobody" : ip_text(&ballot->candidates[result.df].address).s,
        is_df ? "is the DF" : "is not the DF");
}

static void elect(struct series *series, struct rivals rivals)
{
    struct fixture *fixture = series->t->fixture;
    if (!rivals.members || OVER(series->t))
        return;
    struct df_ballot ballot = rivals_ballot(fixture, rivals);
    bool expected = segment_device_wins(fixture, &ballot);
    rivals_advertise(series->t, rivals);
    bool is_df = segment_settled_role(series->t, expected);
    series->held++;
    series->has_lost |= !is_df;
    for (unsigned explanation = 0; explanation < EXPLANATIONS; explanation++)
        series->refuted |= (uint32_t)(wins_by(fixture, rivals, explanation) != is_df)
                           << explanation;
    struct df_ballot other = ballot;
    for (other.tag = 0; other.tag < TAG_CLASSES; other.tag++)
        series->refuted_tags |= (uint64_t)(segment_device_wins(fixture, &other) != is_df)
                                << other.tag;
    if (is_df && !expected && !fixture->has_role_hook)
        segment_doubt_flooding(series->t);
    if (is_df != expected && !*series->surprise)
        describe_surprise(series, rivals, &ballot, is_df);
}

/* Holds up to `most` elections with that outcome, each with another number of rivals. */
static void elect_several(struct series *series, struct df_offer offer, bool wins,
                          const struct df_offer *contrast, unsigned most)
{
    unsigned before = series->held;
    for (int count = 1; count <= MOST_RIVALS && series->held - before < most; count++)
        elect(series, rivals_choose(series->t->fixture, offer, wins, count, contrast));
}

/* A few elections can fit a misreading by chance, so each that still fits gets one that it would
 * decide the other way. */
static void try_misreadings(struct series *series, struct df_offer offer, bool wins)
{
    const struct fixture *fixture = series->t->fixture;
    for (unsigned reading = 0; reading < DF_READINGS && !*series->surprise; reading++) {
        if ((series->refuted | df_allowed_readings()) >> reading & 1)
            continue;
        for (struct rivals rivals = {1, offer}; rivals.members < 1U << RIVAL_POOL;
             rivals.members++) {
            if (__builtin_popcount(rivals.members) <= MOST_RIVALS &&
                segment_device_beats(fixture, rivals) == wins &&
                wins_by(fixture, rivals, reading) != wins &&
                !rivals_are_ambiguous(fixture, rivals)) {
                elect(series, rivals);
                break;
            }
        }
    }
}

static uint32_t excuses(const struct series *series)
{
    return ~series->refuted & (df_allowed_readings() | 1U << ONLY_REAL_PES);
}

/* A reading that would excuse the device must also foretell wins and losses in other groups. */
static void try_excuses(struct series *series)
{
    const struct fixture *fixture = series->t->fixture;
    for (int round = 0; round < 2 * MOST_RIVALS && excuses(series); round++) {
        unsigned explanation = (unsigned)__builtin_ctz(excuses(series));
        for (struct rivals rivals = {1, series->offer}; rivals.members < 1U << RIVAL_POOL;
             rivals.members++) {
            if (__builtin_popcount(rivals.members) == 1 + round / 2 &&
                wins_by(fixture, rivals, explanation) == round % 2) {
                elect(series, rivals);
                break;
            }
        }
    }
}

static uint64_t tags_left(const struct series *series)
{
    const struct fixture *fixture = series->t->fixture;
    if (fixture->instance_count && fixture->instances[0]->df_tag_is_given)
        return 0;
    return ~series->refuted_tags & ((UINT64_C(1) << TAG_CLASSES) - 1);
}

/* Under any one tag, the device wins at just one ordinal in a group of each size. */
static void try_tags(struct series *series)
{
    const struct fixture *fixture = series->t->fixture;
    for (int count = 1; count < MOST_RIVALS; count++) {
        unsigned ordinals = 0;
        for (struct rivals rivals = {1, series->offer};
             rivals.members < 1U << RIVAL_POOL && tags_left(series); rivals.members++) {
            struct df_ballot ballot = rivals_ballot(fixture, rivals);
            unsigned ordinal = 1U << df_ballot_find(&ballot, &fixture->device);
            if (__builtin_popcount(rivals.members) != count || ordinals & ordinal)
                continue;
            ordinals |= ordinal;
            elect(series, rivals);
        }
    }
}

static void excuse_by_tag(const struct series *series)
{
    const struct fixture *fixture = series->t->fixture;
    uint64_t tags = tags_left(series);
    if (!tags)
        return;
    bool is_service =
        fixture->instance_count && tags >> fixture->instances[0]->service % TAG_CLASSES & 1;
    uint64_t above_zero = tags & ~UINT64_C(1);
    INCONCLUSIVE(
        series->t,
        "%s; all %u elections fit if its Ethernet Tag is another, such as %s, so set 'df-tag' to "
        "the device's",
        series->surprise, series->held,
        is_service ? "the VNI or label"
                   : text_format("%d", above_zero ? __builtin_ctzll(above_zero) : TAG_CLASSES).s);
}

static void conclude(struct series *series)
{
    struct tester *t = series->t;
    if (!series->held)
        SKIP(
            t,
            "no group of rivals brings this election about with the device's address and settings");
    if (!*series->surprise && !series->has_lost && !segment_can_yield(t))
        INCONCLUSIVE(
            t, "the control failed: the device is seen as the DF against rivals that beat it too%s",
            t->fixture->remote || t->fixture->has_role_hook
                ? ""
                : "; the hook 'read-role' would show more than its link");
    if (!*series->surprise)
        PASS(t, "the device took the right role in %u election%s", series->held,
             plural(series->held));
    segment_require_import(t);
    try_excuses(series);
    if (!excuses(series))
        try_tags(series);
    uint32_t allowed = ~series->refuted & df_allowed_readings();
    uint32_t others = ~series->refuted & ((1U << DF_READINGS) - 1);
    if (allowed)
        PASS(t,
             "in all %u elections the device %s, which the RFC's words allow; a peer that "
             "reads them as we do would disagree: %s",
             series->held, df_reading_sentence((enum df_reading)__builtin_ctz(allowed)),
             series->surprise);
    if (excuses(series))
        INCONCLUSIVE(t,
                     "%s; all %u elections fit if it ignores the rivals that have no BGP "
                     "speaker of their own",
                     series->surprise, series->held);
    excuse_by_tag(series);
    for (unsigned named = 0; others && named < 2; named++, others &= others - 1)
        text_append(series->surprise, DETAIL_SIZE, "%s %s",
                    named ? ", or if it" : "; that would follow if it",
                    df_reading_sentence((enum df_reading)__builtin_ctz(others)));
    FAIL(t, "%s", series->surprise);
}

struct election {
    enum df_algorithm algorithm;
    bool wins;
};

static void elects_by(struct tester *t)
{
    const struct election *election = TEST_DATA(t);
    enum df_algorithm algorithm = election->algorithm;
    bool wins = election->wins;
    struct series series = {.t = t};
    segment_use_algorithm(t, algorithm);
    elect_several(&series, rivals_offer(t->fixture, wins), wins, NULL,
                  df_uses_preference(algorithm) ? 2 : 3);
    try_misreadings(&series, rivals_offer(t->fixture, wins), wins);
    conclude(&series);
}

/* The controls have addresses beside the twin's, which shows that such rivals are counted. */
static void elect_with_tie(struct series *series, struct ip_addr twin)
{
    enum { SLOT = RIVAL_POOL - 1 };
    struct fixture *fixture = series->t->fixture;
    struct ip_addr *name = &fixture->pool[SLOT];
    struct ip_addr usual = *name;
    struct rivals rival = {1U << SLOT, fixture->set_offer};
    for (int wins = 0; wins <= 1; wins++) {
        for (uint8_t last = 1; last < UINT8_MAX; last++) {
            *name = twin;
            name->bytes[ip_size(name) - 1] = last;
            if (!ip_equal(name, &twin) && segment_device_beats(fixture, rival) == wins) {
                elect(series, rival);
                break;
            }
        }
    }
    if (*series->surprise)
        INCONCLUSIVE(series->t, "the control without a tie failed: %s", series->surprise);
    if (series->held < 2)
        SKIP(series->t, "needs a rival with more weight than the device, and one with less");
    *name = twin;
    elect(series, rival);
    *name = usual;
}

/* Only the low 31 bits of an address enter its weight, whatever the digest. So the one rival that
 * ties with the device differs from it in the next bit. */
static void hrw_tie(struct tester *t)
{
    struct series series = {.t = t};
    struct ip_addr twin = t->fixture->device;
    twin.bytes[ip_size(&twin) - 4] ^= 0x80;
    if (!ip_is_host(&twin) || ip_is_loopback(&twin))
        SKIP(t, "only %s would tie with the device, and no PE has such an address",
             ip_text(&twin).s);
    segment_use_algorithm(t, DF_HRW);
    elect_with_tie(&series, twin);
    if (*series.surprise)
        FAIL(t, "with equal weights, %s", series.surprise);
    PASS(t, "the device took the right role against %s, which has the same weight",
         ip_text(&twin).s);
}

static void one_plus_n(struct tester *t)
{
    struct fixture *fixture = t->fixture;
    struct series series = {.t = t};
    segment_need_port_election(t, fixture->set_offer.algorithm);
    struct rivals rivals = rivals_choose(fixture, rivals_offer(fixture, false), false, 3, NULL);
    while (rivals.members && !OVER(t)) {
        struct df_ballot ballot = rivals_ballot(fixture, rivals);
        int df = df_elect(&ballot).df;
        elect(&series, rivals);
        if (df == DF_NOBODY || segment_device_wins(fixture, &ballot))
            break;
        for (size_t i = 0; i < RIVAL_POOL; i++)
            if (ip_equal(&fixture->pool[i], &ballot.candidates[df].address))
                rivals.members &= ~(1U << i);
    }
    if (series.held && !rivals.members) {
        rivals_advertise(t, rivals);
        if (!segment_settled_role(t, true)) {
            segment_cite_role(t);
            FAIL(t, "the device did not take over when the last of three other PEs left");
        }
    }
    conclude(&series);
}

static void tie_address(struct tester *t)
{
    struct series series = {.t = t};
    segment_use_any_preference(t);
    elect(&series, rivals_choose(t->fixture, t->fixture->set_offer, false, 1, NULL));
    elect(&series, rivals_choose(t->fixture, t->fixture->set_offer, true, 1, NULL));
    conclude(&series);
}

static void tie_dont_preempt(struct tester *t)
{
    struct series series = {.t = t};
    segment_use_any_preference(t);
    struct rivals rivals = rivals_choose(t->fixture, t->fixture->set_offer, true, 1, NULL);
    elect(&series, rivals);
    if (*series.surprise)
        INCONCLUSIVE(t, "the control without Don't Preempt failed: %s", series.surprise);
    rivals.offer.capabilities |= DF_DONT_PREEMPT;
    elect(&series, rivals);
    conclude(&series);
}

/* The groups are those in which the device's own algorithm would give it the other role. */
static void falls_back(struct tester *t, struct df_offer odd_one)
{
    struct series series = {.t = t};
    if (!t->fixture->remote && !t->fixture->has_role_hook)
        SKIP(t,
             "the default election is per tag, which only traffic or the hook 'read-role' shows");
    if (t->fixture->set_offer.algorithm == DF_MODULO)
        segment_need_port_mode(t);
    for (int wins = 0; wins <= 1; wins++) {
        struct df_offer agreed = rivals_offer(t->fixture, !wins);
        elect_several(&series, odd_one, wins, &agreed, 2);
    }
    conclude(&series);
}

static void fallback_legacy(struct tester *t)
{
    falls_back(t, (struct df_offer){.present = false});
}

static void fallback_mixed(struct tester *t)
{
    struct df_offer other = rivals_offer(t->fixture, true);
    other.algorithm = other.algorithm == DF_HRW ? DF_MODULO : DF_HRW;
    other.preference = 0;
    falls_back(t, other);
}

/* The groups are those in which falling back would give the device the other role. */
static void ac_df_ignored(struct tester *t)
{
    struct series series = {.t = t};
    segment_need_port_mode(t);
    for (int wins = 0; wins <= 1; wins++) {
        struct series control = {.t = t};
        struct df_offer offer = rivals_offer(t->fixture, wins);
        elect_several(&control, offer, wins, &(struct df_offer){.present = false}, 1);
        if (*control.surprise && !(~control.refuted & df_allowed_readings()))
            INCONCLUSIVE(t, "the control without AC-DF failed: %s", control.surprise);
        offer.capabilities |= DF_AC_INFLUENCED;
        elect_several(&series, offer, wins, &(struct df_offer){.present = false}, 1);
    }
    conclude(&series);
}

static void per_evi_withdrawal(struct tester *t)
{
    segment_need_port_mode(t);
    if (!t->fixture->peer->attachments)
        SKIP(t, "needs 'instances' on the segment");
    segment_give_role(t, false, false);
    rivals_withdraw_ad_routes(t->fixture, NULL, false);
    if (segment_settled_role(t, false)) {
        segment_cite_told(t, TOLD_PER_EVI);
        segment_cite_role(t);
        FAIL(t, "the device became the DF when the DF withdrew only its per-EVI routes");
    }
    rivals_withdraw(t->fixture);
    segment_stand_alone(t);
    PASS(t, "it stayed in standby, and took over once the ES route went too");
}

const struct test port_active_election_tests[] = {
    {&rule_pa_modulo_wins, NEEDS_ROLE, elects_by, &(struct election){DF_MODULO, true}},
    {&rule_pa_modulo_loses, NEEDS_ROLE, elects_by, &(struct election){DF_MODULO, false}},
    {&rule_pa_hrw_wins, NEEDS_ROLE, elects_by, &(struct election){DF_HRW, true}},
    {&rule_pa_hrw_loses, NEEDS_ROLE, elects_by, &(struct election){DF_HRW, false}},
    {&rule_pa_hrw_tie, NEEDS_ROLE, .run = hrw_tie},
    {&rule_pa_highest_wins, NEEDS_ROLE, elects_by, &(struct election){DF_HIGHEST_PREFERENCE, true}},
    {&rule_pa_highest_loses, NEEDS_ROLE, elects_by,
     &(struct election){DF_HIGHEST_PREFERENCE, false}},
    {&rule_pa_lowest_wins, NEEDS_ROLE, elects_by, &(struct election){DF_LOWEST_PREFERENCE, true}},
    {&rule_pa_lowest_loses, NEEDS_ROLE, elects_by, &(struct election){DF_LOWEST_PREFERENCE, false}},
    {&rule_pa_group, NEEDS_ROLE, .run = one_plus_n},
    {&rule_pa_tie_address, NEEDS_ROLE, .run = tie_address},
    {&rule_pa_tie_dont_preempt, NEEDS_ROLE, .run = tie_dont_preempt},
    {&rule_pa_fallback_legacy, NEEDS_ROLE, .run = fallback_legacy},
    {&rule_pa_fallback_mixed, NEEDS_ROLE, .run = fallback_mixed},
    {&rule_pa_ac_df_ignored, NEEDS_ROLE, .run = ac_df_ignored},
    {&rule_pa_per_evi_ignored, NEEDS_ROLE, .run = per_evi_withdrawal},
    {0},
};
