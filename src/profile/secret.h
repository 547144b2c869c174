/* Finds the secrets that YAML reads otherwise than their writer is likely to have meant. */
#ifndef EVPNPROBE_PROFILE_SECRET_H
#define EVPNPROBE_PROFILE_SECRET_H

#include <stdint.h>
#include <yaml.h>

/* As profile keys and as options. Ends with NULL. */
extern const char *const secret_names[];

/* A line for each such secret of the document, which was read from the text. No line holds any
 * part of a secret. The caller frees them. */
char *secret_warnings(yaml_document_t *document, const char *source, const uint8_t *text,
                      size_t size);

#endif
