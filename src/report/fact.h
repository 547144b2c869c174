/* One named value of a result: what JSON gets, and what a sentence shows for it. A fact copies
 * nothing, so it is good only within the statement that makes it. */
#ifndef EVPNPROBE_REPORT_FACT_H
#define EVPNPROBE_REPORT_FACT_H

#include <jansson.h>

#include "base/address.h"
#include "base/duration.h"
#include "wire/bfd.h"

enum fact_type {
    FACT_COUNT,
    FACT_INTEGER,
    FACT_REAL,
    FACT_FLAG,
    FACT_TEXT,
    FACT_IP,
    FACT_DURATION,
    FACT_TIME,
    FACT_FRAMES,
    FACT_JSON
};

struct fact {
    const char *key; /* one that begins with '_' is only for the sentence */
    enum fact_type type;
    bool present; /* for a choice in a sentence: not zero, false, empty or null */
    bool null;    /* in JSON */
    bool omitted; /* from JSON */
    union {
        uint64_t count;
        int64_t integer;
        double real;
        int64_t ns;
        json_t *json;
        const char *text;
        const struct ip_addr *ip;
    };
    const uint64_t *frames;
    const char *words; /* if set, the sentence shows these instead of the value */
};

static inline struct fact fact_count(const char *key, uint64_t count)
{
    return (struct fact){key, FACT_COUNT, .present = count != 0, .count = count};
}

static inline struct fact fact_integer(const char *key, int64_t integer)
{
    return (struct fact){key, FACT_INTEGER, .present = integer != 0, .integer = integer};
}

static inline struct fact fact_real(const char *key, double real)
{
    return (struct fact){key, FACT_REAL, .present = real != 0, .real = real};
}

/* A sentence shows nothing for a flag, and uses it to make a choice. */
static inline struct fact fact_flag(const char *key, bool flag)
{
    return (struct fact){key, FACT_FLAG, .present = flag, .count = flag};
}

static inline struct fact fact_text(const char *key, const char *text)
{
    return (struct fact){key, FACT_TEXT, text && *text, .null = !text, .text = text ? text : ""};
}

static inline struct fact fact_ip(const char *key, const struct ip_addr *ip)
{
    return (struct fact){key, FACT_IP, .present = ip->family, .null = !ip->family, .ip = ip};
}

/* JSON gets milliseconds if the key ends in "_ms", and otherwise microseconds. */
static inline struct fact fact_duration(const char *key, int64_t duration_ns)
{
    return (struct fact){key, FACT_DURATION, duration_ns != 0, .null = duration_ns == NEVER,
                         .ns = duration_ns};
}

/* A moment, given as the duration since the record's origin. */
static inline struct fact fact_time(const char *key, int64_t time_ns)
{
    return (struct fact){key, FACT_TIME, .present = true, .ns = time_ns};
}

/* The numbers of the first of `count` frames, as a frame_set keeps them. */
static inline struct fact fact_frames(const char *key, const uint64_t *first, uint64_t count)
{
    return (struct fact){key, FACT_FRAMES, .present = count != 0, .count = count, .frames = first};
}

/* The member of an object that was read from a file. A sentence shows it only if it is a string. */
static inline struct fact fact_copy(const char *key, const json_t *object)
{
    json_t *value = json_object_get(object, key);
    return (struct fact){key,
                         FACT_JSON,
                         .present = value,
                         .null = !value,
                         .json = value,
                         .words = json_is_string(value) ? json_string_value(value) : ""};
}

/* Present if the condition holds, even when zero. Otherwise null. */
static inline struct fact fact_if(bool condition, struct fact fact)
{
    fact.present = condition;
    fact.null |= !condition;
    return fact;
}

/* As fact_if, but JSON lacks the key instead. */
static inline struct fact fact_only_if(bool condition, struct fact fact)
{
    fact.present = condition;
    fact.omitted = !condition;
    return fact;
}

/* Null in place of zero or empty text. */
static inline struct fact fact_or_null(struct fact fact)
{
    return fact_if(fact.present, fact);
}

static inline struct fact fact_worded(struct fact fact, const char *words)
{
    fact.words = words;
    return fact;
}

/* A member of an enumeration, with a name for programs and a phrase for people. */
struct term {
    const char *name;
    const char *phrase;
};

static inline struct fact fact_term(const char *key, struct term term)
{
    return fact_worded(fact_text(key, term.name), term.phrase);
}

static inline struct fact fact_bfd_state(const char *key, enum bfd_state state)
{
    return fact_term(key, (struct term){bfd_state_words[state], bfd_state_name(state)});
}

static inline struct fact fact_bfd_diag(const char *key, uint8_t diag)
{
    return fact_worded(fact_count(key, diag), bfd_diag_name(diag));
}

#endif
