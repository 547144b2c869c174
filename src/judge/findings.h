/* What the observer saw, counted by rule. */
#ifndef EVPNPROBE_JUDGE_FINDINGS_H
#define EVPNPROBE_JUDGE_FINDINGS_H

#include <stdbool.h>
#include <stdint.h>

#include "base/util.h"
#include "judge/rules.h"

enum { FRAMES_KEPT = 10, DETAIL_SIZE = 400 };

/* Frames, with the words that describe the first. */
struct frame_set {
    uint64_t count;
    uint64_t first[FRAMES_KEPT];
    char detail[DETAIL_SIZE];
};

struct finding {
    uint64_t held;
    struct frame_set broken;
    struct frame_set doubted; /* the frame differs from a setting, which may be the one in error */
    struct frame_set noted;   /* it keeps the rule in a way worth knowing */
};

enum finding_kind { FINDING_BROKEN, FINDING_DOUBTED, FINDING_NOTED };

struct findings {
    uint64_t frame; /* the number of the one being judged */
    void (*comment)(void *context, uint64_t frame, const struct rule *rule, const char *detail);
    /* If set, it gets every report, and none is kept. */
    void (*divert)(void *context, const struct rule *rule, enum finding_kind kind,
                   const char *detail);
    void *context;
    bool *cites_frame; /* if not NULL, set when a finding keeps the number of the frame */
    /* While set, this rule takes the reports of all others. */
    const struct rule *umbrella;
    struct rule_table by_rule; /* of struct finding */
};

void frame_set_add(struct frame_set *set, uint64_t frame);
/* Among those that it keeps. */
bool frame_set_has(const struct frame_set *set, uint64_t frame);
/* `certain` tells a breach from a doubt. */
void findings_report(struct findings *findings, const struct rule *rule, bool certain,
                     const char *format, ...) PRINTF_LIKE(4, 5);

void findings_note(struct findings *findings, const struct rule *rule, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Counts a frame that keeps the rule. Inline, as this is done for dozens of rules on each frame. */
static inline void findings_hold(struct findings *findings, const struct rule *rule)
{
    struct finding *finding = rule_table_row(&findings->by_rule, rule, sizeof *finding);
    finding->held++;
}

/* All zero if nothing was seen. Good until the next frame is judged. */
const struct finding *findings_of(const struct findings *findings, const struct rule *rule);
void findings_clear(struct findings *findings);

/* Macros, so that no words are formatted for a frame that keeps the rule. */
#define JUDGE_IF_CERTAIN(findings, rule, certain, holds, ...)                                      \
    ((holds) ? findings_hold(findings, rule)                                                       \
             : findings_report(findings, rule, certain, __VA_ARGS__))
#define JUDGE(findings, rule, holds, ...) JUDGE_IF_CERTAIN(findings, rule, true, holds, __VA_ARGS__)

#endif
