#include "report/cite.h"

#include <string.h>

enum { FRAMES_SHOWN = 3 };

struct text cite_clause(const struct rule *rule)
{
    return text_format("%s \xc2\xa7%s (%s)", rule->spec, rule->section, rule_level_words(rule));
}

struct text cite_document_url(const struct rule *rule)
{
    if (strncmp(rule->spec, "RFC ", 4) == 0)
        return text_format("https://datatracker.ietf.org/doc/html/rfc%s", rule->spec + 4);
    if (strncmp(rule->spec, "draft-", 6) == 0)
        return text_format("https://datatracker.ietf.org/doc/html/%s", rule->spec);
    return (struct text){""};
}

struct text cite_url(const struct rule *rule)
{
    struct text url = cite_document_url(rule);
    if (*url.s)
        text_append(url.s, sizeof url.s, "#section-%s", rule->section);
    return url;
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
