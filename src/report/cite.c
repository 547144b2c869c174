#include "report/cite.h"

#include <string.h>

enum { FRAMES_SHOWN = 3 };

struct text cite_clause(const struct rule *rule)
{
    return text_format("%s \xc2\xa7%s (%s)", rule->spec, rule->section, rule_level_words(rule));
}

/* Some rules name their draft by its title. The second name is spelt as at the IETF. */
static const char *draft_name(const char *spec)
{
    if (strcmp(spec, "EVPN Egress Protection") == 0)
        return "draft-wang-bess-evpn-egress-protection-04";
    if (strcmp(spec, "SRv6 L3VPN Fast Reroute") == 0)
        return "draft-liu-bess-srv6-l3vpn-fast-reoute";
    return strncmp(spec, "draft-", strlen("draft-")) == 0 ? spec : NULL;
}

struct text cite_url(const struct rule *rule)
{
    bool is_rfc = strncmp(rule->spec, "RFC ", strlen("RFC ")) == 0;
    const char *name = is_rfc ? rule->spec + strlen("RFC ") : draft_name(rule->spec);
    if (!name)
        return (struct text){""};
    return text_format("https://datatracker.ietf.org/doc/html/%s%s#section-%s", is_rfc ? "rfc" : "",
                       name, rule->section);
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
