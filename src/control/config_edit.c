/* Finding a place in the tree by words, and changing it there. */
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "control/config_tree.h"
#include "control/rows.h"

#define NOWHERE SIZE_MAX

enum { LONGEST_PATH = 16 };
enum operation { SET, ADD, DELETE };

static const char *const label_keys[] = {"name", "mac",       "prefix", "ip",
                                         "esi",  "interface", "type",   NULL};

static bool has_label(json_t *item, const char *word, bool any_spelling)
{
    for (const char *const *key = label_keys; *key; key++) {
        const char *label =
            json_string_value(json_is_string(item) ? item : json_object_get(item, *key));
        if (label && (any_spelling ? strcmp(row_spelling(label).s, row_spelling(word).s)
                                   : strcmp(label, word)) == 0)
            return true;
    }
    return false;
}

/* NOWHERE if the word fits several items. */
static size_t find_item(json_t *list, const char *word)
{
    size_t found = NOWHERE;
    size_t matches = 0;
    for (int pass = 0; pass < 2 && !matches; pass++) {
        for (size_t i = 0; i < json_array_size(list); i++) {
            if (has_label(json_array_get(list, i), word, pass == 1)) {
                found = i;
                matches++;
            }
        }
    }
    uint64_t number = 0;
    if (!matches && parse_number(word, &number) && number < json_array_size(list))
        return number;
    return matches == 1 ? found : NOWHERE;
}

struct text config_tree_item_label(json_t *list, size_t index)
{
    for (const char *const *key = label_keys; *key; key++) {
        const char *label = json_string_value(json_object_get(json_array_get(list, index), *key));
        if (label && !strpbrk(label, " |\"'\\") && find_item(list, label) == index)
            return text_format("%s", label);
    }
    return text_format("%zu", index);
}

bool config_tree_is_branch(json_t *value)
{
    return json_is_object(value) || json_is_object(json_array_get(value, 0));
}

/* The list that the word picks from, or NULL if it is a key. */
static json_t *list_for(json_t *parent, const char *word)
{
    json_t *nodes = json_object_get(parent, "nodes");
    if (json_is_array(parent))
        return parent;
    return !json_object_get(parent, word) && find_item(nodes, word) != NOWHERE ? nodes : NULL;
}

json_t *config_tree_step(json_t *parent, const char *word)
{
    json_t *list = list_for(parent, word);
    return list ? json_array_get(list, find_item(list, word)) : json_object_get(parent, word);
}

static bool refuse_word(json_t *parent, const char *word, struct error *error)
{
    bad_input(error, "%s names no one %s; there is", text_quoted(word).s,
              json_is_array(parent) ? "item" : "key here");
    size_t listed = 0;
    for (void *at = json_object_iter(parent); at; at = json_object_iter_next(parent, at))
        ERROR_APPEND(error, "%s %s", listed++ ? "," : "", json_object_iter_key(at));
    for (size_t i = 0; i < min_size(json_array_size(parent), LONGEST_PATH); i++)
        ERROR_APPEND(error, "%s %s", listed++ ? "," : "", config_tree_item_label(parent, i).s);
    if (!listed)
        ERROR_APPEND(error, " nothing below this");
    return false;
}

/* As the tree keeps it, with numbers and booleans as text. NULL if it is or holds a null. */
static json_t *tree_value(json_t *value, struct error *error)
{
    const char *string = json_string_value(value);
    if (string && *string != '[' && *string != '{')
        return json_string(string);
    if (json_is_null(value)) {
        bad_input(error, "null is no value; use \"delete\"");
        return NULL;
    }
    /* JSON is YAML too. */
    char *text = string ? copy_string(string) : json_dumps(value, JSON_ENCODE_ANY);
    json_t *converted = config_tree_parse("the value", (const uint8_t *)text, strlen(text), error);
    free(text);
    return converted;
}

/* The key may lead downwards, as "auth.type" does. */
static bool set_key(json_t *object, const char *key, json_t *value, struct error *error)
{
    struct text copy = text_format("%s", key);
    char *rest = copy.s;
    const char *name = strsep(&rest, ".");
    for (; rest && json_is_object(object); name = strsep(&rest, ".")) {
        if (!json_object_get(object, name))
            json_object_set_new(object, name, json_object());
        object = json_object_get(object, name);
    }
    if (!json_is_object(object))
        return bad_input(error, "%s cannot be set here: name one item of the list first",
                         text_quoted(key).s);
    if (json_is_real(value) && strcmp(name, "as") == 0)
        return bad_input(error, "give an AS with a dot as a string, since 1.10 and 1.1 differ");
    json_t *converted = tree_value(value, error);
    return converted && (json_object_set_new(object, name, converted) == 0 ||
                         bad_input(error, "the key %s is too long", text_quoted(key).s));
}

static bool set_keys(json_t *object, json_t *values, struct error *error)
{
    if (!json_object_size(values))
        return bad_input(error, "expected \"values\", an object with at least one key");
    for (void *at = json_object_iter(values); at; at = json_object_iter_next(values, at))
        if (!set_key(object, json_object_iter_key(at), json_object_iter_value(at), error))
            return false;
    return true;
}

static bool add_item(json_t *parent, const char *key, json_t *values, struct error *error)
{
    if (!json_is_object(parent))
        return bad_input(error, "%s is an item, and no list to add to", text_quoted(key).s);
    json_t *list = json_object_get(parent, key);
    if (!json_is_array(list)) {
        /* `bgp` without neighbors has the device for one. */
        list = list                            ? json_pack("[O]", list)
               : strcmp(key, "neighbors") == 0 ? json_pack("[{}]")
                                               : json_array();
        json_object_set_new(parent, key, list);
    }
    json_t *item = json_object();
    json_array_append_new(list, item);
    return set_keys(item, values, error);
}

static bool delete_word(json_t *grandparent, const char *parent_key, json_t *parent,
                        const char *word, struct error *error)
{
    json_t *list = list_for(parent, word);
    if ((list ? json_array_remove(list, find_item(list, word)) : json_object_del(parent, word)) !=
        0)
        return refuse_word(parent, word, error);
    /* An empty list of neighbors is for the profile's reader to refuse. */
    if (list == parent && !json_array_size(list) && strcmp(parent_key, "neighbors") != 0)
        json_object_del(grandparent, parent_key);
    return true;
}

static struct text word_at(json_t *path, size_t index)
{
    json_t *word = json_array_get(path, index);
    return json_is_integer(word)
               ? text_format("%lld", json_integer_value(word))
               : text_format("%s", json_is_string(word) ? json_string_value(word) : "");
}

bool config_tree_edit(json_t *tree, json_t *change, struct error *error)
{
    static const char *const operations[] = {"set", "add", "delete", NULL};
    const char *name = NULL;
    json_t *path = NULL;
    json_t *values = NULL;
    int operation =
        json_unpack(change, "{s:s, s:o, s?o !}", "op", &name, "path", &path, "values", &values) == 0
            ? word_index(operations, name)
            : -1;
    size_t length = json_array_size(path);
    if (operation < 0 || !json_is_array(path) || length > LONGEST_PATH ||
        (!length && operation != SET))
        return bad_input(error, "a change has \"op\" (set, add or delete), \"path\" (a list of "
                                "words) and perhaps \"values\"");

    json_t *above = NULL;
    for (size_t i = 0; i + (operation != SET) < length; i++) {
        above = tree;
        tree = config_tree_step(above, word_at(path, i).s);
        if (!tree)
            return refuse_word(above, word_at(path, i).s, error);
    }
    if (operation == SET)
        return set_keys(tree, values, error);
    struct text last = word_at(path, length - 1);
    return operation == ADD ? add_item(tree, last.s, values, error)
                            : delete_word(above, word_at(path, length - 2).s, tree, last.s, error);
}
