#include "node/core/reception.h"

void reception_decode(struct reception *reception, const struct timed_frame *raw,
                      const struct codepoints *codepoints)
{
    struct packet *packet = &reception->packet;
    packet_decode(packet, cursor_over(raw->data, raw->size, raw->wire_size), codepoints);
    reception->raw = raw;
    reception->is_bfd = packet->count && layer_carries_bfd(&packet->layers[packet->count - 1]) &&
                        bfd_frame_from_packet(&reception->bfd, packet) == FRAME_BFD;
}
