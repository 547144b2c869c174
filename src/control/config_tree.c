/* Between YAML and the tree. */
#include "control/config_tree.h"

#include <string.h>
#include <yaml.h>

#include "base/memory.h"
#include "profile/document.h"

enum { MOST_VALUES = 1000000, DEEPEST = 24, LONGEST_FLOW_MAPPING = 72 };

struct conversion {
    yaml_document_t *document;
    size_t values;
};

static json_t *convert(struct conversion *conversion, int index, int depth);

/* Takes over the value of "<<": a mapping, or a list of them in which the earlier counts. */
static int merge(json_t *object, json_t *value)
{
    int result = json_is_array(value) ? 0 : json_object_update_missing(object, value);
    for (size_t i = 0; i < json_array_size(value); i++)
        result |= json_object_update_missing(object, json_array_get(value, i));
    json_decref(value);
    return result;
}

/* NOLINTNEXTLINE(misc-no-recursion): DEEPEST bounds it */
static bool convert_pairs(struct conversion *conversion, const yaml_node_t *node, json_t *object,
                          int depth)
{
    for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
         pair < node->data.mapping.pairs.top; pair++) {
        const yaml_node_t *key = yaml_document_get_node(conversion->document, pair->key);
        json_t *value =
            key->type == YAML_SCALAR_NODE ? convert(conversion, pair->value, depth) : NULL;
        if (!value)
            return false;
        const char *name = (const char *)key->data.scalar.value;
        if ((strcmp(name, "<<") == 0 ? merge(object, value)
                                     : json_object_set_new(object, name, value)) != 0)
            return false;
    }
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): DEEPEST bounds it */
static json_t *convert(struct conversion *conversion, int index, int depth)
{
    const yaml_node_t *node = yaml_document_get_node(conversion->document, index);
    if (!node || depth > DEEPEST || ++conversion->values > MOST_VALUES)
        return NULL;
    if (node->type == YAML_SCALAR_NODE)
        return json_stringn((const char *)node->data.scalar.value, node->data.scalar.length);

    bool is_list = node->type == YAML_SEQUENCE_NODE;
    json_t *branch = is_list ? json_array() : json_object();
    bool good = is_list || convert_pairs(conversion, node, branch, depth + 1);
    for (const yaml_node_item_t *item = node->data.sequence.items.start;
         is_list && good && item < node->data.sequence.items.top; item++)
        good = json_array_append_new(branch, convert(conversion, *item, depth + 1)) == 0;
    if (good)
        return branch;
    json_decref(branch);
    return NULL;
}

json_t *config_tree_parse(const char *source, const uint8_t *text, size_t size, struct error *error)
{
    yaml_document_t document;
    if (!document_parse(&document, source, text, size, error))
        return NULL;
    json_t *tree = convert(&(struct conversion){&document, 0}, 1, 0);
    yaml_document_delete(&document);
    if (!tree)
        bad_input(error, "%s: it has a key that is no word, or aliases that make it too large",
                  source);
    return tree;
}

/* The tree's strings are UTF-8, so libyaml has no other reason to fail. */
static int had_memory(int result)
{
    if (!result)
        out_of_memory();
    return result;
}

static int add_scalar(yaml_document_t *document, const char *string, size_t length)
{
    /* Other YAML readers would take some addresses for numbers. */
    return had_memory(yaml_document_add_scalar(
        document, NULL, (const yaml_char_t *)string, (int)length,
        strchr(string, ':') ? YAML_DOUBLE_QUOTED_SCALAR_STYLE : YAML_ANY_SCALAR_STYLE));
}

static bool fits_a_line(json_t *value)
{
    enum { QUOTES_OF_A_PAIR = 2 };
    if (json_is_array(value))
        return !config_tree_is_branch(value);
    return json_dumpb(value, NULL, 0, JSON_COMPACT) <=
           LONGEST_FLOW_MAPPING + QUOTES_OF_A_PAIR * json_object_size(value);
}

/* NOLINTNEXTLINE(misc-no-recursion): the readers of YAML and JSON bound the depth */
static int add_value(yaml_document_t *document, json_t *value, bool is_root)
{
    if (json_is_string(value))
        return add_scalar(document, json_string_value(value), json_string_length(value));
    if (json_is_array(value)) {
        int list = had_memory(yaml_document_add_sequence(
            document, NULL,
            fits_a_line(value) ? YAML_FLOW_SEQUENCE_STYLE : YAML_BLOCK_SEQUENCE_STYLE));
        for (size_t i = 0; i < json_array_size(value); i++)
            had_memory(yaml_document_append_sequence_item(
                document, list, add_value(document, json_array_get(value, i), false)));
        return list;
    }
    int mapping = had_memory(yaml_document_add_mapping(
        document, NULL,
        !is_root && fits_a_line(value) ? YAML_FLOW_MAPPING_STYLE : YAML_BLOCK_MAPPING_STYLE));
    for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at)) {
        int key = add_scalar(document, json_object_iter_key(at), strlen(json_object_iter_key(at)));
        had_memory(yaml_document_append_mapping_pair(
            document, mapping, key, add_value(document, json_object_iter_value(at), false)));
    }
    return mapping;
}

char *config_tree_text(json_t *tree)
{
    yaml_document_t document;
    had_memory(yaml_document_initialize(&document, NULL, NULL, NULL, true, true));
    add_value(&document, tree, true);
    return document_to_text(&document);
}
