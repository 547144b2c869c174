#include "node/core/reception.h"

enum { IPV6_EXPLICIT_NULL = 2 };

void reception_decode(struct reception *reception, const struct timed_frame *raw,
                      const struct codepoints *codepoints)
{
    struct packet *packet = &reception->packet;
    packet_decode(packet, cursor_over(raw->data, raw->size, raw->wire_size), codepoints);
    reception->raw = raw;
    reception->is_bfd = packet->count && layer_carries_bfd(&packet->layers[packet->count - 1]) &&
                        bfd_frame_from_packet(&reception->bfd, packet) == FRAME_BFD;
}

size_t reception_next_label(const struct reception *reception, size_t from)
{
    const struct mpls_stack *stack = &reception_network(reception)->labels;
    for (; from < stack->count; from++) {
        if (stack->entries[from].label == LABEL_ENTROPY_INDICATOR)
            from++;
        else if (stack->entries[from].label > IPV6_EXPLICIT_NULL)
            return from;
    }
    return stack->count;
}

const struct layer *layer_payload_as(const struct layer *outer, enum layer_kind kind,
                                     struct packet *scratch, const struct codepoints *codepoints)
{
    if (outer[1].kind == kind)
        return outer + 1;
    packet_decode_from(scratch, outer->payload, kind, codepoints);
    return scratch->layers;
}
