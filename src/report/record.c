#include "report/record.h"

#include <stdarg.h>
#include <string.h>

#include "judge/findings.h"

struct record record_begin(bool as_json, FILE *out)
{
    return as_json ? record_of_json(json_document()) : record_of_text(out);
}

void record_end(struct record record, FILE *out)
{
    if (record.json)
        json_print(record.json, out);
}

static json_t *json_duration(const char *key, int64_t duration_ns)
{
    const char *unit = strrchr(key, '_');
    return json_integer(duration_ns /
                        (unit && strcmp(unit, "_ms") == 0 ? MILLISECOND : MICROSECOND));
}

static json_t *json_frame_list(const struct fact *fact)
{
    json_t *frames = json_array();
    for (size_t i = 0; i < min_size(fact->count, FRAMES_KEPT); i++)
        json_array_append_new(frames, json_integer((json_int_t)fact->frames[i]));
    return frames;
}

static json_t *json_fact(const struct fact *fact, int64_t origin_ns)
{
    if (fact->null)
        return json_null();
    switch (fact->type) {
    case FACT_COUNT:
        return json_integer(fact->count > INT64_MAX ? INT64_MAX : (json_int_t)fact->count);
    case FACT_INTEGER:
        return json_integer(fact->integer);
    case FACT_FRAMES:
        return json_frame_list(fact);
    case FACT_JSON:
        return json_incref(fact->json);
    case FACT_REAL:
        return json_real(fact->real);
    case FACT_FLAG:
        return json_boolean(fact->count);
    case FACT_TEXT:
        return json_text(fact->text);
    case FACT_IP:
        return json_string(ip_text(fact->ip).s);
    case FACT_DURATION:
        return json_duration(fact->key, fact->ns);
    default:
        return origin_ns == NEVER ? json_null() : json_duration(fact->key, fact->ns - origin_ns);
    }
}

void record_write(struct record record, const char *sentence, const struct fact *facts)
{
    for (const struct fact *fact = facts; record.json && fact->key; fact++) {
        if (fact->omitted || *fact->key == '_')
            continue;
        json_t *value = json_fact(fact, record.origin_ns);
        if (json_is_array(record.json))
            json_array_append_new(record.json, value);
        else
            json_object_set_new(record.json, fact->key, value);
    }
    if (record.out)
        sentence_print(&record, sentence, facts);
}

void record_counter(struct record record, const char *sentence, const char *name, uint64_t count)
{
    RECORD(record, "", fact_count(name, count));
    RECORD(record_text_only(record), sentence, fact_text("name", name), fact_count("count", count));
}

void record_say(struct record record, const char *format, ...)
{
    if (!record.out)
        return;
    va_list arguments;
    va_start(arguments, format);
    vfprintf(record.out, format, arguments);
    va_end(arguments);
}

void record_move_last(struct record record, const char *keys)
{
    if (!record.json)
        return;
    struct text copy = text_format("%s", keys);
    for (char *rest = copy.s, *key; (key = strsep(&rest, " "));) {
        json_t *value = json_incref(json_object_get(record.json, key));
        json_object_del(record.json, key);
        json_object_set_new(record.json, key, value);
    }
}

static struct record child_of(struct record parent, const char *key, json_t *(*create)(void))
{
    struct record child = parent;
    child.json = parent.json && key ? create() : NULL;
    if (child.json)
        json_object_set_new(parent.json, key, child.json);
    return child;
}

struct record record_object(struct record parent, const char *key)
{
    return child_of(parent, key, json_object);
}

struct record_list record_list(struct record parent, const char *key, size_t most_shown)
{
    return (struct record_list){.record = child_of(parent, key, json_array),
                                .room = parent.all ? NO_LIMIT : most_shown};
}

struct record_list record_rows(void)
{
    return (struct record_list){.record = record_of_json(json_array())};
}

static struct record take_room(struct record_list *list, size_t *room)
{
    bool shown = *room > 0;
    *room -= shown;
    list->shown += shown;
    list->count++;
    return record_shown_if(list->record, shown);
}

static struct record add_item(struct record_list *list, size_t *room)
{
    struct record item = take_room(list, room);
    if (item.json) {
        item.json = json_object();
        json_array_append_new(list->record.json, item.json);
    }
    return item;
}

struct record record_item(struct record_list *list)
{
    return add_item(list, &list->room);
}

struct record record_item_shown_if(struct record_list *list, bool condition)
{
    return add_item(list, condition ? &list->room : &(size_t){0});
}

void record_reserve(struct record_list *list, size_t urgent_count)
{
    list->reserved_room = min_size(list->room, urgent_count);
    list->room -= list->reserved_room;
}

struct record record_ranked_item(struct record_list *list, bool urgent)
{
    return add_item(list, urgent ? &list->reserved_room : &list->room);
}

struct record record_value(struct record_list *list)
{
    return take_room(list, &list->room);
}

void record_more(const struct record_list *list, uint64_t dropped, const char *sentence)
{
    uint64_t more = list->count - list->shown + dropped;
    if (more)
        RECORD(record_text_only(list->record), sentence, fact_count("more", more),
               fact_flag("several", more > 1));
}
