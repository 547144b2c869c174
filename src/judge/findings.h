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
    void (*comment)(void *context, uint64_t frame, enum rule_id rule, const char *detail);
    /* If set, it gets every report, and none is kept. */
    void (*divert)(void *context, enum rule_id rule, enum finding_kind kind, const char *detail);
    void (*forward)(void *context, const struct rule *rule, enum finding_kind kind,
                    const char *detail);
    void *context;
    const struct rule *umbrella_rule;
    /* While set, it takes the reports of the rules that it stands for. */
    enum rule_id umbrella;
    struct finding by_rule[RULE_COUNT];
};

/* The first rule stands for no others, so zero can mean none. */
#define NO_UMBRELLA ((enum rule_id)0)

void frame_set_add(struct frame_set *set, uint64_t frame);
/* `certain` tells a breach from a doubt. */
void findings_report(struct findings *findings, const struct rule *rule, bool certain,
                     const char *format, ...) PRINTF_LIKE(4, 5);

void findings_note(struct findings *findings, const struct rule *rule, const char *format, ...)
    PRINTF_LIKE(3, 4);

#define findings_report(f, rule, ...) findings_report(f, AS_RULE(rule), __VA_ARGS__)
#define findings_note(f, rule, ...) findings_note(f, AS_RULE(rule), __VA_ARGS__)

/* Counts a frame that keeps the rule. */
static inline void findings_hold(struct findings *findings, const struct rule *rule)
{
    findings->by_rule[rule->index].held++;
}

/* All zero if nothing was seen. Good until the next frame is judged. */
static inline const struct finding *findings_of(const struct findings *findings,
                                                const struct rule *rule)
{
    return &findings->by_rule[rule->index];
}

static inline void findings_clear(UNUSED struct findings *findings)
{
}

#ifndef VERDICTS_BY_RULE
#define verdicts_broken(verdicts, rule) (&(verdicts)->broken[(rule)->index])
#define verdicts_notes(verdicts, rule) (&(verdicts)->notes[(rule)->index])
#define verdicts_move(to, from)                                                                    \
    (memcpy((to)->broken, (from)->broken, sizeof(to)->broken),                                     \
     memcpy((to)->notes, (from)->notes, sizeof(to)->notes))
#define verdicts_clear(verdicts) findings_clear(&(verdicts)->findings)
#endif

/* Macros, so that no words are formatted for a frame that keeps the rule. */
#define JUDGE_IF_CERTAIN(findings, rule, certain, holds, ...)                                      \
    ((holds) ? findings_hold(findings, AS_RULE(rule))                                              \
             : findings_report(findings, rule, certain, __VA_ARGS__))
#define JUDGE(findings, rule, holds, ...) JUDGE_IF_CERTAIN(findings, rule, true, holds, __VA_ARGS__)

#endif
