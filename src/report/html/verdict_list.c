#include "report/html/verdict_list.h"

#include <stdlib.h>

#include "base/memory.h"
#include "report/cite.h"

enum { FEW_PROBLEMS = 2 };

static const char *const problem_words[] = {"fail", "warn", "inconclusive", NULL};

void verdict_list_add(struct verdict_list *list, const struct rule *rule, const char *word,
                      const struct frame_set *frames, struct text concerns)
{
    list->items = grow_array(list->items, list->count, sizeof *list->items);
    list->items[list->count++] = (struct listed_verdict){rule, word, *frames, concerns, NULL};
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
static bool has_card(const struct listed_verdict *item, const char *word)
{
    return strcmp(item->word, word) == 0 &&
           (item->frames.count || strcmp(word, "inconclusive") != 0);
}

void verdict_list_finish(struct verdict_list *list)
{
    if (list->count == 0)
        return;
    qsort(list->items, list->count, sizeof *list->items, by_clause);
    size_t exhibits = 0;
    for (const char *const *word = problem_words; *word; word++)
        for (size_t i = 0; i < list->count; i++)
            if (has_card(&list->items[i], *word) && list->items[i].frames.count &&
                exhibits++ < MOST_EXHIBITS)
                list->items[i].exhibit = exhibit_create(&list->items[i].frames);
}

size_t verdict_list_count(const struct verdict_list *list, const char *word)
{
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++)
        count += strcmp(list->items[i].word, word) == 0;
    return count;
}

/* Most details read "SUBJECT: expected A, got B" or "..., but B". For others the rule is what was
 * expected. */
static void write_versus(FILE *out, const struct listed_verdict *item)
{
    static const char opening[] = ": expected ";
    static const char joints[][7] = {", got ", ", but "};
    char detail[DETAIL_SIZE];
    memcpy(detail, item->frames.detail, sizeof detail);
    char *expected = strstr(detail, opening);
    char *actual = NULL;
    for (size_t i = 0; expected && !actual && i < COUNT_OF(joints); i++)
        actual = strstr(expected, joints[i]);
    if (!actual) {
        page_put(out,
                 "<div class='versus'><div><b>Expected</b>$</div><div><b>Actual</b>$</div></div>\n",
                 item->rule->sentence, detail);
        return;
    }
    *expected = *actual = '\0';
    page_put(out,
             "<p>$</p><div class='versus'><div><b>Expected</b>$: "
             "$</div><div><b>Actual</b>$</div></div>\n",
             item->rule->sentence, detail, expected + strlen(opening), actual + strlen(joints[0]));
}

static void write_card(FILE *out, const struct listed_verdict *item, size_t number,
                       const struct naming *naming)
{
    fprintf(out, "<article class='card %s' id='v%zu'><h3>", item->word, number);
    page_badge(out, item->word);
    page_put(out, " $ <span class='soft'>$</span></h3>\n", item->rule->id,
             cite_clause(item->rule).s);
    write_versus(out, item);
    page_put(out, "<p class='soft'>$$$</p>\n", item->concerns.s,
             *item->concerns.s && item->frames.count ? "; " : "",
             item->frames.count ? cite_frames(item->frames.first, item->frames.count).s : "");
    if (item->exhibit)
        exhibit_write(out, item->exhibit, naming);
    fputs("</article>\n", out);
}

static void write_row(FILE *out, const struct listed_verdict *item, size_t number, bool in_index)
{
    bool linked = word_index(problem_words, item->word) >= 0 && has_card(item, item->word);
    page_put(out, "<tr><td>$ \xc2\xa7$ <span class='soft'>$</span></td><td>",
             in_index ? item->rule->spec : "", item->rule->section,
             rule_level_name(item->rule->level));
    page_badge(out, item->word);
    if (linked)
        page_put(out, "</td><td><a href='#v$'><code>$</code></a>", text_format("%zu", number).s,
                 item->rule->id);
    else
        page_put(out, "</td><td><code>$</code>", item->rule->id);
    if (in_index)
        page_put(out, "</td><td>$</td></tr>\n", item->frames.detail);
    else
        page_put(out, "</td><td>$<br/><span class='soft'>$$$</span></td></tr>\n",
                 item->rule->sentence, item->frames.detail, *item->concerns.s ? "; " : "",
                 item->concerns.s);
}

void verdict_list_write_problems(FILE *out, const struct verdict_list *list,
                                 const struct naming *naming)
{
    size_t *order = allocate(list->count + 1, sizeof *order);
    size_t count = 0;
    for (const char *const *word = problem_words; *word; word++)
        for (size_t i = 0; i < list->count; i++)
            if (has_card(&list->items[i], *word))
                order[count++] = i;
    fputs(count ? "<h2 id='problems'>Problems</h2>\n" : "", out);
    if (count > FEW_PROBLEMS) {
        fputs("<section class='card'><table class='verdicts'>\n", out);
        for (size_t i = 0; i < count; i++)
            write_row(out, &list->items[order[i]], order[i], true);
        fputs("</table></section>\n", out);
    }
    for (size_t i = 0; i < count; i++)
        write_card(out, &list->items[order[i]], order[i], naming);
    free(order);
}

static void write_document(FILE *out, const struct verdict_list *list, size_t start, size_t end)
{
    static const char *const words[] = {"fail", "warn", "inconclusive", "note",
                                        "pass", "held", "skip"};
    const struct verdict_list part = {list->items + start, end - start};
    page_put(out, "<details class='card' open='open'><summary>$", part.items->rule->spec);
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (verdict_list_count(&part, words[i]))
            fprintf(out, " <span class='badge %s'>%zu %s</span>", words[i],
                    verdict_list_count(&part, words[i]), words[i]);
    fputs("</summary><table class='verdicts'>\n", out);
    for (size_t i = start; i < end; i++)
        write_row(out, &list->items[i], i, false);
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
    for (size_t i = 0; i < list->count; i++)
        exhibit_destroy(list->items[i].exhibit);
    free(list->items);
}
