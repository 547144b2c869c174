/* The registry of rules. A test in a suite, and a finding on a frame, each point to a rule. The
 * built-in rules come first, in the order of rules.def; more may be registered at run time. */
#ifndef EVPNPROBE_JUDGE_RULES_H
#define EVPNPROBE_JUDGE_RULES_H

#include <stdbool.h>
#include <stddef.h>

enum rule_level { LEVEL_MUST, LEVEL_SHOULD, LEVEL_NOTE };

struct rule {
    const char *id;
    const char *spec;
    const char *section;
    enum rule_level level;
    const char *sentence;
    size_t index; /* its place in the registry, which is also the order of reports */
};

#define RULE(name, ...) extern const struct rule rule_##name;
#include "judge/rules.def"
#undef RULE

/* Registers a copy, which lasts until the program ends. NULL if the id is taken. */
const struct rule *rule_register(const struct rule *rule);
/* NULL if no rule has that id. */
const struct rule *rule_find(const char *id);
size_t rule_count(void);
/* NULL after the last. */
const struct rule *rule_at(size_t index);
const char *rule_level_name(enum rule_level level);
/* Whether the clause has a plain "will", or no keyword at all. */
bool rule_level_is_our_reading(const struct rule *rule);
/* "MUST", or "MUST by our reading" */
const char *rule_level_words(const struct rule *rule);

/* A row of `size` bytes for each rule, zeroed at first. A zeroed table is empty. */
struct rule_table {
    char *rows;
    size_t count;
};

/* Adds rows for the rules that are newer than the table. This moves the rows. */
void rule_table_grow(struct rule_table *table, size_t size);

static inline void *rule_table_row(struct rule_table *table, const struct rule *rule, size_t size)
{
    if (rule->index >= table->count)
        rule_table_grow(table, size);
    return table->rows + rule->index * size;
}

/* Never grows the table: NULL if it has no row for the rule yet. */
const void *rule_table_find(const struct rule_table *table, const struct rule *rule, size_t size);
void rule_table_clear(struct rule_table *table);

#endif
