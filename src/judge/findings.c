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

static void record(struct findings *findings, enum rule_id rule, enum finding_kind kind,
                   const char *format, va_list arguments) PRINTF_LIKE(4, 0);

static void record(struct findings *findings, enum rule_id rule, enum finding_kind kind,
                   const char *format, va_list arguments)
{
    enum rule_id umbrella =
        findings->umbrella_rule ? (enum rule_id)findings->umbrella_rule->index : findings->umbrella;
    if (umbrella != NO_UMBRELLA) {
        kind = rules[rule].level == rules[umbrella].level ? kind : FINDING_NOTED;
        rule = umbrella;
    }
    struct finding *finding = &findings->by_rule[rule];
    struct frame_set *set = kind == FINDING_BROKEN    ? &finding->broken
                            : kind == FINDING_DOUBTED ? &finding->doubted
                                                      : &finding->noted;
    bool comments =
        kind == FINDING_BROKEN && findings->comment && set->count < MOST_COMMENTS_PER_RULE;
    char detail[DETAIL_SIZE];
    if (findings->divert || findings->forward || comments || set->count == 0)
        vsnprintf(detail, sizeof detail, format, arguments);
    if (findings->forward) {
        findings->forward(findings->context, rule_at(rule), kind, detail);
        return;
    }
    if (findings->divert) {
        findings->divert(findings->context, rule, kind, detail);
        return;
    }
    if (set->count == 0)
        memcpy(set->detail, detail, sizeof detail);
    frame_set_add(set, findings->frame);
    if (comments)
        findings->comment(findings->context, findings->frame, rule, detail);
}

void(findings_report)(struct findings *findings, const struct rule *rule, bool certain,
                      const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    record(findings, (enum rule_id)rule->index, certain ? FINDING_BROKEN : FINDING_DOUBTED, format,
           arguments);
    va_end(arguments);
}

void(findings_note)(struct findings *findings, const struct rule *rule, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    record(findings, (enum rule_id)rule->index, FINDING_NOTED, format, arguments);
    va_end(arguments);
}
