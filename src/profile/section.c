#include "profile/section.h"

#include <stdarg.h>

#include "base/duration.h"
#include "base/prefix_table.h"

/* YAML's merge key, which lets several items share settings through an anchor. */
static const char merge_key[] = "<<";

enum { MOST_MERGED = 32 };

const struct range label_range = {FIRST_ORDINARY_LABEL, MAX_LABEL, "an unreserved 20-bit label"};
const struct range vni_range = {0, MAX_VNI, "a 24-bit VNI"};
const struct range vlan_range = {1, 4094, "a VLAN id"};

static const yaml_node_t *node_at(const struct section *section, int index)
{
    return yaml_document_get_node(section->reader->document, index);
}

static const char *scalar_of(const yaml_node_t *node)
{
    return node && node->type == YAML_SCALAR_NODE ? (const char *)node->data.scalar.value : NULL;
}

static bool is_mapping(const yaml_node_t *node)
{
    return node && node->type == YAML_MAPPING_NODE;
}

static const yaml_node_pair_t *own_pair(const struct section *section, const yaml_node_t *mapping,
                                        const char *key)
{
    for (const yaml_node_pair_t *pair = mapping->data.mapping.pairs.start;
         pair < mapping->data.mapping.pairs.top; pair++) {
        const char *name = scalar_of(node_at(section, pair->key));
        if (name && strcmp(name, key) == 0)
            return pair;
    }
    return NULL;
}

/* A mapping and those merged into it. Of two with the same key, the earlier counts. */
struct mappings {
    const yaml_node_t *items[MOST_MERGED + 1];
    size_t count;
};

/* NOLINTNEXTLINE(misc-no-recursion): MOST_MERGED bounds it */
static bool gather(const struct section *section, const yaml_node_t *node,
                   struct mappings *mappings)
{
    if (!is_mapping(node) || mappings->count == COUNT_OF(mappings->items))
        return false;
    mappings->items[mappings->count++] = node;
    const yaml_node_pair_t *pair = own_pair(section, node, merge_key);
    const yaml_node_t *merged = pair ? node_at(section, pair->value) : NULL;
    if (!merged || merged->type != YAML_SEQUENCE_NODE)
        return !merged || gather(section, merged, mappings);
    for (const yaml_node_item_t *item = merged->data.sequence.items.start;
         item < merged->data.sequence.items.top; item++)
        if (!gather(section, node_at(section, *item), mappings))
            return false;
    return true;
}

static const yaml_node_pair_t *find_pair(const struct section *section, const char *key)
{
    struct mappings mappings;
    mappings.count = 0;
    gather(section, section->node, &mappings);
    const yaml_node_pair_t *pair = NULL;
    for (size_t i = 0; key && !pair && i < mappings.count; i++)
        pair = own_pair(section, mappings.items[i], key);
    return pair;
}

static const yaml_node_t *find_value(const struct section *section, const char *key)
{
    const yaml_node_pair_t *pair = section->reader->failed ? NULL : find_pair(section, key);
    return pair ? node_at(section, pair->value) : NULL;
}

static struct text path_to(const struct section *section, const char *key)
{
    return text_format("%s%s%s", section->path.s, *section->path.s && key ? "." : "",
                       key ? key : "");
}

size_t section_line(const struct section *section, const char *key)
{
    const yaml_node_pair_t *pair = find_pair(section, key);
    const yaml_node_t *node = pair ? node_at(section, pair->key) : section->node;
    return node ? node->start_mark.line + 1 : 1;
}

void section_fail(const struct section *section, const char *key, const char *format, ...)
{
    struct reader *reader = section->reader;
    if (reader->failed)
        return;
    char problem[sizeof reader->error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem, sizeof problem, format, arguments);
    va_end(arguments);
    struct text path = path_to(section, key);
    bad_input(reader->error, "%s:%zu: %s%s%s", reader->source, section_line(section, key), path.s,
              *path.s ? ": " : "", problem);
    reader->failed = true;
}

void section_reject(const struct section *section, const char *key, const char *value,
                    const char *expected)
{
    bool is_curly = strstr(value, "\u201c") || strstr(value, "\u2018");
    section_fail(section, key, "expected %s, got %s%s", expected, text_quoted(value).s,
                 is_curly ? "; type straight quotes in place of the curly ones" : "");
}

static void reject_unknown_key(const struct section *at_key, const char *name, bool has_value,
                               const char *const *keys)
{
    struct suggestion suggestion = {.typed = name};
    char known[640] = "; expected one of";
    for (size_t i = 0; keys[i]; i++) {
        suggestion_offer(&suggestion, keys[i]);
        text_append(known, sizeof known, "%s %s", i ? "," : "", keys[i]);
    }
    /* Next to 'key', an unknown word may be part of an unquoted secret, so it is not shown. */
    if (word_index(keys, "key") >= 0 && !(suggestion.best && has_value))
        section_fail(at_key, NULL, "unknown key%s; put a secret with punctuation in quotes", known);
    /* What follows a colon without a space is the value, which may be a secret. */
    size_t length = strcspn(name, ":= ");
    if (name[length])
        section_fail(at_key, NULL, "expected a colon and a space after %s",
                     text_quoted(text_format("%.*s", (int)length, name).s).s);
    section_fail(at_key, NULL, "unknown key %s%s", text_quoted(name).s,
                 suggestion.best ? suggestion_text(&suggestion, "").s : known);
}

static bool is_listed(const char *const *keys, const char *name)
{
    int index = word_index(keys, name);
    return index >= 0 && strcmp(keys[index], name) == 0;
}

static void check_keys(const struct section *section, const yaml_node_t *mapping,
                       const char *const *keys)
{
    const yaml_node_pair_t *end = mapping->data.mapping.pairs.top;
    for (const yaml_node_pair_t *pair = mapping->data.mapping.pairs.start;
         pair < end && !section->reader->failed; pair++) {
        struct section at_key = {section->reader, node_at(section, pair->key), section->path};
        const char *name = scalar_of(at_key.node);
        const char *value = scalar_of(node_at(section, pair->value));
        if (!name)
            section_fail(&at_key, NULL, "expected a key, got a list or mapping");
        else if (!is_listed(keys, name) && strcmp(name, merge_key) != 0)
            reject_unknown_key(&at_key, name, !value || *value, keys);
        else if (own_pair(section, mapping, name) != pair)
            section_fail(&at_key, NULL, "the key '%s' is given twice", name);
    }
}

void section_check_keys(const struct section *section, const char *const *keys)
{
    struct mappings mappings = {0};
    if (section->node && !is_mapping(section->node))
        section_fail(section, NULL, "expected keys with values, such as '%s: ...'", keys[0]);
    else if (section->node && !gather(section, section->node, &mappings))
        section_fail(section, merge_key,
                     "expected one alias of a mapping or a list of them, and at most %d in all",
                     MOST_MERGED);
    for (size_t i = 0; i < mappings.count; i++)
        check_keys(section, mappings.items[i], keys);
}

struct section section_child(const struct section *parent, const char *key, const char *const *keys)
{
    struct section child = {parent->reader, find_value(parent, key), path_to(parent, key)};
    section_check_keys(&child, keys);
    return child;
}

size_t section_count(const struct section *section, const char *key)
{
    const yaml_node_t *node = find_value(section, key);
    if (!node || node->type != YAML_SEQUENCE_NODE)
        return node != NULL;
    return (size_t)(node->data.sequence.items.top - node->data.sequence.items.start);
}

void section_limit(const struct section *section, const char *key, size_t most, const char *what)
{
    if (section_count(section, key) > most)
        section_fail(section, key, "expected at most %zu %s", most, what);
}

static const yaml_node_t *find_item(const struct section *section, const char *key, size_t index)
{
    const yaml_node_t *node = index < section_count(section, key) ? find_value(section, key) : NULL;
    if (!node || node->type != YAML_SEQUENCE_NODE)
        return node;
    return node_at(section, node->data.sequence.items.start[index]);
}

struct section section_item(const struct section *parent, const char *key, size_t index,
                            const char *const *keys)
{
    struct text path = text_format("%s[%zu]", path_to(parent, key).s, index);
    struct section item = {parent->reader, find_item(parent, key, index), path};
    section_check_keys(&item, keys);
    return item;
}

bool section_has(const struct section *section, const char *key)
{
    return find_value(section, key) != NULL;
}

void section_require(const struct section *section, const char *key, const char *expected)
{
    if (!section_has(section, key))
        section_fail(section, key, "missing; expected %s", expected);
}

void section_forbid(const struct section *section, const char *const *keys, const char *reason)
{
    for (size_t i = 0; keys[i]; i++)
        if (section_has(section, keys[i]))
            section_fail(section, keys[i], "%s", reason);
}

static const char *checked_scalar(const struct section *section, const char *key,
                                  const yaml_node_t *node)
{
    const char *string = scalar_of(node);
    if (node && !string)
        section_fail(section, key, "expected one value, got a list or mapping");
    else if (string && !*string)
        section_fail(section, key,
                     "has no value; put one that begins with '#', '!' or '&' in quotes");
    else if (string && strlen(string) != node->data.scalar.length)
        section_fail(section, key, "holds a zero byte");
    return section->reader->failed ? NULL : string;
}

const char *section_string(const struct section *section, const char *key)
{
    return checked_scalar(section, key, find_value(section, key));
}

const char *section_string_at(const struct section *section, const char *key, size_t index)
{
    const yaml_node_t *node = find_item(section, key, index);
    const char *string = scalar_of(node);
    if (string && strlen(string) == node->data.scalar.length)
        return string;
    section_fail(section, key, "expected a value or a list of values");
    return NULL;
}

void section_name(const struct section *section, const char *key, char name[NAME_SIZE])
{
    const char *string = section_string(section, key);
    if (!string)
        return;
    /* Names are printed on the terminal and in reports, so control characters are refused. */
    bool printable = true;
    for (const unsigned char *c = (const unsigned char *)string; *c; c++)
        printable &= *c >= ' ' && *c != 0x7f && !(c[0] == 0xc2 && c[1] < 0xa0) &&
                     !(c[0] == 0xef && c[1] == 0xbf);
    if (!printable || strlen(string) >= NAME_SIZE)
        section_fail(section, key, "expected printable text of under %d bytes, got %s", NAME_SIZE,
                     text_quoted(string).s);
    else
        snprintf(name, NAME_SIZE, "%s", string);
}

size_t section_item_name(const struct section *item, char name[NAME_SIZE])
{
    snprintf(name, NAME_SIZE, "%.47s", item->path.s);
    section_name(item, "name", name);
    return section_line(item, NULL);
}

int section_word(const struct section *section, const char *key, const char *const *words,
                 int fallback)
{
    const char *string = section_string(section, key);
    int index = string ? word_index(words, string) : fallback;
    if (index >= 0)
        return index;
    if (string)
        section_reject(section, key, string, words_text(words).s);
    return fallback;
}

bool section_flag_or(const struct section *section, const char *key, bool fallback)
{
    static const char *const words[] = {"true", "false", "yes", "no", "on", "off", NULL};
    return section_word(section, key, words, !fallback) % 2 == 0;
}

bool section_flag(const struct section *section, const char *key)
{
    return section_flag_or(section, key, false);
}

static uint32_t number_in(const struct section *section, const char *key, const char *string,
                          struct range range, uint32_t fallback)
{
    uint64_t number = fallback;
    if (!string || (parse_number(string, &number) && number >= range.least && number <= range.most))
        return (uint32_t)number;
    section_fail(section, key, "expected %s (%llu to %llu), got %s", range.what,
                 (unsigned long long)range.least, (unsigned long long)range.most,
                 text_quoted(string).s);
    return fallback;
}

uint32_t section_number(const struct section *section, const char *key, struct range range,
                        uint32_t fallback)
{
    return number_in(section, key, section_string(section, key), range, fallback);
}

uint32_t section_number_at(const struct section *section, const char *key, size_t index,
                           struct range range)
{
    return number_in(section, key, checked_scalar(section, key, find_item(section, key, index)),
                     range, 0);
}

uint32_t section_as(const struct section *section, const char *key, uint32_t fallback)
{
    const char *string = section_string(section, key);
    uint32_t as = fallback;
    if (string && !(as_number_parse(string, &as) && as))
        section_reject(section, key, string, "an AS number (1 to 4294967295), or one such as 1.10");
    return section->reader->failed ? fallback : as;
}

uint32_t section_step(const struct section *section, const char *key, uint32_t first, size_t step,
                      struct range range)
{
    if (first + step > range.most)
        section_fail(section, key, "stepping from %u passes %llu, the most for %s", first,
                     (unsigned long long)range.most, range.what);
    return (uint32_t)(first + step);
}

int64_t section_duration(const struct section *section, const char *key, int64_t least_ns,
                         int64_t most_ns, int64_t fallback_ns)
{
    const char *string = section_string(section, key);
    int64_t duration_ns = fallback_ns;
    if (string && !duration_parse(string, &duration_ns))
        section_fail(section, key, "%s", duration_advice(string).s);
    else if (string && (duration_ns < least_ns || duration_ns > most_ns))
        section_fail(section, key, "expected %s to %s, got %s", duration_text(least_ns).s,
                     duration_text(most_ns).s, text_quoted(string).s);
    return section->reader->failed ? fallback_ns : duration_ns;
}

void section_mac(const struct section *section, const char *key, struct mac_addr *mac)
{
    const char *string = section_string(section, key);
    if (string && !(mac_parse(string, mac) && mac_is_set(mac)))
        section_reject(section, key, string, "a MAC address such as 00:00:5e:00:53:01");
}

void section_ip(const struct section *section, const char *key, struct ip_addr *ip)
{
    const char *string = section_string(section, key);
    if (string && !ip_parse(string, ip))
        section_reject(section, key, string, "an IPv4 or IPv6 address");
}

void section_network(const struct section *section, const char *key, uint8_t family,
                     const char *example, struct ip_prefix *prefix)
{
    struct text expected = text_format("a prefix such as %s", example);
    section_require(section, key, expected.s);
    const char *string = section_string(section, key);
    if (string && (!prefix_parse(string, prefix) || (family && prefix->address.family != family)))
        section_reject(section, key, string, expected.s);
    struct ip_prefix network = prefix_network(*prefix);
    if (string && !ip_equal(&network.address, &prefix->address))
        section_fail(section, key, "%s has bits set beyond its length", text_quoted(string).s);
}

void section_route_target(const struct section *section, const char *key, const char *expected,
                          struct bgp_community *target)
{
    const char *string = section_string(section, key);
    if (string && !route_target_parse(string, target))
        section_reject(section, key, string, expected);
}

void section_vlans(const struct section *section, const char *advice, struct vlan_stack *vlans)
{
    if (section_count(section, "vlan") > MAX_VLAN_TAGS)
        section_fail(section, "vlan", "expected one VLAN id, or [outer, inner] for QinQ%s", advice);
    for (size_t i = 0; i < section_count(section, "vlan"); i++)
        vlan_push(vlans, (uint16_t)section_number_at(section, "vlan", i, vlan_range));
}

void section_addresses(const struct section *section, const char *key, struct address_list *list)
{
    size_t count = section_count(section, key);
    if (count > MAX_ADDRESSES)
        section_fail(section, key, "expected at most %d addresses, got %zu", MAX_ADDRESSES, count);
    for (size_t i = 0; i < count && !section->reader->failed; i++) {
        const char *string = checked_scalar(section, key, find_item(section, key, i));
        struct ip_prefix *prefix = &list->items[list->count++];
        if (string && !(prefix_parse(string, prefix) && ip_is_host(&prefix->address)))
            section_reject(section, key, string,
                           "a host's address such as 192.0.2.1 or 2001:db8::1/64");
    }
}
