#include "replay/rewrite.h"

#include <stdlib.h>

#include "base/memory.h"

static struct value_map *find_map(const struct rewrite *rewrite, const struct layout_value *old)
{
    for (size_t i = 0; i < rewrite->map_count; i++)
        if (layout_value_equal(&rewrite->maps[i].old, old))
            return &rewrite->maps[i];
    return NULL;
}

bool rewrite_add_map(struct rewrite *rewrite, enum layout_kind kind, const char *assignment,
                     struct error *error)
{
    const char *equals = strchr(assignment, '=');
    if (!equals)
        return bad_input(error, "expected OLD=NEW, got %s", text_quoted(assignment).s);
    struct text old = text_format("%.*s", (int)(equals - assignment), assignment);
    struct value_map map = {.typed = assignment};
    if (!layout_value_parse(kind, old.s, &map.old, error) ||
        !layout_value_parse(kind, equals + 1, &map.new, error))
        return false;
    if (map.old.size != map.new.size)
        return bad_input(error, "%s mixes IPv4 and IPv6", text_quoted(assignment).s);
    if (find_map(rewrite, &map.old))
        return bad_input(error, "%s is mapped twice", old.s);
    rewrite->maps = grow_array(rewrite->maps, rewrite->map_count, sizeof *rewrite->maps);
    rewrite->maps[rewrite->map_count++] = map;
    return true;
}

void rewrite_clear(struct rewrite *rewrite)
{
    free(rewrite->side.wanted);
    free(rewrite->maps);
}

/* Each field is looked up once, as it was recorded, so maps may swap values and never chain. */
static void apply_maps(struct rewrite *rewrite, struct editor *editor)
{
    for (size_t i = 0; rewrite->map_count && i < editor->layout.field_count; i++) {
        const struct layout_field *field = &editor->layout.fields[i];
        struct layout_value recorded = layout_value_at(field, editor->original);
        struct value_map *map = find_map(rewrite, &recorded);
        if (map) {
            map->matched = true;
            layout_value_store(&map->new, field, editor->bytes);
        }
    }
}

static void apply_link_macs(const struct rewrite *rewrite, struct editor *editor)
{
    struct writer link = {.data = editor->bytes, .capacity = editor->frame.size};
    if (rewrite->has_dst_mac)
        write_bytes(&link, &rewrite->dst_mac, sizeof rewrite->dst_mac);
    link.size = min_size(sizeof rewrite->dst_mac, link.capacity);
    if (rewrite->has_src_mac)
        write_bytes(&link, &rewrite->src_mac, sizeof rewrite->src_mac);
}

static bool looks_inside(const struct rewrite *rewrite)
{
    return rewrite->side.wanted_count || rewrite->map_count || rewrite->has_src_mac ||
           rewrite->has_dst_mac || rewrite->vlans.strip || rewrite->vlans.set ||
           rewrite->vlans.add || rewrite->finish_checksums;
}

enum rewrite_result rewrite_frame(struct rewrite *rewrite, const struct captured_frame *captured,
                                  struct editor *editor, struct timed_frame *frame)
{
    if (!relink_to_ethernet(captured, rewrite->unwrap_mirrors, &rewrite->codepoints, editor->bytes,
                            frame))
        return REWRITE_UNKNOWN_LINK;
    bool relinked = frame->data != captured->frame.data;
    if (!relinked && !looks_inside(rewrite))
        return REWRITE_READY;
    editor_open(editor, frame, &rewrite->codepoints);
    if (!side_takes(&rewrite->side, editor))
        return REWRITE_OTHER_SIDE;
    apply_maps(rewrite, editor);
    apply_link_macs(rewrite, editor);
    if (relinked || rewrite->finish_checksums ||
        memcmp(editor->bytes, editor->original, editor->frame.size) != 0 ||
        vlan_change_applies(&rewrite->vlans, editor)) {
        rewrite->left_stale_digest |= !editor_sign(editor, &rewrite->key);
        editor_fix_checksums(editor);
        relink_vlans(editor, &rewrite->vlans);
    }
    *frame = editor->frame;
    return REWRITE_READY;
}
