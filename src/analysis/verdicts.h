/* What a capture shows against the rules, grouped by rule, with who sent the frames. */
#ifndef EVPNPROBE_ANALYSIS_VERDICTS_H
#define EVPNPROBE_ANALYSIS_VERDICTS_H

#include "base/address.h"
#include "base/table.h"
#include "judge/findings.h"

enum { SENDERS_KEPT = 8 };

struct capture_finding {
    struct frame_set frames;
    struct ip_addr senders[SENDERS_KEPT];
    size_t sender_count;
};

struct verdicts {
    struct findings findings; /* for the rules to report to */
    struct ip_addr sender;    /* of the frame being judged */
    bool lossy;               /* some flow lacks a packet, so any other may too */
    /* In the evidence of a test, what the frame being judged breaks is held against nobody. */
    bool spoiled;
    /* May be NULL. Tells whether a frame in breach is a spoiled one that has no mark yet. */
    bool (*excuse)(void *context, uint64_t frame, const char *detail);
    void *excuse_context;
    struct table flawed_routes; /* by the flaw: whether its first sender spoiled it on purpose */
    struct rule_table broken;   /* of struct capture_finding */
    struct rule_table notes;    /* likewise */
};

/* Frame numbers without words, small enough to keep for every session. */
struct frame_list {
    uint64_t count;
    uint64_t first[FRAMES_KEPT];
};

void frame_list_add(struct frame_list *list, uint64_t frame);

void verdicts_init(struct verdicts *verdicts);
void verdicts_clear(struct verdicts *verdicts);
/* Replaces the breaches and notes of `to` with those of `from`, which is left with none. */
void verdicts_move(struct verdicts *to, struct verdicts *from);
/* Never NULL; all zero for a rule with no such finding. */
const struct capture_finding *verdicts_broken(const struct verdicts *verdicts,
                                              const struct rule *rule);
const struct capture_finding *verdicts_notes(const struct verdicts *verdicts,
                                             const struct rule *rule);
/* For a rule that is decided later than the frames that it is about. */
void verdicts_blame(struct verdicts *verdicts, const struct ip_addr *sender,
                    const struct frame_list *frames, const struct rule *rule, bool certain,
                    const char *format, ...) PRINTF_LIKE(6, 7);
/* Sorts the frames of each finding. */
void verdicts_finish(struct verdicts *verdicts);
size_t verdicts_count(const struct verdicts *verdicts, enum rule_level level);

#endif
