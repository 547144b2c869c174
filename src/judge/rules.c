#include "judge/rules.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"

enum {
#define RULE(name, ...) index_of_##name,
#include "judge/rules.def"
#undef RULE
};

enum {
    BY_READING = 0x10,
    LEVEL_MUST_BY_READING = LEVEL_MUST | BY_READING,
    LEVEL_SHOULD_BY_READING = LEVEL_SHOULD | BY_READING
};

static const bool by_reading[] = {
#define RULE(name, id, spec, section, level, sentence) LEVEL_##level &BY_READING,
#include "judge/rules.def"
#undef RULE
};

#define RULE(name, id, spec, section, level, sentence)                                             \
    const struct rule rule_##name = {id,       spec,                                               \
                                     section,  (enum rule_level)(LEVEL_##level & ~BY_READING),     \
                                     sentence, index_of_##name};
#include "judge/rules.def"
#undef RULE

static const struct rule *const built_in[] = {
#define RULE(name, ...) &rule_##name,
#include "judge/rules.def"
#undef RULE
};

static const struct rule **registered;
static size_t registered_count;

const struct rule *rule_register(const struct rule *rule)
{
    if (rule_find(rule->id))
        return NULL;
    struct rule *copy = allocate(1, sizeof *copy);
    *copy = (struct rule){.id = copy_string(rule->id),
                          .spec = copy_string(rule->spec),
                          .section = copy_string(rule->section),
                          .level = rule->level,
                          .sentence = copy_string(rule->sentence),
                          .index = rule_count()};
    registered = grow_array(registered, registered_count, sizeof(struct rule *));
    registered[registered_count++] = copy;
    return copy;
}

const struct rule *rule_find(const char *id)
{
    for (size_t i = 0; i < rule_count(); i++)
        if (strcmp(rule_at(i)->id, id) == 0)
            return rule_at(i);
    return NULL;
}

size_t rule_count(void)
{
    return COUNT_OF(built_in) + registered_count;
}

const struct rule *rule_at(size_t index)
{
    if (index < COUNT_OF(built_in))
        return built_in[index];
    return index < rule_count() ? registered[index - COUNT_OF(built_in)] : NULL;
}

const char *rule_level_name(enum rule_level level)
{
    static const char *const names[] = {"MUST", "SHOULD", "note"};
    return names[level];
}

bool rule_level_is_our_reading(const struct rule *rule)
{
    return rule->index < COUNT_OF(by_reading) && by_reading[rule->index];
}

const char *rule_level_words(const struct rule *rule)
{
    static const char *const words[] = {"MUST by our reading", "SHOULD by our reading", "note"};
    return rule_level_is_our_reading(rule) ? words[rule->level] : rule_level_name(rule->level);
}

void rule_table_grow(struct rule_table *table, size_t size)
{
    char *rows = allocate(rule_count(), size);
    if (table->rows)
        memcpy(rows, table->rows, table->count * size);
    free(table->rows);
    *table = (struct rule_table){rows, rule_count()};
}

const void *rule_table_find(const struct rule_table *table, const struct rule *rule, size_t size)
{
    return rule->index < table->count ? table->rows + rule->index * size : NULL;
}

void rule_table_clear(struct rule_table *table)
{
    free(table->rows);
    *table = (struct rule_table){0};
}
