#include "control/rows.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/duration.h"
#include "report/json.h"
#include "report/printable.h"
#include "wire/bgp_rd.h"
#include "wire/esi.h"

static const char operator_signs[] = "=!~<>";

json_t *row_get(json_t *row, const char *key)
{
    struct text copy = text_format("%s", key);
    for (char *rest = copy.s, *name; (name = strsep(&rest, "."));)
        row = json_object_get(row, name);
    return row;
}

const char *row_string(json_t *row, const char *key)
{
    json_t *value = row_get(row, key);
    return json_is_string(value) ? json_string_value(value) : "";
}

void row_set(json_t *row, const char *key, const char *text)
{
    json_object_set_new(row, key, text && *text ? json_text(text) : json_null());
}

void row_set_number(json_t *row, const char *key, uint64_t number)
{
    json_object_set_new(row, key, json_integer((json_int_t)number));
}

static bool is_duration(const char *key)
{
    size_t length = strlen(key);
    return length > 3 && strcmp(key + length - 3, "_us") == 0;
}

static void print_value(json_t *value, FILE *out)
{
    if (json_is_string(value)) {
        printable_text(out, json_string_value(value));
    } else if (json_is_boolean(value)) {
        fputs(json_is_true(value) ? "yes" : "no", out);
    } else {
        char *text = json_is_null(value) ? NULL : json_dumps(value, JSON_ENCODE_ANY);
        printable_text(out, text ? text : "-");
        free(text);
    }
}

void row_print(json_t *row, const char *key, FILE *out)
{
    json_t *value = row_get(row, key);
    if (json_is_integer(value) && is_duration(key))
        fputs(duration_text(json_integer_value(value) * MICROSECOND).s, out);
    else if (!json_is_array(value))
        print_value(value, out);
    else if (!json_array_size(value))
        fputc('-', out);
    for (size_t i = 0; i < json_array_size(value); i++) {
        fputs(i ? ", " : "", out);
        print_value(json_array_get(value, i), out);
    }
}

bool row_is_condition(const char *word)
{
    return strpbrk(word, operator_signs);
}

enum comparison { AT_LEAST, AT_MOST, DIFFERENT, EQUAL, HOLDING, LESS, MORE };
static const char *const operators[] = {">=", "<=", "!=", "=", "~", "<", ">", NULL};

static bool compare_numbers(json_int_t actual, enum comparison comparison, const char *key,
                            const char *wanted, struct error *error)
{
    uint64_t number = 0;
    int64_t duration_ns = 0;
    uint32_t as = 0;
    if (is_duration(key) && duration_parse(wanted, &duration_ns))
        number = (uint64_t)(duration_ns / MICROSECOND);
    else if (strcmp(key, "as") == 0 && as_number_parse(wanted, &as))
        number = as;
    else if (!parse_number(wanted, &number) || number > INT64_MAX)
        return bad_input(error, "%s is a number, and %s is none", key, text_quoted(wanted).s);
    json_int_t limit = (json_int_t)number;
    const bool outcomes[] = {
        [AT_LEAST] = actual >= limit, [AT_MOST] = actual <= limit, [DIFFERENT] = actual != limit,
        [EQUAL] = actual == limit,    [LESS] = (actual < limit),   [MORE] = (actual > limit)};
    return outcomes[comparison];
}

struct text row_spelling(const char *word)
{
    struct mac_addr mac;
    struct esi esi;
    struct ip_addr ip;
    struct rd rd;
    if (mac_parse(word, &mac))
        return mac_text(&mac);
    if (esi_parse(word, &esi))
        return esi_text(&esi);
    if (ip_parse(word, &ip))
        return ip_text(&ip);
    return rd_parse(word, &rd) || rd_parse_target(word, &rd) ? rd_text(&rd)
                                                             : text_format("%s", word);
}

/* A hyphen does for a space, so that "in use" can be typed as one word. */
static bool same_words(const char *a, const char *b)
{
    for (; *a && *b; a++, b++)
        if (tolower((unsigned char)*a) != tolower((unsigned char)*b) && !(*a == ' ' && *b == '-'))
            return false;
    return *a == *b;
}

static bool compare_text(json_t *value, enum comparison comparison, const char *wanted)
{
    char *dumped = json_is_string(value) ? NULL : json_dumps(value, JSON_ENCODE_ANY);
    const char *actual = dumped ? dumped : json_string_value(value);
    struct text usual = row_spelling(wanted);
    bool holds = actual && (comparison == HOLDING
                                ? strcasestr(actual, wanted) || strcasestr(actual, usual.s)
                                : (same_words(actual, wanted) || same_words(actual, usual.s)) ==
                                      (comparison == EQUAL));
    free(dumped);
    return holds;
}

static bool refuse_key(json_t *row, const char *key, struct error *error)
{
    bad_input(error, "there is no key %s; the keys are", text_quoted(key).s);
    for (void *at = json_object_iter(row); at; at = json_object_iter_next(row, at))
        ERROR_APPEND(error, " %s", json_object_iter_key(at));
    return false;
}

static bool meets(json_t *row, const char *condition, struct error *error)
{
    size_t length = strcspn(condition, operator_signs);
    enum comparison comparison = 0;
    while (operators[comparison] &&
           strncmp(condition + length, operators[comparison], strlen(operators[comparison])) != 0)
        comparison++;
    if (!length || !operators[comparison])
        return bad_input(error,
                         "expected a condition such as state=up, lost<5 or route~mac, got %s",
                         text_quoted(condition).s);

    struct text key = text_format("%.*s", (int)length, condition);
    const char *wanted = condition + length + strlen(operators[comparison]);
    json_t *value = row_get(row, key.s);
    if (!value)
        return refuse_key(row, key.s, error);
    if (json_is_integer(value) && comparison != HOLDING)
        return compare_numbers(json_integer_value(value), comparison, key.s, wanted, error);
    if (comparison == EQUAL || comparison == DIFFERENT || comparison == HOLDING)
        return compare_text(value, comparison, wanted);
    return json_is_null(value) ? false
                               : bad_input(error, "%s is no number, so it has no order", key.s);
}

bool row_meets(json_t *row, json_t *conditions, struct error *error)
{
    bool met = true;
    for (size_t i = 0; i < json_array_size(conditions) && !error->status; i++) {
        const char *condition = json_string_value(json_array_get(conditions, i));
        met &= meets(row, condition ? condition : "", error);
    }
    return met;
}
