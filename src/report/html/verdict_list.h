/* The verdicts of a page: a card for each problem, and a table by document and clause. */
#ifndef EVPNPROBE_REPORT_HTML_VERDICT_LIST_H
#define EVPNPROBE_REPORT_HTML_VERDICT_LIST_H

#include "report/html/evidence.h"

enum { MOST_EVIDENCE = 100 };

struct listed_verdict {
    const struct rule *rule;
    const char *word; /* "fail", "warn", "inconclusive", "pass", "skip", "held" or "note" */
    struct frame_set frames;
    struct text concerns;      /* the session or the senders; may be empty */
    struct text capture;       /* its own, beside the page; or empty */
    struct evidence *evidence; /* NULL if it gets no card, or cites no frame */
};

struct verdict_list {
    struct listed_verdict *items;
    size_t count;
    struct listed_verdict **cards; /* the problems, worst first */
    size_t card_count;
    struct evidence *evidence[MOST_EVIDENCE];
    size_t evidence_count;
};

void verdict_list_add(struct verdict_list *list, const struct rule *rule, const char *word,
                      const struct frame_set *frames, struct text concerns);
/* After the last is added: puts them in order, and gives the problems their evidence. */
void verdict_list_finish(struct verdict_list *list);
size_t verdict_list_count(const struct verdict_list *list, const char *word);
void verdict_list_write_problems(FILE *out, const struct verdict_list *list,
                                 const struct page_names *names);
void verdict_list_write_tables(FILE *out, const struct verdict_list *list);
void verdict_list_clear(struct verdict_list *list);

#endif
