#include "judge/findings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MOST_COMMENTS_PER_RULE = 1000 };

void frame_set_add(struct frame_set *set, uint64_t frame)
{
    if (set->count < FRAMES_KEPT)
        set->first[set->count] = frame;
    set->count++;
}

bool frame_set_has(const struct frame_set *set, uint64_t frame)
{
    for (size_t i = 0; i < min_size(set->count, FRAMES_KEPT); i++)
        if (set->first[i] == frame)
            return true;
    return false;
}

PRINTF_LIKE(4, 0)
static void record(struct findings *findings, const struct rule *rule, enum finding_kind kind,
                   const char *format, va_list arguments)
{
    if (findings->umbrella) {
        kind = rule->level == findings->umbrella->level ? kind : FINDING_NOTED;
        rule = findings->umbrella;
    }
    struct finding *finding = rule_table_row(&findings->by_rule, rule, sizeof *finding);
    struct frame_set *set = kind == FINDING_BROKEN    ? &finding->broken
                            : kind == FINDING_DOUBTED ? &finding->doubted
                                                      : &finding->noted;
    bool comments =
        kind == FINDING_BROKEN && findings->comment && set->count < MOST_COMMENTS_PER_RULE;
    char detail[DETAIL_SIZE];
    if (findings->divert || comments || set->count == 0)
        vsnprintf(detail, sizeof detail, format, arguments);

    if (findings->divert) {
        findings->divert(findings->context, rule, kind, detail);
        return;
    }
    if (set->count == 0)
        memcpy(set->detail, detail, sizeof detail);
    if (findings->cites_frame && (comments || set->count < FRAMES_KEPT))
        *findings->cites_frame = true;
    frame_set_add(set, findings->frame);
    if (comments)
        findings->comment(findings->context, findings->frame, rule, detail);
}

void findings_report(struct findings *findings, const struct rule *rule, bool certain,
                     const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    record(findings, rule, certain ? FINDING_BROKEN : FINDING_DOUBTED, format, arguments);
    va_end(arguments);
}

void findings_note(struct findings *findings, const struct rule *rule, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    record(findings, rule, FINDING_NOTED, format, arguments);
    va_end(arguments);
}

const struct finding *findings_of(const struct findings *findings, const struct rule *rule)
{
    static const struct finding none;
    const struct finding *finding = rule_table_find(&findings->by_rule, rule, sizeof none);
    return finding ? finding : &none;
}

void findings_clear(struct findings *findings)
{
    rule_table_clear(&findings->by_rule);
}
