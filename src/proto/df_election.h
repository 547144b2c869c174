/* The Designated Forwarder election as a pure function (RFC 7432 section 8.5, RFC 8584, RFC 9785
 * and RFC 9786).
 *
 * It has three steps. The PEs' offers give the terms: an algorithm and capabilities. The terms give
 * a key: the dividend of modulo, or the digest of HRW. The key ranks the PEs. Port Mode is one of
 * the capabilities, so a segment that falls back to the default elects per tag again. */
#ifndef EVPNPROBE_PROTO_DF_ELECTION_H
#define EVPNPROBE_PROTO_DF_ELECTION_H

#include "base/address.h"
#include "wire/esi.h"

enum { DF_MAX_CANDIDATES = 32, DF_DEFAULT_PREFERENCE = 32767, DF_NOBODY = -1 };

enum df_algorithm { DF_MODULO, DF_HRW, DF_HIGHEST_PREFERENCE, DF_LOWEST_PREFERENCE };

enum df_capability {
    DF_DONT_PREEMPT = 0x8000,
    DF_AC_INFLUENCED = 0x4000,
    DF_TIME_SYNC = 0x1000,
    DF_PORT_MODE = 0x0400,
};

/* What a PE's ES route asks for. */
struct df_offer {
    bool present; /* false if it has no DF Election community, or several: the rest is ignored */
    uint8_t algorithm;
    uint16_t capabilities;
    uint16_t preference;
};

struct df_candidate {
    struct ip_addr address; /* the Originating Router's */
    struct df_offer offer;
    bool ac_down; /* an A-D route is missing, which counts only under AC-DF */
};

/* Candidates are in rising order of address, which df_ballot_put keeps. */
struct df_ballot {
    struct esi esi;
    uint32_t tag; /* unused if the PEs agree on Port Mode */
    size_t count;
    struct df_candidate candidates[DF_MAX_CANDIDATES];
};

enum df_fallback {
    DF_UNANIMOUS,
    DF_LEGACY_PEER,
    DF_MIXED_ALGORITHMS,
    DF_MIXED_CAPABILITIES,
};

struct df_terms {
    uint8_t algorithm;
    uint16_t capabilities; /* never Don't Preempt, which is each PE's own */
    enum df_fallback fallback;
    size_t dissenter; /* on a fallback: the candidate without an offer, or one unlike the first */
};

/* What set a PE apart from the next in rank. */
enum df_margin {
    DF_UNOPPOSED,
    DF_BY_ORDINAL,
    DF_BY_WEIGHT,
    DF_BY_PREFERENCE,
    DF_BY_DONT_PREEMPT,
    DF_BY_ADDRESS
};

struct df_standing {
    int ordinal;     /* DF_NOBODY if AC-DF pruned the candidate */
    uint32_t weight; /* HRW */
};

/* `df`, `backup` and `standings` go by the ballot's indexes. */
struct df_result {
    struct df_terms terms;
    int df;     /* DF_NOBODY without candidates, or under an algorithm that we do not know */
    int backup; /* who wins once the DF is gone. Modulo defines no backup, so do not judge by it */
    enum df_margin df_margin;
    enum df_margin backup_margin;
    uint32_t key;
    size_t eligible;
    bool mixed_families; /* only RFC 9785 says that IPv4 comes first */
    struct df_standing standings[DF_MAX_CANDIDATES];
};

/* The words that users type, by value. */
extern const char *const df_algorithm_words[];

/* Adds the candidate, or replaces the one with its address. False if the ballot is full. */
bool df_ballot_put(struct df_ballot *ballot, const struct df_candidate *candidate);
/* False if there was no such candidate. */
bool df_ballot_remove(struct df_ballot *ballot, const struct ip_addr *address);
/* The index, or DF_NOBODY. */
int df_ballot_find(const struct df_ballot *ballot, const struct ip_addr *address);

struct df_result df_elect(const struct df_ballot *ballot);

/* The three steps of df_elect. */
struct df_terms df_agree(const struct df_ballot *ballot);
uint32_t df_key(const struct df_ballot *ballot, const struct df_terms *terms);
struct df_result df_rank(const struct df_ballot *ballot, const struct df_terms *terms,
                         uint32_t key);

bool df_offer_equal(const struct df_offer *a, const struct df_offer *b);
/* The terms that hold if every PE makes this offer. */
struct df_terms df_terms_of(const struct df_offer *offer);
uint32_t df_hrw_digest(const uint8_t *bytes, size_t size);

static inline bool df_uses_preference(unsigned algorithm)
{
    return algorithm == DF_HIGHEST_PREFERENCE || algorithm == DF_LOWEST_PREFERENCE;
}

struct text df_algorithm_text(unsigned algorithm);
/* "dont-preempt,port-mode", or "none". */
struct text df_capabilities_text(uint16_t capabilities);
/* Why the PEs fell back to the default, or an empty text. */
struct text df_fallback_text(const struct df_ballot *ballot, const struct df_terms *terms);
const char *df_margin_name(enum df_margin margin);

#endif
