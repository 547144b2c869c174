/* Prints a record's sentence with its facts filled in. record.h gives the notation. */
#include "report/record.h"

#include <stdlib.h>
#include <string.h>

#include "report/cite.h"

struct placeholder {
    const struct fact *fact;
    long width;
    int precision;   /* negative if there is none */
    const char *end; /* after the closing brace */
};

/* Returns what follows the key, or NULL if the text does not begin with it. */
static const char *after_key(const char *text, const char *key)
{
    while (*key && *key == *text) {
        key++;
        text++;
    }
    return !*key && (*text == '}' || *text == ':') ? text : NULL;
}

static struct placeholder read_placeholder(const char *brace, const struct fact *facts)
{
    for (const struct fact *fact = facts; fact->key; fact++) {
        const char *form = after_key(brace + 1, fact->key);
        if (!form)
            continue;
        if (*form == '}')
            return (struct placeholder){fact, 0, -1, form + 1};
        char *rest = NULL;
        long width = strtol(form + 1, &rest, 10);
        int precision = *rest == '.' ? (int)strtol(rest + 1, &rest, 10) : -1;
        return (struct placeholder){fact, width, precision, rest + 1};
    }
    fprintf(stderr, "evpnprobe: internal error: no fact for %s\n", brace);
    abort();
}

/* Returns the first of `ends` that lies outside any inner choice. */
static const char *skip_to(const char *at, const char *ends)
{
    for (int depth = 0; *(at += strcspn(at, "[|]")) && (depth || !strchr(ends, *at)); at++)
        depth += (*at == '[') - (*at == ']');
    return at;
}

/* From the '[' to the start of the choice that is taken, or to the ']' if none is. */
static const char *choose(const char *at, const struct fact *facts)
{
    while (*at == '[' || *at == '|') {
        at++;
        const char *first = at + strcspn(at, "{[|]");
        if (*first != '{' || read_placeholder(first, facts).fact->present)
            break;
        at = skip_to(at, "|]");
    }
    return at;
}

/* Counts and times are most of what is printed, and a call of printf for each would be slow. */
static const char *digits(uint64_t number, int decimals, struct text *buffer)
{
    char *first = buffer->s + sizeof buffer->s - 1;
    *first = '\0';
    for (int place = 0; number || place <= decimals; place++, number /= 10) {
        if (place && place == decimals)
            *--first = '.';
        *--first = (char)('0' + number % 10);
    }
    return first;
}

/* Whether rounding to microseconds in integers gives what printf makes of the double. */
static bool rounds_exactly(int64_t ns)
{
    return ns >= 0 && ns < 1000000 * SECOND && ns % MICROSECOND != MICROSECOND / 2;
}

static const char *value_words(const struct fact *fact, int precision, int64_t origin_ns,
                               struct text *buffer)
{
    int64_t ns = fact->ns;
    switch (fact->type) {
    case FACT_COUNT:
        return digits(fact->count, 0, buffer);
    case FACT_TEXT:
        if (precision < 0)
            return fact->text;
        *buffer = text_format("%.*s", precision, fact->text);
        break;
    case FACT_INTEGER:
        *buffer = text_format("%lld", (long long)fact->integer);
        break;
    case FACT_REAL:
        *buffer = text_format("%.*f", precision, fact->real);
        break;
    case FACT_FRAMES:
        *buffer = cite_frames(fact->frames, fact->count);
        break;
    case FACT_IP:
        *buffer = ip_text(fact->ip);
        break;
    case FACT_TIME:
        ns = origin_ns == NEVER ? 0 : ns - origin_ns;
        /* fall through */
    case FACT_DURATION:
        if (precision == 6 && rounds_exactly(ns))
            return digits((uint64_t)((ns + MICROSECOND / 2) / MICROSECOND), precision, buffer);
        *buffer = precision < 0 ? duration_text(ns)
                                : text_format("%.*f", precision, (double)ns / (double)SECOND);
        break;
    default:
        return "";
    }
    return buffer->s;
}

static void pad(FILE *out, long width, const char *words)
{
    for (long column = width > 0 ? (long)strlen(words) : 0; column < width; column++)
        putc_unlocked(' ', out);
}

static void print_fact(const struct record *record, const struct placeholder *at)
{
    struct text buffer;
    const char *words = at->fact->words;
    if (!words)
        words = value_words(at->fact, at->precision, record->origin_ns, &buffer);
    pad(record->out, at->width, words);
    if (record->escape)
        record->escape(record->out, words);
    else
        fputs_unlocked(words, record->out);
    pad(record->out, -at->width, words);
}

void sentence_print(const struct record *record, const char *sentence, const struct fact *facts)
{
    uint64_t last_count = 0;
    for (const char *at = sentence; *at;) {
        if (*at == '[') {
            at = choose(at, facts);
        } else if (*at == '|') {
            at = skip_to(at, "]");
        } else if (*at == ']') {
            at++;
        } else if (*at != '{') {
            size_t length = strcspn(at, "{[|]");
            fwrite_unlocked(at, 1, length, record->out);
            at += length;
        } else if (after_key(at + 1, "s")) {
            fputs_unlocked(plural(last_count), record->out);
            at += strlen("{s}");
        } else {
            struct placeholder placeholder = read_placeholder(at, facts);
            print_fact(record, &placeholder);
            if (placeholder.fact->type == FACT_COUNT)
                last_count = placeholder.fact->count;
            at = placeholder.end;
        }
    }
}
