#include "wire/ip_packet.h"

#include "wire/ethernet.h"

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

bool ip_packet_read(struct cursor cursor, uint8_t family, struct ip_packet *packet)
{
    size_t start = cursor.offset;
    if (!ip_read(&cursor, family, &packet->header) || packet->header.length_wrong ||
        packet->header.checksum_state == CHECKSUM_BAD || cursor.end > cursor.captured)
        return false;
    packet->data = cursor.data + start;
    packet->size = cursor.end - start;
    packet->payload_offset = cursor.offset - start;
    return true;
}

bool ip_packet_read_frame(struct cursor cursor, uint16_t ethernet_type, struct ip_packet *packet)
{
    return (ethernet_type == ETHERNET_IPV4 || ethernet_type == ETHERNET_IPV6) &&
           ip_packet_read(cursor, ethernet_type == ETHERNET_IPV4 ? IPV4 : IPV6, packet);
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
    patch_u16(writer, start + IPV4_CHECKSUM_OFFSET,
              UINT16_MAX - checksum_add(0, writer->data + start, packet->payload_offset));
}
