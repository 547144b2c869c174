#include "lab/thinning.h"

#include <stdlib.h>

#include "base/duration.h"
#include "base/memory.h"
#include "base/random.h"

static bool is_in_focus(const struct focus *focus, const struct thinned_sender *sender)
{
    for (const uint32_t *disc = focus->discs; disc < focus->discs + MOST_IN_FOCUS; disc++)
        if (*disc && (*disc == sender->my_disc || *disc == sender->your_disc))
            return true;
    return false;
}

int64_t thinning_focus(struct thinning *thinning, const struct focus *focus)
{
    int64_t heard_by_ns = 0;
    thinning->focus = *focus;
    thinning->focus_count++;
    thinning->has_focus = true;
    for (size_t i = 0; i < thinning->senders.capacity; i++) {
        const struct thinned_sender *sender = thinning->senders.slots[i].value;
        /* Jitter makes one gap up to a third longer than another. */
        if (sender && sender->has_gap && is_in_focus(focus, sender))
            heard_by_ns = max_i64(heard_by_ns, sender->last_ns + sender->period_ns * 3 / 2);
    }
    return heard_by_ns;
}

struct thinned_sender *thinning_take(struct thinning *thinning, const struct bfd_frame *decoded,
                                     const uint8_t *bytes, size_t size, uint64_t place,
                                     int64_t time_ns, bool *is_spare)
{
    const struct bfd_control *bfd = &decoded->bfd;
    const struct ip_header *ip = bfd_frame_pe_header(decoded);
    uint64_t key = mix_bits(place << 48 | (uint64_t)decoded->udp.src_port << 32 | bfd->my_disc);
    key = ip_hash(&ip->dst, ip_hash(&ip->src, key + decoded->vxlan.vni));
    struct thinned_sender *sender = table_find(&thinning->senders, key);
    if (!sender) {
        sender = allocate(1, sizeof *sender);
        table_insert(&thinning->senders, key, sender);
    }
    const uint8_t *header = bytes + decoded->bfd_offset;
    if (size != sender->frame_size || memcmp(header, sender->header, BFD_HEADER_SIZE) != 0) {
        memcpy(sender->header, header, BFD_HEADER_SIZE);
        sender->my_disc = bfd->my_disc;
        sender->your_disc = bfd->your_disc;
        sender->frame_size = size;
        sender->changed_in = thinning->focus_count;
    }
    /* A tail's answers are not periodic, and the time between them is no reason to wait. */
    int64_t longest_ns =
        max_i64(max_i64(from_us(bfd->desired_tx_us), from_us(bfd->required_rx_us)), 2 * SECOND);
    sender->period_ns = min_i64(time_ns - sender->last_ns, longest_ns);
    sender->last_ns = time_ns;
    *is_spare = thinning->has_focus && sender->changed_in != thinning->focus_count &&
                !is_in_focus(&thinning->focus, sender);
    return sender;
}

void thinning_clear(struct thinning *thinning)
{
    table_free(&thinning->senders, free);
    *thinning = (struct thinning){0};
}
