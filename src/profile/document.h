/* Reads a file as one YAML document, in whatever encoding an editor saved it. */
#ifndef EVPNPROBE_PROFILE_DOCUMENT_H
#define EVPNPROBE_PROFILE_DOCUMENT_H

#include <yaml.h>

#include "base/error.h"

/* The caller frees the bytes. */
uint8_t *document_read_file(const char *path, size_t *size, struct error *error);
bool document_parse(yaml_document_t *document, const char *source, const uint8_t *text, size_t size,
                    struct error *error);
/* The text of a parsed document, as the indexes of its marks count it. The caller frees it. */
wchar_t *document_characters(const uint8_t *text, size_t size);
/* Returns how many pairs the node has: none unless it is a mapping. */
size_t document_pairs(const yaml_node_t *node, yaml_node_pair_t **pairs);
/* The place of the pair's key among the names, or -1. */
int document_key_index(yaml_document_t *document, const yaml_node_pair_t *pair,
                       const char *const *names);
/* Deletes the document. The caller frees the text. */
char *document_to_text(yaml_document_t *document);

#endif
