/* A run's events, as lines of JSON: passed on as they come, and the latest kept. */
#ifndef EVPNPROBE_CONTROL_JOURNAL_H
#define EVPNPROBE_CONTROL_JOURNAL_H

#include <jansson.h>
#include <stdio.h>

enum { EVENTS_KEPT = 1000 };

struct journal {
    FILE *stream;                                               /* to write the events to */
    FILE *copy;                                                 /* may be NULL */
    void (*tell)(void *context, const char *line, size_t size); /* likewise */
    void *context;
    char *kept[EVENTS_KEPT];
    size_t count;
};

void journal_open(struct journal *journal, FILE *copy);
void journal_close(struct journal *journal);
/* Oldest first, each with its "text". Those about single routes are not kept. */
void journal_add_rows(const struct journal *journal, json_t *rows);

/* Adds "time" and "text", which are for people. */
void journal_describe_event(json_t *event);

#endif
