/* Typed reading of one YAML mapping. The first error is kept, with its file, line and key, and
 * later reads do nothing; so callers read straight through and check once. */
#ifndef EVPNPROBE_PROFILE_SECTION_H
#define EVPNPROBE_PROFILE_SECTION_H

#include <yaml.h>

#include "profile/profile.h"
#include "wire/bgp_community.h"

/* A list of keys or words that ends with NULL. */
#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

struct reader {
    yaml_document_t *document;
    const char *source;
    struct error *error;
    bool failed;
};

struct section {
    struct reader *reader;
    const yaml_node_t *node; /* NULL when absent: every key is then absent too */
    struct text path;        /* "bfd[0].auth" */
};

/* `keys` lists what is allowed, and ends with NULL. */
void section_check_keys(const struct section *section, const char *const *keys);
struct section section_child(const struct section *parent, const char *key,
                             const char *const *keys);
/* A single value counts as a list of one. */
size_t section_count(const struct section *section, const char *key);
struct section section_item(const struct section *parent, const char *key, size_t index,
                            const char *const *keys);
/* Fails if the list is longer; `what` names its items. */
void section_limit(const struct section *section, const char *key, size_t most, const char *what);
size_t section_line(const struct section *section, const char *key);

/* The key may be NULL, for the section as a whole. */
void section_fail(const struct section *section, const char *key, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Fails with "expected ..., got 'value'". */
void section_reject(const struct section *section, const char *key, const char *value,
                    const char *expected);
bool section_has(const struct section *section, const char *key);
void section_require(const struct section *section, const char *key, const char *expected);
/* Fails with the reason if any of the keys is there. */
void section_forbid(const struct section *section, const char *const *keys, const char *reason);

struct range {
    uint64_t least;
    uint64_t most;
    const char *what; /* "a 20-bit label" */
};

extern const struct range label_range; /* without the reserved ones */
extern const struct range vni_range;
extern const struct range vlan_range;

/* `first` plus `step`, which must stay in the range. */
uint32_t section_step(const struct section *section, const char *key, uint32_t first, size_t step,
                      struct range range);

/* Each returns NULL or the fallback, or leaves its target alone, when the key is absent. */
const char *section_string(const struct section *section, const char *key);
/* NULL after an error. A single value counts as a list of one. */
const char *section_string_at(const struct section *section, const char *key, size_t index);
void section_name(const struct section *section, const char *key, char name[NAME_SIZE]);
int section_word(const struct section *section, const char *key, const char *const *words,
                 int fallback);
bool section_flag(const struct section *section, const char *key);
bool section_flag_or(const struct section *section, const char *key, bool fallback);
uint32_t section_number(const struct section *section, const char *key, struct range range,
                        uint32_t fallback);
uint32_t section_number_at(const struct section *section, const char *key, size_t index,
                           struct range range);
uint32_t section_as(const struct section *section, const char *key, uint32_t fallback);
int64_t section_duration(const struct section *section, const char *key, int64_t least_ns,
                         int64_t most_ns, int64_t fallback_ns);
void section_mac(const struct section *section, const char *key, struct mac_addr *mac);
void section_ip(const struct section *section, const char *key, struct ip_addr *ip);
/* A prefix that must be there, without host bits. Family 0 takes any. */
void section_network(const struct section *section, const char *key, uint8_t family,
                     const char *example, struct ip_prefix *prefix);
/* `expected` gives an example for the error. */
void section_route_target(const struct section *section, const char *key, const char *expected,
                          struct bgp_community *target);
/* Pushes the ids under the key `vlan`. `advice` ends the error for too many. */
void section_vlans(const struct section *section, const char *advice, struct vlan_stack *vlans);
/* The key `name`, or else the item's path. Returns the item's line. */
size_t section_item_name(const struct section *item, char name[NAME_SIZE]);
/* Host addresses, each with an optional prefix length. */
void section_addresses(const struct section *section, const char *key, struct address_list *list);

#endif
