#include "report/html/verdict_list.h"

#include <stdlib.h>

#include "base/memory.h"
#include "report/cite.h"

enum { FEW_PROBLEMS = 2 };

/* The cells that the rows of both tables have. */
#define CLAUSE_TO_ID                                                                               \
    " [<a href='{url}'>\xc2\xa7{section}</a>|\xc2\xa7{section}] <span "                            \
    "class='soft'>{level}</span></td><td>" BADGE "</td>"                                           \
    "<td>[<a href='#v{card}'><code>{id}</code></a>|<code>{id}</code>]</td>"

static const char *const problem_words[] = {"fail", "warn", "inconclusive", NULL};

void verdict_list_add(struct verdict_list *list, const struct rule *rule, const char *word,
                      const struct frame_set *frames, struct text concerns)
{
    list->items = grow_array(list->items, list->count, sizeof *list->items);
    list->items[list->count++] = (struct listed_verdict){rule, word, *frames, concerns, {""}, NULL};
}

static int by_clause(const void *first, const void *second)
{
    const struct listed_verdict *a = first;
    const struct listed_verdict *b = second;
    int order = strverscmp(a->rule->spec, b->rule->spec);
    order = order ? order : strverscmp(a->rule->section, b->rule->section);
    order = order ? order : (int)a->rule->index - (int)b->rule->index;
    return order ? order : strcmp(a->concerns.s, b->concerns.s);
}

/* A silent device makes every test inconclusive for one reason, which needs no card for each. */
static bool has_card(const struct listed_verdict *item)
{
    return word_index(problem_words, item->word) >= 0 &&
           (item->frames.count || strcmp(item->word, "inconclusive") != 0);
}

static void add_card(struct verdict_list *list, struct listed_verdict *item)
{
    list->cards = grow_array(list->cards, list->card_count, sizeof(struct listed_verdict *));
    list->cards[list->card_count++] = item;
    if (item->frames.count && list->evidence_count < MOST_EVIDENCE)
        list->evidence[list->evidence_count++] = item->evidence = evidence_create(&item->frames);
}

void verdict_list_finish(struct verdict_list *list)
{
    if (list->count == 0)
        return;
    qsort(list->items, list->count, sizeof *list->items, by_clause);
    for (const char *const *word = problem_words; *word; word++)
        for (size_t i = 0; i < list->count; i++)
            if (strcmp(list->items[i].word, *word) == 0 && has_card(&list->items[i]))
                add_card(list, &list->items[i]);
}

size_t verdict_list_count(const struct verdict_list *list, const char *word)
{
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++)
        count += strcmp(list->items[i].word, word) == 0;
    return count;
}

static void write_verdict(FILE *out, const char *sentence, const struct verdict_list *list,
                          const struct listed_verdict *item)
{
    const struct rule *rule = item->rule;
    HTML(out, sentence, fact_text("verdict", item->word), fact_text("id", rule->id),
         fact_text("spec", rule->spec), fact_text("section", rule->section),
         fact_text("level", rule_level_words(rule)), fact_text("clause", cite_clause(rule).s),
         fact_text("requirement", rule->sentence), fact_text("detail", item->frames.detail),
         fact_text("concerns", item->concerns.s), fact_text("url", cite_url(rule).s),
         fact_text("capture", item->capture.s),
         fact_frames("frames", item->frames.first, item->frames.count),
         fact_if(has_card(item), fact_integer("card", item - list->items)));
}

/* Most details read "SUBJECT: expected A, got B" or "..., but B". For the others, the rule is what
 * was expected. */
static void write_expected_and_actual(FILE *out, const struct listed_verdict *item)
{
    static const char opening[] = ": expected ";
    static const char joints[][7] = {", got ", ", but "};
    char detail[DETAIL_SIZE];
    memcpy(detail, item->frames.detail, sizeof detail);
    char *expected = strstr(detail, opening);
    char *actual = NULL;
    for (size_t i = 0; expected && !actual && i < COUNT_OF(joints); i++)
        actual = strstr(expected, joints[i]);
    if (actual)
        *expected = *actual = '\0';
    HTML(out,
         "[{split}<p>{rule}</p>]<div class='versus'><div><b>Expected</b>"
         "[{split}{subject}: {expected}|{rule}]</div><div><b>Actual</b>{actual}</div></div>\n",
         fact_flag("split", actual), fact_text("rule", item->rule->sentence),
         fact_text("subject", detail),
         fact_text("expected", actual ? expected + strlen(opening) : ""),
         fact_text("actual", actual ? actual + strlen(joints[0]) : detail));
}

void verdict_list_write_problems(FILE *out, const struct verdict_list *list,
                                 const struct page_names *names)
{
    fputs(list->card_count ? "<h2 id='problems'>Problems</h2>\n" : "", out);
    if (list->card_count > FEW_PROBLEMS) {
        fputs("<section class='card'><table class='verdicts'>\n", out);
        for (size_t i = 0; i < list->card_count; i++)
            write_verdict(out, "<tr><td>{spec}" CLAUSE_TO_ID "<td>{detail}</td></tr>\n", list,
                          list->cards[i]);
        fputs("</table></section>\n", out);
    }
    for (size_t i = 0; i < list->card_count; i++) {
        const struct listed_verdict *item = list->cards[i];
        write_verdict(
            out,
            "<article class='card {verdict}' id='v{card}'><h3>" BADGE
            " {id} <span class='soft'>[<a href='{url}'>{clause}</a>|{clause}]</span></h3>\n",
            list, item);
        write_expected_and_actual(out, item);
        write_verdict(out, "<p class='soft'>[{concerns}[; {frames}]|{frames}]</p>\n", list, item);
        write_verdict(out, "[<p>This test's own capture: <a href='{capture}'>{capture}</a></p>\n]",
                      list, item);
        if (item->evidence)
            evidence_write(out, item->evidence, names);
        fputs("</article>\n", out);
    }
}

static void write_document(FILE *out, const struct verdict_list *list, size_t start, size_t end)
{
    static const char *const words[] = {"fail", "warn", "inconclusive", "note",
                                        "pass", "held", "skip"};
    const struct verdict_list part = {.items = list->items + start, .count = end - start};
    write_verdict(out, "<details class='card' open='open'><summary>{spec}", list, part.items);
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (verdict_list_count(&part, words[i]))
            fprintf(out, " <span class='badge %s'>%zu %s</span>", words[i],
                    verdict_list_count(&part, words[i]), words[i]);
    fputs("</summary><table class='verdicts'>\n", out);
    for (size_t i = start; i < end; i++)
        write_verdict(out,
                      "<tr><td>" CLAUSE_TO_ID "<td>{requirement}<br/>"
                      "<span class='soft'>{detail}[; {concerns}]</span></td></tr>\n",
                      list, &list->items[i]);
    fputs("</table></details>\n", out);
}

void verdict_list_write_tables(FILE *out, const struct verdict_list *list)
{
    if (list->count == 0)
        fputs("<p class='soft'>No rule applied to any frame.</p>\n", out);
    for (size_t start = 0, end = 0; start < list->count; start = end) {
        while (end < list->count &&
               strcmp(list->items[end].rule->spec, list->items[start].rule->spec) == 0)
            end++;
        write_document(out, list, start, end);
    }
}

void verdict_list_clear(struct verdict_list *list)
{
    for (size_t i = 0; i < list->evidence_count; i++)
        evidence_destroy(list->evidence[i]);
    free(list->cards);
    free(list->items);
}
