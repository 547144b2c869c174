/* Lists, ranges and steps of one field's values. */
#include <stdlib.h>

#include "base/memory.h"
#include "craft/settings.h"

static bool parse_list(struct series *series, char *string, struct error *error)
{
    series->is_list = true;
    series->length = 0;
    for (char *item; (item = strsep(&string, ","));) {
        series->values = grow_array(series->values, series->length, sizeof *series->values);
        if (!frame_field_parse(series->field, item, &series->values[series->length++], error))
            return false;
    }
    return true;
}

static uint64_t big_endian(const uint8_t *bytes, size_t size)
{
    uint64_t number = 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | bytes[i];
    return number;
}

/* For IPv6, the low 64 bits. */
static uint64_t as_number(const struct frame_field *field, const struct field_value *value)
{
    if (field->kind == FIELD_MAC)
        return big_endian(value->mac.bytes, sizeof value->mac.bytes);
    if (field->kind == FIELD_IP)
        return value->ip.family == IPV6 ? big_endian(value->ip.bytes + 8, 8)
                                        : big_endian(value->ip.bytes, 4);
    return value->number;
}

static bool parse_step(struct series *series, const char *string, struct error *error)
{
    struct field_value step = {0};
    bool good =
        series->field->kind == FIELD_INTERVAL
            ? frame_field_parse(series->field, string, &step, error)
            : parse_number(string, &step.number) ||
                  bad_input(error, "expected a number as the step, got %s", text_quoted(string).s);
    series->step = step.number;
    return good && ((series->step && series->step <= UINT32_MAX) ||
                    bad_input(error, "the step must be from 1 to %u", UINT32_MAX));
}

static bool measure_range(struct series *series, const char *last_string, struct error *error)
{
    const struct frame_field *field = series->field;
    const struct field_value *first = series->values;
    struct field_value last;
    if (!frame_field_parse(field, last_string, &last, error))
        return false;
    if (first->ip.family != last.ip.family ||
        (last.ip.family == IPV6 && memcmp(first->ip.bytes, last.ip.bytes, 8) != 0))
        return bad_input(error,
                         "the ends of a range must be of one family, and for IPv6 in one /64");
    if (as_number(field, &last) < as_number(field, first))
        return bad_input(error, "the range ends before it starts");
    uint64_t steps = (as_number(field, &last) - as_number(field, first)) / series->step;
    series->length = steps == UINT64_MAX ? steps : steps + 1;
    return true;
}

static bool parse_range(struct series *series, char *string, struct error *error)
{
    const struct frame_field *field = series->field;
    char *step = strchr(string, '+');
    if (step)
        *step++ = '\0';
    char *dots = strstr(string, "..");
    char *dash = field->kind == FIELD_MAC || field->kind == FIELD_STATE || !*string
                     ? NULL
                     : strchr(string + 1, '-');
    char *end = dots ? dots : dash;
    if (end)
        *end = '\0';
    series->values = allocate(1, sizeof *series->values);
    if (!frame_field_parse(field, string, series->values, error) ||
        (step && !parse_step(series, step, error)))
        return false;
    series->is_open = step && !end;
    return !end || measure_range(series, end + (dots ? 2 : 1), error);
}

bool series_parse(struct series *series, const struct frame_field *field, const char *string,
                  struct error *error)
{
    *series = (struct series){.field = field, .step = 1, .length = 1};
    char *copy = copy_string(string);
    bool good =
        strchr(copy, ',') ? parse_list(series, copy, error) : parse_range(series, copy, error);
    free(copy);
    return good;
}

struct field_value series_at(const struct series *series, uint64_t index)
{
    if (!series->is_open)
        index %= series->length;
    if (series->is_list || index == 0)
        return series->values[index];
    struct field_value value = series->values[0];
    uint64_t offset = index * series->step;
    if (series->field->kind == FIELD_MAC)
        value.mac = mac_add(value.mac, offset);
    else if (series->field->kind == FIELD_IP)
        value.ip = ip_add(value.ip, offset);
    else
        value.number = (value.number + offset) & ((UINT64_C(1) << series->field->bits) - 1);
    return value;
}
