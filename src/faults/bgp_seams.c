#include "faults/bgp_seams.h"

bool fault_read_update(const struct bgp_neighbor *neighbor, enum bgp_framing framing,
                       const struct bgp_message *message, struct bgp_update *update)
{
    if (framing != BGP_FRAME_WHOLE || message->type != BGP_UPDATE)
        return false;
    bgp_update_read(message->body, &neighbor->status->receiving, update);
    return true;
}

struct found_attribute fault_find_attribute(const struct writer *attributes, uint8_t type)
{
    struct bgp_attribute found;
    uint8_t *data = attributes->data;
    if (!bgp_attribute_find(bgp_written(attributes), type, &found))
        return (struct found_attribute){0};
    return (struct found_attribute){data + (found.whole.data - data),
                                    data + (found.value.data - data), found.value.size};
}

void fault_cut_out(struct writer *attributes, uint8_t *from, const uint8_t *to)
{
    memmove(from, to, attributes->size - (size_t)(to - attributes->data));
    attributes->size -= (size_t)(to - from);
}

void fault_strip_attribute(struct writer *attributes, uint8_t type)
{
    struct found_attribute found = fault_find_attribute(attributes, type);
    if (found.start)
        fault_cut_out(attributes, found.start, found.value + found.size);
}
