#include "replay/draft.h"

#include "wire/ip.h"

void draft_open(struct draft *draft, const struct timed_frame *frame,
                const struct codepoints *codepoints)
{
    draft->frame = *frame;
    draft->frame.data = memmove(draft->bytes, draft->frame.data, draft->frame.size);
    memcpy(draft->original, draft->bytes, draft->frame.size);
    layout_find(&draft->layout, &draft->frame, codepoints);
}

bool draft_changed(const struct draft *draft)
{
    return memcmp(draft->bytes, draft->original, draft->frame.size) != 0;
}

bool draft_sign(struct draft *draft, const struct bfd_key *key)
{
    size_t offset = draft->layout.bfd_offset;
    size_t size = draft->layout.bfd_size;
    if (!offset || memcmp(draft->bytes + offset, draft->original + offset, size) == 0)
        return true;
    struct cursor cursor = cursor_over(draft->bytes + offset, size, size);
    struct bfd_control control;
    bfd_read(&cursor, &control);
    if (!control.auth.sequenced)
        return true;
    size_t digest_size = bfd_auth_longest_key(control.auth.type);
    if (!key->size || key->size > digest_size || control.auth.data_size != digest_size)
        return false;
    bfd_auth_sign(&control, key);
    bfd_write(&(struct writer){.data = draft->bytes + offset, .capacity = size}, &control);
    return true;
}

static uint16_t pseudo_header_sum(const struct checksum_spot *spot, const uint8_t *bytes)
{
    if (!spot->address_size)
        return 0;
    /* The length is wrong for part of a packet, but then only differences of sums are used. */
    uint32_t sum = spot->protocol + (uint32_t)(spot->end - spot->start);
    sum = checksum_add(sum, bytes + spot->src_offset, spot->address_size);
    return checksum_add(sum, bytes + spot->dst_offset, spot->address_size);
}

static uint16_t covered_sum(const struct checksum_spot *spot, const uint8_t *bytes)
{
    return checksum_add(pseudo_header_sum(spot, bytes), bytes + spot->start,
                        spot->end - spot->start);
}

/* Returns whether the checksum was unfinished. */
static bool mend(struct draft *draft, const struct checksum_spot *spot, bool covers_unfinished)
{
    uint16_t field = checksum_add(0, draft->original + spot->offset, 2);
    if (field == 0 && spot->protocol == PROTOCOL_UDP)
        return false;
    uint16_t before = covered_sum(spot, draft->original);
    uint16_t after = covered_sum(spot, draft->bytes);
    /* A host that offloads leaves the pseudo-header's sum in the field, and computes a tunnel's
     * checksum as if the one inside were finished. */
    bool unfinished = spot->whole && before != 0xffff &&
                      (covers_unfinished ||
                       (spot->address_size && field == pseudo_header_sum(spot, draft->original)));
    uint16_t wanted = unfinished ? 0xffff : before;
    if (after == wanted)
        return unfinished;
    /* RFC 1624 equation 3. For UDP, zero would mean "no checksum". */
    unsigned mended =
        0xffffU ^ checksum_add((0xffffU ^ field) + (0xffffU ^ wanted) + after, NULL, 0);
    patch_u16(&(struct writer){.data = draft->bytes, .size = draft->frame.size}, spot->offset,
              mended == 0 && spot->protocol == PROTOCOL_UDP ? 0xffff : mended);
    return unfinished;
}

void draft_mend(struct draft *draft)
{
    bool unfinished = false;
    /* Inside first, since a tunnel's checksum covers those within it. */
    for (size_t i = draft->layout.checksum_count; i-- > 0;)
        unfinished |= mend(draft, &draft->layout.checksums[i], unfinished);
}
