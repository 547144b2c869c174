#include "profile/secret.h"

#include <wchar.h>

#include "base/memory.h"
#include "profile/document.h"

#define BLANKS L" \t"
#define CURLY_QUOTES L"\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb"
/* Spaces other than ASCII's, the soft hyphen, and marks without width. */
#define INVISIBLES L"\u00a0\u00ad\u2009\u200b\u200c\u200d\u200e\u200f\u202f\u2060\u3000\ufeff"
#define QUOTE_IT "; if that is part of the secret, put it all in single quotes"

const char *const secret_names[] = {"key", "key-hex", "password", "secret", NULL};

/* A scalar as it stands in the file, with its tag and anchor. */
struct spelling {
    const yaml_node_t *node;
    const wchar_t *start;
    const wchar_t *end;
    bool has_alias;
};

static bool holds_any(const struct spelling *spelling, const wchar_t *characters)
{
    for (const wchar_t *c = spelling->start; c < spelling->end; c++)
        if (wcschr(characters, *c))
            return true;
    return false;
}

/* A tag and an anchor may stand in either order. "!!str" and an anchor in use are meant. */
static const char *lost_first_word(const struct spelling *spelling)
{
    for (const wchar_t *word = spelling->start; *word == '!' || *word == '&';) {
        size_t length = wcscspn(word, BLANKS "\r\n");
        if (*word == '!' && wcsncmp(word, L"!!str", length > 5 ? length : 5) != 0)
            return "YAML takes the word that begins with '!' for a tag, and leaves it out" QUOTE_IT;
        if (*word == '&' && !spelling->has_alias)
            return "YAML takes the word that begins with '&' for an anchor, and leaves it "
                   "out" QUOTE_IT;
        word += length + wcsspn(word + length, BLANKS);
    }
    return NULL;
}

/* "# " and words is how people write a comment that they mean. */
static bool is_cut_by_comment(const struct spelling *spelling)
{
    const wchar_t *next = spelling->end + wcsspn(spelling->end, BLANKS);
    return *next == '#' && !(next[1] == ' ' && !wcschr(L"\r\n", next[2]));
}

/* Nobody writes \\, \" or a character's number by accident. */
static bool has_stray_escape(const struct spelling *spelling)
{
    for (const wchar_t *c = spelling->start; c < spelling->end; c++)
        if (*c == '\\' && !wcschr(L"\\\"xuU", *++c))
            return true;
    return false;
}

static const char *changed_value(const struct spelling *spelling)
{
    const yaml_node_t *node = spelling->node;
    yaml_scalar_style_t style = node->data.scalar.style;
    bool is_plain = style == YAML_PLAIN_SCALAR_STYLE;
    bool is_block = style == YAML_LITERAL_SCALAR_STYLE || style == YAML_FOLDED_SCALAR_STYLE;
    if (is_block && strchr((const char *)node->data.scalar.value, '\n'))
        return "a block scalar ('|' or '>') makes its newline part of the secret; write the secret "
               "on the same line, in single quotes";
    if (!is_block && node->start_mark.line != node->end_mark.line)
        return "YAML joins this line and the next into one secret; write the secret on one line";
    if ((is_plain || is_block) && holds_any(spelling, CURLY_QUOTES))
        return "curly quotes are no quotes to YAML, so they are part of the secret; type straight "
               "ones";
    if (holds_any(spelling, INVISIBLES))
        return "a no-break space or another invisible character is part of the secret; type the "
               "secret again";
    if (is_plain && is_cut_by_comment(spelling))
        return "YAML takes '#' after a space for a comment, and leaves the rest out" QUOTE_IT;
    if (style == YAML_DOUBLE_QUOTED_SCALAR_STYLE && has_stray_escape(spelling))
        return "in double quotes a backslash begins an escape, and becomes another "
               "character" QUOTE_IT;
    return NULL;
}

/* For each node, from 1: how often it stands as a value or an item. */
static size_t *count_uses(const yaml_document_t *document)
{
    size_t *uses =
        allocate((size_t)(document->nodes.top - document->nodes.start) + 1, sizeof *uses);
    for (const yaml_node_t *node = document->nodes.start; node < document->nodes.top; node++) {
        if (node->type == YAML_SEQUENCE_NODE)
            for (const yaml_node_item_t *item = node->data.sequence.items.start;
                 item < node->data.sequence.items.top; item++)
                uses[*item]++;
        yaml_node_pair_t *pairs = NULL;
        for (size_t i = document_pairs(node, &pairs); i-- > 0;)
            uses[pairs[i].value]++;
    }
    return uses;
}

char *secret_warnings(yaml_document_t *document, const char *source, const uint8_t *text,
                      size_t size)
{
    char *warnings = NULL;
    FILE *out = memory_stream_open(&warnings);
    wchar_t *characters = document_characters(text, size);
    size_t *uses = count_uses(document);
    for (const yaml_node_t *node = document->nodes.start; node < document->nodes.top; node++) {
        yaml_node_pair_t *pairs = NULL;
        for (size_t i = 0, count = document_pairs(node, &pairs); i < count; i++) {
            int name = document_key_index(document, &pairs[i], secret_names);
            const yaml_node_t *value = yaml_document_get_node(document, pairs[i].value);
            if (name < 0 || value->type != YAML_SCALAR_NODE || !uses[pairs[i].value])
                continue;
            struct spelling spelling = {value, characters + value->start_mark.index,
                                        characters + value->end_mark.index,
                                        uses[pairs[i].value] > 1};
            uses[pairs[i].value] = 0; /* its aliases get no warnings of their own */
            const char *causes[] = {lost_first_word(&spelling), changed_value(&spelling)};
            for (size_t c = 0; c < COUNT_OF(causes); c++)
                if (causes[c])
                    fprintf(out, "%s:%zu: %s: %s\n", source, value->start_mark.line + 1,
                            secret_names[name], causes[c]);
        }
    }
    free(uses);
    free(characters);
    fclose(out);
    return warnings;
}
