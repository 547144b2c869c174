#include "proto/df_election.h"

#include <zlib.h>

#include "wire/cursor.h"

enum { LOW_31_BITS = 0x7fffffff, PORT_MODE_ES_OFFSET = 3 };

const char *const df_algorithm_words[] = {"modulo", "hrw", "highest-preference",
                                          "lowest-preference", NULL};

int df_ballot_find(const struct df_ballot *ballot, const struct ip_addr *address)
{
    for (size_t i = 0; i < ballot->count; i++)
        if (ip_equal(&ballot->candidates[i].address, address))
            return (int)i;
    return DF_NOBODY;
}

bool df_ballot_remove(struct df_ballot *ballot, const struct ip_addr *address)
{
    int found = df_ballot_find(ballot, address);
    if (found == DF_NOBODY)
        return false;
    ballot->count--;
    for (size_t i = (size_t)found; i < ballot->count; i++)
        ballot->candidates[i] = ballot->candidates[i + 1];
    return true;
}

/* RFC 9785 section 4.1 e: any IPv4 address is lower than any IPv6 address. */
static bool is_lower(const struct ip_addr *a, const struct ip_addr *b)
{
    return a->family != b->family ? a->family < b->family
                                  : memcmp(a->bytes, b->bytes, sizeof a->bytes) < 0;
}

bool df_ballot_put(struct df_ballot *ballot, const struct df_candidate *candidate)
{
    struct df_candidate added = *candidate;
    df_ballot_remove(ballot, &added.address);
    if (ballot->count == DF_MAX_CANDIDATES)
        return false;
    size_t i = ballot->count++;
    for (; i > 0 && is_lower(&added.address, &ballot->candidates[i - 1].address); i--)
        ballot->candidates[i] = ballot->candidates[i - 1];
    ballot->candidates[i] = added;
    return true;
}

bool df_offer_equal(const struct df_offer *a, const struct df_offer *b)
{
    if (!a->present || !b->present)
        return a->present == b->present;
    return a->algorithm == b->algorithm && a->capabilities == b->capabilities &&
           a->preference == b->preference;
}

struct df_terms df_terms_of(const struct df_offer *offer)
{
    if (!offer->present) /* RFC 8584 section 2.2 */
        return (struct df_terms){.algorithm = DF_MODULO};
    unsigned ignored = DF_DONT_PREEMPT; /* RFC 9785 section 4.3, step 1 */
    if (offer->capabilities & DF_PORT_MODE)
        ignored |= DF_AC_INFLUENCED; /* RFC 9786 section 3.5 */
    return (struct df_terms){.algorithm = offer->algorithm,
                             .capabilities = (uint16_t)(offer->capabilities & ~ignored)};
}

/* RFC 8584 section 2.2: one dissenter brings back the default, with no capabilities. */
struct df_terms df_agree(const struct df_ballot *ballot)
{
    if (ballot->count == 0)
        return (struct df_terms){.algorithm = DF_MODULO};
    const struct df_offer *first = &ballot->candidates[0].offer;
    struct df_terms terms = df_terms_of(first);
    for (size_t i = 1; i < ballot->count; i++) {
        const struct df_offer *offer = &ballot->candidates[i].offer;
        struct df_terms other = df_terms_of(offer);
        if (other.algorithm == terms.algorithm && other.capabilities == terms.capabilities)
            continue;
        if (!first->present || !offer->present)
            return (struct df_terms){.fallback = DF_LEGACY_PEER,
                                     .dissenter = first->present ? i : 0};
        return (struct df_terms){.fallback = other.algorithm != terms.algorithm
                                                 ? DF_MIXED_ALGORITHMS
                                                 : DF_MIXED_CAPABILITIES,
                                 .dissenter = i};
    }
    return terms;
}

uint32_t df_hrw_digest(const uint8_t *bytes, size_t size)
{
    return (uint32_t)crc32(0, bytes, (uInt)size) & LOW_31_BITS;
}

static uint32_t u32_at(const uint8_t *bytes)
{
    struct cursor cursor = cursor_over(bytes, 4, 4);
    return read_u32(&cursor);
}

/* RFC 8584 section 3.2 */
static uint32_t hrw_weight(uint32_t digest, const struct ip_addr *address)
{
    const uint32_t multiplier = 1103515245, increment = 12345;
    uint32_t low_bits = u32_at(address->bytes + ip_size(address) - 4);
    return (multiplier * ((multiplier * low_bits + increment) ^ digest) + increment) & LOW_31_BITS;
}

uint32_t df_key(const struct df_ballot *ballot, const struct df_terms *terms)
{
    bool port_mode = terms->capabilities & DF_PORT_MODE;
    if (terms->algorithm == DF_MODULO) /* RFC 9786 section 3.2 */
        return port_mode ? u32_at(ballot->esi.bytes + PORT_MODE_ES_OFFSET) : ballot->tag;
    if (terms->algorithm != DF_HRW)
        return 0;
    uint8_t stream[4 + ESI_SIZE];
    struct writer writer = {.data = stream, .capacity = sizeof stream};
    if (!port_mode) /* RFC 9786 section 3.3 */
        write_u32(&writer, ballot->tag);
    write_bytes(&writer, ballot->esi.bytes, ESI_SIZE);
    return df_hrw_digest(stream, writer.size);
}

/* The eligible candidates' indexes, by ordinal. */
struct field {
    int members[DF_MAX_CANDIDATES];
    size_t count;
};

/* Higher is better. The lowest bit is the tie-break of RFC 9785 section 4.1 e. */
static uint32_t score(const struct df_ballot *ballot, const struct df_result *result, int index)
{
    if (result->terms.algorithm == DF_HRW)
        return result->standings[index].weight << 1;
    const struct df_offer *offer = &ballot->candidates[index].offer;
    uint32_t preference = result->terms.algorithm == DF_HIGHEST_PREFERENCE
                              ? offer->preference
                              : (uint32_t)UINT16_MAX - offer->preference;
    return preference << 1 | ((offer->capabilities & DF_DONT_PREEMPT) != 0);
}

/* Takes the winner out of the field. Of equals, the lowest address wins. */
static int take_winner(const struct df_ballot *ballot, const struct df_result *result,
                       struct field *field)
{
    if (field->count == 0)
        return DF_NOBODY;
    size_t best = 0;
    if (result->terms.algorithm == DF_MODULO)
        best = result->key % field->count;
    else
        for (size_t i = 1; i < field->count; i++)
            if (score(ballot, result, field->members[i]) >
                score(ballot, result, field->members[best]))
                best = i;
    int winner = field->members[best];
    field->count--;
    for (size_t i = best; i < field->count; i++)
        field->members[i] = field->members[i + 1];
    return winner;
}

static enum df_margin margin(const struct df_ballot *ballot, const struct df_result *result,
                             int winner, int next)
{
    if (next == DF_NOBODY)
        return DF_UNOPPOSED;
    if (result->terms.algorithm == DF_MODULO)
        return DF_BY_ORDINAL;
    uint32_t difference = score(ballot, result, winner) ^ score(ballot, result, next);
    if (difference <= 1)
        return difference ? DF_BY_DONT_PREEMPT : DF_BY_ADDRESS;
    return result->terms.algorithm == DF_HRW ? DF_BY_WEIGHT : DF_BY_PREFERENCE;
}

struct df_result df_rank(const struct df_ballot *ballot, const struct df_terms *terms, uint32_t key)
{
    struct df_result result = {.terms = *terms, .key = key, .df = DF_NOBODY, .backup = DF_NOBODY};
    struct field field = {.count = 0};
    for (size_t i = 0; i < ballot->count; i++) {
        const struct df_candidate *candidate = &ballot->candidates[i];
        bool pruned =
            candidate->ac_down && terms->capabilities & DF_AC_INFLUENCED; /* RFC 8584 section 4 */
        result.standings[i].ordinal = pruned ? DF_NOBODY : (int)field.count;
        if (terms->algorithm == DF_HRW)
            result.standings[i].weight = hrw_weight(key, &candidate->address);
        if (!pruned)
            field.members[field.count++] = (int)i;
        result.mixed_families |= candidate->address.family != ballot->candidates[0].address.family;
    }
    result.eligible = field.count;
    if (terms->algorithm > DF_LOWEST_PREFERENCE)
        return result;
    result.df = take_winner(ballot, &result, &field);
    result.backup = take_winner(ballot, &result, &field);
    result.df_margin = margin(ballot, &result, result.df, result.backup);
    result.backup_margin =
        margin(ballot, &result, result.backup, take_winner(ballot, &result, &field));
    return result;
}

struct df_result df_elect(const struct df_ballot *ballot)
{
    struct df_terms terms = df_agree(ballot);
    return df_rank(ballot, &terms, df_key(ballot, &terms));
}

struct text df_algorithm_text(unsigned algorithm)
{
    if (algorithm > DF_LOWEST_PREFERENCE)
        return text_format("algorithm %u", algorithm);
    return text_format("%s", df_algorithm_words[algorithm]);
}

struct text df_capabilities_text(uint16_t capabilities)
{
    static const char *const names[16] = {
        [0] = "dont-preempt", [1] = "ac-df", [3] = "time-sync", [5] = "port-mode"};
    struct text text = {""};
    for (unsigned bit = 0; bit < COUNT_OF(names); bit++)
        if (capabilities & 0x8000U >> bit)
            text_append(text.s, sizeof text.s, "%s%s", text.s[0] ? "," : "",
                        names[bit] ? names[bit] : text_format("bit-%u", bit).s);
    return capabilities ? text : text_format("none");
}

struct text df_fallback_text(const struct df_ballot *ballot, const struct df_terms *terms)
{
    if (terms->fallback == DF_UNANIMOUS)
        return (struct text){""};
    const struct df_candidate *dissenter = &ballot->candidates[terms->dissenter];
    struct text who = ip_text(&dissenter->address);
    if (terms->fallback == DF_LEGACY_PEER)
        return text_format("%s offers no DF Election community", who.s);
    struct df_terms own = df_terms_of(&dissenter->offer);
    struct df_terms other = df_terms_of(&ballot->candidates[0].offer);
    if (terms->fallback == DF_MIXED_ALGORITHMS)
        return text_format("%s offers %s, and another PE %s", who.s,
                           df_algorithm_text(own.algorithm).s,
                           df_algorithm_text(other.algorithm).s);
    return text_format("%s offers capabilities %s, and another PE %s", who.s,
                       df_capabilities_text(own.capabilities).s,
                       df_capabilities_text(other.capabilities).s);
}

const char *df_margin_name(enum df_margin margin)
{
    static const char *const names[] = {
        [DF_UNOPPOSED] = "unopposed",
        [DF_BY_ORDINAL] = "ordinal",
        [DF_BY_WEIGHT] = "weight",
        [DF_BY_PREFERENCE] = "preference",
        [DF_BY_DONT_PREEMPT] = "dont-preempt",
        [DF_BY_ADDRESS] = "lowest-address",
    };
    return names[margin];
}
