/* Elections against rivals. Any wrong reading agrees with ours half the time, so a test holds
 * several, and keeps the readings that explain them all. */
#include "suites/port_active/bench.h"

/* Beside `enum df_reading`: the election as we read it, and without the made-up rivals, which a
 * device may have cause to ignore. */
enum { OUR_READING = DF_READINGS, ONLY_REAL_PES, EXPLANATIONS };

/* Any configured ID may be the Ethernet Tag (RFC 8584 section 1.1). Among five PEs or fewer, modulo
 * sees only its remainder by this. */
enum { TAG_CLASSES = 60 };

struct series {
    struct segment_trial *t;
    unsigned held;
    bool has_lost;
    uint32_t refuted;
    uint64_t refuted_tags;
    struct df_offer offer; /* of the rivals in the first election that went wrong */
    char surprise[DETAIL_SIZE];
};

static bool wins_by(const struct segment_bench *bench, struct df_ballot ballot,
                    unsigned explanation)
{
    struct df_result result;
    if (explanation < DF_READINGS &&
        df_elect_by((enum df_reading)explanation, &ballot, &bench->device, &result))
        return result.df == df_ballot_find(&ballot, &bench->device);

    for (size_t i = 0; explanation == ONLY_REAL_PES && i < RIVAL_POOL; i++)
        if (!is_real_pe(bench, &bench->pool[i]))
            df_ballot_remove(&ballot, &bench->pool[i]);
    return device_wins(bench, &ballot);
}

static void describe_surprise(struct series *series, struct rivals rivals,
                              const struct df_ballot *ballot, bool is_df)
{
    const struct segment_bench *bench = series->t->bench;
    struct df_result result = df_elect(ballot);
    series->offer = rivals.offer;
    trial_cite(series->t->trial, series->t->role_frame);
    text_append(series->surprise, DETAIL_SIZE, "against");
    for (size_t i = 0; i < RIVAL_POOL; i++)
        if (rivals.members >> i & 1)
            text_append(series->surprise, DETAIL_SIZE, " %s", ip_text(&bench->pool[i]).s);
    text_append(
        series->surprise, DETAIL_SIZE, ", %s%s elects %s, but the device %s",
        df_algorithm_text(result.terms.algorithm).s,
        result.terms.capabilities & DF_PORT_MODE ? " in Port Mode"
                                                 : text_format(" for tag %u", ballot->tag).s,
        result.df == DF_NOBODY ? "nobody" : ip_text(&ballot->candidates[result.df].address).s,
        is_df ? "is the DF" : "is not the DF");
}

static void hold(struct series *series, struct rivals rivals)
{
    struct segment_bench *bench = series->t->bench;
    if (!rivals.members || series->t->trial->over)
        return;
    struct df_ballot ballot = ballot_with(bench, rivals);
    bool expected = device_wins(bench, &ballot);
    plant_rivals(series->t, rivals);
    bool is_df = settled_role(series->t, expected);
    series->held++;
    series->has_lost |= !is_df;
    for (unsigned explanation = 0; explanation < EXPLANATIONS; explanation++)
        series->refuted |= (uint32_t)(wins_by(bench, ballot, explanation) != is_df) << explanation;
    struct df_ballot other = ballot;
    for (other.tag = 0; other.tag < TAG_CLASSES; other.tag++)
        series->refuted_tags |= (uint64_t)(device_wins(bench, &other) != is_df) << other.tag;
    if (is_df && !expected && !role_comes_from_hook(bench))
        doubt_flooding(series->t);
    if (is_df != expected && !*series->surprise)
        describe_surprise(series, rivals, &ballot, is_df);
}

/* Holds up to `most` elections with that outcome, each with another number of rivals. */
static void hold_several(struct series *series, struct df_offer offer, bool wins,
                         const struct df_offer *contrast, unsigned most)
{
    unsigned before = series->held;
    for (int count = 1; count <= MOST_RIVALS && series->held - before < most; count++)
        hold(series, choose_rivals(series->t->bench, offer, wins, count, contrast));
}

/* A few elections can fit a misreading by chance, so each that still fits gets one that it would
 * decide the other way. */
static void try_misreadings(struct series *series, struct df_offer offer, bool wins)
{
    const struct segment_bench *bench = series->t->bench;
    for (unsigned reading = 0; reading < DF_READINGS && !*series->surprise; reading++) {
        if ((series->refuted | df_allowed_readings()) >> reading & 1)
            continue;
        for (struct rivals rivals = {1, offer}; rivals.members < 1U << RIVAL_POOL;
             rivals.members++) {
            struct df_ballot ballot = ballot_with(bench, rivals);
            if (__builtin_popcount(rivals.members) <= MOST_RIVALS &&
                device_wins(bench, &ballot) == wins && wins_by(bench, ballot, reading) != wins &&
                !is_ambiguous(bench, rivals)) {
                hold(series, rivals);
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
    const struct segment_bench *bench = series->t->bench;
    for (int round = 0; round < 2 * MOST_RIVALS && excuses(series); round++) {
        unsigned explanation = (unsigned)__builtin_ctz(excuses(series));
        for (struct rivals rivals = {1, series->offer}; rivals.members < 1U << RIVAL_POOL;
             rivals.members++) {
            if (__builtin_popcount(rivals.members) == 1 + round / 2 &&
                wins_by(bench, ballot_with(bench, rivals), explanation) == round % 2) {
                hold(series, rivals);
                break;
            }
        }
    }
}

static uint64_t tags_left(const struct series *series)
{
    const struct segment_bench *bench = series->t->bench;
    if (bench->instance_count && bench->instances[0]->df_tag_is_given)
        return 0;
    return ~series->refuted_tags & ((UINT64_C(1) << TAG_CLASSES) - 1);
}

/* Under any one tag, the device wins at just one ordinal in a group of each size. */
static void try_tags(struct series *series)
{
    const struct segment_bench *bench = series->t->bench;
    for (int count = 1; count < MOST_RIVALS; count++) {
        unsigned ordinals = 0;
        for (struct rivals rivals = {1, series->offer};
             rivals.members < 1U << RIVAL_POOL && tags_left(series); rivals.members++) {
            struct df_ballot ballot = ballot_with(bench, rivals);
            unsigned ordinal = 1U << df_ballot_find(&ballot, &bench->device);
            if (__builtin_popcount(rivals.members) != count || ordinals & ordinal)
                continue;
            ordinals |= ordinal;
            hold(series, rivals);
        }
    }
}

static void excuse_by_tag(const struct series *series)
{
    const struct segment_bench *bench = series->t->bench;
    uint64_t tags = tags_left(series);
    if (!tags)
        return;
    bool is_service =
        bench->instance_count && tags >> bench->instances[0]->service % TAG_CLASSES & 1;
    uint64_t above_zero = tags & ~UINT64_C(1);
    trial_inconclusive(
        series->t->trial,
        "%s; all %u elections fit if its Ethernet Tag is another, such as %s, so set 'df-tag' to "
        "the device's",
        series->surprise, series->held,
        is_service ? "the VNI or label"
                   : text_format("%d", above_zero ? __builtin_ctzll(above_zero) : TAG_CLASSES).s);
}

static void conclude(struct series *series)
{
    struct trial *trial = series->t->trial;
    if (!series->held)
        trial_skip(
            trial,
            "no group of rivals brings this election about with the device's address and settings");
    if (!*series->surprise && !series->has_lost && !can_yield(series->t))
        trial_inconclusive(
            trial,
            "the control failed: the device is seen as the DF against rivals that beat it too%s",
            series->t->bench->remote || role_comes_from_hook(series->t->bench)
                ? ""
                : "; the hook 'read-role' would show more than its link");
    if (!*series->surprise)
        trial_pass(trial, "the device took the right role in %u election%s", series->held,
                   plural(series->held));
    need_to_be_heard(series->t);
    try_excuses(series);
    if (!excuses(series))
        try_tags(series);
    uint32_t allowed = ~series->refuted & df_allowed_readings();
    uint32_t others = ~series->refuted & ((1U << DF_READINGS) - 1);
    if (allowed)
        trial_pass(trial,
                   "in all %u elections the device %s, which the RFC's words allow; a peer that "
                   "reads them as we do would disagree: %s",
                   series->held, df_reading_sentence((enum df_reading)__builtin_ctz(allowed)),
                   series->surprise);
    if (excuses(series))
        trial_inconclusive(trial,
                           "%s; all %u elections fit if it ignores the rivals that have no BGP "
                           "speaker of their own",
                           series->surprise, series->held);
    excuse_by_tag(series);
    for (unsigned named = 0; others && named < 2; named++, others &= others - 1)
        text_append(series->surprise, DETAIL_SIZE, "%s %s",
                    named ? ", or if it" : "; that would follow if it",
                    df_reading_sentence((enum df_reading)__builtin_ctz(others)));
    trial_fail(trial, "%s", series->surprise);
}

static void elects_by(struct segment_trial *t, enum df_algorithm algorithm, bool wins)
{
    struct series series = {.t = t};
    if (!df_uses_preference(algorithm))
        need_port_mode(t);
    use_algorithm(t, algorithm);
    if (!df_uses_preference(algorithm)) /* a device may have it with some algorithms only */
        need_port_mode(t);
    hold_several(&series, rival_offer(t->bench, wins), wins, NULL,
                 df_uses_preference(algorithm) ? 2 : 3);
    try_misreadings(&series, rival_offer(t->bench, wins), wins);
    conclude(&series);
}

#define ELECTION(name, algorithm, wins)                                                            \
    static void name(struct segment_trial *t)                                                      \
    {                                                                                              \
        elects_by(t, algorithm, wins);                                                             \
    }

ELECTION(modulo_wins, DF_MODULO, true)
ELECTION(modulo_loses, DF_MODULO, false)
ELECTION(hrw_wins, DF_HRW, true)
ELECTION(hrw_loses, DF_HRW, false)
ELECTION(highest_wins, DF_HIGHEST_PREFERENCE, true)
ELECTION(highest_loses, DF_HIGHEST_PREFERENCE, false)
ELECTION(lowest_wins, DF_LOWEST_PREFERENCE, true)
ELECTION(lowest_loses, DF_LOWEST_PREFERENCE, false)

/* The controls have addresses beside the twin's, which shows that such rivals are counted. */
static void hold_tie(struct series *series, struct ip_addr twin)
{
    enum { SLOT = RIVAL_POOL - 1 };
    struct segment_bench *bench = series->t->bench;
    struct ip_addr *name = &bench->pool[SLOT];
    struct ip_addr usual = *name;
    struct rivals rival = {1U << SLOT, bench->set_offer};
    for (int wins = 0; wins <= 1; wins++) {
        for (uint8_t last = 1; last < UINT8_MAX; last++) {
            *name = twin;
            name->bytes[ip_size(name) - 1] = last;
            struct df_ballot ballot = ballot_with(bench, rival);
            if (!ip_equal(name, &twin) && device_wins(bench, &ballot) == wins) {
                hold(series, rival);
                break;
            }
        }
    }
    if (*series->surprise)
        trial_inconclusive(series->t->trial, "the control without a tie failed: %s",
                           series->surprise);
    if (series->held < 2)
        trial_skip(series->t->trial,
                   "needs a rival with more weight than the device, and one with less");
    *name = twin;
    hold(series, rival);
    *name = usual;
}

/* Only the low 31 bits of an address enter its weight, whatever the digest. So the one rival that
 * ties with the device differs from it in the next bit. */
static void hrw_tie(struct segment_trial *t)
{
    struct series series = {.t = t};
    struct ip_addr twin = t->bench->device;
    twin.bytes[ip_size(&twin) - 4] ^= 0x80;
    if (!ip_is_host(&twin) || ip_is_loopback(&twin))
        trial_skip(t->trial, "only %s would tie with the device, and no PE has such an address",
                   ip_text(&twin).s);
    need_port_mode(t);
    use_algorithm(t, DF_HRW);
    need_port_mode(t);
    hold_tie(&series, twin);
    if (*series.surprise)
        trial_fail(t->trial, "with equal weights, %s", series.surprise);
    trial_pass(t->trial, "the device took the right role against %s, which has the same weight",
               ip_text(&twin).s);
}

static void one_plus_n(struct segment_trial *t)
{
    struct segment_bench *bench = t->bench;
    struct series series = {.t = t};
    if (!df_uses_preference(bench->set_offer.algorithm))
        need_port_mode(t);
    struct rivals rivals = choose_rivals(bench, rival_offer(bench, false), false, 3, NULL);
    while (rivals.members && !t->trial->over) {
        struct df_ballot ballot = ballot_with(bench, rivals);
        int df = df_elect(&ballot).df;
        hold(&series, rivals);
        if (df == DF_NOBODY || device_wins(bench, &ballot))
            break;
        for (size_t i = 0; i < RIVAL_POOL; i++)
            if (ip_equal(&bench->pool[i], &ballot.candidates[df].address))
                rivals.members &= ~(1U << i);
    }
    if (series.held && !rivals.members) {
        plant_rivals(t, rivals);
        if (!settled_role(t, true))
            trial_fail(t->trial,
                       "the device did not take over when the last of three other PEs left");
    }
    conclude(&series);
}

static void tie_address(struct segment_trial *t)
{
    struct series series = {.t = t};
    use_any_preference(t);
    hold(&series, choose_rivals(t->bench, t->bench->set_offer, false, 1, NULL));
    hold(&series, choose_rivals(t->bench, t->bench->set_offer, true, 1, NULL));
    conclude(&series);
}

static void tie_dont_preempt(struct segment_trial *t)
{
    struct series series = {.t = t};
    use_any_preference(t);
    struct rivals rivals = choose_rivals(t->bench, t->bench->set_offer, true, 1, NULL);
    hold(&series, rivals);
    if (*series.surprise)
        trial_inconclusive(t->trial, "the control without Don't Preempt failed: %s",
                           series.surprise);
    rivals.offer.capabilities |= DF_DONT_PREEMPT;
    hold(&series, rivals);
    conclude(&series);
}

/* The groups are those in which the device's own algorithm would give it the other role. */
static void falls_back(struct segment_trial *t, struct df_offer odd_one)
{
    struct series series = {.t = t};
    if (!t->bench->remote && !role_comes_from_hook(t->bench))
        trial_skip(
            t->trial,
            "the default election is per tag, which only traffic or the hook 'read-role' shows");
    if (t->bench->set_offer.algorithm == DF_MODULO)
        need_port_mode(t);
    for (int wins = 0; wins <= 1; wins++) {
        struct df_offer agreed = rival_offer(t->bench, !wins);
        hold_several(&series, odd_one, wins, &agreed, 2);
    }
    conclude(&series);
}

static void fallback_legacy(struct segment_trial *t)
{
    falls_back(t, (struct df_offer){.present = false});
}

static void fallback_mixed(struct segment_trial *t)
{
    struct df_offer other = rival_offer(t->bench, true);
    other.algorithm = other.algorithm == DF_HRW ? DF_MODULO : DF_HRW;
    other.preference = 0;
    falls_back(t, other);
}

/* The groups are those in which falling back would give the device the other role. */
static void ac_df_ignored(struct segment_trial *t)
{
    struct series series = {.t = t};
    need_port_mode(t);
    for (int wins = 0; wins <= 1; wins++) {
        struct series control = {.t = t};
        struct df_offer offer = rival_offer(t->bench, wins);
        hold_several(&control, offer, wins, &(struct df_offer){.present = false}, 1);
        if (*control.surprise && !(~control.refuted & df_allowed_readings()))
            trial_inconclusive(t->trial, "the control without AC-DF failed: %s", control.surprise);
        offer.capabilities |= DF_AC_INFLUENCED;
        hold_several(&series, offer, wins, &(struct df_offer){.present = false}, 1);
    }
    conclude(&series);
}

static bool is_per_evi(const struct planted_route *planted, UNUSED const void *context)
{
    return bgp_route_is(&planted->route, EVPN_AD) && !bgp_route_is_per_es(&planted->route);
}

static void per_evi_withdrawal(struct segment_trial *t)
{
    need_port_mode(t);
    if (!t->bench->peer->attachments)
        trial_skip(t->trial, "needs 'instances' on the segment");
    arrange(t, false, false);
    uproot(t->bench, is_per_evi, NULL);
    if (settled_role(t, false)) {
        trial_cite(t->trial, t->role_frame);
        trial_fail(t->trial,
                   "the device became the DF when the DF withdrew only its per-EVI routes");
    }
    uproot(t->bench, NULL, NULL);
    stand_alone(t);
    trial_pass(t->trial, "it stayed in standby, and took over once the ES route went too");
}

const struct segment_test election_tests[] = {
    {RULE_PA_MODULO_WINS, NEEDS_ROLE, modulo_wins},
    {RULE_PA_MODULO_LOSES, NEEDS_ROLE, modulo_loses},
    {RULE_PA_HRW_WINS, NEEDS_ROLE, hrw_wins},
    {RULE_PA_HRW_LOSES, NEEDS_ROLE, hrw_loses},
    {RULE_PA_HRW_TIE, NEEDS_ROLE, hrw_tie},
    {RULE_PA_HIGHEST_WINS, NEEDS_ROLE, highest_wins},
    {RULE_PA_HIGHEST_LOSES, NEEDS_ROLE, highest_loses},
    {RULE_PA_LOWEST_WINS, NEEDS_ROLE, lowest_wins},
    {RULE_PA_LOWEST_LOSES, NEEDS_ROLE, lowest_loses},
    {RULE_PA_GROUP, NEEDS_ROLE, one_plus_n},
    {RULE_PA_TIE_ADDRESS, NEEDS_ROLE, tie_address},
    {RULE_PA_TIE_DONT_PREEMPT, NEEDS_ROLE, tie_dont_preempt},
    {RULE_PA_FALLBACK_LEGACY, NEEDS_ROLE, fallback_legacy},
    {RULE_PA_FALLBACK_MIXED, NEEDS_ROLE, fallback_mixed},
    {RULE_PA_AC_DF_IGNORED, NEEDS_ROLE, ac_df_ignored},
    {RULE_PA_PER_EVI_IGNORED, NEEDS_ROLE, per_evi_withdrawal},
    {0},
};
