#include "report/redact.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "profile/document.h"
#include "profile/secret.h"
#include "report/printable.h"

#define REDACTED "REDACTED"

/* The node itself is changed, so that an alias of it shows nothing either. */
static void blank(yaml_document_t *document, yaml_node_pair_t *pair)
{
    yaml_node_t *value = yaml_document_get_node(document, pair->value);
    if (value->type != YAML_SCALAR_NODE) {
        pair->value = pair->key; /* which cuts the whole branch off */
        return;
    }
    free(value->tag); /* which is the first word of a secret that begins with '!' */
    value->tag = (yaml_char_t *)copy_string(YAML_DEFAULT_SCALAR_TAG);
    free(value->data.scalar.value);
    value->data.scalar.value = (yaml_char_t *)copy_string(REDACTED);
    value->data.scalar.length = strlen(REDACTED);
    value->data.scalar.style = YAML_PLAIN_SCALAR_STYLE;
}

static void blank_hooks(yaml_document_t *document, yaml_node_pair_t *hooks)
{
    yaml_node_pair_t *pairs = NULL;
    size_t count = document_pairs(yaml_document_get_node(document, hooks->value), &pairs);
    for (size_t i = 0; i < count; i++)
        if (document_key_index(document, &pairs[i], (const char *const[]){"timeout", NULL}) < 0)
            blank(document, &pairs[i]);
    if (!pairs)
        blank(document, hooks);
}

/* Through the list of nodes and not the tree, in which aliases could make a loop. */
static void blank_secrets(yaml_document_t *document)
{
    for (const yaml_node_t *node = document->nodes.start; node < document->nodes.top; node++) {
        yaml_node_pair_t *pairs = NULL;
        size_t count = document_pairs(node, &pairs);
        for (size_t i = 0; i < count; i++) {
            if (document_key_index(document, &pairs[i], secret_names) >= 0)
                blank(document, &pairs[i]);
            else if (document_key_index(document, &pairs[i],
                                        (const char *const[]){"hooks", NULL}) >= 0)
                blank_hooks(document, &pairs[i]);
        }
    }
}

char *redact_profile(const uint8_t *text, size_t size)
{
    yaml_document_t document;
    if (!document_parse(&document, "", text, size, &(struct error){0}))
        return NULL;
    blank_secrets(&document);
    return document_to_text(&document);
}

static void put_word(FILE *out, const char *word)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@%";
    if (*word && !word[strspn(word, plain)]) {
        fprintf(out, " %s", word);
        return;
    }
    fputs(" '", out);
    for (size_t size = 0; *word; word += size ? size : 1) {
        size = printable_size(word);
        if (size == 0)
            fprintf(out, "'$'\\x%02x''", (unsigned char)*word);
        else if (*word == '\'')
            fputs("'\\''", out);
        else
            fwrite(word, 1, size, out);
    }
    fputc('\'', out);
}

static struct text option_name(const char *word)
{
    return strncmp(word, "--", 2) == 0 ? text_format("%.*s", (int)strcspn(word + 2, "="), word + 2)
                                       : (struct text){""};
}

char *redact_command(const char *command, char *const *words, const uint64_t *seed)
{
    char *line = NULL;
    FILE *out = memory_stream_open(&line);
    for (char *const *word = words; *word; word++)
        seed = strcmp(option_name(*word).s, "seed") == 0 ? NULL : seed;
    fprintf(out, "evpnprobe %s", command);
    if (seed)
        fprintf(out, " --seed %llu", (unsigned long long)*seed);
    for (; *words; words++) {
        struct text name = option_name(*words);
        if (word_index(secret_names, name.s) < 0) {
            put_word(out, *words);
            continue;
        }
        fprintf(out, " --%s " REDACTED, name.s);
        words += !strchr(*words, '=') && words[1];
    }
    fclose(out);
    return line;
}
