/* Chooses one side of a conversation by its source addresses, outer or inner. */
#include "base/memory.h"
#include "replay/rewrite.h"

bool side_add(struct side *side, const char *address, struct error *error)
{
    struct layout_value value;
    struct error unused;
    if (!layout_value_parse(LAYOUT_IP, address, &value, &unused) &&
        !layout_value_parse(LAYOUT_MAC, address, &value, &unused))
        return bad_input(error, "expected an IP or MAC address, got %s", text_quoted(address).s);
    side->wanted = grow_array(side->wanted, side->wanted_count, sizeof *side->wanted);
    side->wanted[side->wanted_count++] = value;
    return true;
}

static bool is_among(const struct layout_value *value, const struct layout_value *list,
                     size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (layout_value_equal(value, &list[i]))
            return true;
    return false;
}

bool side_takes(struct side *side, const struct editor *editor)
{
    for (size_t i = 0; side->wanted_count && i < editor->layout.field_count; i++) {
        if (!editor->layout.fields[i].is_source)
            continue;
        struct layout_value sender = layout_value_at(&editor->layout.fields[i], editor->original);
        if (is_among(&sender, side->wanted, side->wanted_count))
            return true;
        if (is_among(&sender, side->others, side->other_count))
            continue;
        if (side->other_count < SENDERS_LISTED)
            side->others[side->other_count++] = sender;
        else
            side->more_others = true;
    }
    return !side->wanted_count;
}

bool side_explain(const struct side *side, struct error *error)
{
    bad_input(error, "no frame comes from %s%s. The senders are:",
              layout_value_address_text(side->wanted).s,
              side->wanted_count > 1 ? " or the others" : "");
    for (size_t i = 0; i < side->other_count; i++)
        ERROR_APPEND(error, "\n  %s", layout_value_address_text(&side->others[i]).s);
    if (side->more_others)
        ERROR_APPEND(error, "\n  and more");
    return false;
}
