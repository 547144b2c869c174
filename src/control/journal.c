#include "control/journal.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/memory.h"
#include "control/rows.h"
#include "report/json.h"

enum { LONGEST_EVENT = 1 << 20 };

static const struct {
    const char *kind;
    const char *form; /* with keys in braces */
} forms[] = {
    {"bfd-state", "{session} {from} -> {to}, diagnostic {diag}"},
    {"bfd-learnt", "{session} learnt, discriminator {your_disc}"},
    {"bfd-ended", "{session} ended"},
    {"bgp-state", "{neighbor} {from} -> {to} {reason}"},
    {"bgp-route", "{neighbor} received {route}"},
    {"bgp-withdrawal", "{neighbor} lost {route}"},
    {"p2mp-view", "{tree} tail {tail} {from} -> {to}"},
    {"p2mp-tail", "{tree} tail {tail} -> {to}"},
    {"segment", "{node} {esi} is {role} ({state}) {down_reason}"},
    {"link", "{node}/{port} {status}"},
    {"interface", "interface {interface} {state}"},
    {"flow-outage", "{flow} lost {packets} packets in {length_us}"},
    {"control", "{action}"},
    {"events-lost", "{count} events were not read in time"},
};

static void fill_form(const char *form, json_t *event, FILE *out)
{
    for (const char *c = form; *c; c++) {
        if (*c != '{') {
            fputc(*c, out);
            continue;
        }
        struct text key = text_format("%.*s", (int)strcspn(c + 1, "}"), c + 1);
        if (!json_is_null(row_get(event, key.s)))
            row_print(event, key.s, out);
        c += strlen(key.s) + 1;
    }
}

/* Virtual time starts at 0, and so is never mistaken for a date. */
static struct text time_text(json_int_t time_us)
{
    enum { MILLION = 1000000, YEAR_2001 = 1000000000 };
    time_t seconds = time_us / MILLION;
    int milliseconds = (int)(time_us % MILLION / 1000);
    struct tm parts;
    if (seconds < YEAR_2001 || !localtime_r(&seconds, &parts))
        return text_format("%lld.%03d", (long long)seconds, milliseconds);
    return text_format("%02d:%02d:%02d.%03d", parts.tm_hour, parts.tm_min, parts.tm_sec,
                       milliseconds);
}

void journal_describe_event(json_t *event)
{
    char text[1024] = "";
    FILE *out = fmemopen(text, sizeof text - 1, "w");
    if (!out)
        return;
    size_t i = 0;
    while (i < COUNT_OF(forms) && strcmp(forms[i].kind, row_string(event, "event")) != 0)
        i++;
    if (i < COUNT_OF(forms))
        fill_form(forms[i].form, event, out);
    for (void *at = json_object_iter(event); at && i == COUNT_OF(forms);
         at = json_object_iter_next(event, at)) {
        const char *key = json_object_iter_key(at);
        if (strcmp(key, "event") != 0 && strcmp(key, "time_us") != 0)
            fill_form(text_format("%s={%s} ", key, key).s, event, out);
    }
    fclose(out);
    row_set(event, "time", time_text(json_integer_value(json_object_get(event, "time_us"))).s);
    row_set(event, "text", text);
}

static bool is_about_a_route(const char *line)
{
    return strstr(line, "\"event\":\"bgp-route\"") || strstr(line, "\"event\":\"bgp-withdrawal\"");
}

/* The stream is buffered by the line, so this gets one event at a time. */
static ssize_t take_line(void *context, const char *bytes, size_t size)
{
    struct journal *journal = context;
    char *line = memcpy(allocate(size + 1, 1), bytes, size);
    if (journal->copy && fwrite(bytes, 1, size, journal->copy))
        fflush(journal->copy);
    if (journal->tell)
        journal->tell(journal->context, bytes, size);
    if (!is_about_a_route(line)) {
        char **slot = &journal->kept[journal->count++ % EVENTS_KEPT];
        char *oldest = *slot;
        *slot = line;
        line = oldest;
    }
    free(line);
    return (ssize_t)size;
}

void journal_open(struct journal *journal, FILE *copy)
{
    static char buffer[LONGEST_EVENT];
    *journal = (struct journal){.copy = copy};
    journal->stream = fopencookie(journal, "w", (cookie_io_functions_t){.write = take_line});
    if (journal->stream)
        setvbuf(journal->stream, buffer, _IOLBF, sizeof buffer);
}

void journal_close(struct journal *journal)
{
    if (journal->stream)
        fclose(journal->stream);
    for (size_t i = 0; i < EVENTS_KEPT; i++)
        free(journal->kept[i]);
}

void journal_add_rows(const struct journal *journal, json_t *rows)
{
    for (size_t i = journal->count - min_size(journal->count, EVENTS_KEPT); i < journal->count;
         i++) {
        json_t *event = json_loads(journal->kept[i % EVENTS_KEPT], 0, NULL);
        if (event)
            journal_describe_event(event);
        json_array_append_new(rows, event);
    }
}
