#include "analysis/verdicts.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "analysis/hops.h"

enum { MOST_FLAWED_ROUTES = 100000 };

void frame_list_add(struct frame_list *list, uint64_t frame)
{
    if (list->count < FRAMES_KEPT)
        list->first[list->count] = frame;
    list->count++;
}

static void add(struct rule_table *table, const struct rule *rule, const struct ip_addr *sender,
                const struct frame_list *frames, const char *detail)
{
    struct capture_finding *finding = rule_table_row(table, rule, sizeof *finding);
    if (finding->frames.count == 0)
        snprintf(finding->frames.detail, DETAIL_SIZE, "%s", detail);
    size_t kept = min_size(frames->count, FRAMES_KEPT);
    for (size_t i = 0; i < kept; i++)
        frame_set_add(&finding->frames, frames->first[i]);
    finding->frames.count += frames->count - kept;
    size_t known = 0;
    while (known < finding->sender_count && !ip_equal(&finding->senders[known], sender))
        known++;
    if (known == finding->sender_count && known < SENDERS_KEPT && sender->family)
        finding->senders[finding->sender_count++] = *sender;
}

/* A reflector passes on what these rules judge without looking at it. */
static bool travels_with_route(const struct rule *rule)
{
    return rule == &rule_bfd_attribute_format || rule == &rule_bfd_attribute_disc ||
           rule == &rule_bfd_attribute_mode ||
           (strncmp(rule->id, "port-active.", strlen("port-active.")) == 0 &&
            rule != &rule_lacpdu_layout);
}

static bool is_excused(struct verdicts *verdicts, const struct rule *rule, enum finding_kind kind,
                       const char *detail)
{
    static char on_purpose, by_fault;
    uint64_t flaw = travels_with_route(rule) ? hash_bytes(rule->index, detail, strlen(detail)) : 0;
    const char *origin = flaw ? table_find(&verdicts->flawed_routes, flaw) : NULL;
    /* A doubt on a BFD packet may only come from what a capture cannot know. */
    bool is_breach = kind == FINDING_BROKEN || strncmp(rule->id, "bfd.", strlen("bfd.")) != 0;
    if (!verdicts->spoiled && verdicts->excuse && is_breach && origin != &by_fault)
        verdicts->spoiled =
            verdicts->excuse(verdicts->excuse_context, verdicts->findings.frame, detail);
    if (flaw && !origin && verdicts->flawed_routes.count < MOST_FLAWED_ROUTES)
        table_insert(&verdicts->flawed_routes, flaw, verdicts->spoiled ? &on_purpose : &by_fault);
    return verdicts->spoiled || origin == &on_purpose;
}

static void on_report(void *context, const struct rule *rule, enum finding_kind kind,
                      const char *detail)
{
    struct verdicts *verdicts = context;
    if (!is_excused(verdicts, rule, kind, detail))
        add(kind == FINDING_BROKEN ? &verdicts->broken : &verdicts->notes, rule, &verdicts->sender,
            &(struct frame_list){1, {verdicts->findings.frame}}, detail);
}

void verdicts_init(struct verdicts *verdicts)
{
    verdicts->findings.divert = on_report;
    verdicts->findings.context = verdicts;
}

void verdicts_clear(struct verdicts *verdicts)
{
    findings_clear(&verdicts->findings);
    table_clear(&verdicts->flawed_routes);
    rule_table_clear(&verdicts->broken);
    rule_table_clear(&verdicts->notes);
}

void verdicts_move(struct verdicts *to, struct verdicts *from)
{
    rule_table_clear(&to->broken);
    rule_table_clear(&to->notes);
    to->broken = from->broken;
    to->notes = from->notes;
    from->broken = from->notes = (struct rule_table){0};
}

static const struct capture_finding *find(const struct rule_table *table, const struct rule *rule)
{
    static const struct capture_finding none;
    const struct capture_finding *finding = rule_table_find(table, rule, sizeof none);
    return finding ? finding : &none;
}

const struct capture_finding *verdicts_broken(const struct verdicts *verdicts,
                                              const struct rule *rule)
{
    return find(&verdicts->broken, rule);
}

const struct capture_finding *verdicts_notes(const struct verdicts *verdicts,
                                             const struct rule *rule)
{
    return find(&verdicts->notes, rule);
}

void verdicts_blame(struct verdicts *verdicts, const struct ip_addr *sender,
                    const struct frame_list *frames, const struct rule *rule, bool certain,
                    const char *format, ...)
{
    char detail[DETAIL_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    add(certain ? &verdicts->broken : &verdicts->notes, rule, sender, frames, detail);
}

static int ascending(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void sort_frames(struct rule_table *table)
{
    for (size_t i = 0; i < table->count; i++) {
        struct capture_finding *finding = rule_table_row(table, rule_at(i), sizeof *finding);
        struct frame_set *frames = &finding->frames;
        qsort(frames->first, min_size(frames->count, FRAMES_KEPT), sizeof frames->first[0],
              ascending);
    }
}

void verdicts_finish(struct verdicts *verdicts)
{
    sort_frames(&verdicts->broken);
    sort_frames(&verdicts->notes);
}

size_t verdicts_count(const struct verdicts *verdicts, enum rule_level level)
{
    size_t count = 0;
    for (size_t i = 0; i < rule_count(); i++)
        count += level == LEVEL_NOTE ? verdicts_notes(verdicts, rule_at(i))->frames.count > 0
                                     : verdicts_broken(verdicts, rule_at(i))->frames.count &&
                                           rule_at(i)->level == level;
    return count;
}
