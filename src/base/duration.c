#include "base/duration.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define LONGEST_DURATION (SECOND * 3600 * 24 * 366)

static const struct {
    const char *names;
    int64_t size_ns;
} units[] = {
    {"us \u00b5s \u03bcs usec usecs microsecond microseconds", MICROSECOND},
    {"ms msec msecs millisecond milliseconds", MILLISECOND},
    {"s sec secs second seconds", SECOND},
    {"m min mins minute minutes", 60 * SECOND},
    {"h hour hours", 3600 * SECOND},
};

static bool is_among(const char *names, const char *unit)
{
    for (struct text name; text_next_word(&names, &name);)
        if (strcasecmp(name.s, unit) == 0)
            return true;
    return false;
}

static size_t number_length(const char *string)
{
    return strspn(string, "0123456789.");
}

bool duration_parse(const char *string, int64_t *duration_ns)
{
    char *unit = NULL;
    double value = strtod(string, &unit);
    if (unit == string || unit != string + number_length(string))
        return false;
    unit += strspn(unit, " ");
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        double scaled = value * (double)units[i].size_ns + 0.5;
        if (is_among(units[i].names, unit) && scaled <= (double)LONGEST_DURATION) {
            *duration_ns = (int64_t)scaled;
            return true;
        }
    }
    return false;
}

struct text duration_advice(const char *string)
{
    if (*string && !string[number_length(string)])
        return text_format("%.20s has no unit; write %.20sms, or use us, s, m or h", string,
                           string);
    return text_format("expected a duration such as 50ms or 2s, got %s", text_quoted(string).s);
}

struct text duration_text(int64_t duration_ns)
{
    int64_t size_ns = llabs(duration_ns);
    if (size_ns >= SECOND)
        return text_format("%.4g s", (double)duration_ns / (double)SECOND);
    if (size_ns >= MILLISECOND)
        return text_format("%.4g ms", (double)duration_ns / (double)MILLISECOND);
    return text_format("%lld us", (long long)(duration_ns / MICROSECOND));
}
