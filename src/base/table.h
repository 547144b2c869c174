/* A hash table from 64-bit keys to pointers. One key may hold several values, so a key can be the
 * hash of something larger that the caller then compares. A zeroed table is empty. */
#ifndef EVPNPROBE_BASE_TABLE_H
#define EVPNPROBE_BASE_TABLE_H

#include <stddef.h>
#include <stdint.h>

struct table_slot {
    uint64_t key;
    void *value;
};

struct table {
    struct table_slot *slots;
    size_t capacity;
    size_t count;
};

/* The value must not be NULL. */
void table_insert(struct table *table, uint64_t key, void *value);
void table_remove(struct table *table, uint64_t key, const void *value);
/* The key's next value, or NULL. Start with *position at 0. */
void *table_next(const struct table *table, uint64_t key, size_t *position);
void *table_find(const struct table *table, uint64_t key);
void table_clear(struct table *table);
/* Clears a table that owns its values. */
void table_free(struct table *table, void (*release)(void *value));

#endif
