/* The one model of a result. A result is a tree of records, and a record is a list of facts with a
 * sentence about them:
 *
 *     RECORD(flow, "flow {name}: {sent} packet{s}[, {lost} lost]\n", fact_text("name", name),
 *            fact_count("sent", sent), fact_count("lost", lost));
 *
 * JSON gets the facts in the order given, and text gets the sentence. Text is printed at once and
 * nothing is kept for it, so its memory does not grow with the result. In a sentence:
 *
 *     {key}      is that fact, and {key:-7} or {key:11.6} is the same with printf's width and
 *                precision. A precision turns a duration into seconds, and cuts text short.
 *     {s}        is the plural ending for the count before it.
 *     [a|b|c]    is the first choice whose first fact is present, or that has none. Choices nest.
 */
#ifndef EVPNPROBE_REPORT_RECORD_H
#define EVPNPROBE_REPORT_RECORD_H

#include "report/fact.h"
#include "report/json.h"
#include "report/printable.h"

/* A place in a result. Its children inherit the settings. */
struct record {
    FILE *out;                                   /* for the text, or NULL */
    json_t *json;                                /* the object to fill, or NULL */
    void (*escape)(FILE *out, const char *text); /* prints each text fact; NULL for none */
    int64_t origin_ns;                           /* of fact_time; NEVER if it is unknown */
    bool all;                                    /* the text cuts no list short */
    bool colour;
};

/* A command's whole result, as text or as a JSON document that record_end prints. */
struct record record_begin(bool as_json, FILE *out);
void record_end(struct record record, FILE *out);

static inline struct record record_of_text(FILE *out)
{
    return (struct record){.out = out};
}

/* For HTML and XML. */
static inline struct record record_of_markup(FILE *out)
{
    return (struct record){.out = out, .escape = printable_markup};
}

static inline struct record record_of_json(json_t *object)
{
    return (struct record){.json = object};
}

/* The same place, with its text left out unless the condition holds. */
static inline struct record record_shown_if(struct record record, bool condition)
{
    record.out = condition ? record.out : NULL;
    return record;
}

static inline struct record record_json_only(struct record record)
{
    return record_shown_if(record, false);
}

static inline struct record record_text_only(struct record record)
{
    record.json = NULL;
    return record;
}

static inline bool record_is_used(struct record record)
{
    return record.out || record.json;
}

/* The facts are evaluated only if the text or JSON takes them. */
#define RECORD(target, sentence, ...)                                                              \
    do {                                                                                           \
        struct record record_place = (target);                                                     \
        if (record_is_used(record_place))                                                          \
            record_write(record_place, sentence, (const struct fact[]){__VA_ARGS__, {0}});         \
    } while (0)

/* The facts end with a NULL key. */
void record_write(struct record record, const char *sentence, const struct fact *facts);
/* One of a table of counters. The sentence may show {name} and {count}. */
void record_counter(struct record record, const char *sentence, const char *name, uint64_t count);
/* Words for the text alone, which are not escaped. */
void record_say(struct record record, const char *format, ...) PRINTF_LIKE(2, 3);
/* Moves these space-separated keys to the end, where JSON has another order than the text. */
void record_move_last(struct record record, const char *keys);

struct record record_object(struct record parent, const char *key);

/* Without the condition the key is null, and the record takes nothing. */
static inline struct record record_object_if(struct record parent, const char *key, bool condition)
{
    if (condition)
        return record_object(parent, key);
    RECORD(parent, "", fact_text(key, NULL));
    return (struct record){0};
}

#define NO_LIMIT SIZE_MAX

/* JSON gets every item, and the text those that it has room for. */
struct record_list {
    struct record record;
    size_t count;
    size_t shown;
    size_t room;
    size_t reserved_room;
};

/* With a NULL key, the list is for the text alone. */
struct record_list record_list(struct record parent, const char *key, size_t most_shown);
/* A list by itself, in JSON alone. The caller owns `record.json`. */
struct record_list record_rows(void);
struct record record_item(struct record_list *list);
/* An item that the text passes over unless the condition holds. */
struct record record_item_shown_if(struct record_list *list, bool condition);
/* Keeps room for so many urgent items, wherever they come in the list. */
void record_reserve(struct record_list *list, size_t urgent_count);
struct record record_ranked_item(struct record_list *list, bool urgent);
/* An item that is a bare value, and so takes one fact. */
struct record record_value(struct record_list *list);
/* Says the sentence if items were not shown, or were `dropped` earlier. {more} is their number,
 * and the flag {several} tells whether that is over one. */
void record_more(const struct record_list *list, uint64_t dropped, const char *sentence);

/* The facts end with a NULL key. A sentence that names no such fact is a bug, and aborts. */
void sentence_print(const struct record *record, const char *sentence, const struct fact *facts);

#endif
