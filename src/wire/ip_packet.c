#include "wire/ip_packet.h"

enum { IPV4_TTL_OFFSET = 8, IPV4_CHECKSUM_OFFSET = 10, IPV6_HOP_LIMIT_OFFSET = 7 };

bool ip_packet_of(const struct layer *layer, struct ip_packet *packet)
{
    const struct cursor *payload = &layer->payload;
    if (!layer_is_valid_ip(layer) || payload->end > payload->captured)
        return false;
    *packet = (struct ip_packet){.data = payload->data + layer->offset,
                                 .size = payload->end - layer->offset,
                                 .header = layer->ip,
                                 .payload_offset = payload->offset - layer->offset};
    return true;
}

void ip_packet_write(struct writer *writer, const struct ip_packet *packet, uint8_t ttl)
{
    size_t start = writer->size;
    write_bytes(writer, packet->data, packet->size);
    if (writer->overflow)
        return;
    if (packet->header.src.family == IPV6) {
        writer->data[start + IPV6_HOP_LIMIT_OFFSET] = ttl;
        return;
    }
    writer->data[start + IPV4_TTL_OFFSET] = ttl;
    patch_u16(writer, start + IPV4_CHECKSUM_OFFSET, 0);
    checksum_fill(writer, start + IPV4_CHECKSUM_OFFSET, 0, start, packet->payload_offset);
}
