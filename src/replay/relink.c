/* The outer link header: making one for a frame that has none, and changing its VLAN tags. */
#include "replay/rewrite.h"
#include "wire/envelope.h"

enum {
    TAGS_OFFSET = 12,
    TAG_SIZE = 4,
    COOKED_LLC = 4,
    LARGEST_LLC = 1500,
    FIRST_ETHER_TYPE = 0x600,
    MOST_MIRRORS = 4,
};

/* Documentation addresses (RFC 9542 section 2.1.4), for what the capture did not record. */
static const struct mac_addr unknown_src = {{0x00, 0x00, 0x5e, 0x00, 0x53, 0x01}};
static const struct mac_addr unknown_dst = {{0x00, 0x00, 0x5e, 0x00, 0x53, 0x02}};

static struct mac_addr dst_mac_for(const struct envelope *envelope)
{
    const struct layer *inner = envelope->inner;
    if (envelope->link.type == ETHERNET_ARP)
        return (struct mac_addr){{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
    return layer_is_ip(inner) && ip_is_group(&inner->ip.dst) ? mac_of_group(&inner->ip.dst)
                                                             : unknown_dst;
}

bool relink_to_ethernet(const struct captured_frame *captured, bool unwrap_mirrors,
                        const struct codepoints *codepoints, uint8_t room[EDITOR_CAPACITY],
                        struct timed_frame *frame)
{
    *frame = captured->frame;
    frame->size = min_size(frame->size, LARGEST_CAPTURED);
    bool is_ethernet = captured->link_type == LINK_ETHERNET;
    if (is_ethernet && !unwrap_mirrors)
        return true;
    struct envelope envelope;
    if (!envelope_open_link(&envelope, cursor_over(frame->data, frame->size, frame->wire_size),
                            captured->link_type, codepoints))
        return is_ethernet;
    for (int i = 0; unwrap_mirrors && i < MOST_MIRRORS; i++)
        if (!envelope_unwrap_mirror(&envelope))
            break;
    const struct cursor *payload = &envelope.payload;
    size_t start = envelope.has_ethernet ? envelope.ethernet_offset : payload->offset;
    frame->data += start;
    frame->size = min_size(payload->captured, payload->end) - start;
    frame->wire_size = payload->end - start;
    if (envelope.has_ethernet)
        return true;

    struct ethernet_header link = envelope.link;
    if (link.type == COOKED_LLC && frame->wire_size <= LARGEST_LLC)
        link.type = (uint16_t)frame->wire_size;
    else if (link.type < FIRST_ETHER_TYPE)
        return false;
    link.dst = dst_mac_for(&envelope);
    if (!mac_is_set(&link.src))
        link.src = unknown_src;
    struct writer writer = {.capacity = EDITOR_CAPACITY};
    writer.data = room;
    ethernet_write(&writer, &link);
    frame->wire_size += writer.size;
    write_bytes(&writer, frame->data, frame->size);
    frame->data = room;
    frame->size = writer.size;
    return true;
}

static bool is_tagged(const struct editor *editor)
{
    struct cursor cursor = cursor_over(editor->bytes, editor->frame.size, 0);
    cursor_take(&cursor, TAGS_OFFSET);
    return ethernet_is_tag(read_u16(&cursor)) && cursor_take(&cursor, TAG_SIZE);
}

static void pop_tag(struct editor *editor)
{
    uint8_t *tag = editor->bytes + TAGS_OFFSET;
    editor->frame.size -= TAG_SIZE;
    editor->frame.wire_size -= TAG_SIZE;
    memmove(tag, tag + TAG_SIZE, editor->frame.size - TAGS_OFFSET);
}

static void push_tag(struct editor *editor, uint16_t id)
{
    struct writer tag = {.data = editor->bytes + TAGS_OFFSET, .capacity = TAG_SIZE};
    uint16_t tpid = is_tagged(editor) ? ETHERNET_QINQ : ETHERNET_VLAN;
    memmove(tag.data + TAG_SIZE, tag.data, editor->frame.size - TAGS_OFFSET);
    write_u16(&tag, tpid);
    write_u16(&tag, id);
    editor->frame.size += TAG_SIZE;
    editor->frame.wire_size += TAG_SIZE;
}

bool vlan_change_applies(const struct vlan_change *change, const struct editor *editor)
{
    return editor->frame.size > TAGS_OFFSET &&
           (change->set || change->add || (change->strip && is_tagged(editor)));
}

void relink_vlans(struct editor *editor, const struct vlan_change *change)
{
    if (!vlan_change_applies(change, editor))
        return;
    while (change->strip && is_tagged(editor))
        pop_tag(editor);
    if (change->set && is_tagged(editor)) {
        uint8_t *control = editor->bytes + TAGS_OFFSET + 2;
        control[0] = (uint8_t)((control[0] & 0xf0) | change->set >> 8);
        control[1] = (uint8_t)change->set;
    } else if (change->set) {
        push_tag(editor, change->set);
    }
    if (change->add)
        push_tag(editor, change->add);
}
