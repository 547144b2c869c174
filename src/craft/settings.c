#include "craft/settings.h"

#include <stdlib.h>

#include "base/memory.h"

struct setting {
    int id;
    bool used;
    const char *text;
    struct frame_field field;
    /* For an RD or an ESI, it picks from `wide` if that is a list, and else adds to it. */
    struct series series;
    struct setting_value *wide;
    size_t wide_count;
};

static bool parse_wide(enum setting_kind kind, const char *string, struct setting_value *value,
                       struct error *error)
{
    if (kind != SETTING_ESI)
        return (kind == SETTING_RD ? rd_parse : rd_parse_target)(string, &value->rd) ||
               bad_input(error, "expected AS:NUMBER or IPV4:NUMBER, got %s", text_quoted(string).s);
    return esi_parse(string, &value->esi) ||
           bad_input(error, "expected ten bytes in hexadecimal, got %s", text_quoted(string).s);
}

static bool add_wide(struct setting *setting, enum setting_kind kind, const char *string,
                     struct error *error)
{
    setting->wide = grow_array(setting->wide, setting->wide_count, sizeof *setting->wide);
    return parse_wide(kind, string, &setting->wide[setting->wide_count++], error);
}

static struct setting_value step_wide(struct setting_value value, uint64_t offset)
{
    value.rd = rd_add(value.rd, offset);
    value.esi = esi_add(value.esi, offset);
    return value;
}

static uint32_t last_bytes(enum setting_kind kind, const struct setting_value *value)
{
    struct cursor cursor =
        cursor_over(kind != SETTING_ESI ? value->rd.bytes + 4 : value->esi.bytes + 6, 4, 0);
    return read_u32(&cursor);
}

/* The end of an RD's range may be its number alone. */
static bool measure_wide(enum setting_kind kind, const char *start, const char *end,
                         const struct setting_value *first, uint32_t *span, struct error *error)
{
    bool short_form = kind != SETTING_ESI && !strchr(end, ':');
    struct text whole =
        text_format("%.*s%s", short_form ? (int)(strrchr(start, ':') - start) + 1 : 0, start, end);
    struct setting_value last = {0};
    if (!parse_wide(kind, whole.s, &last, error))
        return false;
    *span = last_bytes(kind, &last) - last_bytes(kind, first);
    struct setting_value reached = step_wide(*first, *span);
    bool reaches = kind != SETTING_ESI ? memcmp(&reached.rd, &last.rd, sizeof last.rd) == 0
                                       : esi_equal(&reached.esi, &last.esi);
    return (reaches && last_bytes(kind, &last) >= last_bytes(kind, first)) ||
           bad_input(error, "a range must rise, and only in its last number");
}

static bool parse_wide_series(struct setting *setting, enum setting_kind kind, char *string,
                              struct error *error)
{
    if (*string == '(') /* a route target with commas of its own */
        return add_wide(setting, kind, string, error) &&
               series_parse(&setting->series, &setting->field, "0", error);
    if (strchr(string, ',')) {
        for (char *item; (item = strsep(&string, ","));)
            if (!add_wide(setting, kind, item, error))
                return false;
        return series_parse(&setting->series, &setting->field,
                            text_format("0..%zu", setting->wide_count - 1).s, error);
    }
    char *step = strchr(string, '+');
    if (step)
        *step++ = '\0';
    char *dots = strstr(string, "..");
    if (dots)
        *dots = '\0';
    uint32_t span = 0;
    if (!add_wide(setting, kind, string, error) ||
        (dots && !measure_wide(kind, string, dots + 2, setting->wide, &span, error)))
        return false;
    struct text offsets = text_format("0%s%s%s", dots ? text_format("..%u", span).s : "",
                                      step ? "+" : "", step ? step : "");
    return series_parse(&setting->series, &setting->field, offsets.s, error);
}

static bool parse_words(struct setting *setting, const char *const *words, char *string,
                        struct error *error)
{
    char numbers[1024] = "";
    for (char *item; (item = strsep(&string, ","));) {
        int index = word_index(words, item);
        if (index < 0 && (*item < '0' || *item > '9'))
            return bad_input(error, "expected %s, got %s", words_text(words).s,
                             text_quoted(item).s);
        text_append(numbers, sizeof numbers, "%s%s", index < 0 ? item : text_format("%d", index).s,
                    string ? "," : "");
    }
    if (strlen(numbers) + 1 == sizeof numbers)
        return bad_input(error, "the list is too long");
    return series_parse(&setting->series, &setting->field, numbers, error);
}

static bool parse(struct setting *setting, const struct setting_spec *spec, struct error *error)
{
    if (spec->kind == SETTING_FLAG || spec->kind == SETTING_TEXT)
        return true;
    bool wide = spec->kind >= SETTING_RD;
    setting->field = (struct frame_field){.name = spec->name,
                                          .kind = spec->kind == SETTING_MAC  ? FIELD_MAC
                                                  : spec->kind == SETTING_IP ? FIELD_IP
                                                  : spec->kind == SETTING_AS ? FIELD_AS
                                                                             : FIELD_NUMBER,
                                          .bits = wide ? 32 : spec->bits};
    char *copy = copy_string(setting->text);
    bool good = wide          ? parse_wide_series(setting, spec->kind, copy, error)
                : spec->words ? parse_words(setting, spec->words, copy, error)
                              : series_parse(&setting->series, &setting->field, copy, error);
    free(copy);
    return good;
}

bool settings_add(struct settings *settings, int id, const char *value, struct error *error)
{
    const struct setting_spec *spec = &settings->specs[id];
    for (size_t i = 0; !spec->repeats && i < settings->count; i++)
        if (settings->items[i]->id == id)
            return bad_input(error, "given twice%s",
                             spec->kind >= SETTING_NUMBER ? "; for several values write A,B or A..B"
                                                          : "");
    struct setting *setting = allocate(1, sizeof *setting);
    *setting = (struct setting){.id = id, .text = value};
    settings->items = grow_array(settings->items, settings->count, sizeof(struct setting *));
    settings->items[settings->count++] = setting;
    return parse(setting, spec, error);
}

void settings_clear(struct settings *settings)
{
    for (size_t i = 0; i < settings->count; i++) {
        free(settings->items[i]->series.values);
        free(settings->items[i]->wide);
        free(settings->items[i]);
    }
    free(settings->items);
}

uint64_t settings_length(const struct settings *settings)
{
    uint64_t longest = 1;
    for (size_t i = 0; i < settings->count; i++)
        if (settings->items[i]->series.length > longest)
            longest = settings->items[i]->series.length;
    return longest;
}

bool settings_all_used(const struct settings *settings, const char *what, struct error *error)
{
    for (size_t i = 0; i < settings->count; i++)
        if (!settings->items[i]->used)
            return bad_input(error, "--%s has no place in %s",
                             settings->specs[settings->items[i]->id].name, what);
    return true;
}

size_t setting_given(const struct settings *settings, int id)
{
    size_t count = 0;
    for (size_t i = 0; i < settings->count; i++) {
        settings->items[i]->used |= settings->items[i]->id == id;
        count += settings->items[i]->id == id;
    }
    return count;
}

static struct setting_value value_of(const struct setting *setting, uint64_t index)
{
    struct setting_value value = {.text = setting->text};
    if (setting->series.values)
        value.field = series_at(&setting->series, index);
    if (setting->wide_count > 1)
        return setting->wide[value.field.number];
    return setting->wide ? step_wide(*setting->wide, value.field.number) : value;
}

bool setting_nth(const struct settings *settings, int id, size_t nth, struct setting_value *value)
{
    for (size_t i = 0; i < settings->count; i++) {
        struct setting *setting = settings->items[i];
        if (setting->id != id || nth-- > 0)
            continue;
        setting->used = true;
        *value = value_of(setting, settings->index);
        return true;
    }
    return false;
}

uint64_t setting_number(const struct settings *settings, int id, uint64_t otherwise)
{
    struct setting_value value;
    return setting_nth(settings, id, 0, &value) ? value.field.number : otherwise;
}

struct mac_addr setting_mac(const struct settings *settings, int id, struct mac_addr otherwise)
{
    struct setting_value value;
    return setting_nth(settings, id, 0, &value) ? value.field.mac : otherwise;
}

struct ip_addr setting_ip(const struct settings *settings, int id, struct ip_addr otherwise)
{
    struct setting_value value;
    return setting_nth(settings, id, 0, &value) ? value.field.ip : otherwise;
}

struct vlan_stack setting_vlans(const struct settings *settings, int id)
{
    struct vlan_stack vlans = {0};
    if (setting_given(settings, id))
        vlan_push(&vlans, (uint16_t)setting_number(settings, id, 0));
    return vlans;
}

bool setting_refuse(const struct settings *settings, int id, const char *expected, const char *got,
                    struct error *error)
{
    return bad_input(error, "--%s: expected %s, got %s", settings->specs[id].name, expected,
                     text_quoted(got).s);
}
