/* The registry of rules. A test in a suite, and a finding on a frame, each point to a rule. The
 * built-in rules come first, in the order of rules.def; more may be registered at run time. */
#ifndef EVPNPROBE_JUDGE_RULES_H
#define EVPNPROBE_JUDGE_RULES_H

#include <stddef.h>

enum rule_level { LEVEL_MUST, LEVEL_SHOULD, LEVEL_NOTE };

enum rule_id {
#define RULE(NAME, name, ...) RULE_##NAME,
#include "judge/rules.def"
#undef RULE
    RULE_COUNT
};

struct rule {
    const char *id;
    const char *spec;
    const char *section;
    enum rule_level level;
    const char *sentence;
    size_t index; /* its place in the registry, which is also the order of reports */
};

#define RULE(NAME, name, ...) extern const struct rule rule_##name;
#include "judge/rules.def"
#undef RULE

extern const struct rule rules[RULE_COUNT];
#define AS_RULE(x) _Generic((x), const struct rule * : (x), default : rule_at((size_t)(x)))

/* Registers a copy, which lasts until the program ends. NULL if the id is taken. */
const struct rule *rule_register(const struct rule *rule);
/* NULL if no rule has that id. */
const struct rule *rule_find(const char *id);
size_t rule_count(void);
/* NULL after the last. */
const struct rule *rule_at(size_t index);
const char *rule_level_name(enum rule_level level);

/* A row of `size` bytes for each rule, zeroed at first. A zeroed table is empty. */
struct rule_table {
    char *rows;
    size_t count;
};

/* The table grows for a rule that is newer than it, which moves its rows. */
void *rule_table_row(struct rule_table *table, const struct rule *rule, size_t size);
/* Never grows the table: NULL if it has no row for the rule yet. */
const void *rule_table_find(const struct rule_table *table, const struct rule *rule, size_t size);
void rule_table_clear(struct rule_table *table);

#endif
