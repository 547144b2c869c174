#include "control/method.h"

#include <stdarg.h>
#include <stdlib.h>

#include "base/memory.h"

#define LONGEST_TIME (SECOND * 3600 * 24 * 366)

enum { LONGEST_REPLY = 16 << 20 };

const struct method *method_at(size_t index)
{
    static const struct method *const tables[] = {view_methods, lab_methods, action_methods,
                                                  test_methods};
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        for (const struct method *method = tables[i]; method->name; method++)
            if (index-- == 0)
                return method;
    return NULL;
}

static bool has_type(json_t *value, const char *type)
{
    int64_t time_ns = 0;
    switch (*type) {
    case 'n':
        return json_is_integer(value) && json_integer_value(value) >= 0;
    case 'f':
        return json_is_boolean(value);
    case 'l':
        return json_is_array(value);
    case 't':
        return json_is_string(value) && duration_parse(json_string_value(value), &time_ns) &&
               time_ns <= LONGEST_TIME;
    default:
        return json_is_string(value);
    }
}

static bool takes(const struct method *method, const char *key)
{
    struct text word;
    for (const char *list = method->parameters; text_next_word(&list, &word);)
        if (strcspn(word.s, ":") == strlen(key) && strncmp(word.s, key, strlen(key)) == 0)
            return true;
    return strcmp(key, "method") == 0 || strcmp(key, "id") == 0;
}

static bool check_parameters(struct call *call)
{
    const struct method *method = call->method;
    for (void *at = json_object_iter(call->request); at;
         at = json_object_iter_next(call->request, at))
        if (!takes(method, json_object_iter_key(at)))
            return bad_input(&call->error, "%s has no parameter %s; it takes %s", method->name,
                             text_quoted(json_object_iter_key(at)).s,
                             *method->parameters ? method->parameters : "none");
    struct text word;
    for (const char *list = method->parameters; text_next_word(&list, &word);) {
        char *rest = word.s;
        const char *name = strsep(&rest, ":");
        const char *type = strsep(&rest, "?");
        json_t *value = json_object_get(call->request, name);
        if (value ? !has_type(value, type) : !rest)
            return bad_input(&call->error, "%s: \"%s\" must be a %s%s", method->name, name, type,
                             *type == 't'   ? " with its unit, such as 500ms or 5s"
                             : *type == 'n' ? ", whole and not negative"
                                            : "");
    }
    return true;
}

bool call_prepare(struct call *call)
{
    struct suggestion suggestion = {.typed = call_string(call, "method")};
    if (!suggestion.typed)
        return bad_input(
            &call->error,
            "a request is an object with a \"method\", such as {\"method\": \"describe\"}");
    for (size_t i = 0; (call->method = method_at(i)); i++) {
        if (strcmp(call->method->name, suggestion.typed) == 0)
            return check_parameters(call);
        suggestion_offer(&suggestion, call->method->name);
    }
    return bad_input(&call->error, "unknown method %s%s", text_quoted(suggestion.typed).s,
                     suggestion_text(&suggestion, "").s);
}

bool call_needs_job(const struct call *call)
{
    if (call->method->place != READ_ONLY)
        return call->method->place == WITHOUT_THE_LAB;
    const char *name = call_string(call, "view");
    const struct view *view = name ? view_find(name, &(struct error){0}) : NULL;
    return !call->host->options.simulated || (view && view->is_destructive);
}

static char *dump_reply(const struct call *call, json_t *answer)
{
    json_t *reply = json_pack("{s:O*, s:b}", "id", json_object_get(call->request, "id"), "ok",
                              !call->error.status);
    if (call->error.status)
        json_object_update_new(reply,
                               json_pack("{s:o, s:i}", "error", json_text(call->error.message),
                                         "status", (int)call->error.status));
    json_object_update_missing_new(reply, answer);
    char *text = json_dumps(reply, JSON_COMPACT);
    char *line = format_string("%s\n", text ? text : "{\"ok\":false}");
    free(text);
    json_decref(reply);
    return line;
}

char *call_reply(struct call *call, json_t *answer)
{
    char *line = dump_reply(call, answer);
    if (strlen(line) <= LONGEST_REPLY)
        return line;
    free(line);
    bad_input(&call->error, "the reply would have over %d MiB; ask for fewer rows",
              LONGEST_REPLY >> 20);
    return dump_reply(call, NULL);
}

const char *call_string(const struct call *call, const char *name)
{
    return json_string_value(json_object_get(call->request, name));
}

uint64_t call_number(const struct call *call, const char *name, uint64_t fallback)
{
    json_t *value = json_object_get(call->request, name);
    return value ? (uint64_t)json_integer_value(value) : fallback;
}

int64_t call_time(const struct call *call, const char *name, int64_t fallback_ns)
{
    if (call_string(call, name))
        duration_parse(call_string(call, name), &fallback_ns);
    return fallback_ns;
}

json_t *call_refuse(struct call *call, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(call->error.message, sizeof call->error.message, format, arguments);
    va_end(arguments);
    call->error.status = STATUS_BAD_INPUT;
    return NULL;
}

json_t *call_done(struct call *call, const char *format, ...)
{
    char note[sizeof call->error.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    host_log_action(call->host, "%s", note);
    return json_pack("{s:[o]}", "notes", json_text(note));
}
