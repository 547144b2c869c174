#include "profile/document.h"

#include <errno.h>
#include <iconv.h>
#include <wchar.h>

#include "base/memory.h"
#include "base/text.h"

enum {
    LARGEST_PROFILE = 16 << 20,
    DEEPEST_NESTING = 16,
    MOST_ANCHORS = 1000,
    MOST_TAG_DIRECTIVES = 100,
    MOST_VALUES = 2000000,
    BYTES_PER_VALUE = 64,
    BYTE_ORDER_MARK = 0xfeff,
};

uint8_t *document_read_file(const char *path, size_t *size, struct error *error)
{
    FILE *file = fopen(path, "re");
    if (!file) {
        bad_input(error, "cannot read %s: %s", path, strerror(errno));
        return NULL;
    }
    uint8_t *text = allocate(LARGEST_PROFILE + 1, 1);
    *size = fread(text, 1, LARGEST_PROFILE + 1, file);
    bool usable = !ferror(file) || bad_input(error, "cannot read %s: %s", path, strerror(errno));
    fclose(file);
    if (usable && *size > LARGEST_PROFILE)
        usable = bad_input(error, "%s: a profile may have at most 16 MiB", path);
    if (usable)
        return text;
    free(text);
    return NULL;
}

struct input {
    const char *source;
    const uint8_t *text;
    size_t size;
};

static void start_parser(yaml_parser_t *parser, const struct input *input)
{
    if (!yaml_parser_initialize(parser))
        out_of_memory();
    yaml_parser_set_input_string(parser, input->text, input->size);
    /* libyaml knows UTF-16 only by its BOM. Without one, the first character's zero byte tells. */
    if (input->size >= 2 && !input->text[0] != !input->text[1])
        yaml_parser_set_encoding(parser,
                                 input->text[0] ? YAML_UTF16LE_ENCODING : YAML_UTF16BE_ENCODING);
}

static size_t line_at(const struct input *input, size_t offset)
{
    size_t line = 1;
    for (size_t i = 0; i < min_size(offset, input->size); i++)
        line += input->text[i] == '\n';
    return line;
}

static bool line_has_tab(const struct input *input, size_t wanted)
{
    size_t line = 1;
    for (size_t i = 0; i < input->size && line <= wanted; i++) {
        if (line == wanted && input->text[i] == '\t')
            return true;
        line += input->text[i] == '\n';
    }
    return false;
}

/* Text pasted from a web page has no-break spaces, which libyaml reports on a later line. */
static size_t line_of_no_break_space(const struct input *input)
{
    bool in_comment = false;
    for (size_t i = 0; i + 1 < input->size; i++) {
        in_comment = input->text[i] == '#' || (in_comment && input->text[i] != '\n');
        if (!in_comment && input->text[i] == 0xc2 && input->text[i + 1] == 0xa0)
            return line_at(input, i);
    }
    return 0;
}

static bool report_syntax_error(const yaml_parser_t *parser, const struct input *input,
                                struct error *error)
{
    const char *problem = parser->problem;
    if (!problem)
        out_of_memory();
    if (parser->error == YAML_READER_ERROR)
        return bad_input(error,
                         "%s:%zu: this is not UTF-8 or UTF-16 text (%s); save the profile as UTF-8",
                         input->source, line_at(input, parser->problem_offset), problem);
    size_t line = parser->problem_mark.line + 1;
    bad_input(error, "%s:%zu: not valid YAML: %s", input->source, line, problem);
    if (parser->context)
        ERROR_APPEND(error, " (%s from line %zu)", parser->context, parser->context_mark.line + 1);
    if (parser->error == YAML_COMPOSER_ERROR)
        ERROR_APPEND(error, "; put a value that begins with '*' or '&' in single quotes");
    if (memmem(input->text, input->size, "```", 3) && strstr(problem, "cannot start any token"))
        ERROR_APPEND(error, "; take out Markdown's ``` lines");
    if (line_has_tab(input, line))
        ERROR_APPEND(error, "; indent with spaces, not tabs");
    size_t odd_line = line_of_no_break_space(input);
    if (odd_line && odd_line <= line)
        ERROR_APPEND(error, "; line %zu has a no-break space, so type a plain one there", odd_line);
    return false;
}

struct anchor {
    char *name;
    size_t values; /* in its node; 0 until that has ended */
};

struct shape {
    int depth;
    int documents;
    size_t values; /* with each alias written out */
    struct {
        struct anchor *anchor;
        size_t values_before;
    } open[DEEPEST_NESTING + 1];
    struct anchor anchors[MOST_ANCHORS];
    size_t anchor_count;
};

static bool begin_node(const yaml_event_t *event, struct shape *shape, const char *source,
                       struct error *error)
{
    size_t line = event->start_mark.line + 1;
    if (shape->depth == DEEPEST_NESTING && event->type != YAML_SCALAR_EVENT)
        return bad_input(error, "%s:%zu: nested more than %d deep", source, line, DEEPEST_NESTING);
    /* The three kinds of node begin their event data with the anchor and the tag. */
    const char *name = (const char *)event->data.scalar.anchor;
    if (name && shape->anchor_count == MOST_ANCHORS)
        return bad_input(error, "%s:%zu: more than %d anchors", source, line, MOST_ANCHORS);
    struct anchor *anchor = name ? &shape->anchors[shape->anchor_count++] : NULL;
    if (anchor)
        *anchor = (struct anchor){copy_string(name), 0};
    shape->open[shape->depth].anchor = anchor;
    shape->open[shape->depth++].values_before = shape->values;
    const char *tag = (const char *)event->data.scalar.tag;
    size_t bytes = (tag ? strlen(tag) : 0) +
                   (event->type == YAML_SCALAR_EVENT ? event->data.scalar.length : 0);
    shape->values += 1 + bytes / BYTES_PER_VALUE;
    return true;
}

static void end_node(struct shape *shape)
{
    struct anchor *anchor = shape->open[--shape->depth].anchor;
    if (anchor)
        anchor->values = shape->values - shape->open[shape->depth].values_before;
}

static bool follow_alias(const yaml_event_t *event, struct shape *shape, const char *source,
                         struct error *error)
{
    const char *name = (const char *)event->data.alias.anchor;
    for (size_t i = 0; i < shape->anchor_count; i++) {
        if (strcmp(shape->anchors[i].name, name) != 0)
            continue;
        shape->values += shape->anchors[i].values;
        return shape->anchors[i].values ||
               bad_input(error, "%s:%zu: an alias stands inside its own anchor", source,
                         event->start_mark.line + 1);
    }
    shape->values++; /* an unknown anchor, which the loader refuses */
    return true;
}

static bool check_event(const yaml_event_t *event, struct shape *shape, const char *source,
                        struct error *error)
{
    yaml_event_type_t type = event->type;
    size_t line = event->start_mark.line + 1;
    bool opens = type == YAML_MAPPING_START_EVENT || type == YAML_SEQUENCE_START_EVENT;
    /* An empty document is only a stray "---". */
    bool has_content = opens || (type == YAML_SCALAR_EVENT && event->data.scalar.length);
    if (has_content && shape->depth == 0 && ++shape->documents > 1)
        return bad_input(error, "%s:%zu: a second YAML document begins; a profile is one", source,
                         line);
    if ((opens || type == YAML_SCALAR_EVENT) && !begin_node(event, shape, source, error))
        return false;
    if (type == YAML_SCALAR_EVENT || type == YAML_MAPPING_END_EVENT ||
        type == YAML_SEQUENCE_END_EVENT)
        end_node(shape);
    if (type == YAML_ALIAS_EVENT && !follow_alias(event, shape, source, error))
        return false;
    return shape->values <= MOST_VALUES ||
           bad_input(error, "%s:%zu: more than %d keys and values, with each alias written out",
                     source, line, MOST_VALUES);
}

/* libyaml takes quadratic time over %TAG directives and gives no event meanwhile, so they are
 * counted first. Skipping zero bytes finds them in UTF-16 too. */
static bool check_directives(const struct input *input, struct error *error)
{
    const uint32_t directive = '%' << 24 | 'T' << 16 | 'A' << 8 | 'G';
    uint32_t last_four = 0;
    for (size_t i = 0, count = 0; i < input->size; i++) {
        if (!input->text[i])
            continue;
        last_four = last_four << 8 | input->text[i];
        if (last_four == directive && ++count > MOST_TAG_DIRECTIVES)
            return bad_input(error, "%s:%zu: more than %d %%TAG directives", input->source,
                             line_at(input, i), MOST_TAG_DIRECTIVES);
    }
    return true;
}

/* A pass over the events, since libyaml's loader has no limits and stops after one document. */
static bool check_shape(const struct input *input, struct error *error)
{
    yaml_parser_t parser;
    start_parser(&parser, input);
    struct shape shape = {0};
    bool good = true;
    for (bool ended = false; good && !ended;) {
        yaml_event_t event;
        good = yaml_parser_parse(&parser, &event)
                   ? check_event(&event, &shape, input->source, error)
                   : report_syntax_error(&parser, input, error);
        ended = event.type == YAML_STREAM_END_EVENT;
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    for (size_t i = 0; i < shape.anchor_count; i++)
        free(shape.anchors[i].name);
    if (good && shape.documents == 0)
        return bad_input(error, "%s:1: the profile is empty; see evpnprobe-profile(5)",
                         input->source);
    return good;
}

bool document_parse(yaml_document_t *document, const char *source, const uint8_t *text, size_t size,
                    struct error *error)
{
    struct input input = {source, text, size};
    if (!check_directives(&input, error) || !check_shape(&input, error))
        return false;
    yaml_parser_t parser;
    start_parser(&parser, &input);
    bool loaded =
        yaml_parser_load(&parser, document) || report_syntax_error(&parser, &input, error);
    yaml_parser_delete(&parser);
    return loaded;
}

wchar_t *document_characters(const uint8_t *text, size_t size)
{
    static const char *const encodings[] = {[YAML_UTF8_ENCODING] = "UTF-8",
                                            [YAML_UTF16LE_ENCODING] = "UTF-16LE",
                                            [YAML_UTF16BE_ENCODING] = "UTF-16BE"};
    yaml_parser_t parser;
    yaml_token_t start;
    start_parser(&parser, &(struct input){"", text, size});
    if (!yaml_parser_scan(&parser, &start))
        out_of_memory();
    iconv_t converter = iconv_open("WCHAR_T", encodings[start.data.stream_start.encoding]);
    yaml_parser_delete(&parser);
    if ((intptr_t)converter == -1)
        out_of_memory();
    wchar_t *characters = allocate(size + 2, sizeof *characters);
    size_t room = size * sizeof *characters;
    char *copy = copy_memory(text, size); /* iconv takes no constant text */
    iconv(converter, &(char *){copy}, &size, &(char *){(char *)characters}, &room);
    iconv_close(converter);
    free(copy);
    if (*characters == BYTE_ORDER_MARK) /* which the marks do not count */
        wmemmove(characters, characters + 1, wcslen(characters));
    return characters;
}

size_t document_pairs(const yaml_node_t *node, yaml_node_pair_t **pairs)
{
    if (node->type != YAML_MAPPING_NODE)
        return 0;
    *pairs = node->data.mapping.pairs.start;
    return (size_t)(node->data.mapping.pairs.top - *pairs);
}

int document_key_index(yaml_document_t *document, const yaml_node_pair_t *pair,
                       const char *const *names)
{
    const yaml_node_t *key = yaml_document_get_node(document, pair->key);
    return key->type == YAML_SCALAR_NODE ? word_index(names, (const char *)key->data.scalar.value)
                                         : -1;
}

char *document_to_text(yaml_document_t *document)
{
    char *text = NULL;
    FILE *out = memory_stream_open(&text);
    yaml_emitter_t emitter;
    if (!yaml_emitter_initialize(&emitter))
        out_of_memory();
    yaml_emitter_set_output_file(&emitter, out);
    yaml_emitter_set_encoding(&emitter, YAML_UTF8_ENCODING);
    yaml_emitter_set_unicode(&emitter, true);
    yaml_emitter_set_width(&emitter, -1);
    if (!yaml_emitter_dump(&emitter, document) && !emitter.problem)
        out_of_memory();
    yaml_emitter_delete(&emitter);
    fclose(out);
    return text;
}
