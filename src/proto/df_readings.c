#include "proto/df_readings.h"

#include "wire/cursor.h"

static const struct {
    const char *name;
    const char *sentence;
    bool allowed;
} readings[DF_READINGS] = {
#define READING(id, name, allowed, sentence) {name, sentence, allowed},
#include "proto/df_readings.def"
#undef READING
};

/* The inputs of an election, which a reading changes. */
struct draft {
    struct df_ballot ballot;
    struct df_terms terms;
    uint32_t key;
};

static bool in_port_mode(const struct draft *draft)
{
    return draft->terms.capabilities & DF_PORT_MODE;
}

static bool use_terms(struct draft *draft, unsigned algorithm, unsigned capabilities)
{
    draft->terms =
        (struct df_terms){.algorithm = (uint8_t)algorithm, .capabilities = (uint16_t)capabilities};
    draft->key = df_key(&draft->ballot, &draft->terms);
    return true;
}

static bool use_es(struct draft *draft, size_t offset, bool little_endian)
{
    draft->key = 0;
    for (size_t i = 0; i < 4; i++)
        draft->key =
            draft->key << 8 | draft->ballot.esi.bytes[offset + (little_endian ? 3 - i : i)];
    return draft->terms.algorithm == DF_MODULO && in_port_mode(draft);
}

static bool use_tag(struct draft *draft, uint32_t tag)
{
    draft->ballot.tag = tag;
    return in_port_mode(draft) && use_terms(draft, draft->terms.algorithm, 0);
}

static bool hash_esi_first(struct draft *draft)
{
    uint8_t stream[ESI_SIZE + 4];
    struct writer writer = {.data = stream, .capacity = sizeof stream};
    write_bytes(&writer, draft->ballot.esi.bytes, ESI_SIZE);
    write_u32(&writer, draft->ballot.tag);
    draft->key = df_hrw_digest(stream, writer.size);
    return draft->terms.algorithm == DF_HRW && !in_port_mode(draft);
}

static bool leave_out_last(struct draft *draft)
{
    if (draft->terms.algorithm != DF_HRW || draft->ballot.count < 2)
        return false;
    draft->ballot.count--;
    return true;
}

/* Clears those capabilities in every offer. */
static bool overlook(struct draft *draft, unsigned capabilities)
{
    for (size_t i = 0; i < draft->ballot.count; i++)
        draft->ballot.candidates[i].offer.capabilities &= (uint16_t)~capabilities;
    struct df_terms terms = df_agree(&draft->ballot);
    return terms.fallback == DF_UNANIMOUS && use_terms(draft, terms.algorithm, terms.capabilities);
}

static bool bitmaps_differ(const struct df_ballot *ballot)
{
    for (size_t i = 1; i < ballot->count; i++)
        if (ballot->candidates[i].offer.capabilities != ballot->candidates[0].offer.capabilities)
            return true;
    return false;
}

static unsigned shared_capabilities(const struct df_ballot *ballot)
{
    unsigned shared = UINT16_MAX;
    for (size_t i = 0; i < ballot->count; i++)
        shared &= df_terms_of(&ballot->candidates[i].offer).capabilities;
    return shared;
}

/* False if the reading has no bearing. */
static bool apply_reading(enum df_reading reading, struct draft *draft, const struct df_terms *own)
{
    unsigned algorithm = draft->terms.algorithm;
    bool fell_back = draft->terms.fallback != DF_UNANIMOUS;
    switch (reading) {
    case DF_READ_ES_FROM_ONE:
        return use_es(draft, 2, false);
    case DF_READ_ES_FROM_VALUE:
        return use_es(draft, 4, false);
    case DF_READ_ES_LITTLE_ENDIAN:
        return use_es(draft, 3, true);
    case DF_READ_ES_FROM_ONE_LITTLE_ENDIAN:
        return use_es(draft, 2, true);
    case DF_READ_ES_FROM_VALUE_LITTLE_ENDIAN:
        return use_es(draft, 4, true);
    case DF_READ_TAG_ZERO:
        return use_tag(draft, 0);
    case DF_READ_PER_TAG:
        return use_tag(draft, draft->ballot.tag);
    case DF_READ_ESI_BEFORE_TAG:
        return hash_esi_first(draft);
    case DF_READ_LAST_PE_LEFT_OUT:
        return leave_out_last(draft);
    case DF_READ_IPV6_FIRST:
        return !df_uses_preference(algorithm);
    case DF_READ_PREFERENCE_REVERSED:
        draft->terms.algorithm =
            algorithm == DF_HIGHEST_PREFERENCE ? DF_LOWEST_PREFERENCE : DF_HIGHEST_PREFERENCE;
        return df_uses_preference(algorithm);
    case DF_READ_DONT_PREEMPT_IGNORED:
        return overlook(draft, DF_DONT_PREEMPT);
    case DF_READ_AC_DF_HONOURED:
        return use_terms(draft, algorithm, draft->terms.capabilities | DF_AC_INFLUENCED);
    case DF_READ_WHOLE_BITMAP:
        return bitmaps_differ(&draft->ballot) && use_terms(draft, DF_MODULO, 0);
    case DF_READ_TIME_SYNC_OPTIONAL:
        return fell_back && overlook(draft, DF_TIME_SYNC);
    case DF_READ_SHARED_CAPABILITIES_KEPT:
        return fell_back && use_terms(draft, DF_MODULO, shared_capabilities(&draft->ballot));
    case DF_READ_OWN_CAPABILITIES_KEPT:
        return fell_back && use_terms(draft, DF_MODULO, own->capabilities);
    case DF_READ_NO_FALLBACK:
        return fell_back && use_terms(draft, own->algorithm, own->capabilities);
    case DF_READ_ALWAYS_DEFAULT:
        return use_terms(draft, DF_MODULO, 0);
    default: /* the readings of addresses, which `seen_as` applies */
        return true;
    }
}

static struct ip_addr seen_as(enum df_reading reading, const struct ip_addr *address)
{
    struct ip_addr seen = *address;
    size_t size = ip_size(address);
    if (reading == DF_READ_ADDRESS_LITTLE_ENDIAN)
        for (size_t i = 0; i < size; i++)
            seen.bytes[i] = address->bytes[size - 1 - i];
    return seen;
}

/* Lists the ballot's indexes in the order that the reading gives the addresses. */
static void order_candidates(enum df_reading reading, const struct df_ballot *ballot, int *order)
{
    struct df_ballot sorted = {.count = 0};
    size_t ipv4_count = 0;
    for (size_t i = 0; i < ballot->count; i++) {
        df_ballot_put(&sorted, &(struct df_candidate){
                                   .address = seen_as(reading, &ballot->candidates[i].address)});
        ipv4_count += ballot->candidates[i].address.family == IPV4;
    }
    for (size_t i = 0; i < ballot->count; i++) {
        struct ip_addr seen = seen_as(reading, &ballot->candidates[i].address);
        size_t place = (size_t)df_ballot_find(&sorted, &seen);
        if (reading == DF_READ_HIGHEST_ADDRESS_FIRST)
            place = ballot->count - 1 - place;
        if (reading == DF_READ_IPV6_FIRST)
            place = (place + ballot->count - ipv4_count) % ballot->count;
        order[place] = (int)i;
    }
}

bool df_elect_by(enum df_reading reading, const struct df_ballot *ballot,
                 const struct ip_addr *device, struct df_result *result)
{
    struct draft draft = {.ballot = *ballot, .terms = df_agree(ballot)};
    draft.key = df_key(ballot, &draft.terms);
    int index = df_ballot_find(ballot, device);
    struct df_terms own =
        index == DF_NOBODY ? draft.terms : df_terms_of(&ballot->candidates[index].offer);
    int order[DF_MAX_CANDIDATES] = {0};
    order_candidates(reading, ballot, order);
    for (size_t i = 0; i < ballot->count; i++) {
        struct df_candidate *candidate = &draft.ballot.candidates[i];
        *candidate = ballot->candidates[order[i]];
        candidate->address = seen_as(reading, &candidate->address);
        if (!candidate->offer.present)
            candidate->offer = (struct df_offer){.preference = DF_DEFAULT_PREFERENCE};
    }
    if (!apply_reading(reading, &draft, &own))
        return false;
    *result = df_rank(&draft.ballot, &draft.terms, draft.key);
    if (result->df != DF_NOBODY)
        result->df = order[result->df];
    if (result->backup != DF_NOBODY)
        result->backup = order[result->backup];
    return true;
}

uint32_t df_explain(const struct df_ballot *ballot, const struct ip_addr *device,
                    const struct ip_addr *chosen)
{
    int ours = df_elect(ballot).df;
    int named = df_ballot_find(ballot, chosen ? chosen : device);
    if (named == DF_NOBODY || (chosen ? ours == named : ours != named))
        return 0;
    uint32_t set = 0;
    for (enum df_reading reading = 0; reading < DF_READINGS; reading++) {
        struct df_result result;
        if (df_elect_by(reading, ballot, device, &result) &&
            (chosen ? result.df == named : result.df != named))
            set |= 1U << reading;
    }
    return set;
}

uint32_t df_allowed_readings(void)
{
    uint32_t set = 0;
    for (enum df_reading reading = 0; reading < DF_READINGS; reading++)
        set |= (uint32_t)readings[reading].allowed << reading;
    return set;
}

const char *df_reading_name(enum df_reading reading)
{
    return readings[reading].name;
}

const char *df_reading_sentence(enum df_reading reading)
{
    return readings[reading].sentence;
}

uint32_t df_per_tag_readings(void)
{
    return 1U << DF_READ_PER_TAG | 1U << DF_READ_WHOLE_BITMAP | 1U << DF_READ_ALWAYS_DEFAULT;
}
