#include "report/cite.h"

enum { FRAMES_SHOWN = 3 };

struct text cite_clause(const struct rule *rule)
{
    return text_format("%s \xc2\xa7%s (%s)", rule->spec, rule->section,
                       rule_level_name(rule->level));
}

struct text cite_frames(const uint64_t *first, uint64_t count)
{
    struct text text = text_format("frame%s", plural(count));
    size_t shown = min_size(count, FRAMES_SHOWN);
    for (size_t i = 0; i < shown; i++) {
        const char *joint = i + 1 == count ? " and" : ",";
        text_append(text.s, sizeof text.s, "%s %llu", i ? joint : "", (unsigned long long)first[i]);
    }
    if (count > shown)
        text_append(text.s, sizeof text.s, " and %llu more", (unsigned long long)(count - shown));
    return text;
}
