#include "wire/mpls.h"

bool mpls_read(struct cursor *cursor, struct mpls_stack *stack)
{
    *stack = (struct mpls_stack){0};
    while (stack->count < MAX_LABELS) {
        uint32_t word = read_u32(cursor);
        if (!cursor_ok(cursor))
            return false;
        struct mpls_entry entry = {word >> 12, word >> 9 & 7, word & 0xff, word >> 8 & 1};
        stack->entries[stack->count++] = entry;
        if (entry.bottom)
            return true;
    }
    return false;
}

void mpls_write(struct writer *writer, const struct mpls_stack *stack)
{
    for (size_t i = 0; i < stack->count; i++) {
        const struct mpls_entry *entry = &stack->entries[i];
        write_u32(writer, entry->label << 12 | (uint32_t)(entry->traffic_class << 9 |
                                                          entry->bottom << 8 | entry->ttl));
    }
}

static void mark_bottom(struct mpls_stack *stack)
{
    for (size_t i = 0; i < stack->count; i++)
        stack->entries[i].bottom = i + 1 == stack->count;
}

void mpls_append(struct mpls_stack *stack, uint32_t label, uint8_t ttl)
{
    if (stack->count < MAX_LABELS)
        stack->entries[stack->count++] = (struct mpls_entry){.label = label, .ttl = ttl};
    mark_bottom(stack);
}

void mpls_remove(struct mpls_stack *stack, int position)
{
    if (position < 0 || position >= stack->count)
        return;
    stack->count--;
    for (int i = position; i < stack->count; i++)
        stack->entries[i] = stack->entries[i + 1];
    mark_bottom(stack);
}

struct mpls_roles mpls_find_roles(const struct mpls_stack *stack)
{
    struct mpls_roles roles = {.last = -1, .before_last = -1, .entropy = -1, .gal = -1};
    for (int i = 0; i < stack->count; i++) {
        uint32_t label = stack->entries[i].label;
        if (label == LABEL_ENTROPY_INDICATOR && i + 1 < stack->count) {
            roles.entropy = ++i;
        } else if (label == LABEL_GAL) {
            if (roles.gal_count++ == 0)
                roles.gal = i;
        } else if (label >= FIRST_ORDINARY_LABEL) {
            roles.before_last = roles.last;
            roles.last = i;
        }
    }
    return roles;
}

uint32_t mpls_label_at(const struct mpls_stack *stack, int position)
{
    return position < 0 ? 0 : stack->entries[position].label;
}

struct text mpls_text(const struct mpls_stack *stack)
{
    struct text text = {"["};
    for (size_t i = 0; i < stack->count; i++) {
        uint32_t label = stack->entries[i].label;
        const char *separator = i ? ", " : "";
        if (label == LABEL_GAL || label == LABEL_ENTROPY_INDICATOR)
            text_append(text.s, sizeof text.s, "%s%s", separator,
                        label == LABEL_GAL ? "GAL" : "ELI");
        else
            text_append(text.s, sizeof text.s, "%s%u", separator, label);
    }
    text_append(text.s, sizeof text.s, "]");
    return text;
}

void ach_read(struct cursor *cursor, struct ach_header *header)
{
    uint32_t word = read_u32(cursor);
    *header = (struct ach_header){(uint8_t)(word >> 28), word >> 24 & 0xf, word >> 16 & 0xff,
                                  word & 0xffff};
}

void ach_write(struct writer *writer, const struct ach_header *header)
{
    write_u8(writer, (unsigned)(header->nibble << 4 | header->version));
    write_u8(writer, header->reserved);
    write_u16(writer, header->type);
}
