/* The verdicts of a page: a card for each problem, and a table by document and clause. */
#ifndef EVPNPROBE_REPORT_HTML_VERDICT_LIST_H
#define EVPNPROBE_REPORT_HTML_VERDICT_LIST_H

#include "report/html/exhibit.h"

enum { MOST_EXHIBITS = 100 };

struct listed_verdict {
    const struct rule *rule;
    const char *word; /* "fail", "warn", "inconclusive", "pass", "skip", "held" or "note" */
    struct frame_set frames;
    struct text concerns;    /* the session or the senders; may be empty */
    struct exhibit *exhibit; /* NULL if it gets no card, or cites no frame */
};

struct verdict_list {
    struct listed_verdict *items;
    size_t count;
};

void verdict_list_add(struct verdict_list *list, const struct rule *rule, const char *word,
                      const struct frame_set *frames, struct text concerns);
/* After the last is added: puts them in order, and gives the problems their exhibits. */
void verdict_list_finish(struct verdict_list *list);
size_t verdict_list_count(const struct verdict_list *list, const char *word);
void verdict_list_write_problems(FILE *out, const struct verdict_list *list,
                                 const struct naming *naming);
void verdict_list_write_tables(FILE *out, const struct verdict_list *list);
void verdict_list_clear(struct verdict_list *list);

#endif
