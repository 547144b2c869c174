/* A profile as a JSON tree that can be edited: objects, arrays and strings, with no aliases. */
#ifndef EVPNPROBE_CONTROL_CONFIG_TREE_H
#define EVPNPROBE_CONTROL_CONFIG_TREE_H

#include <jansson.h>

#include "base/error.h"
#include "base/text.h"

/* NULL if the text is no YAML, or grows too large when its aliases are written out. */
json_t *config_tree_parse(const char *source, const uint8_t *text, size_t size,
                          struct error *error);
/* As YAML, which the caller frees. */
char *config_tree_text(json_t *tree);

/* A key's value, or a list's item by its name, address or number from 0. At the top, a node's name
 * will do too. NULL if there is none. */
json_t *config_tree_step(json_t *parent, const char *word);
/* The word by which a list's item is best known. */
struct text config_tree_item_label(json_t *list, size_t index);
/* Whether it holds keys, or items that do. */
bool config_tree_is_branch(json_t *value);

/* Carries out one change, as docs/control.md describes it. On failure the tree is half changed. */
bool config_tree_edit(json_t *tree, json_t *change, struct error *error);

#endif
