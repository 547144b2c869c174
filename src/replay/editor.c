#include "replay/editor.h"

#include "wire/ip.h"

void editor_open(struct editor *editor, const struct timed_frame *frame,
                 const struct codepoints *codepoints)
{
    editor->frame = *frame;
    editor->frame.data = memmove(editor->bytes, editor->frame.data, editor->frame.size);
    memcpy(editor->original, editor->bytes, editor->frame.size);
    layout_find(&editor->layout, &editor->frame, codepoints);
}

bool editor_sign(struct editor *editor, const struct bfd_key *key)
{
    size_t offset = editor->layout.bfd_offset;
    size_t size = editor->layout.bfd_size;
    if (!offset || memcmp(editor->bytes + offset, editor->original + offset, size) == 0)
        return true;
    struct cursor cursor = cursor_over(editor->bytes + offset, size, size);
    struct bfd_control control;
    bfd_read(&cursor, &control);
    if (!control.auth.sequenced)
        return true;
    size_t digest_size = bfd_auth_longest_key(control.auth.type);
    if (!key->size || key->size > digest_size || control.auth.data_size != digest_size)
        return false;
    bfd_auth_sign(&control, key);
    bfd_write(&(struct writer){.data = editor->bytes + offset, .capacity = size}, &control);
    return true;
}

static uint16_t pseudo_header_sum(const struct layout_checksum *checksum, const uint8_t *bytes)
{
    if (!checksum->address_size)
        return 0;
    /* The length is wrong for part of a packet, but then only differences of sums are used. */
    uint32_t sum = checksum->protocol + (uint32_t)(checksum->end - checksum->start);
    sum = checksum_add(sum, bytes + checksum->src_offset, checksum->address_size);
    return checksum_add(sum, bytes + checksum->dst_offset, checksum->address_size);
}

static uint16_t covered_sum(const struct layout_checksum *checksum, const uint8_t *bytes)
{
    return checksum_add(pseudo_header_sum(checksum, bytes), bytes + checksum->start,
                        checksum->end - checksum->start);
}

/* Returns whether the checksum was unfinished. */
static bool fix_checksum(struct editor *editor, const struct layout_checksum *checksum,
                         bool covers_unfinished)
{
    uint16_t stored = checksum_add(0, editor->original + checksum->offset, 2);
    if (stored == 0 && checksum->protocol == PROTOCOL_UDP)
        return false;
    uint16_t before = covered_sum(checksum, editor->original);
    uint16_t after = covered_sum(checksum, editor->bytes);
    /* A host that offloads leaves the pseudo-header's sum in the checksum, and computes a tunnel's
     * checksum as if the one inside were finished. */
    bool unfinished =
        checksum->whole && before != 0xffff &&
        (covers_unfinished ||
         (checksum->address_size && stored == pseudo_header_sum(checksum, editor->original)));
    uint16_t wanted = unfinished ? 0xffff : before;
    if (after == wanted)
        return unfinished;
    /* RFC 1624 equation 3. For UDP, zero would mean "no checksum". */
    unsigned fixed =
        0xffffU ^ checksum_add((0xffffU ^ stored) + (0xffffU ^ wanted) + after, NULL, 0);
    patch_u16(&(struct writer){.data = editor->bytes, .size = editor->frame.size}, checksum->offset,
              fixed == 0 && checksum->protocol == PROTOCOL_UDP ? 0xffff : fixed);
    return unfinished;
}

void editor_fix_checksums(struct editor *editor)
{
    bool unfinished = false;
    /* Inside first, since a tunnel's checksum covers those within it. */
    for (size_t i = editor->layout.checksum_count; i-- > 0;)
        unfinished |= fix_checksum(editor, &editor->layout.checksums[i], unfinished);
}
