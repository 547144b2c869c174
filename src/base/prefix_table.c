#include "base/prefix_table.h"

#include <stdlib.h>

#include "base/memory.h"

struct prefix_entry {
    struct ip_prefix prefix;
    void *value;
};

struct ip_prefix prefix_network(struct ip_prefix prefix)
{
    uint8_t *bytes = prefix.address.bytes;
    size_t whole = prefix.length / 8;
    if (whole < sizeof prefix.address.bytes) {
        bytes[whole] &= (uint8_t)(0xff00 >> prefix.length % 8);
        memset(bytes + whole + 1, 0, sizeof prefix.address.bytes - whole - 1);
    }
    return prefix;
}

static uint64_t key_of(const struct ip_prefix *network)
{
    return ip_hash(&network->address, network->length);
}

static struct prefix_entry *find(const struct prefix_table *table, const struct ip_prefix *network)
{
    uint64_t key = key_of(network);
    size_t position = 0;
    struct prefix_entry *entry = NULL;
    do {
        entry = table_next(&table->entries, key, &position);
    } while (entry && (entry->prefix.length != network->length ||
                       !ip_equal(&entry->prefix.address, &network->address)));
    return entry;
}

void *prefix_table_set(struct prefix_table *table, const struct ip_prefix *prefix, void *value)
{
    struct ip_prefix network = prefix_network(*prefix);
    uint32_t *in_use = &table->in_use[network.address.family == IPV6][network.length];
    struct prefix_entry *entry = find(table, &network);
    void *replaced = entry ? entry->value : NULL;
    if (entry && value) {
        entry->value = value;
    } else if (entry) {
        table_remove(&table->entries, key_of(&network), entry);
        free(entry);
        --*in_use;
    } else if (value) {
        entry = allocate(1, sizeof *entry);
        *entry = (struct prefix_entry){network, value};
        table_insert(&table->entries, key_of(&network), entry);
        ++*in_use;
    }
    return replaced;
}

void *prefix_table_get(const struct prefix_table *table, const struct ip_prefix *prefix)
{
    struct ip_prefix network = prefix_network(*prefix);
    const struct prefix_entry *entry = find(table, &network);
    return entry ? entry->value : NULL;
}

void *prefix_table_match_shorter(const struct prefix_table *table, const struct ip_addr *ip,
                                 size_t length)
{
    const uint32_t *in_use = table->in_use[ip->family == IPV6];
    while (table->entries.count && length-- > 0) {
        void *value = in_use[length]
                          ? prefix_table_get(table, &(struct ip_prefix){*ip, (uint8_t)length})
                          : NULL;
        if (value)
            return value;
    }
    return NULL;
}

void *prefix_table_match(const struct prefix_table *table, const struct ip_addr *ip)
{
    return prefix_table_match_shorter(table, ip, ip_size(ip) * 8 + 1);
}

void *prefix_table_next(const struct prefix_table *table, size_t *position)
{
    while (*position < table->entries.capacity) {
        const struct prefix_entry *entry = table->entries.slots[(*position)++].value;
        if (entry)
            return entry->value;
    }
    return NULL;
}

void prefix_table_clear(struct prefix_table *table, void (*release)(void *value))
{
    for (size_t i = 0; i < table->entries.capacity; i++) {
        struct prefix_entry *entry = table->entries.slots[i].value;
        if (entry && release)
            release(entry->value);
        free(entry);
    }
    table_clear(&table->entries);
    *table = (struct prefix_table){0};
}
