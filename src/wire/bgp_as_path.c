#include "wire/bgp_as_path.h"

#include "wire/bgp_open.h"

/* Steps through the ASes of well-formed segments, and stops where they are not. */
struct walk {
    struct cursor cursor;
    bool two_octet;
    uint8_t type;  /* of the segment */
    uint8_t count; /* of the segment */
    uint8_t left;
    bool opens_segment;
    uint32_t as;
};

static struct walk walk_over(struct bgp_bytes segments, bool two_octet)
{
    return (struct walk){.cursor = bgp_cursor(segments), .two_octet = two_octet};
}

static bool step(struct walk *walk)
{
    walk->opens_segment = walk->left == 0;
    if (walk->opens_segment) {
        walk->type = read_u8(&walk->cursor);
        walk->left = walk->count = read_u8(&walk->cursor);
    }
    if (walk->left == 0)
        return false;
    walk->left--;
    walk->as = walk->two_octet ? read_u16(&walk->cursor) : read_u32(&walk->cursor);
    return cursor_ok(&walk->cursor);
}

static bool is_in_confederation(const struct walk *walk)
{
    return walk->type == AS_CONFED_SEQUENCE || walk->type == AS_CONFED_SET;
}

static bool adds_to_length(const struct walk *walk)
{
    return walk->type == AS_SEQUENCE || (walk->type == AS_SET && walk->opens_segment);
}

static size_t length_of(struct walk walk)
{
    size_t length = 0;
    while (step(&walk))
        length += adds_to_length(&walk);
    return length;
}

/* The start of AS_PATH, and then AS4_PATH in place of the rest (RFC 6793 section 4.2.3). */
struct merged_walk {
    struct walk path, wide;
    size_t before_wide; /* the length yet to be taken from AS_PATH */
    bool is_cut;        /* AS_PATH's part ends with this segment */
    bool is_wide;       /* `path` has moved on to AS4_PATH */
};

static struct merged_walk merge(const struct as_path *path)
{
    struct merged_walk merged = {.path = walk_over(path->segments, path->two_octet),
                                 .wide = walk_over(path->as4_segments, false),
                                 .before_wide = SIZE_MAX};
    size_t wide = path->two_octet ? length_of(merged.wide) : 0;
    if (wide && wide <= length_of(merged.path))
        merged.before_wide = length_of(merged.path) - wide;
    else
        merged.wide = walk_over((struct bgp_bytes){0}, false);
    return merged;
}

static bool step_before_wide(struct merged_walk *merged)
{
    struct walk *at = &merged->path;
    if ((merged->is_cut && !at->left) || !step(at) || (adds_to_length(at) && !merged->before_wide))
        return false;
    if (at->type == AS_SEQUENCE && at->opens_segment && at->count > merged->before_wide) {
        at->count = (uint8_t)merged->before_wide;
        at->left = (uint8_t)(at->count - 1);
        merged->is_cut = true;
    }
    merged->before_wide -= adds_to_length(at);
    return true;
}

static bool step_merged(struct merged_walk *merged)
{
    if (!merged->is_wide) {
        if (step_before_wide(merged))
            return true;
        merged->path = merged->wide;
        merged->is_wide = true;
    }
    while (step(&merged->path))
        if (!is_in_confederation(&merged->path)) /* RFC 6793 section 6 */
            return true;
    return false;
}

const char *as_path_flaw(struct bgp_bytes segments, bool two_octet)
{
    for (struct cursor cursor = bgp_cursor(segments); cursor_left(&cursor);) {
        uint8_t type = read_u8(&cursor);
        size_t count = read_u8(&cursor);
        if (!cursor_take(&cursor, count * (two_octet ? 2 : 4)))
            return "a segment runs past the end of the attribute";
        if (type < AS_SET || type > AS_CONFED_SET)
            return "a segment has an unknown type";
        if (count == 0)
            return "a segment is empty";
    }
    return NULL;
}

size_t as_path_length(const struct as_path *path)
{
    return (path->prepend != 0) + length_of(walk_over(path->segments, path->two_octet));
}

bool as_path_contains(const struct as_path *path, uint32_t as)
{
    for (struct merged_walk merged = merge(path); step_merged(&merged);)
        if (merged.path.as == as)
            return true;
    return path->prepend && path->prepend == as;
}

uint32_t as_path_first(const struct as_path *path)
{
    struct merged_walk merged = merge(path);
    return !path->prepend && step_merged(&merged) ? merged.path.as : path->prepend;
}

struct text as_path_text(const struct as_path *path)
{
    struct text text = path->prepend ? text_format("%u", path->prepend) : (struct text){""};
    for (struct merged_walk merged = merge(path); step_merged(&merged);) {
        const struct walk *at = &merged.path;
        const char *brackets = at->type == AS_SET ? "{}" : "()";
        int shown = at->type != AS_SEQUENCE;
        text_append(text.s, sizeof text.s, "%s%.*s%u%.*s", text.s[0] ? " " : "",
                    shown && at->opens_segment, brackets, at->as, shown && !at->left, brackets + 1);
    }
    return text;
}

static void write_as(struct writer *writer, uint32_t as, bool two_octet)
{
    if (two_octet)
        write_u16(writer, as > UINT16_MAX ? BGP_AS_TRANS : as);
    else
        write_u32(writer, as);
}

static void write_segments(struct writer *writer, const struct as_path *path, bool two_octet,
                           bool with_confederation)
{
    struct merged_walk merged = merge(path);
    bool more = step_merged(&merged);
    if (path->prepend) {
        /* RFC 4271 section 5.1.2: it joins a leading sequence that has room. */
        bool joins = more && merged.path.type == AS_SEQUENCE && merged.path.count < UINT8_MAX;
        write_u8(writer, AS_SEQUENCE);
        write_u8(writer, joins ? merged.path.count + 1U : 1);
        write_as(writer, path->prepend, two_octet);
        merged.path.opens_segment = !joins;
    }
    for (; more; more = step_merged(&merged)) {
        if (!with_confederation && is_in_confederation(&merged.path))
            continue;
        if (merged.path.opens_segment) {
            write_u8(writer, merged.path.type);
            write_u8(writer, merged.path.count);
        }
        write_as(writer, merged.path.as, two_octet);
    }
}

void as_path_write(struct writer *writer, const struct as_path *path, bool two_octet)
{
    write_segments(writer, path, two_octet, true);
}

/* RFC 6793 sections 3 and 4.2.2 */
void as4_path_write(struct writer *writer, const struct as_path *path)
{
    bool is_needed = path->prepend > UINT16_MAX;
    for (struct merged_walk merged = merge(path); step_merged(&merged);)
        is_needed |= merged.path.as > UINT16_MAX && !is_in_confederation(&merged.path);
    if (is_needed)
        write_segments(writer, path, false, false);
}
