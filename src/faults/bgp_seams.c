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
bool fault_announces(const struct bgp_update *update, enum evpn_route_type type)
{
    for (struct bgp_route_walk walk = {0}; bgp_update_next_route(update, &walk);)
        if (!walk.withdrawn && bgp_route_is(&walk.route, type))
            return true;
    return false;
}

void fault_replace_attribute(struct writer *attributes, uint8_t type, struct bgp_bytes value)
{
    uint8_t bytes[BGP_MAX_MESSAGE];
    struct writer list = {.data = bytes, .capacity = sizeof bytes};
    struct cursor cursor = bgp_cursor(bgp_written(attributes));
    for (struct bgp_attribute attribute; bgp_attribute_next(&cursor, &attribute);)
        bgp_attribute_write(&list, attribute.flags, attribute.type,
                            attribute.type == type ? value : attribute.value);
    attributes->size = 0;
    bgp_put(attributes, bgp_written(&list));
}

void fault_merge_service_tlvs(struct writer *attributes, bool keeps_last)
{
    struct found_attribute found = fault_find_attribute(attributes, BGP_ATTRIBUTE_PREFIX_SID);
    struct cursor cursor = bgp_cursor((struct bgp_bytes){found.value, found.size});
    struct bgp_tlv first, second;
    if (!found.start || !bgp_tlv_next(&cursor, 1, 2, &first))
        return;
    size_t first_size = cursor.offset;
    if (bgp_tlv_next(&cursor, 1, 2, &second) && second.type == first.type)
        fault_replace_attribute(
            attributes, BGP_ATTRIBUTE_PREFIX_SID,
            keeps_last ? (struct bgp_bytes){found.value + first_size, found.size - first_size}
                       : (struct bgp_bytes){found.value, first_size});
}
