/* Open addressing with linear probing, at most half full. */
#include "base/table.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"

static struct table_slot *probe(const struct table *table, uint64_t key, size_t step)
{
    return &table->slots[(mix_bits(key) + step) & (table->capacity - 1)];
}

static void place(struct table *table, struct table_slot entry)
{
    size_t step = 0;
    while (probe(table, entry.key, step)->value)
        step++;
    *probe(table, entry.key, step) = entry;
}

static void enlarge(struct table *table)
{
    struct table old = *table;
    table->capacity = old.capacity ? old.capacity * 2 : 16;
    table->slots = allocate(table->capacity, sizeof *table->slots);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i].value)
            place(table, old.slots[i]);
    free(old.slots);
}

void table_insert(struct table *table, uint64_t key, void *value)
{
    if (table->count * 2 >= table->capacity)
        enlarge(table);
    place(table, (struct table_slot){key, value});
    table->count++;
}

void table_remove(struct table *table, uint64_t key, const void *value)
{
    size_t position = 0;
    const void *found = NULL;
    do {
        found = table_next(table, key, &position);
    } while (found && found != value);
    if (!found)
        return;
    probe(table, key, position - 1)->value = NULL;
    table->count--;
    /* The entries behind the hole may have probed across it. */
    for (; probe(table, key, position)->value; position++) {
        struct table_slot moved = *probe(table, key, position);
        probe(table, key, position)->value = NULL;
        place(table, moved);
    }
}

void *table_next(const struct table *table, uint64_t key, size_t *position)
{
    while (*position < table->capacity) {
        const struct table_slot *slot = probe(table, key, (*position)++);
        if (!slot->value || slot->key == key)
            return slot->value;
    }
    return NULL;
}

void *table_find(const struct table *table, uint64_t key)
{
    size_t position = 0;
    return table_next(table, key, &position);
}

void table_clear(struct table *table)
{
    free(table->slots);
    *table = (struct table){0};
}

void table_free(struct table *table, void (*release)(void *value))
{
    for (size_t i = 0; i < table->capacity; i++)
        if (table->slots[i].value)
            release(table->slots[i].value);
    table_clear(table);
}
