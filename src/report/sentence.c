#include "report/sentence.h"

#include <stdlib.h>
#include <string.h>

#include "report/cite.h"

static const struct fact *find_fact(const struct fact *facts, const char *key)
{
    size_t length = strcspn(key, ":}");
    for (const struct fact *fact = facts; fact->key; fact++)
        if (*fact->key == *key && strncmp(fact->key, key, length) == 0 && !fact->key[length])
            return fact;
    fprintf(stderr, "evpnprobe: internal error: no fact for {%s\n", key);
    abort();
}

/* Returns the first of `ends` that lies outside any inner choice. */
static const char *skip_to(const char *at, const char *ends)
{
    for (int depth = 0; *at && (depth || !strchr(ends, *at)); at++)
        depth += (*at == '[') - (*at == ']');
    return at;
}

/* From the '[' to the start of the choice that is taken, or to the ']' if none is. */
static const char *choose(const char *at, const struct fact *facts)
{
    while (*at == '[' || *at == '|') {
        at++;
        const char *first = at + strcspn(at, "{[|]");
        if (*first != '{' || find_fact(facts, first + 1)->present)
            break;
        at = skip_to(at, "|]");
    }
    return at;
}

/* The precision is negative if the sentence gives none. */
static struct text value_text(const struct fact *fact, int precision, int64_t origin_ns)
{
    int64_t ns = fact->ns;
    switch (fact->type) {
    case FACT_COUNT:
        return text_format("%llu", (unsigned long long)fact->count);
    case FACT_INTEGER:
        return text_format("%lld", (long long)fact->integer);
    case FACT_TEXT:
        return text_format("%.*s", precision, fact->text);
    case FACT_FRAMES:
        return cite_frames(fact->frames, fact->count);
    case FACT_REAL:
        return text_format("%.*f", precision, fact->real);
    case FACT_IP:
        return ip_text(fact->ip);
    case FACT_TIME:
        ns = origin_ns == NEVER ? 0 : ns - origin_ns;
        /* fall through */
    case FACT_DURATION:
        return precision < 0 ? duration_text(ns)
                             : text_format("%.*f", precision, (double)ns / (double)SECOND);
    default:
        return (struct text){""};
    }
}

static void pad(FILE *out, long width, const char *text)
{
    if (width > 0 && (size_t)width > strlen(text))
        fprintf(out, "%*s", (int)((size_t)width - strlen(text)), "");
}

/* `form` is what follows the key: "}" or ":WIDTH.PRECISION}". */
static void print_fact(const struct record *record, const struct fact *fact, const char *form)
{
    char *rest = NULL;
    long width = *form == ':' ? strtol(form + 1, &rest, 10) : 0;
    int precision = rest && *rest == '.' ? (int)strtol(rest + 1, NULL, 10) : -1;
    const char *shown = fact->words;
    if (!shown && fact->type == FACT_TEXT && precision < 0)
        shown = fact->text; /* it may be longer than a struct text */
    struct text value;
    if (!shown) {
        value = value_text(fact, precision, record->origin_ns);
        shown = value.s;
    }
    pad(record->out, width, shown);
    if (record->escape)
        record->escape(record->out, shown);
    else
        fputs(shown, record->out);
    pad(record->out, -width, shown);
}

void sentence_print(const struct record *record, const char *sentence, const struct fact *facts)
{
    uint64_t last_count = 0;
    for (const char *at = sentence; *at;) {
        size_t plain = strcspn(at, "{[|]");
        if (plain) {
            fwrite(at, 1, plain, record->out);
            at += plain;
        } else if (*at == '[') {
            at = choose(at, facts);
        } else if (*at == '|') {
            at = skip_to(at, "]");
        } else if (*at == ']') {
            at++;
        } else if (strncmp(at, "{s}", 3) == 0) {
            fputs(plural(last_count), record->out);
            at += 3;
        } else {
            const struct fact *fact = find_fact(facts, at + 1);
            print_fact(record, fact, at + 1 + strlen(fact->key));
            last_count = fact->type == FACT_COUNT ? fact->count : last_count;
            at = strchr(at, '}') + 1;
        }
    }
}
